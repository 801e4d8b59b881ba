"""Times that grow with the arrivals during another time, which is called the span.

Each has the transform E[e^{-g(s)·span}], for an exponent g that says what one unit of the span
brings. The moments follow by composing power series.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from ....models import Deterministic, Distribution
from ....models.arguments import Array
from ...numerics.bounded import Bounded
from .series import composed, power, product
from .stream import Stream
from .times import ZERO, Given, Time, largest_where

_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)


class _During(Time):
    """What the arrivals of a stream make of a span that is independent of them."""

    def __init__(self, span: Time, stream: Stream) -> None:
        self.span, self.stream = span, stream
        self.inputs = span.inputs + stream.inputs
        self.tail_index = min(span.tail_index, stream.tail_index)
        self.has_atoms, self.is_discrete, self.steps = True, stream.is_discrete, stream.steps

    @abstractmethod
    def exponent(self, s: Bounded) -> Bounded:
        """Return g(s)."""

    @abstractmethod
    def exponent_series(self, order: int) -> Bounded:
        """Return the series of -g(-s)."""

    @abstractmethod
    def exponent_abscissa(self) -> float:
        """Return how far into the left half-plane g holds."""

    def series(self, order: int) -> Bounded:
        return composed(self.span.series(order), self.exponent_series(order))

    def transform(self, s: Bounded) -> Bounded:
        return self.span.transform(self.exponent(s))

    def tail_transform(self, s: Bounded) -> Bounded:
        exponent = self.exponent(s)
        return self.span.tail_transform(exponent) * exponent / s

    def at_zero(self) -> Bounded:
        return self.span.transform(Bounded.join([self.stream.positive_rate()]))[0]

    def density_at_zero(self) -> Bounded:
        """Multiply the chance of exactly one arrival with work by the density of its service.

        That chance is a derivative of the span's transform, found by Cauchy's formula.
        """
        rate = self.stream.positive_rate()
        around = self.span.transform(rate * (1 - _CIRCLE / 4))
        just_one = around.dot(4 / _CIRCLE / len(_CIRCLE)).real + Bounded(0, 4.0 ** -len(_CIRCLE))
        return just_one * self.stream.service().density_at_zero() * self.stream.rate / rate

    @cached_property
    def abscissa(self) -> float:
        def is_inside(rates: Array) -> np.ndarray:
            exponent = self.exponent(Bounded(-rates + 0j))
            return np.abs(exponent.value) + exponent.error < self.span.abscissa

        if self.span.abscissa == 0:
            return 0.0
        return largest_where(is_inside, self.exponent_abscissa(), self.stream.scale)


class WorkDuring(_During):
    """The work that arrives during the span."""

    def exponent(self, s: Bounded) -> Bounded:
        return self.stream.exponent(s)

    def exponent_series(self, order: int) -> Bounded:
        return self.stream.exponent_series(order)

    def exponent_abscissa(self) -> float:
        return self.stream.abscissa

    def atomic_transform(self, s: Bounded) -> Bounded:
        return self.span.transform(self.stream.atomic_exponent(s))


class Interruptions(_During):
    """The busy periods that are started by the arrivals during the span, added up."""

    def exponent(self, s: Bounded) -> Bounded:
        return self.stream.clearing_exponent(s)

    def exponent_series(self, order: int) -> Bounded:
        return self.stream.clearing_series(order)

    def exponent_abscissa(self) -> float:
        return self.stream.clearing_abscissa

    def atomic_transform(self, s: Bounded) -> Bounded:
        return self.span.transform(self.stream.atomic_clearing_exponent(s))


class DelayCycle(Interruptions):
    """The span together with its interruptions: a busy period that the span begins."""

    def __init__(self, span: Time, stream: Stream) -> None:
        super().__init__(span, stream)
        self.has_atoms = span.has_atoms
        self.is_discrete = span.is_discrete and stream.is_discrete
        self.steps = np.union1d(span.steps, stream.steps) if len(span.steps) else span.steps

    def exponent(self, s: Bounded) -> Bounded:
        return s + super().exponent(s)

    def exponent_series(self, order: int) -> Bounded:
        return power(1, order) + super().exponent_series(order)

    def atomic_transform(self, s: Bounded) -> Bounded:
        return self.span.atomic_transform(s + self.stream.atomic_clearing_exponent(s))

    def at_zero(self) -> Bounded:
        return self.span.at_zero()

    def density_at_zero(self) -> Bounded:
        return self.span.density_at_zero()


class Displacement(DelayCycle):
    """What interruptions add to the waiting line of a class, in the form of a time.

    The line's generating function is that of the arrivals during the first wait, times
    1 - x·τ(s + x) at s = λ·(1 - z). Here x is the root of Takács's equation, and τ is the transform
    of the service time's tail. That factor is not the transform of a true time, so it serves only
    as a part of the span in `arrivals_during`.
    """

    def __init__(self, service: Distribution, stream: Stream) -> None:
        super().__init__(Given(service), stream)

    def series(self, order: int) -> Bounded:
        tail = composed(self.span.series(order)[1:], self.exponent_series(order))
        return power(0, order) + product(self.stream.clearing_series(order), tail)

    def transform(self, s: Bounded) -> Bounded:
        return 1 - s * self.tail_transform(s)

    def tail_transform(self, s: Bounded) -> Bounded:
        root = self.stream.clearing_exponent(s)
        return root * self.span.tail_transform(s + root) / s


def delay_cycle(span: Time, stream: Stream) -> Time:
    """Return the time until the span is over and nobody of the stream is left."""
    return DelayCycle(span, stream) if stream.kinds and span is not ZERO else span


def work_during(span: Time, stream: Stream) -> Time:
    """Return the work that arrives during a span that is independent of it."""
    return ZERO if span is ZERO else WorkDuring(span, stream)


def arrivals_during(span: Time, rate: Bounded) -> Time:
    """Return the number of Poisson arrivals during a span that is independent of them."""
    return WorkDuring(span, Stream([(rate, Deterministic(1))]))
