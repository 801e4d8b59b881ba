"""A finite or infinite sequence of a chain's blocks, and sums over it.

An infinite sequence is listed up to some index. Beyond that, the logarithm of each entry is a
polynomial on each of a series of panels that double in length. So any block and any sum can be had
without calling the user's function again.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ..arguments import Array
from ..piecewise import EPS, NODES, WEIGHTS

_LISTED = 256  # This many terms of a sum are added one by one. The rest are integrated.
# This is Euler and Maclaurin's correction to the midpoint rule, as weights on the six terms around
# the point where adding gives way to integrating.
_JOIN = (
    np.array([0, 0, -1, 1, 0, 0]) / 24
    - np.array([0, -1, 3, -3, 1, 0]) * 17 / 5760
    + np.array([-1, 5, -10, 10, -5, 1]) * 367 / 967680
)


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks with the indices k = first, first + 1, ...

    Attributes
    ----------
    first : int
        The first index.
    head : array
        The listed blocks: head[i] has the index first + i.
    panels : list of array
        Panel j holds Chebyshev series for the logarithms of the entries, for k from stop·2^j to
        stop·2^(j+1).
    factor : array
        The matrix that multiplies the blocks of the panels, entry by entry.
    slope, log_power : float
        Past the last panel, the blocks fall like k^-slope·log(k)^log_power. With an infinite slope
        they are 0 there.
    is_endless : bool
        Whether infinitely many blocks are positive, even if they underflow.
    decay : float or None
        The r of a geometric decay like r^-k, where that is known exactly.
    precision : float
        The relative error of sums over the blocks.
    """

    first: int
    head: Array
    panels: list[Array] = field(default_factory=list)
    factor: Array = field(default_factory=lambda: np.ones((1, 1)))
    slope: float = math.inf
    log_power: float = 0.0
    is_endless: bool = False
    decay: float | None = None
    precision: float = EPS

    @property
    def tail_index(self) -> float:
        """The order from which the moments of the index k are infinite."""
        # A logarithmic factor that falls fast enough keeps the moment of order slope - 1 finite.
        margin = 1e-9 if self.log_power < -1 else 0.0
        return self.slope - 1 + margin

    @property
    def stop(self) -> int:
        """The first index after the head."""
        return self.first + len(self.head)

    @property
    def end(self) -> float:
        """The first index from which all blocks are 0 in doubles."""
        return self.stop * 2.0 ** len(self.panels) if math.isinf(self.slope) else math.inf

    def scaled(self, rows: Array) -> "Blocks":
        """A copy in which row i of every block is multiplied by rows[i]."""
        return replace(self, head=self.head * rows[:, None], factor=self.factor * rows[:, None])

    def far(self, k: Array) -> Array:
        """The blocks at indices k beyond the head, which need not be whole numbers."""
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
        """The blocks with the indices from `start` to `stop` - 1, for start ≥ first."""
        listed = self.head[start - self.first : max(stop - self.first, 0)]
        if stop <= self.stop:
            return listed
        return np.concatenate([listed, self.far(np.arange(max(start, self.stop), stop, 1.0))])

    def beyond(self, start: int, order: int = 0) -> Array:
        """The sum of C(k - start, order)·block k over k ≥ start, or `inf` if that diverges.

        C is the binomial coefficient, so order 0 gives the plain sum of the blocks from `start` on.
        """
        if order >= self.tail_index:
            return np.full(self.head.shape[1:], math.inf)

        def weighted(k: Array, weights: Array | float, blocks: Array) -> Array:
            return np.tensordot(weights * special.binom(k - start, order), blocks, 1)

        total = weighted(np.arange(start, self.stop, 1.0), 1.0, self.between(start, self.stop))
        if not self.panels:
            return total
        k = max(start, self.stop) + np.arange(_LISTED + 3.0)
        weights = np.append(np.ones(_LISTED - 3), _JOIN + (np.arange(6) < 3))
        total += weighted(k, weights, self.far(k))
        # The later terms are integrated by Gauss-Legendre quadrature, on panels of doubling width.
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
        """The integral of e^{-(slope - order - 1)·u}·(1 + u/depth)^log_power over u > 0.

        With depth = log k, it is what remains of the sum in `beyond` after index k, divided by k
        times the term there.
        """
        rate = self.slope - order - 1
        if not rate:
            return depth / (-self.log_power - 1)
        if not self.log_power:
            return 1 / rate
        import mpmath

        return depth * float(mpmath.hyperu(1, self.log_power + 2, rate * depth))

    @cached_property
    def total(self) -> Array:
        """The sum of all the blocks."""
        return self.beyond(self.first)

    @cached_property
    def first_moment(self) -> Array:
        """The sum of k·block k over all the blocks."""
        return self.beyond(self.first, 1) + self.first * self.total

    def lumped(self, last: int) -> Array:
        """The blocks up to index `last`, with all the later ones added to that last one."""
        if not self.panels and last >= self.stop - 1:
            return self.head
        return np.concatenate([self.between(self.first, last), self.beyond(last)[None]])
