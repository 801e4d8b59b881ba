"""Sparse elimination of a Markov chain's states, which never subtracts.

Each pivot is the sum of a state's rates to the states that remain and to the exit, as in Grassmann,
Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov chains". So
every result keeps its relative accuracy, however stiff the rates are.

The states of a block are eliminated together in a dense matrix, its front, which also holds the
block's border. What that leaves for the border is added to the front of the parent block. This is
the method of Duff and Reid, "The multifrontal solution of indefinite sparse symmetric linear
equations".
"""

from typing import Any

import numpy as np

from ...models.arguments import Array, Whole
from ...models.jit import kernel
from ...models.piecewise import EPS, TINY
from ..budget import charge
from ..numerics.bounded import Bounded
from .dissection import Dissection, dissect

MOST_NUMBERS = 220_000_000  # in the factors and the fronts together, which take 8 bytes each
PANEL = 48  # So many pivots update the rest of a front by one product of matrices.
STRIP = 64  # the rows in one such product


class Pattern:
    """Where a chain's factors have entries, and what it costs to make and use them.

    Attributes
    ----------
    numbers
        The doubles that elimination keeps in memory.
    factor_seconds, solve_seconds
        The work of one elimination, and of one solution with its factors.
    """

    def __init__(self, rates: Any, blocks: Dissection) -> None:
        self.blocks = blocks
        ordered = rates[blocks.order][:, blocks.order]
        self.by_row, self.by_column = _compressed(ordered.tocsr()), _compressed(ordered.tocsc())
        pivots, border = np.diff(blocks.starts), np.diff(blocks.border_starts)
        self.factor_starts = np.append(0, np.cumsum(pivots * (pivots + 2 * border)))
        self.largest_front = int(np.max(pivots + border))
        self.stack_size = _stack_size(blocks.children, border)
        stored = int(self.factor_starts[-1])
        self.numbers = stored + self.stack_size + self.largest_front**2
        products = np.sum((pivots + border) ** 3.0 - border**3.0) / 3
        self.factor_seconds = float(1e-4 + 1e-10 * products + 1.5e-8 * stored)
        self.solve_seconds = 1e-5 + 1e-9 * stored + 2e-8 * len(blocks.order)


def pattern_of(rates: Any) -> Pattern | None:
    """Plan the elimination of a chain, or return None if that would need too much memory."""
    blocks = dissect(rates)
    pattern = None if blocks is None else Pattern(rates, blocks)
    return pattern if pattern and pattern.numbers <= MOST_NUMBERS else None


class Elimination:
    """The factors of a chain that leaves its states for good at the rates `exits`."""

    def __init__(self, pattern: Pattern, exits: Array) -> None:
        charge(pattern.factor_seconds)
        self.pattern, blocks = pattern, pattern.blocks
        self._factors = np.empty(pattern.factor_starts[-1])
        front = np.empty(pattern.largest_front * (pattern.largest_front + 1))
        _factorise(
            blocks,
            pattern.by_row,
            pattern.by_column,
            exits[blocks.order],
            front,
            np.empty(pattern.stack_size),
            self._factors,
        )

    def solve(self, start: Array) -> Array:
        """The mean time in each state until the exit, from a start that has these weights."""
        charge(self.pattern.solve_seconds)
        blocks = self.pattern.blocks
        ordered = start[blocks.order]
        _substitute(blocks, self.pattern.factor_starts, self._factors, ordered)
        times = np.empty(len(start))
        times[blocks.order] = ordered
        return times

    def times(self, start: Bounded) -> Bounded:
        """`solve` with its error, for weights that are not negative.

        A time is a ratio of two sums of products, each with one rate from every state. So relative
        errors in the rates move it by at most twice their size for each state.
        """
        inherited = self.solve(start.error) if start.error.any() else 0
        return Bounded(self.solve(start.value), inherited + TINY, 2 * EPS * (len(start) + 8))


def _compressed(matrix: Any) -> tuple[Whole, Whole, Array]:
    return matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data


@kernel()
def _stack_size(children: Whole, border: Whole) -> int:
    """The most numbers that blocks have left for their parents at any one time."""
    heights = np.zeros(len(children) + 1, np.int64)
    count = most = 0
    for block in range(len(children)):
        count += 1 - children[block]
        heights[count] = heights[count - 1] + border[block] * (border[block] + 1)
        most = max(most, int(heights[count]))
    return most


@kernel()
def _factorise(
    blocks: Dissection,
    by_row: tuple[Whole, Whole, Array],
    by_column: tuple[Whole, Whole, Array],
    exits: Array,
    room: Array,
    stack: Array,
    factors: Array,
) -> None:
    """Eliminate block after block. A front has one more column than rows, for the exits.

    For each block, `factors` gets the front's rows of pivots, and then the border's multipliers.
    """
    local = np.empty(len(exits), np.int64)  # the row of each state in the current front
    waiting = np.empty(len(blocks.children), np.int64)  # the blocks on the stack
    count = height = stored = 0
    for block in range(len(blocks.children)):
        first, end = blocks.starts[block], blocks.starts[block + 1]
        border = blocks.borders[blocks.border_starts[block] : blocks.border_starts[block + 1]]
        pivots = end - first
        size = pivots + len(border)
        for entry in range(size * (size + 1)):
            room[entry] = 0.0
        front = room[: size * (size + 1)].reshape(size, size + 1)
        for row in range(size):
            local[first + row if row < pivots else border[row - pivots]] = row

        # Each rate enters the front of the earlier of its two states.
        for state in range(first, end):
            front[state - first, size] = exits[state]
            for entry in range(by_row[0][state], by_row[0][state + 1]):
                if by_row[1][entry] >= first:
                    front[state - first, local[by_row[1][entry]]] += by_row[2][entry]
            for entry in range(by_column[0][state], by_column[0][state + 1]):
                if by_column[1][entry] >= end:
                    front[local[by_column[1][entry]], state - first] += by_column[2][entry]
        for _ in range(blocks.children[block]):
            count -= 1
            child = waiting[count]
            left = blocks.borders[blocks.border_starts[child] : blocks.border_starts[child + 1]]
            height -= len(left) * (len(left) + 1)
            _add_child(front, stack[height:], left, local)

        _eliminate(front, pivots)
        for row in range(size):
            kept = size if row < pivots else pivots
            _copy(factors[stored:], front[row], kept)
            stored += kept
            if row >= pivots:
                _copy(stack[height:], front[row, pivots:], len(border) + 1)
                height += len(border) + 1
        waiting[count] = block
        count += 1


@kernel(inline=True, borrows=True)
def _copy(target: Array, source: Array, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@kernel()
def _add_child(front: Array, left: Array, states: Whole, local: Whole) -> None:
    """Add to the front what a child has `left` for these states: rates among them, and exits."""
    count = len(states)
    places = np.empty(count + 1, np.uint64)
    for place in range(count):
        places[place] = local[states[place]]
    places[count] = len(front)
    for row in range(count):
        target, source = front[places[row]], left[row * (count + 1) :]
        for column in range(count + 1):
            target[places[column]] += source[column]


@kernel(reorder=True, inline=True, borrows=True)
def _add_multiple(target: Array, factor: Any, source: Array) -> None:
    for place in range(len(target)):
        target[place] += factor * source[place]


@kernel(reorder=True, inline=True, borrows=True)
def _sum_of(values: Array) -> float:
    total = 0.0
    for place in range(len(values)):
        total += values[place]
    return total


@kernel(reorder=True)
def _eliminate(front: Array, pivots: int) -> None:
    """Eliminate the first states of a front, and put their pivots on its diagonal.

    What was on the diagonal is a return to the same state, which changes nothing and is ignored.
    """
    size = len(front)
    for first in range(0, pivots, PANEL):
        end = min(first + PANEL, pivots)
        # In a small front, a call to BLAS costs more than it saves.
        by_product = (end - first) * (size - end) > 200
        for row in range(first, size):
            own = front[row]
            stop = end if by_product and row >= end else size + 1
            for pivot in range(first, min(row, end)):
                if own[pivot] != 0:
                    own[pivot] /= front[pivot, pivot]
                    _add_multiple(own[pivot + 1 : stop], own[pivot], front[pivot, pivot + 1 : stop])
            if row < end:
                own[row] = _sum_of(own[row + 1 :])
        if by_product:
            _update(front, first, end)


@kernel(reorder=True)
def _update(front: Array, first: int, end: int) -> None:
    """Add to the rows and columns from `end` on the paths through the pivots from `first` on."""
    width = front.shape[1] - end
    onward = np.empty((end - first, width))
    multipliers, paths = np.zeros((STRIP, end - first)), np.empty((STRIP, width))
    for pivot in range(first, end):
        _copy(onward[pivot - first], front[pivot, end:], width)
    for top in range(end, len(front), STRIP):
        count = min(STRIP, len(front) - top)
        for row in range(count):
            _copy(multipliers[row], front[top + row, first:], end - first)
        np.dot(multipliers[:count], onward, paths[:count])
        for row in range(count):
            _add_multiple(front[top + row, end:], 1.0, paths[row])


@kernel(reorder=True)
def _substitute(blocks: Dissection, factor_starts: Whole, factors: Array, weights: Array) -> None:
    """Turn the weights of a start into the mean times in the states, in place."""
    count = len(blocks.children)
    onward = np.empty(len(weights))
    for block in range(count):
        first, end = blocks.starts[block], blocks.starts[block + 1]
        border = blocks.borders[blocks.border_starts[block] : blocks.border_starts[block + 1]]
        pivots = end - first
        size = pivots + len(border)
        for place in range(size):
            onward[place] = weights[first + place] if place < pivots else 0.0
        for pivot in range(pivots):
            row = factors[factor_starts[block] + pivot * size :]
            time = weights[first + pivot] = onward[pivot] / row[pivot]
            _add_multiple(onward[pivot + 1 : size], time, row[pivot + 1 :])
        for place in range(len(border)):
            weights[border[place]] += onward[pivots + place]

    for block in range(count - 1, -1, -1):
        first, end = blocks.starts[block], blocks.starts[block + 1]
        border = blocks.borders[blocks.border_starts[block] : blocks.border_starts[block + 1]]
        pivots = end - first
        size = pivots + len(border)
        for place in range(len(border)):
            row = factors[factor_starts[block] + pivots * (size + place) :]
            _add_multiple(weights[first:end], weights[border[place]], row)
        for pivot in range(pivots - 1, 0, -1):
            row = factors[factor_starts[block] + pivot * size :]
            _add_multiple(weights[first : first + pivot], weights[first + pivot], row)
