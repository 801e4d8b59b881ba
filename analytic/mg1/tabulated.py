"""Waits whose tail and density are piecewise polynomials, and their sums with a service time."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ...models import Distribution, Unsupported
from ...models.arguments import Array
from ...models.distributions import tables
from ...models.piecewise import EPS, TINY, Piecewise
from ..budget import remembered
from ..costs import density_table
from ..numerics.bounded import Bounded
from ..numerics.convolution import as_table, convolve, evaluate, shifted_sum
from ..plus_service import PlusService
from ..solved_distribution import SolvedDistribution

FARTHEST = 1e60  # No table reaches beyond this many mean service times.


def horizon(x: Array, typical: float) -> float:
    """Return how far to tabulate for these points. Nearby points get the same table."""
    return typical * 2.0 ** math.ceil(math.log2(np.clip(x.max() / typical, 1, FARTHEST)) + 1e-9)


def after_service(curve: Piecewise, service: Distribution, x: Array, floor: float) -> Bounded:
    """Return E[curve(x - S); S ≤ x] for a service time S."""
    end = min(horizon(x, service.mean), tables.reach(service, TINY))
    table = density_table(service, end, floor, math.inf)
    own = as_table(curve)
    lumps = shifted_sum(own, table.highs, table.masses, x)
    if np.any(sliver := table.lows < table.highs):
        # Where in a sliver its mass lies is unknown, so both ends are tried.
        ends = (
            shifted_sum(own, at[sliver], table.masses[sliver], x)
            for at in (table.lows, table.highs)
        )
        lumps += Bounded(0, np.abs(next(ends).value - next(ends).value) * (x > 0))
    total = lumps if service.is_discrete else lumps + convolve(as_table(table.smooth), own, x)
    return Bounded(total.value, total.error + TINY, EPS * (16 + math.sqrt(len(table.masses))))


class TabulatedWait(SolvedDistribution, ABC):
    """A wait or workload whose tail and density are tabulated as they are needed.

    A subclass makes the tables, and sets `idle` and `busy`, the probabilities of 0 and of more.
    """

    idle: Bounded
    busy: Bounded

    @abstractmethod
    def tabulate(self, end: float, density: bool) -> Piecewise:
        """Tabulate the tail or the density on [0, end], or up to where it underflows."""

    @remembered(64)
    def _tabulated(self, end: float, density: bool) -> Piecewise:
        """Return `tabulate` from a cache that keeps its cost."""
        return self.tabulate(end, density)

    def curve(self, x: Array, density: bool) -> Piecewise:
        """Return a table of the tail or the density that covers the points x."""
        curve = self._tabulated(horizon(x, self.typical), density)
        if x.max() >= curve.edges[-1] and abs(curve.coefficients[-1, 0]) > TINY:
            raise Unsupported(f"{x.max():g} is beyond {FARTHEST:g} mean service times")
        return curve

    def tail(self, x: Array) -> Bounded:
        tabulated = evaluate(self.curve(x, density=False), x)
        return Bounded.where(x == 0, self.busy, tabulated) + Bounded(0, TINY)

    def cdf(self, x: Array) -> Bounded:
        return Bounded.where(x == 0, self.idle, 1 - self.tail(x))

    def density(self, x: Array) -> Bounded:
        return evaluate(self.curve(x, density=True), x) + Bounded(0, TINY)


class TabulatedSojourn(PlusService):
    """The sojourn time that goes with a `TabulatedWait`.

    Each function is a sum of positive terms, so small values stay accurate at both ends.
    """

    def __init__(self, delay: TabulatedWait, service: Distribution) -> None:
        super().__init__(delay, service)
        self._curve, self._idle = delay.curve, delay.idle

    def _after(self, curve: Piecewise, x: Array) -> Bounded:
        """Return E[curve(x - S); S ≤ x], resolved finely enough for the smallest x."""
        floor = tables.narrowest_panel_for(
            self.service, float(np.min(x, where=x > 0, initial=math.inf))
        )
        return after_service(curve, self.service, x, floor)

    def _service_value(self, value: Array) -> Bounded:
        """Attach an error to the service time's tail, cdf or density, allowing for x's rounding."""
        depth = np.abs(np.log(np.clip(value, TINY, 1 / TINY)))
        return Bounded(value, 0, self.service.transform_precision + 1e-13 * (1 + depth))

    def tail(self, x: Array) -> Bounded:
        return self._service_value(self.service.tail(x)) + self._after(
            self._curve(x, density=False), x
        )

    def cdf(self, x: Array) -> Bounded:
        result = 1 - self.tail(x)
        if np.any(small := result.value < 0.01):
            result[small] = self._small_cdf(x[small])
        return result

    def _small_cdf(self, x: Array) -> Bounded:
        """Return the cdf as the mean of the wait's cdf at x - S, and not as 1 less a tail."""
        tail = self._curve(x, density=False)
        size = np.abs(tail.coefficients).sum(axis=1)
        coefficients = np.eye(1, tail.coefficients.shape[1]) - tail.coefficients
        absolute = tail.absolute + (tail.relative + EPS) * size
        lower = replace(tail, coefficients=coefficients, absolute=absolute, relative=0 * size + EPS)
        # Past the end of the table, the tail has underflowed.
        return self._after(lower, x) + self._service_value(self.service.cdf(x - tail.edges[-1]))

    def mass(self, x: Array) -> Bounded:
        points, masses = self.service.atoms
        index = np.searchsorted(points, x)
        own = np.where(np.append(points, -1)[index] == x, np.append(masses, 0)[index], 0)
        return self._idle * Bounded(own, 0, self.service.precision)

    def density(self, x: Array) -> Bounded:
        own = self.service.density(x)
        pole = np.isinf(own)
        finite = self._idle * self._service_value(np.where(pole, 0, own))
        return Bounded.where(pole, math.inf, finite + self._after(self._curve(x, density=True), x))
