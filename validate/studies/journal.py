"""The finished rows of an unfinished run, from which the same command resumes."""

import hashlib
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path

from .results import Result

FORMAT = 1


def versions() -> dict[str, str]:
    """Of the packages on which the numbers depend."""
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    names = "queuecheck", "numpy", "scipy", "numba", "hypothesis"
    return {name: version(name) for name in names}


@cache
def _source() -> bytes:
    """In a clone, the code can change while the version stays."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for folder in ("models", "analytic", "simulate", "validate"):
        for file in sorted((root / folder).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.digest()


def key_of(*inputs: object) -> str:
    text = repr((FORMAT, versions(), inputs))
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
        with self.path.open("ab") as file:
            file.write(f"\n{key}{json.dumps([vars(each) for each in results])}".encode())
