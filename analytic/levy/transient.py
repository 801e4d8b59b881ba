"""What the distributions of Q_T share: they answer point by point, from the free process."""

from abc import ABC, abstractmethod

import numpy as np

from ...models.arguments import Array
from ...models.piecewise import EPS
from ..numerics.bounded import Bounded, pointwise
from ..solved_distribution import SolvedDistribution
from .clock import Clock
from .exponent import Exponent
from .free import FreeProcess


class Transient(SolvedDistribution, ABC):
    """The workload at the time T, for the net input sign·Y, where Y has no jumps down."""

    sign: int

    def __init__(self, exponent: Exponent, clock: Clock, start: float) -> None:
        self.exponent, self.clock, self.start = exponent, clock, start
        self.free = FreeProcess(exponent, clock)
        self.tail_index = exponent.process.up_index if self.sign > 0 else np.inf
        self.drained = exponent.drain * clock.mean * self.free.is_fixed
        unjumped = start - self.sign * self.drained
        self.atoms = np.array([unjumped] if self.free.has_floor and unjumped > 0 else [])

    @property
    def typical(self) -> float:  # pyright: ignore[reportIncompatibleVariableOverride]
        """The start, plus roughly the distance that Y covers by T without its drift."""
        there = self.free.rungs((0, np.inf), 0)
        moved = np.abs(there.rest.value) * self.clock.mean
        return self.start + 1 / there.s[np.argmax(moved >= min(1, moved.max() / 2))]

    @abstractmethod
    def _tail(self, y: float) -> Bounded:
        """Return P(Q_T > y)."""

    @abstractmethod
    def _density(self, y: float) -> Bounded:
        """Return the density of Q_T at y."""

    @abstractmethod
    def _transform(self, a: float) -> Bounded:
        """Return E[e^{-a·Q_T}]."""

    def _cdf(self, y: float) -> Bounded:
        """Return P(Q_T ≤ y)."""
        return 1 - self._tail(y)

    def _mass(self, y: float) -> Bounded:
        """Return P(Q_T = y). Above 0, the atoms are those of the free process."""
        return self.free.mass(self.sign * y, -self.sign * self.start) if y else self._cdf(0)

    def tail(self, x: Array) -> Bounded:
        return pointwise(self._tail, x)

    def cdf(self, x: Array) -> Bounded:
        return pointwise(self._cdf, x)

    def mass(self, x: Array) -> Bounded:
        return pointwise(self._mass, x)

    def density(self, x: Array) -> Bounded:
        return pointwise(self._density, x)

    def transform(self, s: Array) -> Bounded:
        return pointwise(self._transform, s)

    def quantile(self, p: Array) -> Bounded:
        found = super().quantile(p)
        snapping = 4 * EPS * (self.start + abs(self.drained)) * (found.value > 0)
        return Bounded(found.value, found.error + snapping)
