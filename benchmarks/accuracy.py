"""Prints the accuracy of the solved P(wait > x) in M/G/1, with the worst input for each service.

The true values come from the oracles of the tests, which compute them in high precision.
"""

import sys
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import oracles
from queuecheck.analytic import solve
from queuecheck.models import P, Poisson, Queue, parse, wait
from timing import show

LOADS = (0.01, 0.5, 0.8, 0.99)


def inverting(oracle: tuple[Any, Any]) -> Callable[[float, float], Any]:
    """Return the tail as a function of the arrival rate and x, by inversion with 60 digits."""
    return lambda rate, x: oracles.inverted(rate, *oracle, x, digits=60)


# Each case has a service distribution, the points x, and the true tail. Every mean service time is
# 1, so the arrival rate is the load.
CASES: list[tuple[str, tuple[float, ...], Callable[[float, float], Any]]] = [
    ("Deterministic(1)", (0.5, 1, 2.5, 25), lambda r, x: oracles.discrete_wait_tail(r, [1], x)),
    ("Uniform(0.5, 1.5)", (0.5, 1.5, 8), lambda r, x: oracles.uniform_wait_tail(r, 0.5, 1.5, x)),
    ("Gamma(0.25, rate=0.25)", (0.02, 5, 200), inverting(oracles.gamma(0.25, 0.25))),
    ("Weibull(shape=0.5, scale=0.5)", (0.02, 5, 1000), inverting(oracles.root_weibull(0.5))),
    ("Lomax(shape=2.5, scale=1.5)", (0.02, 10, 1e6), inverting(oracles.lomax(2.5, 1.5))),
    ("AbateWhitt(1)", (0.02, 10, 1e9), inverting(oracles.abate_whitt(1))),
]


def rows() -> Iterator[list[str]]:
    """Yield the table's row for each case, over all its points at all the loads."""
    for text, points, oracle in CASES:
        found = []
        for load, x in product(LOADS, points):
            truth = float(oracle(load, x))
            solution = solve(Queue(Poisson(load), parse(text)), P(wait > x))
            found.append((abs(solution.value / truth - 1), solution.error / truth, load, x))
        miss, _, load, x = max(found)
        stated = max(error for _, error, *_ in found)
        held = sum(miss <= error + 2e-16 for miss, error, *_ in found)
        worst = f"load {load}, x = {x:g}"
        yield [f"`{text}`", f"{miss:.0e}", worst, f"{stated:.0e}", f"{held} of {len(found)}"]


if __name__ == "__main__":
    show(["Service", "Worst relative error", "At", "Largest stated", "Within stated"], rows())
