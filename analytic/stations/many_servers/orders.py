"""Waits in M/M/c with priorities, last come first served, and random order.

A customer waits with Erlang's probability C. While all the servers are busy they act as one, of the
rate ν = cμ. So the wait of a delayed customer is that of M/M/1, and in each of these orders it is a
mixture of exponential times. If σ is the rate of the arrivals who may go first, the mixture is over
the rates σ + ν - 2·√(σν)·cos θ, for θ from 0 to π.
"""

import math
from collections.abc import Callable

import numpy as np

from ....models import Queue, in_queue, wait
from ....models.arguments import Array
from ....models.piecewise import EPS, NODES, TINY, WEIGHTS
from ....models.random_variables import Observable
from ....models.stations.options import Discipline
from ....models.stations.stability import stable_classes
from ...numerics.bounded import Bounded
from ...numerics.elementary import composite_rule
from ...solved_distribution import SolvedDistribution
from .balance import census_of
from .exponential_mixture import ArrivalsInWait, MixedSojourn, MixedWait, Spectrum
from .rates import Rates, poisson_rates

# Near a load of 1, and far out in the tail, the small angles are the ones that matter.
_EDGES = np.concatenate([[0], 2.0 ** np.arange(-56, -2, 1 / 3), np.linspace(0.25, math.pi, 48)])


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the wait or the sojourn, or with priorities the line of one class."""
    rates, place = Rates(queue), queue.class_asked(observable)
    clearing = rates.service * rates.servers
    loads = poisson_rates(queue.classes) / clearing
    if queue.discipline is Discipline.RANDOM:
        spectrum = _random_order(loads.sum())
    elif queue.discipline is Discipline.LCFS:
        spectrum = _busy_periods(overtaking=loads.sum(), ahead=Bounded(0))
    else:
        places = range(len(loads)) if place is None else [place]
        parts = [_busy_periods(loads[:k].sum(), loads[: k + 1].sum()) for k in places]
        spectrum = Spectrum.mixed(parts, loads.value[places] / loads.value[places].sum())
    spectrum = spectrum._replace(rates=spectrum.rates * clearing.value)
    delay = MixedWait(*free_or_all_busy(rates), spectrum)
    if observable.plain is in_queue:
        # Within a class the order is that of arrival, so its line came during one wait.
        return ArrivalsInWait(delay, queue.classes[place or 0].rate)
    return delay if observable.plain is wait else MixedSojourn(delay, rates.service)


def free_or_all_busy(rates: Rates) -> tuple[Bounded, Bounded]:
    """Return the probabilities that some server is free, and that none is."""
    if stable_classes(rates.queue) < len(rates.queue.classes):
        return Bounded(0), Bounded(1)
    at_work, last_free = census_of(rates).at_work, np.array([rates.servers - 1.0])
    return at_work.cdf(last_free)[0], at_work.tail(last_free)[0]


def _distance_squared(a: float, angles: Array) -> Array:
    """Return 1 - 2a·cos θ + a², without cancellation."""
    return (1 - a) ** 2 + 4 * a * np.sin(angles / 2) ** 2


def _over_angles(
    load: float, weight: Callable[[Array, Array], Array], precision: float
) -> Spectrum:
    """Return the spectrum with the density weight(θ, rate) in θ. The unit of the rates is ν."""
    halved = np.union1d(_EDGES, (_EDGES[1:] + _EDGES[:-1]) / 2)
    (fine_angles, fine), (coarse_angles, coarse) = (
        composite_rule(edges, NODES, WEIGHTS) for edges in (halved, _EDGES)
    )
    angles = np.append(fine_angles, coarse_angles)
    rates = _distance_squared(math.sqrt(load), angles)
    density = weight(angles, rates)
    return Spectrum(
        rates,
        density * np.append(fine, np.zeros_like(coarse)),
        density * np.append(np.zeros_like(fine), coarse),
        precision,
    )


def _precision(load: Bounded) -> float:
    """Return the relative error that the rounding of a load causes in the rates and weights."""
    return 4 * float(load.relative + 2 * EPS) / float(1 - load.value)


def _busy_periods(overtaking: Bounded, ahead: Bounded) -> Spectrum:
    """Return the spectrum of a geometric number of busy periods of M/M/1 at the load `overtaking`.

    There are n of them with the probability (1 - r)·r^(n-1), where r is `ahead`. With priorities, r
    is the load down to the customer's own class, as in Davis, "Waiting-time distribution of a
    multi-server, priority queuing system". The density of n busy periods is a Bessel function.
    Schläfli's integral for it is summed over n, which leaves a pole if r² exceeds `overtaking`.
    """
    load, r = float(overtaking.value), float(ahead.value)
    precision = _precision(ahead if r else overtaking)
    if not load:
        return Spectrum(np.array([1 - r]), np.ones(1), np.ones(1), precision)
    a = r / math.sqrt(load)

    def weight(angles: Array, rates: Array) -> Array:
        return 2 / math.pi * (1 - r) * np.sin(angles) ** 2 / (_distance_squared(a, angles) * rates)

    band = _over_angles(load, weight, precision)
    if a <= 1:
        return band
    slowest = 1 - load / r
    share = np.array([(1 - 1 / a) * (1 + 1 / a) / slowest])
    pole = Spectrum(np.array([(1 - r) * slowest]), share, share, precision)
    return Spectrum.mixed([band, pole], np.ones(2))


def _random_order(total: Bounded) -> Spectrum:
    """Return the spectrum of the wait in random order, at the load `total`.

    The integral is from Flatto, "The waiting time distribution for the random order service M/M/1
    queue".
    """
    load = max(float(total.value), TINY)
    root = math.sqrt(load)

    def weight(angles: Array, rates: Array) -> Array:
        turn = np.arctan2(np.sin(angles), (1 - root) - 2 * np.sin(angles / 2) ** 2)
        cotangent = 1 / np.tan(angles)
        exponent = (2 * turn - angles) * cotangent - np.logaddexp(0, math.pi * cotangent)
        return 2 * (1 - load) * np.exp(exponent) * np.sin(angles) / rates**2

    return _over_angles(load, weight, _precision(total))
