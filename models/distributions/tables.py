"""A distribution's tail and density as piecewise polynomials, and the transforms of those.

Throughout, `end` is where a table stops, and `floor` is the width below which a panel is not halved
again.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arguments import Array, Complex
from ..piecewise import EPS, ORDER, TINY, Piecewise, fit, graded_edges, sums_from

MOST_KINKS = 1000


class Tabulable(Protocol):
    """What a table needs of a `Distribution`, which itself imports this module."""

    atoms: cached_property[tuple[Array, Array]]
    kinks: cached_property[Array]
    precision: cached_property[float]
    typical: cached_property[float]

    def cdf(self, x: Any) -> Any: ...

    def tail(self, x: Any) -> Any: ...

    def continuous_tail(self, x: Any) -> Any: ...

    def density(self, x: Any) -> Any: ...


@lru_cache(maxsize=16)
def reach(distribution: Tabulable, level: float) -> float:
    """A point where the tail has fallen to `level`.

    It is the first such point among `typical` and its doublings, which stop near 1e250.
    """
    ladder = distribution.typical * 2.0 ** np.arange(
        int(math.log2(1e250) - math.log2(distribution.typical))
    )
    for rungs in np.array_split(ladder, [12, 60]):
        has_fallen = distribution.tail(rungs) <= level
        if np.any(has_fallen):
            return float(rungs[np.argmax(has_fallen)])
    return float(ladder[-1])


@lru_cache(maxsize=8)
def continuous_tail_table(distribution: Tabulable, end: float, floor: float) -> Piecewise:
    """A table of the tail without the atoms, on [0, end]."""
    kinks = np.setdiff1d(distribution.kinks, distribution.atoms[0])
    edges = graded_edges(0.0, end, distribution.typical, kinks[:: len(kinks) // MOST_KINKS + 1])
    return fit(distribution.continuous_tail, edges, floor)


@lru_cache(maxsize=8)
def tail_table(
    distribution: Tabulable, end: float, floor: float, steps: int = MOST_KINKS
) -> Piecewise:
    """A table of the tail on [0, end].

    Up to `steps` atoms become edges of panels. The steps at any others are replaced by their
    projection on each panel's polynomials. That keeps 16 moments on the panel, and is not counted
    in the table's error.
    """
    smooth = continuous_tail_table(distribution, end, floor)
    points, masses = distribution.atoms
    if not len(points):
        return smooth
    kept = _prominent(points, masses, steps)
    edges = np.union1d(smooth.edges, kept[kept < end])
    table = fit(distribution.continuous_tail, edges, floor)
    beyond = sums_from(masses)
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
    return replace(
        table, coefficients=coefficients, relative=table.relative + distribution.precision
    )


def _prominent(points: Array, masses: Array, most: int) -> Array:
    """At most `most` atoms: those with the largest relative steps, and a spread of the others."""
    if len(points) <= most:
        return points
    largest = np.argsort(masses / np.cumsum(masses[::-1])[::-1])[-(most // 4) :]
    spread = np.cumsum(np.sqrt(masses * np.diff(points, prepend=points[0])))
    even = np.searchsorted(spread, np.linspace(0, spread[-1], most - most // 4))
    return points[np.union1d(largest, even)]


class DensityTable(NamedTuple):
    """A distribution as a `smooth` density plus lumps of probability.

    Lump i has the probability masses[i], between lows[i] and highs[i]. It is an atom, or a very
    narrow panel on which no polynomial fits the density, as at a pole.
    """

    smooth: Piecewise
    lows: Array
    highs: Array
    masses: Array


@lru_cache(maxsize=8)
def density_table(
    distribution: Tabulable, end: float, floor: float, finest: float = math.inf
) -> DensityTable:
    """The distribution on [0, end] as a `DensityTable`. Atoms beyond `end` are kept too.

    A density that starts like a power of x fits one panel, but without relative accuracy near 0.
    Further edges give it that accuracy from the scale `finest` on.
    """
    points, probabilities = distribution.atoms
    # The tail is monotone, so its panels cannot miss a narrow peak of the density.
    edges = continuous_tail_table(distribution, end, floor).edges
    if finest < distribution.typical / 64:
        rungs = 2 ** np.arange(
            math.log2(finest) - 2, math.log2(min(distribution.typical, end)), 0.5
        )
        edges = np.union1d(edges, rungs)
    table = fit(distribution.density, edges, floor)
    low, high = table.edges[:-1], table.edges[1:]
    # A panel is rough if it is as narrow as a panel can be, and its fit is still poor.
    rough = (table.absolute > 1e-7 * np.abs(table.coefficients[:, 0])) & (table.absolute > TINY)
    rough &= (table.widths <= floor) | (table.widths <= 1e-9 * high)

    def mass(a: Array, b: Array) -> Array:
        """The continuous part's probability between a and b, from the cdf where that is small."""
        above = distribution.continuous_tail(a)
        from_below = (above > 0.5) & (len(points) == 0)
        return np.where(
            from_below,
            distribution.cdf(b) - distribution.cdf(a),
            above - distribution.continuous_tail(b),
        )

    slivers = np.maximum(mass(low[rough], high[rough]), 0)
    # Any probability that the table has lost or gained is counted in its relative error.
    found = table.areas[~rough].sum() + slivers.sum()
    expected = mass(np.zeros(1), np.array([end]))[0]
    slack = 4 * EPS * distribution.continuous_tail(np.zeros(1))[0] if len(points) else 0.0
    mismatch = max(abs(found - expected) - slack, 0) / max(expected, found, TINY)
    smooth = replace(
        table,
        coefficients=table.coefficients * ~rough[:, None],
        absolute=table.absolute * ~rough,
        relative=table.relative + 2 * mismatch,
    )
    return DensityTable(
        smooth=smooth,
        lows=np.concatenate([points, low[rough]]),
        highs=np.concatenate([points, high[rough]]),
        masses=np.concatenate([probabilities, slivers]),
    )


def narrowest_panel_for(distribution: Tabulable, finest: float) -> float:
    """A panel width that is negligible beside both the distribution's scale and `finest`."""
    return max(2.0 ** math.floor(math.log2(min(distribution.typical, finest)) - 52), 1e-250)


def transform(distribution: Tabulable, s: Complex) -> Complex:
    """The transform E[e^{-sX}], integrated from a table of the density."""
    floor = narrowest_panel_for(distribution, 1 / np.abs(s).max())
    table = density_table(distribution, reach(distribution, 1e-20), floor, floor / EPS)
    middles = (table.lows + table.highs) / 2
    lumps = np.array([np.sum(table.masses * np.exp(-point * middles)) for point in s])
    return table.smooth.transform(s) + lumps


def _tail_table_for(distribution: Tabulable, s: Complex) -> Piecewise:
    """A table of the tail, long enough for the smallest s and fine enough for the largest."""
    # What lies beyond `end` is at most 2·tail(end)/|s|.
    end = reach(distribution, 1e-20 * min(1, float(np.abs(s).min()) * distribution.typical))
    return tail_table(distribution, end, narrowest_panel_for(distribution, 1 / np.abs(s).max()))


def tail_transform(distribution: Tabulable, s: Complex) -> Complex:
    """The Laplace transform of the tail, integrated from a table of it."""
    return _tail_table_for(distribution, s).transform(s)


def continued(distribution: Tabulable, s: Complex) -> tuple[Complex, Complex]:
    """The Laplace transform of the tail, and E[X·e^{-sX}], for Re s ≥ 0.

    The range of |s| is rounded outward in steps of a factor 2^128. So separate calls almost always
    share one table, and see exactly the same approximation of the distribution.
    """
    powers = np.log2(np.abs(s) * distribution.typical) / 128
    ends = np.array([np.floor(powers.min() + 0.5) - 0.5, np.ceil(powers.max() - 0.5) + 0.5])
    table = _tail_table_for(distribution, 2 ** (128 * ends) / distribution.typical)
    plain, weighted = table.transforms(s, decreasing=True)
    return plain, plain - s * weighted


class HalfLine:
    """A decaying function on [start, ∞): a table up to `end`, and a power x^-decay after it.

    `scale` and `kinks` place the table's first edges. `decay` is `inf` for a function that falls
    faster than any power, and that counts as 0 after `end`. By default `end` is where the function
    nears underflow.
    """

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
        self.end = end
        self.decay = decay
        self.last = 0.0 if math.isinf(decay) else float(function(np.array([end]))[0])
        self.table = fit(function, graded_edges(start, end, scale, kinks), scale * EPS)

    def integral_from(self, x: Array) -> Array:
        """The integral of the function from each x to infinity."""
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
