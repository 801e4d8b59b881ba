"""Leaves out the options and the classes that make no difference to a question."""

import math

from ....models import Queue, Unsupported
from ....models.random_variables import Observable
from ....models.stations import options
from ....models.stations.classes import UNNAMED
from ....models.stations.observables import served
from ....models.stations.options import Discipline
from ...solved_distribution import SolvedDistribution
from ..conditions import BY_SIZE, can_block, empties, nobody_waits
from .asked import Asked


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the observable's distribution in the simplest queue that has the same one."""
    simpler, asked = _without_idle_options(_without_unseen_classes(queue, observable)), observable
    if len(simpler.classes) == 1:
        simpler = simpler.with_classes([simpler.classes[0]._replace(name=UNNAMED)])
        asked = asked._with(of=())
    if asked.fate is served and not options.can_abandon(simpler, simpler.classes_asked(asked)):
        asked = asked._with(given=None)
    if simpler == queue and asked == observable:
        raise Unsupported()
    return Asked(simpler, asked)


def _without_unseen_classes(queue: Queue, observable: Observable) -> Queue:
    """Leave out the classes that never delay or block the one that is asked about."""
    place = queue.class_asked(observable)
    if place is None or can_block(queue) or queue.has_pause:
        return queue
    if nobody_waits(queue):
        return queue.with_classes([queue.classes[place]])
    if queue.discipline is Discipline.PREEMPTIVE_PRIORITY:
        return queue.with_classes(queue.classes[: place + 1])
    return queue


def _without_idle_options(queue: Queue) -> Queue:
    """Put each option that has no effect on the steady state back to its default."""
    changes = {}
    if queue.start and empties(queue):
        changes["start"] = 0
    if queue.capacity is not None and not can_block(queue):
        changes["capacity"] = None
    if queue.patience is not None and not options.can_abandon(queue, queue.classes):
        changes["patience"] = None
    if queue.discipline is not Discipline.FCFS and _serves_in_order(queue):
        changes["discipline"] = Discipline.FCFS
    return queue.but(**changes) if changes else queue


def _serves_in_order(queue: Queue) -> bool:
    """Return whether the discipline can never make another choice than first come, first served."""
    discipline, present = queue.discipline, options.most_present(queue)
    if present <= queue.servers:
        return True
    if discipline.ranks_by_class and len(queue.classes) == 1:
        return True
    if discipline in BY_SIZE and _has_one_size(queue):
        return True
    runs_to_its_end = not discipline.interrupts and discipline is not Discipline.PS
    has_one_waiting_place = present == queue.servers + 1 < math.inf and not queue.has_pause
    return runs_to_its_end and has_one_waiting_place


def _has_one_size(queue: Queue) -> bool:
    """Return whether every service takes the same fixed time."""
    services = [each.service for each in queue.classes]
    if not all(each.is_discrete and len(each.atoms[0]) == 1 for each in services):
        return False
    return len({float(each.atoms[0][0]) for each in services}) == 1
