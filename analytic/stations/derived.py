"""Solved distributions that are made from a mean, or from the number of busy servers."""

import math

import numpy as np

from ...models.arguments import Array
from ...models.piecewise import EPS, TINY
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution


class MeanOnly(SolvedDistribution):
    """A distribution of which nothing but the mean is known."""

    def __init__(self, mean: Bounded, typical: float = 1.0) -> None:
        self.mean, self.typical = mean, typical

    def moment(self, k: int) -> Bounded:
        return self.mean if k == 1 else self._lacks()


class Utilisation(SolvedDistribution):
    """The number of busy servers over the number of `servers`, divided as doubles are."""

    def __init__(self, count: SolvedDistribution, servers: int) -> None:
        self.count, self.servers = count, servers

    def moment(self, k: int) -> Bounded:
        return self.count.moment(k) / Bounded(self.servers) ** k

    def variance(self) -> Bounded:
        return self.count.variance() / self.servers**2

    def transform(self, s: Array) -> Bounded:
        result = self.count.transform(s / self.servers)
        return Bounded(result.value, result.error, -EPS * np.log(np.maximum(result.value, TINY)))

    def probability(self, relation: str, x: Array) -> Bounded:
        if not self.count.is_integer_valued and math.log2(self.servers) % 1:
            self._lacks()  # Rounding could put an atom on the wrong side of x.
        if not self.count.is_integer_valued:
            return self.count.probability(relation, x * self.servers)
        # The threshold becomes the count that gives x, or else lies between the right two counts.
        nearest = np.round(np.clip(x, -1, 2) * self.servers)
        return self.count.probability(relation, nearest + np.sign(x - nearest / self.servers) / 2)

    def tail(self, x: Array) -> Bounded:
        return self.probability(">", x)

    def cdf(self, x: Array) -> Bounded:
        return self.probability("<=", x)

    def quantile(self, p: Array) -> Bounded:
        found = self.count.quantile(p)
        return Bounded(found.value / self.servers, found.error / self.servers)
