"""The number of customers in BMAP/G/1 at departures, as an M/G/1-type chain.

Its block A_{k-1} holds the chances of k arrivals during a service, by uniformisation. They are
followed up to some k far above the levels that are asked about. Larger rises all become one of the
same mean, so the levels below and the mass beyond them are those of the queue itself.
"""

from typing import NamedTuple

import numpy as np

from ...models import MG1TypeChain, Queue, Unsupported
from ...models.arguments import Array, Whole
from ...models.gth import occupation
from ...models.jit import kernel
from ...models.piecewise import EPS, TINY
from ..budget import charge, remembered, seconds_left
from ..chains.ramaswami import Stationary, passage_of
from ..mg1.arrival_counts import ArrivalCounts
from ..numerics.bounded import Bounded
from .events import chances, events

MOST_WORK = 3e11
SMALL = 1e-240
MOST_NUMBERS = 20_000_000
TOO_MANY = "that takes too many levels for these arrivals and this service law"


class Departures(NamedTuple):
    """`meets[k, i]` is the mean time during a service from phase i at which k have arrived so far;
    its last row holds all the rest. `given` is the relative error of the blocks."""

    levels: Stationary
    refills: Array  # from an empty queue, the phase after a first batch of 1, 2, ...
    meets: Array
    given: float


def uniformised(table: Array) -> tuple[float, Array]:
    """The clock's rate, and what happens at one of its events."""
    rate = 1.25 * float(-table[0].diagonal().min())
    steps = np.ascontiguousarray(table / rate)
    steps[0] += np.eye(len(table[0]))
    return rate, steps


@remembered(4)
def departures(queue: Queue, last: int) -> Departures:
    table, distance = queue.arrivals.matrices, 64
    assert table is not None
    refills = occupation(table[0], table[1:].sum(axis=(0, 2))) @ table[1:]
    while True:
        blocks, meets, noise = _during_service(queue, table, last + distance)
        first = np.zeros((len(blocks) + len(refills) - 1, *blocks.shape[1:]))
        for k in np.flatnonzero(refills.any(axis=(1, 2))):
            first[k : k + len(blocks)] += refills[k] @ blocks
        chain = MG1TypeChain(blocks, first)
        power = np.linalg.matrix_power(passage_of(chain, None)[0].matrix, distance - 1)
        lumping = float(np.max(np.ptp(power, axis=0) / (power.max(axis=0) + 1e-8)))
        lumping *= blocks[last + distance :].sum() / max(blocks[last:].sum(), TINY)
        if lumping < 1e-14:
            break
        distance *= 4
    # A long service's error matters only as far as such services fill the levels that they reach.
    levels = Stationary(chain, last)
    noise, own = (np.cumsum(each[::-1])[::-1][: last + 1] for each in (noise, meets.mean(axis=1)))
    reached = levels.tails(np.arange(last + 1)).value * queue.service.mean
    given = np.max(noise / np.maximum(np.maximum(own, reached), 1e-200))
    return Departures(levels, refills, meets, float(given + lumping + queue.service.precision))


def _during_service(queue: Queue, table: Array, stop: int) -> tuple[Array, Array, Array]:
    rate, steps = uniformised(table)
    sizes, size = np.flatnonzero(steps.any(axis=(1, 2))), len(steps[0])
    count = int(1.5 * stop * rate / queue.arrivals.rate)
    while True:
        if count > 2**21 or stop * size**2 > MOST_NUMBERS:
            raise Unsupported(TOO_MANY)
        found = _trimmed(events(queue.service, rate, count))
        more, each = found.more.value, len(sizes) * size**2 * (size + 30)
        allowed = min(MOST_WORK, seconds_left() / 1e-10 + each) / each
        blocks, meets, noise, excess, below, now = _count_arrivals(
            steps, sizes, chances(found)[:-1], more, found.more.error, stop, allowed
        )
        charge(1e-10 * each * min(allowed, len(more) * stop / 2 if below >= 0 else allowed))
        if below < 0:
            raise Unsupported(TOO_MANY)
        # The longest services must surely bring `stop` arrivals, and forget the first phase.
        unsettled = below + float(np.ptp(now, axis=0).max())
        if unsettled < 1e-13 or more[-1] < SMALL:
            break
        count *= 2
    rest = float(found.overflow.value[-1] - more[-1]) * (more[-1] >= SMALL)
    blocks[-1] += more[-1] * now
    meets[-1] += rest
    excess += rest * queue.arrivals.rate / rate
    noise[-1] += found.overflow.error[-1] * (rest > 0)
    noise += (8 * EPS * np.sqrt(len(more)) + found.none.error) * meets.mean(axis=1)
    return _spread(blocks, excess), meets / rate, noise / rate


def _trimmed(counts: ArrivalCounts) -> ArrivalCounts:
    end = np.flatnonzero(counts.more.value >= SMALL).max(initial=0) + 2
    return ArrivalCounts(counts.none, counts.more[:end], counts.overflow[:end])


def _spread(blocks: Array, excess: Array) -> Array:
    """Move each row of the last block up by its mean excess, between two neighbouring sizes."""
    mass = blocks[-1].sum(axis=1)
    onward, share = np.divmod(np.where(mass > 1e-220, excess / np.maximum(mass, TINY), 0), 1)
    if onward.max() * blocks[0].size > MOST_NUMBERS:
        raise Unsupported("its longest services bring too many arrivals")
    far, rows = np.zeros((int(onward.max()) + 2, *blocks.shape[1:])), np.arange(len(mass))
    far[onward.astype(int), rows] = blocks[-1] * (1 - share)[:, None]
    far[onward.astype(int) + 1, rows] = blocks[-1] * share[:, None]
    return np.concatenate([blocks[:-1], far])


@kernel()
def _count_arrivals(
    steps: Array, sizes: Whole, chances: Array, more: Array, errors: Array, stop: int, work: float
) -> tuple[Array, Array, Array, Array, float, Array]:
    """Follow the arrivals so far, up to `stop`, over the clock's events.

    Gives the blocks; the events met at each number, and their errors; the mean excess over `stop`;
    and at the end the chance of being below it (-1 if the work ran out) and the phase's law.
    """
    size = steps.shape[1]
    now, blocks = np.zeros((stop + 1, size, size)), np.zeros((stop + 1, size, size))
    meets, noise, excess = np.zeros((stop + 1, size)), np.zeros(stop + 1), np.zeros(size)
    now[0] = np.eye(size)
    low = high = 0
    for n in range(len(more)):
        before = now[low : high + 1].copy()
        now[low : high + 1] = 0
        for k in range(low, high + 1):
            for i in range(size):
                total = 0.0
                for j in range(size):
                    here = before[k - low, i, j]
                    before[k - low, i, j] = here if here > SMALL else 0.0  # denormals are slow
                    blocks[k, i, j] += chances[n] * here
                    total += here
                meets[k, i] += more[n] * total
                noise[k] += errors[n] * total / size
        for batch in sizes:
            moved = before.reshape(-1, size) @ steps[batch]
            for k in range(low, high + 1):
                place = min(k + batch, stop)
                for i in range(size):
                    total = 0.0
                    for j in range(size):
                        now[place, i, j] += moved[(k - low) * size + i, j]
                        total += moved[(k - low) * size + i, j]
                    excess[i] += more[n] * total * (k + batch - place)
        high = min(high + sizes[-1], stop)
        while low < high and now[low].max() < SMALL:
            now[low] = 0
            low += 1
        while high > low and now[high].max() < SMALL:
            now[high] = 0
            high -= 1
        work -= high - low + 1
        if work < 0:
            return blocks, meets, noise, excess, -1.0, now[0]
    return blocks, meets, noise, excess, now[:stop].sum(), now.sum(axis=0)


def widened(found: Departures, values: Bounded, levels: Array, load: float) -> Bounded:
    """With the error that the blocks pass on."""
    return values + Bounded(0, np.abs(values.value) * found.given * (levels + 4 / (1 - load)))
