"""Whether a trial walk shows that a model drifts away for good.

Like the walks of `scouts`, this gives no value, only a reason to refuse. To call a right model
unstable is a grave fault, so any doubt leaves the question open.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..expression import Quoted
from . import walks
from .dynamics import NO_MOVE, advance, dynamics_of
from .operations import LARGEST_WHOLE, Node
from .process import MarkovProcess

PIECES = 64
PIECE_STEPS = (
    2**14 + 1
)  # It is odd, so that moves which alternate are all seen at the pieces' ends.
STANDARD_ERRORS = 6  # A variable drifts if its mean change in a piece is so many of them.
FAR_OUT = 10**6  # times the distance that the first walk covers
ENOUGH_FIRINGS = 200
FADED = 1e-3  # A move has died away if it is this much rarer in time far out than near.

_NO_KEYS = np.empty(0, np.int64)


class _Walk(NamedTuple):
    """A walk's state at the end of each piece, and each move's rate and probability in those."""

    states: Array
    rates: Array
    probabilities: Array

    @property
    def signs(self) -> Array:
        """For each variable, the sign of its drift, or 0 if chance could explain its change."""
        changes = np.diff(self.states, axis=0)
        mean, error = changes.mean(axis=0), changes.std(axis=0) / math.sqrt(len(changes))
        return np.where(np.abs(mean) > STANDARD_ERRORS * error, np.sign(mean), 0)


def states_on_a_path(model: MarkovProcess, event: Node | None, start: Array, steps: int) -> Array:
    """The state after each of `PIECES` stretches of so many moves, or fewer if the path ends."""
    dynamics = dynamics_of(model, event)
    state, rng, found = np.array(start, float), np.random.default_rng(0), []
    for _ in range(PIECES):
        outcome = walks.wander(dynamics.moves, state, steps, rng, _NO_KEYS)
        found.append(state.copy())
        if outcome != walks.OUT_OF_STEPS:
            break
    return np.array(found)


def _walk_from(model: MarkovProcess, event: Node | None, start: Array) -> _Walk | None:
    """One long walk, or None if it ends early."""
    states, dynamics = states_on_a_path(model, event, start, PIECE_STEPS), dynamics_of(model, event)
    weights, totals = np.zeros((len(states), dynamics.moves.width + 1)), np.zeros(len(states))
    for place, state in enumerate(states):
        totals[place] = advance(dynamics.moves, state, NO_MOVE, weights[place])[1]
    if len(states) < PIECES or not np.all(totals > 0):
        return None
    probabilities = np.mean(weights[:, :-1] / totals[:, None], axis=0)
    return _Walk(states, probabilities / np.mean(1 / totals), probabilities)


def endless_drift(model: MarkovProcess, event: Node | None, start: Array) -> str:
    """Words for a drift that carries the model away from this state for good, or '' if none shows.

    The path must move steadily outwards. It must go on doing so from a state much further out, or
    it might only be on its way to a distant mode. There each move must be made often or have died
    away, or a slow one such as a repair or a catastrophe might yet turn the path back.
    """
    near = _walk_from(model, event, start)
    if near is None:
        return ""
    end, covered = near.states[-1], near.states[-1] - near.states[0]
    outwards = np.sign(end - model.initial)
    is_growing = near.signs * outwards > 0
    if not is_growing.any() or np.any(near.signs * outwards < 0):
        return ""
    stretch = math.floor(min(FAR_OUT, LARGEST_WHOLE / 10 / np.abs(covered).max()))
    far = _walk_from(model, event, np.where(is_growing, end + stretch * covered, end))
    if far is None or np.any(far.signs * outwards < 0):
        return ""
    is_seldom = (far.probabilities > 0) & (
        far.probabilities * PIECES * PIECE_STEPS < ENOUGH_FIRINGS
    )
    is_growing &= far.signs * outwards > 0
    if not is_growing.any() or np.any(is_seldom & (far.rates > FADED * near.rates)):
        return ""
    drifts = np.abs(far.states[-1] - far.states[0]) / ((PIECES - 1) * PIECE_STEPS)
    place = int(np.argmax(np.where(is_growing, drifts, 0)))
    way = "grows" if outwards[place] > 0 else "falls"
    outward_moves = {
        name: None
        for state in far.states[:8]
        for name, _, after in model.moves_from(state)
        if (after[place] - state[place]) * outwards[place] > 0
    }
    through = " and ".join(repr(Quoted(name)) for name in list(outward_moves)[:3])
    return (
        f"from the state {model.describe(start)}, {model.variables[place]} {way} without bound, by "
        f"about {drifts[place]:.2g} in each move{f', through {through}' if through else ''}"
    )
