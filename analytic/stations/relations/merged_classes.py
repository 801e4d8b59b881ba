"""Poisson classes that the discipline does not tell apart, as one class with a mixed service."""

from ....models import (
    Queue,
    Unsupported,
    blocked,
    in_queue,
    in_system,
    left_behind,
    sojourn,
    wait,
)
from ....models.random_variables import Observable
from ....models.stations.observables import abandoned, busy, served
from ....models.stations.options import Discipline
from ...solved_distribution import SolvedDistribution
from ..conditions import BLIND, are_alike, are_poisson, arrival_rate, can_lose, merged_class
from ..thinning import Thinned, share_of
from .asked import Asked
from .plus_arrivals import PlusArrivals


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return a total as it is in the merged queue, or the part of it that one class has.

    Each arrival's class is an independent draw. Until that draw has had an effect, the class's
    times are those of any customer, and its count is a binomial thinning of the total.
    """
    classes, place = queue.classes, queue.class_asked(observable)
    if len(classes) == 1 or not are_poisson(classes):
        raise Unsupported()
    total, plain = observable._with(of=()), observable.plain
    if place is not None and plain is blocked:
        return Asked(queue, blocked)  # Poisson arrivals see time averages, under any discipline.
    if queue.discipline.ranks_by_class or not are_alike([each.patience for each in classes]):
        raise Unsupported()
    merged = queue.with_classes([merged_class(classes)])
    if place is None:
        return Asked(merged, total)

    is_only_a_label = are_alike([each.service for each in classes])
    if is_only_a_label:
        same, thinned = [wait, sojourn, served, abandoned], [in_system, in_queue, left_behind, busy]
    elif queue.discipline in BLIND:
        same, thinned = [wait, served, abandoned], [in_queue]
    else:
        raise Unsupported()
    if plain in same:
        return Asked(merged, total)
    shares = share_of([arrival_rate(each) for each in classes], place)
    if plain in thinned and queue.is_count(observable):
        return Thinned(Asked(merged, total), *shares)
    leaves_in_order = queue.discipline is Discipline.FCFS and queue.servers == 1
    if plain in (in_system, left_behind) and leaves_in_order and not can_lose(queue):
        # A departure leaves behind those who came during its wait, and during its service.
        own = classes[place]
        during_wait = Thinned(Asked(merged, in_queue), *shares)
        return PlusArrivals(during_wait, own.service, arrival_rate(own))
    raise Unsupported()
