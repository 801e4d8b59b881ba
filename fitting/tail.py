"""Estimating a power tail from the upper order statistics.

Above a threshold u, P(X > x) is taken to be proportional to (x + shift)^-shape. With a shift of 0
that is a Pareto tail, and maximum likelihood gives Hill's estimator. Otherwise it is a Lomax tail.
The threshold is lowered for as long as the Anderson-Darling test accepts that form, and then raised
again to half as many points, because the test is slow to see the bulk come in.

See Hill, "A simple general approach to inference about the tail of a distribution", and Anderson
and Darling, "A test of goodness of fit".
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..models.arguments import Array

FEWEST_POINTS = 25

# A power tail with a larger index than this cannot be told from an exponential one.
LARGEST_INDEX = 12.0

# The Anderson-Darling test accepts a tail whose statistic is below these. The Lomax tail has a
# second fitted parameter, which makes its statistic smaller.
PARETO_CRITICAL_VALUE = 1.6
LOMAX_CRITICAL_VALUE = 1.0


class TailEstimate(NamedTuple):
    """A power tail, fitted to the `share` of the data that lie above `threshold`.

    `shape` is the tail index, and `shape_error` its standard error. `shift` is 0 for a Pareto tail.
    """

    threshold: float
    share: float
    shape: float
    shape_error: float
    shift: float

    def tail_probability(self, x: float) -> float:
        """Return P(X > x) by the fitted formula. Below the threshold it may exceed 1."""
        return self.share * ((x + self.shift) / (self.threshold + self.shift)) ** -self.shape


def upper_tail(ordered: Array, shifted: bool) -> TailEstimate | None:
    """Fit a Lomax tail to the sorted data if `shifted`, or else a Pareto tail.

    The result is None if no power tail fits, or if a Lomax tail has so small a shift that it is a
    Pareto tail. The number of points grows by √2 at a time, up to a quarter of the data, until the
    test rejects three in succession.
    """
    critical_value = LOMAX_CRITICAL_VALUE if shifted else PARETO_CRITICAL_VALUE
    accepted = []
    rejections = 0
    count = float(FEWEST_POINTS)
    while count <= max(len(ordered) / 4, FEWEST_POINTS) and rejections < 3:
        found, statistic = _fit_largest(ordered, int(count), shifted)
        if statistic < critical_value:
            accepted.append(found)
            rejections = 0
        else:
            rejections += 1
        count *= 2**0.5
    if not accepted:
        return None
    chosen = accepted[max(len(accepted) - 3, 0)]  # Two steps back there are half as many points.
    if chosen.shape > LARGEST_INDEX or (shifted and chosen.shift < 0.01 * chosen.threshold):
        return None
    return chosen


def _fit_largest(ordered: Array, count: int, shifted: bool) -> tuple[TailEstimate, float]:
    """Fit the `count` largest values by maximum likelihood, and give the test's statistic too.

    If the tail has the assumed form, log((X + shift) / (threshold + shift)) is exponential with
    the tail index as its rate. The Anderson-Darling statistic tests that. It is infinite if most
    of the values are tied with the threshold.
    """
    threshold = float(ordered[-count - 1])
    top = ordered[np.searchsorted(ordered, threshold, "right") :]
    if len(top) < count / 2:
        return TailEstimate(threshold, share=0, shape=math.inf, shape_error=0, shift=0), math.inf

    def log_excesses(shift: float) -> Array:
        return np.log1p((top - threshold) / (threshold + shift))

    def cost(log_ratio: float) -> float:
        """Return minus the mean log-likelihood at the best index, up to a constant."""
        mean = float(log_excesses(threshold * math.expm1(log_ratio)).mean())
        return math.log(mean) + mean + log_ratio

    # The shift is sought through the logarithm of (threshold + shift) / threshold.
    log_ratio = minimize_scalar(cost, bounds=(0, 8)).x if shifted else 0.0  # type: ignore
    shift = threshold * math.expm1(log_ratio)
    scaled = log_excesses(shift)
    index = 1 / float(scaled.mean())
    scaled *= index
    n = len(top)
    terms = (2 * np.arange(n) + 1) * (np.log(-np.expm1(-scaled)) - scaled[::-1])
    deviation = index * (1 + index) if shifted else index
    estimate = TailEstimate(
        threshold=threshold,
        share=n / len(ordered),
        shape=index,
        shape_error=deviation / math.sqrt(n),
        shift=shift,
    )
    return estimate, float(-n - terms.mean())
