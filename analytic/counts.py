"""Laws on 0, 1, 2, ... that are given by a list of probabilities."""

import math
from functools import cached_property

import numpy as np

from ..models.arguments import Array
from ..models.piecewise import EPS, TINY
from .numerics.bounded import Bounded
from .solved_distribution import SolvedDistribution


class Counts(SolvedDistribution):
    """P(N = n) is proportional to weights[n].

    Past the last weight it falls geometrically by `ratio`. `gap` is 1 - ratio, given separately
    because either may be the small one.
    """

    whole = True

    def __init__(
        self, weights: Bounded, ratio: Bounded | float = 0, gap: Bounded | float = 1
    ) -> None:
        self.ratio, self.gap = Bounded.of(ratio), Bounded.of(gap)
        self.last = len(weights) - 1
        self.probabilities = weights / (weights[:-1].sum() + weights[-1] / self.gap)

    @classmethod
    def bernoulli(cls, no: Bounded | float, yes: Bounded | float) -> "Counts":
        return cls(Bounded.join([no, yes]))

    def beyond(self, servers: int) -> "Counts":
        """The law of max(N - servers, 0), for servers ≤ last."""
        p = self.probabilities
        following = p[servers + 1 :] if servers < self.last else p[-1] * self.ratio
        return Counts(Bounded.join([p[: servers + 1].sum(), following]), self.ratio, self.gap)

    def _decay(self, n: Array) -> Bounded:
        """ratio^(n - last), or 1 up to the last weight."""
        steps = np.maximum(n - self.last, 0)
        if self.ratio.value < 0.5:
            return self.ratio**steps + Bounded(0, TINY * (self.ratio.value > 0))
        logarithm = Bounded(np.log1p(-self.gap.value), self.gap.error / self.ratio.value, EPS)
        return (logarithm * steps).exp() + Bounded(0, TINY)

    def _index(self, n: Array) -> Array:
        return np.minimum(n, self.last).astype(int)

    @cached_property
    def _tails(self) -> Bounded:
        past = self.probabilities[-1] * self.ratio / self.gap
        return Bounded.join([self.probabilities[1:], past]).sums_from()

    def mass(self, x: Array) -> Bounded:
        return self._floored(self.probabilities[self._index(x)] * self._decay(x), x)

    def tail(self, x: Array) -> Bounded:
        return self._floored(self._tails[self._index(x)] * self._decay(x), x + 1)

    def cdf(self, x: Array) -> Bounded:
        listed = self._floored(self.probabilities.cumsum()[self._index(x)], x)
        return Bounded.where(x <= self.last, listed, 1 - self.tail(x))

    def _floored(self, result: Bounded, n: Array) -> Bounded:
        """Allow for underflow in the listed probabilities."""
        return Bounded(result.value, result.error + TINY * (n <= self.last))

    def _about(self, centre: float, k: int) -> Bounded:
        """E[(N - centre)^k]."""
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
        return self._about(0.0, k) + Bounded(0, TINY)

    def variance(self) -> Bounded:
        mean = self.moment(1)
        return self._about(float(mean.value), 2) + Bounded(0, mean.error**2 + TINY)

    def transform(self, s: Array) -> Bounded:
        def at(point: float) -> Bounded:
            terms = self.probabilities * Bounded(-point * np.arange(self.last + 1), 0, EPS).exp()
            lost = Bounded(-math.expm1(-point), relative=EPS)
            return terms[:-1].sum() + terms[-1] / (self.gap + self.ratio * lost)

        return Bounded.join(map(at, s)) + Bounded(0, TINY)
