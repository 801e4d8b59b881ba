"""The kernels that follow many independent paths of a Markov model from one state.

Each returns how the last path ended and the moves that all of them made. If that ending is not
`ARRIVED`, `state` holds where it happened. `fired` counts how often each move is made.
"""

import math

import numpy as np

from ...models.arguments import Array, Whole
from ...models.jit import kernel
from ...models.markov import walks
from ...models.markov.dynamics import NO_MOVE, STOPPED, Moves, advance, choose, copy_into

MOST_STEPS = 2**25  # of one path


@kernel(inline=True)
def holding_time(total: float, is_discrete: bool, rng: np.random.Generator) -> float:
    """The time until the next move: exponential, or a geometric number of steps."""
    if total == 0:
        return math.inf
    if not is_discrete:
        return rng.standard_exponential() / total
    return 1.0 if total >= 1 else 1.0 + np.floor(rng.standard_exponential() / -math.log1p(-total))


@kernel()
def observe(
    moves: Moves,
    is_discrete: bool,
    start: Array,
    times: Array,
    shift: float,
    rng: np.random.Generator,
    state: Array,
    fired: Whole,
    values: Array,
) -> tuple[int, int]:
    """Fill each column of `values` with one path's values at these rising times.

    All the times of a path are moved later by a uniform share of `shift`.
    """
    rates = np.empty(moves.width + 1)
    steps = 0
    for path in range(values.shape[1]):
        copy_into(state, start)
        clock = -shift * rng.random() if shift else 0.0
        place, last_step = 0, steps + MOST_STEPS
        choice = NO_MOVE
        while True:
            count, total = advance(moves, state, choice, rates)
            if math.isnan(total):
                return walks.FAILED, steps
            clock += holding_time(total, is_discrete, rng)
            while place < len(times) and times[place] < clock:
                values[place, path] = rates[moves.width]
                if not math.isfinite(values[place, path]):
                    return walks.FAILED, steps
                place += 1
            if place == len(times):
                break
            choice = choose(rates, count, rng.random() * total)
            fired[choice] += 1
            steps += 1
            if steps == last_step:
                return walks.OUT_OF_STEPS, steps
    return walks.ARRIVED, steps


@kernel()
def pass_first(
    moves: Moves,
    is_discrete: bool,
    start: Array,
    horizon: float,
    rng: np.random.Generator,
    state: Array,
    fired: Whole,
    times: Array,
) -> tuple[int, int]:
    """Fill `times` with each path's time to the event, or infinity if that is past the horizon."""
    rates = np.empty(moves.width + 1)
    steps = 0
    for path in range(len(times)):
        copy_into(state, start)
        clock, last_step = 0.0, steps + MOST_STEPS
        choice = NO_MOVE
        while True:
            count, total = advance(moves, state, choice, rates)
            if math.isnan(total):
                return walks.FAILED, steps
            if count == STOPPED:
                break
            clock += holding_time(total, is_discrete, rng)
            if total == 0 or clock > horizon:
                clock = math.inf
                break
            choice = choose(rates, count, rng.random() * total)
            fired[choice] += 1
            steps += 1
            if steps == last_step:
                return walks.OUT_OF_STEPS, steps
        times[path] = clock
    return walks.ARRIVED, steps
