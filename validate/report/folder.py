"""The report's folder. Its files are replaced together, or not at all."""

import os
import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from ...models import InvalidInput, Notice

JOURNAL, LOCK, STAGING = ".unfinished", ".lock", ".staging-"


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InvalidInput(
            f"Cannot write the report to {folder}: {error.strerror}. Any earlier report there is "
            "unchanged. Make room, or give another folder with --out."
        ) from None


def require_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Find out before the run, and without leaving anything behind, that it can be written."""
    with _writing(folder):
        for target in (folder / name for name in names):
            if target.is_dir() or any(target.exists() and target.samefile(p) for p in inputs):
                kind = "a folder" if target.is_dir() else "an input of this run"
                raise InvalidInput(
                    f"The report would replace {target}, which is {kind}. "
                    "Give another folder with --out."
                )
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        with tempfile.TemporaryFile(dir=nearest):
            pass


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """For one run at a time. The system frees the lock however its process ends."""
    with _writing(folder):
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(folder / LOCK).acquire(blocking=False)
        except Timeout:
            raise InvalidInput(
                f"Another run is writing to {folder}. Wait for it, or give another folder with "
                "--out."
            ) from None
        try:
            with lock:
                try:
                    yield
                finally:
                    with suppress(OSError):
                        (folder / LOCK).unlink()
        finally:
            if is_new and not any(folder.iterdir()):
                folder.rmdir()


def replace_files(
    folder: Path, contents: Mapping[str, Iterable[str | bytes]], earlier: list[str]
) -> None:
    """The `earlier` files are ours to replace or remove. Any other that is in the way is kept."""
    with _writing(folder), tempfile.TemporaryDirectory(prefix=STAGING, dir=folder) as name:
        staging = Path(name)
        for file_name, pieces in contents.items():
            with (staging / file_name).open("wb") as file:
                file.writelines(
                    p.encode(errors="replace") if isinstance(p, str) else p for p in pieces
                )
                file.flush()
                os.fsync(file.fileno())
        with _signals_held():
            kept = _swap(staging, folder, list(contents), earlier)
    for left in folder.glob(f"{STAGING}*"):  # by a run that was killed
        shutil.rmtree(left, ignore_errors=True)
    for path in kept:
        warnings.warn(f"A file in the report's way was kept as {path}.", Notice, stacklevel=2)


def _swap(staging: Path, folder: Path, names: list[str], earlier: list[str]) -> list[Path]:
    moves, kept = [], []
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
