"""A wait that is a continuous mixture of exponential times, and what follows from it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ....models.arguments import Array
from ....models.piecewise import EPS, TINY
from ...budget import charge
from ...counts import moment_from_binomial_moments
from ...numerics.bounded import Bounded, pointwise
from ...solved_distribution import SolvedDistribution


class Spectrum(NamedTuple):
    """The rates of the exponential times, with their weights in two rules of quadrature.

    A rate has the weight 0 in a rule that does not use it. `precision` is the relative error of the
    rates and the weights.
    """

    rates: Array
    fine: Array
    coarse: Array
    precision: float

    @classmethod
    def mixed(cls, parts: Sequence["Spectrum"], shares: Array) -> "Spectrum":
        """Return the mixture of several spectra in the given shares."""
        return cls(
            np.concatenate([part.rates for part in parts]),
            np.concatenate([share * part.fine for part, share in zip(parts, shares, strict=True)]),
            np.concatenate(
                [part.coarse * share for part, share in zip(parts, shares, strict=True)]
            ),
            max(part.precision for part in parts) + 8 * EPS,
        )

    def mean(self, values: Array, conditioning: Array | float) -> Bounded:
        """Average a positive function of the rate, which magnifies errors by `conditioning`."""
        charge(6e-8 * len(values))
        terms = self.fine * values
        found = terms.sum()
        inherited = self.precision * np.sum(terms * (2 + conditioning))
        return Bounded(found, abs(found - np.sum(self.coarse * values)) + inherited, 16 * EPS)


class _Mixed(SolvedDistribution):
    """A variable that is 0 with the probability `at_once`, or else depends on a random rate."""

    def __init__(self, at_once: Bounded, delayed: Bounded, spectrum: Spectrum) -> None:
        self.at_once, self.delayed, self.spectrum = at_once, delayed, spectrum

    def _mean(self, values: Array, conditioning: Array | float = 1.0) -> Bounded:
        """Return the part of an expectation that comes from the customers who wait."""
        return self.delayed * self.spectrum.mean(values, conditioning)

    def _decaying(self, factors: Array | float, exponents: Array) -> Bounded:
        """Return `_mean` of factors·e^-exponents, with room for underflow."""
        found = self._mean(factors * np.exp(-exponents), np.minimum(exponents, 1e3) + 2)
        return found + Bounded(0, TINY * max(1, float(np.max(factors))))


class MixedWait(_Mixed):
    """A wait that is 0, or else exponential with a random rate."""

    def __init__(self, at_once: Bounded, delayed: Bounded, spectrum: Spectrum) -> None:
        super().__init__(at_once, delayed, spectrum)
        self.rates = spectrum.rates
        self.typical = float(np.sum(spectrum.fine / self.rates))

    def moment(self, k: int) -> Bounded:
        return self._mean(self.rates**-k, k) * float(math.factorial(k))

    def tail(self, x: Array) -> Bounded:
        return pointwise(lambda y: self._decaying(1.0, self.rates * y), x)

    def cdf(self, x: Array) -> Bounded:
        return self.at_once + pointwise(lambda y: self._mean(-np.expm1(-self.rates * y)), x)

    def density(self, x: Array) -> Bounded:
        return pointwise(lambda y: self._decaying(self.rates, self.rates * y), x)

    def transform(self, s: Array) -> Bounded:
        return self.at_once + pointwise(lambda z: self._mean(self.rates / (self.rates + z)), s)


class MixedSojourn(_Mixed):
    """A `MixedWait` plus an independent exponential service at `rate`."""

    def __init__(self, wait: MixedWait, rate: Bounded) -> None:
        super().__init__(wait.at_once, wait.delayed, wait.spectrum)
        self.wait, self.rate = wait, rate
        self.slower = np.minimum(wait.rates, rate.value)
        self.faster = np.maximum(wait.rates, rate.value)
        self.typical = float(wait.typical * wait.delayed.value + 1 / rate.value)

    def moment(self, k: int) -> Bounded:
        found = Bounded(1)
        for order in range(1, k + 1):
            found = self.wait.moment(order) + order * found / self.rate
        return found

    def _overlap(self, y: float) -> Array:
        """Return the integral of e^{-dt} from 0 to y, where d is the difference of the rates."""
        return y * special.exprel((self.slower - self.faster) * y)

    def tail(self, x: Array) -> Bounded:
        def waited(y: float) -> Bounded:
            return self._decaying(1 + self.slower * self._overlap(y), self.slower * y)

        return self.at_once * (-self.rate * x).exp() + pointwise(waited, x)

    def cdf(self, x: Array) -> Bounded:
        def waited(y: float) -> Bounded:
            # This is the cdf if both rates were the slower one, plus what the faster one adds.
            slow, apart = self.slower * y, np.maximum((self.faster - self.slower) * y, TINY)
            gain = -np.expm1(-apart) - special.gammainc(2, apart) / apart
            values = special.gammainc(2, slow) + slow * np.exp(-slow) * gain
            return self._mean(values, 2.0) * Bounded(1, 1e-13)

        return self.at_once * -(-self.rate * x).expm1() + pointwise(waited, x)

    def density(self, x: Array) -> Bounded:
        def waited(y: float) -> Bounded:
            return self._decaying(self.slower * self.faster * self._overlap(y), self.slower * y)

        return self.at_once * self.rate * (-self.rate * x).exp() + pointwise(waited, x)

    def transform(self, s: Array) -> Bounded:
        return self.wait.transform(s) * self.rate / (self.rate + s)


class ArrivalsInWait(_Mixed):
    """The Poisson arrivals at `rate` during a `MixedWait`: a mixture of geometric counts."""

    is_integer_valued = True

    def __init__(self, wait: MixedWait, rate: float) -> None:
        super().__init__(wait.at_once, wait.delayed, wait.spectrum)
        self.means = rate / wait.rates
        self.decays = np.log1p(1 / self.means)

    def moment(self, k: int) -> Bounded:
        binomial = Bounded.join(self._mean(self.means**j, 2 * j) for j in range(1, k + 1))
        return moment_from_binomial_moments(binomial)

    def tail(self, x: Array) -> Bounded:
        return pointwise(lambda n: self._decaying(1.0, self.decays * (n + 1)), x)

    def cdf(self, x: Array) -> Bounded:
        return self.at_once + pointwise(lambda n: self._mean(-np.expm1(-self.decays * (n + 1))), x)

    def mass(self, x: Array) -> Bounded:
        waited = pointwise(lambda n: self._decaying(1 / (1 + self.means), self.decays * n), x)
        return Bounded.where(x == 0, self.at_once, 0) + waited

    def transform(self, s: Array) -> Bounded:
        waited = pointwise(lambda z: self._mean(1 / (1 - self.means * math.expm1(-z))), s)
        return self.at_once + waited
