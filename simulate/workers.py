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
    """A worker process died, or the connection to a cluster was lost."""


class _RecentWork:
    """The time that successive calls have spent on tasks that processes could have shared."""

    def __init__(self) -> None:
        self._seconds, self._latest = 0.0, 0.0

    @property
    def seconds(self) -> float:
        """The total so far, which lapses after a pause as long as a spare pool would wait."""
        return self._seconds if time.monotonic() - self._latest < IDLE else 0.0

    def add(self, seconds: float) -> None:
        """Count the time of a task that has just been done in this process."""
        self._seconds, self._latest = self.seconds + seconds, time.monotonic()

    def forget(self) -> None:
        """Start again from 0, as when a pool has been started."""
        self._seconds = 0.0


_recent_work = _RecentWork()


class Workers:
    """The worker processes of one call, as a context manager. Idle ones are kept for the next.

    If `count` is given and is above 1, that many processes get every task. If it is None there is
    one for each core, but they start only once the work has proved long, in this call or in
    several, and the caller does the tasks itself until they are ready. With the address of a Dask
    `scheduler`, its cluster gets every task.
    """

    def __init__(self, count: int | None = 1, scheduler: str | None = None) -> None:
        self.count = (
            _default_count() if count is None else arguments.whole("workers", count, 1, 1024)
        )
        self._is_optional = count is None
        self._patience_ends = time.monotonic() + PATIENCE
        self._pool: Pool | None = None
        self._is_warming = False
        self._unfinished: set[Future[Any]] = set()
        self._cleanup = ExitStack()
        self._cluster = None
        if scheduler is not None:
            client = self._cleanup.enter_context(_connect(scheduler))
            self._cluster = client.get_executor(pure=False)
            self.count = max(sum(client.nthreads().values()), 8)  # More may join later.
        elif multiprocessing.current_process().daemon:  # A daemon may not have children.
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
        """Yield the index of each task and `function(*task)`, in the order in which they finish.

        Tasks are taken only a few ahead of the results. `warm_up` is what optional workers call to
        load their code before they get any task.
        """
        running: dict[Future[Value], tuple[int, Task]] = {}

        def finished(leaving: int) -> Iterator[tuple[int, Value]]:
            """Yield results until no more than `leaving` tasks are running."""
            while len(running) > leaving:
                done = wait(running, 1, FIRST_COMPLETED).done
                if any(map(self._is_broken_spare, done)):
                    # A new pool takes over everything that the broken one had been given.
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

        with _reporting_lost_workers():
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
        """Yield `function(*task)` for each task, in the tasks' own order. See `completed`."""
        early, due = {}, 0
        for index, value in self.completed(function, tasks, warm_up):
            early[index] = value
            while due in early:
                yield early.pop(due)
                due += 1

    def _are_ready(self, warm_up: Callable[[], object]) -> bool:
        """Return whether the next task should go to the workers, and start them if it is time.

        While optional workers start and call `warm_up`, the caller goes on with the work.
        """
        if self._cluster or self.count == 1:
            return bool(self._cluster)
        self._pool = self._pool or take_spare(self.count)
        is_long = time.monotonic() > self._patience_ends or _recent_work.seconds > PATIENCE
        if not self._pool and (is_long or not self._is_optional):
            self._start_pool()
        return self._pool is not None and (not self._is_optional or self._is_warm(warm_up))

    def _is_warm(self, warm_up: Callable[[], object]) -> bool:
        """Return whether the pool has finished this call's warm-ups, sending them if need be."""
        pool = self._pool
        assert pool is not None
        # The warm-ups of an earlier call may still be running.
        if not self._is_warming and all(each.done() for each in pool.warm_ups):
            self._is_warming = True
            pool.warm_ups = [_submit_to(pool, warm_up, ()) for _ in range(self.count)]
            wait(pool.warm_ups, PROMPT_ANSWER if pool.is_reused else 0)
        if not all(each.done() for each in pool.warm_ups) or not self._is_warming:
            return False
        if not any(each.exception() for each in pool.warm_ups):
            return True
        if not any(map(self._is_broken_spare, pool.warm_ups)):
            # The work cannot be done in another process, perhaps since it cannot be pickled.
            self.count = 1
        self._close_pool()
        return False

    def _is_broken_spare(self, future: Future[Any]) -> bool:
        """Return whether the task failed because a reused pool is broken.

        A spare pool may have lost a process while it was idle, which must not end this call.
        """
        is_reused = self._pool is not None and self._pool.is_reused
        return is_reused and isinstance(future.exception(), BrokenExecutor)

    def _start_pool(self) -> None:
        """Start new processes. If the system refuses, warn and do the work in this one."""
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
        """Kill the pool's processes, if there are any, and drop their tasks."""
        pool, self._pool, self._is_warming = self._pool, None, False
        self._unfinished.clear()
        if pool:
            pool.close()

    def _submit(self, function: Callable[..., Value], task: Task) -> Future[Value]:
        """Send a task to the cluster or the pool, and return its future."""
        if self._cluster:
            return self._cluster.submit(run_single_threaded, function, *task)
        if not self._pool:
            raise BrokenExecutor("It could not be replaced.")
        future = _submit_to(self._pool, function, task)
        self._unfinished.add(future)
        return future

    def _do_here(self, function: Callable[..., Value], task: Task) -> Value:
        """Do a task in this process, and count its time towards starting a pool."""
        start = time.monotonic()
        value = run_single_threaded(function, *task)
        if self.count > 1 and not self._pool:
            _recent_work.add(time.monotonic() - start)
        return value


def _submit_to(pool: Pool, function: Callable[..., Value], task: Task) -> Future[Value]:
    """Return the task's future. A broken pool fails it, as if it had broken a moment later."""
    try:
        return pool.submit(run_single_threaded, function, *task)
    except BrokenExecutor as error:
        failed: Future[Value] = Future()
        failed.set_exception(error)
        return failed


def run_single_threaded(function: Callable[..., Value], *args: Any) -> Value:
    """Return `function(*args)`, computed on one thread while no other task runs in this process.

    Linear algebra rounds differently on several threads, and working precisions are global.
    """
    with _one_at_a_time, _thread_pools().limit(limits=1):
        return function(*args)


def _renew_lock() -> None:
    """Give a forked child a new lock, since the thread that held the old one is not there."""
    global _one_at_a_time
    _one_at_a_time = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def _load(function: object) -> None:
    """Do nothing. As a warm-up, it makes a worker import the module of the function."""


@cache
def _thread_pools() -> Any:
    """Return the controller of the threads that numerical libraries use."""
    import scipy.linalg  # noqa: F401 (it brings a pool of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _default_count() -> int:
    """Return QUEUECHECK_WORKERS, or the cores that its affinity and container allow the process."""
    if given := os.environ.get("QUEUECHECK_WORKERS"):
        count = int(given) if given.isdecimal() else given
        return arguments.whole("QUEUECHECK_WORKERS", count, 1, 1024)
    from loky import cpu_count

    try:
        return cpu_count()
    except (OSError, ValueError):  # The container's quota cannot be read.
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _connect(address: str) -> Any:
    """Return a client of the Dask scheduler at this address, or raise `InvalidInput`."""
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
def _reporting_lost_workers() -> Iterator[None]:
    """Turn the errors of a broken pool or cluster into `LostWorker`, and let all others pass."""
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
