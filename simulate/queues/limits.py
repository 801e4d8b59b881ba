"""What the model alone says about simulating it: ranges, time scales, and infinite variances."""

import math

import numpy as np
from scipy import special

from ...models import (
    Density,
    Distribution,
    Queue,
    blocked,
    in_queue,
    in_system,
    left_behind,
    sojourn,
    wait,
    workload,
)
from ...models.arguments import Array
from ...models.observables import Observable
from ...models.quantities import Quantity
from ..statistics.extremes import rarest
from ..statistics.source import Unseen
from . import markov

TIME_AVERAGES = (workload, in_system, in_queue)


def _range(law: Distribution) -> tuple[float, float]:
    kinks = law.kinks
    if not len(kinks):
        return 0.0, math.inf
    least = kinks[0] if law.cdf(np.nextafter(kinks[0], -1)) == 0 else 0
    return float(least), float(kinks[-1] if law.tail(kinks[-1]) == 0 else math.inf)


def support(queue: Queue, observable: Observable) -> tuple[float, float]:
    capacity = queue.capacity or math.inf
    room = capacity - queue.servers
    shortest, longest = _range(queue.service)
    delay = math.inf if math.isinf(room) else room and math.ceil(room / queue.servers) * longest
    most = {
        wait: delay,
        sojourn: delay + longest,
        workload: capacity * longest,
        blocked: queue.capacity is not None,
        in_system: capacity,
        in_queue: room,
        left_behind: capacity - 1,
    }
    if queue.service.cdf(0) == 0:  # even where a draw can underflow
        shortest = max(shortest, math.ulp(0))
    return (shortest if observable is sojourn else 0.0), float(most[observable])


def is_random(queue: Queue) -> bool:
    laws = queue.arrivals.gaps, queue.service
    return not all(law.is_discrete and len(law.kinks) == 1 for law in laws)


def _variability(law: Distribution) -> float:
    """The squared coefficient of variation, with a large number standing in for infinity."""
    return law.variance / law.mean**2 if law.tail_index > 2 else 1e4


def _arrival_noise(queue: Queue) -> tuple[float, float]:
    """The variance that each arrival adds in the long run, and how many it takes them to forget."""
    single = _variability(queue.arrivals.gaps)
    if queue.arrivals.is_renewal:
        return single, 0.0
    dispersion, recall = markov.memory(queue.arrivals)
    return max(single, dispersion), recall


def relaxation(queue: Queue) -> float:
    """Roughly how many arrivals it takes the queue to forget its state.

    The servers' part is the mean residual service time. The waiting line's part is that of a
    Brownian motion with the same drift and variance, reflected at 0 and at the capacity.
    """
    load, own = queue.load, _variability(queue.service)
    burstiness, recall = _arrival_noise(queue)
    noise, drift = burstiness + own, abs(1 - load)
    servers = load * queue.servers * (1 + own) / 2
    line = 2 * noise * min(load, 1) / drift**2 if load < 1 else math.inf
    if queue.capacity is not None:
        room = queue.capacity - queue.servers + 1
        filling = room * load / drift if load > 1 + 1e-12 else math.inf
        crossing = room**2 * max(load, 1) / noise if noise else math.inf
        line = min(line, filling, crossing)
        line = room if math.isinf(line) else line
    return 1 + servers + line + recall


def run_length(queue: Queue, quantity: Quantity) -> float:
    """How many relaxation times a run needs to contain the excursions that carry the answer.

    Their heights H are about exponential, and each adds H^(k+1) to a sum of k-th powers. A run
    must expect seven excursions above the height below which three quarters of that sum lies.
    """
    if not feels_high_excursions(queue, quantity):
        return 100
    return 7 * math.exp(special.gammainccinv(quantity.power + 2, 0.25))


def feels_high_excursions(queue: Queue, quantity: Quantity) -> bool:
    k = quantity.power
    return k > 1 and (queue.capacity is None or queue.capacity - queue.servers >= 5 * k)


def kinks(queue: Queue) -> Array:
    """Where the density of a time may jump: sums of services' kinks, less those of a gap."""
    single = np.append(0, queue.service.kinks)
    sums = np.union1d(single, np.add.outer(single[:8], single[:8]))
    shifted = np.subtract.outer(sums[:64], np.outer([1, 2], queue.arrivals.gaps.kinks[:8]))
    return np.union1d(sums, shifted[shifted > 0])


def _spare_servers(queue: Queue) -> int:
    """How many servers must be stuck at once for the line to grow."""
    return queue.servers - math.floor(queue.load * queue.servers * (1 + 1e-12))


def diverges(queue: Queue, quantity: Quantity) -> bool:
    """Whether the quantity is certainly infinite."""
    k, index, observable = quantity.power, queue.service.tail_index, quantity.observable
    if k == 0 or observable is blocked:
        return False
    if observable is workload or (queue.capacity is None and _spare_servers(queue) == 1):
        return index <= k + 1
    if observable is wait and queue.servers == 1 and queue.capacity != 1:
        return index <= k
    return observable is sojourn and index <= k


def service_order_needed(queue: Queue, quantity: Quantity) -> float:
    """The service moment that must be finite for the plain estimator to have a finite variance.

    A service of length s raises the wait to about s for about s customers, so it adds s^(k+1) to
    a sum of k-th powers. With spare servers, that takes several such services at once.
    """
    k, observable = quantity.power, quantity.observable
    if observable is workload:
        return 2 * k + 2
    if queue.capacity is None:
        line = 2 if observable is blocked else 1 + (2 * k + 1) / _spare_servers(queue)
        return max(2, line, 2 * k * (observable is sojourn))
    admitted = queue.servers == 1 and observable in (wait, sojourn, left_behind)
    return max(0 if admitted else 2, 0 if observable.is_count else 2 * k)


def obstacle(queue: Queue, quantity: Quantity, order: float, clock_span: int) -> str:
    """Why no run gives a sound interval, or ''. `order` is the service moment that is needed."""
    gaps, service, observable = queue.arrivals.gaps, queue.service, quantity.observable
    lacking = f"service moments of order {service.tail_index:g} and higher are infinite"
    if diverges(queue, quantity):
        return f"{quantity!r} is infinite, because {lacking}"
    if service.tail_index <= order:
        return (
            f"the estimator's variance is infinite: it needs a service moment of order {order:g}, "
            f"but {lacking}"
        )
    if gaps.tail_index <= 2 and observable in TIME_AVERAGES:
        return "the variance of a time average is infinite, because that of the gaps is"
    if isinstance(quantity, Density) and observable is not workload and _both_have_atoms(queue):
        return "gaps and services both have atoms, so the law has atoms that hide its density"
    if _tick(queue, clock_span) > 1e-5 * service.mean:
        return "services are too short beside the gaps for the engine's clock to measure them"
    counts_ties = queue.capacity or observable is left_behind or not quantity.power
    if counts_ties and _chance_of_false_tie(queue, clock_span) > 1e-5:
        return "gaps and services are both often too short for the engine's clock to order them"
    return ""


def _both_have_atoms(queue: Queue) -> bool:
    return bool(len(queue.arrivals.gaps.atoms[0]) and len(queue.service.atoms[0]))


def _tick(queue: Queue, clock_span: int) -> float:
    return 2e-16 * clock_span * queue.arrivals.gaps.mean


def _chance_of_false_tie(queue: Queue, clock_span: int) -> float:
    tick = _tick(queue, clock_span)
    return math.prod(law.cdf(tick) - law.cdf(0) for law in (queue.arrivals.gaps, queue.service))


def unseen(queue: Queue, observable: Observable, samples: int, alpha: float) -> Unseen:
    """The excursions that the longest services cause, and the pauses of the longest gaps.

    Each excursion is taken to be a fluid one: up at once or at the arrival rate, then straight
    down at the rate at which the queue drains.
    """
    rate, servers = queue.arrivals.rate, queue.servers
    admitted = samples / max(queue.load, 1)
    sizes, chances = rarest(queue.service, int(admitted), alpha)
    chances = chances * admitted / samples
    room = math.inf if queue.capacity is None else queue.capacity - servers
    arrivals = rate * sizes / servers
    stretch = 1 / (1 - queue.load) if queue.capacity is None else 2
    affected, peaks = arrivals * stretch, sizes * (rate if observable.is_count else 1)
    if observable is blocked:
        affected, peaks = np.maximum(arrivals - room, 0), np.full_like(sizes, math.inf)
    elif observable in (wait, sojourn, left_behind):
        affected = np.minimum(affected, room * max(queue.load, 1) + (servers > 1) * affected)
    if observable not in (workload, blocked) and _spare_servers(queue) > 1:
        peaks = np.minimum(peaks, _height_with_one_server_less(queue, observable))
    shares: Array = chances * affected
    if observable is sojourn:  # the long service's own customer
        shares = np.append(shares, chances * max(queue.load, 1))
        peaks = np.append(peaks, 2 * sizes)
    if observable not in TIME_AVERAGES:
        return Unseen(shares, peaks)
    pauses, chances = rarest(queue.arrivals.gaps, samples, alpha)
    return Unseen(shares, peaks, rate * float(np.sum(pauses * chances)))


def _height_with_one_server_less(queue: Queue, observable: Observable) -> float:
    noise = 1 + _arrival_noise(queue)[0] + _variability(queue.service)
    slack = max(queue.servers - 1 - queue.load * queue.servers, 1e-9)
    time = 4 * queue.service.mean * noise / slack
    return queue.servers + time * queue.arrivals.rate if observable.is_count else time
