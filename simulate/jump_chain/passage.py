"""The time until an event in a Markov model. A sample is one path from the start."""

import math

import numpy as np

from ...models import LST, Density, P
from ...models.arguments import Array
from ...models.errors import brief
from ...models.markov import walks
from ...models.markov.dynamics import dynamics_of
from ...models.markov.process import MarkovProcess
from ...models.quantities import Quantity
from ..statistics.hazards import Hazard, HazardView
from ..statistics.means import Transform
from ..statistics.source import Source
from . import hazards, paths
from .independent import Drawn, IndependentPaths, learn
from .trips import aftermaths, slow_trips, trips_to

# A transform gets less than exp(-40) from the paths that are given up, far below any allowance.
MOST_EXPONENT = 40
SMALLEST_RATE = 1e-300  # stands for 0, whose product with an infinite time has no value


def source(model: MarkovProcess, quantity: Quantity) -> Source:
    """Return the simulation of a quantity of a `time_to`."""
    return _Passage(model, quantity)


class _TimeView(HazardView):
    """The time to an event. `first_holding` is the mean time to the first move."""

    def __init__(self, model: MarkovProcess) -> None:
        self.is_count = model.is_discrete
        self.first_holding = model.first_holding

    def smooth_for(self, points: Array) -> Array:
        """A mode of the density that is faster than 1/y has died away by the time y."""
        return np.minimum(self.scale, np.maximum(points, self.first_holding))


class _TimeTransform(Transform):
    """The transform of a time that may be infinite. At 0 it is the probability that it is not."""

    def prepare(self) -> None:
        self.points = np.maximum(self.points, SMALLEST_RATE)
        super().prepare()


def _horizon(quantity: Quantity, view: _TimeView) -> float:
    """The time past which a path adds nothing to the quantity."""
    points = quantity.points
    if isinstance(quantity, P):
        return float(points.max())
    if isinstance(quantity, Density):
        return 2 * max(float(points.max()), view.first_holding)
    if isinstance(quantity, LST):
        return MOST_EXPONENT / max(float(points.min()), SMALLEST_RATE)
    return math.inf


class _Passage(IndependentPaths):
    """The time until an event. A path is given up at the `horizon`, and its time is infinite."""

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        super().__init__(model, quantity)
        self.event = model.rule_of(self.observable)
        self.reading = _TimeTransform if isinstance(quantity, LST) else None
        view = _TimeView(model)
        self.horizon = _horizon(quantity, view)
        if model.values_of(self.observable, model.initial[None])[0]:
            view.support = 0.0, 0.0
        else:
            if isinstance(quantity, P):
                view.support = math.ulp(0), math.inf  # A time of 0 is impossible.
            pilot = self.pilot()
            if not self.obstacle:
                learn(view, quantity, pilot.values[0], math.inf)
            if quantity.power:
                self._allow_for_slow_ways(quantity, view, pilot)
        self.use_views([view])

    def _allow_for_slow_ways(self, quantity: Quantity, view: _TimeView, pilot: Drawn) -> None:
        """Make trips from afar, each of which must end at the event or back at the start."""
        model = self.model
        trips = trips_to(model, self.event, model.initial)
        self.obstacle = trips.obstacle or self.obstacle
        is_absorbed = trips.stuck is not None and trips.stuck.outcome == walks.ABSORBED
        if is_absorbed or np.isinf(pilot.values).any():
            self.diverges = True
            self.obstacle = (
                f"{brief(quantity)} is infinite, because the model can end in a state that has no "
                "move before the event holds"
            )
        self.is_too_slow = bool(self.obstacle)
        if self.obstacle:
            return
        slow = slow_trips(trips, view.mean + view.extremes.largest)
        found = [Hazard(1, trip.dwell, cause=hazards.lingers(model, trip)) for trip in slow]
        rare = aftermaths(model, self.event, model.initial, trips, pilot.fired)
        for firing, time, _, stretch in rare:
            probability = min(firing.probability * self.cost, 1)
            found.append(Hazard(1, stretch * time, probability, hazards.hardly_fired(firing)))
        view.hazards = found

    def draw(self, start: Array, count: int, rng: np.random.Generator) -> Drawn:
        held = dynamics_of(self.model, self.event)
        state, fired = np.empty(len(start)), np.zeros(held.moves.width, np.int64)
        times = np.zeros(count)
        is_discrete = self.model.is_discrete
        outcome, steps = paths.pass_first(
            held.moves, is_discrete, np.array(start), self.horizon, rng, state, fired, times
        )
        return Drawn(times[None, :, None], steps, fired, self.flaw_of(outcome, state))
