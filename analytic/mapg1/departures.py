"""The number of customers in BMAP/G/1, level by level.

Let A_k hold the probabilities of k arrivals in a service, as in the chain at departures. The ladder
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
from ..chains.ramaswami import ramaswami_recursion, recursion_seconds
from ..costs import product_seconds
from ..mg1.arrival_counts import ArrivalCounts
from ..numerics.bounded import Bounded
from ..numerics.elementary import tail_sums
from .boundary import Boundary, arrival_matrices, boundary_of
from .counting import SMALL, count_arrivals
from .events import event_count_pmf, event_counts
from .exponential import by_refined_cells, joint_occupation, refined_seconds, workable_phases
from .ladder import descended_batches

CLOCK = 1.25  # The uniformising clock is this many times as fast as the fastest phase.
MOST_NUMBERS = 20_000_000
MOST_EVENTS = 2**21
TOO_MANY = "that takes too many levels for these arrivals and this service time distribution"


class _Heights(NamedTuple):
    """The ladder heights S_0 to S_last, followed in `table` by the sum of the later ones.

    The time during a service at which k or more have arrived has the mean `times[k]`, and the error
    `noise[k]`. `precision` is the relative error that comes on top of that.
    """

    table: Array
    precision: float
    times: Array | float = 1.0
    noise: Array | float = 0.0


@remembered(12)
def number_by_phase(queue: Queue, last: int) -> Bounded:
    """Return the probability of 0 to `last` + 1 in the system, and then of more, in each phase."""
    boundary = boundary_of(queue)
    size = len(boundary.silent)
    pi = boundary.phase_probabilities.value
    if last * size**2 > MOST_NUMBERS:
        raise Unsupported(TOO_MANY)
    found = _heights(queue, last)
    largest = np.flatnonzero(found.table[:-1].max(axis=(1, 2)) > TINY).max(initial=0)
    heights = found.table[: largest + 1]
    later = tail_sums(found.table)

    charge(recursion_seconds(last + 1, len(heights), size))
    visits = boundary.renewals(heights[0], pi @ later[1])
    waiting = ramaswami_recursion(boundary.idle.value[None], heights, visits, last + 1)
    beyond = np.einsum("ki,kij->j", waiting, later[:0:-1]) @ boundary.renewals(later[0])
    values = np.vstack([boundary.idle.value, waiting[0] @ heights[0], waiting[1:], beyond])

    # A long service's error matters only as far as such services fill the levels that they reach.
    reached = np.cumsum(values.sum(axis=1)[::-1])[::-1][1:] * queue.service.mean
    given = np.max(found.noise / np.maximum(np.maximum(found.times, reached), 1e-200))
    steps = (boundary.precision + found.precision + given) * (4 + np.arange(len(values)))
    depth = 2 - np.log(np.maximum(values, TINY))
    return Bounded(
        values, 1e-200 * (values < 1e-190), steps[:, None] + boundary.spare.relative * depth
    )


def _heights(queue: Queue, last: int) -> _Heights:
    """Find the ladder heights up to S_last, in whichever of three ways is the quickest."""
    boundary, service = boundary_of(queue), queue.service
    size = len(boundary.silent)
    rate = CLOCK * boundary.fastest
    if (phases := workable_phases(service, size)) is not None:
        return _by_phases(queue, phases, last)
    # By then the service has ended, or has surely brought more arrivals than are counted.
    longest = (math.sqrt(rate * tables.reach(service, SMALL)) + 25) ** 2
    count = min(max(1.5 * (last + 64) * rate / queue.arrivals.rate, 64), longest)
    # The events must also go on until the phase has settled, if the service does.
    moves = boundary.silent + boundary.arriving
    slowest = float((moves - np.diag(moves.diagonal())).sum(axis=1).min()) if size > 1 else rate
    settled = max(count, min(longest, 30 * rate / slowest))
    if settled > 20_000:
        squaring = 2 * refined_seconds(service, (last + 3) * size, boundary.fastest)
        if squaring < min(2e-5 * settled, 10 if count < MOST_EVENTS else 100):
            return _by_squaring(queue, last)
    if count > MOST_EVENTS:
        raise Unsupported(TOO_MANY)
    return _by_events(queue, last, int(count))


def _entries(queue: Queue) -> Array:
    """Return the rates into the three copies of the phase, from 1, 2, ... arrivals short."""
    table = arrival_matrices(queue)
    descended = descended_batches(queue)
    passing = tail_sums(table[1:])
    overshoot = tail_sums(np.concatenate([descended[1:], 0 * descended[:1]]))
    return np.stack([descended, passing, overshoot], axis=1)


def _batch_sizes(table: Array) -> Whole:
    """Return the sizes that an arrival batch can have."""
    return 1 + np.flatnonzero(table[1:].any(axis=(1, 2)))


def _by_phases(queue: Queue, service: Phases, last: int) -> _Heights:
    """Find each height from those before it. This needs phase-type service, but takes any rates."""
    boundary = boundary_of(queue)
    table = arrival_matrices(queue)
    entries = _entries(queue)
    size, inner = len(boundary.silent), len(service.exits)
    sizes = _batch_sizes(table)

    def moved(rates: Array, column: Array) -> Array:
        """Multiply by `rates`, which act on the arrivals' phase alone."""
        return (rates @ column.reshape(size, -1)).reshape(*rates.shape[:-2], size * inner, size)

    ends = np.kron(np.eye(size), service.exits[:, None])
    stays = np.zeros(size)
    by_idle = joint_occupation(boundary.idle_generator, stays, service) @ ends
    marked = moved(entries[0, 0] + entries[0, 2], by_idle)
    by_all = joint_occupation(table.sum(axis=0), stays, service) @ marked
    later = moved(entries[:, 1], by_all) + moved(entries[:, 2], by_idle)
    forcing = np.ascontiguousarray(np.concatenate([moved(entries[:, 0], by_idle), later], axis=2))

    dwell = joint_occupation(boundary.silent, boundary.arriving.sum(axis=1), service)
    each_batch_size = 2e-7 + product_seconds(size, size, 2 * size * inner)
    charge(
        last
        * (1e-6 + len(sizes) * each_batch_size + product_seconds(len(dwell), len(dwell), 2 * size))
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
    """Return each S_k beside the sum of the later ones, for k below `count`.

    The recursion looks back by one arrival batch at most, so only that many columns are kept.
    """
    size, inner, kept = table.shape[1], len(initial), len(table)
    columns, result = np.zeros((kept, size * inner, 2 * size)), np.zeros((count, size, 2 * size))
    for k in range(count):
        flow = forcing[k].copy() if k < len(forcing) else np.zeros(forcing.shape[1:])
        for batch_size in sizes:
            if batch_size <= k:
                earlier = columns[(k - batch_size) % kept].reshape(size, -1)
                flow += (table[batch_size] @ earlier).reshape(flow.shape)
        column = dwell @ flow
        column = np.where(column > TINY, column, 0.0)  # Denormals are slow.
        columns[k % kept] = column
        for i in range(size):
            for p in range(inner):
                for j in range(2 * size):
                    result[k, i, j] += initial[p] * column[i * inner + p, j]
    return result


def _by_squaring(queue: Queue, last: int) -> _Heights:
    """Find the heights from one matrix exponential, in which all the counts are states.

    This takes any service time and any rates, but only few levels.
    """
    boundary = boundary_of(queue)
    table = arrival_matrices(queue)
    entries = _entries(queue)
    size = len(boundary.silent)
    stop = last + 1
    # The blocks are the counts below `stop`, the copy that moves by D, and one that moves by Q.
    blocks = np.zeros((stop + 2, stop + 2, size, size))
    for k in range(stop):
        blocks[k, k : min(k + len(table), stop)] = table[: stop - k]
    near = np.arange(stop)[::-1][: len(entries)]
    blocks[near, stop] = entries[:stop, 1]
    blocks[stop, stop], blocks[-1, -1] = table.sum(axis=0), boundary.idle_generator
    groups = np.repeat([0, 1], [(stop + 1) * size, size])

    def last_column() -> tuple[Array, float]:
        """Return the last block column of E[exp(blocks·S)], and its relative error."""
        matrix = blocks.transpose(0, 2, 1, 3).reshape(len(groups), -1)
        return by_refined_cells(queue.service, matrix, groups, boundary.fastest)

    blocks[near, -1] = entries[:stop, 0]
    heights, error = last_column()
    blocks[near, -1], blocks[stop, -1] = entries[:stop, 2], entries[0, 0] + entries[0, 2]
    later, later_error = last_column()
    precision = max(error, later_error)
    return _Heights(np.concatenate([heights[last::-1], later[:1]]), precision)


def _by_events(queue: Queue, last: int, count: int) -> _Heights:
    """Find the heights from the events of a Poisson clock that is faster than every phase.

    This takes any service time. It follows `count` events at first, and more if they are too few.
    """
    boundary = boundary_of(queue)
    table = arrival_matrices(queue)
    size = len(boundary.silent)
    rate = CLOCK * boundary.fastest
    entries = _entries(queue)
    steps = np.ascontiguousarray(table / rate)
    steps[0] += np.eye(size)
    onward = _beyond_last(boundary, entries) / rate + np.eye(3 * size)
    entering = np.ascontiguousarray(np.concatenate(entries.swapaxes(0, 1), axis=2) / rate)
    sizes = np.append(0, _batch_sizes(table))
    each_level = len(sizes) * size**2 * (size + 30) * 1e-10

    while True:
        found = _trimmed(event_counts(queue.service, rate, count))
        more = found.more.value
        # The rows of a step miss 1 by rounding, and the same miss comes back at every event.
        errors = found.more.error + EPS * np.arange(len(more)) * more
        charge(len(more) * (1e-6 + product_seconds(size, 3 * size, 3 * size)))
        blocks, far, now, times, noise, below, seconds = count_arrivals(
            steps,
            sizes,
            entering,
            onward,
            probabilities=event_count_pmf(found)[:-1],
            more=more,
            errors=errors,
            stop=last + 1,
            each_level=each_level,
            allowed=seconds_left(),
        )
        charge(seconds)
        # The longest services are lumped. They must surely pass `last`, and forget their phase.
        rest = float(found.overflow.value[-1] - more[-1]) * (more[-1] >= SMALL)
        growth = now[:, size : 2 * size] @ onward[size : 2 * size, 2 * size :]
        far += more[-1] * now
        far[:, 2 * size :] += (
            rest
            * boundary.phase_probabilities.value.dot(growth.sum(axis=1))
            * _idle_phases(boundary)
        )
        unsettled = below + _unsettled(boundary, now)
        share = (more[-1] + rest) / max(times[-1] + rest, TINY) * (more[-1] >= SMALL)
        if unsettled * share < 1e-13 or count >= 2**17 * max(last // 1000, 1):
            break
        count *= 2
    times[-1] += rest
    noise[-1] += found.overflow.error[-1] * (rest > 0)
    times, noise = (tail_sums(each) / rate for each in (times, noise))
    heights = descend(np.concatenate([blocks[1:], far[None, :, :size]]), boundary.passage, last + 1)
    precision = unsettled * share + float(found.none.error) + 8 * EPS
    return _Heights(np.concatenate([heights, far[None, :, 2 * size :]]), precision, times, noise)


def _beyond_last(boundary: Boundary, entries: Array) -> Array:
    """Return the rates within and between the three copies of the phase."""
    moves = boundary.silent + boundary.arriving
    np.fill_diagonal(moves, 0)
    generator = moves - np.diag(moves.sum(axis=1))
    idle = boundary.idle_generator
    zero = 0 * moves
    marking = entries[0, 0] + entries[0, 2]
    return np.block([[idle, zero, zero], [zero, generator, marking], [zero, zero, idle]])


def _idle_phases(boundary: Boundary) -> Array:
    """Return g = u/(1 - ρ), which is stationary for Q."""
    return boundary.idle.value / boundary.spare.value


def _unsettled(boundary: Boundary, now: Array) -> float:
    """Return how far the phase in the first two copies is from its limit, in relative terms."""
    by_idle, by_all = (
        copy / np.maximum(copy.sum(axis=1, keepdims=True), TINY) for copy in np.hsplit(now, 3)[:2]
    )
    pi = boundary.phase_probabilities.value
    misses = (
        np.abs(by_idle - _idle_phases(boundary)) / (_idle_phases(boundary) + pi),
        np.abs(by_all / pi - 1),
    )
    return float(min(np.max(misses), 1e30))


def _trimmed(counts: ArrivalCounts) -> ArrivalCounts:
    """Cut the counts off where their probabilities become negligible."""
    end = np.flatnonzero(counts.more.value >= SMALL).max(initial=0) + 2
    return ArrivalCounts(counts.none, counts.more[:end], counts.overflow[:end])
