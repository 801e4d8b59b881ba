"""Any distribution as a fine histogram, which can then be tilted exactly.

To tilt a distribution at a rate is to weight each value x by exp(rate·x), and scale the total back
to 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ...models import Distribution
from ...models.arguments import Array
from ..statistics.scores import Indices

DEEPEST = 1e-250  # Smaller probabilities count as 0.


class Tilted(NamedTuple):
    """A table for drawing from a tilted histogram, by inversion with a guide table.

    A uniform u falls in the first cell, from guide[u·len(guide)] on, whose `upper` exceeds it. The
    draw is then high - slope·(upper - u), and `log_ratio` is the log of its likelihood ratio.
    """

    guide: Indices
    cells: Array  # a row for each cell: upper, high, slope, log_ratio


class Cells(NamedTuple):
    """A distribution that is uniform within each of its cells. An atom is a cell of no width."""

    middles: Array
    widths: Array
    log_masses: Array

    def log_growth(self, rate: float) -> float:
        """Return log E[exp(rate·X)], with X at the middle of its cell."""
        exponents = self.log_masses + rate * self.middles
        return float(np.log(np.sum(np.exp(exponents - exponents.max()))) + exponents.max())

    def mean(self, rate: float = 0.0) -> float:
        """Return the mean after tilting at this rate."""
        return float(special.softmax(self.log_masses + rate * self.middles) @ self.middles)

    def up_to(self, size: float) -> "Cells":
        """Return the cells up to this size, or at least the lowest, without rescaling them."""
        return Cells(*(column[self.middles <= max(size, self.middles.min())] for column in self))

    def tilted(self, rate: float, reach: float = np.inf, keep_all: bool = False) -> Tilted:
        """Return the table for drawing from the distribution tilted at this rate.

        Half of the tilted probability beyond `reach` is spread evenly below it. Cells that would
        never be drawn are left out, unless `keep_all` is set.
        """
        ratios = self.log_growth(rate) - rate * self.middles
        probabilities = np.exp(self.log_masses - ratios)
        is_far = self.middles > reach
        if is_far.any():
            even = self.widths * probabilities[is_far].sum() / 2 / self.widths[~is_far].sum()
            probabilities = np.where(is_far, probabilities / 2, probabilities + even)
            ratios = self.log_masses - np.log(np.maximum(probabilities, DEEPEST))
        kept = (probabilities > 1e-15) | keep_all
        upper = np.cumsum(np.where(probabilities > 1e-15, probabilities, 0)[kept]).clip(max=1)
        upper[upper == upper[-1]] = 1
        slopes = self.widths[kept] / np.maximum(np.diff(upper, prepend=0), 1e-16)
        guide = np.searchsorted(upper, np.arange(4096) / 4096, side="right")
        highs = (self.middles + self.widths / 2)[kept]
        return Tilted(guide, np.column_stack([upper, highs, slopes, ratios[kept]]))


def ladder(distribution: Distribution) -> Array:
    """Return a geometric grid from 0 to where the tail is negligible, with the kinks added."""
    points = distribution.typical * 2.0 ** np.arange(-30, 200, 1 / 8)
    last = np.count_nonzero(distribution.tail(points[::8]) > DEEPEST)
    return np.union1d(np.append(0, points[: 8 * last + 1]), distribution.kinks[:10_000])


def subdivided(edges: Array, pieces: Array) -> Array:
    """Return the edges after each cell is cut into so many equal `pieces`, from 1 to 64."""
    ends = np.append(0, np.cumsum(np.ceil(np.nan_to_num(pieces)).clip(1, 64)))
    return np.interp(np.arange(ends[-1] + 1), ends, edges)


@lru_cache(maxsize=32)
def cells_of(distribution: Distribution) -> Cells:
    """Return the distribution as a histogram, with finer cells where its mass or tails change fast.

    Each cell is moved to the distribution's own mean within it, which leaves errors of fourth
    order.
    """
    points, probabilities = distribution.atoms
    if distribution.is_discrete:
        return Cells(points, np.zeros(len(points)), np.log(probabilities))

    def mass(low: Array, high: Array) -> Array:
        """Return the continuous mass between the points, from whichever end keeps its digits."""
        above = distribution.continuous_tail(low)
        from_below = (above > 0.5) & (not len(points))
        return np.where(
            from_below,
            distribution.cdf(high) - distribution.cdf(low),
            above - distribution.continuous_tail(high),
        )

    edges = ladder(distribution)
    for _ in range(2):
        above, below = (
            np.maximum(f(edges), DEEPEST) for f in (distribution.continuous_tail, distribution.cdf)
        )
        falls = np.maximum(-np.diff(np.log(above)), np.diff(np.log(below)))
        edges = subdivided(edges, np.maximum(-1000 * np.diff(above), 3 * falls))
    middles, widths = edges[:-1] / 2 + edges[1:] / 2, np.diff(edges)
    masses, later = mass(edges[:-1], edges[1:]), mass(middles, edges[1:])
    kept = masses > DEEPEST
    middles = middles[kept] + widths[kept] * (2 * later[kept] / masses[kept] - 1).clip(-1, 1) / 3
    masses = np.append(masses[kept], probabilities)
    widths = np.append(widths[kept], np.zeros(len(points)))
    return Cells(np.append(middles, points), widths, np.log(masses / masses.sum()))


def log_tails(distribution: Distribution) -> Array:
    """Return two rows: points, and the log of the tail, which is nearly straight between them."""
    edges = ladder(distribution)
    for _ in range(3):
        logarithms = np.log(np.maximum(distribution.tail(edges), DEEPEST))
        edges = subdivided(edges, -50 * np.diff(logarithms))
    return np.array([edges, np.log(np.maximum(distribution.tail(edges), DEEPEST))])
