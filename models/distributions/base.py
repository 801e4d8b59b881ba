"""What every distribution offers, and the numerical defaults for laws with no closed forms."""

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

NONE: Array = np.empty(0)


class Phases(NamedTuple):
    """A phase-type form. `moves` has a zero diagonal, so no rate is found by subtraction."""

    initial: Array
    moves: Array
    exits: Array

    @property
    def generator(self) -> Array:
        return self.moves - np.diag(self.moves.sum(axis=1) + self.exits)

    @property
    def is_triangular(self) -> bool:
        return not np.tril(self.moves).any()

    @property
    def eigenvalues(self) -> Complex:
        """Of minus the generator."""
        rates = -self.generator
        return np.diag(rates) if self.is_triangular else np.linalg.eigvals(rates)


class Distribution(Expression, ABC):
    """A law on [0, ∞). Its functions take a number or an array, and return the same.

    A subclass writes the five abstract methods, for x ≥ 0 only, and overrides the rest where it
    has kinks, atoms or closed forms. Small values must keep their relative accuracy.
    """

    @abstractmethod
    def _moment(self, k: int) -> float: ...

    @abstractmethod
    def _tail(self, x: Array) -> Array: ...

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _density(self, x: Array) -> Array: ...

    @abstractmethod
    def _sample(self, rng: np.random.Generator, size: int) -> Array: ...

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def variance(self) -> float:
        second = self.moment(2)
        return second if math.isinf(second) else max(second - self.mean**2, 0.0)

    def moment(self, k: int) -> float:
        """E[X^k] for a whole number k; inf where it diverges."""
        k = arguments.whole("the moment's order", k, 0, 100)
        if k == 0 or k >= self.tail_index:
            return math.inf if k else 1.0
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
        """P(X > x)."""
        return _on_half_line(self._tail, x, 1.0, 0.0)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        return _on_half_line(self._cdf, x, 0.0, 1.0)

    def density(self, x: ArrayLike) -> Any:
        """The density of the continuous part, taken from the right at a jump."""
        return _on_half_line(self._density, x, 0.0, 0.0)

    def transform(self, s: ArrayLike) -> Any:
        """E[e^{-sX}], for real or complex s with Re s ≥ 0."""
        return _on_half_plane(self._transform, s, 1.0)

    def excess(self) -> "Distribution":
        """The stationary-excess law, whose density is P(X > x) / mean."""
        if not 0 < self.mean < math.inf:
            raise InvalidInput(
                f"{brief(self)} has mean {self.mean:g}, so it has no stationary-excess law. "
                "That needs a positive, finite mean."
            )
        return self._excess()

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """`size` independent draws."""
        if not isinstance(rng, np.random.Generator):
            raise InvalidInput(f"rng is {brief(rng)}. Give numpy.random.default_rng(seed).")
        return self._sample(rng, arguments.whole("size", size, 0, 10**9))

    # The rest serves the solvers and simulators, and is not public.

    @cached_property
    def tail_index(self) -> float:
        """Moments of this order and higher are infinite."""
        return math.inf

    @cached_property
    def precision(self) -> float:
        """The relative error of the mean. That of moment k is at most k times as large."""
        return 4 * EPS

    @cached_property
    def transform_precision(self) -> float:
        """The relative error of both transforms at real s, while they are not far below 1."""
        return self.precision + 2e-13

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        """The points that have positive probability, in order, and those probabilities."""
        return NONE, NONE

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
        """The phase-type form, if there is one of a workable size."""
        return None

    @cached_property
    def is_exponential(self) -> bool:
        """Whether every phase has the same exit rate, which makes the phase irrelevant."""
        return self.phases is not None and bool(np.ptp(self.phases.exits) == 0)

    @cached_property
    def typical(self) -> float:
        """A positive time on the law's own scale."""
        if self.tail_index > 1:
            return self.mean or 1.0
        ladder = 2.0 ** np.arange(-200, 400)
        return float(ladder[np.argmax(self.tail(ladder) <= self.tail(0) / 2)])

    def continuous_tail(self, x: Array) -> Array:
        """The tail without the atoms."""
        return np.zeros_like(x) if self.is_discrete else self.tail(x)

    def stop_loss(self, x: ArrayLike) -> Any:
        """E[max(X - x, 0)] for x ≥ 0."""
        if self.tail_index <= 1:
            return np.full(np.shape(x), math.inf)[()]
        return _on_half_line(self._stop_loss, x, math.nan, 0.0)

    def tail_transform(self, s: ArrayLike) -> Any:
        """(1 - transform(s)) / s, without the cancellation at small s."""
        return _on_half_plane(self._tail_transform, s, self.mean)

    @cached_property
    def abscissa(self) -> float:
        """`continued` is known to the right of -abscissa."""
        return 0.0

    @cached_property
    def is_light(self) -> bool:
        """Whether it has an exponential moment. By default: whether its hazard rate holds up."""
        if self.abscissa or self.is_discrete or self.tail_index < math.inf:
            return self.tail_index == math.inf
        x = self.typical * 2.0 ** np.arange(0, 200, 1 / 16)
        tails = self.tail(x)
        depths = -np.log(tails[tails > 1e-280])
        hazards = np.diff(depths) / np.diff(x[: len(depths)])
        return len(hazards) < 17 or bool(hazards[-1] > 0.99 * hazards[-17])

    @cached_property
    def continued_precision(self) -> float:
        """The relative error of `continued`."""
        return self.precision + 3e-14

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        """`tail_transform` and E[X·e^{-sX}] at many points, none of which is 0."""
        return tables.continued(self, s)

    @cached_property
    def _whole_tail(self) -> tables.HalfLine:
        return tables.HalfLine(self.tail, 0.0, self.typical, self.kinks, self.tail_index)

    def _stop_loss(self, x: Array) -> Array:
        return self._whole_tail.integral_from(x)

    def _transform(self, s: Complex) -> Complex:
        return tables.transform(self, s)

    def _tail_transform(self, s: Complex) -> Complex:
        return tables.tail_transform(self, s)

    def _excess(self) -> "Distribution":
        return Excess(self)


def _on_half_line(function: Callable[[Array], Array], x: Any, below: float, last: float) -> Any:
    points = _numbers("x", x, "iuf").astype(float, copy=False)
    inside = (points >= 0) & (points < math.inf)
    result = np.where(points < 0, below, last)
    with np.errstate(divide="ignore", over="ignore", under="ignore"):
        result[inside] = function(points[inside])
    return result if result.ndim else float(result)


def _on_half_plane(function: Callable[[Complex], Complex], s: Any, at_zero: float) -> Any:
    points = _numbers("s", s, "iufc")
    if not np.all(np.isfinite(points) & (np.real(points) >= 0)):
        raise InvalidInput(f"s is {brief(s)}. Give finite numbers with a real part of 0 or more.")
    result = np.full(points.shape, at_zero, complex)
    if np.any(live := points != 0):
        with np.errstate(under="ignore"):
            result[live] = function(points[live].astype(complex))
    values = result if points.dtype.kind == "c" else np.real(result)
    return values if values.ndim else values.item()


def _numbers(name: str, given: Any, kinds: str) -> NDArray[Any]:
    points = np.asarray(given)
    if points.dtype.kind not in kinds or np.isnan(points).any():
        raise InvalidInput(f"{name} is {brief(given)}. Give a number or an array, with no NaN.")
    return points


def exponentials(rng: np.random.Generator, size: int, mean: float = 1.0) -> Array:
    """The compiled sampler pays only for many draws."""
    if size < 1024:
        return rng.exponential(mean, size)
    from . import bulk

    return bulk.exponentials(rng, size, mean)


def decay_ratio(z: Complex) -> Complex:
    """(1 - e^{-z}) / z, which is 1 at 0."""
    small = np.abs(z) < 1e-17
    return np.where(small, 1, -np.expm1(-z) / np.where(small, 1, z))


def second_decay_ratio(z: Complex) -> Complex:
    """(e^{-z} - 1 + z) / z², which is 1/2 at 0."""
    small = np.abs(z) < 1
    near, far = np.where(small, z, 0), np.where(small, 1, z)
    series = np.polyval([1 / math.factorial(k) for k in range(20, 1, -1)], -near)
    return np.where(small, series, (1 - decay_ratio(far)) / far)


class Excess(Distribution):
    """The law with density P(X > x) / E[X]. Made by `Distribution.excess`."""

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
        if np.any(small := (result < 0.25) & (x > 0)):
            floor = tables.floor_for(self.base, x[small].min())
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

        level = 1 - rng.random(size)
        ladder = np.append(0, self.base.mean * 2.0 ** np.arange(-60, 800))
        tails = np.minimum.accumulate(self.tail(ladder))
        rung = np.clip(np.searchsorted(-tails, -level), 1, len(ladder) - 1)
        level = np.clip(level, tails[rung], tails[rung - 1])
        bracket = (ladder[rung - 1], ladder[rung])
        found = find_root(lambda x, u: self.tail(x) - u, bracket, args=(level,))
        return np.where(found.success, found.x, bracket[1])
