"""Linear systems whose rows nearly sum to 0, as those of a generator less a small shift do.

The diagonal of such a matrix cannot hold the small sum beside fast rates. So the matrix is given by
its other entries and its row sums, and is eliminated in that form, as by Grassmann, Taksar and
Heyman. Its entries are complex, so the pivots are chosen and the residual is measured.
"""

import numpy as np

from ...models.arguments import Array, Complex, Whole
from ...models.jit import kernel
from ...models.piecewise import EPS
from ..budget import charge
from .bounded import Bounded


def divide(left: Bounded, moves: Bounded, sums: Bounded, right: Array) -> Bounded:
    """Return left[n]·M^{-1}·right for each n.

    M has the entries moves[n] off its diagonal, and the row sums sums[n]. The diagonals of `moves`
    are not read.
    """
    count, size = sums.value.shape
    charge(count * (1e-6 + size**2 * (1e-9 * size + 2e-8 * (1 + right.shape[1]))))
    rights = np.array(right.T, complex, order="C")
    return Bounded(*_divide_each(*_rounded(left), *_rounded(moves), *_rounded(sums), rights))


def _rounded(numbers: Bounded) -> tuple[Complex, Array]:
    """Return the values, and their errors together with the rounding of the elimination."""
    errors = numbers.error + 2 * EPS * np.abs(numbers.value)
    return np.ascontiguousarray(numbers.value, complex), np.ascontiguousarray(errors)


@kernel(reorder=True)
def _divide_each(
    lefts: Complex,
    left_errors: Array,
    moves: Complex,
    move_errors: Array,
    sums: Complex,
    sum_errors: Array,
    rights: Complex,
) -> tuple[Complex, Array]:
    """Return the values and errors of `divide`, after one step of iterative refinement."""
    count, size = sums.shape
    values, errors = np.zeros((count, len(rights)), np.complex128), np.zeros((count, len(rights)))
    for n in range(count):
        factors, order = _eliminate(moves[n], sums[n])
        row = _solve(factors.T, order, lefts[n])
        for c, right in enumerate(rights):
            column, residual = _solve(factors, order, right), right.copy()
            for i in range(size):
                residual[i] -= sums[n, i] * column[i]
                # To first order, an error in M counts times the row and times the column.
                spread = sum_errors[n, i] * abs(column[i])
                for j in range(size):
                    difference = column[j] - column[i]
                    residual[i] -= moves[n, i, j] * difference
                    spread += move_errors[n, i, j] * _magnitude(difference)
                errors[n, c] += abs(row[i]) * spread + left_errors[n, i] * abs(column[i])
            correction = _solve(factors, order, residual)
            for i in range(size):
                values[n, c] += lefts[n, i] * (column[i] + correction[i])
                errors[n, c] += abs(lefts[n, i] * correction[i])
    return values, errors


@kernel(inline=True)
def _magnitude(z: complex) -> float:
    """Return |Re z| + |Im z|, which is at least |z| and is quicker to find."""
    return abs(z.real) + abs(z.imag)


@kernel(reorder=True)
def _eliminate(moves: Complex, row_sums: Complex) -> tuple[Complex, Whole]:
    """Factorise the matrix as U·P^{-1}·L, and return the factors with the order of its states.

    U and L are the triangles of the first result, and both include its diagonal P. Each pivot is
    the state whose diagonal dominates its row the most.
    """
    factors, sums, order = moves.copy(), row_sums.copy(), np.arange(len(moves))
    for k in range(len(moves) - 1, -1, -1):
        best, dominance = k, -1.0
        for i in range(k + 1):
            factors[i, i] = 0
            diagonal, others = sums[i], _magnitude(sums[i])
            for j in range(k + 1):
                diagonal -= factors[i, j]
                others += _magnitude(factors[i, j])
            factors[i, i] = diagonal
            if _magnitude(diagonal) > dominance * others:
                best, dominance = i, _magnitude(diagonal) / others
        order[best], order[k], sums[best], sums[k] = order[k], order[best], sums[k], sums[best]
        for j in range(len(moves)):
            factors[best, j], factors[k, j] = factors[k, j], factors[best, j]
        for i in range(len(moves)):
            factors[i, best], factors[i, k] = factors[i, k], factors[i, best]
        inverse = _reciprocal(factors[k, k])
        for i in range(k):
            share = factors[i, k] * inverse
            sums[i] -= share * sums[k]
            for j in range(k):
                factors[i, j] -= share * factors[k, j]
    return factors, order


@kernel(inline=True)
def _reciprocal(z: complex) -> complex:
    """Return 1/z, or NaN at 0, where compiled division would raise an error."""
    return 1 / z if z else complex(np.nan, np.nan)


@kernel(reorder=True)
def _solve(factors: Complex, order: Whole, right: Complex) -> Complex:
    """Return M^{-1}·right from the factors of M, or right·M^{-1} if they are transposed."""
    column, result = np.empty_like(right), np.empty_like(right)
    for k, state in enumerate(order):
        column[k] = right[state]
    for k in range(len(order) - 1, -1, -1):
        share = column[k] * _reciprocal(factors[k, k])
        for i in range(k):
            column[i] -= factors[i, k] * share
    for k, state in enumerate(order):
        for j in range(k):
            column[k] -= factors[k, j] * column[j]
        result[state] = column[k] = column[k] * _reciprocal(factors[k, k])
    return result
