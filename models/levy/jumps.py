"""The processes that move by jumps up."""

import math
from typing import Any

import numpy as np
from scipy import special

from .. import arguments
from ..arguments import Array, Complex
from ..distributions.scipy_laws import as_distribution
from ..errors import InvalidInput
from .process import Jumps

_HUGE = 1e150  # a cap on stable draws, so that sums and differences stay finite


class CompoundPoisson(Jumps):
    """Jumps at `rate` per unit of time, with sizes drawn from `jumps`."""

    def __init__(self, rate: float, jumps: Any) -> None:
        self.rate = arguments.positive("CompoundPoisson's rate", rate)
        self.jumps = law = as_distribution("CompoundPoisson's jumps", jumps)
        self.intensity = self.rate * (law.tail(0) if 0 in law.atoms[0] else 1)
        self.tail_index, self.abscissa = law.tail_index, law.abscissa
        self.precision, self.exponent_precision = law.precision, law.continued_precision
        self.kinks, self.typical = law.kinks, law.typical
        self._freeze(self.rate, law)

    def jump_cumulant(self, k: int) -> float:
        return self.rate * self.jumps.moment(k)

    def exponent(self, s: Complex) -> tuple[Complex, Complex]:
        of_tail, weighted = self.jumps.continued(s)
        return -self.rate * s * of_tail, -self.rate * weighted

    def rate_above(self, x: Array) -> Array:
        return self.rate * self.jumps.tail(x)

    def increments(self, rng: np.random.Generator, durations: Array) -> Array:
        counts = rng.poisson(self.rate * durations)
        sizes = self.jumps.sample(rng, int(counts.sum()))
        return np.bincount(np.repeat(np.arange(len(counts)), counts), sizes, len(counts)) + 0.0


class GammaProcess(Jumps):
    """X_t is Gamma(shape·t, rate=rate)."""

    def __init__(self, *stray: Any, shape: float | None = None, rate: float | None = None) -> None:
        usage = "GammaProcess(shape=..., rate=...)"
        arguments.by_keyword("GammaProcess", stray, usage, shape=shape, rate=rate)
        self.shape = arguments.positive("GammaProcess's shape", shape)
        self.rate = self.abscissa = arguments.positive("GammaProcess's rate", rate)
        self.typical = 1 / self.rate
        self._freeze(shape=self.shape, rate=self.rate)

    def jump_cumulant(self, k: int) -> float:
        return math.prod((i / self.rate for i in range(1, k)), start=self.shape / self.rate)

    def exponent(self, s: Complex) -> tuple[Complex, Complex]:
        return -self.shape * special.log1p(s / self.rate), -self.shape / (self.rate + s)

    def rate_above(self, x: Array) -> Array:
        return self.shape * special.exp1(self.rate * x)

    def increments(self, rng: np.random.Generator, durations: Array) -> Array:
        from ..distributions.bulk import exponentials

        # Gamma(a) is Gamma(a + 1)·exp(-E/a). Over most short durations that factor underflows,
        # and the dear draw is spared.
        shapes, depths = self.shape * durations, exponentials(rng, len(durations))
        draws, felt = np.zeros(len(shapes)), np.flatnonzero(depths < 745 * shapes)
        shapes = shapes[felt]
        draws[felt] = rng.standard_gamma(shapes + 1) * np.exp(-depths[felt] / shapes) / self.rate
        return draws


class InverseGaussianProcess(Jumps):
    """X_t is inverse Gaussian with mean mean·t and shape shape·t², so Var X_1 = mean³/shape."""

    index = 0.5

    def __init__(self, *stray: Any, mean: float | None = None, shape: float | None = None) -> None:
        usage = "InverseGaussianProcess(mean=..., shape=...)"
        arguments.by_keyword("InverseGaussianProcess", stray, usage, mean=mean, shape=shape)
        self._mean = arguments.positive("InverseGaussianProcess's mean", mean)
        self.shape = arguments.positive("InverseGaussianProcess's shape", shape)
        self.abscissa = self.shape / (2 * self._mean**2)
        self.typical = 1 / self.abscissa
        self._freeze(mean=self._mean, shape=self.shape)

    def jump_cumulant(self, k: int) -> float:
        return math.prod(((i - 0.5) / self.abscissa for i in range(1, k)), start=self._mean)

    def exponent(self, s: Complex) -> tuple[Complex, Complex]:
        root = np.sqrt(1 + s / self.abscissa)
        return -2 * self._mean * s / (1 + root), -self._mean / root

    def rate_above(self, x: Array) -> Array:
        z = np.sqrt(self.abscissa * x)
        rest = np.maximum(1 / (math.sqrt(math.pi) * z) - special.erfcx(z), 0)
        return self.shape / self._mean * np.exp(-z * z) * rest

    def increments(self, rng: np.random.Generator, durations: Array) -> Array:
        # The two roots of Michael, Schucany and Haas are mean·ratio and mean/ratio. NumPy finds
        # the small one by a subtraction that loses every digit for short durations.
        means = self._mean * durations
        half = rng.standard_normal(len(means)) ** 2 / (4 * self.abscissa * (means + 1e-300))
        ratio = 1 + half + np.sqrt(half) * np.sqrt(half + 2)
        return means * np.where(rng.random(len(means)) * (1 + ratio) < 1, ratio, 1 / ratio)


class StableProcess(Jumps):
    """The stable process with no jumps down: log E[e^{-s·X_1}] = ∓(scale·s)^index.

    Below index 1 the sign is -, and the process only rises. Above 1 it is +, and the mean is 0.
    Index 2 is Brownian motion with variance 2·scale².
    """

    def __init__(self, *stray: Any, index: float | None = None, scale: float | None = None) -> None:
        usage = "StableProcess(index=..., scale=...)"
        arguments.by_keyword("StableProcess", stray, usage, index=index, scale=scale)
        self.index = arguments.within("StableProcess's index", index, 0.05, 2)
        if abs(self.index - 1) < 0.00999:
            raise InvalidInput(
                f"StableProcess's index is {self.index:g}, and this family has no limit at 1. "
                "Give an index of at most 0.99 or at least 1.01."
            )
        self.scale = self.typical = arguments.positive("StableProcess's scale", scale)
        self.tail_index = self.index
        if self.index == 2:
            self.diffusion, self.intensity = 2 * self.scale**2, 0.0
        self._freeze(index=self.index, scale=self.scale)

    def jump_cumulant(self, k: int) -> float:
        return 0.0 if k < self.index else math.inf

    def exponent(self, s: Complex) -> tuple[Complex, Complex]:
        z = self.scale * s
        value = math.copysign(1, self.index - 1) * np.abs(z) ** self.index
        value = value * np.exp(1j * self.index * np.angle(z))
        return value, self.index * value / s

    def rate_above(self, x: Array) -> Array:
        return (self.scale / x) ** self.index / abs(math.gamma(1 - self.index))

    def increments(self, rng: np.random.Generator, durations: Array) -> Array:
        # Chambers, Mallows and Stuck's formula, with the angle measured from its end.
        a, size = self.index, len(durations)
        angle = math.pi * (1 - rng.random(size))
        inner = np.abs(np.sin((1 - a) * angle)) / rng.standard_exponential(size)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            size_of = np.exp((np.log(durations / np.sin(angle)) + (1 - a) * np.log(inner)) / a)
            draws = math.copysign(self.scale, 1 - a) * np.sin(a * angle) * size_of
        return np.clip(np.nan_to_num(draws), -_HUGE, _HUGE)
