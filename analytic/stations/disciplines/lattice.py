"""The terms of a positive sequence c_n, from its transform G(s) = Σ c_n·e^{-sn}.

This is the trapezoid rule for Cauchy's integral, as in Abate and Whitt, "Numerical inversion of
probability generating functions". The circle is placed by Chernoff's bound, so that a term far out
in a light tail keeps its relative accuracy.
"""

import math
from collections.abc import Callable

import numpy as np

from ....models.arguments import Array, Complex
from ....models.piecewise import EPS, TINY
from ...budget import charge
from ...numerics.bounded import Bounded, pointwise

# A circle for the terms up to n has this many times n nodes, and lies GAP/n inside the singularity.
NODES_PER_TERM = 16
GAP = 2.75
_SHARES = np.concatenate([np.linspace(0, 0.9, 19), 1 - 0.1 / 2.0 ** np.arange(1, 12), [1]])


def best_decay(
    transform: Callable[[Complex], Bounded], abscissa: float, point: float, gap: float
) -> float:
    """Return the rate θ, up to `abscissa`, at which Chernoff's bound at `point` is about least.

    The bound is taken at s = gap - θ, where the inversion will be.
    """
    if abscissa == 0:
        return 0.0
    rates = abscissa * _SHARES
    found = transform(gap * (1 + 0.1j) - rates)
    heights = np.log(np.abs(found.value) + found.error) - rates * point
    return float(rates[np.argmin(np.nan_to_num(heights, nan=np.inf))])


class Terms:
    """The sequence with this transform, which holds for Re s > -`abscissa`."""

    def __init__(self, transform: Callable[[Complex], Bounded], abscissa: float) -> None:
        self.transform, self.abscissa = transform, abscissa
        self._blocks: dict[int, Bounded] = {}

    def at(self, n: Array) -> Bounded:
        """Return c_n for each whole n of 0 or more."""
        return pointwise(lambda index: self._term(int(index)), n)

    def _term(self, n: int) -> Bounded:
        size = 1 << max(n - 1, 1).bit_length()
        if size > 64 and (bound := self._bound(n)) < TINY:
            return Bounded(0, max(bound, TINY))
        if size not in self._blocks:
            self._blocks[size] = self._block(size)
        return self._blocks[size][n]

    def _bound(self, n: int) -> float:
        """Return Chernoff's bound on c_n, which saves inverting for a term that underflows."""
        if self.abscissa * n < 700:
            return math.inf
        found = self.transform(np.array([-0.99 * self.abscissa + 0j]))[0]
        return float(np.exp(np.log(np.abs(found.value) + found.error) - 0.99 * self.abscissa * n))

    def _block(self, size: int) -> Bounded:
        """Return the terms from 0 to `size`. Those in the upper half are the precise ones."""
        count, gap = NODES_PER_TERM * size, GAP / size
        charge(2e-6 * count)
        real = gap - best_decay(self.transform, self.abscissa, 0.75 * size, gap)
        points = real + 2j * np.pi * (np.arange(count // 2) + 0.5) / count
        values = Bounded.join(map(self.transform, np.array_split(points, 1 + count // 100_000)))
        n = np.arange(size + 1)
        sums = 2 * np.fft.ifft(values.value, count)[: size + 1] * np.exp(1j * np.pi * n / count)
        noise = values.error.mean() + EPS * math.log2(count) * np.abs(values.value).mean()
        # The rule adds the terms `count` places on. Chernoff's bound nearer the edge limits them.
        nearer = self.transform(np.array([real - 0.9 * gap + 0j]))
        copies = 2 * (np.abs(nearer.value) + nearer.error) * math.exp(-0.9 * gap * count)
        return Bounded(sums.real, noise + copies) * Bounded(real * n, 0, EPS).exp() + Bounded(
            0, TINY
        )
