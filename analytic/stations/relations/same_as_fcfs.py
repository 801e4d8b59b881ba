"""The observables that do not depend on the order of service."""

from ....models import Queue, Unsupported, sojourn, wait, workload
from ....models.random_variables import Observable
from ....models.stations import options
from ....models.stations.observables import busy_period
from ....models.stations.options import Discipline
from ...solved_distribution import SolvedDistribution
from ..conditions import BLIND, BY_SIZE, are_alike, are_open, are_poisson, can_lose
from .asked import Asked


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution that the observable has under first come, first served too."""
    if queue.discipline is Discipline.FCFS or observable.plain in (wait, sojourn):
        raise Unsupported()
    if not (_conserves_work(queue, observable) or _has_the_same_counts(queue, observable)):
        raise Unsupported()
    # Where every service begins on arrival, patience has no effect. In a line it would have one.
    patience = queue.patience if options.can_abandon(queue, queue.classes) else None
    return Asked(queue.but(discipline=Discipline.FCFS, patience=patience), observable)


def _conserves_work(queue: Queue, observable: Observable) -> bool:
    """Return whether the question is about the work of one server who must do all that comes."""
    is_about_work = observable is workload or observable is busy_period
    return is_about_work and queue.servers == 1 and are_open(queue.classes) and not can_lose(queue)


def _has_the_same_counts(queue: Queue, observable: Observable) -> bool:
    """Return whether the future of the counts is the same, whichever customer is chosen."""
    classes, discipline = queue.classes, queue.discipline
    can_abandon = options.can_abandon(queue, classes)
    patiences = [each.patience for each in classes]
    if can_abandon and not (are_alike(patiences) and patiences[0] and patiences[0].is_exponential):
        return False
    if discipline in BY_SIZE:
        return False
    if discipline in BLIND and are_poisson(classes):
        return True  # The classes of those who wait are independent draws, in any order.
    if len(classes) > 1 and (observable.of_names or not are_open(classes)):
        return False
    if not are_alike([each.service for each in classes]):
        return False
    if discipline.interrupts or discipline is Discipline.PS:
        # A customer who has been interrupted no longer abandons, and so differs from the others.
        return all(each.service.is_exponential for each in classes) and not can_abandon
    return True
