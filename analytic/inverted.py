"""Waits whose tail and density come from inverting a transform, and their sums with a service."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..models import Distribution
from ..models.arguments import Array, Complex
from ..models.piecewise import EPS, TINY
from .budget import remembered
from .costs import continued
from .numerics.bounded import Bounded, each
from .numerics.inversion import MOST, Line, Stretch, invert, line_beside
from .plus_service import PlusService
from .ripple import ripple_of
from .solved_distribution import SolvedDistribution

Transform = Callable[[Complex], Bounded]

ENOUGH = 1e-8  # a cdf that has this relative error as 1 less the tail is not inverted by itself


def tail_transform_of(law: Distribution, s: Complex) -> Bounded:
    return Bounded(continued(law, s)[0], 0, law.continued_precision)


def _rounded_down(y: float) -> float:
    """Nearby points get the same line, and so share the transform's values on it."""
    return 2 ** (math.floor(8 * math.log2(y)) / 8)


class InvertedWait(SolvedDistribution, ABC):
    """A subclass sets `empty`, the chance of 0, and `laws`, the service laws in its transform."""

    empty: Bounded
    laws: list[Distribution]
    most_nodes = MOST // 16
    spacing = 1.1  # a larger one takes more nodes, and magnifies their errors less
    stride = 10**6  # the most points to give a transform at once

    @abstractmethod
    def of_tail(self, s: Complex) -> Bounded:
        """The transform of the tail."""

    @abstractmethod
    def while_busy(self, s: Complex) -> Bounded:
        """The transform of the density."""

    @abstractmethod
    def decay(self, transform: Transform, y: float) -> float:
        """A rate at which the function is known to fall. The higher, the more precise is y."""

    @abstractmethod
    def first_density(self) -> Bounded:
        """The density just above 0."""

    def inverse(self, transform: Transform, y: float) -> Bounded:
        line, copies, decay = self._line(transform, nearby := _rounded_down(y))
        copies *= math.exp(-decay * (y - nearby))
        return self.on_line(transform, line, y, is_integrated=False) + Bounded(0, copies + TINY)

    def lower_integral(self, transform: Transform, y: float) -> Bounded:
        """The integral up to y of the density with this transform, without a subtraction from 1."""
        line = line_beside(0, self.spacing * _rounded_down(y))
        # The copies that the rule adds are damped by e^-41, but may be as large as 1.
        return self.on_line(transform, line, y, is_integrated=True) + Bounded(0, 2e-18)

    def on_line(self, transform: Transform, line: Line, y: float, is_integrated: bool) -> Bounded:
        def terms(stretch: Stretch) -> Bounded:
            found = self._on(transform, stretch) * Bounded(stretch.points * y, 0, EPS).exp()
            return found / stretch.points if is_integrated else found

        return invert(terms, line, self._ripple, self.most_nodes)

    @cached_property
    def _ripple(self) -> float:
        return ripple_of(self.laws)

    @remembered(64)
    def _line(self, transform: Transform, y: float) -> tuple[Line, float, float]:
        """The line for the points just above y, a bound on the copies that its rule adds at y, and
        the rate at which that bound falls.

        The copies matter where the function is far smaller at y than it is further out.
        """
        edge = -self.decay(transform, y)
        line = line_beside(edge, self.spacing * y)
        period = 2 * math.pi / line.step
        distance = y + period
        # Chernoff's bound there, for a function that may be 100 times its average over that range.
        beside = transform(np.array([edge + (1 + 0.3j) / distance]))
        size = (np.abs(beside.value[0]) + beside.error[0]) * (100 / distance - edge)
        return line, float(size * np.exp(edge * distance + 1 - line.real * period)), -edge

    @remembered(64)
    def _on(self, transform: Transform, stretch: Stretch) -> Bounded:
        parts = np.array_split(stretch.points, 1 + len(stretch.points) // self.stride)
        return Bounded.join(map(transform, parts))

    def tail(self, x: Array) -> Bounded:
        return each(lambda y: self.inverse(self.of_tail, y) if y else 1 - self.empty, x)

    def cdf(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            found = 1 - self.tail(np.array([y]))[0]
            if found.relative < ENOUGH:
                return found
            return found.or_better(self.empty + self.lower_integral(self.while_busy, y))

        return each(lambda y: at(y) if y else self.empty, x)

    def density(self, x: Array) -> Bounded:
        return each(lambda y: self.inverse(self.while_busy, y) if y else self.first_density(), x)


class InvertedSojourn(PlusService):
    """Those who do not wait are taken apart, so what is inverted has no jumps."""

    def __init__(self, seen: InvertedWait, service: Distribution) -> None:
        super().__init__(seen, service)
        self.seen = seen

    def _own(self, values: Array) -> Bounded:
        return self.seen.empty * Bounded(values, TINY, 1e-13 + self.service.precision)

    def _after_waiting(self, s: Complex) -> Bounded:
        return (1 - tail_transform_of(self.service, s) * s) * self.seen.while_busy(s)

    def _tail_after_waiting(self, s: Complex) -> Bounded:
        own = tail_transform_of(self.service, s)
        return own * (1 - self.seen.empty) + (1 - own * s) * self.seen.of_tail(s)

    def tail(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            if self._reaches(y):
                return self.seen.inverse(self._tail_after_waiting, y)
            return 1 - self.seen.empty

        return each(at, x) + self._own(self.service.tail(x))

    def cdf(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            own = self._own(self.service.cdf(y))
            if not self._reaches(y):
                return own
            found = 1 - self.tail(np.array([y]))[0]
            if found.relative < ENOUGH:
                return found
            return found.or_better(own + self.seen.lower_integral(self._after_waiting, y))

        return each(at, x)

    def _reaches(self, y: float) -> bool:
        """Whether someone who waits can have left by y."""
        return y > 0 and self.service.cdf(np.nextafter(y, 0)) > 0

    def mass(self, x: Array) -> Bounded:
        points, chances = self.service.atoms
        return self._own(np.array([chances[points == y].sum() for y in x]))

    def density(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            if self._reaches(y):
                return self.seen.inverse(self._after_waiting, y)
            return self.seen.first_density() * self.service.cdf(y)

        own = self.service.density(x)
        pole = np.isinf(own)
        return Bounded.where(pole, np.inf, each(at, x) + self._own(np.where(pole, 0, own)))
