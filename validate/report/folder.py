"""The report's folder. Its files are replaced together, or not at all."""

import json
import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from ...models import InvalidInput
from ..studies.run import Run
from . import plots
from .data import as_csv, as_json
from .markdown import as_markdown

PAGE, RESULTS = "report.md", "results.json"
WRITERS = {PAGE: as_markdown, "results.csv": as_csv, RESULTS: as_json}


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InvalidInput(
            f"Cannot write the report to {folder}: {error.strerror}. Any earlier report there is "
            "unchanged. Give another folder with --out."
        ) from None


def require_writable(folder: Path, inputs: Iterable[Path]) -> None:
    """Find out before the run, and without leaving anything behind, that it can be written."""
    with _writing(folder):
        for target in (folder / name for name in WRITERS):
            if target.is_dir() or any(target.exists() and target.samefile(p) for p in inputs):
                kind = "a folder" if target.is_dir() else "an input of this run"
                raise InvalidInput(
                    f"The report would replace {target}, which is {kind}. "
                    "Give another folder with --out."
                )
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        with tempfile.TemporaryFile(dir=nearest):
            pass


def write(run: Run, folder: Path) -> list[Path]:
    """Returns the new names of any files in the way that were not an earlier report's."""
    contents = {name: writer(run) for name, writer in WRITERS.items()}
    contents |= {plots.file_name(n): plots.as_svg(each) for n, each in enumerate(run.figures, 1)}
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".staging-", dir=folder) as name:
            staging = Path(name)
            for file_name, text in contents.items():
                with (staging / file_name).open("wb") as file:
                    file.write(text.encode(errors="replace"))
                    file.flush()
                    os.fsync(file.fileno())
            with _signals_held():
                return _swap(staging, folder, list(contents))


def _earlier_files(folder: Path) -> list[str]:
    """Those of the report that the folder holds, if it holds one."""
    try:
        stored = json.loads((folder / RESULTS).read_bytes())
        figures = [plots.file_name(n + 1) for n in range(len(stored.get("figures", [])))]
        return [*WRITERS, *figures] if "queuecheck" in stored["versions"] else []
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []


def _swap(staging: Path, folder: Path, names: list[str]) -> list[Path]:
    moves, kept, earlier = [], [], _earlier_files(folder)
    for name in dict.fromkeys([*names, *earlier]):
        if os.path.lexists(folder / name):
            aside = staging / f"old-{name}"
            if name not in earlier or (folder / name).is_dir():
                spare = (folder / f"{name}.{n}.bak" for n in count(1))
                kept.append(aside := next(p for p in spare if not p.exists()))
            moves.append((folder / name, aside))
    moves += [(staging / name, folder / name) for name in names]
    for done, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError:
            for earlier_source, earlier_target in reversed(moves[:done]):
                earlier_target.replace(earlier_source)
            raise
    return kept


@contextmanager
def _signals_held() -> Iterator[None]:
    """Let Ctrl-C and a polite kill take effect only afterwards."""
    held: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM) * is_main
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for number in held:
            signal.raise_signal(number)
