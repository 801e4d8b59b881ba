"""A short run from a model's home, and the hazards that it and the scouts find for a long one."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array, Whole
from ...models.markov import scouts
from ...models.markov.dynamics import affordable_steps
from ...models.markov.model import MarkovModel
from ...models.markov.operations import evaluate
from ...models.markov.process import MarkovProcess
from ...models.markov.scouts import Firing
from ...models.random_variables import Observable
from ..statistics.hazards import Extremes, Hazard
from ..statistics.source import Chunk
from . import hazards, trips
from .climbs import NEGLIGIBLE, Rung, climb
from .cycles import NO_LEVELS, Cycles
from .home import home_of

PILOT_BATCHES = 256
# A pilot run grows until it is this many times as long as its longest batch, or has so many moves.
PILOT_LENGTH, MOST_PILOT_STEPS = 30, 2**24


class Pilot(NamedTuple):
    """What a short run from home shows about an observable.

    Attributes
    ----------
    mean, extremes
        Its mean, and how far from that it goes.
    holding
        The mean time between two moves.
    excursion
        The time that the weightiest excursion would take at the largest deviation.
    longest
        The time of the longest batch, and so at least that of the longest cycle.
    fired
        How often each move was made.
    flaw
        Why the run could not be finished, or ''.
    """

    mean: float
    extremes: Extremes
    holding: float
    excursion: float
    longest: float
    fired: Whole
    flaw: str

    @property
    def excursion_steps(self) -> float:
        """The moves of that excursion."""
        return max(self.excursion / self.holding, 1)


@lru_cache(maxsize=32)
def pilot_of(model: MarkovProcess, observable: Observable) -> Pilot:
    """Make the pilot run, for a model whose home has no obstacle."""
    home = home_of(model)
    size = max(2**16, int(PILOT_LENGTH * home.cycle))
    centre = float(model.values_of(observable, home.state[None])[0])
    most = max(affordable_steps(model, MOST_PILOT_STEPS), size)
    while True:
        chunk = Chunk(0, size, size // PILOT_BATCHES, spare=2 * most)
        cycles = Cycles(model, observable, home.state, NO_LEVELS, chunk)
        sums, times = np.zeros(PILOT_BATCHES), np.zeros(PILOT_BATCHES)
        lowest, highest = np.full(PILOT_BATCHES, np.inf), np.full(PILOT_BATCHES, -np.inf)
        values = weights = np.zeros(0)
        for batch, absolute, weights in cycles.pieces(np.random.default_rng(0)):
            values = absolute - centre
            sums[batch] += np.sum(values * weights)
            times[batch] += weights.sum()
            lowest[batch] = values.min(initial=lowest[batch])
            highest[batch] = values.max(initial=highest[batch])
        if cycles.sizes.max() * PILOT_LENGTH <= size or size >= most or cycles.flaw:
            break
        size = min(8 * size, most)

    steps, shift = cycles.sizes.sum(), float(sums.sum() / times.sum())
    mean, holding = centre + shift, float(times.sum() / steps)
    deviations = np.maximum(highest - shift, shift - lowest)[times > 0]
    excursion = float(times.max())
    if deviations.any():
        # The visits of a batch may cancel exactly, so those of the last piece count singly too.
        areas = np.append(sums - shift * times, (values - shift) * weights)
        excursion = float(np.abs(areas).max() / deviations.max()) or holding
    far = hazards.largest_deviation(model, observable, scouts.survey(model).states, mean)
    extremes = Extremes.of(deviations, steps, far)
    return Pilot(mean, extremes, holding, excursion, float(times.max()), cycles.fired, cycles.flaw)


@lru_cache(maxsize=32)
def hazards_of(model: MarkovProcess, observable: Observable) -> tuple[Hazard, ...]:
    """The far values, the rare moves and the slow modes that the pilot run may have missed."""
    home, pilot = home_of(model), pilot_of(model, observable)
    span = 2 * pilot.excursion_steps * pilot.holding
    rungs = climb(model, model.rule_of(observable), pilot.mean, home.state, span, is_renewed=True)
    found = list(_far_values(model, pilot, rungs))

    def deviation(states: Array) -> float:
        return hazards.largest_deviation(model, observable, states, pilot.mean)

    aftermaths = trips.aftermaths(model, None, home.state, home.trips, pilot.fired)
    are_remote = [_is_remote(model, each.firing, home.state, rungs) for each in aftermaths]
    # The way to a remote move is a climb that is too rare to matter, or else another rare move.
    near = [each for each, is_remote in zip(aftermaths, are_remote, strict=True) if not is_remote]
    way_there = NEGLIGIBLE + sum(each.firing.probability for each in near)
    for (firing, time, states, stretch), is_remote in zip(aftermaths, are_remote, strict=True):
        probability = min(firing.probability, way_there) if is_remote else firing.probability
        cause = hazards.hardly_fired(firing)
        found.append(Hazard(stretch * time, stretch * deviation(states), probability, cause))
    for trip in trips.slow_trips(home.trips, pilot.longest):
        spread = deviation(trip.dwelling[None]) + pilot.extremes.largest
        found.append(Hazard(trip.dwell, spread, cause=hazards.lingers(model, trip)))
    return tuple(found)


def _far_values(model: MarkovProcess, pilot: Pilot, rungs: list[Rung]) -> Iterator[Hazard]:
    """A hazard for each rung beyond the pilot run's values. It lasts longer the further it goes."""
    usual = 1.0  # how far the pilot run went along the variable of the present rung
    for rung in rungs:
        probability = rung.probability / pilot.excursion_steps
        if probability * pilot.extremes.samples >= 1:
            usual = max(rung.distance, 1)
        if rung.deviation > pilot.extremes.largest:
            duration = pilot.excursion * max(rung.reached / usual, 1)
            yield Hazard(duration, rung.deviation, probability, hazards.far_value(model, rung))


def _is_remote(model: MarkovProcess, firing: Firing, home: Array, rungs: list[Rung]) -> bool:
    """Whether the move was first possible further out than a climb found to be negligible.

    The state before the move is found by undoing it, which works for a move of a fixed size.
    """
    if not isinstance(model, MarkovModel) or firing.choice is None:
        return False

    def after(state: Array, choice: int) -> Array:
        moved = state.copy()
        for place, rule in model.actions[choice]:
            moved[place] = evaluate(rule, state)
        return moved

    before = 2 * firing.state - after(firing.state, firing.choice)
    is_possible = evaluate(model.weights[firing.choice], before) > 0
    if not (is_possible and np.array_equal(after(before, firing.choice), firing.state)):
        return False
    distances = np.abs(before - home)
    deep = [rung for rung in rungs if rung.probability < NEGLIGIBLE]
    return any(distances[rung.place] > rung.reached for rung in deep)
