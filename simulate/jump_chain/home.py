"""The state at whose returns a path is cut, and whether the model comes back to it from afar."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.markov import scouts, walks
from ...models.markov.dynamics import Region, dynamics_of
from ...models.markov.operations import Node
from ...models.markov.process import MarkovProcess
from ...models.markov.scouts import Firing, Trip

# The pilot run goes on for these numbers of moves in turn, until one state has enough visits.
PILOT_STEPS = (2**15, 2**18, 2**22)
ENOUGH_VISITS, FEWEST_VISITS = 100, 6


class Trips(NamedTuple):
    """Trips from the far states and from just after each move, or why one did not come back."""

    from_afar: list[Trip]
    after_moves: list[tuple[Firing, Trip]]
    stuck: Trip | None = None
    obstacle: str = ""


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
        if visits >= ENOUGH_VISITS:
            break
    if visits >= FEWEST_VISITS:
        return Home(home, cycle, trips_to(model, None, home, 30 * cycle))
    drift = scouts.endless_drift(model, None, model.initial)
    obstacle = (
        f"there seems to be no steady state: {drift}"
        if drift
        else f"the path came back to no state {FEWEST_VISITS} times in {PILOT_STEPS[-1] // 2:,} moves"
    )
    return Home(model.initial.copy(), 1.0, Trips([], [], obstacle=obstacle))


def trips_to(model: MarkovProcess, event: Node | None, goal: Array, steps: float = 0) -> Trips:
    """Make the trips to a state, or to the event. Each may take `steps`, if that is more than usual."""
    survey, rng = scouts.survey(model, event), np.random.default_rng(0)
    made = []
    for start in [*(firing.state for firing in survey.firings), *survey.states]:
        trip = scouts.trip(
            model, event, start, Region.of_one(goal), rng, max(scouts.TRIP_STEPS, int(steps))
        )
        if trip.is_stuck:
            return Trips([], [], trip, _why_stuck(model, event, start, goal, trip))
        made.append(trip)
    count = len(survey.firings)
    return Trips(made[count:], list(zip(survey.firings, made[:count], strict=True)))


def _why_stuck(
    model: MarkovProcess, event: Node | None, start: Array, goal: Array, trip: Trip
) -> str:
    if trip.outcome == walks.ABSORBED:
        return f"the model can end in the state {model.describe(trip.end)}, which has no move"
    if drift := scouts.endless_drift(model, event, start):
        doubt = "there seems to be no steady state" if event is None else "the event may never come"
        return f"{doubt}: {drift}"
    sought = f"come back to {model.describe(goal)}" if event is None else "get to the event"
    return (
        f"the model can reach the state {model.describe(start)}, and from there it did not {sought} "
        f"in {trip.steps:,} moves. It may have a slow mode, or several closed classes"
    )
