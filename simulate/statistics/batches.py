"""Cutting a path into batches, at its regeneration points or at fixed lengths."""

import numpy as np
from numpy.typing import NDArray

from ...models.jit import kernel
from .scores import Indices


@kernel()
def cut_batches(
    regenerates: NDArray[np.bool_], anywhere: bool, seen: int, due: int, batch_size: int, size: int
) -> tuple[Indices, int]:
    """Return the bounds of the batches in one block of a path, and when the next is due to end.

    `seen` samples of the chunk came before this block. A batch ends just before the first sample,
    from number `due` on, at which the path `regenerates`; or just before sample `due` itself if it
    may be cut `anywhere`. The last batch takes up the remainder of the chunk's `size`.

    The bounds are indices into the block and start at 0, so the first piece continues the batch
    that was open. The second result is the `due` for the next block, or -1 once the last batch has
    ended.
    """
    bounds = np.zeros(len(regenerates) // batch_size + 4, np.int64)
    count = 1
    i = max(due - seen, 0)
    while i < len(regenerates):
        if not (anywhere or regenerates[i]):
            i += 1
            continue
        bounds[count] = i
        count += 1
        if seen + i >= size:
            return bounds[:count], -1
        due = seen + i + batch_size if seen + i + 2 * batch_size <= size else size
        i = due - seen
    bounds[count] = len(regenerates)
    return bounds[: count + 1], due
