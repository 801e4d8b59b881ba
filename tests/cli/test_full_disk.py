"""Commands that write no file of their own work where nothing can be written."""

import os
import subprocess
import sys

import pytest

resource = pytest.importorskip("resource")


def run_limited(largest_file, script, **variables):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

    # Bytecode is allowed only once Python has started, so that no test can damage Python's own.
    script = f"import sys; sys.dont_write_bytecode = False\n{script}"
    ended = subprocess.run(
        [sys.executable, "-B", "-c", script],
        preexec_fn=limit,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def test_kernels_and_searches_need_no_cache(tmp_path):
    script = """
import queuecheck.cli, numpy
from hypothesis import strategies
from queuecheck.models.distributions.bulk import uniforms
from queuecheck.validate.properties.search import search
print(len(uniforms(numpy.random.default_rng(1), 5)))
print(search(strategies.integers(0, 99), lambda n: "large" if n > 9 else None, 50, 1))
"""
    assert run_limited(0, script, NUMBA_CACHE_DIR=str(tmp_path)) == "5\n(10, 'large')\n"


def test_no_truncated_bytecode_is_left_for_the_next_run(tmp_path):
    (tmp_path / "long_module.py").write_text(f"text = {'long ' * 5000!r}")
    for _ in range(2):
        run_limited(8192, "import queuecheck.cli, long_module", PYTHONPATH=str(tmp_path))


def test_the_front_door_leaves_no_truncated_bytecode_of_its_own(tmp_path):
    """Python stores that bytecode before it runs the module, so the module must remove it."""
    script = "import os, typing, contextlib, resource\n"
    script += f"sys.pycache_prefix = {str(tmp_path)!r}\nfrom queuecheck import __version__"
    for _ in range(2):
        run_limited(512, script)
    assert list(tmp_path.rglob("*.pyc")) == []
