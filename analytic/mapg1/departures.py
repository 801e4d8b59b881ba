"""The number of customers in BMAP/G/1, level by level.

Let A_k hold the chances of k arrivals during a service, as in the chain at departures. The ladder
heights are S_k = Σ_m A_{k+1+m}·G^m, and the number waiting has the generating function
u·(I - Σ S_k·z^k)^{-1}. That is Ramaswami's recursion, and it subtracts nothing.

Arrivals are counted only up to the last level that is asked about. Beyond it, three copies of the
phase take over. In the first it moves by Q, which gives the last S_k. In the second it moves by D,
and from there each arrival leads to the third, where it moves by Q: that gives the sum of all the
later S_k.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models import Queue, Unsupported
from ...models.arguments import Array, Whole
from ...models.distributions import tables
from ...models.distributions.base import Phases
from ...models.jit import kernel
from ...models.piecewise import EPS, TINY
from ..budget import charge, remembered, seconds_left
from ..chains.passage import descend
from ..chains.ramaswami import recur, recursion_seconds
from ..costs import product_seconds
from ..mg1.arrival_counts import ArrivalCounts
from ..numerics.bounded import Bounded
from .boundary import Boundary, boundary_of
from .events import chances, events
from .exponential import by_refined_cells, joint_occupation, refined_seconds, workable_phases
from .ladder import descended_batches

CLOCK = 1.25  # the rate of events over that of the fastest phase
SMALL = 1e-240
MOST_NUMBERS = 20_000_000
MOST_EVENTS = 2**21
TOO_MANY = "that takes too many levels for these arrivals and this service law"


class _Heights(NamedTuple):
    """S_0 to S_last, and then the sum of the later ones.

    The time during a service at which k or more have arrived has the mean `times[k]`, and the error
    `noise[k]`. `precision` is the relative error that comes on top of that.
    """

    table: Array
    precision: float
    times: Array | float = 1.0
    noise: Array | float = 0.0


@remembered(12)
def present(queue: Queue, last: int) -> Bounded:
    """The chance of 0 to `last` + 1 in the system, and then of more, in each phase."""
    known = boundary_of(queue)
    size, law = len(known.silent), known.phase_law.value
    if last * size**2 > MOST_NUMBERS:
        raise Unsupported(TOO_MANY)
    found = _heights(queue, last)
    heights = found.table[
        : np.flatnonzero(found.table[:-1].max(axis=(1, 2)) > TINY).max(initial=0) + 1
    ]
    later = np.cumsum(found.table[::-1], axis=0)[::-1]

    charge(recursion_seconds(last + 1, len(heights), size))
    visits = known.renewals(heights[0], law @ later[1])
    waiting = recur(known.idle.value[None], heights, visits, last + 1)
    beyond = np.einsum("ki,kij->j", waiting, later[:0:-1]) @ known.renewals(later[0])
    values = np.vstack([known.idle.value, waiting[0] @ heights[0], waiting[1:], beyond])

    # A long service's error matters only as far as such services fill the levels that they reach.
    reached = np.cumsum(values.sum(axis=1)[::-1])[::-1][1:] * queue.service.mean
    given = np.max(found.noise / np.maximum(np.maximum(found.times, reached), 1e-200))
    steps = (known.precision + found.precision + given) * (4 + np.arange(len(values)))
    depth = 2 - np.log(np.maximum(values, TINY))
    return Bounded(
        values, 1e-200 * (values < 1e-190), steps[:, None] + known.spare.relative * depth
    )


def _heights(queue: Queue, last: int) -> _Heights:
    """By whichever way is the quickest."""
    known, service = boundary_of(queue), queue.service
    size, rate = len(known.silent), CLOCK * known.fastest
    if (phases := workable_phases(service, size)) is not None:
        return _by_phases(queue, phases, last)
    # By then the service has ended, or has surely brought more arrivals than are counted.
    longest = (math.sqrt(rate * tables.reach(service, SMALL)) + 25) ** 2
    count = min(max(1.5 * (last + 64) * rate / queue.arrivals.rate, 64), longest)
    # The events must also go on until the phase has settled, if the service does.
    moves = known.silent + known.arriving
    slowest = float((moves - np.diag(moves.diagonal())).sum(axis=1).min()) if size > 1 else rate
    settled = max(count, min(longest, 30 * rate / slowest))
    if settled > 20_000:
        squaring = 2 * refined_seconds(service, (last + 3) * size, known.fastest)
        if squaring < min(2e-5 * settled, 10 if count < MOST_EVENTS else 100):
            return _by_squaring(queue, last)
    if count > MOST_EVENTS:
        raise Unsupported(TOO_MANY)
    return _by_events(queue, last, int(count))


def _entries(queue: Queue) -> Array:
    """The rates into the three copies, from 1, 2, ... arrivals short of them."""
    table, descended = queue.arrivals.matrices, descended_batches(queue)
    assert table is not None
    passing = np.cumsum(table[:0:-1], axis=0)[::-1]
    overshoot = np.cumsum(np.concatenate([descended[1:], 0 * descended[:1]])[::-1], axis=0)[::-1]
    return np.stack([descended, passing, overshoot], axis=1)


def _batch_sizes(table: Array) -> Whole:
    return 1 + np.flatnonzero(table[1:].any(axis=(1, 2)))


def _by_phases(queue: Queue, service: Phases, last: int) -> _Heights:
    """For phase-type service, each height follows from those before, whatever the rates are."""
    known, table, entries = boundary_of(queue), queue.arrivals.matrices, _entries(queue)
    assert table is not None
    size, inner, sizes = len(known.silent), len(service.exits), _batch_sizes(table)

    def moved(rates: Array, column: Array) -> Array:
        """The product with `rates` on the arrivals' phase alone."""
        return (rates @ column.reshape(size, -1)).reshape(*rates.shape[:-2], size * inner, size)

    ends, stays = np.kron(np.eye(size), service.exits[:, None]), np.zeros(size)
    by_idle = joint_occupation(known.idle_generator, stays, service) @ ends
    marked = moved(entries[0, 0] + entries[0, 2], by_idle)
    by_all = joint_occupation(table.sum(axis=0), stays, service) @ marked
    later = moved(entries[:, 1], by_all) + moved(entries[:, 2], by_idle)
    forcing = np.ascontiguousarray(np.concatenate([moved(entries[:, 0], by_idle), later], axis=2))

    dwell = joint_occupation(known.silent, known.arriving.sum(axis=1), service)
    each_batch = 2e-7 + product_seconds(size, size, 2 * size * inner)
    charge(
        last * (1e-6 + len(sizes) * each_batch + product_seconds(len(dwell), len(dwell), 2 * size))
    )
    both = _phase_heights(
        np.array(table, order="C"), sizes, forcing, dwell, np.array(service.initial), last + 1
    )
    heights = np.concatenate([both[:, :, :size], both[-1:, :, size:]])
    precision = queue.service.precision
    return _Heights(heights, precision)


@kernel()
def _phase_heights(
    table: Array, sizes: Whole, forcing: Array, dwell: Array, initial: Array, count: int
) -> Array:
    """Each S_k beside the sum of the later ones. Only the last batch's worth of columns is kept."""
    size, inner, kept = table.shape[1], len(initial), len(table)
    columns, result = np.zeros((kept, size * inner, 2 * size)), np.zeros((count, size, 2 * size))
    for k in range(count):
        flow = forcing[k].copy() if k < len(forcing) else np.zeros(forcing.shape[1:])
        for batch in sizes:
            if batch <= k:
                earlier = columns[(k - batch) % kept].reshape(size, -1)
                flow += (table[batch] @ earlier).reshape(flow.shape)
        column = dwell @ flow
        column = np.where(column > TINY, column, 0.0)  # denormals are slow
        columns[k % kept] = column
        for i in range(size):
            for p in range(inner):
                for j in range(2 * size):
                    result[k, i, j] += initial[p] * column[i * inner + p, j]
    return result


def _by_squaring(queue: Queue, last: int) -> _Heights:
    """For any service law and any rates, but few levels: all the counts are states of one chain."""
    known, table, entries = boundary_of(queue), queue.arrivals.matrices, _entries(queue)
    assert table is not None
    size, stop = len(known.silent), last + 1
    # The blocks are the counts below `stop`, the copy that moves by D, and one that moves by Q.
    blocks = np.zeros((stop + 2, stop + 2, size, size))
    for k in range(stop):
        blocks[k, k : min(k + len(table), stop)] = table[: stop - k]
    near = np.arange(stop)[::-1][: len(entries)]
    blocks[near, stop] = entries[:stop, 1]
    blocks[stop, stop], blocks[-1, -1] = table.sum(axis=0), known.idle_generator
    groups = np.repeat([0, 1], [(stop + 1) * size, size])

    def last_column() -> tuple[Array, float]:
        matrix = blocks.transpose(0, 2, 1, 3).reshape(len(groups), -1)
        return by_refined_cells(queue.service, matrix, groups, known.fastest)

    blocks[near, -1] = entries[:stop, 0]
    heights, error = last_column()
    blocks[near, -1], blocks[stop, -1] = entries[:stop, 2], entries[0, 0] + entries[0, 2]
    later, later_error = last_column()
    precision = max(error, later_error)
    return _Heights(np.concatenate([heights[last::-1], later[:1]]), precision)


def _by_events(queue: Queue, last: int, count: int) -> _Heights:
    """For any service law, from the events of a clock that is faster than every phase."""
    known, table = boundary_of(queue), queue.arrivals.matrices
    assert table is not None
    size, rate, entries = len(known.silent), CLOCK * known.fastest, _entries(queue)
    steps = np.ascontiguousarray(table / rate)
    steps[0] += np.eye(size)
    onward = _beyond_last(known, entries) / rate + np.eye(3 * size)
    entering = np.ascontiguousarray(np.concatenate(entries.swapaxes(0, 1), axis=2) / rate)
    sizes = np.append(0, _batch_sizes(table))
    each_level = len(sizes) * size**2 * (size + 30) * 1e-10

    while True:
        found = _trimmed(events(queue.service, rate, count))
        more = found.more.value
        # The rows of a step miss 1 by rounding, and the same miss comes back at every event.
        errors = found.more.error + EPS * np.arange(len(more)) * more
        charge(len(more) * (1e-6 + product_seconds(size, 3 * size, 3 * size)))
        blocks, far, now, times, noise, below, seconds = _count_arrivals(
            steps, sizes, entering, onward, chances(found)[:-1], more, errors, last + 1,
            each_level, seconds_left(),
        )  # fmt: skip
        charge(seconds)
        # The longest services are lumped. They must surely pass `last`, and forget their phase.
        rest = float(found.overflow.value[-1] - more[-1]) * (more[-1] >= SMALL)
        growth = now[:, size : 2 * size] @ onward[size : 2 * size, 2 * size :]
        far += more[-1] * now
        far[:, 2 * size :] += rest * known.phase_law.value.dot(growth.sum(axis=1)) * _limit(known)
        unsettled = below + _unsettled(known, now)
        share = (more[-1] + rest) / max(times[-1] + rest, TINY) * (more[-1] >= SMALL)
        if unsettled * share < 1e-13 or count >= 2**17 * max(last // 1000, 1):
            break
        count *= 2
    times[-1] += rest
    noise[-1] += found.overflow.error[-1] * (rest > 0)
    times, noise = (np.cumsum(each[::-1])[::-1] / rate for each in (times, noise))
    heights = descend(np.concatenate([blocks[1:], far[None, :, :size]]), known.passage, last + 1)
    precision = unsettled * share + float(found.none.error) + 8 * EPS
    return _Heights(np.concatenate([heights, far[None, :, 2 * size :]]), precision, times, noise)


def _beyond_last(known: Boundary, entries: Array) -> Array:
    """The rates within and between the three copies."""
    moves = known.silent + known.arriving
    np.fill_diagonal(moves, 0)
    anyhow, idle, zero = moves - np.diag(moves.sum(axis=1)), known.idle_generator, 0 * moves
    marking = entries[0, 0] + entries[0, 2]
    return np.block([[idle, zero, zero], [zero, anyhow, marking], [zero, zero, idle]])


def _limit(known: Boundary) -> Array:
    """g, which is stationary for Q."""
    return known.idle.value / known.spare.value


def _unsettled(known: Boundary, now: Array) -> float:
    """How far the phase in the first two copies is from its limit."""
    by_idle, by_all = (
        copy / np.maximum(copy.sum(axis=1, keepdims=True), TINY) for copy in np.hsplit(now, 3)[:2]
    )
    law = known.phase_law.value
    misses = np.abs(by_idle - _limit(known)) / (_limit(known) + law), np.abs(by_all / law - 1)
    return float(min(np.max(misses), 1e30))


def _trimmed(counts: ArrivalCounts) -> ArrivalCounts:
    end = np.flatnonzero(counts.more.value >= SMALL).max(initial=0) + 2
    return ArrivalCounts(counts.none, counts.more[:end], counts.overflow[:end])


@kernel()
def _count_arrivals(
    steps: Array,
    sizes: Whole,
    entering: Array,
    onward: Array,
    chances: Array,
    more: Array,
    errors: Array,
    stop: int,
    each_level: float,
    allowed: float,
) -> tuple[Array, Array, Array, Array, Array, float, float]:
    """Follow the arrivals so far, below `stop`, over the clock's events.

    Gives the A_k; the three copies at the end of a service, and after the last event; the events
    met at each number, and their errors; the chance of being below `stop` after the last event; and
    the work in seconds. It gives up once that passes `allowed`.
    """
    size = steps.shape[1]
    now, blocks = np.zeros((stop, size, size)), np.zeros((stop, size, size))
    beyond, far = np.zeros((size, 3 * size)), np.zeros((size, 3 * size))
    times, noise = np.zeros(stop + 1), np.zeros(stop + 1)
    now[0] = np.eye(size)
    low = high = 0
    seconds = 0.0
    for n in range(len(more)):
        before = now[low : high + 1].copy()
        now[low : high + 1] = 0
        for k in range(low, high + 1):
            total = 0.0
            for i in range(size):
                for j in range(size):
                    here = before[k - low, i, j]
                    before[k - low, i, j] = here if here > SMALL else 0.0  # denormals are slow
                    blocks[k, i, j] += chances[n] * here
                    total += here / size
            times[k] += more[n] * total
            noise[k] += errors[n] * total
        far += chances[n] * beyond
        passed = beyond[:, size : 2 * size].sum() / size
        times[stop] += more[n] * passed
        noise[stop] += errors[n] * passed
        beyond = beyond @ onward
        for k in range(max(low, stop - len(entering)), high + 1):
            beyond += before[k - low] @ entering[stop - 1 - k]
            seconds += 3e-7
        for batch in sizes:
            moved = before.reshape(-1, size) @ steps[batch]
            for k in range(low, min(high + 1, stop - batch)):
                for i in range(size):
                    for j in range(size):
                        now[k + batch, i, j] += moved[(k - low) * size + i, j]
        high = min(high + sizes[-1], stop - 1)
        while low < high and now[low].max() < SMALL:
            now[low] = 0
            low += 1
        while high > low and now[high].max() < SMALL:
            now[high] = 0
            high -= 1
        seconds += 2e-7 * len(sizes) + (high - low + 1) * each_level
        if seconds > allowed:
            break
    return blocks, far, beyond, times, noise, now.sum(), seconds
