"""Tasks spread over a pool of processes, or over a Dask cluster."""

import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any, Self, TypeVar

from ..models import InvalidInput, Notice, QueuecheckError, arguments
from ..models.errors import brief
from .pool import IDLE, Pool, take_spare

Value = TypeVar("Value")
Task = tuple[Any, ...]

PATIENCE = 1.5  # seconds of work before processes are worth starting
PROMPT_ANSWER = 0.05  # seconds within which a spare pool answers, if it has nothing to load
_one_at_a_time = threading.RLock()


class LostWorker(QueuecheckError):
    """A process died, or a cluster was cut off."""


class _RecentWork:
    """The time that successive calls have spent on tasks that processes could have shared."""

    def __init__(self) -> None:
        self._seconds, self._latest = 0.0, 0.0

    @property
    def seconds(self) -> float:
        return self._seconds if time.monotonic() - self._latest < IDLE else 0.0

    def add(self, seconds: float) -> None:
        self._seconds, self._latest = self.seconds + seconds, time.monotonic()

    def forget(self) -> None:
        self._seconds = 0.0


_recent_work = _RecentWork()


class Workers:
    """The processes of one call. Those that it leaves idle are kept for the next call.

    A given `count` of them gets every task. By default there is one for each core, and the caller
    does the tasks itself until they are ready. They then start only once the work has proved long,
    in this call or in several.
    """

    def __init__(self, count: int | None = 1, scheduler: str | None = None) -> None:
        self.count = _cores() if count is None else arguments.whole("workers", count, 1, 1024)
        self._is_optional = count is None
        self._due = time.monotonic() + PATIENCE
        self._pool: Pool | None = None
        self._is_warming = False
        self._unfinished: set[Future[Any]] = set()
        self._cleanup, self._cluster = ExitStack(), None
        if scheduler is not None:
            client = self._cleanup.enter_context(_connect(scheduler))
            self._cluster = client.get_executor(pure=False)
            self.count = max(sum(client.nthreads().values()), 8)  # more may join later
        elif multiprocessing.current_process().daemon:  # it may not have children
            self.count = 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with self._cleanup:
            if self._pool and kind is None and not self._unfinished:
                pool, self._pool = self._pool, None
                pool.keep()
            self._close_pool()

    def completed(
        self,
        function: Callable[..., Value],
        tasks: Iterable[Task],
        warm_up: Callable[[], object] | None = None,
    ) -> Iterator[tuple[int, Value]]:
        """The index and the result of each task, in the order in which they finish."""
        running: dict[Future[Value], tuple[int, Task]] = {}

        def finished(leaving: int) -> Iterator[tuple[int, Value]]:
            while len(running) > leaving:
                done = wait(running, 1, FIRST_COMPLETED).done
                if any(map(self._fell_to_an_old_fault, done)):
                    again = list(running.values())
                    running.clear()
                    self._close_pool()
                    self._start_pool()
                    for index, task in again:
                        running[self._submit(function, task)] = index, task
                    continue
                for future in done:
                    self._unfinished.discard(future)
                    yield running.pop(future)[0], future.result()

        with _losses():
            for index, task in enumerate(tasks):
                if self._are_ready(warm_up or partial(_load, function)):
                    running[self._submit(function, task)] = index, task
                else:
                    yield index, self._do_here(function, task)
                yield from finished(2 * self.count)
            yield from finished(0)

    def in_order(
        self,
        function: Callable[..., Value],
        tasks: Iterable[Task],
        warm_up: Callable[[], object] | None = None,
    ) -> Iterator[Value]:
        early, due = {}, 0
        for index, value in self.completed(function, tasks, warm_up):
            early[index] = value
            while due in early:
                yield early.pop(due)
                due += 1

    def _are_ready(self, warm_up: Callable[[], object]) -> bool:
        """While optional workers start and call `warm_up`, the caller goes on with the work."""
        if self._cluster or self.count == 1:
            return bool(self._cluster)
        self._pool = self._pool or take_spare(self.count)
        is_long = time.monotonic() > self._due or _recent_work.seconds > PATIENCE
        if not self._pool and (is_long or not self._is_optional):
            self._start_pool()
        return self._pool is not None and (not self._is_optional or self._is_warm(warm_up))

    def _is_warm(self, warm_up: Callable[[], object]) -> bool:
        pool = self._pool
        assert pool is not None
        # The warm-ups of an earlier call may still be running.
        if not self._is_warming and all(each.done() for each in pool.warm_ups):
            self._is_warming = True
            pool.warm_ups = [_submitted(pool, warm_up, ()) for _ in range(self.count)]
            wait(pool.warm_ups, PROMPT_ANSWER if pool.is_reused else 0)
        if not all(each.done() for each in pool.warm_ups) or not self._is_warming:
            return False
        if not any(each.exception() for each in pool.warm_ups):
            return True
        if not any(map(self._fell_to_an_old_fault, pool.warm_ups)):
            self.count = 1  # the work cannot be done there, perhaps since it cannot be pickled
        self._close_pool()
        return False

    def _fell_to_an_old_fault(self, future: Future[Any]) -> bool:
        """A spare pool may have lost a process while it was idle, which must not end this call."""
        is_reused = self._pool is not None and self._pool.is_reused
        return is_reused and isinstance(future.exception(), BrokenExecutor)

    def _start_pool(self) -> None:
        _recent_work.forget()
        try:
            self._pool = Pool(self.count)
        except (OSError, NotImplementedError) as error:
            self.count = 1
            message = (
                f"Worker processes cannot be started ({error}), so this one does all the work."
            )
            warnings.warn(message, Notice, stacklevel=2)

    def _close_pool(self) -> None:
        pool, self._pool, self._is_warming = self._pool, None, False
        self._unfinished.clear()
        if pool:
            pool.close()

    def _submit(self, function: Callable[..., Value], task: Task) -> Future[Value]:
        if self._cluster:
            return self._cluster.submit(alone, function, *task)
        if not self._pool:
            raise BrokenExecutor("It could not be replaced.")
        self._unfinished.add(future := _submitted(self._pool, function, task))
        return future

    def _do_here(self, function: Callable[..., Value], task: Task) -> Value:
        start = time.monotonic()
        value = alone(function, *task)
        if self.count > 1 and not self._pool:
            _recent_work.add(time.monotonic() - start)
        return value


def _submitted(pool: Pool, function: Callable[..., Value], task: Task) -> Future[Value]:
    """A broken pool fails the task, just as if it had broken a moment later."""
    try:
        return pool.submit(alone, function, *task)
    except BrokenExecutor as error:
        failed: Future[Value] = Future()
        failed.set_exception(error)
        return failed


def alone(function: Callable[..., Value], *args: Any) -> Value:
    """Linear algebra rounds differently on several threads, and working precisions are global."""
    with _one_at_a_time, _thread_pools().limit(limits=1):
        return function(*args)


def _renew_lock() -> None:
    """The thread that held it at a fork does not exist in the child."""
    global _one_at_a_time
    _one_at_a_time = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def _load(function: object) -> None:
    """Receiving a function imports its module."""


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (it brings a pool of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _cores() -> int:
    """QUEUECHECK_WORKERS, or the cores that its affinity and its container allow this process."""
    if given := os.environ.get("QUEUECHECK_WORKERS"):
        count = int(given) if given.isdecimal() else given
        return arguments.whole("QUEUECHECK_WORKERS", count, 1, 1024)
    from loky import cpu_count

    try:
        return cpu_count()
    except (OSError, ValueError):  # the quota cannot be read
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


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
