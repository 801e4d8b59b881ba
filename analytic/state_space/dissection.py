"""An order in which to eliminate the states of a sparse chain, by nested dissection.

A separator is a set of states without which the rest fall into pieces. If the pieces are eliminated
first, they never become linked to each other, so the matrix stays sparse. Each piece is ordered in
the same way. A separator is one level of a breadth-first search from a far end of the piece, as in
George and Liu, "An automatic nested dissection algorithm for irregular finite element problems".
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...models.arguments import Whole
from ...models.jit import kernel
from ..budget import charge

SMALLEST_PIECE = 12  # A piece with no more states is eliminated as one dense block.
LARGEST_BLOCK = 6000  # A chain with a larger block is left to iteration.
# A state with so many times the usual number of neighbours, such as the target of a reset, would
# join all the levels of a search. Such hubs are eliminated last.
HUB_RATIO = 8


class Dissection(NamedTuple):
    """The states in their `order` of elimination, and the blocks into which that order is cut.

    Block b holds the places from `starts[b]` up to `starts[b + 1]`. It separates `children[b]`
    pieces, whose own blocks all come before it.

    The `borders` from `border_starts[b]` up to `border_starts[b + 1]` are the later places that
    block b is linked to, once all the earlier ones have been eliminated.
    """

    order: Whole
    starts: Whole
    children: Whole
    border_starts: Whole
    borders: Whole


def dissect(rates: Any) -> Dissection | None:
    """Order the states of a chain with these rates, or return None if no order keeps it sparse."""
    size = rates.shape[0]
    charge(5e-4 + 4e-8 * rates.nnz)
    moves = sparse.csr_array((np.ones(rates.nnz, bool), rates.indices, rates.indptr), rates.shape)
    links: Any = (moves + moves.T).tocsr()
    row_starts, neighbours = links.indptr.astype(np.int32), links.indices.astype(np.int32)
    degrees = np.diff(row_starts)
    is_hub = degrees > HUB_RATIO * max(degrees.mean(), 2)
    order = np.argsort(is_hub, kind="stable").astype(np.int32)
    ends, children = np.empty(size + 1, np.int64), np.zeros(size + 1, np.int64)
    count, work = _split(row_starts, neighbours, order, size - int(is_hub.sum()), ends, children)
    charge(4e-9 * work)
    if not count:
        return None
    # The block of hubs was made first, but comes last even if it is empty.
    by_place = np.append(1 + np.argsort(ends[1:count]), 0)
    starts, children = np.append(0, ends[by_place]), children[by_place]

    places = np.empty(size, np.int32)
    places[order] = np.arange(size)
    border_starts = np.zeros(count + 1, np.int64)
    borders = np.empty(16 * size + links.nnz + 10**6, np.int32)
    if not _find_borders(
        row_starts, neighbours, order, places, starts, children, border_starts, borders
    ):
        return None
    return Dissection(order, starts, children, border_starts, borders[: border_starts[-1]].copy())


@kernel()
def _spread(
    row_starts: Whole, neighbours: Whole, seed: int, levels: Whole, queue: Whole, first: int
) -> int:
    """Search from the seed through the states whose level is -1, and give each its distance.

    They are put in the queue from place `first` on, in the order found. The result is their end.
    """
    levels[seed], queue[first] = 0, seed
    head, tail = first, first + 1
    while head < tail:
        state = queue[head]
        head += 1
        for link in range(row_starts[state], row_starts[state + 1]):
            if levels[neighbours[link]] == -1:
                levels[neighbours[link]], queue[tail] = levels[state] + 1, neighbours[link]
                tail += 1
    return tail


@kernel()
def _best_level(levels: Whole, queue: Whole, low: int, high: int) -> tuple[int, int]:
    """The range of the queue that holds the level which is smallest for how evenly it divides.

    If the search has fewer than three levels, that is the whole range.
    """
    best, best_first, best_last = np.inf, low, high
    first = low
    for place in range(low + 1, high):
        if levels[queue[place]] != levels[queue[first]]:
            if first > low:
                score = (place - first) / (float(first - low) * (high - place))
                if score < best:
                    best, best_first, best_last = score, first, place
            first = place
    return best_first, best_last


@kernel()
def _split(
    row_starts: Whole, neighbours: Whole, order: Whole, ordinary: int, ends: Whole, children: Whole
) -> tuple[int, int]:
    """Rearrange the first `ordinary` states of `order`, and note each block's end and children.

    It returns the number of blocks, or 0 if one is too large, and the links that it has followed.
    """
    size = len(order)
    levels, queue = np.zeros(size, np.int32), np.empty(size, np.int32)
    # Each task is a range of `order` that lies below one block, and may hold several pieces.
    tasks = [(0, ordinary, 0)]
    ends[0], count, work = size, 1, 0
    if size - ordinary > LARGEST_BLOCK:
        return 0, 0
    while tasks:
        low, stop, parent = tasks.pop()
        for place in range(low, stop):
            levels[order[place]] = -1
            work += 3 * int(row_starts[order[place] + 1] - row_starts[order[place]])
        piece_ends, high = [low], low
        for place in range(low, stop):
            if levels[order[place]] == -1:
                high = _spread(row_starts, neighbours, order[place], levels, queue, high)
                piece_ends.append(high)
        for piece in range(1, len(piece_ends)):
            low, high = piece_ends[piece - 1], piece_ends[piece]
            first, last = low, high
            if high - low > SMALLEST_PIECE:
                # The state that was found last is at a far end of the piece.
                for place in range(low, high):
                    levels[queue[place]] = -1
                _spread(row_starts, neighbours, queue[high - 1], levels, queue, low)
                first, last = _best_level(levels, queue, low, high)
            rest_end = _move_to_end(
                row_starts, neighbours, levels, queue, order, low, first, last, high
            )
            if high - rest_end > LARGEST_BLOCK:
                return 0, work
            children[parent] += 1
            ends[count] = high
            if rest_end > low:
                tasks.append((low, rest_end, count))
            count += 1
        for place in range(piece_ends[0], stop):
            levels[order[place]] = 0
    return count, work


@kernel()
def _move_to_end(
    row_starts: Whole,
    neighbours: Whole,
    levels: Whole,
    queue: Whole,
    order: Whole,
    low: int,
    first: int,
    last: int,
    high: int,
) -> int:
    """Copy a piece from the queue to `order`, its separator last, and return where that starts.

    The separator is those states from `first` up to `last` that are linked to the next level.
    """
    rest_end, separator_start = low, high
    for place in range(low, high):
        state = queue[place]
        separates = last == high
        if first <= place < last < high:
            for link in range(row_starts[state], row_starts[state + 1]):
                separates |= levels[neighbours[link]] == levels[state] + 1
        if separates:
            separator_start -= 1
            order[separator_start] = state
        else:
            order[rest_end] = state
            rest_end += 1
    return rest_end


@kernel()
def _find_borders(
    row_starts: Whole,
    neighbours: Whole,
    order: Whole,
    places: Whole,
    starts: Whole,
    children: Whole,
    border_starts: Whole,
    borders: Whole,
) -> bool:
    """Fill in each block's border from its own links and its children's, unless room runs out."""
    marks = np.full(len(order), -1, np.int32)
    waiting, height = np.empty(len(children), np.int64), 0  # the blocks whose parent is to come
    used = 0
    for block in range(len(children)):
        end = starts[block + 1]
        if used + 4 * LARGEST_BLOCK > len(borders):
            return False
        most = used + 4 * LARGEST_BLOCK
        for _ in range(children[block]):
            height -= 1
            for entry in range(border_starts[waiting[height]], border_starts[waiting[height] + 1]):
                later = borders[entry]
                if later >= end and marks[later] != block and used < most:
                    marks[later], borders[used] = block, later
                    used += 1
        for place in range(starts[block], end):
            for link in range(row_starts[order[place]], row_starts[order[place] + 1]):
                later = places[neighbours[link]]
                if later >= end and marks[later] != block and used < most:
                    marks[later], borders[used] = block, later
                    used += 1
        if used == most:
            return False
        border_starts[block + 1] = used
        waiting[height] = block
        height += 1
    return True
