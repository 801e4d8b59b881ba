"""The stationary distribution of an M/G/1-type chain, by Ramaswami's recursion.

With S_k = Σ_m A_{k+m}·G^m, S'_k the same of the B_k, and N = (I - S_0)^{-1},

    π_k = (π_0·S'_k + Σ_{0<l<k} π_l·S_{k-l})·N.

Summing that over the levels above n gives their mass, and weighting it gives the moments, with
M = (I - Σ S_k)^{-1} in place of N. So neither is ever a sum over the computed levels. Both inverses
are found without a subtraction: that for M uses ϖ·(I - Σ S_k) = -σ·g.

An infinite sequence is lumped at a distance beyond the last level at which G's powers have settled.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...models import MG1TypeChain, Unsupported
from ...models.arguments import Array, Whole
from ...models.chains.blocks import Blocks
from ...models.gth import occupation, stationary
from ...models.jit import kernel
from ...models.piecewise import EPS, TINY
from ..budget import charge, remembered
from ..numerics.bounded import Bounded
from ..numerics.elementary import tail_sums
from .passage import METHODS, Passage, descend, power_spread, stationary_row

MOST_NUMBERS = 45_000_000  # No table may hold more numbers than this.
MOST_WORK = 1e11


@remembered(2)
def passage_of(chain: MG1TypeChain, method: str | None) -> tuple[Passage, int, float]:
    """Return G, how far beyond a level to follow the blocks, and the error of lumping the rest."""
    up = chain.up
    distance = 64
    if not (up.panels or chain.leave.panels):
        return METHODS[method](chain.down, up.head), 0, 0.0
    # A rise is lumped only if its phase has settled by the time that it is down again.
    while True:
        found = METHODS[method](chain.down, up.lumped(int(min(distance, up.end - 1))))
        unsettled = power_spread(found.matrix, distance, floor=1e-8)
        shares = (_lumped_share(blocks, distance) for blocks in (up, chain.leave))
        error = float(unsettled * max(shares))
        if error < 1e-15 or 4 * distance * chain.down.size > 2**22 or distance >= 2**16:
            return found, distance, error
        distance *= 4


def _lumped_share(blocks: Blocks, distance: int) -> float:
    """Return the largest share of the blocks beyond any index that lies `distance` further out."""
    if blocks.end == math.inf or blocks.end > 1e6:
        return 1.0
    starts = np.unique(np.geomspace(1, blocks.end, 12).astype(int)).tolist()
    return max(
        blocks.beyond(start + distance).sum() / max(blocks.beyond(start).sum(), TINY)
        for start in starts
    )


class Landings:
    """The S_k of one sequence of blocks, from its first index to `last`, and sums of later ones.

    S_k says in which phase the chain first lands k levels up, after a rise of k or more. With
    `weights`, each entry of `table` is the single row weights·S_k.
    """

    def __init__(
        self, blocks: Blocks, passage: Array, last: int, distance: int, weights: Array | None = None
    ) -> None:
        self.blocks, self.passage, self.weights = blocks, passage, weights
        self.last = int(min(max(last, blocks.stop - 1), blocks.end - 1))
        self.lump = self.last + 1 + (distance if blocks.panels else 0)
        if self.lump * blocks.head[0].size > MOST_NUMBERS * (1 if blocks.panels else 2):
            raise Unsupported(f"{last:,} levels of these blocks take too much memory")
        count = self.last - blocks.first + 1
        charge(self.lump * blocks.head[0].size * (6e-8 if blocks.panels else 4e-9))
        self.table = self._descended(blocks.lumped(self.lump), count)

    def _descended(self, blocks: Array, count: int) -> Array:
        """Return the first `count` landings of these blocks, times `weights` if there are any."""
        return descend(
            blocks if self.weights is None else self.weights[None] @ blocks, self.passage, count
        )

    def later(self, order: int) -> Array:
        """Return Σ C(k - last - 1, order)·S_k over k > last."""
        blocks = self.blocks
        start = self.last + 1
        if not blocks.panels:
            return np.zeros(self.table.shape[1:])
        charge(3e-3 * (order + 2))  # This pays for the sums beyond the panels.
        # The weight of G^i in this sum is Σ C(k - j, order)·block k over k ≥ j = start + i.
        sums = blocks.between(start, self.lump)
        for lower in range(order + 1):
            terms = np.concatenate([sums[min(lower, 1) :], blocks.beyond(self.lump, lower)[None]])
            sums = tail_sums(terms)
        rest = blocks.beyond(self.lump, order + 1) + blocks.beyond(self.lump, order)
        return self._descended(np.concatenate([sums[:-1], rest[None]]), 1)[0]

    def binomial(self, order: int) -> Array:
        """Return Σ C(k, order)·S_k over k ≥ 1."""
        k = np.arange(self.blocks.first, self.last + 1)
        total = np.tensordot(special.binom(k, order) * (k > 0), self.table, 1)
        for lower in range(order + 1 if self.blocks.panels else 0):
            total += special.binom(self.last + 1, order - lower) * self.later(lower)
        return total


class StationaryLevels:
    """A chain's stationary distribution on the levels up to `last`, and its mass beyond them.

    `boundary` is π_0 and `above` is π̄_0. `visits` is the module's N, and `all_visits` is its M.
    The relative error is `precision`, plus `step_precision` for each level.
    """

    def __init__(self, chain: MG1TypeChain, last: int, method: str | None = None) -> None:
        self.chain, self.last = chain, last
        found, distance, lumping = passage_of(chain, method)
        passage = found.matrix
        size = len(chain.down)
        self.up = Landings(chain.up, passage, last, distance)
        if last * size > MOST_NUMBERS or last * min(last, self.up.last) * size**2 > MOST_WORK:
            raise Unsupported(f"{last:,} levels are too many for this chain")
        # `levels` is computed only when it is needed, but must be charged whoever needs it first.
        charge(1e-3 + recursion_seconds(last, self.up.last, size))
        self.visits = occupation(self.up.table[0], chain.down.sum(axis=1))
        first = descend(chain.leave.lumped(chain.leave.stop + distance), passage, 1)[0]
        returns = chain.stay + first @ self.visits @ chain.enter
        weights = chain.phase_law
        everywhere = self.up.table[0] + self.up.binomial(0)
        inverse = occupation(everywhere.T * weights, -chain.drift * stationary_row(passage))
        self.all_visits = inverse.T * weights
        boundary = stationary(returns)
        self.leave = Landings(chain.leave, passage, last, distance, boundary)
        above = self.leave.binomial(0)[0] @ self.all_visits
        self.scale = 1 / (1 + above.sum())
        self.boundary, self.above = self.scale * boundary, self.scale * above

        # Blocks that underflow are dropped from some point below this size on.
        self.floor = 1e-90 if chain.up.is_endless or chain.leave.is_endless else TINY
        rounding = EPS * (2 + math.sqrt(size + len(boundary)))
        given = chain.up.precision + chain.leave.precision
        self.step_precision = 4 * (found.precision + rounding) + given + lumping
        self.precision = 4 * self.step_precision + chain.drift_error / -chain.drift

    @cached_property
    def _starts(self) -> Array:
        """The terms π_0·S'_k of the recursion, for k = 1, 2, ..."""
        return self.scale * self.leave.table[:, 0]

    @cached_property
    def levels(self) -> Array:
        """The vectors π_1 to π_last, one in each row."""
        return ramaswami_recursion(self._starts, self.up.table, self.visits, self.last)

    def bounded(self, values: Array, levels: Any) -> Bounded:
        """Attach to each value the error that the recursion has gathered by its level."""
        return Bounded(values, self.floor, self.precision + levels * self.step_precision)

    @property
    def masses(self) -> Bounded:
        """The probabilities of the levels from 0 to `last`."""
        values = np.append(self.boundary.sum(), self.levels.sum(axis=1))
        return self.bounded(values, np.arange(len(values)))

    def tails(self, levels: Array | Whole) -> Bounded:
        """Return the probability of being above each of these levels."""
        weights = self.all_visits.sum(axis=1)
        overlaps = np.minimum(levels, self.up.last) * len(weights)
        charge(self.up.table.size * 1e-8 + float(np.sum(1e-5 + 4e-9 * overlaps)))
        own = np.vstack([self.up.table[1:] @ weights, self.up.later(0) @ weights])
        first = np.vstack([self._starts, self.scale * self.leave.later(0)]) @ weights
        own, first = (tail_sums(each) for each in (own, first))
        found = [
            first[min(n, len(first) - 1)]
            + np.sum(self.levels[max(n - len(own), 0) : n][::-1] * own[:n])
            for n in levels.tolist()
        ]
        return self.bounded(np.array(found), levels) + Bounded(0, self.precision * np.array(found))

    def binomial_moments(self, order: int) -> Bounded:
        """Return E[C(level, j)] for j from 1 to `order`."""
        rises = [self.up.binomial(j) for j in range(order + 1)]
        vectors = [self.above]
        for j in range(1, order + 1):
            carried = sum(vectors[j - i] @ rises[i] for i in range(1, j + 1))
            vectors.append((self.scale * self.leave.binomial(j)[0] + carried) @ self.all_visits)
        precision = self.precision
        if self.chain.up.panels or self.chain.leave.panels:
            precision = precision + 1e-13
        return Bounded(np.sum(vectors[1:], axis=1), 0, np.arange(2, order + 2) * precision)


def recursion_seconds(last: int, reach: int, size: int) -> float:
    """Return the cost of `ramaswami_recursion` for this many levels, landings and phases."""
    each_landing = size * 3e-10 + size**2 * (3e-10 if size < 16 else 6e-11)
    return last * (6e-7 + min(last / 2, reach) * each_landing)


@kernel()
def ramaswami_recursion(starts: Array, landings: Array, visits: Array, last: int) -> Array:
    """Return π_k = (starts[k-1] + Σ_{0<l<k} π_l·landings[k-l])·visits for k from 1 to `last`.

    With many phases the levels go in groups, so that their common past is one product of matrices.
    """
    size, reach = len(visits), len(landings) - 1
    group = 1 if size < 16 else 32
    stacked = landings.reshape(-1, size)
    # The levels are stored in reverse, so that π_l starts at (last + group - l)·size.
    backward = np.zeros((last + group) * size)
    for low in range(1, last + 1, group):
        count, width = min(group, last + 1 - low), min(reach, low + group - 2)
        if group > 1 and width:
            past = np.zeros((count, width * size))
            for i in range(count):
                window = backward[(last + group - low - i + 1) * size :][: width * size]
                past[i, : len(window)] = window
            sums = past @ stacked[size : (width + 1) * size]
        else:
            sums = np.zeros((count, size))
        for i in range(count):
            level = low + i
            place = (last + group - level) * size
            recent = min(i if group > 1 else level - 1, reach)
            if recent:
                window = backward[place + size : place + (recent + 1) * size]
                sums[i] += window @ stacked[size : (recent + 1) * size]
            if level <= len(starts):
                sums[i] += starts[level - 1]
            for j, entry in enumerate(sums[i] @ visits):
                backward[place + j] = entry if entry > 1e-305 else 0.0  # Denormals are slow.
    return backward.reshape(-1, size)[group:][::-1].copy()
