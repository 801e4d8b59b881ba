"""Distributions with a power tail: Pareto, which starts at its minimum, and Lomax, at 0."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Array
from .base import Distribution, exponentials

_SHAPES = (0.1, 1e4)  # These are the least and the greatest shape that are accepted.


class Pareto(Distribution):
    """The Pareto distribution of the first kind: a power tail that starts at a positive minimum.

    The tail is P(X > x) = (minimum/x)^shape for x ≥ minimum. The mean is shape·minimum/(shape - 1)
    for a shape above 1. Moments of order `shape` and higher are infinite.

    Parameters
    ----------
    *stray
        Catches numbers without a keyword, which are refused as ambiguous.
    shape : float
        The tail index, from 0.1 to 10,000. The smaller it is, the heavier the tail.
    minimum : float
        The smallest possible value, which is positive.

    Notes
    -----
    In SciPy this is `pareto(shape, scale=minimum)`. NumPy's `pareto`, and the "Pareto" of many
    papers, start at 0: that is `Lomax`.

    Examples
    --------
    >>> from queuecheck import Pareto
    >>> service = Pareto(shape=2, minimum=1)
    >>> service.mean, service.variance, service.tail(4)
    (2.0, inf, 0.0625)
    """

    def __init__(
        self, *stray: Any, shape: float | None = None, minimum: float | None = None
    ) -> None:
        usage = "Pareto(shape=..., minimum=...)"
        arguments.by_keyword("Pareto", stray, usage, shape=shape, minimum=minimum)
        self.shape = arguments.positive("Pareto's shape", shape, *_SHAPES)
        self.minimum = arguments.positive("Pareto's minimum", minimum)
        self._freeze(shape=self.shape, minimum=self.minimum)

    @cached_property
    def tail_index(self) -> float:
        return self.shape

    @cached_property
    def kinks(self) -> Array:
        return np.array([self.minimum])

    def _moment(self, k: int) -> float:
        return self.minimum**k * self.shape / (self.shape - k)

    def _tail(self, x: Array) -> Array:
        return (self.minimum / np.maximum(x, self.minimum)) ** self.shape

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self.shape * np.log1p(np.maximum(x - self.minimum, 0) / self.minimum))

    def _density(self, x: Array) -> Array:
        return (x >= self.minimum) * self.shape * self._tail(x) / np.maximum(x, self.minimum)

    def _stop_loss(self, x: Array) -> Array:
        decay = (self.minimum / np.maximum(x, self.minimum)) ** (self.shape - 1)
        return np.maximum(self.minimum - x, 0) + self.minimum * decay / (self.shape - 1)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.minimum * np.exp(exponentials(rng, size, 1 / self.shape))


class Lomax(Distribution):
    """The Lomax distribution, or Pareto of the second kind: a power tail that starts at 0.

    The tail is P(X > x) = (1 + x/scale)^-shape. The mean is scale/(shape - 1) for a shape above 1.
    Moments of order `shape` and higher are infinite.

    Parameters
    ----------
    *stray
        Catches numbers without a keyword, which are refused as ambiguous.
    shape : float
        The tail index, from 0.1 to 10,000. The smaller it is, the heavier the tail.
    scale : float
        The positive scale, in units of time.

    Notes
    -----
    This is `Pareto(shape=shape, minimum=scale)` moved left by `scale`. In SciPy it is `lomax(shape,
    scale=scale)`, and NumPy's `pareto` draws from it with a scale of 1.

    References
    ----------
    Lomax, "Business failures: another example of the analysis of failure data".

    Examples
    --------
    >>> from queuecheck import Lomax
    >>> service = Lomax(shape=3, scale=2)
    >>> service.mean, service.moment(3), service.tail(2)
    (1.0, inf, 0.125)
    """

    def __init__(self, *stray: Any, shape: float | None = None, scale: float | None = None) -> None:
        usage = "Lomax(shape=..., scale=...)"
        arguments.by_keyword("Lomax", stray, usage, shape=shape, scale=scale)
        self.shape = arguments.positive("Lomax's shape", shape, *_SHAPES)
        self.scale = arguments.positive("Lomax's scale", scale)
        self._freeze(shape=self.shape, scale=self.scale)

    @cached_property
    def tail_index(self) -> float:
        return self.shape

    def _moment(self, k: int) -> float:
        return math.prod(i * self.scale / (self.shape - i) for i in range(1, k + 1))

    def _power(self, x: Array, exponent: float) -> Array:
        """The power (1 + x/scale)^-exponent, computed in whichever form rounds less."""
        z = x / self.scale
        return np.where(z < 1, np.exp(-exponent * np.log1p(z)), (1 + z) ** -exponent)

    def _tail(self, x: Array) -> Array:
        return self._power(x, self.shape)

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self.shape * np.log1p(x / self.scale))

    def _density(self, x: Array) -> Array:
        return self.shape * self._tail(x) / (self.scale + x)

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * self._power(x, self.shape - 1)

    def _excess(self) -> Distribution:
        if self.shape - 1 < _SHAPES[0]:
            return super()._excess()
        return Lomax(shape=self.shape - 1, scale=self.scale)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale * np.expm1(exponentials(rng, size, 1 / self.shape))
