"""Pools of worker processes, which are kept for a while between one call and the next.

A pool serves one call at a time, so a call that is interrupted can kill its pool without harming
another thread's. Between calls a pool is a spare. Whoever takes it out of the list of spares owns
it: the next call, the timer that ends an idle pool, or the hooks for a fork and for the exit.
"""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

IDLE = 60.0  # seconds after which a spare pool ends

_spares: list["Pool"] = []


class Pool:
    """A pool of `count` processes, which never outlive this one. Starting it can raise OSError.

    `is_reused` says that an earlier call started it. `warm_ups` holds the latest tasks that were
    sent only to make the processes load their code.
    """

    def __init__(self, count: int) -> None:
        # Unlike the standard pool, this one does not run the user's script again.
        from loky import ProcessPoolExecutor

        # Loky renews a worker whose memory has grown, which is no news to the user.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)")
        variables = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        if sys.dont_write_bytecode:
            variables["PYTHONDONTWRITEBYTECODE"] = "1"
        self.is_reused = False
        self.warm_ups: list[Future[Any]] = []
        self._inherited = _inherited(count)
        self._started = time.time()
        self._timer: threading.Timer | None = None
        self._executor = ProcessPoolExecutor(
            count, initializer=_tie_to_parent, initargs=(os.getpid(),), env=variables
        )
        try:
            with _interrupts_blocked():
                self._executor.submit(os.getpid)  # The first task starts the processes.
            _close_spares_at_exit()
        except BaseException:
            self.close()
            raise

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        """Have one of the processes call `function(*args)`, and return the future of its result."""
        return self._executor.submit(function, *args)

    def close(self) -> None:
        """Kill the processes, whatever they are doing."""
        self._executor.shutdown(kill_workers=True)

    def keep(self) -> None:
        """Leave the pool as a spare. It must have no task but its warm-ups."""
        self._timer = timer = threading.Timer(IDLE, self._close_if_spare)
        timer.daemon = True
        _spares.append(self)
        timer.start()

    def _take_from_spares(self) -> bool:
        """Remove this pool from the spares, and return whether it was still there.

        Only one thread can succeed, since a removal from a list is atomic.
        """
        try:
            _spares.remove(self)
        except ValueError:
            return False
        if self._timer:
            self._timer.cancel()
        return True

    def _close_if_spare(self) -> None:
        """Close the pool, unless a call has taken it meanwhile."""
        if self._take_from_spares():
            self.close()


def take_spare(count: int) -> Pool | None:
    """Return a spare pool that would compute just what a new one would, or None.

    Any spare that is found to be out of date on the way is closed.
    """
    for pool in _spares[::-1]:
        if not pool._take_from_spares():
            continue
        if pool._inherited == _inherited(count) and not _is_code_newer_than(pool._started):
            pool.is_reused = True
            return pool
        pool.close()
    return None


def close_spares() -> None:
    """End every pool that no call is using."""
    for pool in _spares[:]:
        pool._close_if_spare()


def _inherited(count: int) -> object:
    """Return the settings that new processes would take from this one, for comparison."""
    prefixes = "QUEUECHECK_", "NUMBA_", "MPL", "PYTHON"
    variables = {name: os.environ[name] for name in os.environ if name.startswith(prefixes)}
    return count, os.getcwd(), list(sys.path), variables  # noqa: PTH109


def _is_code_newer_than(moment: float) -> bool:
    """Return whether a loaded module outside Python's installation has been edited since then.

    A user may edit and reload the module of a distribution, which a worker holds as it was.
    """
    installed = tuple(prefix + os.sep for prefix in (sys.prefix, sys.base_prefix))
    for module in list(sys.modules.values()):
        # Asking a lazy module for an attribute in the usual way would load it.
        with suppress(AttributeError, OSError, TypeError):
            file = object.__getattribute__(module, "__file__")
            if not file.startswith(installed) and os.path.getmtime(file) > moment:  # noqa: PTH204
                return True
    return False


def _close_spares_at_exit() -> None:
    """Arrange for the spare pools to end before this process waits for them at its exit.

    A process waits for a pool's tasks, and a child of `multiprocessing` waits for the pool's
    processes too. These hooks run before those waits, whereas `atexit` would run after them.
    """
    from multiprocessing.util import Finalize

    Finalize(None, close_spares, exitpriority=100)
    threading._register_atexit(close_spares)  # pyright: ignore[reportAttributeAccessIssue]


if hasattr(os, "register_at_fork"):
    # A forked child would inherit a pool's pipes and locks, but not the threads that serve them.
    os.register_at_fork(before=close_spares, after_in_child=_spares.clear)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Hold back Ctrl-C. A new process inherits the block, so it cannot be caught half started."""
    mask = getattr(signal, "pthread_sigmask", lambda *_: None)
    before = mask(getattr(signal, "SIG_BLOCK", 0), [signal.SIGINT])
    try:
        yield
    finally:
        mask(getattr(signal, "SIG_SETMASK", 0), before or [])


def _tie_to_parent(parent: int) -> None:
    """Set up a worker so that it leaves Ctrl-C to its parent, and exits if the parent is killed."""
    with suppress(ValueError):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    """Wait until the process with this id has ended, and then end this one."""
    if sys.platform == "win32":  # On Windows, an orphan keeps the id of its parent.
        import _winapi

        with suppress(OSError):
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    os._exit(1)
