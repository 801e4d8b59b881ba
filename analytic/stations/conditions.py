"""The facts about a queue and its classes on which general results depend."""

import math
from collections import defaultdict
from collections.abc import Sequence

from ...models import Distribution, Mixture, Poisson, Queue
from ...models.random_variables import Observable
from ...models.stations import options, stability
from ...models.stations.classes import UNNAMED, CustomerClass
from ...models.stations.options import Discipline
from ...models.stations.population import Population
from ..numerics.bounded import Bounded
from ..solved_distribution import moment_of

# These never interrupt, and look at neither a customer's class nor its service time.
BLIND = Discipline.FCFS, Discipline.LCFS, Discipline.RANDOM
# Under these, the wait ends before anything depends on the customer's own service time.
WAIT_COMES_FIRST = *BLIND, Discipline.PRIORITY
BY_SIZE = Discipline.SJF, Discipline.SRPT


def for_same_class(other: Observable, observable: Observable) -> Observable:
    """Return `other`, narrowed to the class of `observable` if that has one."""
    return other._with(of=observable.of_names)


def for_class(observable: Observable, customers: CustomerClass) -> Observable:
    """Return the observable for this class of its queue."""
    return observable._with(of=() if customers.name == UNNAMED else (customers.name,))


def nobody_waits(queue: Queue) -> bool:
    """Return whether every admitted customer finds a server that is free and ready."""
    return options.most_present(queue) <= queue.servers and not queue.has_pause


def can_block(queue: Queue) -> bool:
    """Return whether an arrival can find the system full."""
    return queue.capacity is not None and queue.capacity < sum(c.members for c in queue.classes)


def can_lose(queue: Queue) -> bool:
    """Return whether any customer can be blocked or can abandon."""
    return can_block(queue) or options.can_abandon(queue, queue.classes)


def are_open(classes: Sequence[CustomerClass]) -> bool:
    """Return whether none of the classes is a population."""
    return all(each.members == math.inf for each in classes)


def are_poisson(classes: Sequence[CustomerClass]) -> bool:
    """Return whether each of the classes arrives as a Poisson process."""
    return all(
        not isinstance(each.arrivals, Population) and each.arrivals.is_poisson for each in classes
    )


def are_alike(times: Sequence[Distribution | None]) -> bool:
    """Return whether the distributions are all one, however an exponential one is written."""
    return len({each.mean if each and each.is_exponential else each for each in times}) == 1


def arrival_rate(customers: CustomerClass) -> Bounded:
    """Return the arrival rate of a class that is not a population."""
    assert not isinstance(customers.arrivals, Population)
    return 1 / moment_of(customers.arrivals.gaps, 1)


def merged_class(classes: Sequence[CustomerClass]) -> CustomerClass:
    """Return one class that stands for several Poisson classes with the same patience."""
    rate = math.fsum(each.rate for each in classes)
    rates: defaultdict[Distribution, list[float]] = defaultdict(list)
    for each in classes:
        rates[each.service].append(each.rate)
    service = classes[0].service
    if not are_alike(list(rates)):
        service = Mixture([math.fsum(own) / rate for own in rates.values()], list(rates))
    # With Poisson arrivals, the start does not change the steady state.
    return CustomerClass(UNNAMED, Poisson(rate), service, classes[0].patience, start=0)


def is_surely_stable(queue: Queue, observable: Observable) -> bool:
    """Return whether the loads prove that the customers asked about have a steady state."""
    place = queue.class_asked(observable)
    if place is not None and queue.discipline.ranks_by_class:
        # A lower class can hold a server for one service at most.
        queue = queue.with_classes(queue.classes[: place + 1])
    return stability.is_surely_stable(queue)


def empties(queue: Queue) -> bool:
    """Return whether the queue, if it is stable, is sure to start afresh again and again.

    Then the start is forgotten, and nobody stays for ever. With fixed times and a capacity, for
    example, neither need be true.
    """
    if all(_can_stay_away(each) for each in queue.classes):
        return True
    if not are_open(queue.classes) or queue.has_pause:
        return False
    if all(each.service.phases is not None for each in queue.classes):
        return True  # Any number of services can end within one gap.
    return queue.servers in (1, math.inf) and not can_lose(queue)


def _can_stay_away(customers: CustomerClass) -> bool:
    """Return whether the time to the class's next arrival is phase-type, and so has no limit."""
    if isinstance(customers.arrivals, Population):
        return customers.arrivals.think.phases is not None
    return customers.arrivals.is_poisson or customers.arrivals.matrices is not None
