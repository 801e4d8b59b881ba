"""The state at whose returns a path is cut, and whether the model comes back to it from afar."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.markov import scouts, walks
from ...models.markov.drift import endless_drift
from ...models.markov.dynamics import dynamics_of
from ...models.markov.process import MarkovProcess
from .trips import Trips, trips_to

# The pilot run goes on for these numbers of moves in turn, until one state has enough visits.
PILOT_STEPS = (2**15, 2**18, 2**22)
ENOUGH_VISITS, FEWEST_VISITS = 100, 6


class Home(NamedTuple):
    """The commonest `state` of a pilot run, the mean moves of a `cycle`, and the trips to it."""

    state: Array
    cycle: float
    trips: Trips


@lru_cache(maxsize=32)
def home_of(model: MarkovProcess) -> Home:
    """Find the model's home. Its trips have an obstacle if cycles from there would mislead."""
    held = dynamics_of(model)
    state = model.initial.copy()
    home, cycle, visits = state, 1.0, 0
    for steps in PILOT_STEPS:
        keys, first = np.empty(steps, np.int64), state.copy()
        outcome = walks.wander(held.moves, state, steps, np.random.default_rng(steps), keys)
        if outcome == walks.FAILED:
            scouts.require_rules(model, None, state)
            obstacle = f"the path ran away to the state {model.describe(state)}"
            return Home(model.initial.copy(), 1.0, Trips([], [], obstacle=obstacle))
        if outcome == walks.ABSORBED:
            return Home(state, 1.0, trips_to(model, None, state))
        # The first half is left out, since the start may be a state that never comes again.
        _, places, counts = np.unique(keys[steps // 2 :], return_index=True, return_counts=True)
        visits, place = int(counts.max()), steps // 2 + int(places[np.argmax(counts)])
        walks.wander(held.moves, first, place, np.random.default_rng(steps), keys[:0])
        home, cycle = first, steps / 2 / visits
        # A path that is still drifting visits a state many times in a row, and then never again.
        if np.flatnonzero(keys == keys[place])[-1] - place < steps // 4:
            visits = 0
        if visits >= ENOUGH_VISITS:
            break
    if visits >= FEWEST_VISITS:
        return Home(home, cycle, trips_to(model, None, home, 30 * cycle))
    drift = endless_drift(model, None, model.initial)
    if drift:
        obstacle = f"there seems to be no steady state: {drift}"
    else:
        obstacle = (
            f"in {PILOT_STEPS[-1]:,} moves the path did not keep coming back to any one state. The "
            "model may have no steady state, or too many likely states for this method"
        )
    return Home(model.initial.copy(), 1.0, Trips([], [], obstacle=obstacle))
