"""The uniform distribution."""

import math
from functools import cached_property

import numpy as np

from .. import arguments
from ..arguments import LARGEST, Array, Complex
from ..errors import InvalidInput
from .base import Distribution
from .decay_ratios import decay_ratio, second_decay_ratio


class Uniform(Distribution):
    """The continuous uniform distribution between `low` and `high`.

    The density is 1/(high - low) between them. The mean is (low + high)/2, and the variance is
    (high - low)²/12.

    Parameters
    ----------
    low : float
        The lower end, which is 0 or more.
    high : float
        The upper end, which is above `low`. SciPy's `uniform` takes the width here instead.

    Examples
    --------
    >>> from queuecheck import Uniform
    >>> service = Uniform(2, 8)
    >>> service.mean, service.variance, service.tail(6.5)
    (5.0, 3.0, 0.25)
    """

    def __init__(self, low: float, high: float) -> None:
        self.low = arguments.within("Uniform's low", low, 0, LARGEST)
        self.high = arguments.positive("Uniform's high", high)
        self._width = self.high - self.low
        if self._width <= 1e-9 * self.high:
            raise InvalidInput(
                f"Uniform's high is {self.high:.15g}, which is not clearly above its low, "
                f"{self.low:.15g}. Give the lower end first, or use Deterministic for one value."
            )
        self._freeze(self.low, self.high)

    @cached_property
    def kinks(self) -> Array:
        return np.array([self.low, self.high])

    @cached_property
    def variance(self) -> float:
        return self._width**2 / 12

    def _moment(self, k: int) -> float:
        return math.fsum(self.low**i * self.high ** (k - i) for i in range(k + 1)) / (k + 1)

    def _tail(self, x: Array) -> Array:
        return np.clip((self.high - x) / self._width, 0, 1)

    def _cdf(self, x: Array) -> Array:
        return np.clip((x - self.low) / self._width, 0, 1)

    def _density(self, x: Array) -> Array:
        return ((x >= self.low) & (x < self.high)) / self._width

    def _stop_loss(self, x: Array) -> Array:
        return np.maximum(self.low - x, 0) + self._tail(x) ** 2 * self._width / 2

    def _transform(self, s: Complex) -> Complex:
        return np.exp(-s * self.low) * decay_ratio(s * self._width)

    def _tail_transform(self, s: Complex) -> Complex:
        return self.continued(s)[0]

    @cached_property
    def abscissa(self) -> float:
        return math.inf

    @cached_property
    def continued_precision(self) -> float:
        return 2 * self.precision

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        first, second = decay_ratio(s * self._width), second_decay_ratio(s * self._width)
        delay = np.exp(-s * self.low)
        of_tail = self.low * decay_ratio(s * self.low) + delay * self._width * second
        return of_tail, delay * (self.high * first - self._width * second)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.uniform(self.low, self.high, size)
