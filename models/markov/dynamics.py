"""The moves of a Markov model, in the one form that kernels take for rules and for matrices.

A state is an array of doubles, with a whole number for each variable. A move's weight is its rate,
or in discrete time its probability.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arguments import SUM_TOLERANCE, Array, Whole
from ..jit import kernel
from .chain import MarkovChain
from .machine_code import call, compile_actions, compile_step, compile_value
from .model import MarkovModel
from .operations import ELEMENTARY, FASTEST_RATE, Node, number, parts_of
from .process import MarkovProcess

NO_MOVE = -1
STOPPED = -1  # `advance` gives this for a count in a state where the awaited event holds.

_SLOW = {*ELEMENTARY, "**", "binomial"} - {"floor", "abs", "sqrt"}
_NO_INDICES, _NO_WEIGHTS = np.empty(0, np.int64), np.empty(0)
_ONE, _HALF_THE_BITS = np.uint64(1), np.uint64(32)
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # This is 2^64 over the golden ratio.


class Moves(NamedTuple):
    """What `advance` and `follow` need to know about a model.

    Attributes
    ----------
    width
        The most moves that any state has.
    stops
        Whether the watched rule is an event, at which the chain stops.
    step_code, actions_code
        The addresses of the compiled rules. For a matrix they are that of the watched rule, and 0.
    row_starts, targets, entries
        A matrix without its diagonal, in compressed rows. For rules they are empty.
    """

    width: int
    stops: bool
    step_code: int
    actions_code: int
    row_starts: Whole
    targets: Whole
    entries: Array


class Region(NamedTuple):
    """The states in which |variable - centre| / reach, summed over the variables, is at most 1."""

    centre: Array
    reach: Array

    @classmethod
    def of_one(cls, state: Array) -> "Region":
        """The region that holds just this state."""
        return cls(np.array(state, float), np.full(len(state), 0.5))


class Dynamics:
    """A model's `moves`, and the machine code that they point to. Keep it while they are in use."""

    def __init__(self, model: MarkovProcess, watched: Node, stops: bool) -> None:
        if isinstance(model, MarkovModel):
            most_total = 1 + SUM_TOLERANCE if model.is_discrete else FASTEST_RATE
            self._step = compile_step(model.actions, model.weights, most_total, watched)
            self._actions = compile_actions(model.actions)
            codes = self._step.address, self._actions.address
            tables = _NO_INDICES, _NO_INDICES, _NO_WEIGHTS
            self.moves = Moves(len(model.weights), stops, *codes, *tables)
        else:
            assert isinstance(model, MarkovChain)
            self._step, matrix = compile_value(watched), model.matrix
            starts, targets = (each.astype(np.int64) for each in (matrix.indptr, matrix.indices))
            width = max(int(np.diff(starts).max()), 1)
            self.moves = Moves(width, stops, self._step.address, 0, starts, targets, matrix.data)


_kept_dynamics = lru_cache(maxsize=8)(Dynamics)


@lru_cache(maxsize=32)
def cost_of_a_move(model: MarkovProcess) -> float:
    """The work of one move, where that of a model with a few plain rules counts as 1.

    Every rule is evaluated at every move, and a call of a function takes as long as a plain move.
    """
    rules = model.weights if isinstance(model, MarkovModel) else ()
    calls = {part for rule in rules for part in parts_of(rule) if part.operation in _SLOW}
    return max(1.0, dynamics_of(model).moves.width / 8) + len(calls)


def affordable_steps(model: MarkovProcess, steps: int) -> int:
    """So many steps, or fewer if the model's moves are so dear that they would take far longer."""
    return math.ceil(steps / max(cost_of_a_move(model) / 4, 1))


def dynamics_of(model: MarkovProcess, event: Node | None = None) -> Dynamics:
    """The model's dynamics, which stop where the `event` holds."""
    return _kept_dynamics(model, event or number(0), event is not None)


def dynamics_watching(model: MarkovProcess, rule: Node) -> Dynamics:
    """The model's dynamics, with which `advance` gives this rule's value too."""
    return _kept_dynamics(model, rule, False)


@kernel(inline=True, borrows=True)
def advance(moves: Moves, state: Array, choice: int, weights: Array) -> tuple[int, float]:
    """Make the chosen move, or `NO_MOVE`. Then write the weights of the moves that can follow.

    It returns their count and their sum. The sum is NaN if the rules fail in the state that is left
    in `state`, and the count is `STOPPED` where the awaited event holds. `weights` needs room for
    one more than the model's `width`, and that last entry gets the watched rule's value.
    """
    weights[moves.width] = 0.0
    if moves.actions_code:
        count, total = moves.width, call(moves.step_code, state, weights, choice)
    else:
        if choice != NO_MOVE:
            follow(moves, state, choice)
        first = moves.row_starts[int(state[0])]
        count, total = moves.row_starts[int(state[0]) + 1] - first, 0.0
        for place in range(count):
            weights[place] = moves.entries[first + place]
            total += weights[place]
        weights[moves.width] = call(moves.step_code, state, weights, 0)
    if moves.stops and weights[moves.width] != 0:
        return STOPPED, 0 * weights[moves.width]
    return count, total


@kernel(inline=True, borrows=True)
def follow(moves: Moves, state: Array, choice: int) -> bool:
    """Make the chosen move, in place. If its rules fail, leave the state and return False."""
    if moves.actions_code:
        return call(moves.actions_code, state, state, choice) == 0
    state[0] = moves.targets[moves.row_starts[int(state[0])] + choice]
    return True


@kernel(inline=True, borrows=True)
def choose(weights: Array, count: int, share: float) -> int:
    """The move in whose weight `share` falls, which is from 0 to below the weights' sum."""
    # Counting has no branch that depends on the draw, and so none that is mispredicted.
    choice, passed = 0, 0.0
    for place in range(count - 1):
        passed += weights[place]
        choice += passed <= share
    return choice


@kernel(inline=True, borrows=True)
def key_of(state: Array) -> int:
    """A hash of the state, in 63 bits that are all well mixed."""
    key = np.uint64(0)
    for place in range(len(state)):
        key = (key + np.uint64(np.int64(state[place])) + _ONE) * _ODD_MULTIPLIER
        key = (key ^ (key >> _HALF_THE_BITS)) * _ODD_MULTIPLIER
        key ^= key >> _HALF_THE_BITS
    return int(np.int64(key >> _ONE))


@kernel(inline=True, borrows=True)
def distance_from(region: Region, state: Array) -> float:
    """How far the state is from the region's centre, where 1 is the region's edge."""
    total = 0.0
    for place in range(len(state)):
        total += abs(state[place] - region.centre[place]) / region.reach[place]
    return total


@kernel(inline=True, borrows=True)
def copy_into(target: Array, state: Array) -> None:
    """Copy a state. NumPy's way of assigning is far slower to compile and to run in a kernel."""
    for place in range(len(state)):
        target[place] = state[place]
