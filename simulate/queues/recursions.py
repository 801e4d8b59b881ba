"""G/G/c/K as compiled recursions over the arrivals, in constant memory.

First come, first served fixes a customer's wait on arrival, so no event list is needed.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...models import Queue
from ...models.arguments import Array
from ...models.jit import kernel
from .path import BLOCKED, Block, Draws

Flags = NDArray[np.bool_]


def path(queue: Queue, draws: Draws) -> Iterator[Block]:
    work, oldest = 0.0, 0
    room = -1 if queue.capacity is None else queue.capacity - queue.servers
    free_at, starts = np.zeros(queue.servers), np.zeros(max(room, 0))
    for gaps, services in draws:
        block = Block(gaps, services, np.empty(len(gaps)), np.empty(len(gaps), bool))
        if is_lindley(queue):
            work = _lindley(*block, work)
        else:
            oldest = _many_servers(*block, free_at, starts, room, oldest)
        yield block


def is_lindley(queue: Queue) -> bool:
    return queue.servers == 1 and queue.capacity is None


@kernel()
def _lindley(gaps: Array, services: Array, waits: Array, alone: Flags, work: float) -> float:
    """Two customers at a time, which halves the chain of operations that wait for each other."""
    for pair in range(len(gaps) // 2):
        i = 2 * pair
        first, second = services[i] - gaps[i], services[i + 1] - gaps[i + 1]
        between, least = work + first, second if second > 0 else 0.0
        waits[i], waits[i + 1] = work, between if between > 0 else 0.0
        work += first + second
        work = work if work > least else least
    if len(gaps) % 2:
        waits[-1], work = work, max(work + services[-1] - gaps[-1], 0.0)
    for i in range(len(gaps)):
        alone[i] = waits[i] == 0
    return work


@kernel()
def _many_servers(
    gaps: Array,
    services: Array,
    waits: Array,
    alone: Flags,
    free_at: Array,
    starts: Array,
    room: int,
    oldest: int,
) -> int:
    """`free_at` is a heap of the times at which the servers finish the work they have been given.

    `starts` is a ring of the last `room` times at which a service starts, or empty if room is 0
    or -1 (no limit). The waiting room is full while the oldest of them lies ahead.
    """
    now, all_free, servers = 0.0, free_at.max(), len(free_at)
    for i in range(len(gaps)):
        alone[i] = all_free <= now
        if room >= 0 and (starts[oldest] if room else free_at[0]) > now:
            waits[i] = BLOCKED
        else:
            start = max(free_at[0], now)
            waits[i], finish = start - now, start + services[i]
            all_free = max(all_free, finish)
            if room > 0:
                starts[oldest] = start
                oldest = oldest + 1 if oldest + 1 < room else 0
            place, child = 0, 1
            while child < servers:
                child += free_at[min(child + 1, servers - 1)] < free_at[child]
                if free_at[child] >= finish:
                    break
                free_at[place] = free_at[child]
                place, child = child, 2 * child + 1
            free_at[place] = finish
        now += gaps[i]
    # The clock starts again with each block, so that it loses no digits.
    free_at -= now
    starts -= now
    return oldest
