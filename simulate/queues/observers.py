"""The values that an observable takes along a path, whichever engine made it."""

from collections.abc import Callable

import numpy as np

from ...models import Queue, Unsupported, blocked, in_queue, left_behind, sojourn, wait, workload
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.random_variables import Observable
from ..statistics.scores import Indices, Segments
from .path import BLOCK, BLOCKED, Block

MOST_PRESENT = 2**25  # the most customers whose departure times are held in memory
PER_CUSTOMER = (wait, sojourn, blocked)  # These need no clock.

# An observer turns each block of a path into segments. Its second argument holds the indices of the
# arrivals at which batches begin and end.
Observer = Callable[[Block, Indices], Segments]

ONES = np.ones(BLOCK)
_IN_SYSTEM, _IN_QUEUE, _WORKLOAD, _LEFT_BEHIND = range(4)
_MODES = {in_queue: _IN_QUEUE, workload: _WORKLOAD, left_behind: _LEFT_BEHIND}


def observer(queue: Queue, observable: Observable) -> Observer:
    """Return an observer for one path that starts empty. It must be given the blocks in order."""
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
    """An observer that follows the customers present from event to event.

    `pending` holds their departure times, on a clock that restarts with each block, and `work` is
    the workload. The segments that it returns are valid only until its next call.
    """

    def __init__(self, servers: int, mode: int) -> None:
        self.servers = servers
        self.mode = mode
        self.pending = np.empty(0)
        self.work = 0.0
        self.out = np.empty((3, 0))

    def __call__(self, block: Block, bounds: Indices) -> Segments:
        present = len(self.pending)
        if present > MOST_PRESENT:
            raise Unsupported(
                f"More than {MOST_PRESENT:,} customers were present at once, which is too many to "
                "follow. Ask about wait, or set a capacity."
            )
        most_segments = present + 2 * len(block.gaps) + len(bounds)
        if most_segments > self.out.shape[1]:
            self.out = np.empty((3, 2 * most_segments))
        arrivals, stays, departures = _event_times(block, self.pending)
        if self.servers > 1:
            departures.sort()
        highs, lows, weights = self.out
        path = Segments(highs, lows if self.mode == _WORKLOAD else highs, weights, bounds.copy())
        state = present, self.work, self.servers, self.mode
        gone, self.work = _merge_events(block, arrivals, stays, departures, path, *state)
        self.pending = departures[gone:-1] - arrivals[-1]
        return path


@kernel()
def _event_times(block: Block, pending: Array) -> tuple[Array, Indices, Array]:
    """Return the block's arrival times, which customers stay for any time, and their departures.

    The arrivals end with the next block's first. The departures begin with those that are
    `pending`, and end with infinity.
    """
    size = len(block.gaps)
    count = len(pending)
    now = 0.0
    arrivals, stays = np.empty(size + 1), np.zeros(size + 1, np.int64)
    departures = np.empty(count + size + 1)
    departures[:count] = pending
    for i in range(size):
        arrivals[i] = now
        departures[count] = now + block.waits[i] + block.services[i]
        stays[i] = (block.waits[i] != BLOCKED) & (departures[count] > now)
        count += stays[i]
        now += block.gaps[i]
    arrivals[size], departures[count] = now, np.inf
    return arrivals, stays, departures[: count + 1]


@kernel()
def _merge_events(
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
    """Write into `path` the segment before each event. Return the departures used, and the work.

    The path's bounds come in as indices of arrivals, and go out as indices of segments. Which event
    comes next cannot be predicted, so it is decided by arithmetic and not by a branch.
    """
    highs, lows, weights, bounds = path
    waits, services = block.waits, block.services
    now = 0.0
    i = gone = n = 0  # These index the next arrival, the next departure and the next segment.
    for batch in range(len(bounds)):
        stop = bounds[batch]
        while i <= stop:
            leaves = int(departures[gone] <= arrivals[i])
            time = max(min(departures[gone], arrivals[i]), now)
            # The time up to the arrival at `stop` belongs to this batch, but the arrival does not.
            comes = (1 - leaves) & (i < stop)
            enters = stays[i] & comes
            customer = min(i, len(waits) - 1)
            if mode == _LEFT_BEHIND:
                # A customer who takes no time leaves on arrival.
                highs[n] = present - leaves
                weights[n] = leaves | ((waits[customer] != BLOCKED) & (comes - enters))
            elif mode == _WORKLOAD:
                highs[n] = work * (present > 0)
                weights[n] = time - now
                lows[n] = max(highs[n] - min(present, servers) * weights[n], 0.0)
                work = lows[n] + enters * services[customer]
            else:
                highs[n] = present if mode == _IN_SYSTEM else max(present - servers, 0)
                weights[n] = time - now
            now = time
            present += enters - leaves
            i += 1 - leaves
            gone += leaves
            n += 1
        i = stop
        bounds[batch] = n
    return gone, work
