"""The excursions of a queue that rare events cause, and that a run may therefore not contain.

Each excursion is taken to be a fluid one: up at once or at the rate of the overload, and then
straight down at the rate at which the queue drains.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import Queue, blocked, in_queue, in_system, left_behind, sojourn, wait, workload
from ...models.arguments import Array
from ...models.random_variables import Observable
from ..statistics.extremes import STAY_PROBABILITIES, STAYS, top_slice, unseen_draws
from ..statistics.source import Extent
from .relaxation import (
    COMMON,
    line_relaxation,
    noise,
    phase_shares,
    phases_of,
    rates_by_phase,
    spare_servers,
    variability,
    waiting_room,
)

TIME_AVERAGES = (workload, in_system, in_queue)

# An exponentially distributed level is treated as a mixture of straight falls, whose tails add up
# to the chords of its own tail. These are their heights over its mean, and their shares of the
# time.
_SWINGS = np.array([1, 2, 3, 4.5, 7, 11, 20])
_SLOPES = np.diff(np.exp(-_SWINGS), prepend=1) / np.diff(_SWINGS, prepend=0)
_SWING_SHARES = np.diff(_SLOPES, append=0) * _SWINGS


class Excursions(NamedTuple):
    """Excursions to peaks[i] take up shares[i] of the customers, or of the time.

    For a share `idle` the queue may be emptier than the run has ever seen it.
    """

    shares: Array
    peaks: Array
    idle: float = 0.0


def together(*parts: Excursions) -> Excursions:
    """Return the excursions of several causes as one collection."""
    shares, peaks, idle = zip(*parts, strict=True)
    return Excursions(np.concatenate(shares), np.concatenate(peaks), sum(idle))


NONE = Excursions(np.empty(0), np.empty(0))


def of_services(queue: Queue, observable: Observable, samples: int, alpha: float) -> Excursions:
    """Return the excursions from services so long that a run may contain none."""
    rate, servers, room = queue.arrivals.rate, queue.servers, waiting_room(queue)
    admitted = samples / max(queue.load, 1)
    sizes, probabilities = unseen_draws(queue.service, int(admitted), alpha)
    probabilities = probabilities * admitted / samples
    arrivals = rate * sizes / servers
    affected = arrivals * _drain_factor(queue)
    peaks = sizes * (rate if observable.is_count else 1)
    if observable is blocked:
        affected = np.maximum(arrivals - room, 0)
        peaks = np.full_like(sizes, math.inf)
    elif observable in (wait, sojourn, left_behind):
        filling = room * max(queue.load, 1)
        if servers == 1:
            # Those who fill the room come early, and wait for nearly all of the service. A
            # straight fall from twice that height, for twice as many, covers them.
            peaks = np.where(filling < affected, 2 * peaks, peaks)
            affected = np.where(filling < affected, 2 * filling, affected)
    if observable is workload and servers > 1:
        # A service counts in full once it stands out from the others' work.
        crowd = min(queue.load, 1) * servers
        visible = np.minimum(sizes / (2 * queue.service.mean * math.sqrt(crowd)), 1) ** 2
        affected = np.maximum(affected, rate * sizes * visible)
        peaks = peaks + crowd * queue.service.mean
    elif observable is not blocked and spare_servers(queue) > 1:
        peaks = np.minimum(peaks, _height_with_one_server_less(queue, observable))
    shares = probabilities * affected
    if observable is sojourn:
        # The long service is also its own customer's sojourn.
        shares = np.append(shares, probabilities * max(queue.load, 1))
        peaks = np.append(peaks, 2 * sizes)
    return Excursions(shares, peaks)


def of_gaps(queue: Queue, observable: Observable, samples: int, alpha: float) -> Excursions:
    """Return the lulls from gaps so long that a run may contain none."""
    sizes, probabilities = unseen_draws(queue.arrivals.gaps, samples, alpha)
    affected = _refilling(queue, sizes)
    if observable in TIME_AVERAGES:
        affected = affected + queue.arrivals.rate * sizes
    return NONE._replace(idle=float(probabilities @ affected))


def _refilling(queue: Queue, lulls: Array) -> Array:
    """Return how many arrivals the servers and a finite line take to recover from such lulls."""
    served = lulls * queue.servers / queue.service.mean
    servers = np.minimum(served, 2 * queue.load * queue.servers)
    if queue.capacity is None:
        return servers
    return servers + np.minimum(served / max(abs(1 - queue.load), 1e-3), line_relaxation(queue))


def of_arrival_batches(
    queue: Queue, observable: Observable, samples: int, alpha: float
) -> Excursions:
    """Return the excursions from arrival batches so large that a run may contain none."""
    arrivals = queue.arrivals
    if arrivals.is_renewal or arrivals.is_single_markovian:
        return NONE
    table = arrivals.matrices
    assert table is not None
    sizes = np.arange(1.0, len(table))
    probabilities = arrivals.phase_law @ table[1:].sum(axis=2).T / arrivals.rate
    probabilities = top_slice(probabilities, sizes, samples, alpha)
    backlogs = np.minimum(sizes, queue.capacity or math.inf)
    affected = backlogs * queue.load * _drain_factor(queue)
    if observable in TIME_AVERAGES:
        # Even with many servers, the customers stay for one service at least.
        affected = np.maximum(affected, queue.load * queue.servers)
    else:
        affected = affected + sizes
    heights = backlogs + 2 * np.sqrt(noise(queue) * backlogs)
    return _occurring(probabilities * affected, _as_observed(queue, observable, heights))


class Visits(NamedTuple):
    """Visits of Markovian arrivals to their phases other than the commonest, by phase and length.

    Attributes
    ----------
    probabilities
        How many such visits there are for each arrival.
    is_rare
        Whether the phase is so rare that a run is not made to wait for it.
    is_quiet
        Whether the phase brings no more customers than the average.
    time, customers
        How long the visit lasts, and how many customers it brings.
    busy, backlog
        How many servers it keeps at work, and how many customers it leaves waiting.
    swing
        The height about which the line swings meanwhile.
    """

    probabilities: Array
    is_rare: NDArray[np.bool_]
    is_quiet: NDArray[np.bool_]
    time: Array
    customers: Array
    busy: Array
    backlog: Array
    swing: Array


@lru_cache(maxsize=32)
def _visits(queue: Queue) -> Visits:
    """Return the visits to each phase, at each of the lengths in `STAYS`."""
    arrivals, phases = queue.arrivals, phases_of(queue.arrivals)
    rates, others = rates_by_phase(arrivals), phases.others
    service_rate = queue.servers / queue.service.mean
    time = phases.times_to_home[others]
    customers = phases.until_home(rates)[others]
    backlog = phases.until_home(np.maximum(rates - service_rate, 0))[others]
    # A trip through several phases is shared among them, so that it counts once.
    probabilities = phases.stationary[others] / time / arrivals.rate
    table = arrivals.matrices
    assert table is not None
    squares = phases.until_home(np.arange(len(table)) ** 2 @ table.sum(axis=2))[others]
    spread = squares / np.maximum(customers, 1e-300) + variability(queue.service)
    load = np.maximum(customers / time, rates[others]) / service_rate
    settled = spread * load / (2 * np.maximum(1 - load, 1e-9))

    def by_length(values: Array) -> Array:
        return np.outer(values, STAYS).ravel()

    def for_each_length(values: Array) -> Array:
        return np.repeat(values, len(STAYS))

    swing = np.minimum(for_each_length(settled), np.sqrt(by_length(spread * customers)) / 2)
    return Visits(
        probabilities=np.outer(probabilities, STAY_PROBABILITIES).ravel(),
        is_rare=for_each_length(phase_shares(arrivals)[others]) < COMMON,
        is_quiet=for_each_length(rates[others]) <= arrivals.rate,
        time=by_length(time),
        customers=by_length(customers),
        busy=for_each_length(np.minimum(load, 1) * queue.servers),
        backlog=by_length(backlog),
        swing=swing,
    )


def _spans(queue: Queue, visits: Visits, by_time: bool) -> Array:
    """Return for how many arrivals each visit is felt, or for how many mean gaps if `by_time`."""
    left = np.minimum(visits.backlog + visits.swing, queue.capacity or math.inf)
    own = visits.time * queue.arrivals.rate if by_time else visits.customers
    return own + left * queue.load * _drain_factor(queue) + _refilling(queue, visits.time)


def longest_visit(queue: Queue) -> float:
    """Return for how many arrivals a visit to a phase can be felt, negligible ones aside."""
    if queue.arrivals.is_renewal:
        return 0.0
    visits = _visits(queue)
    spans = _spans(queue, visits, by_time=False)
    return float(spans[visits.probabilities * spans > 1e-6].max(initial=0))


def of_phases(
    queue: Queue, observable: Observable, samples: int, alpha: float, only_rare: bool
) -> Excursions:
    """Return the excursions from visits to a phase that are so long that a run may contain none."""
    if queue.arrivals.is_renewal:
        return NONE
    visits = _visits(queue)
    spans = _spans(queue, visits, by_time=observable in TIME_AVERAGES)
    probabilities = (
        np.where(visits.is_rare, visits.probabilities, 0) if only_rare else visits.probabilities
    )
    probabilities = top_slice(probabilities, spans, samples, alpha)
    return _of_visits(queue, observable, probabilities * spans)


def of_phases_cut_short(queue: Queue, observable: Observable, extent: Extent) -> Excursions:
    """Return the excursions from visits to a rare phase that are long beside a batch or a path.

    A warm-up does not outlast the wait for such a phase, so the run may hold too little of it.
    """
    if queue.arrivals.is_renewal or not extent.starts:
        return NONE
    visits = _visits(queue)
    spans = _spans(queue, visits, by_time=observable in TIME_AVERAGES)
    is_long = (spans > extent.batch_length) | (spans > extent.length / 20)
    return _of_visits(queue, observable, visits.probabilities * spans * (is_long & visits.is_rare))


def _of_visits(queue: Queue, observable: Observable, shares: Array) -> Excursions:
    """Return the excursions and lulls of the queue's visits, if they take up these `shares`."""
    visits = _visits(queue)
    heights = visits.backlog[:, None] + np.outer(visits.swing, _SWINGS)
    busy = np.repeat(visits.busy, len(_SWINGS))
    peaks = _as_observed(queue, observable, heights.ravel(), busy)
    rises = _occurring(np.outer(shares, _SWING_SHARES).ravel(), peaks)
    return rises._replace(idle=float(shares[visits.is_quiet].sum()))


def _occurring(shares: Array, peaks: Array) -> Excursions:
    """Return the excursions that have a positive share, with peaks that are safe to divide by."""
    return Excursions(shares[shares > 0], np.maximum(peaks[shares > 0], 1e-300))


def _as_observed(
    queue: Queue, observable: Observable, line: Array, busy: Array | None = None
) -> Array:
    """Return the peak of the observable, when that of the waiting line is so many customers."""
    if observable is blocked:
        return np.full_like(line, math.inf)
    service, servers = queue.service.mean, queue.servers
    # A straight fall averages half its peak, so a level that lasts counts twice.
    serving = 2 * np.maximum(min(queue.load, 1) * servers, 1 if busy is None else busy)
    if observable is in_queue:
        return line
    if observable.is_count:
        return line + serving
    if observable is workload:
        return (line + serving) * service
    return line * service / servers + (2 * service if observable is sojourn else 0)


def _drain_factor(queue: Queue) -> float:
    """Return how many arrivals a backlog affects, for each that comes while it is being served."""
    return 1 / (1 - queue.load) if queue.capacity is None else 2


def _height_with_one_server_less(queue: Queue, observable: Observable) -> float:
    """Return a generous height for the observable while a long service holds one spare server."""
    slack = max(queue.servers - 1 - queue.load * queue.servers, 1e-9)
    time = 4 * queue.service.mean * (1 + noise(queue)) / slack
    return queue.servers + time * queue.arrivals.rate if observable.is_count else time
