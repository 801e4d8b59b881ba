"""The finished rows of an unfinished run, from which the same command resumes."""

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

# Those that compute, draw or compile. What the readers of files give enters a row's key itself.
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
    """Of the packages on which the numbers depend."""
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    return {name: _version_of(name) for name in PACKAGES}


def _version_of(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:  # it was installed without its metadata
        return "unknown"


@cache
def _source() -> bytes:
    """In a clone, the code can change while the version stays."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for folder in ("models", "analytic", "simulate", "readers", "validate"):
        for file in sorted((root / folder).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.digest()


def key_of(*inputs: object) -> str:
    text = repr((FORMAT, versions(), sys.version, platform.machine(), inputs))
    return hashlib.sha256(_source() + text.encode(errors="replace")).hexdigest()


class Journal:
    """One line for each batch. A line that a kill cut short is ignored."""

    def __init__(self, path: Path) -> None:
        self.path, self._places = path, {}
        if path.is_file():
            with path.open("rb") as file:
                while line := file.readline():
                    self._places[line[:64].decode("latin-1")] = file.tell() - len(line) + 64

    def get(self, key: str) -> list[Result] | None:
        if key not in self._places:
            return None
        with self.path.open("rb") as file:
            file.seek(self._places[key])
            try:
                return [Result.read(each) for each in json.loads(file.readline())]
            except (ValueError, TypeError):
                return None

    def add(self, key: str, results: list[Result]) -> None:
        """On a full disk the run goes on, and these rows are redone if it is resumed."""
        with suppress(OSError), self.path.open("ab") as file:
            file.write(f"\n{key}{json.dumps([vars(each) for each in results])}".encode())
