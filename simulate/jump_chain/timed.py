"""A Markov model's state at some times, or over a window. A sample is one path from the start."""

import math
from collections.abc import Iterator

import numpy as np

from ...models.arguments import Array
from ...models.markov import scouts
from ...models.markov.dynamics import dynamics_watching
from ...models.markov.process import MarkovProcess
from ...models.quantities import Quantity
from ...models.random_variables import Window
from ..statistics.hazards import Hazard
from ..statistics.source import Source
from . import hazards, paths, trips
from .climbs import climb
from .hazards import StateView
from .independent import Drawn, IndependentPaths, learn

PATHS_AFTER_A_MOVE = 16
TIME_RATIO, MOST_CLIMBS = 4, 6  # The times that share a climb are within this ratio.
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
        rare = list(self._rare_moves(pilot, centre)) if quantity.power else []
        ends = [float(self.times[-1]) + self.shift] if self.shift else self.times.tolist()
        for view, values, end in zip(views, pilot.values, ends, strict=True):
            if end == 0:
                view.support = float(values[0, 0]), float(values[0, 0])
                continue
            learn(view, quantity, values, far + np.abs(values - centre).max())
            moved = abs(view.mean - centre)
            view.hazards = [each._replace(deviation=each.deviation + moved) for each in rare]
        if quantity.power:
            self._allow_for_far_values(views, np.array(ends))

    def _allow_for_far_values(self, views: list[StateView], ends: Array) -> None:
        """Climb to see how far each view's value can get by its time in `ends`.

        Views whose times are alike share a climb, so that an early time is not charged with what
        can only happen by a late one.
        """
        model, rule = self.model, self.model.rule_of(self.observable)
        groups: dict[int, list[int]] = {}
        for place in np.flatnonzero(ends > 0).tolist():
            group = int(math.log(ends.max() / ends[place], TIME_RATIO))
            groups.setdefault(min(group, MOST_CLIMBS - 1), []).append(place)
        for places in groups.values():
            centre = float(np.mean([views[place].mean for place in places]))
            rungs = climb(model, rule, centre, model.initial, ends[places].max(), is_renewed=False)
            causes = [hazards.far_value(model, rung) for rung in rungs]
            for view in (views[place] for place in places):
                moved = abs(view.mean - centre)
                found = [
                    Hazard(1, rung.deviation + moved, rung.probability, cause)
                    for rung, cause in zip(rungs, causes, strict=True)
                ]
                view.hazards = [*view.hazards, *found]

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
