"""Trial walks that look for what lies far from a model's usual states.

Neither a cut nor a simulation can see a second mode, a trap or a drift that begins where the model
seldom goes. So blind walks, which ignore the rates, go there first. From the states that they find,
trips by the model's own rates show whether it comes back, and how long it lingers on the way.

No value is computed here. The walks only give a route its reasons to refuse, or to widen its error.
Their seeds are fixed, so a model is always treated alike.
"""

import math
from contextlib import suppress
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arguments import Array, Whole
from ..errors import InvalidInput, brief
from ..random_variables import Observable
from . import walks
from .chain import MarkovChain
from .dynamics import Region, affordable_steps, dynamics_of
from .model import MarkovModel
from .operations import Node, evaluate, thresholds_in
from .process import MarkovProcess

# A blind walk goes at least this far, and four times as far as any threshold in the rules.
LEAST_REACH = 4096
MOST_REACH = 2**20
MOST_BLIND_WORK = 2**24  # of one blind walk, in steps times moves
MIXED_DIRECTIONS = 6  # beyond those along each variable
MATRIX_STATES = 32
ENTRIES_OF_A_SIZE = 8
TRIP_STEPS = 2**24
# A trip that runs out of steps is still on its way if it has kept up this share of its pace. One
# that is held in a mode comes nearer too, but only like the logarithm of its steps.
STEADY_PACE = 0.6
LATE_STEP, MOST_LATE = 16, 4  # Walks set out afresh after so many moves that first come so late.


class Firing(NamedTuple):
    """A move that can happen: its largest `probability`, and a state that it leads to.

    `choice` is its place among the model's moves, or None for a single entry of a matrix.
    """

    name: str
    choice: int | None
    probability: float
    state: Array

    def is_rarer_than(self, count: int, fired: Whole) -> bool:
        """Whether a run that made each move so often made this one fewer than `count` times."""
        return bool(
            (self.probability * fired.sum() if self.choice is None else fired[self.choice]) < count
        )


class Survey(NamedTuple):
    """What the blind walks found.

    Attributes
    ----------
    states
        States that can be reached, in rows, from the nearest to the furthest.
    firings
        An entry for each move that can happen somewhere.
    is_unbounded
        For each variable, whether it went as far as a walk goes. If so it may have no bound.
    """

    states: Array
    firings: list[Firing]
    is_unbounded: Array


class Trip(NamedTuple):
    """One trip towards a goal.

    Attributes
    ----------
    outcome
        One of the endings in `walks`.
    is_stuck
        Whether it was absorbed, or ran out of steps and had all but stopped coming nearer.
    steps, time, dwell
        Its moves, its duration, and the longest time for which it kept coming back to one state.
    end, dwelling, furthest
        Its last state, the state of that dwell, and the state furthest from the goal.
    """

    outcome: int
    is_stuck: bool
    steps: int
    time: float
    dwell: float
    end: Array
    dwelling: Array
    furthest: Array


def require_rules(model: MarkovProcess, event: Node | None, state: Array) -> None:
    """Raise the error that says why the rules failed in a state, unless they only overflowed."""
    if event is not None and math.isnan(evaluate(event, state)):
        raise InvalidInput(
            f"The event has no truth value in the state {model.describe(state)}, which can be "
            'reached. Give it one there, as in state("n > 0 and a / n > 2").'
        )
    with suppress(OverflowError):
        model.moves_from(state)


def largest_threshold(model: MarkovProcess, event: Node | None) -> float:
    """The largest number with which the model's rules or the event compare a variable."""
    return max([model.largest_threshold, *(thresholds_in(event) if event else ())])


def survey(model: MarkovProcess, event: Node | None = None) -> Survey:
    """Walk blindly in many directions, without passing a state where the `event` holds."""
    return _survey(model, event)


@lru_cache(maxsize=32)
def _survey(model: MarkovProcess, event: Node | None) -> Survey:
    dynamics = dynamics_of(model, event)
    moves, size = dynamics.moves, len(model.variables)
    rng = np.random.default_rng(0)
    along_axes = np.vstack([np.eye(size), -np.eye(size)])
    mixed = np.vstack(
        [np.ones(size), np.zeros(size), rng.integers(-1, 2, (MIXED_DIRECTIONS, size))]
    )
    directions = np.unique(np.vstack([along_axes, mixed]), axis=0)
    longest = min(max(LEAST_REACH, 4 * largest_threshold(model, event)), MOST_REACH)

    firings = np.zeros((moves.width, 2 + size))
    firings[:, 1] = np.inf
    found, is_unbounded = [], np.zeros(size, bool)

    def walk(start: Array, direction: Array) -> None:
        reach = float(longest if np.count_nonzero(direction) == 1 else LEAST_REACH)
        steps = int(min(32 * reach, MOST_BLIND_WORK // moves.width))
        state, landmarks = start.copy(), np.empty((32, size))
        outcome, noted = walks.walk_blindly(
            moves, state, direction, reach, steps, rng, landmarks, firings
        )
        if outcome == walks.FAILED:
            require_rules(model, event, state)
        # Rules overflow only far out, so such a walk has found no bound either.
        if outcome == walks.FAILED or (outcome == walks.ARRIVED and reach == longest):
            distances = np.abs(state - start)
            is_unbounded[distances >= distances.max() / 2] = True
        found.extend([*landmarks[:noted], state])

    for direction in directions:
        walk(model.initial, direction)
    if isinstance(model, MarkovModel):
        # A move that can happen only far out may open a part that no direction favours.
        late = firings[np.isfinite(firings[:, 1]) & (firings[:, 1] > LATE_STEP)]
        late = late[np.argsort(-late[:, 1])][:MOST_LATE, 2:]
        # Steps are counted from the start, so these walks must not claim a move as their own.
        firings[np.isfinite(firings[:, 1]), 1] = 0
        for start, direction in product(late, along_axes):
            walk(start, direction)
        fired = [
            Firing(brief(move.action), choice, row[0], row[2:])
            for choice, (move, row) in enumerate(zip(model.moves, firings, strict=True))
            if row[0]
        ]
    else:
        assert isinstance(model, MarkovChain)
        fired, more = _from_matrix(model, event, rng)
        found += more
    states = np.unique([*found, *(firing.state for firing in fired)], axis=0)
    order = np.argsort(np.abs(states - model.initial).sum(axis=1), kind="stable")
    return Survey(states[order], fired, is_unbounded)


def _from_matrix(
    chain: MarkovChain, event: Node | None, rng: np.random.Generator
) -> tuple[list[Firing], list[Array]]:
    """A matrix shows what blind walks could miss: its rare entries, and states from all its parts.

    Of the entries it gives the rarest, and a few of each order of magnitude.
    """
    from scipy import sparse
    from scipy.sparse import csgraph

    numbers = np.arange(chain.matrix.shape[0], dtype=float)[:, None]
    leaving = chain.matrix.sum(axis=1)
    moves_on = leaving > 0 if event is None else (leaving > 0) & (evaluate(event, numbers) == 0)
    jumps = sparse.diags_array(moves_on / np.where(moves_on, leaving, 1)) @ chain.matrix
    jumps.eliminate_zeros()
    reached = csgraph.breadth_first_order(jumps, int(chain.initial[0]), return_predecessors=False)
    entries = jumps[reached].tocoo()
    shuffled = rng.permutation(entries.nnz)
    magnitudes = np.floor(np.log10(entries.data[shuffled])).clip(-30)
    chosen = [shuffled[magnitudes == each][:ENTRIES_OF_A_SIZE] for each in np.unique(magnitudes)]
    firings = [
        Firing(
            f"from {reached[entries.row[place]]} to {entries.col[place]}",
            None,
            float(entries.data[place]),
            numbers[entries.col[place]],
        )
        for places in chosen
        for place in places
    ]
    # The strongly connected parts are numbered so that those which lead nowhere else come early.
    labels = csgraph.connected_components(jumps, connection="strong")[1][reached]
    parts = reached[np.unique(labels, return_index=True)[1]][:MATRIX_STATES]
    return firings, list(numbers[np.append(parts, rng.permutation(reached)[:MATRIX_STATES])])


def may_be_negative(model: MarkovProcess, observable: Observable) -> bool:
    """Whether the observable is negative in one of the states that the blind walks found."""
    return bool(np.any(evaluate(model.rule_of(observable), survey(model).states) < 0))


def trip(
    model: MarkovProcess,
    event: Node | None,
    start: Array,
    goal: Region,
    rng: np.random.Generator,
    steps: int | None = None,
) -> Trip:
    """Follow the model from `start` until it enters the goal or meets the event."""
    dynamics, steps = dynamics_of(model, event), steps or affordable_steps(model, TRIP_STEPS)
    state, places = np.array(start, float), np.empty((2, len(start)))
    outcome, made, pace, time, dwell = walks.travel(dynamics.moves, state, goal, steps, rng, places)
    if outcome == walks.FAILED:
        require_rules(model, event, state)
    is_stalled = outcome == walks.OUT_OF_STEPS and (pace < STEADY_PACE or dwell > time / 2)
    # A trip that begins where the rules overflow says nothing. One that gets there has run away.
    has_run_away = outcome == walks.FAILED and not np.array_equal(state, start)
    is_stuck = outcome == walks.ABSORBED or is_stalled or has_run_away
    return Trip(outcome, is_stuck, made, time, dwell, state, places[0], places[1])
