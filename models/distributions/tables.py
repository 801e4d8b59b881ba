"""A law's tail and density as piecewise polynomials, and the integrals that follow from them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arguments import Array, Complex
from ..piecewise import EPS, ORDER, TINY, Piecewise, fit, graded_edges

MOST_KINKS = 1000


class Tabulable(Protocol):
    """What a table needs of a `Distribution`, whose numerical defaults come from the tables."""

    atoms: cached_property[tuple[Array, Array]]
    kinks: cached_property[Array]
    precision: cached_property[float]
    typical: cached_property[float]

    def cdf(self, x: Any) -> Any: ...

    def tail(self, x: Any) -> Any: ...

    def continuous_tail(self, x: Any) -> Any: ...

    def density(self, x: Any) -> Any: ...


@lru_cache(maxsize=16)
def reach(law: Tabulable, level: float) -> float:
    """A point, within a factor 2 of the first, where the tail has fallen to `level`."""
    ladder = law.typical * 2.0 ** np.arange(int(math.log2(1e250) - math.log2(law.typical)))
    for rungs in np.array_split(ladder, [12, 60]):
        if np.any(low := law.tail(rungs) <= level):
            return float(rungs[np.argmax(low)])
    return float(ladder[-1])


@lru_cache(maxsize=8)
def continuous_tail_table(law: Tabulable, end: float, floor: float) -> Piecewise:
    """The tail without the atoms on [0, end], resolved down to panels of width `floor`."""
    kinks = np.setdiff1d(law.kinks, law.atoms[0])
    edges = graded_edges(0.0, end, law.typical, kinks[:: len(kinks) // MOST_KINKS + 1])
    return fit(law.continuous_tail, edges, floor)


@lru_cache(maxsize=8)
def tail_table(law: Tabulable, end: float, floor: float, steps: int = MOST_KINKS) -> Piecewise:
    """The tail on [0, end].

    Up to `steps` atoms become edges. The steps at any others are replaced by their projection on
    each panel's polynomials, which keeps 16 moments there, and is not counted in the error.
    """
    smooth = continuous_tail_table(law, end, floor)
    points, masses = law.atoms
    if not len(points):
        return smooth
    kept = _prominent(points, masses, steps)
    edges = np.union1d(smooth.edges, kept[kept < end])
    table = fit(law.continuous_tail, edges, floor)
    beyond = np.append(np.cumsum(masses[::-1])[::-1], 0)
    coefficients = table.coefficients.copy()
    coefficients[:, 0] += beyond[np.searchsorted(points, table.edges[1:])]
    inner = (points < end) & ~np.isin(points, table.edges)
    panel, t = table.locate(points[inner])
    # A unit step down at t has the coefficient (P_{m+1}(t) - P_{m-1}(t)) / 2 on P_m.
    previous, current = -np.ones_like(t), np.ones_like(t)
    for m in range(ORDER):
        following = ((2 * m + 1) * t * current - m * previous) / (m + 1)
        shares = masses[inner] * (following - previous) / 2
        coefficients[:, m] += np.bincount(panel, shares, len(coefficients))
        previous, current = current, following
    return replace(table, coefficients=coefficients, relative=table.relative + law.precision)


def _prominent(points: Array, masses: Array, most: int) -> Array:
    """The atoms with the largest relative steps, and an even spread of the others."""
    if len(points) <= most:
        return points
    largest = np.argsort(masses / np.cumsum(masses[::-1])[::-1])[-(most // 4) :]
    spread = np.cumsum(np.sqrt(masses * np.diff(points, prepend=points[0])))
    even = np.searchsorted(spread, np.linspace(0, spread[-1], most - most // 4))
    return points[np.union1d(largest, even)]


class DensityTable(NamedTuple):
    """A law as a smooth density plus lumps: atoms, and slivers around poles of the density."""

    smooth: Piecewise
    lows: Array
    highs: Array
    masses: Array


@lru_cache(maxsize=8)
def density_table(
    law: Tabulable, end: float, floor: float, finest: float = math.inf
) -> DensityTable:
    """The law on [0, end]. Atoms beyond `end` are kept too.

    A density that starts like a power fits one panel, but not to its relative accuracy. It is
    given that accuracy from the scale `finest` on.
    """
    points, probabilities = law.atoms
    # The tail is monotone, so its panels cannot miss a narrow peak of the density.
    edges = continuous_tail_table(law, end, floor).edges
    if finest < law.typical / 64:
        rungs = 2 ** np.arange(math.log2(finest) - 2, math.log2(min(law.typical, end)), 0.5)
        edges = np.union1d(edges, rungs)
    table = fit(law.density, edges, floor)
    low, high = table.edges[:-1], table.edges[1:]
    rough = (table.absolute > 1e-7 * np.abs(table.coefficients[:, 0])) & (table.absolute > TINY)
    rough &= (table.widths <= floor) | (table.widths <= 1e-9 * high)

    def mass(a: Array, b: Array) -> Array:
        above = law.continuous_tail(a)
        from_below = (above > 0.5) & (len(points) == 0)
        return np.where(from_below, law.cdf(b) - law.cdf(a), above - law.continuous_tail(b))

    slivers = np.maximum(mass(low[rough], high[rough]), 0)
    found = table.areas[~rough].sum() + slivers.sum()
    expected = mass(np.zeros(1), np.array([end]))[0]
    slack = 4 * EPS * law.continuous_tail(np.zeros(1))[0] * (len(points) > 0)
    mismatch = max(abs(found - expected) - slack, 0) / max(expected, found, TINY)
    smooth = replace(
        table,
        coefficients=table.coefficients * ~rough[:, None],
        absolute=table.absolute * ~rough,
        relative=table.relative + 2 * mismatch,
    )
    lumps = ((points, low[rough]), (points, high[rough]), (probabilities, slivers))
    return DensityTable(smooth, *(np.concatenate(pair) for pair in lumps))


def floor_for(law: Tabulable, finest: float) -> float:
    """A panel width that is negligible beside both the law's scale and `finest`."""
    return max(2.0 ** math.floor(math.log2(min(law.typical, finest)) - 52), 1e-250)


def transform(law: Tabulable, s: Complex) -> Complex:
    floor = floor_for(law, 1 / np.abs(s).max())
    table = density_table(law, reach(law, 1e-20), floor, floor / EPS)
    middles = (table.lows + table.highs) / 2
    lumps = np.array([np.sum(table.masses * np.exp(-point * middles)) for point in s])
    return table.smooth.transform(s) + lumps


def _tail_table_for(law: Tabulable, s: Complex) -> Piecewise:
    # What lies beyond `end` is at most 2·tail(end)/|s|.
    end = reach(law, 1e-20 * min(1, float(np.abs(s).min()) * law.typical))
    return tail_table(law, end, floor_for(law, 1 / np.abs(s).max()))


def tail_transform(law: Tabulable, s: Complex) -> Complex:
    return _tail_table_for(law, s).transform(s)


def continued(law: Tabulable, s: Complex) -> tuple[Complex, Complex]:
    """Points within a wide range share one table, so they see exactly the same law."""
    powers = np.log2(np.abs(s) * law.typical) / 128
    ends = np.array([np.floor(powers.min() + 0.5) - 0.5, np.ceil(powers.max() - 0.5) + 0.5])
    table = _tail_table_for(law, 2 ** (128 * ends) / law.typical)
    plain, weighted = table.transforms(s, decreasing=True)
    return plain, plain - s * weighted


class HalfLine:
    """A decaying function on [start, ∞): a table as far as doubles go, then a power x^-decay."""

    def __init__(
        self,
        function: Callable[[Array], Array],
        start: float,
        scale: float,
        kinks: Array,
        decay: float,
        end: float | None = None,
    ) -> None:
        if end is None:
            ladder = scale * 2.0 ** np.arange(600 if math.isinf(decay) else 200)
            gone = function(ladder) < (TINY if math.isinf(decay) else 1e-200)
            end = float(ladder[np.argmax(gone) if gone.any() else -1])
        self.end, self.decay = end, decay
        self.last = 0.0 if math.isinf(decay) else float(function(np.array([end]))[0])
        self.table = fit(function, graded_edges(start, end, scale, kinks), scale * EPS)

    def integral_from(self, x: Array) -> Array:
        inside = self.table.integral_from(np.minimum(x, self.end))
        if not self.last:
            return np.maximum(inside, 0)
        beyond = (np.maximum(x, self.end) / self.end) ** (1 - self.decay)
        return inside + self.last * self.end / (self.decay - 1) * beyond

    def moment(self, power: int) -> float:
        """The integral of x^power times the function, which must converge."""
        points, weights = self.table.quadrature()
        if self.last:
            points = np.append(points, self.end)
            weights = np.append(weights, self.last * self.end / (self.decay - power - 1))
        for _ in range(power):
            weights = weights * points
        return float(weights.sum())
