"""Cutting a path into rows, at the points where it starts afresh."""

import numpy as np
from numpy.typing import NDArray

from ...models.jit import kernel
from .scores import Indices


@kernel()
def cut_rows(
    alone: NDArray[np.bool_], anywhere: bool, seen: int, due: int, row_size: int, size: int
) -> tuple[Indices, int]:
    """Where rows begin and end in this block, and when the next is due to end; -1 after the last.

    A row ends before the first sample from `due` on that is `alone`, and so may start one.
    """
    bounds, count = np.zeros(len(alone) // row_size + 4, np.int64), 1
    i = max(due - seen, 0)
    while i < len(alone):
        if not (anywhere or alone[i]):
            i += 1
            continue
        bounds[count], count = i, count + 1
        if seen + i >= size:
            return bounds[:count], -1
        due = seen + i + row_size if seen + i + 2 * row_size <= size else size
        i = due - seen
    bounds[count] = len(alone)
    return bounds[: count + 1], due
