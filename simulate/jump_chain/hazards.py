"""The hazards of a Markov model: what a run may have missed, and the words that name each.

They are found before the run: the highest excursions of a pilot run, the states that a climb found
beyond them, each move that hardly fired, and each place where a trip lingered far longer than the
pilot run did.
"""

import math

import numpy as np

from ...models import LST
from ...models.arguments import Array
from ...models.markov import scouts
from ...models.markov.operations import Node, evaluate, is_condition
from ...models.markov.process import FUZZ, MarkovProcess
from ...models.markov.scouts import Firing, Trip
from ...models.quantities import Quantity
from ...models.random_variables import Observable
from ..statistics.hazards import HazardView
from .climbs import Rung

MAY_BE_NEGATIVE = "the value can be negative, so its transform may rest on rare states"


def largest_deviation(
    model: MarkovProcess, observable: Observable, states: Array, mean: float
) -> float:
    """How far the value lies from its mean, in those of these states where it has a value."""
    deviations = np.abs(evaluate(model.rule_of(observable), states) - mean)
    return float(np.max(deviations, where=~np.isnan(deviations), initial=0))


def overflow_in(
    model: MarkovProcess, observable: Observable, event: Node | None, state: Array
) -> str:
    """The flaw of a run whose rules failed in this state. A true fault raises its error instead."""
    scouts.require_rules(model, event, state)
    model.values_of(observable, state[None])
    return f"the rules overflow in the state {model.describe(state)}"


def hardly_fired(firing: Firing) -> str:
    """The cause of a hazard that follows a rare move."""
    return f"the move {firing.name} has hardly fired, and the run is too short to show its effect"


def lingers(model: MarkovProcess, trip: Trip) -> str:
    """The cause of a hazard that is a long dwell."""
    return (
        f"the model can linger near the state {model.describe(trip.dwelling)} for a time of "
        f"{trip.dwell:.1g} or more, and the run is too short to show how often it does"
    )


def far_value(model: MarkovProcess, rung: Rung) -> str:
    """The cause of a hazard that a climb found."""
    where = model.describe(rung.state)
    if rung.deviation == math.inf:
        return f"the value is not finite in the state {where}, which can be reached"
    return (
        f"the value is very large in rare states, such as {where}, and the run is too short to "
        "show how much they add"
    )


class StateView(HazardView):
    """The value of a `state`, with what its rule alone says about it."""

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        observable = quantity.observable
        self.is_count = model.is_count(observable)
        self.support = (0, 1) if is_condition(model.rule_of(observable)) else (-math.inf, math.inf)
        self.fuzz = 0.0 if self.is_count else FUZZ * float(np.abs(quantity.points).max())


def transform_obstacle(model: MarkovProcess, quantity: Quantity) -> str:
    """Why the quantity, if it is a transform of a `state`, cannot be simulated soundly, or ''."""
    is_unbounded = isinstance(quantity, LST) and scouts.may_be_negative(model, quantity.observable)
    return MAY_BE_NEGATIVE if is_unbounded else ""
