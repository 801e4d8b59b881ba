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
from .numerics.bounded import Bounded, pointwise
from .numerics.inversion import MOST_NODES, Line, Stretch, invert, line_beside
from .plus_service import PlusService
from .ripple import ripple_frequency
from .solved_distribution import SolvedDistribution

Transform = Callable[[Complex], Bounded]

# A cdf that has this relative error when found as 1 less the tail is not inverted by itself.
ENOUGH = 1e-8


def tail_transform_of(distribution: Distribution, s: Complex) -> Bounded:
    """Return the Laplace transform of P(X > x) at complex points, with its error."""
    return Bounded(continued(distribution, s)[0], 0, distribution.continued_precision)


def _rounded_down(y: float) -> float:
    """Round y down to an eighth of an octave, so that nearby points share a line and its values."""
    return 2 ** (math.floor(8 * math.log2(y)) / 8)


class InvertedWait(SolvedDistribution, ABC):
    """A wait or workload that is known by its Laplace transform.

    A subclass gives the transforms. It also sets `empty`, the probability of 0, and `services`, the
    service time distributions that its transform involves.
    """

    empty: Bounded
    services: list[Distribution]
    most_nodes = MOST_NODES // 16
    spacing = 1.1  # A larger one takes more nodes, and magnifies their errors less.
    stride = 10**6  # A transform is given about this many points at once, at most.

    @abstractmethod
    def tail_transform(self, s: Complex) -> Bounded:
        """Return the Laplace transform of the tail probability."""

    @abstractmethod
    def density_transform(self, s: Complex) -> Bounded:
        """Return the Laplace transform of the density, which leaves out the atom at 0."""

    @abstractmethod
    def decay(self, transform: Transform, y: float) -> float:
        """Return an exponential rate at which the inverse of `transform` is known to fall.

        The higher it is, the more precise is the inverse at y.
        """

    @abstractmethod
    def density_at_zero(self) -> Bounded:
        """Return the limit of the density as its argument falls to 0."""

    def inverse(self, transform: Transform, y: float) -> Bounded:
        """Return the inverse of `transform` at y > 0, with the aliasing in its error."""
        nearby = _rounded_down(y)
        line, copies, decay = self._line(transform, nearby)
        copies *= math.exp(-decay * (y - nearby))
        return self.on_line(transform, line, y, is_integrated=False) + Bounded(0, copies + TINY)

    def lower_integral(self, transform: Transform, y: float) -> Bounded:
        """Integrate the density with this transform up to y, without a subtraction from 1."""
        line = line_beside(0, self.spacing * _rounded_down(y))
        # The copies that the rule adds are damped by e^-41, but may be as large as 1.
        return self.on_line(transform, line, y, is_integrated=True) + Bounded(0, 2e-18)

    def on_line(self, transform: Transform, line: Line, y: float, is_integrated: bool) -> Bounded:
        """Invert `transform` at y along `line`, after dividing it by s if `is_integrated`."""

        def terms(stretch: Stretch) -> Bounded:
            found = self._values_on(transform, stretch) * Bounded(stretch.points * y, 0, EPS).exp()
            return found / stretch.points if is_integrated else found

        return invert(terms, line, self._ripple, self.most_nodes)

    @cached_property
    def _ripple(self) -> float:
        """The angular frequency of the ripple that the service times leave, or 0 for none."""
        return ripple_frequency(self.services)

    @remembered(64)
    def _line(self, transform: Transform, y: float) -> tuple[Line, float, float]:
        """Choose the line of inversion for the points just above y.

        Also return a bound on the copies of the function that the trapezoid rule adds at y (its
        aliasing), and the rate at which that bound falls. The copies matter where the function is
        far smaller at y than it is further out.
        """
        edge = -self.decay(transform, y)
        line = line_beside(edge, self.spacing * y)
        period = 2 * math.pi / line.step
        distance = y + period
        # This is Chernoff's bound at the first copy, for a function that may be 100 times its
        # average over that range.
        beside = transform(np.array([edge + (1 + 0.3j) / distance]))
        size = (np.abs(beside.value[0]) + beside.error[0]) * (100 / distance - edge)
        return line, float(size * np.exp(edge * distance + 1 - line.real * period)), -edge

    @remembered(64)
    def _values_on(self, transform: Transform, stretch: Stretch) -> Bounded:
        """Evaluate `transform` on a stretch of a line, in pieces that fit in memory."""
        parts = np.array_split(stretch.points, 1 + len(stretch.points) // self.stride)
        return Bounded.join(map(transform, parts))

    def tail(self, x: Array) -> Bounded:
        return pointwise(lambda y: self.inverse(self.tail_transform, y) if y else 1 - self.empty, x)

    def cdf(self, x: Array) -> Bounded:
        """Take 1 less the tail, and invert the cdf itself only where that is imprecise."""

        def at(y: float) -> Bounded:
            found = 1 - self.tail(np.array([y]))[0]
            if found.relative < ENOUGH:
                return found
            return found.or_better(self.empty + self.lower_integral(self.density_transform, y))

        return pointwise(lambda y: at(y) if y else self.empty, x)

    def density(self, x: Array) -> Bounded:
        return pointwise(
            lambda y: self.inverse(self.density_transform, y) if y else self.density_at_zero(), x
        )


class InvertedSojourn(PlusService):
    """The sojourn time that goes with an `InvertedWait`.

    The customers who do not wait are treated separately, so the function to invert has no jumps.
    """

    def __init__(self, wait: InvertedWait, service: Distribution) -> None:
        super().__init__(wait, service)
        self.wait = wait

    def _without_waiting(self, values: Array) -> Bounded:
        """Weight values of the service time's tail, cdf, mass or density by P(wait = 0)."""
        return self.wait.empty * Bounded(values, TINY, 1e-13 + self.service.precision)

    def _density_after_waiting(self, s: Complex) -> Bounded:
        """Return E[e^{-s·sojourn}; wait > 0]."""
        return (1 - tail_transform_of(self.service, s) * s) * self.wait.density_transform(s)

    def _tail_after_waiting(self, s: Complex) -> Bounded:
        """Return the Laplace transform in y of P(sojourn > y, wait > 0)."""
        own = tail_transform_of(self.service, s)
        return own * (1 - self.wait.empty) + (1 - own * s) * self.wait.tail_transform(s)

    def tail(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            if self._can_leave_by(y):
                return self.wait.inverse(self._tail_after_waiting, y)
            return 1 - self.wait.empty

        return pointwise(at, x) + self._without_waiting(self.service.tail(x))

    def cdf(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            own = self._without_waiting(self.service.cdf(y))
            if not self._can_leave_by(y):
                return own
            found = 1 - self.tail(np.array([y]))[0]
            if found.relative < ENOUGH:
                return found
            return found.or_better(own + self.wait.lower_integral(self._density_after_waiting, y))

        return pointwise(at, x)

    def _can_leave_by(self, y: float) -> bool:
        """Return whether a customer who has to wait can have left by the time y."""
        return y > 0 and self.service.cdf(np.nextafter(y, 0)) > 0

    def mass(self, x: Array) -> Bounded:
        """Return the atoms, which belong to customers who do not wait."""
        points, masses = self.service.atoms
        return self._without_waiting(np.array([masses[points == y].sum() for y in x]))

    def density(self, x: Array) -> Bounded:
        """Return the density, which is infinite wherever that of the service time is."""

        def at(y: float) -> Bounded:
            if self._can_leave_by(y):
                return self.wait.inverse(self._density_after_waiting, y)
            return self.wait.density_at_zero() * self.service.cdf(y)

        own = self.service.density(x)
        pole = np.isinf(own)
        return Bounded.where(
            pole, np.inf, pointwise(at, x) + self._without_waiting(np.where(pole, 0, own))
        )
