"""Probabilities from the ratios of successive ones, with no overflow and no factorials."""

import numpy as np

from ...models.arguments import Array
from ...models.piecewise import EPS
from .bounded import Bounded


def weights_from_ratios(ratios: Array, precision: float) -> Bounded:
    """Return weights w with w[n+1]/w[n] = ratios[n] and a peak of 1.

    The ratios must never rise, and `precision` is their relative error.
    """
    mode = np.count_nonzero(ratios > 1)
    below = np.cumprod(1 / ratios[:mode][::-1])[::-1]
    weights = np.concatenate([below, [1], np.cumprod(ratios[mode:])])
    return Bounded(weights, relative=np.abs(np.arange(len(weights)) - mode) * (precision + EPS))


def poisson(mean: float, precision: float) -> tuple[Array, Bounded]:
    """Return the counts whose Poisson probability does not underflow, and those probabilities."""
    reach = 39 * np.sqrt(mean)  # A normal density underflows this many deviations out.
    counts = np.arange(max(0, np.floor(mean - reach)), mean + reach + 300)
    weights = weights_from_ratios(mean / counts[1:], precision + EPS)
    return counts, weights / weights.sum()
