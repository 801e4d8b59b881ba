"""The wait and the sojourn in order of arrival, from the offered wait V and the patience.

A customer is served after the wait V if its patience lasts that long, and otherwise abandons.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ....models.arguments import Array
from ....models.piecewise import EPS, TINY
from ...numerics.bounded import Bounded, pointwise
from ...solved_distribution import SolvedDistribution
from .offered_wait import DEPTH, OfferedWait
from .panels import Panels

# On panels between these multiples of its mean, an exponential function is nearly a polynomial.
_FOLDS = np.concatenate([np.arange(0, 40, 0.5), np.arange(40, DEPTH)])


class Part(Protocol):
    """The share `total` of the customers, and a time of theirs.

    Each function is an expectation over all customers, to which the others add nothing.
    """

    total: Bounded

    def moment(self, k: int) -> Bounded: ...

    def square_about(self, centre: float) -> Bounded: ...

    def tail(self, x: Array) -> Bounded: ...

    def cdf(self, x: Array) -> Bounded: ...

    def mass(self, x: Array) -> Bounded: ...

    def density(self, x: Array) -> Bounded: ...

    def transform(self, s: float) -> Bounded: ...


def _decay(exponents: Array) -> Bounded:
    """Return e^-x, for an x that is a product with a rate."""
    return Bounded(-exponents, relative=8 * EPS).exp()


class ServedWait:
    """The wait of the customers who are served."""

    def __init__(self, offered: OfferedWait) -> None:
        self.offered, self.at_once = offered, offered.immediate.sum()
        self.total = self.at_once + offered.delayed * offered.served.total

    def _expected(self, function: Callable[[Array], Array]) -> Bounded:
        """Return the expectation of a polynomial of the wait."""
        panels, density, stays, _ = self.offered.sample
        values = Bounded(function(panels.points), relative=20 * EPS)
        later = self.offered.delayed * panels.integral(density * stays * values)
        return self.at_once * function(np.zeros(())) + later

    def moment(self, k: int) -> Bounded:
        return self._expected(lambda x: x**k)

    def square_about(self, centre: float) -> Bounded:
        return self._expected(lambda x: (x - centre) ** 2)

    def tail(self, x: Array) -> Bounded:
        return self.offered.delayed * self.offered.served.above(x)

    def cdf(self, x: Array) -> Bounded:
        return self.at_once + self.offered.delayed * self.offered.served.below(x)

    def mass(self, x: Array) -> Bounded:
        return Bounded.where(x == 0, self.at_once, 0)

    def density(self, x: Array) -> Bounded:
        return self.offered.delayed * self.offered.density.at(x) * self.offered.patience.tail(x)

    def transform(self, s: float) -> Bounded:
        panels, density, stays, _ = self.offered.sampled_with(_FOLDS / s)
        later = panels.integral(density * stays * _decay(s * panels.points))
        return self.at_once + self.offered.delayed * later


class ServedSojourn:
    """The wait of the customers who are served, plus their exponential service."""

    def __init__(self, offered: OfferedWait) -> None:
        self.offered, self.wait = offered, ServedWait(offered)
        self.rate, self.total = offered.rates.service, self.wait.total

    def moment(self, k: int) -> Bounded:
        found = self.total
        for order in range(1, k + 1):
            found = self.wait.moment(order) + order * found / self.rate
        return found

    def square_about(self, centre: float) -> Bounded:
        service = 1 / self.rate
        return self.wait.square_about(centre - float(service.value)) + self.total * service**2

    def _over_starts(self, function: Callable[[Array], Bounded], x: Array) -> Bounded:
        """Return the expectation of function(μ·(x - wait)) over the waits up to x."""
        offered, rate = self.offered, float(self.rate.value)
        edges = offered.sample.panels.edges

        def at(y: float) -> Bounded:
            at_once = self.wait.at_once * function(np.array(rate * y))
            if y == 0:
                return at_once
            cuts = np.union1d(edges, y - _FOLDS / rate)
            panels = Panels(cuts[(cuts >= 0) & (cuts <= min(y, edges[-1]))])
            values = offered.served.at(panels.points) * function(rate * (y - panels.points))
            rounding = EPS * min(rate * y, 1 / EPS)  # It is that of y less a point.
            later = panels.integral(values) * Bounded(1, rounding)
            return at_once + offered.delayed * later + Bounded(0, TINY)

        return pointwise(at, x)

    def tail(self, x: Array) -> Bounded:
        return self.wait.tail(x) + self._over_starts(_decay, x)

    def cdf(self, x: Array) -> Bounded:
        return self._over_starts(lambda z: Bounded(-np.expm1(-z), relative=8 * EPS), x)

    def mass(self, x: Array) -> Bounded:
        return Bounded(np.zeros_like(x))

    def density(self, x: Array) -> Bounded:
        return self.rate * self._over_starts(_decay, x)

    def transform(self, s: float) -> Bounded:
        return self.wait.transform(s) * self.rate / (self.rate + s)


class Abandoning:
    """The time until a customer abandons. `delayed` is the share who find every server busy."""

    def __init__(self, offered: OfferedWait, delayed: Bounded) -> None:
        assert offered.patience.distribution is not None
        self.offered, self.delayed = offered, delayed
        self.patience, self.distribution = offered.patience, offered.patience.distribution
        self.total = delayed * offered.abandoning.total

    def moment(self, k: int) -> Bounded:
        panels, density, stays, leaves = self.offered.sample
        power = Bounded(panels.points**k, relative=k * EPS)
        slope = Bounded(k * panels.points ** (k - 1), relative=k * EPS)
        # Both are E[patience^k; patience ≤ x], by parts. They cancel at opposite ends.
        early = power * leaves - panels.bounded_running(slope * leaves)
        late = panels.bounded_running(slope * stays) - power * stays
        chosen = Bounded.where(stays.value[:, :1] > 0.5, early, late)
        return self.delayed * panels.integral(density * chosen)

    def square_about(self, centre: float) -> Bounded:
        return self.moment(2) - 2 * centre * self.moment(1) + self.total * centre * centre

    def tail(self, x: Array) -> Bounded:
        offered = self.offered
        longer = offered.density.above(x)
        early = offered.abandoning.above(x) - self.patience.cdf(x) * longer
        late = self.patience.tail(x) * longer - offered.served.above(x)
        return self.delayed * early.or_better(late)

    def cdf(self, x: Array) -> Bounded:
        longer = self.offered.density.above(x)
        return self.delayed * (self.offered.abandoning.below(x) + self.patience.cdf(x) * longer)

    def mass(self, x: Array) -> Bounded:
        points, masses = self.distribution.atoms
        own = np.array([masses[points == y].sum() for y in x])
        return self.delayed * self.patience.bounded(own) * self.offered.density.above(x)

    def density(self, x: Array) -> Bounded:
        own = self.distribution.density(x)
        is_pole = np.isinf(own)
        finite = self.patience.bounded(np.where(is_pole, 0, own))
        return self.delayed * finite * self.offered.density.above(x)

    def transform(self, s: float) -> Bounded:
        panels, density, _, leaves = self.offered.sampled_with(_FOLDS / s)
        damped = _decay(s * panels.points) * leaves
        return self.delayed * panels.integral(
            density * (damped + s * panels.bounded_running(damped))
        )


class TimeByFate(SolvedDistribution):
    """The distribution of a time over the customers of one or more parts."""

    def __init__(self, parts: list[Part], typical: float) -> None:
        self.parts, self.typical = parts, typical
        self.total = Bounded.join(part.total for part in parts).sum()
        self.patience = next((p.distribution for p in parts if isinstance(p, Abandoning)), None)
        if self.patience is not None:
            self.atoms = self.patience.atoms[0][self.patience.atoms[0] > 0]

    def _mixed(self, function: Callable[[Part], Bounded]) -> Bounded:
        """Add up a function of each part, and divide by their share of the customers."""
        return Bounded.of(sum(map(function, self.parts))) / self.total

    def moment(self, k: int) -> Bounded:
        return self._mixed(lambda part: part.moment(k))

    def variance(self) -> Bounded:
        mean = self.moment(1)
        centre = float(mean.value)
        return self._mixed(lambda part: part.square_about(centre)) + Bounded(0, mean.error**2)

    def tail(self, x: Array) -> Bounded:
        return self._mixed(lambda part: part.tail(x))

    def cdf(self, x: Array) -> Bounded:
        return self._mixed(lambda part: part.cdf(x))

    def mass(self, x: Array) -> Bounded:
        return self._mixed(lambda part: part.mass(x))

    def density(self, x: Array) -> Bounded:
        """Return the density, which is infinite wherever that of the patience is."""
        found = self._mixed(lambda part: part.density(x))
        if self.patience is None:
            return found
        return Bounded.where(np.isinf(self.patience.density(x)), math.inf, found)

    def transform(self, s: Array) -> Bounded:
        return pointwise(lambda point: self._mixed(lambda part: part.transform(point)), s)
