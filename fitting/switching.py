"""A MAP whose gaps are Erlang, with a branch that follows a Markov chain; and its statistics.

With two exponential branches it can match any two-phase MAP whose gaps are positively correlated.
All functions take a batch of parameter vectors, so a Jacobian is one call. Time is in mean gaps.
"""

from typing import NamedTuple

import numpy as np

from ..models.arguments import Array, Whole

LAGS = 4  # correlations that are matched one by one


class Switching(NamedTuple):
    means: Array
    moves: Array
    law: Array


def unpack(parameters: Array, least_means: Array) -> Switching:
    """The model with mean gap 1 whose branches have means above `least_means`, which are below 1.

    The parameters are the logarithms of the means' excesses, up to a common factor, and then those
    of the odds of each switch against staying.
    """
    size = len(least_means)
    odds = np.ones((len(parameters), size, size))
    odds[:, ~np.eye(size, dtype=bool)] = np.exp(parameters[:, size:])
    moves = odds / odds.sum(axis=2, keepdims=True)
    law = np.linalg.inv(np.eye(size) - moves + 1).sum(axis=1)
    excesses = np.exp(parameters[:, :size])
    factor = (1 - law @ least_means) / (law * excesses).sum(axis=1)
    return Switching(least_means + factor[:, None] * excesses, moves, law)


def statistics(model: Switching, shapes: Whole, rates: Array, doublings: int) -> Array:
    """In the order of `arrivals.observed`. The gaps' transform is taken at `rates`."""
    means, moves, law = model
    scales = means / shapes
    second = means * (means + scales)
    transforms = [(1 + rate * scales) ** -shapes for rate in (*rates, 2.0)]
    columns = [
        np.log(np.sum(law * each, axis=1))
        for each in (second, second * (means + 2 * scales), *transforms[:-1])
    ]
    # For the gap itself, and for exp(-gap), which follows the bursts of short ones.
    for first, square in ((means, second), ((1 + scales) ** -shapes, transforms[-1])):
        mean = np.sum(law * first, axis=1, keepdims=True)
        variance, centred = np.sum(law * square, axis=1) - mean[:, 0] ** 2, first - mean
        row = law * centred / variance[:, None]
        column = centred[:, :, None]
        for _ in range(LAGS):
            column = moves @ column
            columns.append(np.sum(row * column[:, :, 0], axis=1))
        # Over the lags j below n = 2^k: power is P^n, plain Σ P^j·c, weighted Σ (n - j)·P^j·c.
        power, plain, weighted = moves, centred[:, :, None], centred[:, :, None]
        for k in range(doublings):
            weighted = weighted + 2**k * plain + power @ weighted
            plain, power = plain + power @ plain, power @ power
            lagged = np.sum(row * (weighted[:, :, 0] / 2 ** (k + 1) - centred), axis=1)
            columns.append(np.log(np.maximum(1 + 2 * lagged, 1e-9)))
    return np.array(columns).T


def matrices(means: Array, moves: Array, shapes: Whole) -> tuple[Array, Array]:
    """D0 and D1."""
    rates, ends = np.repeat(shapes / means, shapes), np.cumsum(shapes) - 1
    silent = np.diag(-rates) + np.diag(rates[:-1], 1)
    silent[ends[:-1], ends[:-1] + 1] = 0
    arriving = np.zeros_like(silent)
    arriving[np.ix_(ends, ends - shapes + 1)] = rates[ends, None] * moves
    return silent, arriving
