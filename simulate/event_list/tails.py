"""Which moments are infinite, and which estimators have an infinite variance.

One draw of size s adds about s^e to a run's sum of k-th powers of the observable. The exponent e
depends on what the draw holds up. If the draw's moments are infinite from the order a on, then the
quantity is infinite for a ≤ e, and the variance of its estimator for a ≤ 2e.

For example, a long service that stops the line makes about s customers wait for about s, so e is
k + 1. Under processor sharing it stops nobody, and only its own sojourn is long, so e is k.
"""

import math
from typing import NamedTuple

from ...models import Distribution, Queue
from ...models.quantities import Quantity
from ...models.random_variables import Observable
from ...models.stations.classes import CustomerClass
from ...models.stations.options import Discipline, most_present
from .draws import Input, Role, times_of
from .limits import classes_asked

_LINES = "in_system", "in_queue", "left_behind", "workload"
_WAITS = "wait", "sojourn"
_WORDS = {
    Role.GAP: "interarrival or think time",
    Role.SERVICE: "service",
    Role.PATIENCE: "patience",
    Role.VACATION: "vacation",
    Role.SETUP: "setup",
}


class Effect(NamedTuple):
    """A draw of size s adds at most about s^exponent, and `is_sure` says that it adds no less."""

    exponent: float
    is_sure: bool = False


def stops_the_line(queue: Queue, key: Input, observable: Observable) -> bool:
    """Return whether the draw keeps a server from the customers asked about while it lasts."""
    if key.role is not Role.SERVICE:
        return key.role in (Role.VACATION, Role.SETUP)
    if queue.discipline is Discipline.PREEMPTIVE_PRIORITY:
        asked = queue.class_asked(observable)
        return asked is None or key.place <= asked
    return not (queue.discipline.interrupts or queue.discipline is Discipline.PS)


def servers_to_stop(queue: Queue, observable: Observable) -> float:
    """Return the fewest servers that must be held at once for the line asked about to grow."""
    asked = queue.class_asked(observable)
    rivals = queue.classes
    if queue.discipline.ranks_by_class and asked is not None:
        rivals = rivals[: asked + 1]
    used = math.floor(sum(each.offered for each in rivals) * (1 + 1e-12))
    return max(queue.servers - used, 1)


def _is_unlimited(queue: Queue, customers: CustomerClass) -> bool:
    """Return whether the class's line grows for as long as nobody is served."""
    return queue.capacity is None and customers.members == math.inf and not customers.patience


def _by_stopping(queue: Queue, quantity: Quantity) -> Effect:
    """Return the effect of a draw that stops the line, on those who are in it or come to it."""
    observable, k = quantity.observable, quantity.power
    name, asked = observable.name, classes_asked(queue, observable)
    if repr(observable.fate) == "abandoned":
        asked = [each for each in asked if each.patience]
    if name in _WAITS + _LINES and any(_is_unlimited(queue, each) for each in asked):
        # With d servers to spare, d long services must overlap, which is that much less likely.
        spare = servers_to_stop(queue, observable)
        if spare == 1:
            return Effect(k + 1, is_sure=queue.servers == 1 and not observable.fate)
        return Effect((1 + (2 * k + 1) / spare) / 2)
    if name not in _WAITS:
        return Effect(1)
    # Customers wait until their patience ends, and a limited number of them until the draw does.
    patience = min((each.patience.tail_index for each in asked if each.patience), default=math.inf)
    by_patience = 1 + max(k - patience, 0)
    is_stuck = queue.discipline.interrupts or any(not each.patience for each in asked)
    return Effect(max(by_patience, k if is_stuck and most_present(queue) > 1 else 0))


def _by_own_service(queue: Queue, quantity: Quantity) -> Effect:
    """Return the effect of a long service on its own customer, who is among those asked about."""
    observable, k = quantity.observable, quantity.power
    if repr(observable.fate) == "abandoned":
        return Effect(0)
    if observable.name == "workload":
        # With patience, a long job may never be started, unless it can find a server free.
        return Effect(k + 1, is_sure=_can_be_empty(queue))
    is_slowed = queue.discipline.interrupts or queue.discipline is Discipline.PS
    if observable.name == "sojourn" or (observable.name == "wait" and is_slowed):
        return Effect(k, is_sure=observable.name == "sojourn" and _can_be_empty(queue))
    return Effect(0)


def _can_be_empty(queue: Queue) -> bool:
    """Return whether every class is sure to find a server at once now and then."""
    is_open = all(each.members == math.inf for each in queue.classes)
    is_patient = not any(each.patience for each in queue.classes)
    return is_open and (is_patient or not (queue.vacation or queue.setup)) and _is_poisson(queue)


def _is_poisson(queue: Queue) -> bool:
    return all(getattr(each.arrivals, "is_poisson", False) for each in queue.classes)


def effects(queue: Queue, key: Input, quantity: Quantity) -> list[Effect]:
    """Return the ways in which one long draw of this input adds to the quantity's sum."""
    observable, k = quantity.observable, quantity.power
    if observable.name in ("served", "abandoned", "blocked", "throughput", "busy", "utilisation"):
        k = 0
    # Whatever lasts for a time s takes up about that share of the run.
    found = [Effect(1)]
    if not k:
        return found
    is_asked = queue.class_asked(observable) in (None, key.place)
    if observable.name == "busy_period":
        if key.role is Role.VACATION:
            return [Effect(k + 1)]  # An arrival is more likely to fall in a long vacation.
        return [*found, Effect(k, is_sure=key.role is Role.SERVICE and _can_be_empty(queue))]
    if key.role is Role.PATIENCE and is_asked and observable.name in _WAITS:
        # In an overloaded line that is not served in order, some stay until their patience ends.
        may_be_stuck = queue.load >= 1 and queue.discipline is not Discipline.FCFS
        found.append(Effect(k if may_be_stuck else 0))
    if key.role is Role.SERVICE and is_asked:
        found.append(_by_own_service(queue, quantity))
    if stops_the_line(queue, key, observable) and queue.servers < math.inf:
        found.append(_by_stopping(queue, quantity))
    return found


def _heavy_inputs(queue: Queue) -> list[tuple[Input, Distribution]]:
    return [(key, each) for key, each in times_of(queue).items() if each.tail_index < math.inf]


def _lacking(key: Input, times: Distribution) -> str:
    return f"{_WORDS[key.role]} moments of order {times.tail_index:g} and higher are infinite"


def why_infinite(queue: Queue, quantity: Quantity) -> str:
    """Return why the quantity is certainly infinite, or '' if it may be finite."""
    for key, times in _heavy_inputs(queue):
        for exponent, is_sure in effects(queue, key, quantity):
            if is_sure and times.tail_index <= exponent:
                return f"{quantity!r} is infinite, because {_lacking(key, times)}"
    return ""


def why_variance_is_infinite(queue: Queue, quantity: Quantity) -> str:
    """Return why the estimator's variance may be infinite, or '' if it is finite."""
    for key, times in _heavy_inputs(queue):
        order = 2 * max(each.exponent for each in effects(queue, key, quantity))
        if times.tail_index <= order:
            return (
                f"the estimator's variance is infinite: it needs a {_WORDS[key.role]} moment of "
                f"order {order:g}, but {_lacking(key, times)}"
            )
    return ""
