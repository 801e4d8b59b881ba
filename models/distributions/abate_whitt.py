"""A heavy tail with an explicit transform.

It is the heavy component in the numerical example of Vatamidou, Adan, Vlasiou and Zwart, "Corrected
phase-type approximations for the workload of the MAP/G/1 queue with heavy-tailed service times".
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import arguments
from ..arguments import Array, Complex
from .base import Distribution

_STEP = 0.125  # of the trapezoid rule in log z, whose error is about exp(-π²/(2·step))


class AbateWhitt(Distribution):
    """Transform 1 - s/((κ+√s)(1+√s)), mean 1/κ, and a tail that falls like x^-1.5.

    It is Exp(1)/Z², where Z has density 2(1+κ)/π · z²/((1+z²)(κ²+z²)). The closed form of the
    tail cancels for large x and for κ near 1, so this mixture is integrated instead.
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

    def _mix(self, x: Array, given_rate: Callable[[Array, Array], Array]) -> Array:
        """The mean of given_rate(x, Z²)."""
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
        return np.minimum(self._mix(x, lambda t, rate: np.exp(-t * rate)), 1)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._mix(x, lambda t, rate: -np.expm1(-t * rate)), 1)

    def _density(self, x: Array) -> Array:
        return np.where(x > 0, self._mix(x, lambda t, rate: rate * np.exp(-t * rate)), np.inf)

    def _stop_loss(self, x: Array) -> Array:
        return self._mix(x, lambda t, rate: np.exp(-t * rate) / rate)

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
        # Z by rejection from the wider Cauchy factor, which accepts at least half of the time.
        narrow, wide = sorted((1.0, self.kappa))
        rates = np.empty(0)
        while len(rates) < size:
            count = 2 * (size - len(rates))
            squares = (wide * np.tan(rng.random(count) * math.pi / 2)) ** 2
            rates = np.append(rates, squares[rng.random(count) * (narrow**2 + squares) < squares])
        return rng.standard_exponential(size) / rates[:size]
