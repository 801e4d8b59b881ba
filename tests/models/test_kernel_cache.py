"""Kernels give the right number whatever is in their cache, and whatever changed beside them."""

import errno
import importlib
import os
import subprocess
import sys

import pytest
from numba.core import caching

KERNEL = """
import constants
from constants import ORDER, PAIR, TABLE, Colour, helper
from queuecheck.models.jit import kernel

@kernel()
def total(x):
    return {expression}
"""
CONSTANTS = """
import enum
import numpy as np
from queuecheck.models.jit import kernel

ORDER = {n}
PAIR = (0, {n})
TABLE = np.array([0, {n}])
HIDDEN = {n}

class Colour(enum.IntEnum):
    RED = {n}

@kernel()
def helper(x):
    return x + HIDDEN
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a kernel afresh, as a new process would. Its own file is written only once."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.core.config.CACHE_DIR", "")

    def forget():
        for name in ("constants", "own_kernel"):
            sys.modules.pop(name, None)

    def loaded(expression="x + ORDER", n=1):
        if not (tmp_path / "own_kernel.py").exists():
            (tmp_path / "own_kernel.py").write_text(KERNEL.format(expression=expression))
        (tmp_path / "constants.py").write_text(CONSTANTS.format(n=n))
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("own_kernel").total

    yield loaded
    forget()


def came_from_the_cache(kernel):
    return bool(kernel.stats.cache_hits) and not kernel.stats.cache_misses


@pytest.mark.parametrize(
    "expression",
    [
        "x + ORDER",
        "x + constants.ORDER",
        "x + PAIR[1]",
        "x + TABLE[1]",
        "x + Colour.RED.value",
        "helper(x)",
        "(lambda y: y + ORDER)(x)",
    ],
)
def test_a_change_in_another_file_is_noticed(load, expression):
    assert load(expression, n=1)(10) == 11
    assert (unchanged := load(n=1))(10) == 11 and came_from_the_cache(unchanged)
    assert load(n=2)(10) == 12


def with_a_flipped_byte(contents):
    place = contents.find(b"\x7fELF") + 80 if b"\x7fELF" in contents else len(contents) // 2
    return contents[:place] + bytes([contents[place] ^ 0xFF]) + contents[place + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda contents: b"",
        lambda contents: contents[: len(contents) // 2],
        lambda contents: bytes(len(contents)),
        with_a_flipped_byte,
    ],
)
def test_a_damaged_file_is_replaced(load, tmp_path, suffix, damage):
    load()(10)
    (file,) = tmp_path.rglob(f"own_kernel*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert (compiled_again := load())(10) == 11 and not came_from_the_cache(compiled_again)
    assert (mended := load())(10) == 11 and came_from_the_cache(mended)


def test_the_code_of_another_signature_is_not_run(load, tmp_path):
    kernel = load()
    kernel(10), kernel(0.5)
    whole, real = sorted(tmp_path.rglob("own_kernel*.nbc"))
    real.write_bytes(whole.read_bytes())
    assert load()(0.5) == 1.5


def test_a_disk_that_fills_after_the_index_leaves_no_old_code_in_use(load, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    load()(10)
    (tmp_path / "own_kernel.py").write_text(KERNEL.format(expression="x - ORDER"))
    with monkeypatch.context() as patches:
        patches.setattr(caching.IndexDataCacheFile, "_save_data", full)
        assert load()(10) == 9
    assert load()(10) == 9


def test_fingerprints_are_the_same_in_every_process():
    script = (
        "from queuecheck.models.kernel_cache import fingerprint\n"
        "from queuecheck.models.distributions import bulk\n"
        "print(fingerprint(bulk.fill), fingerprint(bulk.scaled_logarithms))"
    )
    printed = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | seed)
        for seed in ({"PYTHONHASHSEED": "1"}, {"PYTHONHASHSEED": "2"})
    }
    assert len(printed) == 1
