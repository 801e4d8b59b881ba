"""The journal of a run: its finished jobs, from which the same command resumes if it is cut short.

A job is found by a hash of all that its results depend on, so a changed claim, seed, table or
library makes it run again.
"""

import hashlib
import json
import platform
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from ..verdicts.result import Result

FORMAT = 1
KEY_LENGTH = 64  # A key is a SHA-256 hash in hexadecimal digits.

# These packages compute, draw random numbers or compile. Those that read files are not listed,
# because what they have read enters a row's key itself.
PACKAGES = (
    "queuecheck",
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "mpmath",
    "python-flint",
    "simpy",
    "hypothesis",
)


def versions() -> dict[str, str]:
    """Return the version of each package on which the numbers depend, under its name."""
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    """Look the versions up only once, since the key of every row needs them."""
    return {name: _version_of(name) for name in PACKAGES}


def _version_of(name: str) -> str:
    """Return a package's version, or "unknown" if it was installed without its metadata."""
    try:
        return version(name)
    except PackageNotFoundError:
        return "unknown"


@cache
def _source_digest() -> bytes:
    """Hash queuecheck's own source, which in a clone can change while the version stays."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for folder in ("models", "analytic", "simulate", "readers", "validate"):
        for file in sorted((root / folder).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.digest()


def key_of(*inputs: object) -> str:
    """Hash the `repr` of the inputs, with the code, the versions and the kind of processor."""
    text = repr((FORMAT, versions(), sys.version, platform.machine(), inputs))
    return hashlib.sha256(_source_digest() + text.encode(errors="replace")).hexdigest()


class Journal:
    """A file with one line for each finished job: its key, and then its results as JSON.

    A line that was cut short, because the process was killed, is ignored.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._offsets: dict[str, int] = {}  # The results under each key start at this byte.
        if path.is_file():
            with path.open("rb") as file:
                while line := file.readline():
                    key = line[:KEY_LENGTH].decode("latin-1")
                    self._offsets[key] = file.tell() - len(line) + KEY_LENGTH

    def get(self, key: str) -> list[Result] | None:
        """Return the results that an earlier run left under this key, or None if it left none."""
        if key not in self._offsets:
            return None
        with self.path.open("rb") as file:
            file.seek(self._offsets[key])
            try:
                return [Result.read(each) for each in json.loads(file.readline())]
            except (ValueError, TypeError):
                return None

    def add(self, key: str, results: list[Result]) -> None:
        """Append the results of a job.

        If the disk is full the run goes on, and the job is judged again if the run is resumed.
        """
        with suppress(OSError), self.path.open("ab") as file:
            file.write(f"\n{key}{json.dumps([vars(each) for each in results])}".encode())
