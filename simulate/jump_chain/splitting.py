"""Rare events in a Markov model's steady state, by splitting the path as it comes near them.

The path is split in two at each of a series of thresholds, which pilot runs place so that each is
reached half as often as the last. The work is then spread evenly on the way to the event. This is
the method of M. and J. Villén-Altamirano, "RESTART: a method for accelerating rare event
simulations".

The estimate is always unbiased, but its interval is sound only if the value is a good measure of
how near the event is. So the engine takes a model only if `nearness` finds no fault with that
measure, every move is often made on the way, and no trip has found a slow mode.
"""

import math
from functools import lru_cache

import numpy as np

from ...models import P, Unsupported
from ...models.arguments import Array
from ...models.markov import scouts
from ...models.markov.dynamics import affordable_steps
from ...models.markov.operations import evaluate
from ...models.markov.process import FUZZ, MarkovProcess
from ...models.quantities import Quantity
from ...models.random_variables import Observable
from ..statistics.source import Chunk, Displacement, Extent, Source, Unseen
from . import hazards, trips
from .cycles import Cycles, Levels
from .home import home_of
from .nearness import why_no_measure
from .pilot import Pilot, pilot_of
from .steady_state import SteadyState, SteadyView

FEWEST_LEVELS, MOST_LEVELS = 6, 80  # so the event has a probability from 2^-6 to 2^-80
MOST_ROUNDS = 30
TRUSTED_VISITS = 300  # A threshold is placed only where a pilot run has been so often.
MOST_PILOT_STEPS = 2**26  # of all the pilot runs together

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
    assert isinstance(quantity, P)
    home = home_of(model)
    if home.trips.obstacle:
        return home.trips.obstacle
    if unsuited := why_no_measure(model, quantity.observable):
        return unsuited
    pilot = pilot_of(model, quantity.observable)
    if pilot.flaw:
        return pilot.flaw
    if slow := trips.slow_trips(home.trips, pilot.longest):
        return hazards.lingers(model, slow[-1])
    offsets = quantity.points - pilot.mean
    furthest = int(np.argmax(np.abs(offsets)))
    direction = 1.0 if offsets[furthest] > 0 else -1.0
    goal = direction * float(quantity.points[furthest])
    # The rare side of some comparisons begins only beyond the point.
    is_strict = quantity.relation in ((">", "<=") if direction > 0 else ("<", ">="))
    fuzz = FUZZ * abs(goal)
    goal = math.nextafter(goal + fuzz, math.inf) if is_strict else goal - fuzz
    return _levels_towards(model, quantity.observable, direction, goal)


@lru_cache(maxsize=32)
def _levels_towards(
    model: MarkovProcess, observable: Observable, direction: float, goal: float
) -> Levels | str:
    """Place thresholds on the way to where `direction` times the value is at least the `goal`.

    Each pilot run uses the thresholds of the last, and goes further. One that does not is made
    again at a greater length.
    """
    home = home_of(model)
    base = direction * model.values_of(observable, home.state[None])[0]
    far = direction * evaluate(model.rule_of(observable), scouts.survey(model).states)
    furthest = np.max(far, where=~np.isnan(far), initial=base)
    steps_each = max(2**14, 100 * pilot_of(model, observable).excursion_steps)
    levels, reached, spent = Levels(np.empty(0), direction), -math.inf, 0
    for number in range(MOST_ROUNDS):
        size = int(steps_each * (4 + len(levels.thresholds)))
        if spent + size > affordable_steps(model, MOST_PILOT_STEPS):
            break
        cycles = Cycles(model, observable, home.state, levels, Chunk(0, size, size, size))
        values, counts = cycles.visits(np.random.default_rng(number))
        spent += int(counts.sum())
        if cycles.flaw:
            break
        is_trusted = _sums_from(counts) >= TRUSTED_VISITS
        if not values[is_trusted][-1] > reached:
            if values[-1] == reached == furthest:
                break  # The value seems to have a bound.
            steps_each *= 4
            continue
        reached = values[is_trusted][-1]
        shares = counts * 0.5 ** np.searchsorted(levels.thresholds, values, side="right")
        halvings = np.floor(np.log2(shares.sum() / _sums_from(shares)))
        # No threshold lies beyond the first value that is in the event.
        is_used = is_trusted & (values > base) & (np.append(-np.inf, values[:-1]) < goal)
        splits = np.diff(halvings[is_used], prepend=0).astype(int)
        levels = Levels(np.repeat(values[is_used], splits), direction)
        if len(levels.thresholds) > MOST_LEVELS:
            return f"the event's probability is below {2.0**-MOST_LEVELS:.0e}"
        if reached >= goal:
            rare = [
                firing
                for firing, _ in home.trips.after_moves
                if firing.is_rarer_than(trips.HARDLY_FIRED, cycles.fired)
            ]
            return hazards.hardly_fired(rare[0]) if rare else levels
    return "the pilot runs that place the thresholds did not get to the event"


def _sums_from(values: Array) -> Array:
    return np.cumsum(values[::-1])[::-1]


class _SplitView(SteadyView):
    """The view of a run whose work is shared equally among so many `stages`."""

    allows_for_all_unseen = False
    stages = 1

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        """The way from each threshold to the next may lack its weightiest excursions."""
        samples_each = extent.samples / self.stages
        tilt = -math.log(alpha) * self.pilot.excursion_steps / max(samples_each, 1)
        return Unseen(displacement=Displacement(tilt=tilt))


class _Splitting(SteadyState):
    """The steady state, with the path split at these levels."""

    assumes = ASSUMES

    def __init__(self, model: MarkovProcess, quantity: Quantity, levels: Levels) -> None:
        self.levels, self.stages = levels, 1 + len(levels.thresholds)
        super().__init__(model, quantity)
        self.fewest_samples *= self.stages**2

    def view_of(self, quantity: Quantity, pilot: Pilot) -> SteadyView:
        view = _SplitView(self.model, quantity, pilot)
        view.stages = self.stages
        return view
