"""A Markov model's state at some times, or over a window. A sample is one path from the start."""

from collections.abc import Iterator

import numpy as np

from ...models.arguments import Array
from ...models.markov import scouts
from ...models.markov.dynamics import dynamics_watching
from ...models.markov.process import MarkovProcess
from ...models.observables import Window
from ...models.quantities import Quantity
from ..statistics.source import Source
from . import hazards, paths, trips
from .climbs import climb
from .hazards import Hazard, StateView
from .independent import Drawn, IndependentPaths, learn

PATHS_AFTER_A_MOVE = 16
# A path is observed at so many evenly spaced times of a window, the first of them at random. That
# is unbiased for the average over the whole window.
POINTS_IN_A_WINDOW = 64


def source(model: MarkovProcess, quantity: Quantity) -> Source:
    """Return the simulation of a quantity of a rule's value at some times or over a window."""
    return _AtTimes(model, quantity)


class _AtTimes(IndependentPaths):
    """A rule's value at some `times`, which share the paths. In a window they are `shift` apart."""

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        super().__init__(model, quantity)
        time = self.observable.time
        if isinstance(time, Window):
            self.points_each = POINTS_IN_A_WINDOW
            self.shift = (time.end - time.start) / self.points_each
            self.times = time.start + self.shift * np.arange(self.points_each)
        else:
            self.shift, self.times = 0.0, np.array(time, dtype=float, ndmin=1)
        pilot = self.pilot()
        self.obstacle = self.obstacle or hazards.transform_obstacle(model, quantity)
        # A bounded quantity is changed no more by a rare path than by the chance of that path.
        if quantity.power and not self.obstacle:
            self.obstacle = trips.explosion(model)
        views = [StateView(model, quantity) for _ in range(self.view_count)]
        if not self.obstacle:
            self._describe(views, quantity, pilot)
        self.use_views(views)

    def _describe(self, views: list[StateView], quantity: Quantity, pilot: Drawn) -> None:
        """Tell each view what the pilot run saw, and what it may have missed."""
        model = self.model
        centre = float(pilot.values.mean())
        far = hazards.largest_deviation(model, self.observable, scouts.survey(model).states, centre)
        found = (
            [*self._far_values(centre), *self._rare_moves(pilot, centre)] if quantity.power else []
        )
        for view, values, time in zip(views, pilot.values, self.times, strict=False):
            if time == 0 and not self.shift:
                view.support = float(values[0, 0]), float(values[0, 0])
                continue
            learn(view, quantity, values, far + np.abs(values - centre).max())
            # The hazards are measured from the centre of all the views' values.
            moved = abs(view.mean - centre)
            view.hazards = [each._replace(deviation=each.deviation + moved) for each in found]

    def _far_values(self, centre: float) -> Iterator[Hazard]:
        """Climb to see how far from `centre` the value can get before the last time."""
        model, span = self.model, float(self.times.max()) + self.shift
        rule = model.rule_of(self.observable)
        for rung in climb(model, rule, centre, model.initial, span, is_renewed=False):
            yield Hazard(1, rung.deviation, rung.probability, hazards.far_value(model, rung))

    def _rare_moves(self, pilot: Drawn, centre: float) -> Iterator[Hazard]:
        """Follow a few paths from just after each rare move, to see how far it can lead."""
        model, rng = self.model, np.random.default_rng(0)
        for firing in scouts.survey(model).firings:
            if self.obstacle or not firing.is_rarer_than(trips.HARDLY_FIRED, pilot.fired):
                continue
            drawn = self.draw(firing.state, PATHS_AFTER_A_MOVE, rng)
            self.obstacle = drawn.flaw
            # The move may come at any time, and so have its effect at any of the times.
            at_once = hazards.largest_deviation(model, self.observable, firing.state[None], centre)
            deviation = max(at_once, float(np.abs(drawn.values - centre).max()))
            probability = min(firing.probability * self.cost, 1)
            yield Hazard(1, trips.STRETCH * deviation, probability, hazards.hardly_fired(firing))

    def draw(self, start: Array, count: int, rng: np.random.Generator) -> Drawn:
        model = self.model
        held = dynamics_watching(model, model.rule_of(self.observable))
        times, places = np.unique(self.times, return_inverse=True)
        state, fired = np.empty(len(start)), np.zeros(held.moves.width, np.int64)
        values = np.zeros((len(times), count))
        outcome, steps = paths.observe(
            held.moves,
            model.is_discrete,
            np.array(start),
            times,
            self.shift,
            rng,
            state,
            fired,
            values,
        )
        by_view = values.T[None] if self.shift else values[places, :, None]
        return Drawn(np.ascontiguousarray(by_view), steps, fired, self.flaw_of(outcome, state))
