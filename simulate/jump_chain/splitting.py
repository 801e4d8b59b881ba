"""Rare events in a Markov model's steady state, by splitting the path as it comes near them.

The path is split in two at each of a series of thresholds, which pilot runs place so that each is
reached half as often as the last. The work is then spread evenly on the way to the event. This is
the method of M. and J. Villén-Altamirano, "RESTART: a method for accelerating rare event
simulations".

The estimate is always unbiased, but its interval is sound only if the value is a good measure of
how near the event is. So the engine takes a model only if one variable alone has a wide range,
every move is often made on the way, and no trip has found a slow mode.
"""

import math
from functools import lru_cache

import numpy as np

from ...models import Unsupported
from ...models.arguments import Array
from ...models.markov import scouts
from ...models.markov.process import MarkovProcess
from ...models.observables import Observable
from ...models.quantities import Quantity
from ..statistics.source import Chunk, Displacement, Extent, Source, Unseen
from . import hazards
from .cycles import Cycles, Levels
from .home import home_of
from .steady_state import SteadyState, SteadyView, pilot_of

MOST_PHASES = 64  # combinations of the variables other than the widest
FEWEST_LEVELS, MOST_LEVELS = 6, 80  # so the event has a probability from 2^-6 to 2^-80
MOST_ROUNDS = 30
TRUSTED_VISITS = 300  # A threshold is placed only where a pilot run has been so often.
MOST_PILOT_STEPS = 2**22

ASSUMES = "the event is reached by way of values near it, and not by a rare leap from afar"


def applies(model: MarkovProcess, quantity: Quantity, is_named: bool) -> bool:
    """Whether the event is rare, and the model one for which splitting is sound."""
    levels = _levels_for(model, quantity)
    if isinstance(levels, str) and is_named:
        raise Unsupported(
            f"The engine splitting does not suit this question: {levels}. Leave it out."
        )
    return isinstance(levels, Levels) and (is_named or len(levels.thresholds) >= FEWEST_LEVELS)


def source(model: MarkovProcess, quantity: Quantity) -> Source:
    """Return the simulation of a rare event, for a question to which the engine `applies`."""
    levels = _levels_for(model, quantity)
    assert isinstance(levels, Levels)
    return _Splitting(model, quantity, levels)


def _levels_for(model: MarkovProcess, quantity: Quantity) -> Levels | str:
    """The thresholds on the way to the furthest of the points, or why there can be none."""
    trips = home_of(model).trips
    if trips.obstacle:
        return trips.obstacle
    ranges = np.sort(1 + np.ptp(scouts.survey(model).states, axis=0))
    if np.prod(ranges[:-1]) > MOST_PHASES:
        return "more than one variable has a wide range"
    pilot = pilot_of(model, quantity.observable)
    if slow := hazards.slow_trips(trips, pilot.longest):
        return hazards.lingers(model, slow[-1])
    offsets = quantity.points - pilot.mean
    furthest = int(np.argmax(np.abs(offsets)))
    direction = 1.0 if offsets[furthest] > 0 else -1.0
    return _levels_towards(model, quantity.observable, direction, quantity.points[furthest])


@lru_cache(maxsize=32)
def _levels_towards(
    model: MarkovProcess, observable: Observable, direction: float, point: float
) -> Levels | str:
    """Place thresholds up to the point. Each pilot run uses those of the last, and goes further."""
    home, goal = home_of(model), direction * point
    base = direction * model.values_of(observable, home.state[None])[0]
    excursion_steps = pilot_of(model, observable).excursion_steps
    levels, reached = Levels(np.empty(0), direction), -math.inf
    for number in range(MOST_ROUNDS):
        size = int(max(2**14, 100 * excursion_steps) * (4 + len(levels.thresholds)))
        if size > MOST_PILOT_STEPS:
            return "the model is too slow for the pilot runs that place the thresholds"
        cycles = Cycles(model, observable, home.state, levels, Chunk(0, size, size, 4 * size))
        pieces = cycles.pieces(np.random.default_rng(number))
        keys = np.concatenate([direction * piece.values for piece in pieces])
        values, counts = np.unique(keys, return_counts=True)
        shares = counts * 0.5 ** np.searchsorted(levels.thresholds, values, side="right")
        is_trusted = _sums_from(counts) >= TRUSTED_VISITS
        if cycles.flaw or not values[is_trusted][-1] > reached:
            break
        reached = values[is_trusted][-1]
        halvings = np.floor(np.log2(shares.sum() / _sums_from(shares)))
        is_used = is_trusted & (values > base) & (values <= goal)
        splits = np.diff(halvings[is_used], prepend=0).astype(int)
        levels = Levels(np.repeat(values[is_used], splits), direction)
        if len(levels.thresholds) > MOST_LEVELS:
            return f"the event's probability is below {2.0**-MOST_LEVELS:.0e}"
        if reached >= goal or values[-1] >= goal > reached >= goal - 1:
            rare = hazards.rare_firings(home.trips, cycles.fired)
            return hazards.hardly_fired(rare[0][0]) if rare else levels
    return "the pilot runs did not get to the event"


def _sums_from(values: Array) -> Array:
    return np.cumsum(values[::-1])[::-1]


class _SplitView(SteadyView):
    """The view of a run whose work is shared equally among so many `levels`."""

    levels = 0

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        """The way from each threshold to the next may lack its weightiest excursions."""
        samples_each = extent.samples / (1 + self.levels)
        tilt = -math.log(alpha) * self.pilot.excursion_steps / max(samples_each, 1)
        return Unseen(displacement=Displacement(tilt=tilt))


class _Splitting(SteadyState):
    """The steady state, with the path split at these levels."""

    assumes = ASSUMES

    def __init__(self, model: MarkovProcess, quantity: Quantity, levels: Levels) -> None:
        super().__init__(model, quantity)
        self.levels = levels
        view = _SplitView(model, quantity, pilot_of(model, self.observable))
        view.levels = len(levels.thresholds)
        view.allows_for_all_unseen = False
        self.views = [view]
        self.fewest_samples *= (1 + view.levels) ** 2
