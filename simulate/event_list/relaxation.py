"""How long a station takes to forget its state, from the model alone, counted in arrivals.

These are the slow modes that a short trial could miss. The pilot run measures the rest.
"""

import math

import numpy as np

from ...models import Distribution, Mixture, Poisson, Population, Queue
from ...models.lattice import lattice_steps
from ...models.stations.classes import CustomerClass
from ...models.stations.stability import can_pile_up, lasting_load
from ..slow_modes import rhythms
from ..slow_modes.relaxation import burstiness, recurrence, variability

FOREVER = 1e15


def arrival_rate(queue: Queue) -> float:
    """Return the rate of all arrivals, with each population's as if it never had to wait."""
    return sum(each.rate for each in queue.classes)


def mixed_service(queue: Queue) -> Distribution:
    """Return the service time of an arrival of any class."""
    if len({each.service for each in queue.classes}) == 1:
        return queue.classes[0].service
    rates = np.array([each.rate for each in queue.classes])
    return Mixture(rates / rates.sum(), [each.service for each in queue.classes])


def by_model(queue: Queue, rate: float, line: float) -> float:
    """Return the relaxation time, if customers arrive at `rate` and about `line` of them wait."""
    pauses = [each for each in (queue.vacation, queue.setup) if each is not None]
    residuals = sum(each.mean * (1 + variability(each)) / 2 for each in pauses)
    parts = [
        1 + rate * residuals,
        _of_unlimited_line(queue, rate),
        *(_of_source(each, rate) for each in queue.classes),
        _of_regular_streams(queue, rate),
        _of_regular_servers(queue, line),
    ]
    return min(sum(parts), FOREVER)


def _of_unlimited_line(queue: Queue, rate: float) -> float:
    """Return the relaxation time of a Brownian motion that stands for the work that can pile up."""
    load = lasting_load(queue, len(queue.classes))
    variance = sum(
        each.rate * each.service.mean**2 * (burstiness(each.arrivals) + _capped(each.service))
        for each in queue.classes
        if can_pile_up(queue, each) and not isinstance(each.arrivals, Population)
    )
    return rate * 2 * variance / (queue.servers * (1 - load)) ** 2 if variance else 0.0


def _capped(service: Distribution) -> float:
    """Return a service's variability, less what only its rarest values add. Those are hazards."""
    return min(variability(service), 100)


def _of_source(customers: CustomerClass, rate: float) -> float:
    """Return the time for a class's phases to recur, or for its members to drift apart.

    Members start together. Each round blurs a member's place in its cycle by the round's variance.
    """
    source = customers.arrivals
    if not isinstance(source, Population):
        return 0.0 if source.is_renewal else recurrence(source) * rate / source.rate
    cycle = source.think.mean + customers.service.mean
    variance = source.think.variance + customers.service.variance
    has_rhythm = source.n > 1 and variance > 0 and not source.returns_at_once
    rounds = cycle**2 / (2 * math.pi**2 * variance) if has_rhythm else 0.0
    return rate * cycle * max(rounds, 1)


def _of_regular_streams(queue: Queue, rate: float) -> float:
    """Return the time for two nearly periodic processes to pass through all their offsets."""
    sources = [each.arrivals for each in queue.classes]
    gaps = [each.gaps for each in sources if not isinstance(each, Population) and each.is_renewal]
    regular = sorted(
        (each for each in gaps if variability(each) < rhythms.NARROW**2),
        key=lambda each: each.variance / each.mean,
    )
    if len(regular) < 2:
        return 0.0
    means = np.array([each.mean for each in regular])
    blur = sum(each.variance / each.mean for each in regular[:2])  # in each unit of time
    if blur:
        return rate * float(means.max()) ** 2 / (2 * math.pi**2 * blur)
    # Constant gaps on a lattice repeat exactly. Off it, they never do, and slide by each other.
    steps = lattice_steps(means[:2])
    return rate * float(means.max()) * (steps or FOREVER)


def _of_regular_servers(queue: Queue, line: float) -> float:
    """Return for how long servers that seldom idle keep their rhythm, if the line is limited.

    It is that of a plain queue with the same load and a waiting room of about the same size.
    """
    if queue.servers == math.inf or any(each.returns_at_once for each in queue.classes):
        return 0.0
    if all(can_pile_up(queue, each) for each in queue.classes):
        return 0.0
    source = queue.classes[0].arrivals
    if len(queue.classes) > 1 or isinstance(source, Population):
        source = Poisson(arrival_rate(queue))
    capacity = min(queue.servers + math.ceil(line), 10**6)
    plain = Queue(source, mixed_service(queue), queue.servers, capacity)
    return max(rhythms.cohort_life(plain), float(rhythms.beat_lives(plain).max(initial=0)))
