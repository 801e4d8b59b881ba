"""The mean times in the states of a chain that is too densely linked to eliminate.

The times x solve x·A = b, where A is minus the generator among the states. They are found by van
der Vorst's BiCGSTAB, preconditioned by an incomplete factorisation. The inverse of A has no
negative entry, so any y for which y·A is at least the size of the residual bounds the error in
every state. A second, rough solution finds such a y, and the bound holds however the iteration
behaved.
"""

from typing import Any

import numpy as np
from scipy import sparse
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
    """A chain with these `rates` among its states, which it leaves for good at the rates `exits`."""

    def __init__(self, rates: Any, exits: Array) -> None:
        charge(1e-3 + 6e-8 * rates.nnz)
        # The unknowns are the numbers of visits, whose equations do not depend on the rates' scales.
        self._leaving = rates.sum(axis=1) + exits
        jumps = sparse.diags_array(1 / self._leaving) @ rates
        self._arrivals: Any = jumps.T.tocsr()
        self._arrivals.sort_indices()
        matrix = self._arrivals
        self._parts = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data
        self._splits = self._parts[0][:-1] + np.diff(sparse.tril(matrix, format="csr").indptr)
        returns = sparse.tril(matrix.multiply(jumps), format="csr")
        self._inverse_pivots = _inverse_pivots(returns.indptr, returns.indices, returns.data)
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
        return _sweep(*self._parts, self._splits, self._inverse_pivots, residual)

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
def _inverse_pivots(row_starts: Whole, earlier: Whole, returns: Array) -> Array:
    """One over the pivots of a factorisation that changes the diagonal alone.

    `returns` holds the probability of a jump to each earlier state and straight back.
    """
    inverses = np.ones(len(row_starts) - 1)
    for state in range(len(inverses)):
        pivot = 1.0
        for entry in range(row_starts[state], row_starts[state + 1]):
            pivot -= returns[entry] * inverses[earlier[entry]]
        inverses[state] = 1 / max(pivot, 1e-6)
    return inverses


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
