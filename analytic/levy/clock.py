"""The time T at which the workload is seen, through the kernel K(s) = E[e^{T·φ(s)}]."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from ...models import Distribution, Gamma, Unsupported
from ...models.arguments import Array, Complex
from ...models.distributions.absorption import conditioning, resolve_many
from ...models.piecewise import EPS
from ..budget import charge
from ..costs import phase_transform_seconds
from ..numerics.bounded import Bounded
from ..solved_distribution import moment_of
from .exponent import Exponent


class Clock(ABC):
    mean: float
    limit = math.inf  # E[e^{qT}] is finite for q below this

    @abstractmethod
    def moment(self, k: int) -> Bounded: ...

    @abstractmethod
    def variance(self) -> Bounded: ...

    @abstractmethod
    def growth(self, q: Bounded, exponent: Bounded | float) -> Bounded:
        """E[e^{qT}]·e^exponent, which may be in range where its factors are not."""

    @abstractmethod
    def log_growth(self, q: Array) -> Array:
        """Roughly, at real points."""

    def position(self, exponent: Exponent, *shifts: float) -> float:
        """The factor of s in the exponent of K(s)·e^{s·Σ shifts}."""
        return _snapped(list(map(Fraction, shifts)))


def _snapped(terms: list[Fraction]) -> float:
    """The exact sum; 0 if only the rounding of the terms keeps it from 0, as in 0.3 - 3·0.1."""
    total = float(sum(terms))
    return total if abs(total) > 2 * EPS * float(max(map(abs, terms), default=0)) else 0.0


class Fixed(Clock):
    """The drift goes into the position, so the kink that it carries along sits at 0."""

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


class Random(Clock, ABC):
    """A time whose transform is singular only at `poles`, of which it has `order` in all."""

    law: Distribution
    poles: Complex
    order: float

    def moment(self, k: int) -> Bounded:
        return moment_of(self.law, k)

    def variance(self) -> Bounded:
        return Bounded(self.law.variance, 4 * self.moment(2).error)


class Series(Random):
    """A sum of gamma times."""

    def __init__(self, rates: Array, shapes: Array) -> None:
        self.poles, self.shapes = rates, shapes
        self.mean, self.limit = float(np.sum(shapes / rates)), float(rates.min())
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


class Absorption(Random):
    """Any phase-type time."""

    def __init__(self, law: Distribution) -> None:
        assert law.phases is not None
        self.phases, self.mean = law.phases, law.mean
        self.poles, self.order = self.phases.eigenvalues, len(self.phases.exits)
        self.limit = float(np.real(self.poles).min())
        self.precision = law.precision * conditioning(self.phases)

    def _transform(self, q: Bounded) -> Bounded:
        initial, _, exits = self.phases
        charge(phase_transform_seconds(self.phases, len(q)))
        once = resolve_many(self.phases, -q.value, exits)
        derivative = resolve_many(self.phases, -q.value, once) @ initial
        moved = (q.error + self.precision * np.abs(q.value)) * np.abs(derivative)
        result = Bounded(once @ initial, self.precision * (np.abs(once) @ initial) + moved)
        return result if np.iscomplexobj(q.value) else result.real

    def growth(self, q: Bounded, exponent: Bounded | float) -> Bounded:
        return self._transform(q) * Bounded.of(exponent).exp()

    def log_growth(self, q: Array) -> Array:
        charge(phase_transform_seconds(self.phases, len(q)) / 2)
        return np.log(
            np.real(resolve_many(self.phases, -q, self.phases.exits)) @ self.phases.initial
        )


def clock_of(time: Any) -> Clock:
    if not isinstance(time, Distribution):
        return Fixed(float(time))
    if isinstance(time, Gamma) and time.shape >= 1:
        clock: Random = Series(np.array([time.rate]), np.array([time.shape]))
    elif time.phases is not None:
        clock = Absorption(time)
    else:
        raise Unsupported()
    clock.law = time
    return clock
