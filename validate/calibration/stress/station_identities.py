"""Other questions about stations whose answers determine that of a given one.

`identities` makes twins of them. Each comes as the name of its identity, the model with its
quantity, and the factor that turns its answer into the one wanted.
"""

import math
from collections.abc import Iterator

from .... import models as m
from ....models.quantities import Quantity
from ....models.random_variables import Observable
from ....models.stations.options import Discipline
from ....models.stations.stability import can_pile_up, is_surely_stable

Implied = tuple[str, tuple[m.Queue, Quantity], float]

_BY_SIZE = Discipline.SJF, Discipline.SRPT
_BLIND = Discipline.LCFS, Discipline.RANDOM


def station_twins(queue: m.Queue, quantity: Quantity) -> Iterator[Implied]:
    """Yield the questions that a conservation law ties to this one, of other models first."""
    if is_surely_stable(queue) and queue.discipline is not Discipline.FCFS:
        yield from _in_order_of_arrival(queue, quantity)
    yield from _by_flows(queue, quantity)


def _in_order_of_arrival(queue: m.Queue, quantity: Quantity) -> Iterator[Implied]:
    """Use that the order of service changes neither the work nor, if it is blind, the counts."""
    observable, (first, *others) = quantity.observable, queue.classes
    in_order = queue.but(discipline="fcfs"), quantity
    keeps_all_work = not queue.patience and all(can_pile_up(queue, each) for each in queue.classes)
    if observable in (m.workload, m.busy_period) and queue.servers == 1 and keeps_all_work:
        yield "Work conservation", in_order, 1.0
    is_memoryless = first.patience is None or first.patience.is_exponential
    if queue.discipline in _BLIND and not others and is_memoryless:
        is_a_time = observable.name in ("wait", "sojourn")
        if not is_a_time or (quantity == m.E(observable) and observable.fate is None):
            yield "Order of service", in_order, 1.0


def _by_flows(queue: m.Queue, quantity: Quantity) -> Iterator[Implied]:
    """Use Little's law for the line, the system and the servers, and that flows balance."""
    names = quantity.observable.of_names
    place = queue.class_asked(quantity.observable)
    asked = queue.classes if place is None else [queue.classes[place]]

    def own(observable: Observable) -> Observable:
        return observable.of(*names) if names else observable

    # The first quantity of each relation is the second times the factor.
    relations: list[tuple[str, Quantity, Quantity, float]] = []
    if all(each.members == math.inf for each in asked):
        rate = sum(each.rate for each in asked)
        relations.append(("Flow balance", m.E(own(m.throughput)), m.P(own(m.served)), rate))
        if queue.capacity is None:
            relations.append(("Little", m.E(own(m.in_system)), m.E(own(m.sojourn)), rate))
            relations.append(("Little", m.E(own(m.in_queue)), m.E(own(m.wait)), rate))
        patience = asked[0].patience
        always_runs = not (queue.discipline.interrupts or queue.discipline is Discipline.PS)
        if len(asked) == 1 and patience and patience.is_exponential and always_runs:
            factor = rate * patience.mean
            relations.append(("Flow balance", m.E(own(m.in_queue)), m.P(own(m.abandoned)), factor))
    if len(asked) == 1 and not (asked[0].patience and queue.discipline in _BY_SIZE):
        service = asked[0].service.mean
        relations.append(("Little", m.E(own(m.busy)), m.E(own(m.throughput)), service))
    for identity, first, second, factor in relations:
        if quantity == first:
            yield identity, (queue, second), factor
        elif quantity == second:
            yield identity, (queue, first), 1 / factor
