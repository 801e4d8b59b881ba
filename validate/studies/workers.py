"""Tasks spread over processes that never outlive the run."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from ...models import QueuecheckError

Value = TypeVar("Value")


def completed(
    function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]], workers: int
) -> Iterator[tuple[int, Value]]:
    """The index and the result of each task, in the order in which they finish."""
    workers = min(workers, len(tasks))
    if workers <= 1:
        yield from enumerate(function(*task) for task in tasks)
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    running: dict[Future[Value], int] = {}
    try:
        for index, task in enumerate(tasks):
            running[pool.submit(function, *task)] = index
            while len(running) >= (4 * workers if index + 1 < len(tasks) else 1):
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
    except BrokenProcessPool:
        raise QueuecheckError(
            "A worker process died, perhaps for lack of memory. Run again with --workers 1."
        ) from None
    finally:
        for worker in set(multiprocessing.active_children()) - others if running else ():
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
