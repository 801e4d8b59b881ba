"""The Weibull distribution."""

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
    """The Weibull distribution, with the tail P(X > x) = exp(-(x/scale)^shape).

    The mean is scale·Γ(1 + 1/shape). A shape of 1 gives the exponential distribution. For a shape
    below 1 the tail is heavy, although every moment is finite.

    Parameters
    ----------
    *stray
        Catches numbers without a keyword, which are refused as ambiguous.
    shape : float
        The shape, from 0.05 to 10,000.
    scale : float
        The positive scale, in units of time. In SciPy this is `weibull_min(shape, scale=scale)`.

    References
    ----------
    Weibull, "A statistical distribution function of wide applicability".

    Examples
    --------
    >>> from queuecheck import Weibull
    >>> service = Weibull(shape=0.5, scale=1)
    >>> service.mean, round(service.tail(4), 6)  # The tail is exp(-2).
    (2.0, 0.135335)
    """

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

    def _cumulative_hazard(self, x: Array) -> Array:
        """Minus the logarithm of the tail."""
        return (x / self.scale) ** self.shape

    def _tail(self, x: Array) -> Array:
        return np.exp(-self._cumulative_hazard(x))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self._cumulative_hazard(x))

    def _density(self, x: Array) -> Array:
        rise = special.xlogy(self.shape - 1, np.minimum(x / self.scale, 1e300))
        return self.shape / self.scale * np.exp(rise - self._cumulative_hazard(x))

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale * exponentials(rng, size) ** (1 / self.shape)
