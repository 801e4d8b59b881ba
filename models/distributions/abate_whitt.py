"""Abate and Whitt's heavy-tailed distribution, which has an explicit Laplace transform."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import arguments
from ..arguments import Array, Complex
from .base import Distribution

# This is the step of the trapezoid rule in log z, whose error is about exp(-π²/(2·step)).
_STEP = 0.125


class AbateWhitt(Distribution):
    """A heavy-tailed distribution whose Laplace transform is explicit.

    The transform is E[e^{-sX}] = 1 - s/((κ + √s)(1 + √s)). The mean is 1/κ, and the tail falls like
    x^-1.5, so the variance is infinite.

    Parameters
    ----------
    kappa : float
        The reciprocal κ of the mean, from 1e-6 to 1e6.

    Notes
    -----
    X is distributed as Y/Z², where Y is exponential with mean 1 and Z has the density 2(1+κ)/π ·
    z²/((1+z²)(κ²+z²)). The tail is found by integrating over Z, because its closed form cancels for
    large x and for κ near 1.

    References
    ----------
    Abate and Whitt, "Explicit M/G/1 waiting-time distributions for a class of long-tail
    service-time distributions".

    Vatamidou, Adan, Vlasiou and Zwart, "Corrected phase-type approximations for the workload of the
    MAP/G/1 queue with heavy-tailed service times", use it in their numerical example.

    Examples
    --------
    >>> from queuecheck import AbateWhitt
    >>> service = AbateWhitt(2)
    >>> service.mean, service.variance
    (0.5, inf)
    >>> round(service.transform(1), 6)  # 1 - 1/(3·2)
    0.833333
    """

    def __init__(self, kappa: float) -> None:
        self.kappa = arguments.positive("AbateWhitt's kappa", kappa, 1e-6, 1e6)
        self._freeze(self.kappa)

    @cached_property
    def tail_index(self) -> float:
        return 1.5

    @cached_property
    def transform_precision(self) -> float:
        return 4 * self.precision

    def _moment(self, k: int) -> float:
        return 1 / self.kappa

    def _mean_over_rates(self, x: Array, given_rate: Callable[[Array, Array], Array]) -> Array:
        """The mean over Z of given_rate(x, Z²), by the trapezoid rule in log z.

        Given Z, the distribution is exponential with rate Z². Points of similar size share a grid.
        """
        result = np.empty_like(x)
        order = np.argsort(x)
        for start in range(0, len(x), 256):
            part = order[start : start + 256]
            root = np.log(np.clip(x[part][x[part] > 0], 1e-200, 1e250)) / 2
            lowest = min(0, math.log(self.kappa), -root.max(initial=0)) - 39
            highest = max(0, math.log(self.kappa), -root.min(initial=0)) + 39
            z = np.exp(np.arange(math.floor(lowest / _STEP), highest / _STEP) * _STEP)
            weights = z / (1 + z**2) * (z**2 / (self.kappa**2 + z**2))
            result[part] = given_rate(x[part, None], z**2) @ weights
        return result * _STEP * 2 * (1 + self.kappa) / math.pi

    def _tail(self, x: Array) -> Array:
        return np.minimum(self._mean_over_rates(x, lambda t, rate: np.exp(-t * rate)), 1)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._mean_over_rates(x, lambda t, rate: -np.expm1(-t * rate)), 1)

    def _density(self, x: Array) -> Array:
        return np.where(
            x > 0, self._mean_over_rates(x, lambda t, rate: rate * np.exp(-t * rate)), np.inf
        )

    def _stop_loss(self, x: Array) -> Array:
        return self._mean_over_rates(x, lambda t, rate: np.exp(-t * rate) / rate)

    def _tail_transform(self, s: Complex) -> Complex:
        return 1 / ((self.kappa + np.sqrt(s)) * (1 + np.sqrt(s)))

    def _transform(self, s: Complex) -> Complex:
        return (self.kappa + (1 + self.kappa) * np.sqrt(s)) * self._tail_transform(s)

    @cached_property
    def continued_precision(self) -> float:
        return self.precision

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        of_tail = self._tail_transform(s)
        return of_tail, (self.kappa + (1 + self.kappa) / 2 * np.sqrt(s)) * of_tail**2

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        # Z is drawn by rejection from the wider Cauchy factor, which accepts half or more.
        narrow, wide = sorted((1.0, self.kappa))
        rates = np.empty(0)
        while len(rates) < size:
            count = 2 * (size - len(rates))
            squares = (wide * np.tan(rng.random(count) * math.pi / 2)) ** 2
            rates = np.append(rates, squares[rng.random(count) * (narrow**2 + squares) < squares])
        return rng.standard_exponential(size) / rates[:size]
