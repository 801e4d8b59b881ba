"""Calculations on an absorbing Markov chain that never subtract.

Small probabilities so keep their relative accuracy, however stiff the rates are.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arguments import Array, Complex
from .base import Phases


def resolve(phases: Phases, s: complex, right: Array) -> NDArray[Any]:
    """(sI - S)^{-1}·right for the sub-generator S, by Grassmann-Taksar-Heyman elimination."""
    kind = np.result_type(s, float)
    moves, leaks, result = phases.moves.astype(kind), phases.exits + s, right.astype(kind)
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


def resolve_many(phases: Phases, s: Complex, right: Complex) -> Complex:
    """`resolve` with a row for each s, which may lie to the left of 0. So may `right` have.

    Unless the phases are in series or in parallel, rounding grows by `conditioning`.
    """
    size, generator = len(phases.exits), phases.generator
    result = np.array(np.broadcast_to(right, (len(s), size)), complex)
    if phases.is_triangular:
        for k in range(size - 1, -1, -1):
            onward = np.flatnonzero(phases.moves[k])
            result[:, k] += result[:, onward] @ phases.moves[k, onward]
            result[:, k] /= s - generator[k, k]
        return result
    for start in range(0, len(s), stride := 1 + 10**6 // size**2):
        rows = slice(start, start + stride)
        matrices = s[rows, None, None] * np.eye(size) - generator
        try:
            result[rows] = np.linalg.solve(matrices, result[rows, :, None])[..., 0]
        except np.linalg.LinAlgError:  # some s is a pole, to the last digit
            poles = np.linalg.slogdet(matrices)[0] == 0
            matrices[poles] = np.eye(size)
            found = np.linalg.solve(matrices, result[rows, :, None])[..., 0]
            result[rows] = np.where(poles[:, None], np.inf, found)
    return result


def conditioning(phases: Phases) -> float:
    """The most changes of phase to expect, shared among the phases."""
    if phases.is_triangular:
        return 1.0
    changes = resolve(phases, 0.0, -np.diag(phases.generator))
    return max(float(changes.max()) / len(changes), 1)


def occupancy(phases: Phases, times: Array) -> Array:
    """The probability of each phase at each time. The last column is that of absorption.

    A time is split into a short remainder, covered by uniformisation, and powers of two, covered
    by repeated squaring. Rows are rescaled to sum to 1, or rounding would double at each squaring.
    """
    size = len(phases.exits)
    rates = np.zeros((size + 1, size + 1))
    rates[:size, :size], rates[:size, size] = phases.moves, phases.exits
    leaving = rates.sum(axis=1)
    step = 2.0 ** math.floor(math.log2(0.5 / leaving.max()))
    jump = rates * step + np.diag(1 - leaving * step)

    def advance(rows: Array, fractions: Array) -> Array:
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
