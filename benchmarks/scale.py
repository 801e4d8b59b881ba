"""Benchmarks of whole commands: start-up, two cores, the built-in suite, and growth with size."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from timing import Comparison, duration, megabytes, require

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


class Cost(NamedTuple):
    """What a command took: its best time and its peak memory. `printed` is its standard output."""

    seconds: float
    megabytes: float
    printed: bytes

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, {self.megabytes:.0f} MB"


def cost_of(*words: object, repeats: int = 1, **variables: str) -> Cost:
    """Run a command `repeats` times, with these further environment variables."""
    command = [str(word) for word in words]
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | variables
        ) as process:
            printed = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        times.append(time.perf_counter() - start)
        require(status == 0, " ".join(command))
    return Cost(min(times), megabytes(usage), printed)


def start_up() -> Iterator[Comparison]:
    """Compare short commands, once their kernels are cached, with the import of scipy.stats."""
    theirs = cost_of(sys.executable, "-c", "import scipy.stats", repeats=5).seconds
    peer = f"importing scipy.stats: {duration(theirs)}"
    for work, words, target in (
        ("Warm start of `solve`, a mean", ["solve", MM1, "E(wait)"], 1 / 1.5),
        (
            "Warm start of `solve`, an M/D/1 tail",
            ["solve", "Queue(Poisson(0.6), Deterministic(1))", "P(wait > 2.5)"],
            1 / 1.5,
        ),
        ("`--help`", ["--help"], None),
    ):
        ours = cost_of(*QUEUECHECK, *words, repeats=5).seconds
        yield Comparison(work, duration(ours), peer, theirs / ours, target)


def two_cores() -> Iterator[Comparison]:
    """Compare a long estimate on two workers with the same on one. The outputs must be equal."""
    words = *QUEUECHECK, "estimate", MM1, "E(wait)", "--samples=6e9", "--seed=1", "--json"
    one, two = (cost_of(*words, f"--workers={n}") for n in (1, 2))
    require(one.printed == two.printed, "one worker and two")
    yield Comparison(
        "6e9 customers on two cores",
        ours=duration(two.seconds),
        peer=f"one core: {duration(one.seconds)}",
        ratio=one.seconds / two.seconds,
        target=1.8,
    )


def suite() -> Iterator[Comparison]:
    """Time the built-in suite as a new user runs it, with no kernel compiled yet."""
    with tempfile.TemporaryDirectory() as folder:
        cost = cost_of(*QUEUECHECK, "run", "--out", folder, NUMBA_CACHE_DIR=f"{folder}/cache")
    work = "The built-in suite, compilation included"
    yield Comparison(work, duration(cost.seconds), "two minutes", 120 / cost.seconds, target=1)


def growth() -> Iterator[Comparison]:
    """Compare some work with a tenth of it. It should take at most ten times as long."""

    def compared(work: str, small: Cost, large: Cost) -> Comparison:
        ratio = 10 * small.seconds / large.seconds
        return Comparison(work, str(large), f"a tenth of it: {small}", ratio, target=1)

    words = *QUEUECHECK, "estimate", MM1, "E(in_system)", "--workers=1"
    yield compared("1e9 customers", *(cost_of(*words, f"--samples={n}") for n in (1e8, 1e9)))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield compared("A study of 10,000 rows", *(_study_cost(folder, n) for n in (50, 500)))
        yield compared("Reading 10 million lines", *(_read_cost(folder, n) for n in (10**6, 10**7)))


def _study_cost(folder: Path, models: int) -> Cost:
    """Run a study of so many models, with 20 rows about each."""
    study = folder / "study.toml"
    study.write_text(STUDY.format(models=models))
    return cost_of(*QUEUECHECK, "run", study, "--out", folder, "--workers=1")


def _read_cost(folder: Path, lines: int) -> Cost:
    """Read a file of so many lines, with one number on each."""
    trace = folder / "trace.csv"
    with trace.open("w") as file:
        file.writelines(f"{i * 0.618034 % 1:.6f}\n" for i in range(lines))
    script = f"from queuecheck import read_matrix; read_matrix({str(trace)!r})"
    return cost_of(sys.executable, "-c", script)
