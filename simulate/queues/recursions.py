"""G/G/c/K as compiled recursions over the arrivals, in constant memory.

First come, first served fixes a customer's wait on arrival, so no event list is needed. One server
follows Lindley ("The theory of queues with a single server"), and several follow Kiefer and
Wolfowitz ("On the theory of queues with many servers").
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
    """Yield the path that the draws give from an empty queue, a block for each block of draws."""
    work, oldest = 0.0, 0
    room = -1 if queue.capacity is None else queue.capacity - queue.servers
    free_at = np.zeros(queue.servers)
    starts = np.zeros(max(room, 0))
    for gaps, services in draws:
        block = Block(
            gaps, services, waits=np.empty(len(gaps)), finds_empty=np.empty(len(gaps), bool)
        )
        if is_lindley(queue):
            work = _lindley(*block, work)
        else:
            oldest = _many_servers(*block, free_at, starts, room, oldest)
        yield block


def is_lindley(queue: Queue) -> bool:
    """Return whether Lindley's recursion applies, which needs one server and no capacity."""
    return queue.servers == 1 and queue.capacity is None


@kernel()
def _lindley(gaps: Array, services: Array, waits: Array, finds_empty: Flags, work: float) -> float:
    """Fill in the waits by W' = max(W + S - A, 0), from a first wait of `work`. Return the next.

    It takes two customers at a time, which halves the chain of operations that wait for each other.
    """
    for pair in range(len(gaps) // 2):
        i = 2 * pair
        first, second = services[i] - gaps[i], services[i + 1] - gaps[i + 1]
        between = work + first
        least = second if second > 0 else 0.0
        waits[i] = work
        waits[i + 1] = between if between > 0 else 0.0
        work += first + second
        work = work if work > least else least
    if len(gaps) % 2:
        waits[-1] = work
        work = max(work + services[-1] - gaps[-1], 0.0)
    for i in range(len(gaps)):
        finds_empty[i] = waits[i] == 0
    return work


@kernel()
def _many_servers(
    gaps: Array,
    services: Array,
    waits: Array,
    finds_empty: Flags,
    free_at: Array,
    starts: Array,
    room: int,
    oldest: int,
) -> int:
    """Fill in the waits for any number of servers and places. Return the new value of `oldest`.

    `free_at` is a heap of the times at which the servers finish the work they have been given.

    `starts` is a ring of the last `room` times at which a service starts, or is empty if room is 0
    or -1 (no limit). The waiting room is full while starts[oldest], the earliest of them, lies
    ahead.
    """
    now = 0.0
    all_free = free_at.max()
    servers = len(free_at)
    for i in range(len(gaps)):
        finds_empty[i] = all_free <= now
        if room >= 0 and (starts[oldest] if room else free_at[0]) > now:
            waits[i] = BLOCKED
        else:
            start = max(free_at[0], now)
            waits[i] = start - now
            finish = start + services[i]
            all_free = max(all_free, finish)
            if room > 0:
                starts[oldest] = start
                oldest = oldest + 1 if oldest + 1 < room else 0
            # The new finishing time replaces the top of the heap, and sinks to its place.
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
