"""The lognormal law."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .. import arguments
from ..arguments import Array
from ..piecewise import EPS
from .base import Distribution


class Lognormal(Distribution):
    """e^Y, where Y is normal with mean `mu` and standard deviation `sigma`."""

    def __init__(self, *stray: Any, mu: float | None = None, sigma: float | None = None) -> None:
        arguments.by_keyword("Lognormal", stray, "Lognormal(mu=..., sigma=...)", mu=mu, sigma=sigma)
        self.mu = arguments.within("Lognormal's mu", mu, -60, 60)
        self.sigma = arguments.positive("Lognormal's sigma", sigma, 1e-4, 8)
        self._freeze(mu=self.mu, sigma=self.sigma)

    @cached_property
    def precision(self) -> float:
        return (4 + abs(self.mu) + self.sigma**2) * EPS

    @cached_property
    def variance(self) -> float:
        return self.mean**2 * math.expm1(self.sigma**2)

    @cached_property
    def is_light(self) -> bool:
        return False

    def _moment(self, k: int) -> float:
        return math.exp(k * self.mu + (k * self.sigma) ** 2 / 2)

    def _score(self, x: Array) -> Array:
        return np.log(x / math.exp(self.mu)) / self.sigma

    def _tail(self, x: Array) -> Array:
        return special.ndtr(-self._score(x))

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(self._score(x))

    def _density(self, x: Array) -> Array:
        bell = np.exp(-(self._score(x) ** 2) / 2) / (self.sigma * math.sqrt(2 * math.pi))
        return bell / np.where(x > 0, x, 1)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.exp(rng.normal(self.mu, self.sigma, size))
