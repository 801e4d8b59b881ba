"""A count plus the Poisson arrivals during an independent service time."""

import math

import numpy as np
from scipy import special

from ....models import Distribution, Unsupported
from ....models.arguments import Array
from ....models.piecewise import EPS, TINY
from ...mg1.arrival_counts import arrival_counts
from ...numerics.bounded import Bounded
from ...solved_distribution import INFINITE, SolvedDistribution, moment_of, transform_of
from .asked import is_infinite

MOST_LEVELS = 20_000


class PlusArrivals(SolvedDistribution):
    """The sum N + A of a count and the number of arrivals at `rate` during a `service`."""

    is_integer_valued = True

    def __init__(self, count: SolvedDistribution, service: Distribution, rate: Bounded) -> None:
        self.count, self.service, self.rate = count, service, rate
        self.tail_index = min(count.tail_index, service.tail_index)

    def _moment_of_arrivals(self, k: int) -> Bounded:
        """Return E[A^k] from the factorial moments, which are λ^j·E[S^j]."""
        terms = (
            float(special.stirling2(k, j, exact=True)) * self.rate**j * moment_of(self.service, j)
            for j in range(k + 1)
        )
        return Bounded.of(sum(terms))

    def moment(self, k: int) -> Bounded:
        moments = [Bounded(1), *(self.count.moment(j) for j in range(1, k + 1))]
        if is_infinite(*moments):
            return INFINITE
        terms = (math.comb(k, j) * moments[j] * self._moment_of_arrivals(k - j) for j in range(k))
        return sum(terms, moments[k])

    def variance(self) -> Bounded:
        spread, mean = self.count.variance(), self._moment_of_arrivals(1)
        if is_infinite(spread):
            return INFINITE
        return spread + (self._moment_of_arrivals(2) - mean * mean)

    def transform(self, s: Array) -> Bounded:
        own = transform_of(self.service, self.rate.value * -np.expm1(-s))
        depth = 1 - np.log(np.maximum(own.value, TINY))
        own = Bounded(own.value, own.error, depth * (self.rate.relative + 2 * EPS))
        return self.count.transform(s) * own

    def _up_to(self, x: Array) -> tuple[Array, Bounded, Bounded]:
        """Return the levels n from 0 to the largest x, with P(A = n) and P(A > n) at each."""
        if x.max() > MOST_LEVELS:
            raise Unsupported(f"it needs a sum over {x.max():.3g} levels")
        size = int(x.max()) + 2
        none, more, _ = arrival_counts(self.service, self.rate, size)
        return np.arange(size, dtype=float), Bounded.join([none, more[:-1] - more[1:]]), more

    def tail(self, x: Array) -> Bounded:
        levels, exactly, more = self._up_to(x)
        places = x.astype(int)
        return self.count.tail(levels).convolve(exactly)[places] + more[places] + Bounded(0, TINY)

    def cdf(self, x: Array) -> Bounded:
        levels, exactly, _ = self._up_to(x)
        return self.count.cdf(levels).convolve(exactly)[x.astype(int)] + Bounded(0, TINY)

    def mass(self, x: Array) -> Bounded:
        levels, exactly, _ = self._up_to(x)
        return self.count.mass(levels).convolve(exactly)[x.astype(int)] + Bounded(0, TINY)
