"""A sequence of blocks, finite or not, and its sums.

An infinite one is listed up to some index. Beyond it, the logarithm of each entry is a polynomial
on each panel [2^j, 2^(j+1)], so any block and any sum can be had without calling the user's
function again.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ..arguments import Array
from ..piecewise import EPS, NODES, WEIGHTS

_LISTED = 256  # terms of a sum that are added one by one, before it is smooth enough to integrate
# Euler and Maclaurin's correction to the midpoint rule, as weights on six terms around the join.
_JOIN = (
    np.array([0, 0, -1, 1, 0, 0]) / 24
    - np.array([0, -1, 3, -3, 1, 0]) * 17 / 5760
    + np.array([-1, 5, -10, 10, -5, 1]) * 367 / 967680
)


@dataclass(frozen=True, eq=False)
class Blocks:
    """head[i] is the block with index first + i.

    `panels` holds Chebyshev series of logarithms, from the index where the head ends; those blocks
    are then multiplied by `factor`. Past the last panel they fall like k^-slope·log(k)^log_power.
    """

    first: int
    head: Array
    panels: list[Array] = field(default_factory=list)
    factor: Array = field(default_factory=lambda: np.ones((1, 1)))
    slope: float = math.inf
    log_power: float = 0.0
    is_endless: bool = False  # true even if the blocks underflow
    decay: float | None = None  # r, where it is known exactly
    precision: float = EPS

    @property
    def tail_index(self) -> float:
        """Moments of the index are infinite from this order on."""
        return self.slope - 1 + 1e-9 * (self.log_power < -1)

    @property
    def stop(self) -> int:
        """The first index after the head."""
        return self.first + len(self.head)

    @property
    def end(self) -> float:
        """The first index from which all blocks are 0 in doubles."""
        return self.stop * 2.0 ** len(self.panels) if math.isinf(self.slope) else math.inf

    def scaled(self, rows: Array) -> "Blocks":
        """With each row multiplied by its entry of `rows`."""
        return replace(self, head=self.head * rows[:, None], factor=self.factor * rows[:, None])

    def far(self, k: Array) -> Array:
        """The blocks at real indices beyond the head."""
        result = np.zeros((len(k), *self.head.shape[1:]))
        last = self.stop * 2.0 ** len(self.panels)
        within = np.minimum(k, last)
        which = np.clip(np.log2(within / self.stop).astype(int), 0, len(self.panels) - 1)
        for j in np.unique(which) if self.panels else ():
            x = 2 * within[which == j] / (self.stop * 2.0**j) - 3
            basis = chebyshev.chebvander(x, len(self.panels[j]) - 1)
            result[which == j] = np.exp(np.tensordot(basis, self.panels[j], 1)) * self.factor
        onward = (within / k) ** self.slope * (np.log(k) / np.log(within)) ** self.log_power
        return result * np.where(k < self.end, onward, 0)[:, None, None]

    def between(self, start: int, stop: int) -> Array:
        """The blocks from start to stop - 1, for start ≥ first."""
        listed = self.head[start - self.first : max(stop - self.first, 0)]
        if stop <= self.stop:
            return listed
        return np.concatenate([listed, self.far(np.arange(max(start, self.stop), stop, 1.0))])

    def beyond(self, start: int, order: int = 0) -> Array:
        """Σ C(k - start, order)·block k over k ≥ start. It is inf if that diverges."""
        if order >= self.tail_index:
            return np.full(self.head.shape[1:], math.inf)

        def weighted(k: Array, weights: Array | float, blocks: Array) -> Array:
            return np.tensordot(weights * special.binom(k - start, order), blocks, 1)

        total = weighted(np.arange(start, self.stop, 1.0), 1.0, self.between(start, self.stop))
        if not self.panels:
            return total
        k = max(start, self.stop) + np.arange(_LISTED + 3.0)
        total += weighted(
            k, np.append(np.ones(_LISTED - 3), _JOIN + (np.arange(6) < 3)), self.far(k)
        )
        low, width = k[_LISTED] - 0.5, float(_LISTED)
        last = self.end if self.end < math.inf else max(2.0**62, 2.0**40 * start)
        while low < last:
            k = low + width * (NODES + 1) / 2
            total += weighted(k, width * WEIGHTS / 2, self.far(k))
            low, width = low + width, 2 * width
        if self.end == math.inf:
            k = np.array([low])
            total += weighted(k, low * self._remainder(order, math.log(low)), self.far(k))
        return np.maximum(total, 0)

    def _remainder(self, order: int, depth: float) -> float:
        """∫ e^{-(slope - order - 1)·u}·(1 + u/depth)^log_power over u > 0."""
        rate = self.slope - order - 1
        if not self.log_power or not rate:
            return 1 / rate if rate else depth / (-self.log_power - 1)
        import mpmath

        return depth * float(mpmath.hyperu(1, self.log_power + 2, rate * depth))

    @cached_property
    def total(self) -> Array:
        return self.beyond(self.first)

    @cached_property
    def first_moment(self) -> Array:
        """Σ k·block k."""
        return self.beyond(self.first, 1) + self.first * self.total

    def lumped(self, last: int) -> Array:
        """The blocks up to index `last`, which also gets all the later ones."""
        if not self.panels and last >= self.stop - 1:
            return self.head
        return np.concatenate([self.between(self.first, last), self.beyond(last)[None]])
