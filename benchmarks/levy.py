"""The speed of the transient Lévy solvers and engines."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from queuecheck.analytic import solve
from queuecheck.models import LST, E, Erlang, JointLST, LevyQueue, P, parse, workload
from queuecheck.validate import check

INPUTS = [
    "Brownian(drift=-1, variance=1)",
    "GammaProcess(shape=1, rate=1) - Drift(2)",
    "CompoundPoisson(0.8, Deterministic(1)) - Drift(1)",
    "CompoundPoisson(0.8, Lognormal(mu=-0.5, sigma=1)) - Drift(1)",
    "Drift(1) - CompoundPoisson(2, Exponential(rate=1))",
]


def once(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    """One call, because a second would find the first one's work in a cache."""
    began = time.perf_counter()
    result = function(*args, **options)
    return result, time.perf_counter() - began


def main() -> None:
    warm = LevyQueue(parse("GammaProcess(shape=3, rate=4) - Drift(1)"), 1)
    solve(warm, P(workload.at(3) > 2))
    questions = {
        "200 means": E(workload.at(np.linspace(0, 10, 200))),
        "Erlang(4096) transform": LST(workload.at(Erlang(4096, mean=1)), 0.7),
        "Erlang(4096) tail": P(workload.at(Erlang(4096, mean=1)) > 0.7),
    }
    for text in INPUTS:
        for name, quantity in questions.items():
            found, seconds = once(solve, LevyQueue(parse(text), 1), quantity)
            error = np.max(found.error / found.value)
            print(f"{text:62} {name:24} {seconds:6.3f} s  stated error {error:.0e}")

    queue = LevyQueue(parse(INPUTS[1]), 1)
    joint = JointLST(workload, alphas=np.linspace(0.1, 0.9, 16), rates=np.linspace(1, 4, 16))
    slow, fast = (once(solve, queue, joint, method) for method in ("explicit_sum", "recursion"))
    assert abs(slow[0].value - fast[0].value) <= slow[0].error + fast[0].error
    print(f"\nTheorem 3.1 at n = 16: {slow[1]:.2f} s term by term, {fast[1]:.4f} s by recursion\n")

    for text in INPUTS:
        question = LevyQueue(parse(text)), E(workload.at(1))
        for engine in (None, "euler"):
            check(None, *question, engine=engine, budget=1000, seed=0)
            found, seconds = once(check, None, *question, engine=engine, seed=1)
            print(f"{text:62} {found.engine:15} {found.verdict} at 1% in {seconds:.2f} s")


if __name__ == "__main__":
    main()
