"""The work that some Poisson classes bring, and the backlog that it leaves at one server.

With rates λ_i and service times S_i, the work that arrives in a time t has the transform
e^{-t·η(s)}, where η(s) = Σ λ_i·(1 - E[e^{-s·S_i}]) is the stream's exponent. Takács's functional
equation for the busy period is x = η(s + x). Its root x is the exponent of the time that the server
takes to clear those arrivals, with all who come meanwhile.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ....models import Distribution
from ....models.arguments import Array
from ....models.distributions.discrete import Atomic
from ....models.piecewise import EPS
from ...numerics.bounded import Bounded
from .series import composed, power
from .times import NO_POINTS, Given, Residual, Time, largest_where, one_of, tail_and_slope

MOST_ITERATIONS = 200


class _AtomsOf(Atomic):
    """A distribution, given that its value is one of its atoms."""

    def __init__(self, whole: Distribution) -> None:
        self._points, self._weights = whole.atoms
        self._freeze(whole)


class Stream:
    """Poisson arrivals of several kinds, each with its rate and its service time."""

    def __init__(self, kinds: Iterable[tuple[Bounded, Distribution]]) -> None:
        rates: dict[Distribution, Bounded] = {}
        for rate, service in kinds:
            rates[service] = rates[service] + rate if service in rates else rate
        self.kinds = [(rate, Given(service)) for service, rate in rates.items()]
        self.inputs = tuple(rates)
        self.rate = Bounded.of(sum(rates.values()))
        self.load = Bounded.of(sum(rate * service.mean() for rate, service in self.kinds))
        self.tail_index = min((each.tail_index for each in rates), default=math.inf)
        self.abscissa = min((each.abscissa for each in rates), default=math.inf)
        self.is_discrete = all(each.is_discrete for each in rates)
        self.steps = np.unique(np.concatenate([NO_POINTS, *(s.steps for _, s in self.kinds)]))

    @property
    def scale(self) -> float:
        """The mean service time."""
        return float(self.load.value / self.rate.value)

    def service(self) -> Time:
        """Return the service time of an arrival of any kind."""
        return one_of(self.kinds)

    def residual(self) -> Time:
        """Return what remains of the service under way, at a moment when one is."""
        return one_of((rate * s.mean(), Residual(s.distribution)) for rate, s in self.kinds)

    def positive_rate(self) -> Bounded:
        """Return the rate of the arrivals who bring some work."""
        return Bounded.of(sum(rate * (1 - service.at_zero()) for rate, service in self.kinds))

    @cached_property
    def _split(self) -> tuple["Stream", Bounded]:
        """The stream of the arrivals whose service time is an atom, and the rate of the others."""
        atomic, others = [], Bounded(0)
        for rate, service in self.kinds:
            whole = service.distribution
            if whole.is_discrete:
                atomic.append((rate, whole))
                continue
            share = Bounded(whole.atoms[1].sum(), 0, whole.precision)
            others += rate * (1 - share)
            if len(service.steps):
                atomic.append((rate * share, _AtomsOf(whole)))
        return Stream(atomic), others

    def load_and_slope(self, s: Bounded) -> tuple[Bounded, np.ndarray]:
        """Return η(s)/s, which is the load at 0, and the derivative η'(s) without an error."""
        load, slope = Bounded(np.zeros(len(s))), np.zeros(len(s))
        for rate, service in self.kinds:
            tail, weighted = tail_and_slope(service.distribution, s)
            load, slope = load + rate * tail, slope + rate.value * weighted
        return load, slope

    def exponent(self, s: Bounded) -> Bounded:
        """Return η(s)."""
        return s * self.load_and_slope(s)[0]

    def atomic_exponent(self, s: Bounded) -> Bounded:
        """Return η(s) if only those outcomes count in which every service time is an atom."""
        atomic, others = self._split
        return others + atomic.exponent(s)

    def exponent_series(self, order: int) -> Bounded:
        """Return the series of -η(-s)."""
        total = Bounded.of(sum(rate * service.series(order) for rate, service in self.kinds))
        return Bounded.join([0, total[1:]])

    def clearing_series(self, order: int) -> Bounded:
        """Return the series of -x(-s), for the root x of Takács's equation."""
        exponent = self.exponent_series(order)
        curved = Bounded.join([0, 0, exponent[2:]])
        first = power(1, order)
        root = first * self.load / (1 - self.load)
        for _ in range(order - 1):  # Each round makes one more coefficient right.
            root = (first * self.load + composed(curved, first + root)) / (1 - self.load)
        return root

    @cached_property
    def _turn(self) -> float:
        """A point to the right of which |η'| < 1, so that Takács's equation has one root there."""

        def is_contracting(rates: Array) -> np.ndarray:
            return np.abs(self.load_and_slope(Bounded(-rates + 0j))[1]) < 1

        return -largest_where(is_contracting, self.abscissa, self.scale)

    @cached_property
    def clearing_abscissa(self) -> float:
        """How far into the left half-plane the root of Takács's equation can be followed."""
        if self._turn == 0:
            return 0.0
        edge = self.exponent(Bounded([self._turn + 0j]))[0].real - self._turn
        return max(float(edge.value - edge.error), 0.0)

    def clearing_exponent(self, s: Bounded) -> Bounded:
        """Return the root x of Takács's equation x = η(s + x), by Newton's method.

        Where a step would leave the half-plane in which η contracts, η itself is applied instead.
        """
        if not self.kinds:
            return Bounded(np.zeros(len(s)))
        floor = s.value.real
        if np.any(floor < 0):
            floor = np.where(floor < 0, self._turn, floor)
        root = np.where(s.value == 0, 0, self.rate.value).astype(s.value.dtype)
        error = np.full(len(s), np.inf)
        pending = np.arange(len(s))
        for _ in range(MOST_ITERATIONS):
            x, given = root[pending], s[pending]
            point = Bounded(given.value + x)
            load, slope = self.load_and_slope(point)
            image = point * load
            newton = x + (image.value - x) / (1 - slope)
            is_inside = (given.value + newton).real >= floor[pending]
            root[pending] = np.where(is_inside, newton, image.value)
            miss = np.abs(image.value - x)
            is_done = miss <= 2 * (image.error + EPS * np.abs(x))
            noise = miss + image.error + np.abs(slope) * given.error
            error[pending[is_done]] = (noise / np.abs(1 - slope))[is_done]
            pending = pending[~is_done]
            if not len(pending):
                break
        return Bounded(root, error, EPS)

    def atomic_clearing_exponent(self, s: Bounded) -> Bounded:
        """Return the root of Takács's equation with `atomic_exponent` in place of η."""
        atomic, others = self._split
        return others + atomic.clearing_exponent(s + others)


class Backlog(Time):
    """The workload of M/G/1 with this stream, by the Pollaczek-Khinchine formula."""

    has_atoms = True

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.idle = 1 - stream.load
        self.inputs, self.tail_index = stream.inputs, stream.tail_index - 1

    def series(self, order: int) -> Bounded:
        """Sum a geometric number of residual services, which is Takács's recursion."""
        ladder = Bounded.join([0, self.stream.exponent_series(order + 1)[2:] / self.idle])
        return composed(Bounded(np.ones(order + 1)), ladder)

    def transform(self, s: Bounded) -> Bounded:
        return self.idle / (1 - self.stream.load_and_slope(s)[0])

    def tail_transform(self, s: Bounded) -> Bounded:
        load = self.stream.load_and_slope(s)[0]
        return (self.stream.load - load) / (1 - load) / s

    def at_zero(self) -> Bounded:
        return self.idle

    def density_at_zero(self) -> Bounded:
        return self.idle * self.stream.positive_rate()

    @cached_property
    def abscissa(self) -> float:
        def is_before_pole(rates: Array) -> np.ndarray:
            load = self.stream.load_and_slope(Bounded(-rates + 0j))[0]
            return np.abs(load.value) + load.error < 1

        return largest_where(is_before_pole, self.stream.abscissa, self.stream.scale)
