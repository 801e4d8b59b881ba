"""The steady state of a model whose rules repeat in one unbounded variable, with no cut.

Above some level, the levels are grouped into blocks so that no move skips a block. The
probabilities of one block are then those of the block below times a matrix R (Neuts,
"Matrix-Geometric Solutions in Stochastic Models"). R comes from Latouche and Ramaswami's
logarithmic reduction, in the form that never subtracts: Ye, "On Latouche-Ramaswami's logarithmic
reduction algorithm for quasi-birth-and-death processes".
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...models import MarkovModel, Unsupported, gth
from ...models.arguments import Array, Whole
from ...models.markov.dynamics import Region
from ...models.piecewise import EPS
from ..budget import charge, remembered
from ..costs import product_seconds
from ..numerics.bounded import Bounded
from .cuts import survey_of
from .repetition import HighLevels
from .space import Space, explore
from .stationary import closed_classes, steady_state_of
from .steady_state import no_steady_state

MOST_IN_BLOCK = 700  # states
MOST_BELOW = 500_000  # states below the first block
FIRST_HEIGHT = 16  # levels between the start and the first block


class Repeating(NamedTuple):
    """A solved model. The weights of all its states are in proportion to their probabilities.

    Attributes
    ----------
    place
        The place of the level in a state.
    low_states, low_weights
        The states below the first block, and their weights.
    block_states, block_weights
        The same for the first block. Each later block is `span` levels higher than the last.
    ratio, precision
        The matrix R, and the relative error of its entries.
    """

    place: int
    low_states: Array
    low_weights: Bounded
    block_states: Array
    block_weights: Bounded
    span: int
    ratio: Array
    precision: float


class Jumps(NamedTuple):
    """The moves at high levels: the phase before and after each, its rise, and its rate."""

    sources: Whole
    targets: Whole
    rises: Array
    rates: Array


@remembered(8)
def solve_repeating(model: MarkovModel, least_level: float) -> Repeating:
    """Solve the model, with the first block at `least_level` or higher.

    It raises `Unsupported` if the rules do not repeat, and `Unstable` if the level drifts upwards.
    """
    found = survey_of(model, None)
    if found.is_unbounded.sum() != 1:
        raise Unsupported("it needs exactly one variable that has no bound")
    place = int(np.argmax(found.is_unbounded))
    start = model.initial[place]
    if found.states[:, place].min() < start - 1000:
        raise Unsupported(f"it needs {model.variables[place]} to have a lower bound")
    first = max(start + FIRST_HEIGHT, least_level)
    size = 1.0
    while size <= MOST_BELOW and first - start <= MOST_BELOW:
        reach = np.where(np.arange(len(model.variables)) == place, 2 * (first - start), math.inf)
        space = explore(model, None, Region(model.initial.copy(), reach))
        if space is None:
            break
        solved = _solve_from(model, space, place, first)
        if isinstance(solved, Repeating):
            return solved
        higher = max(solved, start + 2 * (first - start))
        size, first = len(space) / 2 * (higher - start) / (first - start), higher
    raise Unsupported(f"its rules do not repeat within {MOST_BELOW:,} states")


def _solve_from(model: MarkovModel, space: Space, place: int, first: float) -> Repeating | float:
    """Solve with the first block at this level, or return a level to try if it is too low."""
    levels = space.states[:, place]
    high_states = space.states[levels >= first]
    high_states[:, place] = 0
    phases = np.unique(high_states, axis=0)
    if not 0 < len(phases) <= MOST_IN_BLOCK:
        raise Unsupported(f"it needs 1 to {MOST_IN_BLOCK} states at each high level")
    reader = HighLevels(phases, place)
    jumps = _jumps_of(model, reader)
    if reader.lowest > first or jumps is None:
        return max(reader.lowest, first)
    span = int(np.abs(jumps.rises).max(initial=0))
    if not 0 < span * len(phases) <= MOST_IN_BLOCK:
        raise Unsupported(f"it needs 1 to {MOST_IN_BLOCK} states within one move's span of levels")
    is_low, is_kept = levels < first, levels < first + span
    if 3 * span > first - model.initial[place] or space.rates[is_low][:, ~is_kept].nnz:
        return first
    _require_downward_drift(model, reader, jumps)

    down, local, up = blocks_of(jumps, len(phases), span)
    returns = up @ passage_down(down, local, up)
    block_states = np.tile(phases, (span, 1))
    block_states[:, place] = first + np.repeat(np.arange(span), len(phases))

    # Watched only up to the first block, the chain is finite: it comes back by `returns`.
    states, is_block = space.states[is_kept], ~is_low[is_kept]
    in_block = _places_in(block_states, states[is_block])
    if np.delete(returns[in_block], in_block, axis=1).any():
        return first
    among = returns[np.ix_(in_block, in_block)]
    np.fill_diagonal(among, 0)
    sources, targets = np.nonzero(among)
    rows = np.flatnonzero(is_block)
    added = sparse.csr_array(
        (among[sources, targets], (rows[sources], rows[targets])), shape=(len(states), len(states))
    )
    weights = steady_state_of(model, states, space.among(is_kept)[0] + added)
    block_weights = Bounded(np.zeros(len(block_states)))
    block_weights[in_block] = weights[is_block]
    return Repeating(
        place=place,
        low_states=states[~is_block],
        low_weights=weights[~is_block],
        block_states=block_states,
        block_weights=block_weights,
        span=span,
        ratio=up @ gth.occupation(local + returns, down.sum(axis=1)),
        precision=EPS * (4 + len(block_states)),
    )


def _places_in(table: Array, states: Array) -> Whole:
    """The row of the table that holds each of these states, or -1 for one that it lacks."""
    rows = {tuple(state): row for row, state in enumerate(table.tolist())}
    return np.array([rows.get(tuple(state), -1) for state in states.tolist()], int)


def _jumps_of(model: MarkovModel, reader: HighLevels) -> Jumps | None:
    """The moves at high levels, or None if one leads to a phase that the reader does not have."""
    charge(len(model.moves) * (3e-4 + 1e-6 * len(reader.phases)))
    level = model.variables[reader.place]
    parts = []
    for move, rule, action in zip(model.moves, model.weights, model.actions, strict=True):
        weight = reader.line_of(rule)
        can_happen = weight.offset != 0
        after, repeats = reader.phases.copy(), bool(np.all(weight.slope == 0))
        for place, assignment in action:
            line = reader.line_of(assignment)
            after[:, place] = line.offset
            repeats &= bool(np.all(line.slope[can_happen] == (place == reader.place)))
        if not repeats:
            raise Unsupported(
                f"the move {move.action!r} is not the same at all high values of {level}"
            )
        rises = after[can_happen, reader.place]
        after[:, reader.place] = 0
        targets = _places_in(reader.phases, after[can_happen])
        parts.append((np.flatnonzero(can_happen), targets, rises, weight.offset[can_happen]))
    jumps = Jumps(*map(np.concatenate, zip(*parts, strict=True)))
    return None if np.any(jumps.targets < 0) else jumps


def _require_downward_drift(model: MarkovModel, reader: HighLevels, jumps: Jumps) -> None:
    """Raise `Unstable` unless the level falls on average, in each closed class of phases."""
    size = len(reader.phases)
    rates = sparse.csr_array((jumps.rates, (jumps.sources, jumps.targets)), shape=(size, size))
    rising, falling = (
        np.bincount(jumps.sources, jumps.rates * np.maximum(sign * jumps.rises, 0), size)
        for sign in (1, -1)
    )
    for members in closed_classes(rates):
        shares = gth.stationary(rates[members][:, members].toarray())
        rise, fall = shares @ rising[members], shares @ falling[members]
        if not (rise or fall):
            raise Unsupported("its level can stop changing for good")
        if not rise < fall * (1 - EPS * (4 + len(members))):
            unit = "step" if model.is_discrete else "unit of time"
            load = f", which is a load of {rise / fall:.6g}" if fall else ""
            raise no_steady_state(
                model,
                f"when {model.variables[reader.place]} is large, it rises by {rise:.6g} and falls "
                f"by {fall:.6g} in each {unit} on average{load}",
            )


def blocks_of(jumps: Jumps, phases: int, span: int) -> Array:
    """The rates from a block to the one below, to itself and to the one above."""
    blocks = np.zeros((3, span * phases, span * phases))
    for height in range(span):
        change, landing = np.divmod(height + jumps.rises.astype(int), span)
        entries: Any = 1 + change, height * phases + jumps.sources, landing * phases + jumps.targets
        np.add.at(blocks, entries, jumps.rates)
    return blocks


def passage_down(down: Array, local: Array, up: Array) -> Array:
    """G: from each state of a block, the probability of first entering the block below in each."""
    size = len(down)
    times = gth.occupation(local, (down + up).sum(axis=1))
    down, up = times @ down, times @ up
    passage, climb = down, up
    # Each round watches the chain at every second block of the round before.
    for _ in range(100):
        if not climb.max() > 1e-250:
            return passage
        charge(1e-4 + 10 * product_seconds(size, size, size))
        twice_down, twice_up = down @ down, up @ up
        times = gth.occupation(up @ down + down @ up, (twice_down + twice_up).sum(axis=1))
        down, up = times @ twice_down, times @ twice_up
        passage, climb = passage + climb @ down, climb @ up
    raise Unsupported("its drift is too near 0")
