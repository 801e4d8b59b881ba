"""The time T at which the workload is seen, through the kernel K(s) = E[e^{T·φ(s)}]."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from ...models import Distribution, Gamma, Unsupported
from ...models.arguments import Array, Complex
from ...models.distributions.absorption import conditioning, solve_shifted_many
from ...models.piecewise import EPS
from ..budget import charge
from ..costs import phase_transform_seconds
from ..numerics.bounded import Bounded
from ..solved_distribution import moment_of
from .exponent import Exponent


class Clock(ABC):
    """A time T, fixed or random, with the expectations over it that the integrals need."""

    mean: float
    limit = math.inf  # E[e^{qT}] is finite for q below this.

    @abstractmethod
    def moment(self, k: int) -> Bounded:
        """Return E[T^k]."""

    @abstractmethod
    def variance(self) -> Bounded:
        """Return Var(T)."""

    @abstractmethod
    def growth(self, q: Bounded, exponent: Bounded | float) -> Bounded:
        """Return E[e^{qT}]·e^exponent, which may be in range where its two factors are not."""

    @abstractmethod
    def log_growth(self, q: Array) -> Array:
        """Return log E[e^{qT}] at real points, without an error. It only guides the path."""

    def position(self, exponent: Exponent, *shifts: float) -> float:
        """Return the factor of s in the exponent of K(s)·e^{s·Σ shifts}."""
        return _snapped(list(map(Fraction, shifts)))


def _snapped(terms: list[Fraction]) -> float:
    """Return the exact sum, or 0 if only rounding keeps it from 0, as in 0.3 - 3·0.1."""
    total = float(sum(terms))
    return total if abs(total) > 2 * EPS * float(max(map(abs, terms), default=0)) else 0.0


class FixedClock(Clock):
    """A fixed time t.

    The distance that the drift covers in that time goes into the position, so the kink that the
    drift carries along sits at position 0.
    """

    def __init__(self, t: float) -> None:
        self.mean = t

    def moment(self, k: int) -> Bounded:
        return Bounded(self.mean) ** k

    def variance(self) -> Bounded:
        return Bounded(0)

    def growth(self, q: Bounded, exponent: Bounded | float) -> Bounded:
        return (q * self.mean + exponent).exp()

    def log_growth(self, q: Array) -> Array:
        return q * self.mean

    def position(self, exponent: Exponent, *shifts: float) -> float:
        return _snapped([Fraction(exponent.drain) * Fraction(self.mean), *map(Fraction, shifts)])


class RandomClock(Clock, ABC):
    """A random time, whose E[e^{qT}] is singular only at `poles`, of the total order `order`."""

    distribution: Distribution
    poles: Complex
    order: float

    def moment(self, k: int) -> Bounded:
        return moment_of(self.distribution, k)

    def variance(self) -> Bounded:
        return Bounded(self.distribution.variance, 4 * self.moment(2).error)


class GammaClock(RandomClock):
    """A sum of independent gamma times with these rates and shapes."""

    def __init__(self, rates: Array, shapes: Array) -> None:
        self.poles, self.shapes = rates, shapes
        self.mean = float(np.sum(shapes / rates))
        self.limit = float(rates.min())
        self.order = float(shapes.sum())

    def growth(self, q: Bounded, exponent: Bounded | float) -> Bounded:
        charge(len(self.poles) * (1e-5 + 1e-7 * len(q)))
        value, error = 0 * q.value, 0 * q.error
        for rate, shape in zip(self.poles, self.shapes, strict=True):
            term = -shape * special.log1p(-q.value / rate)
            moved = shape * (q.error + EPS * np.abs(q.value)) / np.abs(rate - q.value)
            value, error = value + term, error + moved + 2 * EPS * np.abs(term)
        return (Bounded(value, error) + exponent).exp()

    def log_growth(self, q: Array) -> Array:
        return -np.log1p(-q[:, None] / self.poles) @ self.shapes


class PhaseTypeClock(RandomClock):
    """Any phase-type time, whose transform takes a linear solve at each point."""

    def __init__(self, distribution: Distribution) -> None:
        assert distribution.phases is not None
        self.phases, self.mean = distribution.phases, distribution.mean
        self.poles = self.phases.eigenvalues
        self.order = len(self.phases.exits)
        self.limit = float(np.real(self.poles).min())
        self.precision = distribution.precision * conditioning(self.phases)

    def _transform(self, q: Bounded) -> Bounded:
        """Return E[e^{qT}], whose error includes what the error in q causes."""
        initial, _, exits = self.phases
        charge(phase_transform_seconds(self.phases, len(q)))
        once = solve_shifted_many(self.phases, -q.value, exits)
        derivative = solve_shifted_many(self.phases, -q.value, once) @ initial
        moved = (q.error + self.precision * np.abs(q.value)) * np.abs(derivative)
        result = Bounded(once @ initial, self.precision * (np.abs(once) @ initial) + moved)
        return result if np.iscomplexobj(q.value) else result.real

    def growth(self, q: Bounded, exponent: Bounded | float) -> Bounded:
        return self._transform(q) * Bounded.of(exponent).exp()

    def log_growth(self, q: Array) -> Array:
        charge(phase_transform_seconds(self.phases, len(q)) / 2)
        return np.log(
            np.real(solve_shifted_many(self.phases, -q, self.phases.exits)) @ self.phases.initial
        )


def clock_of(time: Any) -> Clock:
    """Return the clock of a fixed or phase-type time, or of a gamma one of shape 1 or more."""
    if not isinstance(time, Distribution):
        return FixedClock(float(time))
    if isinstance(time, Gamma) and time.shape >= 1:
        clock: RandomClock = GammaClock(np.array([time.rate]), np.array([time.shape]))
    elif time.phases is not None:
        clock = PhaseTypeClock(time)
    else:
        raise Unsupported()
    clock.distribution = time
    return clock
