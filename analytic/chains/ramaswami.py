"""The stationary law of an M/G/1-type chain, by Ramaswami's recursion.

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
from .passage import METHODS, Passage, descend, limit_row

MOST_NUMBERS = 45_000_000  # in one table
MOST_WORK = 1e11


@remembered(2)
def passage_of(chain: MG1TypeChain, method: str | None) -> tuple[Passage, int, float]:
    """G; how far beyond a level the blocks must be followed; and the error that lumping leaves."""
    up, distance = chain.up, 64
    if not (up.panels or chain.leave.panels):
        return METHODS[method](chain.down, up.head), 0, 0.0
    # A rise is lumped only if its phase has settled by the time that it is down again.
    while True:
        found = METHODS[method](chain.down, up.lumped(int(min(distance, up.end - 1))))
        power = np.linalg.matrix_power(found.matrix, distance)
        unsettled = np.max(np.ptp(power, axis=0) / (power.max(axis=0) + 1e-8))
        shares = (_lumped_share(blocks, distance) for blocks in (up, chain.leave))
        error = float(unsettled * max(shares))
        if error < 1e-15 or 4 * distance * chain.down.size > 2**22 or distance >= 2**16:
            return found, distance, error
        distance *= 4


def _lumped_share(blocks: Blocks, distance: int) -> float:
    """Of the blocks beyond some index, the most that lies `distance` further still."""
    if blocks.end == math.inf or blocks.end > 1e6:
        return 1.0
    starts = np.unique(np.geomspace(1, blocks.end, 12).astype(int)).tolist()
    return max(
        blocks.beyond(start + distance).sum() / max(blocks.beyond(start).sum(), TINY)
        for start in starts
    )


class Landings:
    """The S_k of one sequence from its first index to `last`, and sums of those beyond.

    With `weights`, each is the single row weights·S_k.
    """

    def __init__(
        self, blocks: Blocks, passage: Array, last: int, distance: int, weights: Array | None = None
    ) -> None:
        self.blocks, self.passage, self.weights = blocks, passage, weights
        self.last = int(min(max(last, blocks.stop - 1), blocks.end - 1))
        self.lump = self.last + 1 + distance * bool(blocks.panels)
        if self.lump * blocks.head[0].size > MOST_NUMBERS * (1 + (not blocks.panels)):
            raise Unsupported(f"{last:,} levels of these blocks take too much memory")
        count = self.last - blocks.first + 1
        charge(self.lump * blocks.head[0].size * (6e-8 if blocks.panels else 4e-9))
        self.table = self._descended(blocks.lumped(self.lump), count)

    def _descended(self, blocks: Array, count: int) -> Array:
        return descend(
            blocks if self.weights is None else self.weights[None] @ blocks, self.passage, count
        )

    def later(self, order: int) -> Array:
        """Σ C(k - last - 1, order)·S_k over k > last."""
        blocks, start = self.blocks, self.last + 1
        if not blocks.panels:
            return np.zeros(self.table.shape[1:])
        charge(3e-3 * (order + 2))  # for the sums beyond the panels
        # The weight of G^i in this sum is Σ C(k - j, order)·block k over k ≥ j = start + i.
        sums = blocks.between(start, self.lump)
        for lower in range(order + 1):
            terms = np.concatenate([sums[min(lower, 1) :], blocks.beyond(self.lump, lower)[None]])
            sums = np.cumsum(terms[::-1], axis=0)[::-1]
        rest = blocks.beyond(self.lump, order + 1) + blocks.beyond(self.lump, order)
        return self._descended(np.concatenate([sums[:-1], rest[None]]), 1)[0]

    def binomial(self, order: int) -> Array:
        """Σ C(k, order)·S_k over k ≥ 1."""
        k = np.arange(self.blocks.first, self.last + 1)
        total = np.tensordot(special.binom(k, order) * (k > 0), self.table, 1)
        for lower in range(order + 1 if self.blocks.panels else 0):
            total += special.binom(self.last + 1, order - lower) * self.later(lower)
        return total


class Stationary:
    """The law on the levels up to `last`, and what lies beyond."""

    def __init__(self, chain: MG1TypeChain, last: int, method: str | None = None) -> None:
        self.chain, self.last = chain, last
        found, distance, lumping = passage_of(chain, method)
        passage, size = found.matrix, len(chain.down)
        self.up = Landings(chain.up, passage, last, distance)
        if last * size > MOST_NUMBERS or last * min(last, self.up.last) * size**2 > MOST_WORK:
            raise Unsupported(f"{last:,} levels are too many for this chain")
        # `levels` is computed only when it is needed, but must be charged whoever needs it first.
        charge(1e-3 + recursion_seconds(last, self.up.last, size))
        self.visits = occupation(self.up.table[0], chain.down.sum(axis=1))
        first = descend(chain.leave.lumped(chain.leave.stop + distance), passage, 1)[0]
        returns = chain.stay + first @ self.visits @ chain.enter
        weights, everywhere = chain.phase_law, self.up.table[0] + self.up.binomial(0)
        inverse = occupation(everywhere.T * weights, -chain.drift * limit_row(passage))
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
        return self.scale * self.leave.table[:, 0]

    @cached_property
    def levels(self) -> Array:
        """π_1 to π_last."""
        return recur(self._starts, self.up.table, self.visits, self.last)

    def bounded(self, values: Array, levels: Any) -> Bounded:
        return Bounded(values, self.floor, self.precision + levels * self.step_precision)

    @property
    def masses(self) -> Bounded:
        """Of the levels from 0 to `last`."""
        values = np.append(self.boundary.sum(), self.levels.sum(axis=1))
        return self.bounded(values, np.arange(len(values)))

    def tails(self, levels: Array | Whole) -> Bounded:
        """The mass above each of these levels."""
        weights = self.all_visits.sum(axis=1)
        overlaps = np.minimum(levels, self.up.last) * len(weights)
        charge(self.up.table.size * 1e-8 + float(np.sum(1e-5 + 4e-9 * overlaps)))
        own = np.vstack([self.up.table[1:] @ weights, self.up.later(0) @ weights])
        first = np.vstack([self._starts, self.scale * self.leave.later(0)]) @ weights
        own, first = (np.cumsum(each[::-1], axis=0)[::-1] for each in (own, first))
        found = [
            first[min(n, len(first) - 1)]
            + np.sum(self.levels[max(n - len(own), 0) : n][::-1] * own[:n])
            for n in levels.tolist()
        ]
        return self.bounded(np.array(found), levels) + Bounded(0, self.precision * np.array(found))

    def binomial_moments(self, order: int) -> Bounded:
        """E[C(level, j)] for j from 1 to `order`."""
        rises, vectors = [self.up.binomial(j) for j in range(order + 1)], [self.above]
        for j in range(1, order + 1):
            carried = sum(vectors[j - i] @ rises[i] for i in range(1, j + 1))
            vectors.append((self.scale * self.leave.binomial(j)[0] + carried) @ self.all_visits)
        precision = self.precision + 1e-13 * bool(self.chain.up.panels or self.chain.leave.panels)
        return Bounded(np.sum(vectors[1:], axis=1), 0, np.arange(2, order + 2) * precision)


def recursion_seconds(last: int, reach: int, size: int) -> float:
    """The cost of `recur` for this many levels, landings and phases."""
    each_landing = size * 3e-10 + size**2 * (3e-10 if size < 16 else 6e-11)
    return last * (6e-7 + min(last / 2, reach) * each_landing)


@kernel()
def recur(starts: Array, landings: Array, visits: Array, last: int) -> Array:
    """Levels go in groups, so that their common past is one product of matrices."""
    size, reach = len(visits), len(landings) - 1
    group = 1 if size < 16 else 32
    stacked = landings.reshape(-1, size)
    backward = np.zeros((last + group) * size)  # π_l starts at (last + group - l)·size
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
            place, recent = (last + group - level) * size, min(i if group > 1 else level - 1, reach)
            if recent:
                window = backward[place + size : place + (recent + 1) * size]
                sums[i] += window @ stacked[size : (recent + 1) * size]
            if level <= len(starts):
                sums[i] += starts[level - 1]
            for j, entry in enumerate(sums[i] @ visits):
                backward[place + j] = entry if entry > 1e-305 else 0.0  # denormals are slow
    return backward.reshape(-1, size)[group:][::-1].copy()
