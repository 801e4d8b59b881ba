"""What a solver provides, the law of one observable, and how quantities are read from it."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ..models import (
    LST,
    Density,
    Distribution,
    E,
    JointLST,
    P,
    Quantile,
    Truncation,
    Unsupported,
    Var,
)
from ..models.arguments import Array
from ..models.piecewise import EPS, TINY
from ..models.quantities import Quantity
from .budget import charge
from .costs import real_transform_seconds
from .numerics.bounded import Bounded
from .numerics.quantile import continuous_quantile, whole_quantile

INFINITE = Bounded(math.inf)


class SolvedDistribution:
    """A law on [0, ∞). A solver overrides what it can give; points are never negative.

    If `whole` is set, the law is on 0, 1, 2, ..., and is asked about whole points only.
    """

    whole = False
    typical = 1.0  # a scale at which the search for a quantile starts
    atoms: Array = np.empty(0)  # positive points that may have mass
    tail_index = math.inf  # moments of this order and higher are infinite

    def _lacks(self) -> NoReturn:
        raise Unsupported()

    def moment(self, k: int) -> Bounded:
        """For k ≥ 1 below the tail index."""
        self._lacks()

    def variance(self) -> Bounded:
        return self.moment(2) - self.moment(1) * self.moment(1)

    def tail(self, x: Array) -> Bounded:
        self._lacks()

    def cdf(self, x: Array) -> Bounded:
        return 1 - self.tail(x)

    def mass(self, x: Array) -> Bounded:
        """P(X = x)."""
        return Bounded.where(x == 0, self.cdf(np.zeros(1)), 0)

    def density(self, x: Array) -> Bounded:
        self._lacks()

    def transform(self, s: Array) -> Bounded:
        """For s > 0."""
        self._lacks()

    def joint(self, quantity: JointLST) -> Bounded:
        self._lacks()

    def truncation(self, quantity: Truncation) -> Bounded:
        self._lacks()

    def surplus(self, x: Array, p: Array) -> Bounded:
        """P(X ≤ x) - p, from whichever side is smaller."""
        result, upper = Bounded(np.zeros_like(x)), p > 0.5
        if upper.any():
            result[upper] = (1 - p[upper]) - self.tail(x[upper])
        if not upper.all():
            result[~upper] = self.cdf(x[~upper]) - p[~upper]
        return result

    def quantile(self, p: Array) -> Bounded:
        if self.whole:
            return whole_quantile(self.surplus, p)
        return continuous_quantile(self.surplus, p, self.typical, self.atoms)


def moment_of(law: Distribution, k: int) -> Bounded:
    """A finite moment of a distribution, with its error."""
    # Just below the tail index, a moment magnifies the rounding of that index.
    conditioning = k / (law.tail_index - k) if k < law.tail_index else 0
    return Bounded(law.moment(k), relative=k * law.precision + EPS * conditioning)


def transform_of(law: Distribution, s: Any) -> Bounded:
    charge(real_transform_seconds(law, np.size(s)))
    value = np.maximum(law.transform(s), 0)
    conditioning = 4 * EPS * np.abs(np.log(np.maximum(value, TINY)))
    return Bounded(value, TINY, law.transform_precision * (1 + (value < 1e-3)) + conditioning)


def _from_zero(function: Callable[[Array], Bounded], x: Array, negative: float) -> Bounded:
    return Bounded.where(x < 0, negative, function(np.maximum(x, 0)))


def _probability(law: SolvedDistribution, quantity: P) -> Bounded:
    x, relation = quantity.points, quantity.relation
    if relation in ("==", "!="):
        possible = x == np.floor(x) if law.whole else True
        mass = _from_zero(law.mass, np.where(possible, x, -1), 0)
        if relation == "==":
            return mass
        return Bounded.where(x == 0, law.tail(np.zeros(1)), 1 - mass)
    upper, other_side = relation[0] == ">", relation in (">=", "<")
    side = (law.tail, 1.0) if upper else (law.cdf, 0.0)
    if law.whole:
        return _from_zero(side[0], np.ceil(x) - 1 if other_side else np.floor(x), side[1])
    if not other_side:
        return _from_zero(side[0], x, side[1])
    mass = _from_zero(law.mass, x, 0)
    moved = _from_zero(side[0], x, side[1]) + (mass if upper else -mass)
    return Bounded.where(x <= 0, side[1], moved)


def _transform(law: SolvedDistribution, quantity: LST) -> Bounded:
    s = quantity.points
    result = Bounded(np.ones_like(s))
    if s.any():
        result[s > 0] = law.transform(s[s > 0])
    return result


_READERS: dict[type, Callable[[SolvedDistribution, Any], Bounded]] = {
    E: lambda law, q: law.moment(q.k) if q.k < law.tail_index else INFINITE,
    Var: lambda law, q: law.variance() if law.tail_index > 2 else INFINITE,
    P: _probability,
    Quantile: lambda law, q: law.quantile(q.points),
    Density: lambda law, q: _from_zero(law.density, q.points, 0),
    LST: _transform,
    Truncation: lambda law, q: law.truncation(q),
    JointLST: lambda law, q: law.joint(q) if q.alphas.any() else Bounded(1),
}


def read(law: SolvedDistribution, quantity: Quantity) -> Bounded:
    """The quantity at each of its points, kept within the range that it can take."""
    result = Bounded.join([_READERS[type(quantity)](law, quantity)])
    most = 1 if isinstance(quantity, P | LST | JointLST) else math.inf
    return Bounded(np.clip(result.value, 0, most), np.minimum(result.error, most))
