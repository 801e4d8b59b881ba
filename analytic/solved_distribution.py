"""The solved distribution that every method returns, and how quantities are read from it."""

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
    Queue,
    Truncation,
    Unsupported,
    Var,
)
from ..models.arguments import Array
from ..models.piecewise import EPS, TINY
from ..models.quantities import Quantity
from .budget import charge
from .costs import real_transform_seconds, tail_transform
from .numerics.bounded import Bounded
from .numerics.quantile import continuous_quantile, integer_quantile

INFINITE = Bounded(math.inf)
# The relative error of a distribution's `stop_loss`, on top of the distribution's own precision.
STOP_LOSS_PRECISION = 2e-13


class SolvedDistribution:
    """The distribution of one observable X on [0, ∞), as a method has solved it.

    A subclass overrides what it can give, and the rest raises `Unsupported`, so that `solve` tries
    the next method. Every result is a `Bounded`, and the points asked about are never negative. If
    `is_integer_valued` is set, X takes the values 0, 1, 2, ..., and the points are integers too.
    """

    is_integer_valued = False
    is_signed = False  # A subclass whose X may be negative sets this, and overrides `probability`.
    typical = 1.0  # The search for a quantile starts at this scale.
    atoms: Array = np.empty(0)  # These are the positive points that may have mass.
    tail_index = math.inf  # Moments of this order and higher are infinite.

    def _lacks(self) -> NoReturn:
        """Refuse without a reason, which leaves the question to the next method."""
        raise Unsupported()

    def moment(self, k: int) -> Bounded:
        """Return E[X^k], for k ≥ 1 below the tail index."""
        self._lacks()

    def variance(self) -> Bounded:
        """Return Var(X). A subclass overrides this if it can avoid the subtraction."""
        return self.moment(2) - self.moment(1) * self.moment(1)

    def tail(self, x: Array) -> Bounded:
        """Return P(X > x)."""
        self._lacks()

    def cdf(self, x: Array) -> Bounded:
        """Return P(X ≤ x). A subclass overrides this to keep small values accurate."""
        return 1 - self.tail(x)

    def mass(self, x: Array) -> Bounded:
        """Return P(X = x). By default the only atom is at 0."""
        return Bounded.where(x == 0, self.cdf(np.zeros(1)), 0)

    def probability(self, relation: str, x: Array) -> Bounded:
        """Return the probability of a comparison with any x, from the tail, cdf and atoms."""
        return _probability(self, relation, x)

    def density(self, x: Array) -> Bounded:
        """Return the density of the continuous part at x, as a limit from the right."""
        self._lacks()

    def transform(self, s: Array) -> Bounded:
        """Return E[e^{-sX}], for s > 0."""
        self._lacks()

    def transform_at_zero(self) -> Bounded:
        """Return the transform's limit at 0, which is the probability that X is finite."""
        return Bounded(1)

    def joint(self, quantity: JointLST) -> Bounded:
        """Return the joint transform of the workload at successive exponential epochs."""
        self._lacks()

    def truncation(self, quantity: Truncation) -> Bounded:
        """Return the error of a truncation, or the constant of its theory that is asked for."""
        self._lacks()

    def surplus(self, x: Array, p: Array) -> Bounded:
        """Return P(X ≤ x) - p, from the tail if p > 1/2 and from the cdf otherwise."""
        result, upper = Bounded(np.zeros_like(x)), p > 0.5
        if upper.any():
            result[upper] = (1 - p[upper]) - self.tail(x[upper])
        if not upper.all():
            result[~upper] = self.cdf(x[~upper]) - p[~upper]
        return result

    def quantile(self, p: Array) -> Bounded:
        """Return the least x with P(X ≤ x) ≥ p."""
        if self.is_integer_valued:
            return integer_quantile(self.surplus, p)
        return continuous_quantile(self.surplus, p, self.typical, self.atoms)


class AlwaysZero(SolvedDistribution):
    """The distribution of a time or a count that is always 0."""

    def moment(self, k: int) -> Bounded:
        return Bounded(0)

    def tail(self, x: Array) -> Bounded:
        return Bounded(np.zeros_like(x))

    def cdf(self, x: Array) -> Bounded:
        return Bounded(np.ones_like(x))

    def density(self, x: Array) -> Bounded:
        return Bounded(np.zeros_like(x))

    def transform(self, s: Array) -> Bounded:
        return Bounded(np.ones_like(s))


def moment_of(distribution: Distribution, k: int) -> Bounded:
    """Return a finite moment of an input distribution, with its error."""
    # Just below the tail index, a moment magnifies the rounding of that index.
    conditioning = k / (distribution.tail_index - k) if k < distribution.tail_index else 0
    return Bounded(distribution.moment(k), relative=k * distribution.precision + EPS * conditioning)


def transform_of(distribution: Distribution, s: Any) -> Bounded:
    """Return E[e^{-sX}] of an input distribution at real points, with its error."""
    charge(real_transform_seconds(distribution, np.size(s)))
    value = np.maximum(distribution.transform(s), 0)
    conditioning = 4 * EPS * np.abs(np.log(np.maximum(value, TINY)))
    return Bounded(
        value, TINY, distribution.transform_precision * (1 + (value < 1e-3)) + conditioning
    )


def real_tail_transform_of(distribution: Distribution, s: Array) -> Bounded:
    """Return the Laplace transform of an input distribution's tail at real points."""
    return Bounded(tail_transform(distribution, s), 0, distribution.transform_precision)


def arrival_rate_of(queue: Queue) -> Bounded:
    """Return the arrival rate λ, with the error of the mean interarrival time."""
    return 1 / moment_of(queue.arrivals.gaps, 1)


def _on_half_line(function: Callable[[Array], Bounded], x: Array, negative: float) -> Bounded:
    """Return `function` where x ≥ 0, and the constant `negative` elsewhere."""
    return Bounded.where(x < 0, negative, function(np.maximum(x, 0)))


def _probability(solved: SolvedDistribution, relation: str, x: Array) -> Bounded:
    """Read the probability of any comparison from the tail, the cdf and the atoms."""
    if relation in ("==", "!="):
        possible = x == np.floor(x) if solved.is_integer_valued else True
        mass = _on_half_line(solved.mass, np.where(possible, x, -1), 0)
        if relation == "==":
            return mass
        return Bounded.where(x == 0, solved.tail(np.zeros(1)), 1 - mass)
    is_upper = relation[0] == ">"
    side, below_zero = (solved.tail, 1.0) if is_upper else (solved.cdf, 0.0)
    # The tail and the cdf give > and <=. The other two relations put x itself on the other side.
    moves_atom = relation in (">=", "<")
    if solved.is_integer_valued:
        return _on_half_line(side, np.ceil(x) - 1 if moves_atom else np.floor(x), below_zero)
    if not moves_atom:
        return _on_half_line(side, x, below_zero)
    mass = _on_half_line(solved.mass, x, 0)
    moved = _on_half_line(side, x, below_zero) + (mass if is_upper else -mass)
    return Bounded.where(x <= 0, below_zero, moved)


def _transform(solved: SolvedDistribution, quantity: LST) -> Bounded:
    """Read the Laplace-Stieltjes transform, which at s = 0 is its limit from the right."""
    s = quantity.points
    result = Bounded(np.ones_like(s))
    if not s.all():
        result[s == 0] = solved.transform_at_zero()
    if s.any():
        result[s > 0] = solved.transform(s[s > 0])
    return result


_READERS: dict[type, Callable[[SolvedDistribution, Any], Bounded]] = {
    E: lambda solved, q: solved.moment(q.k) if q.k < solved.tail_index else INFINITE,
    Var: lambda solved, q: solved.variance() if solved.tail_index > 2 else INFINITE,
    P: lambda solved, q: solved.probability(q.relation, q.points),
    Quantile: lambda solved, q: solved.quantile(q.points),
    Density: lambda solved, q: _on_half_line(solved.density, q.points, 0),
    LST: _transform,
    Truncation: lambda solved, q: solved.truncation(q),
    JointLST: lambda solved, q: solved.joint(q) if q.alphas.any() else Bounded(1),
}


def read_quantity(solved: SolvedDistribution, quantity: Quantity) -> Bounded:
    """Return the quantity at each of its points, kept within the range that it can take."""
    result = Bounded.join([_READERS[type(quantity)](solved, quantity)])
    is_at_most_one = isinstance(quantity, P if solved.is_signed else P | LST | JointLST)
    most = 1 if is_at_most_one else math.inf
    least = -math.inf if solved.is_signed and isinstance(quantity, E | Quantile) else 0
    return Bounded(np.clip(result.value, least, most), np.minimum(result.error, most))
