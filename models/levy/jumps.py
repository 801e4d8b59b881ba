"""Lévy processes whose jumps all go up: compound Poisson, gamma, inverse Gaussian and stable."""

import math
from typing import Any

import numpy as np
from scipy import special

from .. import arguments
from ..arguments import Array, Complex
from ..distributions.scipy_distributions import as_distribution
from ..errors import InvalidInput
from ..piecewise import UNDERFLOW_EXPONENT
from .process import Jumps

_HUGE = 1e150  # Stable draws are capped here, so that their sums and differences stay finite.


class CompoundPoisson(Jumps):
    """A process that jumps up by independent amounts, at the events of a Poisson process.

    Its mean is rate·E[jump] per unit of time. Less `Drift(1)`, it is the net input of the M/G/1
    queue whose service times are the jumps.

    Parameters
    ----------
    rate : float
        The positive number of jumps per unit of time.
    jumps : Distribution
        The distribution of the size of a jump. A frozen `scipy.stats` distribution is accepted too.

    Examples
    --------
    This is the workload of M/M/1 at a load of 0.8.

    >>> from queuecheck import CompoundPoisson, Drift, E, Exponential, LevyQueue, solve, workload
    >>> queue = LevyQueue(CompoundPoisson(0.8, Exponential(mean=1)) - Drift(1))
    >>> round(solve(queue, E(workload)).value, 9)
    4.0
    """

    def __init__(self, rate: float, jumps: Any) -> None:
        self.rate = arguments.positive("CompoundPoisson's rate", rate)
        self.jumps = sizes = as_distribution("CompoundPoisson's jumps", jumps)
        # A jump of size 0 is no jump.
        self.intensity = self.rate * (sizes.tail(0) if 0 in sizes.atoms[0] else 1)
        self.tail_index = sizes.tail_index
        self.abscissa = sizes.abscissa
        self.precision = sizes.precision
        self.exponent_precision = sizes.continued_precision
        self.kinks = sizes.kinks
        self.typical = sizes.typical
        self._freeze(self.rate, sizes)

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
    """The gamma process, in which X_t has the distribution `Gamma(shape·t, rate=rate)`.

    It rises by infinitely many small jumps in any interval. Per unit of time, its mean is
    shape/rate and its variance is shape/rate².

    Parameters
    ----------
    *stray
        Catches numbers without a keyword, which are refused as ambiguous.
    shape : float
        The positive shape per unit of time.
    rate : float
        The positive rate of the gamma distribution, which is the reciprocal of its scale.

    References
    ----------
    Starreveld, Bekker and Mandjes, "Transient analysis of one-sided Lévy-driven queues". Their G(γ,
    β, ρ) is `GammaProcess(shape=β, rate=γ) - Drift(ρ)`.

    Examples
    --------
    The mean stationary workload is the input's variance over twice the size of its mean.

    >>> from queuecheck import Drift, E, GammaProcess, LevyQueue, solve, workload
    >>> queue = LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2))
    >>> round(solve(queue, E(workload)).value, 9)
    0.5
    """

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

        # Gamma(a) is distributed as Gamma(a + 1)·exp(-E/a), with E exponential. Over most short
        # durations that factor underflows to 0, and the costly gamma draw is not needed.
        shapes = self.shape * durations
        depths = exponentials(rng, len(durations))
        draws = np.zeros(len(shapes))
        positive = np.flatnonzero(depths < UNDERFLOW_EXPONENT * shapes)
        shapes = shapes[positive]
        draws[positive] = (
            rng.standard_gamma(shapes + 1) * np.exp(-depths[positive] / shapes) / self.rate
        )
        return draws


class InverseGaussianProcess(Jumps):
    """The process in which X_t is inverse Gaussian, with mean mean·t and shape shape·t².

    It rises by infinitely many small jumps in any interval. Its variance is mean³/shape per unit of
    time.

    Parameters
    ----------
    *stray
        Catches numbers without a keyword, which are refused as ambiguous.
    mean : float
        The positive mean of X_1, often written μ.
    shape : float
        The positive shape of X_1, often written λ. In SciPy, X_1 is `invgauss(mean / shape,
        scale=shape)`.

    References
    ----------
    Michael, Schucany and Haas, "Generating random variates using transformations with multiple
    roots", give the method by which increments are drawn.

    Examples
    --------
    The mean stationary workload is the input's variance over twice the size of its mean.

    >>> from queuecheck import Drift, E, InverseGaussianProcess, LevyQueue, solve, workload
    >>> queue = LevyQueue(InverseGaussianProcess(mean=1, shape=2) - Drift(2))
    >>> round(solve(queue, E(workload)).value, 9)
    0.25
    """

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
    """The stable process with no jumps down, whose jumps have a power tail.

    For an index below 1 it only rises, its mean is infinite, and log E[exp(-s·X_t)] =
    -t·(scale·s)^index. For an index above 1 its mean is 0, and log E[exp(-s·X_t)] =
    t·(scale·s)^index. Index 2 is Brownian motion with variance 2·scale². Every other index gives an
    infinite variance.

    Parameters
    ----------
    *stray
        Catches numbers without a keyword, which are refused as ambiguous.
    index : float
        The index of stability, from 0.05 to 0.99 or from 1.01 to 2.
    scale : float
        The positive scale, as in the formulas above.

    Notes
    -----
    In SciPy, X_1 is `levy_stable(index, 1, scale=scale * abs(cos(pi * index / 2))**(1 / index))`.

    References
    ----------
    Chambers, Mallows and Stuck, "A method for simulating stable random variables".

    Examples
    --------
    Here the stationary workload has the transform 1/(1 + √alpha).

    >>> from queuecheck import LST, Drift, LevyQueue, StableProcess, solve, workload
    >>> queue = LevyQueue(StableProcess(index=1.5, scale=1) - Drift(1))
    >>> round(solve(queue, LST(workload, 9)).value, 9)
    0.25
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
            self.diffusion = 2 * self.scale**2
            self.intensity = 0.0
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
        # This is Chambers, Mallows and Stuck's formula, with the angle measured from its end.
        a = self.index
        size = len(durations)
        angle = math.pi * (1 - rng.random(size))
        inner = np.abs(np.sin((1 - a) * angle)) / rng.standard_exponential(size)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            magnitude = np.exp((np.log(durations / np.sin(angle)) + (1 - a) * np.log(inner)) / a)
            draws = math.copysign(self.scale, 1 - a) * np.sin(a * angle) * magnitude
        return np.clip(np.nan_to_num(draws), -_HUGE, _HUGE)
