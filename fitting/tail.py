"""A power tail from the upper order statistics.

Above a threshold u, P(X > x) is taken to be proportional to (x + shift)^-shape: a Pareto law if
the shift is 0, which gives Hill's estimator, and otherwise a Lomax law. The threshold is lowered
for as long as the Anderson-Darling test accepts that form, and then raised again to half as many
points, because the test is slow to see the bulk come in.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..models.arguments import Array

FEWEST_POINTS = 25
HEAVIEST_LIGHT_INDEX = 12.0  # beyond this, a power cannot be told from an exponential


class Tail(NamedTuple):
    threshold: float
    share: float  # of the data, above the threshold
    shape: float
    shape_error: float  # one standard error
    shift: float

    def beyond(self, x: float) -> float:
        return self.share * ((x + self.shift) / (self.threshold + self.shift)) ** -self.shape


def upper_tail(ordered: Array, shifted: bool) -> Tail | None:
    """None if no power tail fits."""
    accepted, misses, count = [], 0, float(FEWEST_POINTS)
    while count <= max(len(ordered) / 4, FEWEST_POINTS) and misses < 3:
        found, statistic = _above(ordered, int(count), shifted)
        misses = 0 if statistic < (1.0 if shifted else 1.6) else misses + 1
        accepted += [found] * (not misses)
        count *= 2**0.5
    if not accepted:
        return None
    chosen = accepted[max(len(accepted) - 3, 0)]
    if chosen.shape > HEAVIEST_LIGHT_INDEX or (shifted and chosen.shift < 0.01 * chosen.threshold):
        return None
    return chosen


def _above(ordered: Array, count: int, shifted: bool) -> tuple[Tail, float]:
    threshold = float(ordered[-count - 1])
    top = ordered[np.searchsorted(ordered, threshold, "right") :]
    if len(top) < count / 2:
        return Tail(threshold, 0, math.inf, 0, 0), math.inf

    def depths(shift: float) -> Array:
        return np.log1p((top - threshold) / (threshold + shift))

    def cost(ratio: float) -> float:
        mean = float(depths(threshold * math.expm1(ratio)).mean())
        return math.log(mean) + mean + ratio

    ratio = minimize_scalar(cost, bounds=(0, 8)).x if shifted else 0.0  # type: ignore
    shift = threshold * math.expm1(ratio)
    scaled = depths(shift)
    index, n = 1 / float(scaled.mean()), len(top)
    scaled *= index
    terms = (2 * np.arange(n) + 1) * (np.log(-np.expm1(-scaled)) - scaled[::-1])
    error = index * (1 + index * shifted) / math.sqrt(n)
    return Tail(threshold, n / len(ordered), index, error, shift), float(-n - terms.mean())
