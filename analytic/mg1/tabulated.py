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
from ..numerics.convolution import convolve, evaluate, fields, shifted_sum
from ..plus_service import PlusService
from ..solved_distribution import SolvedDistribution

FARTHEST = 1e60  # in mean service times


def horizon(x: Array, typical: float) -> float:
    """How far to tabulate for these points. Nearby points get the same table."""
    return typical * 2.0 ** math.ceil(math.log2(np.clip(x.max() / typical, 1, FARTHEST)) + 1e-9)


def after_service(curve: Piecewise, service: Distribution, x: Array, floor: float) -> Bounded:
    """E[curve(x - S); S ≤ x] for a service time S."""
    end = min(horizon(x, service.mean), tables.reach(service, TINY))
    law = density_table(service, end, floor, math.inf)
    own = fields(curve)
    lumps = shifted_sum(own, law.highs, law.masses, x)
    if np.any(sliver := law.lows < law.highs):
        # Where in a sliver its mass lies is unknown, so both ends are tried.
        ends = (shifted_sum(own, at[sliver], law.masses[sliver], x) for at in (law.lows, law.highs))
        lumps += Bounded(0, np.abs(next(ends).value - next(ends).value) * (x > 0))
    total = lumps if service.is_discrete else lumps + convolve(fields(law.smooth), own, x)
    return Bounded(total.value, total.error + TINY, EPS * (16 + math.sqrt(len(law.masses))))


class TabulatedWait(SolvedDistribution, ABC):
    """A subclass sets `idle` and `busy`, the chances of 0 and of more, and tabulates the rest."""

    idle: Bounded
    busy: Bounded

    @abstractmethod
    def tabulate(self, end: float, density: bool) -> Piecewise:
        """The tail or the density on [0, end], or up to where it underflows."""

    @remembered(64)
    def _tabulated(self, end: float, density: bool) -> Piecewise:
        return self.tabulate(end, density)

    def curve(self, x: Array, density: bool) -> Piecewise:
        curve = self._tabulated(horizon(x, self.typical), density)
        if x.max() >= curve.edges[-1] and abs(curve.coefficients[-1, 0]) > TINY:
            raise Unsupported(f"{x.max():g} is beyond {FARTHEST:g} mean service times")
        return curve

    def tail(self, x: Array) -> Bounded:
        return Bounded.where(x == 0, self.busy, evaluate(self.curve(x, False), x)) + Bounded(
            0, TINY
        )

    def cdf(self, x: Array) -> Bounded:
        return Bounded.where(x == 0, self.idle, 1 - self.tail(x))

    def density(self, x: Array) -> Bounded:
        return evaluate(self.curve(x, True), x) + Bounded(0, TINY)


class TabulatedSojourn(PlusService):
    """Each function is a sum of positive terms, so small values stay accurate at both ends."""

    def __init__(self, delay: TabulatedWait, service: Distribution) -> None:
        super().__init__(delay, service)
        self._curve, self._idle = delay.curve, delay.idle

    def _after(self, curve: Piecewise, x: Array) -> Bounded:
        floor = tables.floor_for(self.service, float(np.min(x, where=x > 0, initial=math.inf)))
        return after_service(curve, self.service, x, floor)

    def _own(self, value: Array) -> Bounded:
        """A value of the service law's tail, cdf or density, which rounding of x disturbs."""
        depth = np.abs(np.log(np.clip(value, TINY, 1 / TINY)))
        return Bounded(value, 0, self.service.transform_precision + 1e-13 * (1 + depth))

    def tail(self, x: Array) -> Bounded:
        return self._own(self.service.tail(x)) + self._after(self._curve(x, False), x)

    def cdf(self, x: Array) -> Bounded:
        result = 1 - self.tail(x)
        if np.any(small := result.value < 0.01):
            result[small] = self._small_cdf(x[small])
        return result

    def _small_cdf(self, x: Array) -> Bounded:
        tail = self._curve(x, False)
        size = np.abs(tail.coefficients).sum(axis=1)
        coefficients = np.eye(1, tail.coefficients.shape[1]) - tail.coefficients
        absolute = tail.absolute + (tail.relative + EPS) * size
        lower = replace(tail, coefficients=coefficients, absolute=absolute, relative=0 * size + EPS)
        # Past the end of the table, the tail has underflowed.
        return self._after(lower, x) + self._own(self.service.cdf(x - tail.edges[-1]))

    def mass(self, x: Array) -> Bounded:
        points, masses = self.service.atoms
        index = np.searchsorted(points, x)
        own = np.where(np.append(points, -1)[index] == x, np.append(masses, 0)[index], 0)
        return self._idle * Bounded(own, 0, self.service.precision)

    def density(self, x: Array) -> Bounded:
        own = self.service.density(x)
        pole = np.isinf(own)
        finite = self._idle * self._own(np.where(pole, 0, own))
        return Bounded.where(pole, math.inf, finite + self._after(self._curve(x, True), x))
