"""Calculations on an absorbing Markov chain, whose sub-generator is called S here.

`resolve` at real s ≥ 0 and `occupancy` add only positive terms. So small probabilities keep their
relative accuracy, however far apart the rates are.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arguments import Array, Complex
from .base import Phases


def resolve(phases: Phases, s: complex, right: Array) -> NDArray[Any]:
    """Solve (sI - S)·x = right, by Grassmann, Taksar and Heyman's elimination.

    `right` is a vector or a matrix. At s = 0, the inverse holds the expected time in each phase.
    """
    kind = np.result_type(s, float)
    moves = phases.moves.astype(kind)
    leaks = phases.exits + s
    result = right.astype(kind)
    size = len(leaks)
    pivots = np.empty(size, kind)
    for k in range(size - 1, -1, -1):
        pivots[k] = leaks[k] + moves[k, :k].sum()
        into = moves[:k, k] / pivots[k]
        if into.any():
            moves[:k, :k] += np.outer(into, moves[k, :k])
            leaks[:k] += into * leaks[k]
            result[:k] += np.multiply.outer(into, result[k])
    for k in range(size):
        result[k] = (result[k] + moves[k, :k] @ result[:k]) / pivots[k]
    return result


def solve_shifted_many(phases: Phases, s: Complex, right: Complex) -> Complex:
    """Solve (sI - S)·x = right for many s, which may have negative real parts.

    The result has a row for each s. `right` is one vector, or also has a row for each s. Unless S
    is triangular, the rounding error grows by the factor `conditioning`.
    """
    size = len(phases.exits)
    generator = phases.generator
    result = np.array(np.broadcast_to(right, (len(s), size)), complex)
    if phases.is_triangular:
        for k in range(size - 1, -1, -1):
            onward = np.flatnonzero(phases.moves[k])
            result[:, k] += result[:, onward] @ phases.moves[k, onward]
            result[:, k] /= s - generator[k, k]
        return result
    stride = 1 + 10**6 // size**2  # About a million matrix entries are held at a time.
    for start in range(0, len(s), stride):
        rows = slice(start, start + stride)
        matrices = s[rows, None, None] * np.eye(size) - generator
        try:
            result[rows] = np.linalg.solve(matrices, result[rows, :, None])[..., 0]
        except np.linalg.LinAlgError:  # Some s is a pole, to the last digit.
            poles = np.linalg.slogdet(matrices)[0] == 0
            matrices[poles] = np.eye(size)
            found = np.linalg.solve(matrices, result[rows, :, None])[..., 0]
            result[rows] = np.where(poles[:, None], np.inf, found)
    return result


def conditioning(phases: Phases) -> float:
    """The factor by which `solve_shifted_many` magnifies rounding errors.

    It is the expected number of visits to phases before absorption, from the worst start, divided
    by the number of phases. It is at least 1.
    """
    if phases.is_triangular:
        return 1.0
    changes = resolve(phases, 0.0, -np.diag(phases.generator))
    return max(float(changes.max()) / len(changes), 1)


def occupancy(phases: Phases, times: Array) -> Array:
    """The probability of each phase (a column) at each time (a row), and last that of absorption.

    A time is split into a short remainder, covered by uniformisation, and powers of two, covered by
    repeated squaring. Rows are rescaled to sum to 1, or rounding would double at each squaring.
    """
    size = len(phases.exits)
    rates = np.zeros((size + 1, size + 1))
    rates[:size, :size], rates[:size, size] = phases.moves, phases.exits
    leaving = rates.sum(axis=1)
    step = 2.0 ** math.floor(math.log2(0.5 / leaving.max()))
    jump = rates * step + np.diag(1 - leaving * step)

    def advance(rows: Array, fractions: Array) -> Array:
        """Move each row of probabilities forward by its fraction of a step, by uniformisation."""
        term, total = rows, rows.copy()
        for n in range(1, size + 20):
            term = term @ jump * (fractions[:, None] / n)
            total += term
            if n % 4 == 0 and (term <= 1e-18 * total).all():
                break
        return total / total.sum(axis=1, keepdims=True)

    counts = np.minimum(times, 1e250 * step) / step
    fractions, counts = np.modf(counts)
    rows = np.vstack([np.tile(np.append(phases.initial, 0.0), (len(times), 1)), np.eye(size + 1)])
    both = advance(rows, np.append(fractions, np.ones(size + 1)))
    result, power = both[: len(times)], both[len(times) :]
    while counts.any():
        if not power[:, :size].any():
            result[counts > 0] = power[-1]
            break
        counts, odd = np.divmod(counts, 2)
        result = np.where(odd[:, None] > 0, result @ power, result)
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    return result
