"""About how often a Markov model goes further out than any run will, and its value there.

A value may be harmless in all the states that a run sees and huge just beyond them, as a penalty
for a full buffer is. So a crowd of paths climbs away from the usual states, along one variable at a
time. The paths that reach the next level are copied and the others dropped, and the product of the
surviving shares estimates the probability of getting there. This is multilevel splitting with a
fixed effort (Garvels, "The splitting method in rare event simulation").

The probabilities are rough. They enter no estimate, and only widen its interval.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.jit import kernel
from ...models.markov import scouts
from ...models.markov.dynamics import (
    NO_MOVE,
    Moves,
    advance,
    affordable_steps,
    choose,
    copy_into,
    dynamics_watching,
)
from ...models.markov.operations import Node
from ...models.markov.process import MarkovProcess
from .paths import holding_time

CROWD = 128  # paths in a round
NEGLIGIBLE = 1e-30  # A climb ends at this probability.
MOST_ROUNDS = 120
# Paths that have run out of time get this share of it again. That stands for the faster paths, too
# rare for the crowd to hold, which came as far with time to spare.
LEAST_TIME = 1 / 16
MOST_STEPS = 2**23  # of the climbs along all the variables together


class Rung(NamedTuple):
    """One round of a climb along the variable at `place`.

    Its paths began at least `distance` from the origin, which happens with this `probability`. The
    value strayed from its mean by up to `deviation`, in this `state`, and the paths got as far as
    the distance `reached`.
    """

    place: int
    distance: float
    probability: float
    reached: float
    deviation: float
    state: Array


def climb(
    model: MarkovProcess, rule: Node, mean: float, origin: Array, span: float, is_renewed: bool
) -> list[Rung]:
    """Climb from the state `origin` along each variable, with paths that last for the time `span`.

    If the time `is_renewed`, each round has all of it. Otherwise a path has what it had left.
    """
    places = range(len(origin))
    return [
        rung for at in places for rung in _along(model, rule, mean, origin, span, is_renewed, at)
    ]


def _along(
    model: MarkovProcess,
    rule: Node,
    mean: float,
    origin: Array,
    span: float,
    is_renewed: bool,
    place: int,
) -> Iterator[Rung]:
    """Yield the rungs of one climb. The gap between levels adapts, so that some paths get there."""
    held, rng = dynamics_watching(model, rule), np.random.default_rng(place)
    states, times = np.tile(origin, (CROWD, 1)), np.full(CROWD, float(span))
    distance, gap, probability = 0.0, 1.0, 1.0
    steps_left = affordable_steps(model, MOST_STEPS) // len(origin)
    for _ in range(MOST_ROUNDS):
        ends, times_left, worst = states.copy(), times.copy(), origin.copy()
        level = place, origin[place], distance + gap
        deviation, steps, failed = _advance_crowd(
            held.moves, model.is_discrete, level, mean, steps_left, rng, ends, times_left, worst
        )
        if failed >= 0:
            scouts.require_rules(model, None, ends[failed])
        distances = np.abs(ends[:, place] - origin[place])
        yield Rung(place, distance, probability, float(distances.max()), deviation, worst)
        steps_left -= steps
        arrived = np.flatnonzero(distances >= distance + gap)
        if failed >= 0 or steps_left <= 0 or probability < NEGLIGIBLE:
            return
        if not len(arrived):
            if gap == 1:
                return
            gap = math.ceil(gap / 4)
            continue
        copies = np.resize(arrived, CROWD)
        states, times = ends[copies], times if is_renewed else times_left[copies]
        distance, share = float(distances[arrived].min()), len(arrived) / CROWD
        if np.median(times) < LEAST_TIME * span:
            times = np.maximum(times, LEAST_TIME * span)
            probability *= min(share, 1 / 4)
        else:
            probability *= share
        if share > 1 / 3:
            gap *= 2
        elif share < 1 / 16:
            gap = math.ceil(gap / 2)


@kernel()
def _advance_crowd(
    moves: Moves,
    is_discrete: bool,
    level: tuple[int, float, float],
    mean: float,
    most_steps: int,
    rng: np.random.Generator,
    states: Array,
    times: Array,
    worst: Array,
) -> tuple[float, int, int]:
    """Follow each row of `states` until it gets to the level, or has used up its entry of `times`.

    The `level` is a variable's place, its origin and a distance from that. The result is the
    value's largest deviation, whose state goes into `worst`; the moves made; and the row in which
    the rules failed, or -1.
    """
    place, origin, distance = level
    rates = np.empty(moves.width + 1)
    deviation, steps = 0.0, 0
    for row in range(len(states)):
        state, choice = states[row], NO_MOVE
        while steps < most_steps:
            count, total = advance(moves, state, choice, rates)
            if math.isnan(total):
                return deviation, steps, row
            value = rates[moves.width]
            own = math.inf if math.isnan(value) else abs(value - mean)
            if own > deviation:
                deviation = own
                copy_into(worst, state)
            if abs(state[place] - origin) >= distance:
                break
            times[row] -= holding_time(total, is_discrete, rng)
            if times[row] < 0:
                break
            choice = choose(rates, count, rng.random() * total)
            steps += 1
    return deviation, steps, -1
