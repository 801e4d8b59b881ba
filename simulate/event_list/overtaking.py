"""Who can be passed in line again and again, and which questions that matters to.

In an overloaded M/M/1/50 queue that serves the newest first, the oldest customers wait for longer
than any run. They carry nearly all of the mean wait, yet a run that counts those who leave looks
steady without them. So the pilot run must show that the last in line get a turn, again and again.
The same evidence shows that a line is stable, where the loads alone do not.
"""

import math

from ...models import Queue
from ...models.quantities import Quantity
from ...models.stations.options import Discipline, most_present
from ...models.stations.stability import can_pile_up, is_surely_stable
from .limits import LINES, WAITS, is_of_abandoners

_NEWEST_FIRST = Discipline.LCFS, Discipline.PREEMPTIVE_LCFS


def can_overtake(queue: Queue) -> bool:
    """Return whether the discipline can keep passing over the same customer."""
    if queue.discipline.passes_nobody_over or queue.servers == math.inf:
        return False
    if queue.discipline.ranks_by_class and len(queue.classes) == 1:
        return False
    return most_present(queue) - queue.servers >= (1 if queue.discipline.interrupts else 2)


def last_in_line(queue: Queue, quantity: Quantity) -> int | None:
    """Return the place of the last class that must be seen to get turns, or None if none must.

    The place after the last class stands for an idle server, which shows that nobody is waiting.
    """
    count, by_class = len(queue.classes), queue.discipline.ranks_by_class
    lasting = [place for place, each in enumerate(queue.classes) if can_pile_up(queue, each)]
    places = []
    if not is_surely_stable(queue):
        places.append(lasting[-1] + 1)  # A turn for those below shows that its line was empty.
    # If every line can pile up, a load below 1 bounds each wait by a busy period.
    if can_overtake(queue) and len(lasting) < count and _feels_those_passed_over(queue, quantity):
        asked = queue.class_asked(quantity.observable)
        places += [
            place
            for place, each in enumerate(queue.classes)
            if not each.patience or queue.discipline.interrupts
            if not by_class or place > 0
            if not by_class or queue.capacity or asked is None or place <= asked
        ]
    if not places:
        return None
    return max(places) if by_class else count


def _feels_those_passed_over(queue: Queue, quantity: Quantity) -> bool:
    """Return whether the answer depends on who is passed over, or on how long they stay."""
    name = quantity.observable.name
    is_long_wait = name in WAITS and quantity.power and not is_of_abandoners(quantity.observable)
    if is_long_wait or name == "workload":
        return True
    if queue.discipline in _NEWEST_FIRST and len(queue.classes) == 1:
        return False  # Those who stay are like any others who could take their places.
    # They may keep others out, or keep a population's members from coming back with new needs.
    is_closed = any(each.members < math.inf for each in queue.classes)
    holds_back = queue.capacity is not None or (is_closed and not queue.discipline.ranks_by_class)
    return name in LINES or holds_back
