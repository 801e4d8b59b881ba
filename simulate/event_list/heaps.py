"""Binary heaps from which any entry can be taken, all kept in one array.

An entry is an item with a `key` and a `tie`, and the least pair is on top. `places[item]` is where
the item stands in its heap, or `NOWHERE`. Every operation takes a time that grows with the
logarithm of the heap's size.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.jit import kernel
from ..statistics.scores import Indices

NOWHERE = 2**32 - 1

ENTRY = np.dtype([("key", "f8"), ("tie", "i8"), ("item", "u4")], align=True)
# A heap has `count` entries from the index `first` on.
HEAP = np.dtype([("first", "u4"), ("count", "u4")], align=True)

Table = NDArray[Any]


@kernel(inline=True, borrows=True)
def precedes(key: float, tie: int, other_key: float, other_tie: int) -> bool:
    """Return whether the first pair is the lesser. It has no branch to mispredict."""
    return (key < other_key) | ((key == other_key) & (tie < other_tie))


@kernel(inline=True, borrows=True)
def _write(entry: Any, places: Indices, place: int, key: float, tie: int, item: int) -> None:
    entry.key, entry.tie, entry.item = key, tie, item
    places[item] = place


@kernel(inline=True, borrows=True)
def put(entries: Table, places: Indices, heap: Any, item: int, key: float, tie: int) -> None:
    """Add the item to the heap, or give it this key and tie if it is there."""
    place = places[item]
    if place == NOWHERE:
        place = heap.count
        heap.count += 1
    first, count = heap.first, heap.count
    while place > 0:
        above = (place - 1) >> 1
        parent = entries[np.uint64(first + above)]
        if not precedes(key, tie, parent.key, parent.tie):
            break
        _write(
            entries[np.uint64(first + place)], places, place, parent.key, parent.tie, parent.item
        )
        place = above
    while 2 * place + 1 < count:
        below = 2 * place + 1
        left = entries[np.uint64(first + below)]
        right = entries[np.uint64(first + min(below + 1, count - 1))]
        below += precedes(right.key, right.tie, left.key, left.tie)
        child = entries[np.uint64(first + below)]
        if not precedes(child.key, child.tie, key, tie):
            break
        _write(entries[np.uint64(first + place)], places, place, child.key, child.tie, child.item)
        place = below
    _write(entries[np.uint64(first + place)], places, place, key, tie, item)


@kernel(inline=True, borrows=True)
def remove(entries: Table, places: Indices, heap: Any, item: int) -> None:
    """Take the item out of the heap, if it is there. The last entry fills its place."""
    place = places[item]
    if place == NOWHERE:
        return
    places[item] = NOWHERE
    heap.count -= 1
    if place < heap.count:
        last = entries[np.uint64(heap.first + heap.count)]
        places[last.item] = place
        put(entries, places, heap, last.item, last.key, last.tie)


def with_room(entries: Table, heaps: Table, room: int) -> Table:
    """Return the entries laid out afresh, with so much room for each heap."""
    larger = np.zeros(room * len(heaps), ENTRY)
    for number, (first, count) in enumerate(heaps.tolist()):
        larger[number * room : number * room + count] = entries[first : first + count]
        heaps["first"][number] = number * room
    return larger
