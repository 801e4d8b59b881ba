"""The servers at work and the busy period, from the number of customers."""

import numpy as np

from ....models import Queue, Unsupported, in_system
from ....models.piecewise import TINY
from ....models.random_variables import Observable
from ....models.stations.observables import busy, busy_period, utilisation
from ....models.stations.population import Population
from ...counts import Counts
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution, moment_of
from ..conditions import are_poisson, arrival_rate, for_same_class, nobody_waits
from ..derived import MeanOnly, Utilisation
from .asked import (
    Asked,
    chance_above_zero,
    chance_of_zero,
    first_that_answers,
    mean_of,
    typical_value,
)


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of `busy` or `utilisation`, or the mean of `busy_period`."""
    if observable is busy_period:
        return MeanOnly(_mean_busy_period(queue), typical_value(queue, observable))
    if observable.plain is utilisation:
        return Utilisation(Asked(queue, for_same_class(busy, observable)), queue.servers)
    if nobody_waits(queue):
        return Asked(queue, for_same_class(in_system, observable))
    return Counts(
        first_that_answers(
            lambda: _weights_for_one_server(queue, observable),
            lambda: _weights_from_customers(queue, observable),
        )
    )


def _weights_for_one_server(queue: Queue, observable: Observable) -> Bounded:
    """Return the probabilities of 0 and 1, which the mean decides unless 0 is very rare."""
    if queue.servers > 1 or not queue.is_count(observable):
        raise Unsupported()
    mean = mean_of(queue, observable)
    weights = Bounded.join([1 - mean, mean])
    if weights.relative[0] < 1e-10:
        return weights
    return first_that_answers(lambda: _weights_from_customers(queue, observable), lambda: weights)


def _weights_from_customers(queue: Queue, observable: Observable) -> Bounded:
    """Return the probabilities of 0 to c busy servers, when none idles while somebody waits."""
    if queue.has_pause or observable.of_names:
        raise Unsupported()
    present, levels = Asked(queue, in_system), np.arange(queue.servers, dtype=float)
    return Bounded.join([present.mass(levels), present.tail(levels[-1:])])


def _mean_busy_period(queue: Queue) -> Bounded:
    """Return the mean of a busy period, if an empty system waits an exponential time for the next.

    Busy and empty periods alternate, so their means are as P(not empty) is to P(empty).
    """
    rates = []
    for each in queue.classes:
        if are_poisson([each]):
            rates.append(arrival_rate(each))
        elif isinstance(each.arrivals, Population) and each.arrivals.think.is_exponential:
            rates.append(each.members / moment_of(each.arrivals.think, 1))
        else:
            raise Unsupported()
    count = busy if queue.servers == 1 and not queue.has_pause else in_system
    empty = chance_of_zero(queue, count)
    if empty.value < 1e12 * TINY:
        raise Unsupported("the system is so seldom empty that a double cannot hold the answer")
    return chance_above_zero(queue, count) / (empty * Bounded.join(rates).sum())
