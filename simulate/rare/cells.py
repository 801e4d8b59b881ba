"""Any law as a fine histogram, which can then be tilted exactly."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ...models import Distribution
from ...models.arguments import Array
from ..statistics.scores import Indices

DEEPEST = 1e-250


class Tilted(NamedTuple):
    """A uniform u falls in the first cell from guide[u·len(guide)] on whose `upper` exceeds it.

    The draw is then high - slope·(upper - u), and `log_ratio` is the log of its likelihood ratio.
    """

    guide: Indices
    cells: Array  # upper, high, slope, log_ratio


class Cells(NamedTuple):
    """Uniform within each cell. An atom is a cell of no width."""

    middles: Array
    widths: Array
    log_masses: Array

    def log_growth(self, rate: float) -> float:
        """log E[exp(rate·X)], with X at the middle of its cell."""
        exponents = self.log_masses + rate * self.middles
        return float(np.log(np.sum(np.exp(exponents - exponents.max()))) + exponents.max())

    def mean(self, rate: float = 0.0) -> float:
        return float(special.softmax(self.log_masses + rate * self.middles) @ self.middles)

    def up_to(self, size: float) -> "Cells":
        """The law without its longer times. It is not scaled up to make up for them."""
        return Cells(*(column[self.middles <= max(size, self.middles.min())] for column in self))

    def tilted(self, rate: float, reach: float = np.inf, keep_all: bool = False) -> Tilted:
        """Half of the chance beyond `reach` is spread evenly below it.

        Cells that would never be drawn are left out, unless told to `keep_all`.
        """
        ratios = self.log_growth(rate) - rate * self.middles
        chances = np.exp(self.log_masses - ratios)
        if (is_far := self.middles > reach).any():
            even = self.widths * chances[is_far].sum() / 2 / self.widths[~is_far].sum()
            chances = np.where(is_far, chances / 2, chances + even)
            ratios = self.log_masses - np.log(np.maximum(chances, DEEPEST))
        kept = (chances > 1e-15) | keep_all
        upper = np.cumsum(np.where(chances > 1e-15, chances, 0)[kept]).clip(max=1)
        upper[upper == upper[-1]] = 1
        slopes = self.widths[kept] / np.maximum(np.diff(upper, prepend=0), 1e-16)
        guide = np.searchsorted(upper, np.arange(4096) / 4096, side="right")
        highs = (self.middles + self.widths / 2)[kept]
        return Tilted(guide, np.column_stack([upper, highs, slopes, ratios[kept]]))


def ladder(law: Distribution) -> Array:
    """Points from 0 to where the tail is negligible, with the kinks of the continuous part."""
    points = law.typical * 2.0 ** np.arange(-30, 200, 1 / 8)
    last = np.count_nonzero(law.tail(points[::8]) > DEEPEST)
    return np.union1d(np.append(0, points[: 8 * last + 1]), law.kinks[:10_000])


def divided(edges: Array, pieces: Array) -> Array:
    """Each cell cut into so many equal ones, from 1 to 64."""
    ends = np.append(0, np.cumsum(np.ceil(np.nan_to_num(pieces)).clip(1, 64)))
    return np.interp(np.arange(ends[-1] + 1), ends, edges)


@lru_cache(maxsize=32)
def cells_of(law: Distribution) -> Cells:
    """Each cell is moved to its law's own mean within it, which leaves errors of fourth order."""
    points, chances = law.atoms
    if law.is_discrete:
        return Cells(points, np.zeros(len(points)), np.log(chances))

    def mass(low: Array, high: Array) -> Array:
        """From whichever end keeps its digits."""
        above = law.continuous_tail(low)
        from_below = (above > 0.5) & (not len(points))
        return np.where(from_below, law.cdf(high) - law.cdf(low), above - law.continuous_tail(high))

    edges = ladder(law)
    for _ in range(2):
        above, below = (np.maximum(f(edges), DEEPEST) for f in (law.continuous_tail, law.cdf))
        falls = np.maximum(-np.diff(np.log(above)), np.diff(np.log(below)))
        edges = divided(edges, np.maximum(-1000 * np.diff(above), 3 * falls))
    middles, widths = edges[:-1] / 2 + edges[1:] / 2, np.diff(edges)
    masses, later = mass(edges[:-1], edges[1:]), mass(middles, edges[1:])
    kept = masses > DEEPEST
    middles = middles[kept] + widths[kept] * (2 * later[kept] / masses[kept] - 1).clip(-1, 1) / 3
    masses = np.append(masses[kept], chances)
    widths = np.append(widths[kept], np.zeros(len(points)))
    return Cells(np.append(middles, points), widths, np.log(masses / masses.sum()))


def log_tails(law: Distribution) -> Array:
    """Two rows: points, and the logarithm of the tail, which is nearly straight between them."""
    edges = ladder(law)
    for _ in range(3):
        logarithms = np.log(np.maximum(law.tail(edges), DEEPEST))
        edges = divided(edges, -50 * np.diff(logarithms))
    return np.array([edges, np.log(np.maximum(law.tail(edges), DEEPEST))])
