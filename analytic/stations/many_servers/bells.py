"""Sums over the distributions on 0, ..., m whose successive ratios are rates[l]·h/(l + 1).

With equal rates such a distribution is Poisson, and with rates that fall in equal steps it is
binomial. Either is cut off at m = len(rates). The rates must never rise.
"""

import numpy as np

from ....models.arguments import Array
from ....models.jit import kernel
from ...budget import charge


def mean_rates(rates: Array, h: Array) -> Array:
    """Return the mean of rates[l] for each h, where the rate at l = m counts as 0."""
    charge(4e-9 * float(np.sum(30 + 20 * _spreads(rates, h))))
    return _mean_rates(rates, h.ravel()).reshape(h.shape)


def mixtures(rates: Array, h: Array, weights: Array) -> Array:
    """Return Σ_i weights[j, i]·P(l | h[i]), with a row for each j and a column for each l."""
    matters = weights.max(axis=0) > 1e-300
    h, weights = h[matters], np.ascontiguousarray(weights[:, matters])
    steps = np.minimum(300 + 75 * _spreads(rates, h), len(rates) + 10)
    charge(6e-9 * float(steps.sum()) + 2e-8 * len(rates))
    return _mixtures(rates, h, weights)


def _spreads(rates: Array, h: Array) -> Array:
    """Return a bound on the standard deviation at each h."""
    return np.sqrt(np.minimum(rates[:1].sum() * h, len(rates)))


@kernel()
def _fill(shape: Array, rates: Array, h: float, least: float) -> tuple[int, int, float]:
    """Write weights into `shape`, from 1 at the mode down to `least` on each side.

    Return the first and the last place written, and the sum of the weights.
    """
    low, high = 0, len(rates)
    while low < high:
        middle = (low + high) // 2
        if rates[middle] * h > middle + 1:
            low = middle + 1
        else:
            high = middle
    shape[low] = total = 1.0
    while low > 0 and shape[low] > least:
        shape[low - 1] = shape[low] * (low / (rates[low - 1] * h))
        low -= 1
        total += shape[low]
    while high < len(rates) and shape[high] > least:
        shape[high + 1] = shape[high] * (rates[high] * h / (high + 1))
        high += 1
        total += shape[high]
    return low, high, total


@kernel()
def _mean_rates(rates: Array, h: Array) -> Array:
    means, shape = np.zeros(len(h)), np.empty(len(rates) + 1)
    for i in range(len(h)):
        low, high, total = _fill(shape, rates, h[i], 1e-19)
        for count in range(low, min(high + 1, len(rates))):
            means[i] += shape[count] * rates[count]
        means[i] /= total
    return means


@kernel()
def _mixtures(rates: Array, h: Array, weights: Array) -> Array:
    sums, shape = np.zeros((len(weights), len(rates) + 1)), np.empty(len(rates) + 1)
    for i in range(len(h)):
        low, high, total = _fill(shape, rates, h[i], 1e-300)
        for row in range(len(weights)):
            weight = weights[row, i] / total
            # Products that would underflow are slow, and add nothing.
            least = 1e-305 / max(weight, 1e-305)
            for count in range(low, high + 1):
                if shape[count] > least:
                    sums[row, count] += weight * shape[count]
    return sums
