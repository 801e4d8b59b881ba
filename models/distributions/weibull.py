"""The Weibull law."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .. import arguments
from ..arguments import Array
from ..piecewise import EPS
from .base import Distribution, exponentials


class Weibull(Distribution):
    """P(X > x) = exp(-(x/scale)^shape). The tail is heavy for a shape below 1."""

    def __init__(self, *stray: Any, shape: float | None = None, scale: float | None = None) -> None:
        usage = "Weibull(shape=..., scale=...)"
        arguments.by_keyword("Weibull", stray, usage, shape=shape, scale=scale)
        self.shape = arguments.positive("Weibull's shape", shape, 0.05, 1e4)
        self.scale = arguments.positive("Weibull's scale", scale)
        self._freeze(shape=self.shape, scale=self.scale)

    @cached_property
    def precision(self) -> float:
        return (6 + 4 / self.shape) * EPS

    @cached_property
    def is_light(self) -> bool:
        return self.shape >= 1

    def _moment(self, k: int) -> float:
        return self.scale**k * math.gamma(1 + k / self.shape)

    def _hazard(self, x: Array) -> Array:
        return (x / self.scale) ** self.shape

    def _tail(self, x: Array) -> Array:
        return np.exp(-self._hazard(x))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self._hazard(x))

    def _density(self, x: Array) -> Array:
        rise = special.xlogy(self.shape - 1, np.minimum(x / self.scale, 1e300))
        return self.shape / self.scale * np.exp(rise - self._hazard(x))

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale * exponentials(rng, size) ** (1 / self.shape)
