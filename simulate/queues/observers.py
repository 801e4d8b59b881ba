"""The values that an observable takes along a path, whichever engine made it."""

from collections.abc import Callable

import numpy as np

from ...models import Queue, Unsupported, blocked, in_queue, left_behind, sojourn, wait, workload
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.observables import Observable
from ..statistics.scores import Indices, Segments
from .path import BLOCK, BLOCKED, Block

MOST_PRESENT = 2**25
PER_CUSTOMER = (wait, sojourn, blocked)  # these need no clock

# Given the indices of the arrivals at which rows begin and end.
Observer = Callable[[Block, Indices], Segments]

ONES = np.ones(BLOCK)
_IN_SYSTEM, _IN_QUEUE, _WORKLOAD, _LEFT_BEHIND = range(4)
_MODES = {in_queue: _IN_QUEUE, workload: _WORKLOAD, left_behind: _LEFT_BEHIND}


def observer(queue: Queue, observable: Observable) -> Observer:
    """An observer for one path that starts empty."""
    if observable not in PER_CUSTOMER:
        return _Occupancy(queue.servers, _MODES.get(observable, _IN_SYSTEM))

    def per_customer(block: Block, bounds: Indices) -> Segments:
        values, weights = block.waits, ONES
        if observable is blocked:
            values = (values == BLOCKED).astype(float)
        elif queue.capacity is not None:
            values, weights = np.maximum(values, 0), (values != BLOCKED).astype(float)
        if observable is sojourn:
            values = values + block.services
        return Segments(values, values, weights, bounds)

    return per_customer


class _Occupancy:
    """Follows the customers present from event to event. The clock restarts with each block."""

    def __init__(self, servers: int, mode: int) -> None:
        self.servers, self.mode = servers, mode
        self.pending, self.work = np.empty(0), 0.0  # the departure times of those present
        self.out = np.empty((3, 0))

    def __call__(self, block: Block, bounds: Indices) -> Segments:
        present = len(self.pending)
        if present > MOST_PRESENT:
            raise Unsupported(
                f"More than {MOST_PRESENT:,} customers were present at once, which is too many to "
                "follow. Ask about wait, or set a capacity."
            )
        if (most := present + 2 * len(block.gaps) + len(bounds)) > self.out.shape[1]:
            self.out = np.empty((3, 2 * most))
        arrivals, stays, departures = _times(block, self.pending)
        if self.servers > 1:
            departures.sort()
        highs, lows, weights = self.out
        path = Segments(highs, lows if self.mode == _WORKLOAD else highs, weights, bounds.copy())
        state = present, self.work, self.servers, self.mode
        gone, self.work = _merge(block, arrivals, stays, departures, path, *state)
        self.pending = departures[gone:-1] - arrivals[-1]
        return path


@kernel()
def _times(block: Block, pending: Array) -> tuple[Array, Indices, Array]:
    """Arrival times, with the next block's first; who stays; and their departures, then inf."""
    size, count, now = len(block.gaps), len(pending), 0.0
    arrivals, stays = np.empty(size + 1), np.zeros(size + 1, np.int64)
    departures = np.empty(count + size + 1)
    departures[:count] = pending
    for i in range(size):
        arrivals[i], departures[count] = now, now + block.waits[i] + block.services[i]
        stays[i] = (block.waits[i] != BLOCKED) & (departures[count] > now)
        count += stays[i]
        now += block.gaps[i]
    arrivals[size], departures[count] = now, np.inf
    return arrivals, stays, departures[: count + 1]


@kernel()
def _merge(
    block: Block,
    arrivals: Array,
    stays: Indices,
    departures: Array,
    path: Segments,
    present: int,
    work: float,
    servers: int,
    mode: int,
) -> tuple[int, float]:
    """Write the segment before each event, and turn the bounds from arrivals into segments.

    Which event comes next cannot be predicted, so it is decided by arithmetic and not by a branch.
    """
    highs, lows, weights, bounds = path
    waits, services = block.waits, block.services
    now, i, gone, n = 0.0, 0, 0, 0
    for row in range(len(bounds)):
        stop = bounds[row]
        while i <= stop:
            leaves = int(departures[gone] <= arrivals[i])
            time = max(min(departures[gone], arrivals[i]), now)
            # The time up to the arrival at `stop` belongs to this row, but that arrival does not.
            comes = (1 - leaves) & (i < stop)
            enters, customer = stays[i] & comes, min(i, len(waits) - 1)
            if mode == _LEFT_BEHIND:  # a customer who takes no time leaves on arrival
                highs[n] = present - leaves
                weights[n] = leaves | ((waits[customer] != BLOCKED) & (comes - enters))
            elif mode == _WORKLOAD:
                highs[n], weights[n] = work * (present > 0), time - now
                lows[n] = max(highs[n] - min(present, servers) * weights[n], 0.0)
                work = lows[n] + enters * services[customer]
            else:
                highs[n] = present if mode == _IN_SYSTEM else max(present - servers, 0)
                weights[n] = time - now
            now, present = time, present + enters - leaves
            i, gone, n = i + 1 - leaves, gone + leaves, n + 1
        i, bounds[row] = stop, n
    return gone, work
