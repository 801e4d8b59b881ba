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

# These are in the folder only while a run lasts, or after it was cut short.
JOURNAL = ".unfinished"
LOCK = ".lock"
STAGING_PREFIX = ".staging-"


@contextmanager
def _explaining_write_errors(folder: Path) -> Iterator[None]:
    """Turn an `OSError` into an `InvalidInput` that names the folder and the remedy."""
    try:
        yield
    except OSError as error:
        raise InvalidInput(
            f"Cannot write the report to {folder}: {error.strerror}. Any earlier report there is "
            "unchanged. Make room, or give another folder with --out."
        ) from None


def require_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Check that files of these names can be written, without replacing one of the `inputs`.

    This is meant for before a long run, and it leaves nothing behind.
    """
    with _explaining_write_errors(folder):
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
def locked(folder: Path) -> Iterator[None]:
    """Create the folder if need be, and keep other runs out of it meanwhile.

    The system frees the lock however its process ends. A new folder that stays empty is removed.
    """
    with _explaining_write_errors(folder):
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
    """Write all the files aside, and then move them into the folder together.

    `contents` gives the pieces of each file under its name. The `earlier` files are those of an
    earlier report, which are replaced or removed. Any other file that is in the way is the user's
    own, and is kept as NAME.1.bak.
    """
    with (
        _explaining_write_errors(folder),
        tempfile.TemporaryDirectory(prefix=STAGING_PREFIX, dir=folder) as name,
    ):
        staging = Path(name)
        for file_name, pieces in contents.items():
            with (staging / file_name).open("wb") as file:
                file.writelines(
                    p.encode(errors="replace") if isinstance(p, str) else p for p in pieces
                )
                file.flush()
                os.fsync(file.fileno())
        with _signals_deferred():
            kept = _swap(staging, folder, list(contents), earlier)
    for abandoned in folder.glob(f"{STAGING_PREFIX}*"):  # A run that was killed left it.
        shutil.rmtree(abandoned, ignore_errors=True)
    for path in kept:
        warnings.warn(f"A file in the report's way was kept as {path}.", Notice, stacklevel=2)


def _swap(staging: Path, folder: Path, names: list[str], earlier: list[str]) -> list[Path]:
    """Move the old files out of the folder and the staged ones in, or undo it all on an error.

    Return the new paths of any files of the user's that were in the way.
    """
    moves, kept = [], []
    for name in dict.fromkeys([*names, *earlier]):
        if os.path.lexists(folder / name):
            aside = staging / f"old-{name}"
            if name not in earlier or (folder / name).is_dir():
                spare = (folder / f"{name}.{n}.bak" for n in count(1))
                aside = next(path for path in spare if not path.exists())
                kept.append(aside)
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
def _signals_deferred() -> Iterator[None]:
    """Let Ctrl-C and SIGTERM take effect only once the block has ended."""
    deferred: list[int] = []
    previous = {}
    if threading.current_thread() is threading.main_thread():  # No other may set a handler.
        for number in signal.SIGINT, signal.SIGTERM:
            previous[number] = signal.signal(number, lambda received, _: deferred.append(received))
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for number in deferred:
            signal.raise_signal(number)
