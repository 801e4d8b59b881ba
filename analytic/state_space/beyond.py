"""Whether something beyond a cut makes it misleading: a second mode, a trap or an endless drift."""

from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.markov import scouts, walks
from ...models.markov.dynamics import Region
from ...models.markov.operations import Node
from ...models.markov.process import MarkovProcess
from ..budget import charge, remembered
from .cuts import survey_of

SECONDS_PER_STEP = 2e-8


class Stray(NamedTuple):
    """A state from which the model did not come back, and any words for an endless `drift`."""

    state: Array
    drift: str


@remembered(32)
def drift_from(model: MarkovProcess, event: Node | None, state: tuple[float, ...]) -> str:
    """Words for a drift that carries the model away from this state for good, or ''."""
    charge(3 * scouts.DRIFT_STEPS * SECONDS_PER_STEP)
    return scouts.endless_drift(model, event, np.array(state))


def stray_from(
    model: MarkovProcess, event: Node | None, starts: Array, goal: Region
) -> tuple[Stray | None, Array]:
    """Make a trip to the goal from each start, until one is stuck.

    The second result holds the states in which the others arrived.
    """
    rng, ends = np.random.default_rng(0), []
    for start in starts:
        found = scouts.trip(model, event, start, goal, rng)
        charge(5e-5 + found.steps * SECONDS_PER_STEP)
        if found.is_stuck:
            return Stray(start, drift_from(model, event, tuple(start))), starts[:0]
        if found.outcome == walks.ARRIVED:
            ends.append(found.end)
    return None, np.unique(np.reshape(ends, (-1, starts.shape[1])), axis=0)


def stray_beyond(
    model: MarkovProcess, event: Node | None, region: Region, states: Array, home: Array
) -> Stray | None:
    """A far state from which the model does not come back to these `states` of a cut, or None."""
    far = survey_of(model, event).states
    stray, ends = stray_from(model, event, far, region)
    # A trip may enter the region in a state that the cut lacks, such as one of a later mode.
    is_new = np.array([not (states == end).all(axis=1).any() for end in ends], bool)
    charge(2e-9 * states.size * len(ends))
    return stray or stray_from(model, event, ends[is_new], Region.of_one(home))[0]
