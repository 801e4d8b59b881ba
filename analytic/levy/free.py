"""The distribution of Y_T, where Y has no jumps down and is not reflected.

A level is given as `terms` to add up. They are added exactly, so that a level that lies on an atom
is found to do so.
"""

import math

import numpy as np

from ...models import CompoundPoisson, GammaProcess, Unsupported
from ...models.piecewise import EPS
from ..numerics.bounded import Bounded
from .exponent import ExponentValues
from .integrals import Integrals

ENOUGH = 1e-11  # A result with this relative error is not worth trying a second formula for.


def unit(there: ExponentValues) -> Bounded:
    """Return 1 at each point: the factor of the integrand that gives a density."""
    return Bounded(np.ones(len(there.s)))


def reciprocal(there: ExponentValues) -> Bounded:
    """Return 1/s at each point: the factor of the integrand that gives a cdf."""
    return Bounded(1 / there.s, 0, EPS)


class FreeProcess(Integrals):
    """The probabilities, density and moments of Y_T, from integrals of the kernel."""

    @property
    def has_floor(self) -> bool:
        """Whether Y_T has a least value, its floor. The position of the floor is 0."""
        bounded = self.is_fixed and self.exponent.process.has_bounded_variation
        return bounded or self.exponent.only_rises

    @property
    def is_direct(self) -> bool:
        """Whether one inversion in space is enough, because Y_T has no kink but at its floor."""
        return self.is_fixed or self.exponent.only_rises

    @property
    def floor_mass(self) -> Bounded:
        """The probability that Y_T is at its floor, which takes a path with no jump."""
        rate = self.exponent.process.jump_rate
        if not self.has_floor or math.isinf(rate) or (self.exponent.drain and not self.is_fixed):
            return Bounded(0)
        return self.clock.growth(Bounded([-rate], 0, 4 * EPS), 0)[0]

    def mass(self, *terms: float) -> Bounded:
        """Return P(Y_T = level), or refuse if Y_T has atoms above its floor."""
        exponent = self.exponent
        position = self.position(*terms)
        if self.has_floor and position <= 0:
            return self.floor_mass if position == 0 else Bounded(0)
        stays = self.is_fixed or not exponent.drain
        finite = self.has_floor and exponent.process.jump_rate < math.inf
        if finite and stays and any(jumps.atoms[0].any() for jumps in exponent.jump_distributions):
            raise Unsupported(
                "its atoms are listed only at a fixed time and for few jump sizes; use > or <="
            )
        return Bounded(0)

    def cdf(self, *terms: float) -> Bounded:
        """Return P(Y_T ≤ level)."""
        position = self.position(*terms)
        if self.has_floor and position <= 0:
            return self.mass(*terms)
        if self.is_direct:
            return self.in_space(reciprocal, position, (0, math.inf))
        if position > 0:
            return 1 - self.tail(*terms)
        return self.in_time(lambda v: reciprocal(v) / v.slope, -position, (0, math.inf))

    def tail(self, *terms: float) -> Bounded:
        """Return P(Y_T > level), by a direct integral where 1 - cdf would lose its digits."""
        position = self.position(*terms)
        if not self.is_direct and position > 0:
            return self.nested("tail", 0, lambda v: 1 / v.phi, 0, position)
        result = 1 - self.cdf(*terms)
        if result.relative < ENOUGH or not self.is_direct or (self.has_floor and position <= 0):
            return result
        if self.has_floor:
            return result.or_better(self._above_floor(position, 1))
        strip = -self.exponent.abscissa, 0
        return result.or_better(-self.in_space(reciprocal, position, strip)) if strip[0] else result

    def density(self, *terms: float, from_above: bool) -> Bounded:
        """Return the density of Y_T at the level, as a limit from above or from below."""
        position = self.position(*terms)
        exponent = self.exponent
        if self.has_floor and position <= 0:
            return self._density_at_floor() if position == 0 and from_above else Bounded(0)
        if self.has_floor:
            return -self._above_floor(position, 0)
        if self.is_fixed:
            return self.in_space(unit, position, (-exponent.abscissa, math.inf))
        if position > 0:
            return self.nested("density", 0, lambda v: 1 / (v.slope * v.s), 0, position)
        if position == 0 and from_above and exponent.process.has_bounded_variation:
            return self.in_time(lambda v: 1 / v.slope - 1 / exponent.drain, 0, (0, math.inf))
        return self.in_time(lambda v: 1 / v.slope, max(-position, self.sliver), (0, math.inf))

    def _above_floor(self, position: float, power: int) -> Bounded:
        """Invert (1 - E[e^{-s(Y_T - floor)}])/s^power, which is small where the tail is."""

        def terms(v: ExponentValues) -> Bounded:
            plain = Bounded(v.s * position, 0, EPS).exp()
            result = plain - self.kernel(v, position)
            if self.is_fixed:
                result = result.or_better(-plain * (v.rest * self.clock.mean).expm1())
            return result * v.s**-power

        there = self.rungs((-self.exponent.abscissa, math.inf), position)
        heights = self.log_kernel(there, 0)
        if power:  # This gives log |1 - K| without overflow.
            heights = np.maximum(heights, 0) + np.log(-np.expm1(-np.abs(heights)))
            heights = np.where(np.isfinite(heights), heights - np.log(np.abs(there.s)), np.nan)
            return self.on_line(terms, there.s, heights + there.s * position)
        # Far below the bulk, the 1 would swamp the kernel.
        result = -self.in_space(unit, position, (-self.exponent.abscissa, math.inf))
        if result.relative < ENOUGH:
            return result
        heights = np.maximum(heights, 0) + there.s * position
        return result.or_better(self.on_line(terms, there.s, heights))

    def _density_at_floor(self) -> Bounded:
        """Return the density just above the floor, where the smallest jumps decide it."""
        ups = self.exponent.process.ups
        if not self.is_fixed:
            raise Unsupported("the density at the start is a limit; ask just beside it")
        if any(part.index for part in ups):
            return Bounded(0)
        shape = self.clock.mean * sum(p.shape for p in ups if isinstance(p, GammaProcess))
        if abs(shape - 1) < 8 * EPS:
            raise Unsupported("the density at the least value is a limit; ask just beside it")
        if shape:
            return Bounded(math.inf if shape < 1 else 0)
        first = sum(p.rate * p.jumps.density(0) for p in ups if isinstance(p, CompoundPoisson))
        return Bounded(math.inf) if math.isinf(first) else self.floor_mass * self.clock.mean * first

    def moment(self, k: int, start: float) -> Bounded:
        """Return E[(start + Y_T)^k], from the series of E[exp(a·start + T·Σ cumulant_i·a^i/i!)]."""
        cumulants = [self.exponent.cumulant(i) / math.factorial(i) for i in range(1, k + 1)]
        per_time = Bounded.join([0, *cumulants])
        power = Bounded.join([Bounded(start) ** i / math.factorial(i) for i in range(k + 1)])
        total = power[k]
        for j in range(1, k + 1):
            power = power.convolve(per_time)[: k + 1] / j
            total += power[k] * self.clock.moment(j)
        return total * math.factorial(k)

    def variance(self) -> Bounded:
        """Return Var(Y_T), by conditioning on T."""
        drift, clock = self.exponent.cumulant(1), self.clock
        return self.exponent.cumulant(2) * clock.moment(1) + drift * drift * clock.variance()
