"""The family of MAPs that is fitted to arrivals, and the statistics of its members.

Each gap (interarrival time) is drawn from one of a few branches, which are Erlang distributions.
The branch of each successive gap follows a Markov chain, and that makes the gaps correlated. With
two exponential branches, the family can match any two-phase MAP whose gaps are positively
correlated.

Time is measured in mean gaps. The first axis of a model's arrays runs over several parameter
vectors, so that one call gives all the finite differences of a Jacobian.
"""

from typing import NamedTuple

import numpy as np

from ..models.arguments import Array, Whole

# The autocorrelations at lags 1 to this are matched one by one. Later ones count only in sums.
SINGLE_LAGS = 4


class Switching(NamedTuple):
    """Members of the family, one for each place along the first axis.

    `means` has the mean of each branch. `transitions` is the matrix P with which the branch changes
    from one gap to the next, and `stationary` is the stationary distribution of P.
    """

    means: Array
    transitions: Array
    stationary: Array


def from_parameters(parameters: Array, least_means: Array) -> Switching:
    """Return the models with a mean gap of 1 that the rows of `parameters` stand for.

    Any real numbers give a valid model, in which each branch's mean is above its entry of
    `least_means`. Those entries must be below 1. A row starts with the logarithms of the amounts by
    which the means exceed them, up to a common factor. Then come the logarithms of the odds of each
    switch against staying in the same branch.
    """
    size = len(least_means)
    odds = np.ones((len(parameters), size, size))
    odds[:, ~np.eye(size, dtype=bool)] = np.exp(parameters[:, size:])
    transitions = odds / odds.sum(axis=2, keepdims=True)
    # With E a matrix of ones, π (I - P + E) is a row of ones.
    stationary = np.linalg.inv(np.eye(size) - transitions + 1).sum(axis=1)
    excesses = np.exp(parameters[:, :size])
    factor = (1 - stationary @ least_means) / (stationary * excesses).sum(axis=1)
    return Switching(least_means + factor[:, None] * excesses, transitions, stationary)


def statistics(model: Switching, shapes: Whole, rates: Array, doublings: int) -> Array:
    """Return a row of statistics for each model, in the order of `arrivals.gap_statistics`.

    `shapes` has the number of phases in each branch. The Laplace transform of a gap is taken at
    `rates`, and the longest sum of gaps has 2**doublings terms.
    """
    means, _, stationary = model
    scales = means / shapes

    def transform(rate: float) -> Array:
        return (1 + rate * scales) ** -shapes

    second_moments = means * (means + scales)
    third_moments = second_moments * (means + 2 * scales)
    columns = [
        np.log(np.sum(stationary * each, axis=1))
        for each in (second_moments, third_moments, *map(transform, rates))
    ]
    columns += _correlation_statistics(model, means, second_moments, doublings)
    # The correlation of exp(-gap) follows the bursts of short gaps.
    columns += _correlation_statistics(model, transform(1.0), transform(2.0), doublings)
    return np.array(columns).T


def _correlation_statistics(
    model: Switching, first_moments: Array, second_moments: Array, doublings: int
) -> list[Array]:
    """Return the statistics of the correlation of f(gap), given its two moments in each branch.

    They are the first autocorrelations, and then, for n = 2, 4, ..., 2**doublings, the logarithm
    of the variance of a sum of n terms over what it would be if they were independent.

    With c the branches' first moments less the overall mean, the autocovariance at lag j is
    Σ_i π_i c_i (P^j c)_i.
    """
    _, transitions, stationary = model
    mean = np.sum(stationary * first_moments, axis=1, keepdims=True)
    variance = np.sum(stationary * second_moments, axis=1) - mean[:, 0] ** 2
    centred = first_moments - mean
    row = stationary * centred / variance[:, None]
    column = centred[:, :, None]
    found = []
    for _ in range(SINGLE_LAGS):
        column = transitions @ column
        found.append(np.sum(row * column[:, :, 0], axis=1))
    # With n = 2^k and sums over 0 ≤ j < n, `power` is P^n, `power_sum` is Σ P^j c, and
    # `weighted_sum` is Σ (n - j) P^j c. Each step doubles n.
    power = transitions
    power_sum = weighted_sum = centred[:, :, None]
    for k in range(doublings):
        weighted_sum = weighted_sum + 2**k * power_sum + power @ weighted_sum
        power_sum = power_sum + power @ power_sum
        power = power @ power
        lagged = np.sum(row * (weighted_sum[:, :, 0] / 2 ** (k + 1) - centred), axis=1)
        found.append(np.log(np.maximum(1 + 2 * lagged, 1e-9)))
    return found


def matrices(means: Array, transitions: Array, shapes: Whole) -> tuple[Array, Array]:
    """Return the MAP's matrices D0 and D1 for a single model.

    The phases are numbered branch by branch. An arrival ends the last phase of one branch, and
    starts the first phase of the next.
    """
    rates = np.repeat(shapes / means, shapes)
    ends = np.cumsum(shapes) - 1
    d0 = np.diag(-rates) + np.diag(rates[:-1], 1)
    d0[ends[:-1], ends[:-1] + 1] = 0
    d1 = np.zeros_like(d0)
    d1[np.ix_(ends, ends - shapes + 1)] = rates[ends, None] * transitions
    return d0, d1
