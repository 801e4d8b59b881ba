"""The base class of all distributions, and the stationary-excess distribution of any of them.

The base class checks arguments, and supplies numerical transforms and integrals (see `tables`) to
distributions that have no closed forms for them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import arguments
from ..arguments import Array, Complex
from ..errors import InvalidInput, brief
from ..expression import Expression
from ..piecewise import EPS, fit, graded_edges
from . import tables

NO_POINTS: Array = np.empty(0)


class Phases(NamedTuple):
    """A phase-type representation: a Markov chain that runs until it leaves its phases.

    `initial[i]` is the probability of starting in phase i, `moves[i, j]` the rate of going from
    phase i to phase j, and `exits[i]` the rate of leaving from phase i. `moves` has a zero
    diagonal, so no rate has to be found by subtraction.
    """

    initial: Array
    moves: Array
    exits: Array

    @property
    def generator(self) -> Array:
        """The sub-generator: `moves`, with minus each phase's total rate on the diagonal."""
        return self.moves - np.diag(self.moves.sum(axis=1) + self.exits)

    @property
    def is_triangular(self) -> bool:
        """Whether the chain only ever moves to phases with a higher number."""
        return not np.tril(self.moves).any()

    @property
    def eigenvalues(self) -> Complex:
        """The eigenvalues of minus the sub-generator. Their real parts are rates of decay."""
        rates = -self.generator
        return np.diag(rates) if self.is_triangular else np.linalg.eigvals(rates)


class Distribution(Expression, ABC):
    """The base class of all distributions on [0, ∞).

    Build one of its subclasses, such as `Exponential` or `Lognormal`. Wherever a model takes a
    distribution, it accepts a frozen `scipy.stats` distribution on [0, ∞) too. Distributions are
    immutable, and `parse` reads their `repr` back, unless it is very long or names a class of your
    own.

    Every distribution has the methods `moment`, `tail`, `cdf`, `density`, `transform`, `excess` and
    `sample`. Those that take a point accept a number or an array, and return the same.

    Attributes
    ----------
    mean, variance : float
        The mean and the variance. Each is `inf` where it diverges.

    Notes
    -----
    A new subclass writes `_moment`, `_tail`, `_cdf`, `_density` and `_sample`, for x ≥ 0 only, and
    ends its constructor with `_freeze`. It overrides `tail_index` if some moments are infinite, and
    other members where it has kinks, atoms or closed forms. Small values must keep their relative
    accuracy, so a tail must not be computed as 1 - cdf.

    Examples
    --------
    >>> from queuecheck import Distribution, Exponential
    >>> service = Exponential(mean=2)
    >>> isinstance(service, Distribution)
    True
    >>> service.mean, service.variance, service.moment(3)
    (2.0, 4.0, 48.0)
    >>> service.tail([0, 2, 4]).round(4).tolist()
    [1.0, 0.3679, 0.1353]
    """

    @abstractmethod
    def _moment(self, k: int) -> float:
        """E[X^k], for a whole k from 1 up to, but not including, `tail_index`."""

    @abstractmethod
    def _tail(self, x: Array) -> Array:
        """P(X > x), at a one-dimensional array of finite x ≥ 0."""

    @abstractmethod
    def _cdf(self, x: Array) -> Array:
        """P(X ≤ x), at a one-dimensional array of finite x ≥ 0."""

    @abstractmethod
    def _density(self, x: Array) -> Array:
        """The density of the continuous part, at a one-dimensional array of finite x ≥ 0."""

    @abstractmethod
    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        """`size` independent draws, which take all their randomness from `rng`."""

    @cached_property
    def mean(self) -> float:
        """The mean E[X], or `inf` if it diverges."""
        return self.moment(1)

    @cached_property
    def variance(self) -> float:
        """The variance, or `inf` if the second moment diverges."""
        second = self.moment(2)
        return second if math.isinf(second) else max(second - self.mean**2, 0.0)

    def moment(self, k: int) -> float:
        """The moment E[X^k], for a whole k from 0 to 100. It is `inf` if it diverges.

        A moment that is finite, but too large or too small for a double, raises `InvalidInput`.
        """
        k = arguments.whole("the moment's order", k, 0, 100)
        if k == 0:
            return 1.0
        if k >= self.tail_index:
            return math.inf
        try:
            with np.errstate(over="ignore", under="ignore"):
                value = float(self._moment(k))
        except OverflowError:
            value = math.inf
        if not math.isfinite(value) or (value < 1e-300 and self.tail(0) > 0):
            raise InvalidInput(
                f"Moment {k} of {brief(self)} is finite but outside the range of a double. "
                "Ask for a lower moment, or change the unit of time."
            )
        return value

    def tail(self, x: ArrayLike) -> Any:
        """The tail probability P(X > x), at a number or at each entry of an array."""
        return _on_half_line(self._tail, x, below_zero=1.0, at_infinity=0.0)

    def cdf(self, x: ArrayLike) -> Any:
        """The distribution function P(X ≤ x), at a number or at each entry of an array."""
        return _on_half_line(self._cdf, x, below_zero=0.0, at_infinity=1.0)

    def density(self, x: ArrayLike) -> Any:
        """The density at x, without any atoms. Where it jumps, it is the limit from the right."""
        return _on_half_line(self._density, x, below_zero=0.0, at_infinity=0.0)

    def transform(self, s: ArrayLike) -> Any:
        """The Laplace-Stieltjes transform E[e^{-sX}], for real or complex s with Re s ≥ 0."""
        return _on_half_plane(self._transform, s, at_zero=1.0)

    def excess(self) -> "Distribution":
        """The stationary-excess distribution, whose density is P(X > x) / E[X].

        It is also called the equilibrium distribution. For a service time, it is the service that
        remains at a random moment when the server is busy. The mean must be positive and finite.
        """
        if not 0 < self.mean < math.inf:
            raise InvalidInput(
                f"{brief(self)} has mean {self.mean:g}, so it has no stationary-excess "
                "distribution. That needs a positive, finite mean."
            )
        return self._excess()

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """An array of `size` independent draws, made with the NumPy generator `rng`."""
        if not isinstance(rng, np.random.Generator):
            raise InvalidInput(f"rng is {brief(rng)}. Give numpy.random.default_rng(seed).")
        return self._sample(rng, arguments.whole("size", size, 0, 10**9))

    # The rest serves the solvers and simulators, and is not public.

    @cached_property
    def tail_index(self) -> float:
        """The order from which moments are infinite: a, for a tail that falls like x^-a."""
        return math.inf

    @cached_property
    def precision(self) -> float:
        """The relative error of the mean. That of moment k is at most k times as large."""
        return 4 * EPS

    @cached_property
    def transform_precision(self) -> float:
        """The relative error of `transform` and `tail_transform` at real s.

        It holds while their values are not far below 1.
        """
        return self.precision + 2e-13

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        """The points that have positive probability, in order, and those probabilities."""
        return NO_POINTS, NO_POINTS

    @property
    def is_discrete(self) -> bool:
        """Whether the atoms hold all the probability."""
        return False

    @cached_property
    def kinks(self) -> Array:
        """The points at which the tail is known not to be smooth, in order."""
        return self.atoms[0]

    @cached_property
    def phases(self) -> Phases | None:
        """The phase-type representation, or None if there is none of a workable size."""
        return None

    @cached_property
    def is_exponential(self) -> bool:
        """Whether it is exponential, as it is when all its phases have the same exit rate."""
        return self.phases is not None and bool(np.ptp(self.phases.exits) == 0)

    @cached_property
    def typical(self) -> float:
        """A positive time on the distribution's own scale, from which grids and searches start.

        It is the mean where that is finite, and otherwise about the median.
        """
        if self.tail_index > 1:
            return self.mean or 1.0
        ladder = 2.0 ** np.arange(-200, 400)
        return float(ladder[np.argmax(self.tail(ladder) <= self.tail(0) / 2)])

    def continuous_tail(self, x: Array) -> Array:
        """P(X > x), leaving out the probability of the atoms."""
        return np.zeros_like(x) if self.is_discrete else self.tail(x)

    def stop_loss(self, x: ArrayLike) -> Any:
        """The stop-loss transform E[max(X - x, 0)], which is the tail's integral from x ≥ 0 on."""
        if self.tail_index <= 1:
            return np.full(np.shape(x), math.inf)[()]
        return _on_half_line(self._stop_loss, x, below_zero=math.nan, at_infinity=0.0)

    def tail_transform(self, s: ArrayLike) -> Any:
        """The Laplace transform of the tail, (1 - transform(s)) / s, accurate at small s too."""
        return _on_half_plane(self._tail_transform, s, at_zero=self.mean)

    @cached_property
    def abscissa(self) -> float:
        """How far `continued` reaches into the left half-plane: it holds for Re s > -abscissa.

        It is 0 for a heavy tail, and also for a light one whose transform is not continued there.
        """
        return 0.0

    @cached_property
    def is_light(self) -> bool:
        """Whether the tail is light, which means that E[e^{θX}] is finite for some θ > 0.

        Where nothing else decides it, the tail counts as light if its hazard rate has stopped
        falling by the time that it underflows.
        """
        if self.abscissa or self.is_discrete or self.tail_index < math.inf:
            return self.tail_index == math.inf
        x = self.typical * 2.0 ** np.arange(0, 200, 1 / 16)
        tails = self.tail(x)
        depths = -np.log(tails[tails > 1e-280])
        hazards = np.diff(depths) / np.diff(x[: len(depths)])
        # There are 16 points to a doubling of x, so this compares the ends of the last doubling.
        return len(hazards) < 17 or bool(hazards[-1] > 0.99 * hazards[-17])

    @cached_property
    def continued_precision(self) -> float:
        """The relative error of `continued`."""
        return self.precision + 3e-14

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        """`tail_transform(s)` and E[X·e^{-sX}], continued analytically to Re s > -abscissa.

        `s` is a one-dimensional array that does not contain 0.
        """
        return tables.continued(self, s)

    @cached_property
    def _tabulated_tail(self) -> tables.HalfLine:
        """The whole tail as a table, for the integrals that have no closed form."""
        return tables.HalfLine(
            self.tail, start=0.0, scale=self.typical, kinks=self.kinks, decay=self.tail_index
        )

    def _stop_loss(self, x: Array) -> Array:
        """`stop_loss` at an array of finite x ≥ 0. By default it integrates the tabulated tail."""
        return self._tabulated_tail.integral_from(x)

    def _transform(self, s: Complex) -> Complex:
        """`transform` at an array of complex s ≠ 0. By default it integrates the density."""
        return tables.transform(self, s)

    def _tail_transform(self, s: Complex) -> Complex:
        """`tail_transform` at an array of complex s ≠ 0. By default it integrates the tail."""
        return tables.tail_transform(self, s)

    def _excess(self) -> "Distribution":
        """`excess`, for a valid mean. A family overrides it if it knows a simpler form."""
        return Excess(self)


def _on_half_line(
    function: Callable[[Array], Array], x: Any, *, below_zero: float, at_infinity: float
) -> Any:
    """Evaluate a function of x in [0, ∞) at the user's points, with the given values outside."""
    points = _numbers("x", x, "iuf").astype(float, copy=False)
    inside = (points >= 0) & (points < math.inf)
    result = np.where(points < 0, below_zero, at_infinity)
    with np.errstate(divide="ignore", over="ignore", under="ignore"):
        result[inside] = function(points[inside])
    return result if result.ndim else float(result)


def _on_half_plane(function: Callable[[Complex], Complex], s: Any, *, at_zero: float) -> Any:
    """Evaluate a function of complex s ≠ 0 at the user's points. Real points give real values."""
    points = _numbers("s", s, "iufc")
    if not np.all(np.isfinite(points) & (np.real(points) >= 0)):
        raise InvalidInput(f"s is {brief(s)}. Give finite numbers with a real part of 0 or more.")
    result = np.full(points.shape, at_zero, complex)
    nonzero = points != 0
    if np.any(nonzero):
        with np.errstate(under="ignore"):
            result[nonzero] = function(points[nonzero].astype(complex))
    values = result if points.dtype.kind == "c" else np.real(result)
    return values if values.ndim else values.item()


def _numbers(name: str, given: Any, kinds: str) -> NDArray[Any]:
    """The user's points as an array, which must have one of NumPy's dtype `kinds` and no NaN."""
    points = np.asarray(given)
    if points.dtype.kind not in kinds or np.isnan(points).any():
        raise InvalidInput(f"{name} is {brief(given)}. Give a number or an array, with no NaN.")
    return points


def exponentials(rng: np.random.Generator, size: int, mean: float = 1.0) -> Array:
    """Exponential draws: from NumPy if they are few, and from the compiled sampler if many."""
    if size < 1024:
        return rng.exponential(mean, size)
    from . import bulk

    return bulk.exponentials(rng, size, mean)


class Excess(Distribution):
    """The stationary-excess distribution of `base`, with density P(X > x) / E[X].

    `Distribution.excess` makes one for a family that has no simpler form for it.
    """

    def __init__(self, base: Distribution) -> None:
        if isinstance(base, Excess) and isinstance(base.base, Excess):
            raise InvalidInput(f"{brief(base)} is nested too deeply. Take at most two excesses.")
        self.base = base
        self._freeze(base)

    def _write(self) -> str:
        return f"{self.base!r}.excess()"

    @cached_property
    def tail_index(self) -> float:
        return self.base.tail_index - 1

    @cached_property
    def precision(self) -> float:
        return 3 * self.base.precision + 1e-14

    @cached_property
    def kinks(self) -> Array:
        return self.base.kinks

    def _moment(self, k: int) -> float:
        return self.base.moment(k + 1) / ((k + 1) * self.base.mean)

    def _tail(self, x: Array) -> Array:
        return np.minimum(self.base.stop_loss(x) / self.base.mean, 1)

    def _cdf(self, x: Array) -> Array:
        result = 1 - self._tail(x)
        # Where the cdf is small, 1 - tail has lost digits, so the density is integrated from 0.
        small = (result < 0.25) & (x > 0)
        if np.any(small):
            floor = tables.narrowest_panel_for(self.base, x[small].min())
            edges = graded_edges(0.0, float(x[small].max()), self.base.typical, self.kinks)
            table = fit(self.base.tail, edges, floor)
            result[small] = table.integral_to(x[small]) / self.base.mean
        return np.where(x > 0, result, 0)

    def _density(self, x: Array) -> Array:
        return self.base.tail(x) / self.base.mean

    def _transform(self, s: Complex) -> Complex:
        return self.base.tail_transform(s) / self.base.mean

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        from scipy.optimize.elementwise import find_root

        # Each draw inverts the tail, between two neighbours in a ladder of powers of 2.
        level = 1 - rng.random(size)
        ladder = np.append(0, self.base.mean * 2.0 ** np.arange(-60, 800))
        tails = np.minimum.accumulate(self.tail(ladder))
        rung = np.clip(np.searchsorted(-tails, -level), 1, len(ladder) - 1)
        level = np.clip(level, tails[rung], tails[rung - 1])
        bracket = (ladder[rung - 1], ladder[rung])
        found = find_root(lambda x, u: self.tail(x) - u, bracket, args=(level,))
        return np.where(found.success, found.x, bracket[1])
