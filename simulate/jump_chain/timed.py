"""A Markov model at a time, over a window or until an event. A sample is one path from the start."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models import LST, Density, P
from ...models.arguments import Array, Whole
from ...models.errors import brief
from ...models.markov import scouts, walks
from ...models.markov.dynamics import dynamics_of, dynamics_watching
from ...models.markov.observables import TimeTo
from ...models.markov.operations import Node
from ...models.markov.process import MarkovProcess
from ...models.observables import Window
from ...models.quantities import Quantity
from ..statistics.scores import Segments
from ..statistics.source import Chunk, Extent, Scorer, Source, Unseen, View
from ..statistics.tally import Tally, no_controls
from ..streams import Streams
from . import hazards, paths
from .hazards import Extremes, Hazard, StateView
from .home import trips_to

PILOT_PATHS = 2048
PATHS_AFTER_A_MOVE = 16
BLOCK_STEPS = 2**22  # about the moves in one call of a kernel, and the most in a pilot run
MOST_VALUES = 2**16  # from one call of a kernel
MOST_COST = 2e6  # moves in the mean path
# A path is observed at so many evenly spaced times of a window, the first of them at random. That
# is unbiased for the average over the whole window.
POINTS_IN_A_WINDOW = 64


def source(model: MarkovProcess, quantity: Quantity) -> Source:
    """Return the simulation of a quantity that depends on the model's start."""
    is_passage = isinstance(quantity.observable, TimeTo)
    return _Passage(model, quantity) if is_passage else _AtTimes(model, quantity)


class _Drawn(NamedTuple):
    """Some paths: their `values` by view, path and point; their moves; and any `flaw`."""

    values: Array
    steps: int
    fired: Whole
    flaw: str


class _PathView(View):
    """What a pilot run says about one value of a path. A hazard takes up one whole path."""

    allows_for_all_unseen = True
    power, mean = 0, 0.0
    extremes = Extremes(1, 0, 0, 0)
    hazards: Sequence[Hazard] = ()

    def learn(self, quantity: Quantity, values: Array, most: float) -> None:
        """Take in the pilot run's values, by path and point. None deviates by more than `most`."""
        self.power = quantity.power
        finite = values[np.isfinite(values).all(axis=1)]
        if len(finite):
            self.mean = float(finite.mean())
            self.scale = float(finite.std()) or abs(self.mean) or 1.0
            self.extremes = Extremes.of(np.abs(finite - self.mean).max(axis=1), len(finite), most)

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        samples = max(extent.samples, 1)
        every = [Hazard(1, self.extremes.in_run(samples, alpha)), *self.hazards]
        return hazards.unseen_among(every, samples, samples, alpha, self.mean, self.power)


class _StatePathView(StateView, _PathView):
    """A rule's value at one time, or over a window."""


class _TimeView(_PathView):
    """The time to an event. `finest` is the mean time to the first move."""

    finest = 1.0

    def smooth_for(self, points: Array) -> Array:
        """A mode of the density that is faster than 1/y has died away by the time y."""
        return np.minimum(self.scale, np.maximum(points, self.finest))


class _Paths(Source):
    """What the two kinds of question share: the pilot run, and scoring paths into batches."""

    first_look, fewest_samples = 4096, 2000
    event: Node | None = None
    points_each = 1  # the values of one view on one path
    is_too_slow = False

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        self.model, self.observable = model, quantity.observable
        self.view_count = len(quantity.observable.split())

    @abstractmethod
    def draw(self, start: Array, count: int, rng: np.random.Generator) -> _Drawn:
        """Simulate so many paths from this state."""

    def flaw_of(self, outcome: int, state: Array) -> str:
        """Why a kernel's paths are incomplete, or ''. Rules that fail raise their error."""
        if outcome == walks.FAILED:
            scouts.require_rules(self.model, self.event, state)
            self.model.values_of(self.observable, state[None])
            return f"the rules overflow in the state {self.model.describe(state)}"
        if outcome == walks.OUT_OF_STEPS:
            where = self.model.describe(state)
            return f"one path was unfinished after {paths.MOST_STEPS:,} moves, in the state {where}"
        return ""

    def pilot(self) -> _Drawn:
        """Make the pilot run, and set the cost of a path. Paths that are too long are an obstacle."""
        rng = np.random.default_rng(0)
        most = max(min(PILOT_PATHS, 64 * MOST_VALUES // self.view_count), 32)
        parts = [self.draw(self.model.initial, 4, rng)]
        count, steps = 4, parts[0].steps
        while count < most and steps < BLOCK_STEPS and not parts[-1].flaw:
            parts.append(self.draw(self.model.initial, count, rng))
            count, steps = 2 * count, steps + parts[-1].steps
        width = dynamics_of(self.model, self.event).moves.width
        observing = self.view_count * self.points_each / 2
        self.cost = min(2 + steps / count * max(1, width / 8) + observing, MOST_COST)
        self.obstacle = parts[-1].flaw
        if not self.obstacle and self.cost == MOST_COST:
            self.obstacle = f"one path takes about {steps / count:.0e} moves, which is too many"
        self.is_too_slow = bool(self.obstacle)
        values = np.concatenate([part.values for part in parts], axis=1)
        return _Drawn(values, steps, np.sum([part.fired for part in parts], axis=0), self.obstacle)

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """Simulate the chunk's paths, unless the pilot run has shown that to be hopeless."""
        rng = streams.generator(chunk.number, 0)
        size = 0 if self.is_too_slow else chunk.size
        edges = np.linspace(0, size, max(size // chunk.batch_size, 1) + 1).astype(np.int64)
        scores = [np.zeros((len(edges) - 1, scorer.width)) for scorer in scorers]
        block = min(BLOCK_STEPS / self.cost, MOST_VALUES / self.view_count / self.points_each)
        done, flaw = 0, ""
        while done < size:
            count = min(math.ceil(block), size - done)
            values, _, _, flaw = self.draw(self.model.initial, count, rng)
            if flaw:
                break
            bounds = np.clip(edges - done, 0, count) * self.points_each
            weights = np.full(count * self.points_each, 1 / self.points_each)
            for scorer, own, out in zip(scorers, values, scores, strict=True):
                scorer.add(Segments(own.ravel(), own.ravel(), weights, bounds), out)
            done += count
        sizes = np.diff(np.minimum(edges, done)).astype(float)
        return Tally(np.hstack(scores), sizes, no_controls(len(sizes)), sizes, done, flaw)


class _AtTimes(_Paths):
    """A rule's value at some times, which share the paths, or over a window."""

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
        self.views = views = [_StatePathView(model, quantity) for _ in range(self.view_count)]
        if self.obstacle:
            return
        survey = scouts.survey(model)
        far = hazards.largest_deviation(model, self.observable, survey.states, 0)
        for view, values in zip(views, pilot.values, strict=True):
            view.learn(quantity, values, far + np.abs(values).max())
        if quantity.power:
            rare = [x for x in survey.firings if x.is_rarer_than(hazards.HARDLY_FIRED, pilot.fired)]
            self._allow_for(rare, views)
        for view, at in zip(views, self.times if not self.shift else [1], strict=True):
            if at == 0:
                value = float(model.values_of(self.observable, model.initial[None])[0])
                view.support = value, value

    def _allow_for(self, rare: list[scouts.Firing], views: list[_StatePathView]) -> None:
        """Follow a few paths from just after each rare move, to see how far it can lead."""
        rng = np.random.default_rng(0)
        for firing in rare:
            drawn = self.draw(firing.state, PATHS_AFTER_A_MOVE, rng)
            self.obstacle = self.obstacle or drawn.flaw
            # The move may come at any time, and so have its effect at any of the times.
            at_once = hazards.largest_deviation(self.model, self.observable, firing.state[None], 0)
            size = max(at_once, float(np.abs(drawn.values).max()))
            hazard = Hazard(1, size, min(firing.probability * self.cost, 1))
            for view in views:
                view.hazards = [*view.hazards, hazard]

    def draw(self, start: Array, count: int, rng: np.random.Generator) -> _Drawn:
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
        return _Drawn(np.ascontiguousarray(by_view), steps, fired, self.flaw_of(outcome, state))


class _Passage(_Paths):
    """The time until an event. A path is given up at the `horizon`, past which it adds nothing."""

    def __init__(self, model: MarkovProcess, quantity: Quantity) -> None:
        super().__init__(model, quantity)
        self.event = model.rule_of(self.observable)
        self.horizon = math.inf
        view = _TimeView()
        self.views = [view]
        view.is_count = model.is_discrete
        view.finest = 1 / (sum(weight for _, weight, _ in model.moves_from(model.initial)) or 1)
        if isinstance(quantity, P):
            self.horizon = float(quantity.points.max())
        elif isinstance(quantity, Density):
            self.horizon = 2 * max(float(quantity.points.max()), view.finest)
        elif isinstance(quantity, LST):
            self.horizon = 700 / np.min(quantity.points, where=quantity.points > 0, initial=np.inf)
        if model.values_of(self.observable, model.initial[None])[0]:
            view.support = 0.0, 0.0
            return
        pilot = self.pilot()
        if not self.obstacle:
            view.learn(quantity, pilot.values[0], math.inf)
        if quantity.power:
            self._allow_for_slow_ways(quantity, view, pilot)

    def _allow_for_slow_ways(self, quantity: Quantity, view: _TimeView, pilot: _Drawn) -> None:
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
        slow = hazards.slow_trips(trips, view.mean + view.extremes.largest)
        view.hazards = [
            *(Hazard(1, trip.dwell) for trip in slow),
            *(
                Hazard(1, trip.time, min(firing.probability * self.cost, 1))
                for firing, trip in hazards.rare_firings(trips, pilot.fired)
            ),
        ]

    def draw(self, start: Array, count: int, rng: np.random.Generator) -> _Drawn:
        held = dynamics_of(self.model, self.event)
        state, fired = np.empty(len(start)), np.zeros(held.moves.width, np.int64)
        times = np.zeros(count)
        is_discrete = self.model.is_discrete
        outcome, steps = paths.pass_first(
            held.moves, is_discrete, np.array(start), self.horizon, rng, state, fired, times
        )
        return _Drawn(times[None, :, None], steps, fired, self.flaw_of(outcome, state))
