"""The steady-state distribution of a rule's value, where a model's rules repeat.

The rule must be a rising or flat straight line in the level, at high levels. Sums over all the
blocks then have closed forms in the matrix R, whose terms are never negative. If the entries of R
have the relative error δ, the weight of block k has k·δ, and that is summed in the same way.
"""

import math
from functools import cache, cached_property

import numpy as np

from ...models import MarkovModel, Unsupported
from ...models.arguments import Array
from ...models.markov.process import FUZZ
from ...models.piecewise import EPS, TINY
from ...models.random_variables import Observable
from ..budget import charge
from ..costs import product_seconds
from ..counts import ways_onto
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution
from .quasi_birth_death import Repeating, solve_repeating
from .repetition import HighLevels
from .values import Atoms, atoms_of, probability_from


def distribution_of(model: MarkovModel, observable: Observable) -> SolvedDistribution:
    """Solve for the steady-state distribution of a rule's value."""
    solved = solve_repeating(model, -math.inf)
    while True:
        reader = HighLevels(solved.block_states, solved.place)
        line = reader.line_of(model.rule_of(observable))
        if not np.all((line.slope >= 0) & np.isfinite(line.slope + line.offset)):
            level = model.variables[solved.place]
            raise Unsupported(f"it needs a value that is level or rises in line with {level}")
        if reader.lowest <= solved.block_states[0, solved.place]:
            low = atoms_of(model, observable, solved.low_states, solved.low_weights)
            offsets = line.offset + line.slope * solved.block_states[:, solved.place]
            steps = line.slope * solved.span
            return MatrixGeometric(solved, low, offsets, steps, model.is_count(observable))
        solved = solve_repeating(model, reader.lowest)


class _Powers:
    """The powers of a matrix, and their sums, as they act on a row of weights."""

    def __init__(self, matrix: Array) -> None:
        self.squares = [matrix]  # The k-th is the power 2^k. The last is negligible.
        while not self.squares[-1].max() < TINY:
            if len(self.squares) > 70:
                raise Unsupported("its drift is too near 0")
            charge(product_seconds(len(matrix), len(matrix), len(matrix)))
            self.squares.append(self.squares[-1] @ self.squares[-1])
        self.seconds = len(self.squares) * (2e-6 + 5e-10 * matrix.size)

    def at(self, weights: Array, k: int) -> Array:
        """The weights times the k-th power."""
        charge(self.seconds)
        if k >> len(self.squares):
            return 0 * weights
        for digit, square in enumerate(self.squares):
            if k >> digit & 1:
                weights = weights @ square
        return weights

    def below(self, weights: Array, k: float = math.inf) -> Array:
        """The weights times the sum of the powers below k."""
        charge(2 * self.seconds)
        count = int(min(k, 2 ** len(self.squares) - 1))
        total = 0 * weights
        for digit, square in enumerate(self.squares):
            # Here `weights` has been multiplied by the sum of the powers below 2^digit.
            if count >> digit & 1:
                total = weights + total @ square
            weights = weights + weights @ square
        return total


class MatrixGeometric(SolvedDistribution):
    """A value that has the atoms `low` below the first block.

    In block k, each state's value is its `offsets` entry plus k times its `steps` entry.
    """

    def __init__(
        self, solved: Repeating, low: Atoms, offsets: Array, steps: Array, is_count: bool
    ) -> None:
        self.solved, self.powers = solved, _Powers(solved.ratio)
        self.low, self.offsets, self.steps = low, offsets, steps
        self.is_signed = bool(min(self.low.values.min(initial=0), self.offsets.min()) < 0)
        self.is_integer_valued = is_count

        weights = solved.block_weights
        self.first = weights.value
        is_placed = self.first > 0
        self.relative = float(np.max(weights.relative[is_placed], initial=0))
        self.all_blocks = self.powers.below(self.first)
        # This is the mean number of blocks that lie above a state of the blocks.
        above = self.powers.below(self.all_blocks).sum()
        self.horizon = above / max(self.all_blocks.sum(), TINY)
        self.floor = float(self.powers.below(np.where(is_placed, 0, weights.error)).sum()) + TINY
        self._sum_below = cache(lambda k: self.powers.below(self.first, k))
        self._sum_at = cache(lambda k: self.powers.at(self.first, k))
        self._sum_from = cache(lambda k: self.powers.at(self.all_blocks, k))

    def _weights(self, value: Array, height: Array | float) -> Bounded:
        """Weights from the blocks, whose mean number in the sum is `height` beyond the usual."""
        relative = self.relative + self.solved.precision * (height + 2 * self.horizon + 8)
        return Bounded(value, self.floor, relative)

    @cached_property
    def _total(self) -> Bounded:
        return (
            self.low.mean_of(lambda x: Bounded(1 + 0 * x)) + self._weights(self.all_blocks, 0).sum()
        )

    def _moment_about(self, centre: float, k: int) -> Bounded:
        """E[(X - centre)^k], from the sums over the blocks of their numbers' powers."""
        binomial = [self.all_blocks]  # The r-th is the sum of C(number, r) times the weights.
        for _ in range(k + 1):
            binomial.append(self.powers.below(binomial[-1] @ self.solved.ratio))
        sums = [
            np.array([ways_onto(r, s) for s in range(r + 1)]) @ np.array(binomial[: r + 1])
            for r in range(k + 2)
        ]
        total = self.low.mean_of(lambda x: Bounded((x - centre) ** k, relative=2 * k * EPS))
        for r in range(k + 1):
            factors = math.comb(k, r) * (self.offsets - centre) ** (k - r) * self.steps**r
            heights = sums[r + 1] / np.maximum(sums[r], TINY)
            total += (self._weights(sums[r], heights) * Bounded(factors, 0, 2 * k * EPS)).sum()
        return total / self._total

    def moment(self, k: int) -> Bounded:
        return self._moment_about(0.0, k)

    def variance(self) -> Bounded:
        mean = self.moment(1)
        return self._moment_about(float(mean.value), 2) + Bounded(0, mean.error**2)

    def transform(self, s: Array) -> Bounded:
        def at(rate: float) -> Bounded:
            total = self.low.mean_of(lambda x: Bounded(-rate * x, 0, 2 * EPS).exp())
            factors = Bounded(-rate * self.offsets, 0, 2 * EPS).exp()
            for step in np.unique(self.steps):
                sums = _Powers(self.solved.ratio * math.exp(-rate * step)).below(self.first)
                total += (self._weights(sums, 0) * factors)[self.steps == step].sum()
            return total / self._total

        return Bounded.join(map(at, s))

    def _block_parts(self, x: float) -> Array:
        """The weight in the blocks below, at and above x, and the highest block that x is in."""
        slack = FUZZ * abs(x)
        is_flat = self.steps == 0
        # These are the first blocks in which each state's value reaches x, and exceeds it.
        reaching = np.ceil((x - slack - self.offsets) / self.steps)
        exceeding = np.floor((x + slack - self.offsets) / self.steps) + 1
        reaching[is_flat] = np.where(self.offsets[is_flat] >= x - slack, 0, math.inf)
        exceeding[is_flat] = np.where(self.offsets[is_flat] > x + slack, 0, math.inf)
        reaching, exceeding = np.clip([reaching, exceeding], 0, 2.0**80)
        below = equal = above = 0.0
        for k in np.unique(reaching):
            below += self._sum_below(int(k))[reaching == k].sum()
            is_equal = (reaching == k) & (exceeding > k)
            equal += np.where(is_flat, self.all_blocks, self._sum_at(int(k)))[is_equal].sum()
        for k in np.unique(exceeding):
            above += self._sum_from(int(k))[exceeding == k].sum()
        charge(1e-4)
        return np.array([below, equal, above, exceeding[~is_flat].max(initial=0)])

    def probability(self, relation: str, x: Array) -> Bounded:
        below, equal, above, heights = np.array([self._block_parts(each) for each in x]).T
        heights = np.minimum(heights, 1000 * self.horizon)  # Beyond that, the weights underflow.
        parts = self.low.parts(x)
        parts["<"] += self._weights(below, 0)
        parts["="] += self._weights(equal, heights)
        parts[">"] += self._weights(above, heights)
        return probability_from(parts, relation) / self._total

    def tail(self, x: Array) -> Bounded:
        return self.probability(">", x)

    def cdf(self, x: Array) -> Bounded:
        return self.probability("<=", x)

    def quantile(self, p: Array) -> Bounded:
        if self.is_signed or not self.is_integer_valued:
            raise Unsupported("its quantiles are for whole values of 0 or more")
        return super().quantile(p)
