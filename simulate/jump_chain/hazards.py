"""What a run of a Markov model may have missed, and how much that could change its answer.

A run of n samples misses, with probability alpha, whatever happens less than -log(alpha) times in
n. Its interval is widened by the most harm that so rare a hazard could do. The hazards are found
before the run: the highest excursions of a pilot run, each move that hardly fired in it, and each
place far away where a trip lingered much longer than the pilot run ever did.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models import LST
from ...models.arguments import Array, Whole
from ...models.markov import scouts
from ...models.markov.operations import evaluate, is_condition
from ...models.markov.process import FUZZ, MarkovProcess
from ...models.markov.scouts import Firing, Trip
from ...models.observables import Observable
from ...models.quantities import Quantity
from ..statistics.extremes import top_slice
from ..statistics.source import Displacement, Unseen, View
from .home import Trips

HARDLY_FIRED = 30  # times in a pilot run
SLOWER = 3  # A dwell is a hazard if it is so many times as long as any before.
MOST_SHARE = 0.02  # If a hazard with a cause may take up more of the weight, there is no interval.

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
            return cls(samples, most if most < math.inf else ranked[0], 0.0, math.inf)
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


def rare_firings(trips: Trips, fired: Whole) -> list[tuple[Firing, Trip]]:
    """The moves that a pilot run hardly made, each with the trip that follows it."""
    return [each for each in trips.after_moves if each[0].is_rarer_than(HARDLY_FIRED, fired)]


def hardly_fired(firing: Firing) -> str:
    """The cause of a hazard that follows a rare move."""
    return f"the move {firing.name} has hardly fired, and the run is too short to show its effect"


def slow_trips(trips: Trips, longest: float) -> list[Trip]:
    """The trips that dwelt far longer than the time `longest`, and than all the nearer trips."""
    slow = []
    for trip in [*(trip for _, trip in trips.after_moves), *trips.from_afar]:
        if trip.dwell > SLOWER * longest:
            slow.append(trip)
            longest = trip.dwell
    return slow


def lingers(model: MarkovProcess, trip: Trip) -> str:
    """The cause of a hazard that is a long dwell."""
    return (
        f"the model can linger near the state {model.describe(trip.dwelling)} for a time of "
        f"{trip.dwell:.1g} or more, and the run is too short to show how often it does"
    )


def unseen_among(
    hazards: list[Hazard], samples: int, weight: float, alpha: float, mean: float, power: int
) -> Unseen:
    """The allowance for the worst of these hazards, in a run whose samples have this total weight.

    `power` is that of the value in the quantity, or 0 for a quantity that is bounded.
    """
    durations, deviations, probabilities = np.array([each[:3] for each in hazards]).T
    harms = durations * (abs(mean) + deviations) ** power
    shares = top_slice(probabilities, harms, samples, alpha) * samples * durations / weight
    worst = int(np.argmax(shares))
    cause = hazards[worst].cause if shares.sum() > MOST_SHARE else ""
    if not power:
        return Unseen(displacement=Displacement(stray=float(shares.sum())), cause=cause)
    # An allowance takes the value to fall from a peak to 0, so the peak is twice the deviation.
    peaks = abs(mean) + 2 * deviations
    return Unseen(shares[shares > 0], peaks[shares > 0], centre=abs(mean), cause=cause)


class StateView(View):
    """What the rules alone say about the value of a `state`."""

    allows_for_all_unseen = True

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        observable = quantity.observable
        self.is_count = model.is_count(observable)
        self.support = (0, 1) if is_condition(model.rule_of(observable)) else (-math.inf, math.inf)
        self.fuzz = 0.0 if self.is_count else FUZZ * float(np.abs(quantity.points).max())


def transform_obstacle(model: MarkovProcess, quantity: Quantity) -> str:
    """Why the quantity, if it is a transform of a `state`, cannot be simulated soundly, or ''."""
    is_unbounded = isinstance(quantity, LST) and scouts.may_be_negative(model, quantity.observable)
    return MAY_BE_NEGATIVE if is_unbounded else ""
