"""Whether something beyond a cut makes it misleading: a second mode, a trap or an endless drift."""

import math
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.markov import drift, scouts, walks
from ...models.markov.dynamics import Region, cost_of_a_move
from ...models.markov.operations import Node
from ...models.markov.process import MarkovProcess
from ..budget import charge, remembered
from .cuts import survey_of, time_away
from .space import Mask, Space

SECONDS_PER_STEP = 2e-8
SHORT_PIECE = 2048  # moves
NEGLIGIBLE_SHARE = 1e-25  # of the time, for a dwell that is longer than a cut allows for


class Stray(NamedTuple):
    """A state from which the model did not soon come back, and any words for an endless `drift`."""

    state: Array
    drift: str


@remembered(32)
def drift_from(model: MarkovProcess, event: Node | None, state: tuple[float, ...]) -> str:
    """Words for a drift that carries the model away from this state for good, or ''."""
    charge(2 * drift.PIECES * drift.PIECE_STEPS * SECONDS_PER_STEP * cost_of_a_move(model))
    return drift.endless_drift(model, event, np.array(state))


def is_among(states: Array, table: Array) -> Mask:
    """Whether each of a few states is a row of the table."""
    charge(2e-9 * table.size * len(states))
    return np.array([(table == state).all(axis=1).any() for state in states], bool)


def later_states(model: MarkovProcess, start: Array) -> Array:
    """Some states on a short path from this one, the first of them after thousands of moves."""
    charge(drift.PIECES * SHORT_PIECE * SECONDS_PER_STEP * cost_of_a_move(model))
    return drift.states_on_a_path(model, None, start, SHORT_PIECE)


def stray_from(
    model: MarkovProcess, event: Node | None, starts: Array, goal: Region, longest: float = math.inf
) -> tuple[Stray | None, Array]:
    """Make a trip to the goal from each start, until one is stuck or dwells for over `longest`.

    The second result holds the states in which the others arrived.
    """
    rng, ends = np.random.default_rng(0), []
    for start in starts:
        found = scouts.trip(model, event, start, goal, rng)
        charge(5e-5 + found.steps * SECONDS_PER_STEP * cost_of_a_move(model))
        if found.is_stuck:
            return Stray(start, drift_from(model, event, tuple(start))), starts[:0]
        if found.dwell > longest:
            return Stray(found.dwelling, ""), starts[:0]
        if found.outcome == walks.ARRIVED:
            ends.append(found.end)
    return None, np.unique(np.reshape(ends, (-1, starts.shape[1])), axis=0)


def stray_beyond(
    model: MarkovProcess, event: Node | None, region: Region, space: Space, times: Array
) -> Stray | None:
    """A far state from which the model does not come back to a cut soon enough, or None.

    `times` is the time that it spends in each state inside the cut.
    """
    flow = (times @ space.rates)[space.is_outside].sum()
    # Dwells are the longest of many stays, and are longer than the mean by up to the cut's width.
    allowed = time_away(model, space, times).sum() * region.reach.max()
    longest = max(allowed, NEGLIGIBLE_SHARE * times.sum()) / flow if flow else math.inf
    # The edge distorts a mode that lies near it, so a trip must get well inside.
    core = region._replace(reach=region.reach / 2)
    stray, ends = stray_from(model, event, survey_of(model, event).states, core, longest)
    # A trip may enter the region in a state that the cut lacks, such as one of a later mode.
    inside, home = space.states[~space.is_outside], Region.of_one(space.states[np.argmax(times)])
    return stray or stray_from(model, event, ends[~is_among(ends, inside)], home, longest)[0]
