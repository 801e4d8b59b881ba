"""How long a queue takes to forget its state, from the model alone."""

import math
from functools import lru_cache

import numpy as np

from ...models import Distribution, Queue
from ...models.arguments import Array
from ...models.arrivals import Arrivals
from ..statistics.extremes import discretised
from ..statistics.mixing import Mixing

COMMON = 0.01  # the share of time or of customers above which a run must contain a phase


def variability(distribution: Distribution) -> float:
    """Return the squared coefficient of variation, with a large number standing in for infinity."""
    return distribution.variance / distribution.mean**2 if distribution.tail_index > 2 else 1e4


@lru_cache(maxsize=32)
def phases_of(arrivals: Arrivals) -> Mixing:
    """Return the passage times of the hidden phase of Markovian arrivals."""
    assert arrivals.matrices is not None
    return Mixing(arrivals.matrices.sum(axis=0))


def rates_by_phase(arrivals: Arrivals) -> Array:
    """Return the mean number of customers who arrive in a unit of time, in each phase."""
    table = arrivals.matrices
    assert table is not None
    return np.arange(len(table)) @ table.sum(axis=2)


@lru_cache(maxsize=32)
def dispersion(arrivals: Arrivals) -> float:
    """Return the index of dispersion of Markovian arrivals: the count's variance over its mean.

    It is the limit for a long time.
    """
    table, phases = arrivals.matrices, phases_of(arrivals)
    assert table is not None
    sizes = np.arange(len(table))
    counted = np.tensordot(sizes, table, 1)
    potential = phases.until_home(counted.sum(axis=1) - arrivals.rate)
    variance = phases.stationary @ np.tensordot(sizes**2, table, 1).sum(axis=1)
    variance += 2 * (phases.stationary @ counted - arrivals.rate * phases.stationary) @ potential
    return float(variance / arrivals.rate)


def burstiness(arrivals: Arrivals) -> float:
    """Return the variance that an arrival adds to the count, at once or (if more) in the end."""
    single = variability(arrivals.gaps)
    return single if arrivals.is_renewal else max(single, dispersion(arrivals))


def noise(queue: Queue) -> float:
    """Return the variance that each customer adds to the length of the line."""
    return burstiness(queue.arrivals) + variability(queue.service)


def phase_shares(arrivals: Arrivals) -> Array:
    """Return each phase's share of the time, or of the customers if that is more."""
    return phases_of(arrivals).stationary * np.maximum(rates_by_phase(arrivals) / arrivals.rate, 1)


def recurrence(arrivals: Arrivals, least_share: float = COMMON) -> float:
    """Return the longest wait, in arrivals, for anything that a run must meet many times.

    That is a phase, or a size of arrival batch. A phase that takes less than `least_share` of the
    time and of the customers is left out.
    """
    table, phases = arrivals.matrices, phases_of(arrivals)
    assert table is not None
    shares = phase_shares(arrivals)
    needed = [phase for phase in phases.others if shares[phase] >= least_share]
    # The largest arrival batches are left out while they carry under a thousandth of the second
    # moment.
    rates = phases.stationary @ table[1:].sum(axis=2).T
    weights = np.cumsum((rates * np.arange(1, len(table)) ** 2)[::-1])[::-1]
    rarest = rates[np.flatnonzero(weights >= 1e-3 * weights[0])[-1] :].sum()
    return float(max(phases.round_trips[needed].max(initial=0), 1 / rarest) * arrivals.rate)


def relaxation(queue: Queue) -> float:
    """Return the relaxation time: roughly how many arrivals it takes the queue to forget its state.

    It adds up a part for the servers, which is the mean residual service time, one for the waiting
    line and one for the arrivals' phases.
    """
    servers = queue.load * queue.servers * (1 + variability(queue.service)) / 2
    phases = 0.0 if queue.arrivals.is_renewal else recurrence(queue.arrivals)
    return 1 + servers + line_relaxation(queue) + phases


@lru_cache(maxsize=32)
def line_relaxation(queue: Queue) -> float:
    """Return the waiting line's part of the relaxation time, in arrivals.

    A rare event that fills or empties a finite line at a stroke adds much noise, but does not make
    the line move any faster between such events. So the line is also timed without them.
    """
    places = waiting_room(queue) + 1
    whole = _brownian_relaxation(queue.load, noise(queue), places)
    if queue.capacity is None:
        return whole
    arrivals = queue.arrivals
    reach = max(places, 100)
    service, spread, long_service = _capped(queue.service, reach * queue.servers / arrivals.rate)
    if arrivals.is_renewal:
        gap, bursts, long_gap = _capped(arrivals.gaps, reach * queue.service.mean / queue.servers)
        rate = 1 / gap
    else:
        phases = phases_of(arrivals)
        rate, bursts = float(rates_by_phase(arrivals)[phases.home]), 1.0
        long_gap = 1 / (1 + rate * float(phases.round_trips[phases.others].max(initial=0)))
    between = _brownian_relaxation(rate * service / queue.servers, bursts + spread, places)
    return max(whole, min(between, 1 / max(long_service + long_gap, 1e-300)))


def _capped(distribution: Distribution, cap: float) -> tuple[float, float, float]:
    """Return the mean and the variability of the values up to `cap`, and the probability beyond."""
    cap = max(cap, 10 * distribution.mean)
    probability = float(distribution.tail(cap))
    if probability < 1e-30:
        return distribution.mean, variability(distribution), 0.0
    mean = max(
        distribution.mean - float(distribution.stop_loss(cap)) - cap * probability,
        1e-12 * distribution.mean,
    )
    sizes, probabilities = discretised(distribution)
    kept = sizes <= cap
    rough_mean = max(float(probabilities[kept] @ sizes[kept]), mean)
    return (
        mean,
        max(float(probabilities[kept] @ sizes[kept] ** 2) / rough_mean**2 - 1, 0),
        probability,
    )


def _brownian_relaxation(load: float, spread: float, places: float) -> float:
    """Return the relaxation time of a Brownian motion that stands for the line.

    It has the line's drift and the variance `spread`, and is reflected at 0 and at `places`.
    """
    drift = abs(1 - load)
    line = 2 * spread * load / drift**2 if load < 1 else math.inf
    if math.isinf(places):
        return line
    filling = places * load / drift if load > 1 + 1e-12 else math.inf
    crossing = places**2 * max(load, 1) / spread if spread else math.inf
    line = min(line, filling, crossing)
    return places if math.isinf(line) else line


def spare_servers(queue: Queue) -> int:
    """Return how many servers must be stuck at once for the line to grow."""
    return queue.servers - math.floor(queue.load * queue.servers * (1 + 1e-12))


def waiting_room(queue: Queue) -> float:
    """Return the number of places to wait, which may be infinite."""
    return math.inf if queue.capacity is None else queue.capacity - queue.servers
