"""The engine for M/G/1-type chains, which walks step by step from the blocks alone.

The path regenerates at each visit to one phase of level 0, so batches that are cut there are
independent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import MG1TypeChain
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.batches import cut_batches
from ..statistics.scores import Indices, Segments
from ..statistics.source import Chunk, Scorer, Source
from ..statistics.tally import Tally
from ..streams import Streams
from .facts import LevelFacts

BLOCK = 2**14  # the steps that are drawn at a time
# So many entries of an endless sequence of blocks are kept. The rest is lumped, and allowed for.
MOST_ENTRIES = 2**22


class Moves(NamedTuple):
    """The steps that can be taken from above level 0, or from level 0.

    Row i of `choices` holds the cumulative probabilities with which phase i picks each block.
    Choice 0 is the lowest move, and choice j picks blocks[j - 1].
    """

    choices: Array
    blocks: Array


def source(chain: MG1TypeChain, quantity: Quantity) -> Source:
    """Return the simulation of a quantity of the chain's steady-state level."""
    return Walk(chain, quantity)


def _moves(first: Array, later: Array) -> Moves:
    """Tabulate these blocks. The `first` is kept apart from the others, as its shape may differ."""
    probabilities = np.vstack([first.sum(axis=1), later.sum(axis=2)])
    return Moves(np.ascontiguousarray(np.cumsum(probabilities, axis=0).T), later)


class Walk(Source):
    """The steady state of a chain by the regenerative method. A sample is one step.

    For the k-th moment of the level, the estimator has a finite variance only if the rises have a
    moment of order 2k + 2.
    """

    def __init__(self, chain: MG1TypeChain, quantity: Quantity) -> None:
        self.chain = chain
        reach = max(min(MOST_ENTRIES // chain.down.size, 2**18), chain.up.stop, chain.leave.stop)
        up, leave = (b.lumped(int(min(reach, b.end))) for b in (chain.up, chain.leave))
        self.moves = _moves(chain.down, up), _moves(chain.stay, leave)
        self.facts = facts = LevelFacts(chain, quantity, reach)
        self.views = [facts]
        self.fewest_samples = facts.fewest_samples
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
        """Walk from the home phase of level 0 until the chunk's last cycle ends."""
        (scorer,) = scorers
        chain, facts = self.chain, self.facts
        size, batch_size = chunk.size, chunk.batch_size
        rng = streams.generator(chunk.number, 0)
        most_batches = size // batch_size + 3
        scores = np.zeros((most_batches, scorer.width))
        controls = np.zeros((most_batches, 2))
        sizes = np.zeros(most_batches)

        tables = *self.moves, chain.down, chain.enter, chain.stay, facts.potential, chain.drift
        levels, innovations, is_home = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK, bool)
        ones = np.ones(BLOCK)
        state = np.array([0, facts.home])
        seen = batch = 0
        due = min(batch_size, size)
        while due >= 0 and seen <= size + chunk.spare:
            _step(rng.random(BLOCK), state, facts.home, *tables, levels, innovations, is_home)
            bounds, due = cut_batches(is_home, False, seen, due, batch_size, size)
            scorer.add(Segments(levels, levels, ones, bounds), scores[batch:])
            _add_controls(levels, innovations, bounds, controls[batch:], sizes[batch:])
            seen += int(bounds[-1])
            batch += len(bounds) - 2

        kept = slice(0, batch + 1)
        return Tally(
            scores=scores[kept],
            weights=sizes[kept],
            controls=controls[kept],
            sizes=sizes[kept],
            samples=seen,
            flaw="" if due < 0 else f"one cycle outlasted {chunk.spare:,} further steps",
        )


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
    innovations: Array,
    is_home: NDArray[np.bool_],
) -> None:
    """Take a step for each uniform draw from `state`, the level and phase, which is updated.

    The draw picks the block, and what is left of it picks the next phase. The last three arrays are
    filled in for each step. An innovation is the step's change of level + potential, less its mean,
    which is the drift. It is 0 at levels 0 and 1, where other blocks apply.
    """
    level, phase = state
    for i, u in enumerate(draws):
        levels[i] = level
        is_home[i] = level == 0 and phase == home
        choices, blocks = above if level else boundary
        choice, last = 0, choices.shape[1] - 1
        while choice < last and u >= choices[phase, choice]:
            choice += 1
        u -= choices[phase, choice - 1] if choice else 0.0
        if choice:
            block = blocks[choice - 1]
        elif level > 1:
            block = down
        elif level == 1:
            block = enter
        else:
            block = stay
        # If rounding leaves some of the draw over, the last possible phase is taken.
        found = 0
        for following in range(block.shape[1]):
            found = following if block[phase, following] else found
            u -= block[phase, following]
            if u < 0:
                break
        change = choice - (level > 0)
        # Level 0 may have more phases than `potential` has, so a step near it must not look there.
        if level > 1:
            innovations[i] = change + potential[found] - potential[phase] - drift
        else:
            innovations[i] = 0.0
        level, phase = level + change, found
    state[0], state[1] = level, phase


@kernel(reorder=True)
def _add_controls(
    levels: Array, innovations: Array, bounds: Indices, out: Array, sizes: Array
) -> None:
    """Add each batch's size and two controls: its innovations, plain and times the level."""
    for batch in range(len(bounds) - 1):
        plain = weighted = 0.0
        for i in range(bounds[batch], bounds[batch + 1]):
            plain += innovations[i]
            weighted += innovations[i] * levels[i]
        out[batch, 0] += plain
        out[batch, 1] += weighted
        sizes[batch] += bounds[batch + 1] - bounds[batch]
