"""The gamma family: Gamma, Erlang and Exponential."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .. import arguments
from ..arguments import Array, Complex
from .base import Distribution, Phases, exponentials
from .phase_type import MOST_PHASES


class Gamma(Distribution):
    """`Gamma(shape, rate=)` or `Gamma(shape, mean=)`, where mean = shape / rate."""

    def __init__(
        self, shape: float, *stray: Any, rate: float | None = None, mean: float | None = None
    ) -> None:
        shape = arguments.positive("Gamma's shape", shape, 1e-4, 1e6)
        self._set(shape, (shape,), arguments.rate_or_mean(f"Gamma({shape:g}, ", stray, rate, mean))

    def _set(self, shape: float, args: tuple[float, ...], given: dict[str, float]) -> None:
        self.shape = shape
        self.rate = given["rate"] if "rate" in given else shape / given["mean"]
        self._mean = given.get("mean", shape / self.rate)
        self._freeze(*args, **given)

    @cached_property
    def variance(self) -> float:
        return self._mean / self.rate

    @cached_property
    def phases(self) -> Phases | None:
        if not self.shape.is_integer() or self.shape > MOST_PHASES:
            return None
        unit = np.eye(int(self.shape))
        return Phases(unit[0], self.rate * np.eye(len(unit), k=1), self.rate * unit[-1])

    @cached_property
    def transform_precision(self) -> float:
        return 4 * self.precision

    def _moment(self, k: int) -> float:
        return self._mean * math.prod((self.shape + i) / self.rate for i in range(1, k))

    def _tail(self, x: Array) -> Array:
        return special.gammaincc(self.shape, self.rate * x)

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self.shape, self.rate * x)

    def _density(self, x: Array) -> Array:
        z, a = np.minimum(self.rate * x, 1e300), self.shape
        if a < 30:
            return self.rate * np.exp(special.xlogy(a - 1, z) - z - special.gammaln(a))
        # Stirling's series keeps the large terms of the exponent from cancelling.
        n = a - 1
        stirling = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * n**2)) / n**2) / n**2) / n
        logarithm = np.where(z > n / 2, np.log1p((z - n) / n), np.log(z / n))
        return self.rate * np.exp(n * logarithm - (z - n) - stirling) / math.sqrt(2 * math.pi * n)

    def _exponent(self, s: Complex) -> Complex:
        return -self.shape * special.log1p(s / self.rate)

    def _transform(self, s: Complex) -> Complex:
        return np.exp(self._exponent(s))

    def _tail_transform(self, s: Complex) -> Complex:
        return -np.expm1(self._exponent(s)) / s

    @cached_property
    def abscissa(self) -> float:
        return self.rate

    @cached_property
    def continued_precision(self) -> float:
        return self.precision

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        return self._tail_transform(s), self.shape / (self.rate + s) * self._transform(s)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        if self.shape in (1, 2, 3, 4, 5, 6):
            return (
                exponentials(rng, int(self.shape) * size, 1 / self.rate)
                .reshape(int(self.shape), size)
                .sum(axis=0)
            )
        return rng.gamma(self.shape, 1 / self.rate, size)


class Erlang(Gamma):
    """The sum of `k` exponential phases. `rate` is that of one phase, `mean` that of the sum."""

    def __init__(
        self, k: int, *stray: Any, rate: float | None = None, mean: float | None = None
    ) -> None:
        self.k = arguments.whole("Erlang's k", k, 1, 10**6)
        given = arguments.rate_or_mean(f"Erlang({self.k}, ", stray, rate, mean)
        self._set(float(self.k), (self.k,), given)


class Exponential(Gamma):
    """`Exponential(rate=)` or `Exponential(mean=)`."""

    def __init__(self, *stray: Any, rate: float | None = None, mean: float | None = None) -> None:
        self._set(1.0, (), arguments.rate_or_mean("Exponential(", stray, rate, mean))

    def _tail(self, x: Array) -> Array:
        return np.exp(-self.rate * x)

    def _stop_loss(self, x: Array) -> Array:
        return self._mean * self._tail(x)

    def _excess(self) -> Distribution:
        return self

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return exponentials(rng, size, self._mean)
