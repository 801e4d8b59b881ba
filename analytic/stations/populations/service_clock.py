"""Integrals over the age u of a service, split by how many members have arrived since it began.

If m members think at the rate γ when a service begins, the number who have arrived by the age u is
binomial, with the probability 1 - e^{-γu} for each.
"""

import math
from collections.abc import Callable

import numpy as np

from ....models import Distribution
from ....models.arguments import Array
from ....models.distributions import tables
from ....models.piecewise import EPS, TINY
from ...costs import tail_table
from ...mg1.arrival_counts import largest_count
from ...numerics.bounded import Bounded
from ...solved_distribution import STOP_LOSS_PRECISION
from ..many_servers.bells import mixtures
from ..many_servers.panels import Panels

ALL_BACK = (
    670.0  # After this many mean think times, the chance that one still thinks is negligible.
)


class ServiceClock:
    """The ages of one service that begins while `thinkers` members think for the mean `think`."""

    def __init__(self, service: Distribution, thinkers: int, think: float) -> None:
        self.service, self.thinkers, self.think = service, thinkers, think
        longest = service.atoms[0][-1] if service.is_discrete else tables.reach(service, TINY)
        self.end = min(ALL_BACK * think, float(longest))
        self.floor = tables.narrowest_panel_for(service, think / thinkers)
        self.tail = tail_table(service, self.end, self.floor, len(service.atoms[0]) + 1)
        mean = thinkers * -math.expm1(-self.end / think)
        self.most = min(thinkers, math.ceil(largest_count(mean)))
        # A binomial probability is a bell of constant width in the arcsine of the root of p.
        angles = np.arange(0, math.pi / 2, 0.5 / math.sqrt(thinkers))
        bells = -think * np.log1p(-(np.sin(angles) ** 2))
        edges = np.concatenate([bells, think * np.arange(ALL_BACK), np.linspace(0, self.end, 32)])
        self.edges = np.union1d(self.tail.edges, edges[edges < self.end])

    def by_arrivals(self, function: Callable[[Panels], Bounded], edges: Array) -> Bounded:
        """Return ∫ function(u)·P(k arrivals by the age u) du over the panels, for each k."""
        panels = Panels(edges)
        coarse, fine = (
            self._integrate(function, each) for each in (panels, Panels(panels.split(2)))
        )
        noise = (8 + 2 * np.sqrt(np.arange(self.most + 1))) * 2 * EPS
        return Bounded(np.maximum(fine[0], 0), np.abs(fine[0] - coarse[0]) + fine[1], noise)

    def _integrate(self, function: Callable[[Panels], Bounded], panels: Panels) -> Array:
        """Return two rows: the integrals by Gauss's rule, and those of the function's error."""
        values = function(panels)
        rows = np.array([values.value, values.error]) * panels.weights
        return self._mixed(panels.points.ravel(), rows.reshape(2, -1))

    def _mixed(self, ages: Array, weights: Array) -> Array:
        """Return the probabilities of k arrivals, summed over the ages with each row of weights."""
        odds = np.expm1(np.minimum(ages / self.think, ALL_BACK))
        return mixtures(self.thinkers - np.arange(float(self.most)), odds, weights)

    def arrivals_by(self, age: float) -> Bounded:
        """Return the probability of exactly k arrivals by this age, for each k."""
        found = self._mixed(np.array([age]), np.ones((1, 1)))[0]
        distances = np.abs(np.arange(len(found)) - np.argmax(found)) + 4
        return Bounded(found, TINY, distances * (4 + age / self.think) * EPS)

    def running(self, panels: Panels) -> Bounded:
        """Return the probability that the service is still running at each point."""
        return Bounded(self.tail(panels.points), self.tail.error(panels.points))

    def times(self) -> Bounded:
        """Return the mean time for which exactly k members have arrived, for each k."""
        found = self.by_arrivals(self.running, self.edges)
        precision = STOP_LOSS_PRECISION + self.service.precision
        found[-1] = found[-1] + Bounded(self.service.stop_loss(self.end), relative=precision)
        return found
