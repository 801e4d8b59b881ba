"""Power tails: Pareto, which starts at its minimum, and Lomax, which starts at 0."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Array
from .base import Distribution, exponentials

_SHAPES = (0.1, 1e4)


class Pareto(Distribution):
    """P(X > x) = (minimum/x)^shape for x ≥ minimum."""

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
    """P(X > x) = (1 + x/scale)^-shape."""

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
        """(1 + x/scale)^-exponent, by whichever form rounds less."""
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
