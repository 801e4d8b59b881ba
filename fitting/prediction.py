"""What a fitted queue predicts, always with the interval in which the true value lies."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..analytic import solve
from ..models import Deterministic, Quantile, Queue, Unstable, Unsupported
from ..models.arguments import Array
from ..models.quantities import Quantity
from ..simulate import estimate

SAMPLES = 4_000_000
SHARP = 0.01  # a solver's interval that is wider than this share of its value is also simulated


class Prediction(NamedTuple):
    """The model's true value lies from `low` to `high`.

    `method` names the solver's method, or is "bound" or "simulation". `value` is None where the
    interval is too wide for one number to stand for it. `method` is empty if nothing is known.
    """

    value: float | None
    low: float
    high: float
    method: str

    def __str__(self) -> str:
        if not self.method:
            return "no number"
        if self.value is None:
            return (
                f"below {self.high:.2g}" if self.low == 0 else f"{self.low:.2g} to {self.high:.2g}"
            )
        error = max(self.high - self.value, self.value - self.low)
        if error <= 5e-4 * self.value:  # it hardly shows in the three digits
            return f"{self.value:.3g}"
        return f"{self.value:.3g} ± {error:.2g}"


UNKNOWN = Prediction(None, 0.0, math.inf, "")


def predict(
    queue: Queue, ask: Callable[[Array], Quantity], points: Array, negligible: float, seed: int
) -> list[Prediction]:
    """The steady wait's tail or quantiles, `ask(points)`: solved, or else bounded or simulated.

    An interval that is narrower than `negligible` is good enough, whatever its value.
    """
    try:
        found = _solved(queue, ask, points)
    except Unstable:
        return [UNKNOWN] * len(points)
    for place, point in enumerate(points):
        # One point at a time, so that a point with no interval leaves the others theirs.
        for route in (_bounded, partial(_simulated, seed=seed)):
            best = found[place]
            if best.high - best.low > max(SHARP * best.low, negligible):
                other = route(queue, ask(point))
                found[place] = min(best, other, key=lambda each: each.high - each.low)
    return found


def _solved(queue: Queue, ask: Callable[[Array], Quantity], points: Array) -> list[Prediction]:
    """A solver that refuses the last points, which are the hardest, may answer the first ones."""
    for count in (len(points), len(points) // 2):
        if not count:
            break
        try:
            solution = solve(queue, ask(points[:count]))
        except Unsupported:
            continue
        found = [
            _prediction(value, value - error, value + error, solution.method)
            for value, error in zip(solution.value, solution.error, strict=True)
        ]
        return found + [UNKNOWN] * (len(points) - count)
    return [UNKNOWN] * len(points)


def _bounded(queue: Queue, quantity: Quantity) -> Prediction:
    """With constant gaps a, which few solvers take, waits may be too rare to simulate.

    A customer who does not wait and has service S > a leaves a wait of S - a to the next. The waits
    then fall by a - E(S) a customer on average, and end at most a below 0. So Wald's identity gives
    P(wait > 0) <= (E(S - a)+ + a P(S > a)) / (a - E(S)).
    """
    gaps, service = queue.arrivals.gaps, queue.service
    if not isinstance(gaps, Deterministic):
        return UNKNOWN
    gap = gaps.value
    bound = float(service.stop_loss(gap) + gap * service.tail(gap)) / (gap - service.mean)
    if isinstance(quantity, Quantile):
        return _prediction(0, 0, 0, "bound") if bound <= 1 - quantity.points[0] else UNKNOWN
    return _prediction(0, 0, bound, "bound") if bound < 1 else UNKNOWN


def _simulated(queue: Queue, quantity: Quantity, seed: int) -> Prediction:
    try:
        run = estimate(queue, quantity, engine="compiled", samples=SAMPLES, seed=seed, workers=1)
    except Unsupported:
        return UNKNOWN
    return UNKNOWN if run.caveat else _prediction(run.value, run.low, run.high, "simulation")


def _prediction(value: float, low: float, high: float, method: str) -> Prediction:
    if not np.isfinite([value, low, high]).all():
        return UNKNOWN
    is_swamped = high - low > value
    return Prediction(
        None if is_swamped else float(value), max(float(low), 0.0), float(high), method
    )
