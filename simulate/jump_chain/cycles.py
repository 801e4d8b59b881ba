"""One long path of a Markov model, in batches that end at returns to one state.

Each visit counts for its mean holding time, which has the same long-run averages as a random one
and less variance (Hordijk, Iglehart and Schassberger, "Discrete time methods for simulating
continuous time Markov chains"). In discrete time that skips the steps in which nothing moves.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array, Whole
from ...models.jit import kernel
from ...models.markov import walks
from ...models.markov.dynamics import NO_MOVE, Moves, advance, choose, copy_into, dynamics_watching
from ...models.markov.process import MarkovProcess
from ...models.random_variables import Observable
from ..statistics.source import Chunk
from .hazards import overflow_in

BLOCK = 2**14  # the moves that are made at a time
MOST_CONTROLLED = 12  # A model with more moves than this gets no control variates.


class Levels(NamedTuple):
    """Where a path is split in two: whenever `direction` times its value reaches a threshold.

    The copy lives until it falls back below that threshold. Above k thresholds each path counts for
    2^-k, which leaves every average unbiased. With no thresholds the path is a plain one.
    """

    thresholds: Array
    direction: float


NO_LEVELS = Levels(np.empty(0), 1.0)


class Piece(NamedTuple):
    """A piece of one batch: the value and the weight of each visit, and the batch's number."""

    batch: int
    values: Array
    weights: Array


class Cycles:
    """The path of one chunk, from the state `home`. With `anywhere`, batches end at any state.

    Attributes
    ----------
    sizes, controls
        For each batch, its moves and its control variates. There are two for each move of the
        model: how much more often it was made than expected, plain and weighted by the value.
    fired
        How often each move was made.
    flaw
        Why the batches cannot be trusted, or ''.
    """

    def __init__(
        self,
        model: MarkovProcess,
        observable: Observable,
        home: Array,
        levels: Levels,
        chunk: Chunk,
        anywhere: bool = False,
    ) -> None:
        self.model, self.observable, self.chunk = model, observable, chunk
        self.home, self.levels, self.anywhere = home, levels, anywhere
        self._dynamics = dynamics_watching(model, model.rule_of(observable))
        width = self._dynamics.moves.width
        count = max(chunk.size // chunk.batch_size, 1)
        self.sizes = np.zeros(count)
        self.controls = np.zeros((count, 2 * width if width <= MOST_CONTROLLED else 0))
        self.fired = np.zeros(width, np.int64)
        self.flaw = ""

    def pieces(self, rng: np.random.Generator) -> Iterator[Piece]:
        """Simulate the chunk. Each piece is overwritten by the next. `sizes` ends up trimmed."""
        chunk, state = self.chunk, self.home.copy()
        values, weights = np.empty(BLOCK), np.empty(BLOCK)
        # The paths that wait for a copy to die each have a state, a level and a floor.
        waiting = np.empty((len(self.levels.thresholds) + 1, len(state) + 2))
        rates, place = np.empty(len(self.fired) + 1), np.zeros(3, np.int64)
        seen = batch = 0
        words = np.random.SFC64(rng.integers(2**63, size=4)).state["state"]["state"]
        while seen < chunk.size and not self.flaw:
            is_last = batch == len(self.sizes) - 1 or seen + 2 * chunk.batch_size > chunk.size
            due = chunk.size if is_last else seen + chunk.batch_size
            outcome = walks.OUT_OF_STEPS
            while outcome != walks.ARRIVED and not self.flaw:
                outcome, made = _run(
                    self._dynamics.moves,
                    self.home,
                    self.levels,
                    self.anywhere,
                    due - seen,
                    words,
                    (state, rates, waiting, place),
                    (values, weights, self.controls[batch], self.fired),
                )
                seen += made
                self.sizes[batch] += made
                self.flaw = self._flaw_of(outcome, state, seen)
                yield Piece(batch, values[:made], weights[:made])
            batch += 1
        self.sizes, self.controls = self.sizes[:batch], self.controls[:batch]

    def visits(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Simulate the chunk, and count the visits to each value times the levels' direction.

        The result is those products in rising order, and their counts.
        """
        direction = self.levels.direction
        parts = [np.unique(direction * x.values, return_counts=True) for x in self.pieces(rng)]
        found, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
        values, places = np.unique(found, return_inverse=True)
        return values, np.bincount(places, counts).astype(float)

    def _flaw_of(self, outcome: int, state: Array, seen: int) -> str:
        """Why the path cannot go on, or ''. Rules that fail raise their error."""
        model = self.model
        if outcome == walks.FAILED:
            return overflow_in(model, self.observable, None, state)
        if outcome == walks.ABSORBED:
            return f"the path ended in the state {model.describe(state)}, which has no move"
        if outcome == walks.OUT_OF_STEPS and seen > self.chunk.size + self.chunk.spare:
            return f"one cycle outlasted {self.chunk.spare:,} further moves"
        return ""


@kernel(inline=True, borrows=True)
def next_uniform(words: Whole) -> float:
    """The next draw of NumPy's generator SFC64, from its four words of state, which it updates.

    NumPy's own code is called by its address, and that can take a quarter of a move's time.
    """
    bits = words[0] + words[1] + words[3]
    words[0] = words[1] ^ (words[1] >> np.uint64(11))
    words[1] = words[2] + (words[2] << np.uint64(3))
    words[2] = ((words[2] << np.uint64(24)) | (words[2] >> np.uint64(40))) + bits
    words[3] += np.uint64(1)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel(borrows=True)
def _run(
    moves: Moves,
    home: Array,
    levels: Levels,
    anywhere: bool,
    due: int,
    words: Whole,
    path: tuple[Array, Array, Array, Whole],
    out: tuple[Array, Array, Array, Whole],
) -> tuple[int, int]:
    """Make moves until the block is full, or until the path is home after at least `due` of them.

    It returns how it ended, and the number of moves. `place` holds the number of waiting paths, and
    the thresholds that the present one has passed and that it dies below.
    """
    state, rates, waiting, place = path
    values, weights, controls, fired = out
    thresholds, direction = levels
    height, level, floor = place[0], place[1], place[2]
    share, size, controlled = 0.5**level, len(state), len(controls) // 2
    outcome, made = walks.OUT_OF_STEPS, 0
    count, total = advance(moves, state, NO_MOVE, rates)
    while True:
        value = rates[moves.width]
        if not math.isfinite(total + value):
            outcome = walks.FAILED
            break
        if made == len(values):
            break
        if made >= due and height == 0 and (anywhere or _is_same(state, home)):
            outcome = walks.ARRIVED
            break
        if len(thresholds):
            if floor and direction * value < thresholds[floor - 1]:
                height -= 1
                for entry in range(size):
                    state[entry] = waiting[height, entry]
                level, floor = int(waiting[height, size]), int(waiting[height, size + 1])
                share = 0.5**level
                count, total = advance(moves, state, NO_MOVE, rates)
                continue
            while level and direction * value < thresholds[level - 1]:
                level, share = level - 1, 2 * share
            while level < len(thresholds) and direction * value >= thresholds[level]:
                level, share = level + 1, share / 2
                copy_into(waiting[height], state)
                waiting[height, size], waiting[height, size + 1] = level, floor
                height, floor = height + 1, level

        if total == 0:
            if not (anywhere or _is_same(state, home)):
                outcome = walks.ABSORBED
                break
            values[made], weights[made] = value, 1.0
            made += 1
            continue
        choice = choose(rates, count, next_uniform(words) * total)
        holding = 1 / total
        values[made], weights[made] = value, share * holding
        made += 1
        fired[choice] += 1
        if controlled:
            for move in range(count):
                surprise = (move == choice) - rates[move] * holding
                controls[2 * move] += surprise
                controls[2 * move + 1] += surprise * value
        count, total = advance(moves, state, choice, rates)
    place[0], place[1], place[2] = height, level, floor
    return outcome, made


@kernel(inline=True, borrows=True)
def _is_same(state: Array, other: Array) -> bool:
    is_same = True
    for place in range(len(state)):
        is_same &= state[place] == other[place]
    return is_same
