"""What a run of a Markov model may have missed, and how much that could change its answer.

A run of n samples misses, with probability alpha, whatever happens less than -log(alpha) times in
n. Its interval is widened by the most harm that so rare a hazard could do. The hazards are found
before the run: the highest excursions of a pilot run, the states that a climb found beyond them,
each move that hardly fired, and each place where a trip lingered far longer than the pilot run did.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models import LST, Var
from ...models.arguments import Array
from ...models.markov import scouts
from ...models.markov.operations import Node, evaluate, is_condition
from ...models.markov.process import FUZZ, MarkovProcess
from ...models.markov.scouts import Firing, Trip
from ...models.quantities import Quantity
from ...models.random_variables import Observable
from ..statistics.extremes import top_slice
from ..statistics.source import Displacement, Extent, Unseen, View
from .climbs import Rung

# There is no interval while the hazards that have a cause could do more harm than a share of the
# weight this large, spent at the value's largest usual deviation.
MOST_SHARE = 0.02
HUGE = 1e100  # An endless duration or an infinite deviation counts as this.
LONGEST_RUN = 2**50

MAY_BE_NEGATIVE = "the value can be negative, so its transform may rest on rare states"


class Hazard(NamedTuple):
    """Something that takes up a `duration`, during which the value is `deviation` from its mean.

    `probability` is the most that it can have in one sample. `cause` is what a caveat says of it.
    """

    duration: float
    deviation: float
    probability: float = 1.0
    cause: str = ""


class Extremes(NamedTuple):
    """How the largest deviation from the mean grows with the length of a run.

    It was `largest` in a pilot run of `samples`, and grows like their `power`, up to `most`.
    """

    samples: float
    largest: float
    power: float
    most: float

    @classmethod
    def of(cls, deviations: Array, samples: float, most: float = math.inf) -> "Extremes":
        """Fit the growth to the largest deviation in each part of a pilot run."""
        ranked = np.sort(deviations)[::-1]
        high, low = min(3, len(ranked)), min(24, len(ranked))
        if not ranked[low - 1] > 0 or high == low:
            # The pilot run saw next to nothing, so only the far states say what could happen.
            largest = max(most if most < math.inf else 0, float(ranked[0]))
            return cls(samples, largest, 0.0, math.inf)
        power = math.log(ranked[high - 1] / ranked[low - 1]) / math.log(low / high)
        return cls(samples, float(ranked[0]), min(power, 1.0), max(most, ranked[0]))

    def in_run(self, samples: float, alpha: float) -> float:
        """The deviation that a run of this length only just misses."""
        growth = max(samples / self.samples / -math.log(alpha), 1)
        return min(self.largest * growth**self.power, self.most)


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


class HazardView(View):
    """A value whose interval is widened by the hazards that a run may have missed.

    Attributes
    ----------
    power
        That of the value in the quantity, or 0 for a quantity that is bounded.
    mean, extremes
        The value's mean in a pilot run, and how far from that it goes.
    offset
        What the engine must subtract from each value before it is scored.
    sample_weight
        The mean weight of one sample.
    hazards
        All but the ordinary excursions.
    """

    allows_for_all_unseen = True
    power = 0
    mean = offset = 0.0
    sample_weight = 1.0
    extremes = Extremes(1, 0, 0, 0)
    hazards: Sequence[Hazard] = ()

    def centre_on(self, quantity: Quantity, mean: float) -> None:
        """Take in the mean. A variance is scored about it, since large squares would cancel."""
        self.power, self.mean = quantity.power, mean
        if isinstance(quantity, Var) and self.support[1] == math.inf:
            self.offset = mean

    def excursion(self, samples: float) -> float:
        """The duration of an ordinary excursion that a run of this length only just misses."""
        return 1.0

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        samples = max(extent.samples, 1)
        ordinary = Hazard(self.excursion(samples), self.extremes.in_run(samples, alpha))
        every = [ordinary, *self.hazards]
        durations, deviations, probabilities = np.minimum([each[:3] for each in every], HUGE).T
        size = abs(self.mean - self.offset)
        usual = (size + self.extremes.largest) or 1.0
        with np.errstate(over="ignore"):
            heights = np.clip(((size + deviations) / usual) ** self.power, 0, HUGE)
        missed = top_slice(probabilities, durations * heights, samples, alpha)
        shares = missed * durations * samples / (extent.weight or 1.0)
        harms = np.where([bool(each.cause) for each in every], shares * heights, 0)
        cause = every[int(np.argmax(harms))].cause if harms.sum() > MOST_SHARE else ""
        if not self.power:
            return Unseen(displacement=Displacement(stray=float(shares.sum())), cause=cause)
        # An allowance takes the value to fall from a peak to 0, so the peak is twice the deviation.
        peaks = size + 2 * deviations
        return Unseen(shares[shares > 0], peaks[shares > 0], centre=size, cause=cause)

    def shortest_run(self, samples: int) -> tuple[int, str]:
        """The fewest samples, from so many on, that leave no hazard too harmful for an interval.

        The second result is the cause that rules out a shorter run, or '' if there is none.
        """
        cause = ""
        while samples < LONGEST_RUN:
            found = self.unseen(Extent(samples, weight=samples * self.sample_weight), 0.05).cause
            if not found:
                break
            samples, cause = 2 * samples, found
        return samples, cause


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
