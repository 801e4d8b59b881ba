"""Laplace inversion: the trapezoid rule on a vertical line, under a smooth window.

The line is placed by Chernoff's bound, near the saddle point, so a small value keeps its relative
accuracy. The window makes the sum converge geometrically wherever the function is smooth, however
slowly its transform decays. Exactly on a kink it converges in powers of 1/n, which Richardson's
extrapolation removes.

The error is read from the change when the window doubles. That change is taken as a complex
number: its real part alone vanishes by chance, and also at a jump, where the sum is wrong.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array, Complex
from .bounded import Bounded

# The trapezoid rule adds shifted copies of the function, which are damped by this many e-folds.
ALIASING = 38.0
FIRST_NODES = 160
MOST_NODES = FIRST_NODES * 2**10


class Line(NamedTuple):
    """A vertical line of inversion, with the nodes real + i·step·(k + 1/2) for k = 0, 1, ...

    The copies of the function that the trapezoid rule adds lie 2π/step apart.
    """

    real: float
    step: float


class Stretch(NamedTuple):
    """The nodes of a line from k = first to k = last - 1."""

    line: Line
    first: int
    last: int

    @property
    def points(self) -> Complex:
        """The nodes, as complex numbers."""
        return self.line.real + 1j * self.line.step * (np.arange(self.first, self.last) + 0.5)

    @property
    def weights(self) -> Array:
        """The trapezoid rule's weights, times a smooth window.

        The window falls from 1 if the stretch starts at the real axis, and is otherwise a hump.
        """
        size = self.last - self.first
        half = _window(size // 2 if self.first else size) * (self.line.step / math.pi)
        return np.append(half[::-1], half) if self.first else half


@lru_cache(maxsize=32)
def _window(size: int) -> Array:
    """Return a window that falls smoothly from 1 to 0: the tail sums of a Kaiser window."""
    sums = np.cumsum(np.kaiser(size + 1, 36))[::-1]
    return sums[1:] / sums[0]


def line_beside(edge: float, point: float, order: float = 1) -> Line:
    """Return the line for inverting at `point` > 0.

    The transform's rightmost singularity must be no worse than a pole of `order` at `edge`.
    """
    gap = (order + 2.5) / point
    return Line(edge + gap, 2 * math.pi * gap / (ALIASING + 3 * order))


def best_line(rungs: Array, heights: Array) -> Line:
    """Return a line near the saddle point of an integrand.

    `rungs` are increasing real points, and `heights` is the logarithm of the integrand at them. Of
    the rungs that are nearly the lowest, the one that allows the longest step is taken. Powers of
    two are preferred, so that nearby questions get the same line.
    """
    excess = heights - heights.min()
    low = 1 + np.flatnonzero(excess[1:-1] <= excess[1:-1].min() + 2.5)
    some = low[np.unique(np.geomspace(len(low), 1, 7).astype(int) * -1)]
    some = np.union1d(some, low[np.linspace(0, len(low) - 1, 5).astype(int)])
    is_round = np.abs(np.frexp(rungs)[0]) == 0.5
    some = np.union1d(some, low[is_round[low]][-2:])
    paces = (rungs - rungs[some, None]) / (ALIASING + excess)
    pace = np.minimum(paces.max(axis=1), -paces.min(axis=1))
    best = int(np.argmax(pace * (1 + is_round[some])))
    step = 2 ** (math.floor(2 * math.log2(2 * math.pi * pace[best])) / 2)
    return Line(float(rungs[some[best]]), step)


def invert(
    terms: Callable[[Stretch], Bounded], line: Line, ripple: float = 0.0, most: int = MOST_NODES
) -> Bounded:
    """Return (1/2πi)·∫ terms(s) ds along the line, where the inverse is a real function.

    `terms` includes the factor e^{sx}. `ripple` and `most` are as for `converge`.
    """
    known: list[Bounded] = []

    def total(stretch: Stretch) -> Bounded:
        """Sum over a stretch. A stretch from the real axis reuses the terms known so far."""
        if stretch.first:
            return terms(stretch).dot(stretch.weights)
        known.append(terms(stretch._replace(first=sum(map(len, known)))))
        return Bounded.join(known).dot(stretch.weights)

    return converge(total, line, ripple, most).real


def converge(
    total: Callable[[Stretch], Bounded], line: Line, ripple: float, most: int, least: float = 0
) -> Bounded:
    """Return the limit of `total`, the weighted sum over a stretch, as the window widens.

    The number of nodes doubles until it reaches `least` and the sum has settled, or until it
    reaches `most`. A lattice gives the function a ripple of the angular frequency `ripple`. A
    narrower window sees nothing of it, however often it doubles, so it is measured by itself and
    added to the error.
    """
    size = FIRST_NODES
    row = [total(Stretch(line, 0, size))]  # This is the last row of Richardson's table.
    while True:
        size *= 2
        earlier, row = row, [total(Stretch(line, 0, size))]
        for order, above in enumerate(earlier[:4], 1):
            row.append(row[-1] + (row[-1] - above) * (1 / (2**order - 1)))
        place = round(ripple / line.step)
        unseen = 0.0
        if place > size / 4:  # Up to there, the window holds the ripple.
            half = min(size, place - 1)
            hump = total(Stretch(line, place - half, place + half))
            unseen = 8 * np.maximum(np.abs(hump.value) - hump.error, 0)
        results = [
            new + Bounded(0, 4 * np.abs(new.value - old.value) + unseen)
            for new, old in zip(row, earlier, strict=False)
        ]
        best = results[0]
        for other in results[1:]:
            best = best.or_better(other)
        is_done = np.all(best.error <= 4 * row[0].error + 1e-13 * np.abs(best.value))
        is_done &= size >= least
        if is_done or size >= most or not np.isfinite(best.error).all():
            return best
