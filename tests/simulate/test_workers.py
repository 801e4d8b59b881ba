"""The life of worker processes, from one call to the next."""

import errno
import importlib
import io
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from queuecheck.models import Notice
from queuecheck.simulate import pool, workers
from queuecheck.simulate.workers import LostWorker, Workers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="They use signals and forks.")


@pytest.fixture(autouse=True)
def two_cores_and_no_spare(monkeypatch):
    monkeypatch.setenv("QUEUECHECK_WORKERS", "2")
    monkeypatch.setattr(workers, "_recent_work", workers._RecentWork())
    pool.close_spares()
    yield
    pool.close_spares()


def call(function=os.getpid, tasks=((),) * 4, count=2, warm_up=None):
    with Workers(count) as own:
        return list(own.in_order(function, tasks, warm_up))


def processes():
    return {
        each.pid for each in psutil.Process().children() if "LokyProcess" in str(each.cmdline())
    }


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_processes_serve_later_calls_until_they_have_been_idle(monkeypatch):
    call()
    started = processes()
    assert len(started) == 2 and set(call()) <= started
    # By default too they are used at once, though the work is short.
    monkeypatch.setattr(workers, "PROMPT_ANSWER", 60)
    assert set(call(count=None)) <= started == processes()
    monkeypatch.setattr(pool, "IDLE", 0.01)
    call()
    eventually(lambda: not any(map(psutil.pid_exists, started)))


def test_many_short_calls_start_processes_as_one_long_call_would(monkeypatch):
    assert set(call(count=None)) == {os.getpid()} and not processes()
    workers._recent_work.add(workers.PATIENCE)
    eventually(lambda: os.getpid() not in call(count=None))
    # Work that cannot be sent to them is done here, as it would be if there were none.
    monkeypatch.setattr(workers, "PROMPT_ANSWER", 60)
    unpicklable = partial(id, threading.Lock())
    assert call(unpicklable, count=None) == [unpicklable()] * 4


def test_a_dead_worker_spoils_no_later_call():
    with pytest.raises(LostWorker):
        call(os._exit, [(1,)])
    os.kill(call()[0], signal.SIGKILL)
    assert call(abs, [(-n,) for n in range(9)]) == list(range(9))
    # A task that kills every worker is not tried for ever.
    with pytest.raises(LostWorker):
        call(os._exit, [(1,)])


def test_an_interruption_kills_its_own_work_and_not_another_threads():
    def interrupted_tasks():
        yield (600,)
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as thread:
        other = thread.submit(call, abs, [(-n,) for n in range(50)])
        with pytest.raises(KeyboardInterrupt):
            call(time.sleep, interrupted_tasks())
        assert other.result() == list(range(50))
    assert len(processes()) == 2 and call(abs, [(-1,)]) == [1]


def test_workers_do_not_keep_code_that_was_edited(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, "edited", raising=False)
    for answer in (1, 2):
        (tmp_path / "edited.py").write_text(f"def answer(): return {answer}")
        module = importlib.reload(importlib.import_module("edited"))
        assert call(module.answer) == [answer] * 4


def test_the_work_is_done_here_if_no_process_can_start(monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("loky.ProcessPoolExecutor", full)
    with pytest.warns(Notice, match="No space left"):
        assert set(call()) == {os.getpid()}


SCRIPT = """
import multiprocessing, os, signal, sys, time
from queuecheck.simulate import pool
from queuecheck.simulate.workers import Workers

pool.IDLE = 3600

def call():
    with Workers(2) as workers:
        assert list(workers.in_order(abs, [(-1,), (-2,)])) == [1, 2]

call()
"""
ENDINGS = {
    "exit during a warm-up": "pool._spares[0].submit(time.sleep, 3600)",
    "kill": "os.kill(os.getpid(), signal.SIGKILL)",
    "fork": "if os.fork(): assert os.wait()[1] == 0\ncall()",
    "multiprocessing": (
        "child = multiprocessing.get_context('fork').Process(target=call)\n"
        "child.start(); child.join(); assert child.exitcode == 0\n"
        "with multiprocessing.get_context('fork').Pool(1) as daemons: daemons.apply(call)"
    ),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_no_process_outlives_the_program_or_holds_up_its_exit(ending):
    """Workers inherit the pipes, so reading those to their end waits for every process."""
    command = [sys.executable, "-c", SCRIPT + ENDINGS[ending]]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    if ending == "kill":
        assert ended.returncode == -signal.SIGKILL
    else:
        assert (ended.returncode, ended.stderr) == (0, "")


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "not numbers"}, 64),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_limits_the_cores(monkeypatch, files, cores):
    from loky.backend import context

    files = {f"/sys/fs/cgroup/{name}": text for name, text in files.items()}
    with monkeypatch.context() as patches:
        patches.delenv("QUEUECHECK_WORKERS")
        patches.setattr(os, "cpu_count", lambda: 64)
        patches.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
        patches.setattr(os.path, "exists", files.__contains__)
        patches.setattr(context, "open", lambda path: io.StringIO(files[path]), raising=False)
        assert Workers(None).count == cores
