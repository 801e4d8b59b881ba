"""Wrappers that make a `Distribution` of a frozen `scipy.stats` distribution.

SciPy's moments can be finite where the true ones diverge, and many of its tails are 1 - cdf, which
loses small values. So its moments are never used, and nor is its tail beyond the median of an
unbounded distribution. Those are integrated here, from its density.
"""

import hashlib
import math
import pickle
import sys
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Array
from ..errors import InvalidInput, Unsupported, brief
from ..expression import call_text
from ..piecewise import EPS
from .base import Distribution
from .discrete import Atomic
from .tables import HalfLine

MOST_ATOMS = 1_000_000
# This is the `effort` of one of these distributions. One text can hold the largest Mixture of them.
_EFFORT = 1400

# The cost of one value of these families grows with their shape parameters.
_SLOW_BEYOND = {
    **dict.fromkeys(("irwinhall", "ksone", "kstwo"), 200),
    **dict.fromkeys(("nchypergeom_fisher", "nchypergeom_wallenius", "hypergeom"), 100_000),
}


def as_distribution(name: str, given: Any) -> Distribution:
    """Return a `Distribution` as it is, wrap a frozen SciPy one, and refuse anything else.

    `name` says in the error message which argument was wrong.
    """
    if isinstance(given, Distribution):
        return given
    # scipy.stats is slow to import, and has been imported already if `given` comes from it.
    stats: Any = sys.modules.get("scipy.stats")
    family = getattr(given, "dist", None)
    if stats and isinstance(family, stats.rv_continuous):
        return ScipyContinuous(given)
    if stats and isinstance(family, stats.rv_discrete):
        return ScipyDiscrete(given)
    if isinstance(given, float | int) and not isinstance(given, bool) and 0 < given < 1e15:
        raise InvalidInput(
            f"{name} is {given:g}, which is not a distribution. Give one such as "
            f"Exponential(mean={given:g}) for that mean, or Deterministic({given:g}) for just that "
            "time."
        )
    raise InvalidInput(
        f"{name} is {brief(given)}, which is not a distribution. Give one such as "
        "Exponential(mean=1), Deterministic(1) or SciPy's scipy.stats.gamma(2, scale=0.5)."
    )


def _quietly(method: Any, *args: Any) -> Any:
    """Call a method of a frozen distribution without its warnings.

    SciPy accepts some parameters at which it then fails. Such a failure becomes `InvalidInput`.
    """
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return method(*args)
        except (ArithmeticError, RuntimeError, ValueError) as error:
            frozen = method.__self__
            raise InvalidInput(
                f"SciPy cannot compute the {method.__name__} of "
                f"{call_text(str(frozen.dist.name), frozen.args, frozen.kwds)}: "
                f"{str(error).rstrip('.')}. Give less extreme parameters."
            ) from error


def _label(frozen: Any) -> str:
    """The call that makes this distribution, or a digest if its family is the user's own."""
    family = frozen.dist
    if type(getattr(sys.modules["scipy.stats"], str(family.name), None)) is type(family):
        return call_text(f"scipy.stats.{family.name}", frozen.args, frozen.kwds)
    shape = _quietly(frozen.ppf, np.linspace(0.001, 0.999, 101))
    digest = hashlib.sha256(pickle.dumps((shape.tolist(), frozen.args))).hexdigest()[:16]
    return f"<{type(family).__name__} {digest}>"


def _support(frozen: Any) -> tuple[float, float]:
    """Check the parameters, and return the ends of the support, which must not go below 0."""
    is_continuous = isinstance(frozen.dist, sys.modules["scipy.stats"].rv_continuous)
    names = ["shape"] * frozen.dist.numargs + ["loc", "scale"]
    for name, value in (*zip(names, frozen.args, strict=False), *frozen.kwds.items()):
        # An infinite shape is how SciPy leaves one side of a distribution uncut.
        may_be_infinite = is_continuous and name not in ("loc", "scale")
        label = f"A parameter of scipy.stats.{frozen.dist.name}"
        arguments.number(label, value, infinite=may_be_infinite)
        if value > _SLOW_BEYOND.get(frozen.dist.name, math.inf) and name not in ("loc", "scale"):
            raise InvalidInput(
                f"{_label(frozen)} is too slow for SciPy to evaluate. The limit on its shape is "
                f"{_SLOW_BEYOND[frozen.dist.name]:,}: use Empirical on draws from it."
            )
    low, high = map(float, _quietly(frozen.support))
    if math.isnan(low) or math.isnan(high):
        raise InvalidInput(f"{_label(frozen)} has parameters that SciPy rejects. Correct them.")
    if low < 0 and is_continuous:
        # A distribution cut off at 0 by the shape -loc/scale may start just below 0, by rounding.
        is_rounding = -low <= 8 * EPS * _quietly(frozen.median)
        low = 0.0 if is_rounding and _quietly(frozen.cdf, 0.0) < 1e-14 else low
    if low < 0:
        raise InvalidInput(
            f"{_label(frozen)} takes values down to {low:g}, but a time cannot be negative. "
            "Give a distribution on [0, inf)."
        )
    return low, high


class ScipyContinuous(Distribution):
    """A frozen continuous SciPy distribution, whose far tail is integrated from its density."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self._low, self._high = _support(frozen)
        self._median = arguments.positive(
            f"The median of {_label(frozen)}", _quietly(frozen.median)
        )
        self._freeze(frozen)

    def _write(self) -> str:
        return _label(self.frozen)

    @property
    def effort(self) -> int:
        return _EFFORT

    @cached_property
    def kinks(self) -> Array:
        return np.array([x for x in (self._low, self._high) if 0 < x < math.inf])

    @cached_property
    def typical(self) -> float:
        return self._median

    @cached_property
    def _far_end(self) -> tuple[float, float, float]:
        """How far the density can be followed before it underflows, and how fast it falls there.

        The second and third numbers are its rates of fall on a log-log scale, over the last stretch
        but one and over the last. They agree for a power tail, and are `inf` for a tail that ends
        soon.
        """
        if self._high < math.inf:
            return self._high, math.inf, math.inf
        ladder = self._median * 2.0 ** np.arange(320)
        weight = self.density(ladder) * self._median
        usable = np.isfinite(weight) & (weight > 1e-280)
        # One early point at which the density vanishes may be a gap between two modes.
        usable[:-1] |= usable[1:] & (np.arange(319) < 60)
        count = len(ladder) if usable.all() else int(np.argmin(usable))
        if count < 12:
            return float(ladder[count]), math.inf, math.inf
        span = count // 6
        first, second, third = np.log2(weight[count - 2 - span * np.arange(2, -1, -1)])
        return float(ladder[count - 2]), (first - second) / span, (second - third) / span

    @cached_property
    def tail_index(self) -> float:
        _, earlier, slope = self._far_end
        if not slope < 1.01 * earlier:  # A tail that still steepens is not a power.
            return math.inf
        return round(slope - 1) if abs(slope - round(slope)) < 1e-9 else slope - 1

    @cached_property
    def _upper_half(self) -> HalfLine:
        """The density from the median on, as a table."""
        end = self._far_end[0] * (4 if math.isinf(self.tail_index) else 1)
        return HalfLine(
            self.density,
            start=self._median,
            scale=self._median,
            kinks=self.kinks,
            decay=self.tail_index + 1,
            end=end,
        )

    @cached_property
    def precision(self) -> float:
        """The relative error of the mean. It raises `Unsupported` if that is 1e-3 or more.

        It adds up the table's error, the disagreement between SciPy's density and cdf, and the
        doubt about the tail index.
        """
        at = np.array([self._median])
        table = self._tabulated_tail.table
        error = table.integral_error(np.zeros(1))[0] / table.areas.sum()
        if self._high == math.inf:
            error += 4 * abs(self._upper_half.integral_from(at)[0] + self._cdf(at)[0] - 1)
        index = self.tail_index
        if math.isfinite(index):
            _, earlier, slope = self._far_end
            error += (abs(slope - earlier) + 1e-15) / (index - math.ceil(index) + 1)
        if not error < 1e-3:
            raise Unsupported(
                f"SciPy's density and cdf of {self!r} disagree, by {error:.2g}. "
                "Use one of queuecheck's own distributions, or Empirical on draws from it."
            )
        return float(error) + 1e-13

    def _moment(self, k: int) -> float:
        if math.isinf(self.tail_index) and self._far_end[2] < k + 3:
            raise Unsupported(f"Moment {k} of {self!r} lies too far out to integrate in doubles.")
        return k * self._tabulated_tail.moment(k - 1)

    def _tail(self, x: Array) -> Array:
        far = (x > self._median) & (self._high == math.inf)
        result = np.empty_like(x)
        result[~far] = _quietly(self.frozen.sf, x[~far])
        if far.any():
            result[far] = self._upper_half.integral_from(x[far])
        return np.clip(result, 0, 1)

    def _cdf(self, x: Array) -> Array:
        far = x > self._median
        result = np.empty_like(x)
        result[~far] = _quietly(self.frozen.cdf, x[~far])
        result[far] = 1 - self._tail(x[far])
        return np.clip(result, 0, 1)

    def _density(self, x: Array) -> Array:
        values = np.nan_to_num(_quietly(self.frozen.pdf, x), nan=0.0, posinf=math.inf)
        return np.where(x < self._high, values, 0)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.asarray(self.frozen.rvs(size=size, random_state=rng), float)


class ScipyDiscrete(Atomic):
    """A frozen discrete SciPy distribution, as the list of its atoms until they underflow."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        low, _ = _support(frozen)
        listed = getattr(frozen.dist, "xk", None)  # `rv_discrete(values=...)` lists its atoms.
        if listed is not None:
            points, weights = listed - listed[0] + low, frozen.dist.pk
        else:
            points, weights = _list_atoms(frozen, low)
        self._listed = len(points)
        self._points, self._weights = points[weights > 0].astype(float), weights[weights > 0]
        self._freeze(frozen)

    def _write(self) -> str:
        return _label(self.frozen)

    @property
    def effort(self) -> int:
        return _EFFORT + self._listed // 50

    @cached_property
    def precision(self) -> float:
        return 1e-13 + 4 * abs(math.fsum(self._weights) - 1)


def _list_atoms(frozen: Any, low: float) -> tuple[Array, Array]:
    """The points from `low` on and their probabilities, until those end or underflow."""
    # SciPy subtracts loc from a point, and gives 0 if rounding leaves a fraction.
    shapes = {name: value for name, value in frozen.kwds.items() if name != "loc"}
    unshifted = frozen.dist(*frozen.args[: frozen.dist.numargs], **shapes)
    first, last = map(float, unshifted.support())
    for size in (1000, 30_000, MOST_ATOMS):
        steps = np.arange(min(last - first + 1, size))
        weights = np.nan_to_num(_quietly(unshifted.pmf, first + steps))
        ended = first + steps[-1] >= last or weights[-1] <= 1e-280
        if ended and abs(weights.sum() - 1) <= (1e-6 if size == MOST_ATOMS else 1e-12):
            return low + steps, weights
    raise InvalidInput(
        f"{_label(frozen)} does not hold all its probability in its first {MOST_ATOMS:,} atoms. "
        "Give a continuous distribution, or Empirical on draws from it."
    )
