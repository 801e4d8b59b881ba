"""Joint transforms at n exponential epochs in O(n²) steps, by conditioning on the first.

With no jumps down, Theorem 2.1 turns e^{-γx} into e^{-γx} and e^{-ψ(q)x}. So the 2^n terms of
Theorem 3.1 share n + 1 exponents, and only their sums are kept.

With no jumps up, Theorem 2.2 does the like for the transform in the start x. From empty that gives
the answer at once; from any other start it is inverted.
"""

import math
from abc import abstractmethod

import numpy as np
from flint import acb, arb

from ...models import Distribution, Gamma, JointLST, LevyQueue, Unsupported
from ...models.arguments import Array
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..numerics.bounded import Bounded, pointwise
from ..numerics.inversion import Stretch, invert, line_beside
from ..solved_distribution import SolvedDistribution
from .exponent import one_sided
from .precise import Ball, Setting, evaluate, rounded


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    """Return the workload after exponential times, of which only transforms are given."""
    return _Recursion(queue, observable)


def stages(time: object) -> list[tuple[float, Array]]:
    """Write a Coxian time as a mixture of sums of exponential times, or refuse any other time.

    Each entry holds the probability of ending after some phase, and the rates up to that phase.
    """
    if isinstance(time, Gamma) and time.shape.is_integer():
        return [(1.0, np.full(int(time.shape), time.rate))]
    phases = time.phases if isinstance(time, Distribution) else None
    if phases is None or phases.initial[1:].any():
        raise Unsupported()
    onward = np.append(np.diag(phases.moves, 1), 0)
    if np.count_nonzero(phases.moves) > np.count_nonzero(onward):
        raise Unsupported()
    rates = onward + phases.exits
    probabilities = np.cumprod(np.append(1, onward / rates))[:-1] * phases.exits / rates
    return [(float(probabilities[k]), rates[: k + 1]) for k in np.flatnonzero(probabilities)]


class Epochs(SolvedDistribution):
    """The workload at the ends of successive exponential times, known by its joint transform.

    A subclass gives that transform. The plain transform at a Coxian time follows from it.
    """

    def __init__(self, queue: LevyQueue, observable: Observable) -> None:
        self.queue, self.time = queue, observable.time

    @abstractmethod
    def at_epochs(self, alphas: Array, rates: Array) -> Bounded:
        """Return E[exp(-Σ alphas[i]·Q_i)], where Q_i is the workload at the i-th epoch."""

    def joint(self, quantity: JointLST) -> Bounded:
        count = np.flatnonzero(quantity.alphas)[-1] + 1
        return self.at_epochs(quantity.alphas[:count], quantity.rates[:count])

    def transform(self, s: Array) -> Bounded:
        def at(alpha: float) -> Bounded:
            parts = [
                Bounded(probability, 0, len(rates) * EPS)
                * self.at_epochs(np.append(0 * rates[1:], alpha), rates)
                for probability, rates in stages(self.time)
            ]
            return Bounded.join(parts).sum()

        return pointwise(at, s)


def span_of(alphas: Array) -> tuple[float, float]:
    """Return the least and the greatest positive shift that sums of `alphas` can make."""
    return float(alphas[alphas > 0].min()), math.fsum(alphas)


class _Recursion(Epochs):
    """The joint transform by the backward recursion over the epochs."""

    def at_epochs(self, alphas: Array, rates: Array) -> Bounded:
        sign, exponent = one_sided(self.queue.net_input)
        start = self.queue.start
        shifts = alphas.tolist()
        count = len(rates)
        if exponent.only_rises and sign > 0:
            totals = np.cumsum(alphas[::-1])[::-1]
            factors = rates / (rates - exponent.at(totals).phi)
            product = Bounded(np.prod(factors.value), 0, np.sum(factors.relative) + count * EPS)
            return product * Bounded(-start * totals[0], 0, count * EPS).exp()
        calls = 2 * count + float(np.sum((alphas > 0) * np.arange(count, 0, -1)))

        def formula(setting: Setting) -> Bounded:
            if sign > 0:
                return rounded(_without_jumps_down(setting, shifts, start))
            in_start = _InStart(setting, shifts)
            if not start:
                return rounded(in_start.from_empty[0])

            def terms(stretch: Stretch) -> Bounded:
                values = Bounded.join(rounded(in_start(acb(s))) for s in stretch.points.tolist())
                return values * Bounded(stretch.points * start, 0, EPS).exp()

            return invert(terms, line_beside(0, start), exponent.ripple, most=2560)

        work = 2 * count**2
        if sign < 0 and start > 0:
            # The formula inverts in the start, and so runs at many complex points.
            work += 10_000 * count
            calls += 1000 * np.count_nonzero(alphas)
            return evaluate(exponent, rates, formula, work=work, calls=calls, span=None)
        return evaluate(exponent, rates, formula, work=work, calls=calls, span=span_of(alphas))


def _without_jumps_down(setting: Setting, alphas: list[float], start: float) -> Ball:
    """Return the joint transform, by applying Theorem 2.1 from the last epoch back to the first.

    At each step it is Σ weights[j]·e^{-exponents[j]·x}, and `values` holds φ at those exponents.
    """
    phi, rates, roots = setting
    weights, exponents, values = [arb(1)], [arb(0)], [arb(0)]
    for alpha, rate, root in zip(alphas[::-1], rates[::-1], roots[::-1], strict=True):
        if alpha:
            exponents = [exponent + alpha for exponent in exponents]
            values = [phi(exponent) for exponent in exponents]
        weights = [w * rate / (rate - value) for w, value in zip(weights, values, strict=True)]
        weights.append(-sum(w * e for w, e in zip(weights, exponents, strict=True)) / root)
        exponents.append(root)
        values.append(rate)
    return sum(w * (-e * start).exp() for w, e in zip(weights, exponents, strict=True))


class _InStart:
    """The joint transform's own transform in the start x, for an input with no jumps up."""

    def __init__(self, setting: Setting, alphas: list[float]) -> None:
        self.setting, self.alphas = setting, alphas
        # Entry k is the joint transform of the epochs from k on, for a queue that starts empty.
        self.from_empty: list[Ball] = [None] * len(alphas)
        for k, root in reversed(list(enumerate(setting.roots))):
            self.from_empty[k] = root * self(root + alphas[k], k + 1)

    def __call__(self, s: Ball, first: int = 0) -> Ball:
        """Return ∫ e^{-sx}·(the joint transform of the epochs from `first` on) dx."""
        phi, rates, _ = self.setting
        total = 0
        factor = 1
        value = None
        for k in range(first, len(rates)):
            value = phi(s) if value is None else value
            factor = factor / (value - rates[k])
            total = total + factor * value / s * self.from_empty[k]
            factor = -factor * rates[k]
            if self.alphas[k]:
                s = s + self.alphas[k]
                value = None
        return total + factor / s
