"""Markov models with known answers, and a high-precision oracle for small matrices."""

import mpmath
import numpy as np

from queuecheck import MarkovModel, Move

mp = mpmath.mp.clone()
mp.dps = 120


def birth_death(up, down, start=0, capacity=None):
    room = None if capacity is None else f"n < {capacity}"
    moves = [Move("n += 1", rate=up, when=room), Move("n -= 1", rate=down, when="n > 0")]
    return MarkovModel({"n": start}, moves)


def separate_queues(loads, capacity=None):
    """M/M/1 queues that never meet, with the variables a, b, c, ..."""
    moves = []
    for name, load in zip("abcdefghij", loads, strict=False):
        room = None if capacity is None else f"{name} < {capacity}"
        moves += [Move(f"{name} += 1", load, room), Move(f"{name} -= 1", 1, f"{name} > 0")]
    return MarkovModel(dict.fromkeys("abcdefghij"[: len(loads)], 0), moves)


def birth_death_mean(up, down, last):
    """The mean by detailed balance in high precision, for rates given as functions."""
    weights = [mp.mpf(1)]
    for n in range(last):
        weights.append(weights[-1] * up(n) / down(n + 1))
    return float(mp.fdot(weights, range(last + 1)) / mp.fsum(weights))


def random_generator(seed, size, decades):
    """A sparse irreducible generator, whose rates span so many powers of ten."""
    rng = np.random.default_rng(seed)
    is_linked = (rng.random((size, size)) < 0.3) | np.roll(np.eye(size, dtype=bool), 1, axis=1)
    rates = np.where(is_linked, 10 ** rng.uniform(-decades / 2, decades / 2, (size, size)), 0)
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


def precise_generator(generator):
    """The generator in high precision, with the diagonal that its other entries imply."""
    matrix = mp.matrix(np.asarray(generator).tolist())
    for i in range(matrix.rows):
        matrix[i, i] = 0
        matrix[i, i] = -mp.fsum(matrix[i, :])
    return matrix


def precise_stationary(matrix):
    equations = matrix.T
    equations[0, :] = mp.ones(1, matrix.rows)
    return mp.lu_solve(equations, mp.eye(matrix.rows)[:, 0]).T


def floats(values):
    return np.array([float(each) for each in values])
