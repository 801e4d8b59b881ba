"""Grassmann, Taksar and Heyman's elimination, which never subtracts.

Only the entries off the diagonal are read, so a matrix of probabilities and a generator are alike.
Every entry of a result keeps its relative accuracy, however weakly the states are coupled.
"""

import numpy as np

from .arguments import Array
from .jit import kernel


@kernel(reorder=True)
def _eliminate(moves: Array, exits: Array) -> Array:
    """Censor the states from the last down, in place. Returns each one's rate of leaving."""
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
    """Of a chain in which every state leads to state 0."""
    moves, weights = matrix.copy(), np.ones(len(matrix))
    _eliminate(moves, np.zeros(len(moves)))
    for k in range(1, len(moves)):
        weights[k] = (weights[:k] * moves[:k, k]).sum()
        if weights[k] > 1e100:
            weights[: k + 1] /= weights[k]
    return weights / weights.sum()


def occupation(matrix: Array, exits: Array) -> Array:
    """The expected time in each state from each, before leaving at the rates `exits`.

    A large chain is censored half at a time, so that products of matrices do the work.
    """
    if (half := len(matrix) // 2) < 24:
        return _occupation(matrix, exits)
    out, back = matrix[:half, half:], matrix[half:, :half]
    away = occupation(matrix[half:, half:].copy(), exits[half:] + back.sum(axis=1))
    trips, result = out @ away, np.empty(matrix.shape)
    home = occupation(matrix[:half, :half] + trips @ back, exits[:half] + trips @ exits[half:])
    result[:half, :half], result[:half, half:] = home, home @ trips
    result[half:] = away @ back @ result[:half]
    result[half:, half:] += away
    return result


@kernel(reorder=True)
def _occupation(matrix: Array, exits: Array) -> Array:
    size, moves = len(matrix), matrix.copy()
    pivots, result = _eliminate(moves, exits.copy()), np.eye(size)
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
    """Whether the time until leaving has a finite mean, where some `exits` may be negative.

    A negative rate of leaving is one of multiplying.
    """
    return bool(np.all(_eliminate(matrix.copy(), exits.copy()) > 0))


def stationary_from(matrix: Array, state: int) -> Array:
    """Of a chain in which every state leads to this one."""
    order = np.roll(np.arange(len(matrix)), -state)
    return np.roll(stationary(matrix[np.ix_(order, order)]), state)
