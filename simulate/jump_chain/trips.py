"""Trips by a model's own rates, from the states that the blind walks found to its usual ones."""

import math
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array, Whole
from ...models.markov import scouts, walks
from ...models.markov.drift import endless_drift
from ...models.markov.dynamics import Region, affordable_steps
from ...models.markov.operations import Node
from ...models.markov.process import MarkovProcess
from ...models.markov.scouts import Firing, Trip

HARDLY_FIRED = 30  # times in a pilot run
SLOWER = 3  # A dwell is a hazard if it is so many times as long as any before.
# One trip may be far shorter than the usual one. So a rare move is followed by this many, if they
# fit into so many steps, and the worst is stretched by a factor that is larger if they do not.
TRIPS_AFTER_A_RARE_MOVE, STEPS_AFTER_RARE_MOVES, STRETCH = 8, 2**23, 2
EXPLOSION_STEPS = (2**14, 2**16, 2**18)


class Trips(NamedTuple):
    """Trips from the far states and from just after each move, or why one did not come back."""

    from_afar: list[Trip]
    after_moves: list[tuple[Firing, Trip]]
    stuck: Trip | None = None
    obstacle: str = ""


class Aftermath(NamedTuple):
    """What follows a rare move: the longest `time` of some trips, and the `states` on their way.

    Other trips may be longer, and go further, by the factor `stretch`.
    """

    firing: Firing
    time: float
    states: Array
    stretch: float


def trips_to(model: MarkovProcess, event: Node | None, goal: Array, steps: float = 0) -> Trips:
    """Make the trips to a state or to the event. Each may take `steps`, or the usual number."""
    survey, rng = scouts.survey(model, event), np.random.default_rng(0)
    made, most_steps = [], max(affordable_steps(model, scouts.TRIP_STEPS), int(steps))
    for start in [*(firing.state for firing in survey.firings), *survey.states]:
        trip = scouts.trip(model, event, start, Region.of_one(goal), rng, most_steps)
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
    if drift := endless_drift(model, event, start):
        doubt = "there seems to be no steady state" if event is None else "the event may never come"
        return f"{doubt}: {drift}"
    sought = f"come back to {model.describe(goal)}" if event is None else "get to the event"
    return (
        f"the model can reach the state {model.describe(start)}, and from there it did not "
        f"{sought} in {trip.steps:,} moves. It may have a slow mode, or several closed classes"
    )


def slow_trips(trips: Trips, longest: float) -> list[Trip]:
    """The trips that dwelt far longer than the time `longest`, and than all the nearer trips."""
    slow = []
    for trip in [*(trip for _, trip in trips.after_moves), *trips.from_afar]:
        if trip.dwell > SLOWER * longest:
            slow.append(trip)
            longest = trip.dwell
    return slow


def aftermaths(
    model: MarkovProcess, event: Node | None, goal: Array, trips: Trips, fired: Whole
) -> list[Aftermath]:
    """What follows each move that hardly fired in a pilot run, which made each move so often."""
    rare = [each for each in trips.after_moves if each[0].is_rarer_than(HARDLY_FIRED, fired)]
    region, rng, found = Region.of_one(goal), np.random.default_rng(1), []
    most_steps = affordable_steps(model, STEPS_AFTER_RARE_MOVES)
    for firing, first in rare:
        made = [first]
        while (
            len(made) < TRIPS_AFTER_A_RARE_MOVE
            and sum(trip.steps for trip in made) * len(rare) < most_steps
        ):
            made.append(scouts.trip(model, event, firing.state, region, rng))
        time = max(_whole_time(trip, goal) for trip in made)
        states = [firing.state, *(x for trip in made for x in (trip.furthest, trip.dwelling))]
        stretch = STRETCH * TRIPS_AFTER_A_RARE_MOVE / len(made)
        found.append(Aftermath(firing, time, np.array(states), stretch))
    return found


def _whole_time(trip: Trip, goal: Array) -> float:
    """The time of a trip, with the rest of the way at the same pace if it ran out of steps."""
    if trip.is_stuck:
        return math.inf
    if trip.outcome != walks.OUT_OF_STEPS:
        return trip.time
    furthest, left = np.abs(np.array([trip.furthest, trip.end]) - goal).sum(axis=1)
    return trip.time * furthest / max(furthest - left, 1)


def explosion(model: MarkovProcess) -> str:
    """Words for a path that makes infinitely many moves in a finite time, or '' if none shows.

    A trip from the furthest state is made four times as long, twice. If rates grow no faster than
    the state, the second extension takes at least about as much time as the first.
    """
    start, goal = scouts.survey(model).states[-1], Region.of_one(model.initial)
    times = []
    for steps in EXPLOSION_STEPS:
        trip = scouts.trip(model, None, start, goal, np.random.default_rng(0), steps)
        if trip.outcome != walks.OUT_OF_STEPS or not trip.is_stuck:
            return ""
        times.append(trip.time)
    if times[2] - times[1] > 0.8 * (times[1] - times[0]):
        return ""
    return (
        f"the model seems to explode: from the state {model.describe(start)}, which it can reach, "
        "it makes ever more moves in ever less time"
    )
