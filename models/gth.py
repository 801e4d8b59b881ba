"""Grassmann, Taksar and Heyman's elimination for Markov chains, which never subtracts.

Only the entries off the diagonal are read, so a matrix of probabilities and a generator are treated
alike. Every entry of a result keeps its relative accuracy, however weakly the states are coupled.
The source is their "Regenerative analysis and steady state distributions for Markov chains".
"""

import numpy as np

from .arguments import Array
from .jit import kernel

_SMALLEST_HALF = 24  # A chain with smaller halves is eliminated one state at a time.


@kernel(reorder=True)
def _eliminate(moves: Array, exits: Array) -> Array:
    """Censor the states one by one, from the last down, overwriting both arguments.

    It returns the pivots: each state's rate of exiting or moving to a lower state, at the time when
    it is censored.
    """
    pivots = np.empty(len(moves))
    for k in range(len(moves) - 1, -1, -1):
        pivots[k] = exits[k] + moves[k, :k].sum()
        for i in range(k):
            if moves[i, k]:
                share = moves[i, k] = moves[i, k] / pivots[k]
                exits[i] += share * exits[k]
                for j in range(k):
                    moves[i, j] += share * moves[k, j]
    return pivots


@kernel(reorder=True)
def stationary(matrix: Array) -> Array:
    """The stationary distribution of a chain in which every state leads to state 0."""
    moves = matrix.copy()
    weights = np.ones(len(matrix))
    _eliminate(moves, np.zeros(len(moves)))
    for k in range(1, len(moves)):
        weights[k] = (weights[:k] * moves[:k, k]).sum()
        if weights[k] > 1e100:
            weights[: k + 1] /= weights[k]
    return weights / weights.sum()


def occupation(matrix: Array, exits: Array) -> Array:
    """The expected time in state j from a start in state i, until the chain exits.

    `exits` holds each state's rate of exiting. A large chain is censored half at a time, so that
    products of matrices do the work.
    """
    half = len(matrix) // 2
    if half < _SMALLEST_HALF:
        return _occupation(matrix, exits)
    # The first half of the states is "home", and the second is "away".
    out, back = matrix[:half, half:], matrix[half:, :half]
    away = occupation(matrix[half:, half:].copy(), exits[half:] + back.sum(axis=1))
    trips = out @ away
    result = np.empty(matrix.shape)
    home = occupation(matrix[:half, :half] + trips @ back, exits[:half] + trips @ exits[half:])
    result[:half, :half], result[:half, half:] = home, home @ trips
    result[half:] = away @ back @ result[:half]
    result[half:, half:] += away
    return result


@kernel(reorder=True)
def _occupation(matrix: Array, exits: Array) -> Array:
    """`occupation` for a small chain, by elimination and then substitution."""
    size = len(matrix)
    moves = matrix.copy()
    pivots = _eliminate(moves, exits.copy())
    result = np.eye(size)
    for k in range(size - 1, -1, -1):
        for i in range(k):
            share = moves[i, k]
            for j in range(k, size):
                result[i, j] += share * result[k, j]
    for k in range(size):
        for i in range(k):
            share = moves[k, i]
            for j in range(size):
                result[k, j] += share * result[i, j]
        result[k] /= pivots[k]
    return result


def is_transient(matrix: Array, exits: Array) -> bool:
    """Whether the expected total time until exiting is finite, where `exits` may be negative.

    A negative rate of exiting acts as a rate at which the chain splits into two copies.
    """
    return bool(np.all(_eliminate(matrix.copy(), exits.copy()) > 0))


def stationary_from(matrix: Array, state: int) -> Array:
    """The stationary distribution of a chain in which every state leads to `state`."""
    order = np.roll(np.arange(len(matrix)), -state)
    return np.roll(stationary(matrix[np.ix_(order, order)]), state)
