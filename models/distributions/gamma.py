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
    """The gamma distribution, given by its shape and either its rate or its mean.

    The density is rate^shape · x^(shape-1) · e^(-rate·x) / Γ(shape). The mean is shape/rate, and
    the squared coefficient of variation is 1/shape.

    Parameters
    ----------
    shape : float
        The shape, from 1e-4 to 1e6. A whole number gives an `Erlang` distribution.
    *stray
        Catches a second number without a keyword, which is refused as ambiguous.
    rate : float, optional
        The rate, per unit of time. It is the reciprocal of SciPy's `scale`.
    mean : float, optional
        The mean. Give exactly one of `rate` and `mean`.

    Examples
    --------
    >>> from queuecheck import Gamma
    >>> service = Gamma(0.5, mean=2)
    >>> service.rate, service.variance
    (0.25, 8.0)
    """

    def __init__(
        self, shape: float, *stray: Any, rate: float | None = None, mean: float | None = None
    ) -> None:
        shape = arguments.positive("Gamma's shape", shape, 1e-4, 1e6)
        self._set_parameters(
            shape, (shape,), arguments.rate_or_mean(f"Gamma({shape:g}, ", stray, rate, mean)
        )

    def _set_parameters(
        self, shape: float, args: tuple[float, ...], given: dict[str, float]
    ) -> None:
        """Finish a constructor. The repr shows `args`, and then the rate or mean in `given`."""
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
        return Phases(
            initial=unit[0], moves=self.rate * np.eye(len(unit), k=1), exits=self.rate * unit[-1]
        )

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
        z = np.minimum(self.rate * x, 1e300)
        a = self.shape
        if a < 30:
            return self.rate * np.exp(special.xlogy(a - 1, z) - z - special.gammaln(a))
        # Stirling's series keeps the large terms of the exponent from cancelling.
        n = a - 1
        stirling = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * n**2)) / n**2) / n**2) / n
        logarithm = np.where(z > n / 2, np.log1p((z - n) / n), np.log(z / n))
        return self.rate * np.exp(n * logarithm - (z - n) - stirling) / math.sqrt(2 * math.pi * n)

    def _log_transform(self, s: Complex) -> Complex:
        """The logarithm of E[e^{-sX}], from which both transforms follow without cancellation."""
        return -self.shape * special.log1p(s / self.rate)

    def _transform(self, s: Complex) -> Complex:
        return np.exp(self._log_transform(s))

    def _tail_transform(self, s: Complex) -> Complex:
        return -np.expm1(self._log_transform(s)) / s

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
            # Adding up a few exponential draws is quicker than the general sampler.
            k = int(self.shape)
            return exponentials(rng, k * size, 1 / self.rate).reshape(k, size).sum(axis=0)
        return rng.gamma(self.shape, 1 / self.rate, size)


class Erlang(Gamma):
    """The sum of `k` independent exponential phases that have the same rate: the E_k of M/E_k/1.

    The density is rate^k · x^(k-1) · e^(-rate·x) / (k-1)!. The mean is k/rate, and the squared
    coefficient of variation is 1/k.

    Parameters
    ----------
    k : int
        The number of phases, from 1 to 1,000,000. Solvers for phase-type distributions take up to
        200.
    *stray
        Catches a second number without a keyword, which is refused as ambiguous.
    rate : float, optional
        The rate of one phase, per unit of time.
    mean : float, optional
        The mean of the whole sum. Give exactly one of `rate` and `mean`.

    Examples
    --------
    >>> from queuecheck import Erlang
    >>> Erlang(4, rate=2).mean
    2.0
    >>> Erlang(4, mean=2).variance
    1.0
    """

    def __init__(
        self, k: int, *stray: Any, rate: float | None = None, mean: float | None = None
    ) -> None:
        self.k = arguments.whole("Erlang's k", k, 1, 10**6)
        given = arguments.rate_or_mean(f"Erlang({self.k}, ", stray, rate, mean)
        self._set_parameters(float(self.k), (self.k,), given)


class Exponential(Gamma):
    """The exponential distribution, given by its rate or by its mean: the M of M/M/1.

    The tail is P(X > x) = e^(-rate·x), and the mean is 1/rate.

    Parameters
    ----------
    *stray
        Catches a number without a keyword. `Exponential(2)` is refused, because some authors mean a
        rate of 2 by it and others a mean of 2.
    rate : float, optional
        The rate, per unit of time.
    mean : float, optional
        The mean. Give exactly one of `rate` and `mean`.

    Examples
    --------
    >>> from queuecheck import Exponential
    >>> Exponential(rate=4).mean
    0.25
    >>> round(Exponential(mean=4).tail(4), 6)  # 1/e
    0.367879
    """

    def __init__(self, *stray: Any, rate: float | None = None, mean: float | None = None) -> None:
        self._set_parameters(1.0, (), arguments.rate_or_mean("Exponential(", stray, rate, mean))

    def _tail(self, x: Array) -> Array:
        return np.exp(-self.rate * x)

    def _stop_loss(self, x: Array) -> Array:
        return self._mean * self._tail(x)

    def _excess(self) -> Distribution:
        return self

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return exponentials(rng, size, self._mean)
