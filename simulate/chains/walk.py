"""An M/G/1-type chain step by step, from its blocks alone.

The path starts afresh at each visit to one phase of level 0, so rows cut there are independent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import MG1TypeChain
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.rows import cut_rows
from ..statistics.scores import Indices, Segments
from ..statistics.source import Chunk, Scorer, Source
from ..statistics.tally import Tally
from ..streams import Streams
from .facts import LevelFacts

BLOCK = 2**14
MOST_NUMBERS = 2**22  # of an endless sequence; the rest is lumped, and allowed for


class Moves(NamedTuple):
    """From each phase: the cumulative chances of the blocks, and the blocks themselves."""

    choices: Array
    blocks: Array


def source(chain: MG1TypeChain, quantity: Quantity) -> Source:
    return Walk(chain, quantity)


def _moves(first: Array, later: Array) -> Moves:
    """Choice 0 is the first block, which is kept apart because its shape may differ."""
    chances = np.vstack([first.sum(axis=1), later.sum(axis=2)])
    return Moves(np.ascontiguousarray(np.cumsum(chances, axis=0).T), later)


class Walk(Source):
    def __init__(self, chain: MG1TypeChain, quantity: Quantity) -> None:
        self.chain = chain
        reach = max(min(MOST_NUMBERS // chain.down.size, 2**18), chain.up.stop, chain.leave.stop)
        up, leave = (b.lumped(int(min(reach, b.end))) for b in (chain.up, chain.leave))
        self.moves = _moves(chain.down, up), _moves(chain.stay, leave)
        self.facts = facts = LevelFacts(chain, quantity, reach)
        self.views, self.fewest_samples = [facts], facts.fewest_samples
        self.cost = max(1, len(chain.down) / 30)
        k, index = quantity.power, facts.tail_index
        lacking = f"the rises' moments of order {index:g} and higher are infinite"
        self.diverges = bool(k) and index <= k + 1
        if self.diverges:
            self.obstacle = f"{quantity!r} is infinite, because {lacking}"
        elif index <= 2 * k + 2:
            self.obstacle = (
                f"the estimator's variance is infinite: it needs a moment of order {2 * k + 2}, "
                f"but {lacking}"
            )

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        (number, size, row_size, spare), (scorer,) = chunk, scorers
        chain, facts, rng = self.chain, self.facts, streams.generator(number, 0)
        capacity = size // row_size + 3
        scores, controls = np.zeros((capacity, scorer.width)), np.zeros((capacity, 2))
        sizes, state = np.zeros(capacity), np.array([0, facts.home])
        levels, surprises, is_home = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK, bool)
        ones, seen, row, due = np.ones(BLOCK), 0, 0, min(row_size, size)
        tables = *self.moves, chain.down, chain.enter, chain.stay, facts.potential, chain.drift
        while due >= 0 and seen <= size + spare:
            _step(rng.random(BLOCK), state, facts.home, *tables, levels, surprises, is_home)
            bounds, due = cut_rows(is_home, False, seen, due, row_size, size)
            scorer.add(Segments(levels, levels, ones, bounds), scores[row:])
            _add_controls(levels, surprises, bounds, controls[row:], sizes[row:])
            seen, row = seen + int(bounds[-1]), row + len(bounds) - 2
        flaw = "" if due < 0 else f"one cycle outlasted {spare:,} further steps"
        kept = slice(0, row + 1)
        return Tally(scores[kept], sizes[kept], controls[kept], sizes[kept], seen, flaw)


@kernel()
def _step(
    draws: Array,
    state: Indices,
    home: int,
    above: Moves,
    boundary: Moves,
    down: Array,
    enter: Array,
    stay: Array,
    potential: Array,
    drift: float,
    levels: Array,
    surprises: Array,
    is_home: NDArray[np.bool_],
) -> None:
    """One uniform draw picks the block, and what is left of it the phase.

    A surprise is the step's change of level + potential, less its mean, which is the drift.
    """
    level, phase = state
    for i, u in enumerate(draws):
        levels[i], is_home[i] = level, level == 0 and phase == home
        choices, blocks = above if level else boundary
        choice, last = 0, choices.shape[1] - 1
        while choice < last and u >= choices[phase, choice]:
            choice += 1
        u -= choices[phase, choice - 1] if choice else 0.0
        block = blocks[choice - 1] if choice else down if level > 1 else enter if level else stay
        found = 0
        for following in range(block.shape[1]):
            found = following if block[phase, following] else found
            u -= block[phase, following]
            if u < 0:
                break
        change = choice - (level > 0)
        surprises[i] = change + potential[found] - potential[phase] - drift if level > 1 else 0.0
        level, phase = level + change, found
    state[0], state[1] = level, phase


@kernel(reorder=True)
def _add_controls(
    levels: Array, surprises: Array, bounds: Indices, out: Array, sizes: Array
) -> None:
    for row in range(len(bounds) - 1):
        plain = weighted = 0.0
        for i in range(bounds[row], bounds[row + 1]):
            plain, weighted = plain + surprises[i], weighted + surprises[i] * levels[i]
        out[row, 0], out[row, 1] = out[row, 0] + plain, out[row, 1] + weighted
        sizes[row] += bounds[row + 1] - bounds[row]
