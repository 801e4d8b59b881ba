"""How long a queue takes to forget its state, from the model alone."""

import math
from functools import lru_cache

import numpy as np

from ...models import Distribution, Queue
from ...models.arguments import Array
from ...models.arrivals import Arrivals
from ..statistics.extremes import ladder_of
from ..statistics.mixing import Mixing

COMMON = 0.01  # the share of time or of customers above which a run must contain a phase


def variability(law: Distribution) -> float:
    """The squared coefficient of variation, with a large number standing in for infinity."""
    return law.variance / law.mean**2 if law.tail_index > 2 else 1e4


@lru_cache(maxsize=32)
def phases_of(arrivals: Arrivals) -> Mixing:
    """The hidden chain of Markovian arrivals."""
    assert arrivals.matrices is not None
    return Mixing(arrivals.matrices.sum(axis=0))


def rates_by_phase(arrivals: Arrivals) -> Array:
    """The customers who arrive in a unit of time, in each phase."""
    table = arrivals.matrices
    assert table is not None
    return np.arange(len(table)) @ table.sum(axis=2)


@lru_cache(maxsize=32)
def dispersion(arrivals: Arrivals) -> float:
    """The long-run variance of the count of Markovian arrivals, over its mean."""
    table, phases = arrivals.matrices, phases_of(arrivals)
    assert table is not None
    sizes = np.arange(len(table))
    counted = np.tensordot(sizes, table, 1)
    potential = phases.until_home(counted.sum(axis=1) - arrivals.rate)
    variance = phases.law @ np.tensordot(sizes**2, table, 1).sum(axis=1)
    variance += 2 * (phases.law @ counted - arrivals.rate * phases.law) @ potential
    return float(variance / arrivals.rate)


def burstiness(arrivals: Arrivals) -> float:
    """The variance that each arrival adds to the count: at once, or in the long run if more."""
    single = variability(arrivals.gaps)
    return single if arrivals.is_renewal else max(single, dispersion(arrivals))


def noise(queue: Queue) -> float:
    """The variance that each customer adds to the length of the line."""
    return burstiness(queue.arrivals) + variability(queue.service)


def phase_shares(arrivals: Arrivals) -> Array:
    """Each phase's share of the time, or of the customers if that is more."""
    return phases_of(arrivals).law * np.maximum(rates_by_phase(arrivals) / arrivals.rate, 1)


def recurrence(arrivals: Arrivals, least_share: float = COMMON) -> float:
    """In arrivals, the longest wait for a phase or a batch size that a run must meet many times.

    A phase that takes less than `least_share` of the time and of the customers is left out.
    """
    table, phases = arrivals.matrices, phases_of(arrivals)
    assert table is not None
    shares = phase_shares(arrivals)
    needed = [phase for phase in phases.others if shares[phase] >= least_share]
    # Larger batches than this carry under a thousandth of their second moment.
    rates = phases.law @ table[1:].sum(axis=2).T
    weights = np.cumsum((rates * np.arange(1, len(table)) ** 2)[::-1])[::-1]
    rarest = rates[np.flatnonzero(weights >= 1e-3 * weights[0])[-1] :].sum()
    return float(max(phases.round_trips[needed].max(initial=0), 1 / rarest) * arrivals.rate)


def relaxation(queue: Queue) -> float:
    """Roughly how many arrivals it takes the queue to forget its state.

    The servers' part is the mean residual service time.
    """
    servers = queue.load * queue.servers * (1 + variability(queue.service)) / 2
    phases = 0.0 if queue.arrivals.is_renewal else recurrence(queue.arrivals)
    return 1 + servers + line_relaxation(queue) + phases


@lru_cache(maxsize=32)
def line_relaxation(queue: Queue) -> float:
    """The waiting line's part of the relaxation time.

    A rare event that fills or empties a finite line at a stroke adds much noise, but does not make
    the line move any faster between such events. So the line is also timed without them.
    """
    places = waiting_room(queue) + 1
    whole = _brownian_relaxation(queue.load, noise(queue), places)
    if queue.capacity is None:
        return whole
    arrivals, reach = queue.arrivals, max(places, 100)
    service, spread, chance = _capped(queue.service, reach * queue.servers / arrivals.rate)
    if arrivals.is_renewal:
        gap, bursts, more = _capped(arrivals.gaps, reach * queue.service.mean / queue.servers)
        rate = 1 / gap
    else:
        phases = phases_of(arrivals)
        rate, bursts = float(rates_by_phase(arrivals)[phases.home]), 1.0
        more = 1 / (1 + rate * float(phases.round_trips[phases.others].max(initial=0)))
    between = _brownian_relaxation(rate * service / queue.servers, bursts + spread, places)
    return max(whole, min(between, 1 / max(chance + more, 1e-300)))


def _capped(law: Distribution, cap: float) -> tuple[float, float, float]:
    """The mean and the variability of the law up to `cap`, and the chance of the rest."""
    cap = max(cap, 10 * law.mean)
    chance = float(law.tail(cap))
    if chance < 1e-30:
        return law.mean, variability(law), 0.0
    mean = max(law.mean - float(law.stop_loss(cap)) - cap * chance, 1e-12 * law.mean)
    sizes, chances = ladder_of(law)
    kept = sizes <= cap
    rough_mean = max(float(chances[kept] @ sizes[kept]), mean)
    return mean, max(float(chances[kept] @ sizes[kept] ** 2) / rough_mean**2 - 1, 0), chance


def _brownian_relaxation(load: float, spread: float, places: float) -> float:
    """That of a Brownian motion with the line's drift and variance, reflected at both ends."""
    drift = abs(1 - load)
    line = 2 * spread * load / drift**2 if load < 1 else math.inf
    if math.isinf(places):
        return line
    filling = places * load / drift if load > 1 + 1e-12 else math.inf
    crossing = places**2 * max(load, 1) / spread if spread else math.inf
    line = min(line, filling, crossing)
    return places if math.isinf(line) else line


def spare_servers(queue: Queue) -> int:
    """How many servers must be stuck at once for the line to grow."""
    return queue.servers - math.floor(queue.load * queue.servers * (1 + 1e-12))


def waiting_room(queue: Queue) -> float:
    """The number of places to wait, which may be infinite."""
    return math.inf if queue.capacity is None else queue.capacity - queue.servers
