"""Random times that are known by their transforms and moments, and their sums and mixtures."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property, reduce

import numpy as np

from ....models import Distribution, Unsupported
from ....models.arguments import Array
from ....models.piecewise import EPS, TINY
from ...budget import charge, remembered
from ...costs import continued
from ...numerics.bounded import Bounded
from ...solved_distribution import moment_of, transform_of
from .series import power, product

NO_POINTS: Array = np.empty(0)


class Time(ABC):
    """A random time X on [0, ∞).

    Transforms take a one-dimensional `Bounded`, because a point may itself have been computed.
    Real points must not be negative. Complex ones may have any real part above -`abscissa`.

    Attributes
    ----------
    inputs : tuple of Distribution
        The model's distributions that X is built from.
    tail_index : float
        The order from which moments are infinite.
    has_atoms, is_discrete : bool
        Whether some, and whether all, of the probability is in atoms. One at 0 counts.
    steps : ndarray
        Every positive atom is a sum of multiples of these. It is empty if there is no such atom.
    evaluations : int
        About how often the transform at one point evaluates those of the inputs.
    """

    inputs: tuple[Distribution, ...] = ()
    tail_index = math.inf
    has_atoms = False
    is_discrete = False
    steps = NO_POINTS
    evaluations = 10

    @abstractmethod
    def series(self, order: int) -> Bounded:
        """Return E[X^n]/n! for n from 0 to `order`, which is below the tail index."""

    @abstractmethod
    def transform(self, s: Bounded) -> Bounded:
        """Return E[e^{-sX}]."""

    def tail_transform(self, s: Bounded) -> Bounded:
        """Return the Laplace transform of P(X > x), at points other than 0."""
        return (1 - self.transform(s)) / s

    def atomic_transform(self, s: Bounded) -> Bounded:
        """Return the part of the transform that comes from atoms. By default they are all at 0."""
        return self.at_zero() * np.ones(len(s))

    def at_zero(self) -> Bounded:
        """Return P(X = 0)."""
        return Bounded(0)

    def density_at_zero(self) -> Bounded:
        """Return the limit of the density as its argument falls to 0."""
        raise Unsupported("the density at 0 is not known")

    @cached_property
    @abstractmethod
    def abscissa(self) -> float:
        """A rate θ of 0 or more such that the transforms hold for Re s > -θ."""

    def mean(self) -> Bounded:
        """Return E[X], which must be finite."""
        return self.series(1)[1]


def largest_where(holds: Callable[[Array], np.ndarray], limit: float, scale: float) -> float:
    """Return nearly the largest θ below `limit` at which a condition holds, or 0 if there is none.

    The condition holds up to some θ, and fails beyond it. It is sought around 1/`scale`.
    """
    if limit == 0:
        return 0.0
    top = min(limit * (1 - 1e-9), 1e6 / scale)
    low, points = 0.0, top * 2.0 ** np.arange(-63, 1)
    for _ in range(5):
        count = int(np.argmin(np.append(holds(points), False)))
        if count == len(points):
            return float(points[-1])
        if count:
            low = float(points[count - 1])
        points = np.linspace(low, points[count], 65)[1:]
    return low


def tail_and_slope(distribution: Distribution, s: Bounded) -> tuple[Bounded, np.ndarray]:
    """Return the transform of an input's tail, and E[X·e^{-sX}] without an error."""
    is_zero = s.value == 0
    points = np.where(is_zero, 1 / distribution.typical, s.value).astype(complex)
    # The points are not evenly spaced, so each atom takes an exponential at each of them.
    charge(6e-8 * len(points) * len(distribution.atoms[0]))
    tail, weighted = continued(distribution, points)
    moved = np.abs(weighted - tail) * (s.relative + EPS)
    tail, weighted = (np.where(is_zero, distribution.mean, each) for each in (tail, weighted))
    if not np.iscomplexobj(s.value):
        tail, weighted = np.real(tail), np.real(weighted)
    return Bounded(tail, np.where(is_zero, 0, moved), distribution.continued_precision), weighted


@remembered(1024)
def _series_of(distribution: Distribution, order: int) -> Bounded:
    """Return an input's series. It is kept, since every lower class asks for it again."""
    terms = (
        moment_of(distribution, n) / Bounded(float(math.factorial(n)), 0, EPS)
        for n in range(1, order + 1)
    )
    return Bounded.join([1, *terms])


class Zero(Time):
    """No time at all."""

    has_atoms = is_discrete = True

    def series(self, order: int) -> Bounded:
        return power(0, order)

    def transform(self, s: Bounded) -> Bounded:
        return Bounded(np.ones(len(s)))

    def tail_transform(self, s: Bounded) -> Bounded:
        return Bounded(np.zeros(len(s)))

    def at_zero(self) -> Bounded:
        return Bounded(1)

    def density_at_zero(self) -> Bounded:
        return Bounded(0)

    @cached_property
    def abscissa(self) -> float:
        return math.inf


ZERO = Zero()


class Given(Time):
    """A time with one of the model's distributions."""

    def __init__(self, distribution: Distribution) -> None:
        self.distribution = distribution
        self.inputs = (distribution,)
        self.tail_index, self.is_discrete = distribution.tail_index, distribution.is_discrete
        points = distribution.atoms[0]
        self.has_atoms, self.steps = len(points) > 0, points[points > 0]

    def series(self, order: int) -> Bounded:
        return _series_of(self.distribution, order)

    def transform(self, s: Bounded) -> Bounded:
        if np.iscomplexobj(s.value):
            return 1 - s * self.tail_transform(s)
        found = transform_of(self.distribution, s.value)
        depth = -np.log(np.clip(found.value, TINY, 1))
        return Bounded(found.value, found.error, depth * np.minimum(s.relative, 1))

    def tail_transform(self, s: Bounded) -> Bounded:
        return tail_and_slope(self.distribution, s)[0]

    def atomic_transform(self, s: Bounded) -> Bounded:
        if self.is_discrete:
            return self.transform(s)
        total = Bounded(np.zeros(len(s)))
        for point, mass in zip(*self.distribution.atoms, strict=True):
            total += (-s * point).exp() * Bounded(mass, 0, self.distribution.precision)
        return total

    def at_zero(self) -> Bounded:
        return Bounded(self.distribution.cdf(0), 0, self.distribution.precision)

    def density_at_zero(self) -> Bounded:
        density = self.distribution.density(0)
        if math.isinf(density):
            raise Unsupported("the density of an input is infinite at 0")
        return Bounded(density, 0, 1e-13 + self.distribution.precision)

    @cached_property
    def abscissa(self) -> float:
        return self.distribution.abscissa


class Residual(Time):
    """What remains of one of the model's times at a random moment during it."""

    def __init__(self, distribution: Distribution) -> None:
        self.whole = Given(distribution)
        self.length = self.whole.mean()
        self.inputs, self.tail_index = self.whole.inputs, distribution.tail_index - 1

    def series(self, order: int) -> Bounded:
        return self.whole.series(order + 1)[1:] / self.length

    def transform(self, s: Bounded) -> Bounded:
        return self.whole.tail_transform(s) / self.length

    def density_at_zero(self) -> Bounded:
        return (1 - self.whole.at_zero()) / self.length

    @cached_property
    def abscissa(self) -> float:
        return self.whole.abscissa


class Memoryless(Time):
    """An exponential time whose mean has been computed, and so has an error."""

    def __init__(self, length: Bounded) -> None:
        self.length = length

    def series(self, order: int) -> Bounded:
        return self.length ** np.arange(order + 1)

    def transform(self, s: Bounded) -> Bounded:
        return 1 / (1 + s * self.length)

    def tail_transform(self, s: Bounded) -> Bounded:
        return self.length * self.transform(s)

    @cached_property
    def abscissa(self) -> float:
        return float(1 / (self.length.value + self.length.error))


class Sum(Time):
    """The sum of two independent times."""

    def __init__(self, first: Time, second: Time) -> None:
        self.first, self.second = first, second
        self.inputs = first.inputs + second.inputs
        self.evaluations = max(first.evaluations, second.evaluations)
        self.tail_index = min(first.tail_index, second.tail_index)
        self.has_atoms = first.has_atoms and second.has_atoms
        self.is_discrete = first.is_discrete and second.is_discrete
        if self.has_atoms:
            self.steps = np.union1d(first.steps, second.steps)

    def series(self, order: int) -> Bounded:
        return product(self.first.series(order), self.second.series(order))

    def transform(self, s: Bounded) -> Bounded:
        return self.first.transform(s) * self.second.transform(s)

    def tail_transform(self, s: Bounded) -> Bounded:
        first = self.first.tail_transform(s)
        return first + (1 - s * first) * self.second.tail_transform(s)

    def atomic_transform(self, s: Bounded) -> Bounded:
        if not self.has_atoms:
            return Bounded(np.zeros(len(s)))
        return self.first.atomic_transform(s) * self.second.atomic_transform(s)

    def at_zero(self) -> Bounded:
        return self.first.at_zero() * self.second.at_zero()

    def density_at_zero(self) -> Bounded:
        first, second = self.first, self.second
        return (
            first.at_zero() * second.density_at_zero() + second.at_zero() * first.density_at_zero()
        )

    @cached_property
    def abscissa(self) -> float:
        return min(self.first.abscissa, self.second.abscissa)


def added(*times: Time) -> Time:
    """Return the sum of independent times."""
    positive = [each for each in times if each is not ZERO]
    return reduce(Sum, positive) if positive else ZERO


class Choice(Time):
    """One of several times, chosen with probabilities in proportion to their weights."""

    def __init__(self, parts: list[tuple[Bounded, Time]]) -> None:
        total = Bounded.join(weight for weight, _ in parts).sum()
        self.parts = [(weight / total, time) for weight, time in parts]
        times = [time for _, time in parts]
        self.inputs = tuple(each for time in times for each in time.inputs)
        self.tail_index = min(time.tail_index for time in times)
        self.has_atoms = any(time.has_atoms for time in times)
        self.is_discrete = all(time.is_discrete for time in times)
        self.steps = np.unique(np.concatenate([time.steps for time in times]))

    def _average(self, of: Callable[[Time], Bounded]) -> Bounded:
        return Bounded.of(sum(weight * of(time) for weight, time in self.parts))

    def series(self, order: int) -> Bounded:
        return self._average(lambda time: time.series(order))

    def transform(self, s: Bounded) -> Bounded:
        return self._average(lambda time: time.transform(s))

    def tail_transform(self, s: Bounded) -> Bounded:
        return self._average(lambda time: time.tail_transform(s))

    def atomic_transform(self, s: Bounded) -> Bounded:
        return self._average(lambda time: time.atomic_transform(s))

    def at_zero(self) -> Bounded:
        return self._average(lambda time: time.at_zero())

    def density_at_zero(self) -> Bounded:
        return self._average(lambda time: time.density_at_zero())

    @cached_property
    def abscissa(self) -> float:
        return min(time.abscissa for _, time in self.parts)


def one_of(parts: Iterable[tuple[Bounded, Time]]) -> Time:
    """Return the mixture of times with these weights. That of no times is `ZERO`."""
    listed = list(parts)
    if all(time is ZERO for _, time in listed):
        return ZERO
    return listed[0][1] if len(listed) == 1 else Choice(listed)
