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

# A simulation has this many customers.
SAMPLES = 4_000_000

# If a solver's interval is wider than this share of its value, a narrower one is sought.
SHARP_WIDTH = 0.01


class Prediction(NamedTuple):
    """A quantity of the fitted queue, with the interval in which its true value lies.

    Attributes
    ----------
    value : float or None
        The quantity, or None if the interval is too wide for one number to stand for it.
    low, high : float
        The ends of the interval.
    method : str
        The solver's method, "bound" or "simulation". It is empty if nothing is known.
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
        if error <= 5e-4 * self.value:  # Such an error hardly shows in three digits.
            return f"{self.value:.3g}"
        return f"{self.value:.3g} ± {error:.2g}"


UNKNOWN = Prediction(value=None, low=0.0, high=math.inf, method="")


def predict(
    queue: Queue,
    quantity_at: Callable[[Array], Quantity],
    points: Array,
    negligible: float,
    seed: int,
) -> list[Prediction]:
    """Predict a tail probability or a quantile of the steady-state wait, at each of the `points`.

    `quantity_at` makes the quantity from the points. A solver is asked first. Where its interval is
    too wide, a bound and then a simulation are tried, and the narrowest interval is kept. An
    interval that is narrower than `negligible` is good enough, whatever its value.
    """
    try:
        found = _solved(queue, quantity_at, points)
    except Unstable:
        return [UNKNOWN] * len(points)
    for place, point in enumerate(points):
        # The points are taken singly, so that one that gets no interval does not spoil the others.
        for fallback in (_bounded, partial(_simulated, seed=seed)):
            best = found[place]
            if best.high - best.low > max(SHARP_WIDTH * best.low, negligible):
                other = fallback(queue, quantity_at(point))
                found[place] = min(best, other, key=lambda each: each.high - each.low)
    return found


def _solved(
    queue: Queue, quantity_at: Callable[[Array], Quantity], points: Array
) -> list[Prediction]:
    """Return the solver's prediction at each point, or `UNKNOWN` where it has none.

    The last points are the hardest, so a solver that refuses is asked again for the first half.
    """
    for count in (len(points), len(points) // 2):
        if not count:
            break
        try:
            solution = solve(queue, quantity_at(points[:count]))
        except Unsupported:
            continue
        found = [
            _prediction(value, value - error, value + error, solution.method)
            for value, error in zip(solution.value, solution.error, strict=True)
        ]
        return found + [UNKNOWN] * (len(points) - count)
    return [UNKNOWN] * len(points)


def _bounded(queue: Queue, quantity: Quantity) -> Prediction:
    """Bound the wait in a queue with constant gaps, and return `UNKNOWN` for any other queue.

    Few solvers take constant gaps, and their waits may be too rare to simulate. Let a be the gap. A
    customer who does not wait and has service S > a leaves a wait of S - a to the next. The waits
    then fall by a - E(S) a customer on average, and end at most a below 0. So Wald's identity gives

        P(wait > 0) <= (E(S - a)+ + a P(S > a)) / (a - E(S)).

    That bounds every tail probability, and shows that the quantiles up to 1 minus the bound are 0.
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
    """Estimate the quantity by simulation. An estimate that has a caveat counts as `UNKNOWN`."""
    try:
        run = estimate(queue, quantity, engine="compiled", samples=SAMPLES, seed=seed, workers=1)
    except Unsupported:
        return UNKNOWN
    return UNKNOWN if run.caveat else _prediction(run.value, run.low, run.high, "simulation")


def _prediction(value: float, low: float, high: float, method: str) -> Prediction:
    """Make a `Prediction`, and withhold its value if the interval is wider than that value."""
    if not np.isfinite([value, low, high]).all():
        return UNKNOWN
    is_swamped = high - low > value
    return Prediction(
        value=None if is_swamped else float(value),
        low=max(float(low), 0.0),
        high=float(high),
        method=method,
    )
