"""The moments of the counts of M/M/c+G, without a list of their probabilities.

Poisson arrivals see time averages. With no capacity, the line that one finds is Poisson with the
mean λ·H(x), given its offered wait x. See `offered_wait` for the symbols.
"""

import math

import numpy as np

from ....models.piecewise import EPS
from ...counts import ways_onto
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution
from .offered_wait import OfferedWait


class LineMoments(SolvedDistribution):
    """The moments of the number in the queue, or in the system if `with_servers` is set."""

    is_integer_valued = True

    def __init__(self, offered: OfferedWait, with_servers: bool) -> None:
        self.offered = offered
        servers, (panels, _, stays, _) = offered.rates.servers, offered.sample
        self.means = panels.bounded_running(stays) / offered.rates.gap
        # These are the count while a server is free, and what it adds to the line while none is.
        self.while_free = np.arange(float(servers)) if with_servers else np.zeros(servers)
        self.besides = float(servers) if with_servers else 0.0

    def _expected(self, while_free: Bounded, while_busy: Bounded) -> Bounded:
        """Average a function of the count, given its means by busy servers and by offered wait."""
        offered = self.offered
        later = offered.sample.panels.integral(offered.sample.density * while_busy)
        return (offered.immediate * while_free).sum() + offered.delayed * later

    def moment(self, k: int) -> Bounded:
        given = Bounded(self.besides**k, relative=EPS)
        for i in range(1, k + 1):
            factor = Bounded(math.comb(k, i) * self.besides ** (k - i), relative=2 * EPS)
            given = given + factor * self._poisson_moment(i)
        return self._expected(Bounded(self.while_free**k, relative=EPS), given)

    def _poisson_moment(self, k: int) -> Bounded:
        """Return the k-th moment of the line at each offered wait."""
        terms = (self.means**j * (ways_onto(k, j) / math.factorial(j)) for j in range(1, k + 1))
        return Bounded.of(sum(terms))

    def variance(self) -> Bounded:
        mean = self.moment(1)
        centre = float(mean.value)
        free, busy = Bounded(self.while_free) - centre, self.means + self.besides - centre
        return self._expected(free * free, busy * busy + self.means) + Bounded(0, mean.error**2)
