"""The lognormal distribution."""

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
    """The distribution of e^Y, where Y is normal with mean `mu` and standard deviation `sigma`.

    The tail is P(X > x) = Φ((mu - log x)/sigma), with Φ the standard normal cdf. The mean is exp(mu
    + sigma²/2). The tail is heavy, although every moment is finite.

    Parameters
    ----------
    *stray
        Catches numbers without a keyword, which are refused as ambiguous.
    mu : float
        The mean of log X, not of X, from -60 to 60.
    sigma : float
        The standard deviation of log X, from 1e-4 to 8.

    Notes
    -----
    For a mean m and a squared coefficient of variation c, take sigma² = log(1 + c) and mu = log(m)
    - sigma²/2. In SciPy this is `lognorm(sigma, scale=exp(mu))`.

    Examples
    --------
    >>> from queuecheck import Lognormal
    >>> service = Lognormal(mu=-0.5, sigma=1)
    >>> service.mean, round(service.variance, 6)  # The variance is e - 1.
    (1.0, 1.718282)
    """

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

    def _standard_score(self, x: Array) -> Array:
        """The standard normal value that corresponds to x, which is (log x - mu)/sigma."""
        return np.log(x / math.exp(self.mu)) / self.sigma

    def _tail(self, x: Array) -> Array:
        return special.ndtr(-self._standard_score(x))

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(self._standard_score(x))

    def _density(self, x: Array) -> Array:
        bell = np.exp(-(self._standard_score(x) ** 2) / 2) / (self.sigma * math.sqrt(2 * math.pi))
        return bell / np.where(x > 0, x, 1)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.exp(rng.normal(self.mu, self.sigma, size))
