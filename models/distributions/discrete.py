"""Distributions that take finitely many values: `Deterministic` and `Empirical`."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import LARGEST, SMALLEST, Array, Complex
from ..piecewise import EPS, sums_from
from .base import Distribution
from .decay_ratios import decay_ratio
from .uniform import Uniform

MOST_SAMPLES = 2_000_000


class Atomic(Distribution):
    """The base of distributions on finitely many points.

    A subclass sets `_points`, in increasing order, and `_weights`, which are proportional to their
    probabilities.
    """

    _points: Array
    _weights: Array

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        return self._points, self._weights / self._weights.sum()

    @property
    def is_discrete(self) -> bool:
        return True

    @cached_property
    def precision(self) -> float:
        return (4 + np.log2(len(self._points))) * EPS

    @cached_property
    def variance(self) -> float:
        return float(np.sum(self.atoms[1] * (self._points - self.mean) ** 2))

    @cached_property
    def _sums(self) -> tuple[Array, Array, Array]:
        """Three tables: the cdf and the tail just before each point, and the stop-loss at it.

        Each has one more entry, for beyond the last point.
        """
        before = np.append(0, np.cumsum(self._weights))
        onward = sums_from(self._weights)
        tail = onward / onward[0]
        strips = np.append(np.diff(self._points) * tail[1:-1], [0, 0])
        return before / before[-1], tail, np.cumsum(strips[::-1])[::-1]

    @cached_property
    def transform_precision(self) -> float:
        return 4 * self.precision

    def _moment(self, k: int) -> float:
        return float(np.sum(self.atoms[1] * self._points**k))

    def _tail(self, x: Array) -> Array:
        return self._sums[1][np.searchsorted(self._points, x, side="right")]

    def _cdf(self, x: Array) -> Array:
        return self._sums[0][np.searchsorted(self._points, x, side="right")]

    def _density(self, x: Array) -> Array:
        return np.zeros_like(x)

    def _stop_loss(self, x: Array) -> Array:
        _, tail, losses = self._sums
        following = np.searchsorted(self._points, x, side="right")
        distance = self._points[np.minimum(following, len(self._points) - 1)] - x
        return losses[following] + tail[following] * np.maximum(distance, 0)

    def _transform(self, s: Complex) -> Complex:
        points, probabilities = self.atoms
        return np.array([np.sum(probabilities * np.exp(-z * points)) for z in s])

    def _tail_transform(self, s: Complex) -> Complex:
        points, probabilities = self.atoms
        return np.array([np.sum(probabilities * points * decay_ratio(z * points)) for z in s])

    @cached_property
    def abscissa(self) -> float:
        # Exploring the left half-plane costs thousands of passes over the atoms.
        return math.inf if len(self._points) <= 2000 else 0.0

    @cached_property
    def continued_precision(self) -> float:
        return self.precision + 4 * EPS

    def continued(self, s: Complex) -> tuple[Complex, Complex]:
        points, probabilities = self.atoms
        weights = np.array([probabilities, probabilities * points])
        one_minus_transform, weighted = np.empty((2, len(s)), complex)
        # On an evenly spaced line, e^{-sx} is a product of two factors that take few values. That
        # is far quicker, but gives no more than absolute accuracy.
        step = (s[-1] - s[0]) / max(len(s) - 1, 1)
        is_even = len(s) > 100 and np.allclose(np.diff(s), step, rtol=1e-9, atol=0)
        quick = (np.abs(s) * self.mean > 2) & (is_even and len(points) > 20)
        if quick.any():
            plain, weighted = _sums_on_line(s[0], step, len(s), points, weights)
            one_minus_transform = 1 - plain
        slow = np.flatnonzero(~quick)
        for some in np.array_split(slow, 1 + len(slow) * len(points) // 100_000):
            z = np.outer(s[some], points)
            z = z if np.imag(z).any() else np.real(z)
            one_minus_transform[some] = -np.sum(probabilities * np.expm1(-z), axis=1)
            weighted[some] = np.sum(weights[1] * np.exp(-z), axis=1)
        return one_minus_transform / s, weighted

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self._points[np.searchsorted(self._sums[0][1:-1], rng.random(size), side="right")]


def _sums_on_line(
    first: complex, step: complex, count: int, points: Array, weights: Array
) -> Complex:
    """The sums Σ weights·e^{-s·points} at s = first + k·step, for k below `count`.

    The result has a row for each row of `weights`. With k = i·side + j, each exponential is a
    factor in i times a factor in j, so one product of matrices gives all the sums.
    """
    side = math.isqrt(count) + 1
    total = np.zeros((len(weights), side, side), complex)
    for start in range(0, len(points), 2000):
        x, own = points[start : start + 2000], weights[:, None, start : start + 2000]
        strides = np.exp(-np.outer(first + side * step * np.arange(side), x))
        total += (own * strides) @ np.exp(-np.outer(x, step * np.arange(side)))
    return total.reshape(len(weights), -1)[:, :count]


class Deterministic(Atomic):
    """A time that always has the same value: the D of M/D/1.

    Its mean is `value`, and its variance is 0.

    Parameters
    ----------
    value : float
        The time, which is 0 or more. A service or interarrival time must have a positive mean, so 0
        is of use mainly as a component of a `Mixture`.

    Examples
    --------
    The mean wait in M/D/1 at load ρ is ρ/(2(1 - ρ)) service times.

    >>> from queuecheck import Deterministic, E, Poisson, Queue, solve, wait
    >>> queue = Queue(Poisson(0.8), Deterministic(1))
    >>> round(solve(queue, E(wait)).value, 9)
    2.0
    """

    def __init__(self, value: float) -> None:
        self.value = arguments.zero_or_positive("Deterministic's value", value)
        self._points, self._weights = np.array([self.value]), np.ones(1)
        self._freeze(self.value)

    def _excess(self) -> Distribution:
        return Uniform(0, self.value)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.full(size, self.value)


class Empirical(Atomic):
    """The distribution that takes each of the observed times with equal probability.

    Use it to put measured data into a model without fitting a family to them. P(X > x) is the share
    of the samples that exceed x, and the mean is their average.

    Parameters
    ----------
    samples : array_like
        Up to 2,000,000 times, each 0 or more. A repeated value counts as often as it occurs.

    Notes
    -----
    Draws are independent, so any dependence between successive samples is lost. No draw exceeds the
    largest sample. The variance is that of the distribution: it divides by n, not by n - 1.

    Examples
    --------
    >>> from queuecheck import Empirical
    >>> service = Empirical([1, 2, 2, 7])
    >>> service.mean, service.variance, service.tail(2)
    (3.0, 5.5, 0.25)
    """

    def __init__(self, samples: ArrayLike) -> None:
        name = "Empirical's samples"
        self.samples = values = arguments.array(name, samples, most=MOST_SAMPLES)
        arguments.every(name, values, values >= 0, "is negative. Give times of 0 or more")
        in_range = (values == 0) | ((values >= SMALLEST) & (values <= LARGEST))
        arguments.every(name, values, in_range, f"is neither 0 nor {SMALLEST:g} to {LARGEST:g}")
        self._points, counts = np.unique(values, return_counts=True)
        self._weights = counts.astype(float)
        self._freeze(values)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.samples[rng.integers(len(self.samples), size=size)]
