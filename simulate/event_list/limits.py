"""What the model alone says about an observable: its range, its kinks, and the clock's limits."""

import math
from collections.abc import Sequence

import numpy as np

from ...models import Density, Distribution, Queue
from ...models.arguments import Array
from ...models.quantities import Quantity
from ...models.random_variables import Observable
from ...models.stations.classes import CustomerClass
from ...models.stations.options import Discipline, can_abandon, most_present
from ..queues.limits import range_of
from .draws import Role, shortest_mean, times_of
from .observers import TIME_AVERAGES

MOST_FALSE_TIES = 2e-3


def classes_asked(queue: Queue, observable: Observable) -> Sequence[CustomerClass]:
    """Return the classes that the observable is about."""
    asked = queue.class_asked(observable)
    return queue.classes if asked is None else [queue.classes[asked]]


def has_pauses(queue: Queue) -> bool:
    """Return whether the server takes vacations or needs a setup."""
    return queue.vacation is not None or queue.setup is not None


def is_random(queue: Queue) -> bool:
    """Return whether the path depends on the seed, as it does unless all times are constant."""
    is_constant = (each.is_discrete and len(each.kinks) == 1 for each in times_of(queue).values())
    return not all(is_constant) or queue.discipline is Discipline.RANDOM


def support(queue: Queue, observable: Observable) -> tuple[float, float]:
    """Return bounds on the values that the observable can take."""
    asked = classes_asked(queue, observable)
    present = min(most_present(queue), sum(each.members for each in asked))
    line = (
        present if has_pauses(queue) else min(present, max(most_present(queue) - queue.servers, 0))
    )
    abandons = can_abandon(queue, asked)
    blocks = sum(each.members for each in queue.classes) > (queue.capacity or math.inf)
    shortest = min(range_of(each.service)[0] for each in asked)
    longest = max(range_of(each.service)[1] for each in asked)
    if all(each.service.cdf(0) == 0 for each in asked):
        shortest = max(shortest, math.ulp(0))  # A draw may underflow to 0, but a service does not.
    is_served = not abandons or repr(observable.fate) == "served"
    delay = _longest_wait(queue, observable) if line > 0 else 0.0
    bounds = {
        "wait": (0, delay),
        "sojourn": (shortest if is_served else 0, delay + longest),
        "workload": (0, present * longest),
        "in_system": (0, present),
        "in_queue": (0, line if queue.servers < math.inf else 0),
        "left_behind": (0, present - 1),
        "busy": (0, min(present, queue.servers)),
        "utilisation": (0, min(present / queue.servers, 1) if queue.servers < math.inf else 0),
        "served": (not (abandons or blocks), 1),
        "abandoned": (0, abandons),
        "blocked": (0, blocks),
    }
    least, most = bounds.get(observable.name, (0, math.inf))
    return float(least), float(most)


def _longest_wait(queue: Queue, observable: Observable) -> float:
    """Return the longest patience, if no wait that counts can outlast the patience."""
    asked = classes_asked(queue, observable)
    patiences = [range_of(each.patience)[1] for each in asked if each.patience]
    if repr(observable.fate) == "abandoned":
        return max(patiences)
    can_be_held_up = queue.discipline.interrupts or queue.discipline is Discipline.PS
    return math.inf if can_be_held_up or len(patiences) < len(asked) else max(patiences)


def kinks(queue: Queue) -> Array:
    """Return where the density of a time may jump: sums of the inputs' kinks, and differences."""
    own = [each.kinks for each in times_of(queue).values()]
    single = np.unique(np.concatenate([[0], *own]))
    few = np.unique(np.concatenate([[0], *(each[:4] for each in own)]))[:16]
    sums = np.union1d(np.add.outer(few, few), np.outer(few, range(3, 17)))
    shifted = np.subtract.outer(sums[:64], few)
    return np.union1d(np.union1d(single, sums), shifted[shifted > 0])


def density_scale(queue: Queue, observable: Observable) -> float:
    """Return a distance over which the density of a time changes little."""
    times = [
        each for key, each in times_of(queue).items() if key.role is not Role.GAP and each.mean
    ]
    scale = min(min(each.typical, math.sqrt(each.variance) or math.inf) for each in times)
    if observable.name == "wait" and queue.servers < math.inf:
        scale = min(scale / queue.servers, 1 / sum(each.rate for each in queue.classes))
    return scale


def _have_atoms(queue: Queue, role: Role) -> bool:
    """Return whether some input of this role has an atom."""
    return any(len(each.atoms[0]) for key, each in times_of(queue).items() if key.role is role)


def chance_of_false_tie(queue: Queue, tick: float) -> float:
    """Return the probability that a clock with this rounding error loses two times that matter."""

    def lost(times: Distribution) -> tuple[float, float]:
        return float(times.cdf(tick)), float(times.cdf(0))

    (first, first_is_zero), (second, second_is_zero) = sorted(map(lost, times_of(queue).values()))[
        -2:
    ]
    return first * second - first_is_zero * second_is_zero


def obstacle(queue: Queue, quantity: Quantity, tick: float) -> str:
    """Return why atoms, or a clock with this rounding error, rule out a sound interval, or ''."""
    name, discipline = quantity.observable.name, queue.discipline
    has_ties = _have_atoms(queue, Role.SERVICE) and _have_atoms(queue, Role.GAP)
    is_shared = discipline is Discipline.PS
    if isinstance(quantity, Density) and name != "workload":
        adds_up_services = name == "busy_period" or discipline.interrupts or is_shared
        if has_ties or (adds_up_services and _have_atoms(queue, Role.SERVICE)):
            return "sums of whole services give the distribution atoms, which hide its density"
    gaps = [each for key, each in times_of(queue).items() if key.role is Role.GAP]
    if is_shared and has_ties and any(each.atoms[0].any() for each in gaps):
        is_continuous = name in TIME_AVERAGES or (quantity.power and name in ("wait", "sojourn"))
        if queue.capacity or has_pauses(queue) or not (is_continuous or name == "throughput"):
            return (
                "shared services can end just as a customer arrives, and rounding would decide "
                "which comes first"
            )
    if tick > 1e-5 * shortest_mean(queue):
        return "some times are too short beside the gaps for the engine's clock to measure them"
    if chance_of_false_tie(queue, tick) > MOST_FALSE_TIES:
        return "two of the model's times are often too short for the engine's clock to order them"
    return ""
