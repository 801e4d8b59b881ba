"""Whole commands: start-up, two cores, the built-in suite, and growth with size."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Row, megabytes, require, span

QUEUECHECK = sys.executable, "-m", "queuecheck.cli"
MM1 = "Queue(Poisson(0.8), Exponential(mean=1))"
STUDY = """
[[claim]]
model = "Queue(Poisson(lam), Erlang(2, mean=1))"
quantity = "P(wait > t)"
formula = "P(workload > t)"
params = {{ lam = "linspace(0.3, 0.6, {models})", t = "linspace(0, 2, 20)" }}
rtol = 0.05
"""


def _command(*words: object, repeats: int = 1, **names: str) -> tuple[float, float, bytes]:
    """The best time, the peak memory, and what it printed."""
    times = []
    for _ in range(repeats):
        start, quiet = time.perf_counter(), subprocess.DEVNULL
        with subprocess.Popen(
            [*map(str, words)], stdout=subprocess.PIPE, stderr=quiet, env=os.environ | names
        ) as process:
            printed = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        times.append(time.perf_counter() - start)
        require(status == 0, " ".join(map(str, words)))
    return min(times), megabytes(usage), printed


def start_up() -> Iterator[Row]:
    theirs = _command(sys.executable, "-c", "import scipy.stats", repeats=5)[0]
    for work, words, target in (
        ("Warm start of `solve`, a mean", ["solve", MM1, "E(wait)"], 1 / 1.5),
        (
            "Warm start of `solve`, an M/D/1 tail",
            ["solve", "Queue(Poisson(0.6), Deterministic(1))", "P(wait > 2.5)"],
            1 / 1.5,
        ),
        ("`--help`", ["--help"], None),
    ):
        ours = _command(*QUEUECHECK, *words, repeats=5)[0]
        yield Row(work, span(ours), f"importing scipy.stats: {span(theirs)}", theirs / ours, target)


def two_cores() -> Iterator[Row]:
    words = *QUEUECHECK, "estimate", MM1, "E(wait)", "--samples=6e9", "--seed=1", "--json"
    (one, _, first), (two, _, second) = (_command(*words, f"--workers={n}") for n in (1, 2))
    require(first == second, "one worker and two")
    yield Row("6e9 customers on two cores", span(two), f"one core: {span(one)}", one / two, 1.8)


def suite() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        seconds = _command(*QUEUECHECK, "run", "--out", folder, NUMBA_CACHE_DIR=f"{folder}/cache")[
            0
        ]
    yield Row(
        "The built-in suite, compilation included", span(seconds), "two minutes", 120 / seconds, 1
    )


def growth() -> Iterator[Row]:
    """Ten times the work should take at most ten times as long, in the same memory."""

    def row(work: str, small: tuple[float, ...], large: tuple[float, ...]) -> Row:
        ours, peer = (f"{span(each[0])}, {each[1]:.0f} MB" for each in (large, small))
        return Row(work, ours, f"a tenth of it: {peer}", 10 * small[0] / large[0], 1)

    words = *QUEUECHECK, "estimate", MM1, "E(in_system)", "--workers=1"
    yield row("1e9 customers", *(_command(*words, f"--samples={n}")[:2] for n in (1e8, 1e9)))
    with tempfile.TemporaryDirectory() as name:
        study, trace, found = Path(name) / "study.toml", Path(name) / "trace.csv", []
        for models in 50, 500:
            study.write_text(STUDY.format(models=models))
            found.append(_command(*QUEUECHECK, "run", study, "--out", name, "--workers=1")[:2])
        yield row("A study of 10,000 rows", *found)
        found = []
        for count in 10**6, 10**7:
            with trace.open("w") as file:
                file.writelines(f"{i * 0.618034 % 1:.6f}\n" for i in range(count))
            script = f"from queuecheck.validate import read_matrix; read_matrix({str(trace)!r})"
            found.append(_command(sys.executable, "-c", script)[:2])
        yield row("Reading 10 million lines", *found)
