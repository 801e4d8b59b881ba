"""The kernels of the trial walks that `scouts` sends out. Each changes its `state` in place."""

import math

import numpy as np

from ..arguments import Array, Whole
from ..jit import kernel
from .dynamics import (
    NO_MOVE,
    STOPPED,
    Moves,
    Region,
    advance,
    choose,
    copy_into,
    distance_from,
    follow,
    key_of,
)

# These are the ways in which a walk ends.
OUT_OF_STEPS = 0
ARRIVED = 1
AT_THE_EVENT = 2
ABSORBED = 3  # in a state with no move
FAILED = 4  # in a state where the rules fail

PATIENCE = 2000  # A blind walk ends after so many steps without getting further.
PREFERENCE = 1000.0  # how much likelier it makes a move that helps than one that changes nothing
LANDMARK_RATIO = 4  # between the distances at which it notes its state
REMEMBERED_STATES = 2**14  # A trip can recognise about so many.


@kernel(inline=True, borrows=True)
def ending(count: int, total: float) -> int:
    """Why no move can be made, given what `advance` returned for a state with no positive sum."""
    if math.isnan(total):
        return FAILED
    return AT_THE_EVENT if count == STOPPED else ABSORBED


@kernel()
def walk_blindly(
    moves: Moves,
    state: Array,
    direction: Array,
    reach: float,
    steps: int,
    rng: np.random.Generator,
    landmarks: Array,
    firings: Array,
) -> tuple[int, int]:
    """Walk as far as possible in a direction, by any move that can happen, whatever its rate.

    It ends once a variable is `reach` from where it began. Row 0 of `landmarks` gets the furthest
    state in that direction, and later rows the first states at growing distances. The result is how
    the walk ended, and the number of those rows.

    `firings` has a row for each move, which later walks go on improving: the largest probability
    seen for it, the fewest steps after which it could happen, and the state to which it then led.
    """
    weights, favours = np.empty(moves.width + 1), np.empty(moves.width)
    origin, after = state.copy(), state.copy()
    copy_into(landmarks[0], state)
    noted, next_landmark = 1, 1.0
    progress = furthest = 0.0
    last_gain = 0
    for step in range(steps):
        count, total = advance(moves, state, NO_MOVE, weights)
        if not total > 0:
            return ending(count, total), noted
        all_favours = 0.0
        for choice in range(count):
            favours[choice] = 0.0
            if weights[choice] == 0:
                continue
            copy_into(after, state)
            if not follow(moves, after, choice):
                return FAILED, noted
            gain = 0.0
            for place in range(len(state)):
                gain += direction[place] * (after[place] - state[place])
            favours[choice] = PREFERENCE if gain > 0 else 1 / PREFERENCE if gain < 0 else 1.0
            all_favours += favours[choice]
            firings[choice, 0] = max(firings[choice, 0], weights[choice] / total)
            if step < firings[choice, 1]:
                firings[choice, 1] = step
                copy_into(firings[choice, 2:], after)
        follow(moves, state, choose(favours, count, rng.random() * all_favours))

        progress = distance = 0.0
        for place in range(len(state)):
            progress += direction[place] * (state[place] - origin[place])
            distance = max(distance, abs(state[place] - origin[place]))
        if progress > furthest:
            furthest, last_gain = progress, step
            copy_into(landmarks[0], state)
        if distance >= reach:
            return ARRIVED, noted
        if distance >= next_landmark:
            copy_into(landmarks[noted], state)
            noted, next_landmark = noted + 1, LANDMARK_RATIO * distance
        if step - last_gain > PATIENCE:
            break
    return OUT_OF_STEPS, noted


@kernel()
def wander(moves: Moves, state: Array, steps: int, rng: np.random.Generator, keys: Whole) -> int:
    """Follow the model for so many steps, and return how the walk ended.

    `keys` gets the hash of the state before each step, as far as it has room.
    """
    weights = np.empty(moves.width + 1)
    count, total = advance(moves, state, NO_MOVE, weights)
    for step in range(steps):
        if step < len(keys):
            keys[step] = key_of(state)
        if not total > 0:
            return ending(count, total)
        choice = choose(weights, count, rng.random() * total)
        count, total = advance(moves, state, choice, weights)
    return OUT_OF_STEPS


@kernel()
def travel(
    moves: Moves, state: Array, goal: Region, steps: int, rng: np.random.Generator, places: Array
) -> tuple[int, int, float, float, float]:
    """Follow the model until it enters the `goal`, counting each state's mean holding time.

    The result is how the trip ended, its steps, its pace, its time and its longest dwell. The pace
    is how much nearer than ever it came in the second half of the steps, over the same for the
    first half. A dwell is the time from a state's first visit to the end of its last. Row 0 of
    `places` gets that state, and row 1 the furthest from the goal.
    """
    weights = np.empty(moves.width + 1)
    keys, first_visits = np.full(REMEMBERED_STATES, -1), np.empty(REMEMBERED_STATES)
    copy_into(places[0], state)
    copy_into(places[1], state)
    at_first = halfway = nearest = furthest = distance_from(goal, state)
    time = dwell = 0.0
    count, total = advance(moves, state, NO_MOVE, weights)
    for step in range(steps):
        distance = distance_from(goal, state)
        if distance <= 1:
            return ARRIVED, step, 1.0, time, dwell
        if distance < nearest:
            nearest = distance
            halfway = distance if step < steps // 2 else halfway
        elif distance > furthest:
            furthest = distance
            copy_into(places[1], state)
        if not total > 0:
            return ending(count, total), step, 1.0, time, dwell
        key = key_of(state)
        slot = key % REMEMBERED_STATES
        if keys[slot] != key:
            keys[slot], first_visits[slot] = key, time
        time += 1 / total
        if time - first_visits[slot] > dwell:
            dwell = time - first_visits[slot]
            copy_into(places[0], state)
        count, total = advance(moves, state, choose(weights, count, rng.random() * total), weights)
    pace = (halfway - nearest) / (at_first - halfway) if halfway < at_first else 0.0
    return OUT_OF_STEPS, steps, pace, time, dwell
