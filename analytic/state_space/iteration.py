"""The mean times in the states of a chain that is too densely linked to eliminate.

The times x solve x·A = b, where A is minus the generator among the states. They are found by van
der Vorst's BiCGSTAB, preconditioned by an incomplete factorisation. The inverse of A has no
negative entry, so any y for which y·A is at least the size of the residual bounds the error in
every state. A second, rough solution finds such a y, and the bound holds however the iteration
behaved.
"""

from typing import Any

import numpy as np
from scipy.sparse import linalg

from ...models import Unsupported
from ...models.arguments import Array, Whole
from ...models.jit import kernel
from ...models.piecewise import EPS
from ..budget import charge
from ..numerics.bounded import Bounded

MOST_ITERATIONS = 3000  # in one round
MOST_ROUNDS = 4  # Each round starts again from the true residual.


class Iteration:
    """A chain with these `rates` among its states, which it leaves at the rates `exits`.

    If a `home` is given, it also leaves whenever it would move to that state.
    """

    def __init__(self, rates: Any, exits: Array, home: int | None = None) -> None:
        charge(1e-3 + 4e-8 * rates.nnz)
        # The unknowns are the numbers of visits, whose equations are free of the rates' scales.
        self._leaving = rates.sum(axis=1) + exits
        self._arrivals = arrivals = rates.T.tocsr()
        arrivals.sort_indices()
        arrivals.data /= self._leaving[arrivals.indices]
        if home is not None:
            arrivals.data[arrivals.indptr[home] : arrivals.indptr[home + 1]] = 0
        parts = arrivals.indptr.astype(np.int64), arrivals.indices.astype(np.uint32), arrivals.data
        self._factors = *parts, *_incomplete_factors(*parts)
        self._seconds = 2e-4 + 4.5e-9 * rates.nnz + 2e-8 * len(exits)

    def rough_times(self, start: Array) -> Array:
        """The mean time in each state from a start with these weights, to about three digits."""
        return self._visits(start, 1e-3 * float(np.linalg.norm(start))) / self._leaving

    def times(self, start: Bounded) -> Bounded:
        """The mean time in each state until the exit, from a start that has these weights."""
        visits = np.maximum(self._visits(start.value, 0), 0)
        arrivals = self._arrivals @ visits
        rounding = 4 * EPS * (visits + arrivals)
        residual = np.abs(start.value + arrivals - visits) + rounding + start.error
        # The rough solution need only be right to within the mean residual in each state.
        wanted = residual + residual.mean()
        bound = self._visits(wanted, residual.mean() / 2)
        covered = np.min(self._apply(bound) / wanted)
        if not covered > 0.01:
            raise Unsupported(
                f"its {len(visits):,} states are too densely linked to eliminate, and iteration "
                "does not converge on them"
            )
        return Bounded(visits / self._leaving, np.abs(bound) / covered / self._leaving, EPS)

    def _apply(self, visits: Array) -> Array:
        return visits - self._arrivals @ visits

    def _precondition(self, residual: Array) -> Array:
        return _sweep(*self._factors, residual)

    def _visits(self, start: Array, tolerance: float) -> Array:
        """Solve for the visits, until the residual's norm is below `tolerance` or rounding."""
        shape = len(start), len(start)
        operator: Any = linalg.LinearOperator
        matrix, inverse = (
            operator(shape, f, dtype=float) for f in (self._apply, self._precondition)
        )
        visits = np.zeros(len(start))
        for _ in range(MOST_ROUNDS):
            residual = start - self._apply(visits)
            size = float(np.linalg.norm(residual))
            goal = max(tolerance, 8 * EPS * float(np.linalg.norm(visits)))
            if not size > goal:
                break
            change, _ = linalg.bicgstab(
                matrix,
                residual / size,
                rtol=max(goal / size / 2, 1e-10),
                maxiter=MOST_ITERATIONS,
                M=inverse,
                callback=lambda _: charge(self._seconds),
            )
            visits += size * np.nan_to_num(change)
        return visits


@kernel()
def _incomplete_factors(row_starts: Whole, sources: Whole, jumps: Array) -> tuple[Whole, Array]:
    """Where each row's later states begin, and one over the pivots of the factorisation.

    It changes the diagonal alone, by the probability of a jump to an earlier state and straight
    back. The rows are taken in order, so each earlier row is read from left to right just once.
    """
    size = len(row_starts) - 1
    splits, unread, inverses = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    for state in range(size):
        pivot, entry = 1.0, row_starts[state]
        while entry < row_starts[state + 1] and sources[entry] < state:
            earlier = sources[entry]
            while unread[earlier] < row_starts[earlier + 1] and sources[unread[earlier]] <= state:
                if sources[unread[earlier]] == state:
                    pivot -= jumps[entry] * jumps[unread[earlier]] * inverses[earlier]
                unread[earlier] += 1
            entry += 1
        splits[state] = unread[state] = entry
        inverses[state] = 1 / max(pivot, 1e-6)
    return splits, inverses


@kernel(fused=True)
def _sweep(
    row_starts: Whole,
    sources: Whole,
    jumps: Array,
    splits: Whole,
    inverse_pivots: Array,
    residual: Array,
) -> Array:
    """Solve with the incomplete factors. In each row, the later states begin at its split."""
    result = np.empty(len(residual))
    for state in range(len(result)):
        total = residual[state]
        for entry in range(np.uint64(row_starts[state]), np.uint64(splits[state])):
            total += jumps[entry] * result[sources[entry]]
        result[state] = total * inverse_pivots[state]
    for state in range(len(result) - 1, -1, -1):
        total = 0.0
        for entry in range(np.uint64(splits[state]), np.uint64(row_starts[state + 1])):
            total += jumps[entry] * result[sources[entry]]
        result[state] += total * inverse_pivots[state]
    return result
