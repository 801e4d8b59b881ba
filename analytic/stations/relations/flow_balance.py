"""Fates, throughput and the mean number of busy servers: what comes in must go out."""

from ....models import Queue, Unsupported, blocked, in_system
from ....models.random_variables import Observable
from ....models.stations import options
from ....models.stations.observables import abandoned, busy, served, throughput
from ....models.stations.population import Population
from ...counts import Counts
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution, moment_of
from ..conditions import (
    BY_SIZE,
    are_alike,
    arrival_rate,
    can_block,
    for_class,
    for_same_class,
    is_surely_stable,
)
from ..derived import MeanOnly
from .asked import (
    chance_above_zero,
    chance_of_zero,
    first_that_answers,
    mean_of,
    typical_value,
)


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of a fate, or the mean of `throughput` or `busy`."""
    if observable.plain is busy:
        service = _mean_service_received(queue, observable)
        return MeanOnly(service * mean_of(queue, for_same_class(throughput, observable)))
    if observable.plain is throughput:
        return MeanOnly(_throughput(queue, observable), typical_value(queue, observable))
    return _fate(queue, observable)


def attempt_rate(queue: Queue, observable: Observable) -> Bounded:
    """Return the rate at which the customers asked about arrive, whatever their fate."""
    rates = []
    for each in queue.classes_asked(observable):
        if not isinstance(each.arrivals, Population):
            rates.append(arrival_rate(each))
        elif each.returns_at_once:
            raise Unsupported()
        else:
            thinking = each.members - mean_of(queue, for_class(in_system, each))
            rates.append(thinking / moment_of(each.arrivals.think, 1))
    return Bounded.join(rates).sum()


def admitted_rate(queue: Queue, observable: Observable) -> Bounded:
    """Return the rate at which the customers asked about enter the system."""
    if not options.can_abandon(queue, queue.classes_asked(observable)):
        return mean_of(queue, for_same_class(throughput, observable))
    if not can_block(queue):
        return attempt_rate(queue, observable)
    admitted = chance_of_zero(queue, for_same_class(blocked, observable))
    return admitted * attempt_rate(queue, observable)


def _mean_service_received(queue: Queue, observable: Observable) -> Bounded:
    """Return the mean service time of those who are served, if it is that of all who arrive."""
    classes = queue.classes_asked(observable)
    favours_the_short = queue.discipline in BY_SIZE and options.can_abandon(queue, classes)
    if favours_the_short or not are_alike([each.service for each in classes]):
        raise Unsupported()
    return moment_of(classes[0].service, 1)


def _throughput(queue: Queue, observable: Observable) -> Bounded:
    """Return the rate of completions, from the arrivals or from the servers at work."""

    def from_arrivals() -> Bounded:
        share = chance_above_zero(queue, for_same_class(served, observable))
        return share * attempt_rate(queue, observable)

    def from_servers() -> Bounded:
        service = _mean_service_received(queue, observable)
        return mean_of(queue, for_same_class(busy, observable)) / service

    if any(isinstance(each.arrivals, Population) for each in queue.classes_asked(observable)):
        # The number of members who think is found by a subtraction, which may lose digits.
        return first_that_answers(from_servers, from_arrivals)
    return first_that_answers(from_arrivals, from_servers)


def _fate(queue: Queue, observable: Observable) -> Counts:
    """Return the distribution of one fate, from the other fates that are possible."""
    is_possible = {
        blocked: can_block(queue),
        abandoned: options.can_abandon(queue, queue.classes_asked(observable)),
        served: True,
    }
    others = [
        for_same_class(fate, observable)
        for fate, possible in is_possible.items()
        if possible and fate is not observable.plain
    ]
    if not (is_possible[observable.plain] and others):
        if not is_surely_stable(queue, observable):
            raise Unsupported()
        return Counts.always_zero() if others else Counts.bernoulli(0, 1)
    no, yes = chance_above_zero(queue, others[0]), chance_of_zero(queue, others[0])
    if len(others) == 2:
        second = chance_above_zero(queue, others[1])
        no, yes = no + second, yes - second
    return Counts.bernoulli(no, yes)
