"""Solved distributions on 0, 1, 2, ..., and sums that their solvers share."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from ..models.arguments import Array
from ..models.piecewise import EPS, TINY
from .numerics.bounded import Bounded
from .solved_distribution import SolvedDistribution


class Counts(SolvedDistribution):
    """The distribution of a count N, where P(N = n) is proportional to weights[n].

    Past the last weight, the probabilities fall geometrically by `ratio`. `gap` is 1 - ratio. It is
    given separately because either of the two may be too small to find by a subtraction.
    """

    is_integer_valued = True

    def __init__(
        self, weights: Bounded, ratio: Bounded | float = 0, gap: Bounded | float = 1
    ) -> None:
        self.ratio, self.gap = Bounded.of(ratio), Bounded.of(gap)
        self.last = len(weights) - 1
        self.probabilities = weights / (weights[:-1].sum() + weights[-1] / self.gap)

    @classmethod
    def bernoulli(cls, no: Bounded | float, yes: Bounded | float) -> "Counts":
        """Return the distribution on 0 and 1 with the weights `no` and `yes`."""
        return cls(Bounded.join([no, yes]))

    @classmethod
    def always_zero(cls) -> "Counts":
        """Return the distribution of `blocked` in a queue that turns nobody away."""
        return cls.bernoulli(1, 0)

    def beyond(self, servers: int) -> "Counts":
        """Return the distribution of max(N - servers, 0), for servers ≤ last."""
        p = self.probabilities
        following = p[servers + 1 :] if servers < self.last else p[-1] * self.ratio
        return Counts(Bounded.join([p[: servers + 1].sum(), following]), self.ratio, self.gap)

    def _geometric_factor(self, n: Array) -> Bounded:
        """Return ratio^(n - last), which is taken as 1 up to the last weight."""
        steps = np.maximum(n - self.last, 0)
        if self.ratio.value < 0.5:
            return self.ratio**steps + Bounded(0, TINY * (self.ratio.value > 0))
        logarithm = Bounded(np.log1p(-self.gap.value), self.gap.error / self.ratio.value, EPS)
        return (logarithm * steps).exp() + Bounded(0, TINY)

    def _index(self, n: Array) -> Array:
        """Return the place of each n in the list, or the last place if n lies beyond it."""
        return np.minimum(n, self.last).astype(int)

    @cached_property
    def _tails(self) -> Bounded:
        """P(N > n) for each n in the list, summed from the far end."""
        past = self.probabilities[-1] * self.ratio / self.gap
        return Bounded.join([self.probabilities[1:], past]).sums_from()

    def mass(self, x: Array) -> Bounded:
        return self._with_underflow(
            self.probabilities[self._index(x)] * self._geometric_factor(x), x
        )

    def tail(self, x: Array) -> Bounded:
        return self._with_underflow(self._tails[self._index(x)] * self._geometric_factor(x), x + 1)

    def cdf(self, x: Array) -> Bounded:
        listed = self._with_underflow(self.probabilities.cumsum()[self._index(x)], x)
        return Bounded.where(x <= self.last, listed, 1 - self.tail(x))

    def _with_underflow(self, result: Bounded, n: Array) -> Bounded:
        """Widen the error to allow for underflow in the listed probabilities."""
        return Bounded(result.value, result.error + TINY * (n <= self.last))

    def _moment_about(self, centre: float, k: int) -> Bounded:
        """Return E[(N - centre)^k], with the geometric part summed in closed form."""
        offsets = np.arange(self.last + 1) - centre
        listed = (self.probabilities * Bounded(offsets**k, relative=k * EPS))[:-1].sum()
        # sums[m] = Σ j^m ratio^j, from Σ (j+1)^m ratio^(j+1) = sums[m].
        sums = [1 / self.gap]
        for m in range(1, k + 1):
            sums.append(sum(math.comb(m, i) * sums[i] for i in range(m)) * self.ratio / self.gap)
        powers = Bounded(offsets[-1] ** np.arange(k, -1, -1), relative=k * EPS)
        rest = sum(math.comb(k, m) * powers[m] * sums[m] for m in range(k + 1))
        return listed + self.probabilities[-1] * rest

    def moment(self, k: int) -> Bounded:
        return self._moment_about(0.0, k) + Bounded(0, TINY)

    def variance(self) -> Bounded:
        """Sum the squares about the mean, which avoids subtracting two large moments."""
        mean = self.moment(1)
        return self._moment_about(float(mean.value), 2) + Bounded(0, mean.error**2 + TINY)

    def transform(self, s: Array) -> Bounded:
        def at(point: float) -> Bounded:
            terms = self.probabilities * Bounded(-point * np.arange(self.last + 1), 0, EPS).exp()
            lost = Bounded(-math.expm1(-point), relative=EPS)
            return terms[:-1].sum() + terms[-1] / (self.gap + self.ratio * lost)

        return Bounded.join(map(at, s)) + Bounded(0, TINY)


def ways_onto(k: int, j: int) -> float:
    """Return the ways to map k things onto j. So x^k is the sum over j of these times C(x, j)."""
    return float(special.stirling2(k, j, exact=True)) * math.factorial(j)


def moment_from_binomial_moments(binomial_moments: Bounded) -> Bounded:
    """Return E[N^k] from E[C(N, j)] for j = 1, ..., k, by Stirling numbers of the second kind."""
    k = len(binomial_moments)
    ways = [ways_onto(k, j) for j in range(1, k + 1)]
    return binomial_moments.dot(np.array(ways))


def transform_by_summation(
    s: float, head: Callable[[int], tuple[Bounded, float]], last: int, grow: Callable[[int], int]
) -> Bounded:
    """Return E[e^{-s·N}] as a sum over 0, ..., last, extended until the rest is negligible.

    `head(last)` gives those probabilities and P(N > last). `grow(last)` is the next end to try.
    """
    while True:
        masses, tail = head(last)
        total = (masses * Bounded(-s * np.arange(last + 1), 0, EPS).exp()).sum()
        rest = tail * math.exp(-s * last)
        if rest <= 1e-14 * total.value:
            return total + Bounded(0, rest)
        last = grow(last)
