"""Tasks spread over processes that never outlive the work, or over a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import Any, Self, TypeVar

from ..models import InvalidInput, QueuecheckError, arguments
from ..models.errors import brief

Value = TypeVar("Value")

PATIENCE = 1.5  # seconds of work before processes are worth starting
_ONE_AT_A_TIME = threading.RLock()


class LostWorker(QueuecheckError):
    """A process died, or a cluster was cut off."""


class Workers:
    """By default there is one for each core, and they start only once the work has proved long."""

    def __init__(self, count: int | None = 1, scheduler: str | None = None) -> None:
        self.count = _cores() if count is None else arguments.whole("workers", count, 1, 1024)
        self._cleanup, self._pool = ExitStack(), None
        self._due = time.monotonic() + PATIENCE
        self._warming: list[Future[Any]] | None = None if count is None else []
        if scheduler is not None:
            client = self._cleanup.enter_context(_connect(scheduler))
            self._pool, self._warming = client.get_executor(pure=False), []
            self.count = max(sum(client.nthreads().values()), 8)  # more may join later

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _are_ready(self, warm_up: Callable[[], object]) -> bool:
        """While they start and call `warm_up`, the caller goes on with the work."""
        if self.count > 1 and self._warming is None and time.monotonic() > self._due:
            self._warming = [self._submit(warm_up, ()) for _ in range(self.count)]
        return self.count > 1 and self._warming is not None and all(f.done() for f in self._warming)

    def completed(
        self,
        function: Callable[..., Value],
        tasks: Iterable[tuple[Any, ...]],
        warm_up: Callable[[], object] | None = None,
    ) -> Iterator[tuple[int, Value]]:
        """The index and the result of each task, in the order in which they finish."""
        running: dict[Future[Value], int] = {}

        def finished(leaving: int) -> Iterator[tuple[int, Value]]:
            while len(running) > leaving:
                for future in wait(running, 1, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()

        with _losses():
            for index, task in enumerate(tasks):
                if self._are_ready(warm_up or partial(_load, function)):
                    running[self._submit(function, task)] = index
                else:
                    yield index, alone(function, *task)
                yield from finished(2 * self.count)
            yield from finished(0)

    def in_order(
        self,
        function: Callable[..., Value],
        tasks: Iterable[tuple[Any, ...]],
        warm_up: Callable[[], object] | None = None,
    ) -> Iterator[Value]:
        early, due = {}, 0
        for index, value in self.completed(function, tasks, warm_up):
            early[index] = value
            while due in early:
                yield early.pop(due)
                due += 1

    def _submit(self, function: Callable[..., Value], task: tuple[Any, ...]) -> Future[Value]:
        if self._pool is not None:
            return self._pool.submit(alone, function, *task)
        # Unlike the standard pool, this one does not run the user's script again.
        from loky import ProcessPoolExecutor

        # It renews a worker whose memory has grown, which is no news to the user.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)")
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        self._pool = ProcessPoolExecutor(
            self.count, initializer=_follow, initargs=(os.getpid(),), env=threads
        )
        self._cleanup.callback(self._pool.shutdown, kill_workers=True)
        with _interrupts_blocked():
            return self._pool.submit(alone, function, *task)


def alone(function: Callable[..., Value], *args: Any) -> Value:
    """Linear algebra rounds differently on several threads, and working precisions are global."""
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1):
        return function(*args)


def _load(function: object) -> None:
    """Receiving a function imports its module."""


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (it brings a pool of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _cores() -> int:
    """Those that this process may use. QUEUECHECK_WORKERS overrides it."""
    if given := os.environ.get("QUEUECHECK_WORKERS"):
        count = int(given) if given.isdecimal() else given
        return arguments.whole("QUEUECHECK_WORKERS", count, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _connect(address: str) -> Any:
    try:
        from distributed import Client  # pyright: ignore[reportMissingImports]
    except ImportError:
        raise InvalidInput(
            "A scheduler needs Dask, which is not installed. Install the extra: "
            'pip install ".[dask]" in the clone.'
        ) from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InvalidInput(
            f"Cannot reach a Dask scheduler at {brief(address)}: {str(error).rstrip('.')}. "
            "Check the address, or leave it out."
        ) from None
    return client


@contextmanager
def _losses() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        from_dask = type(error).__module__.startswith("distributed")
        if not (from_dask or isinstance(error, BrokenExecutor | CancelledError)):
            raise
        raise LostWorker(
            "A worker died or was cut off, perhaps for lack of memory. Run again, with "
            "--workers 1 if it recurs."
        ) from None


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A new process inherits the block, so Ctrl-C cannot catch it half started."""
    mask = getattr(signal, "pthread_sigmask", lambda *_: None)
    before = mask(getattr(signal, "SIG_BLOCK", 0), [signal.SIGINT])
    try:
        yield
    finally:
        mask(getattr(signal, "SIG_SETMASK", 0), before or [])


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed."""
    with suppress(ValueError):
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent or os.name == "nt":
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
