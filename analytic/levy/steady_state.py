"""The steady-state workload, which has the law of the input's all-time maximum.

With no jumps down, its transform is the generalised Pollaczek-Khinchine formula s·φ'(0)/φ(s).
With no jumps up, it is exponential with rate Ψ(0).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...models import CompoundPoisson, LevyQueue, Mixture, Poisson, Queue, wait
from ...models.arguments import Array
from ...models.observables import Observable
from ...models.piecewise import EPS
from ..numerics.bounded import Bounded, each
from ..numerics.inversion import Stretch, invert, line_beside
from ..phase_distribution import PhaseLaw
from ..solved_distribution import SolvedDistribution
from .exponent import Exponent, exponent_of, one_sided


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    net_input = queue.net_input
    sign, exponent = one_sided(net_input)
    if sign < 0 or not net_input.ups:
        return _exponential(exponent_of(-net_input))
    compound = [part for part in net_input.ups if isinstance(part, CompoundPoisson)]
    if net_input.diffusion or len(compound) < len(net_input.ups):
        return _Positive(exponent)
    from ..mg1 import renewal_equation

    # This is M/G/1 in another unit of time, whose solver follows kinks and heavy tails.
    rate = math.fsum(part.rate for part in compound)
    jumps = Mixture([part.rate / rate for part in compound], [part.jumps for part in compound])
    service = jumps if len(compound) > 1 else compound[0].jumps
    return renewal_equation.distribution_of(Queue(Poisson(rate / exponent.drain), service), wait)


def _exponential(exponent: Exponent) -> SolvedDistribution:
    if exponent.only_rises:
        return PhaseLaw.exponential(1, Bounded(0), Bounded(1))
    there = exponent.at(exponent.zero)
    miss = (np.abs(there.phi.value) + there.phi.error) / there.slope.value
    return PhaseLaw.exponential(0, Bounded(1), Bounded(exponent.zero, 2 * miss[0]))


def steady_moment(exponent: Exponent, k: int) -> Bounded:
    """Takács's recursion, with the input's cumulants in place of the service moments."""
    moments = [Bounded(1)]
    for n in range(1, k + 1):
        terms = (
            math.comb(n, j) * exponent.cumulant(j + 1) / (j + 1) * moments[n - j]
            for j in range(1, n + 1)
        )
        moments.append(sum(terms) / -exponent.cumulant(1))
    return moments[k]


class _Positive(SolvedDistribution):
    def __init__(self, exponent: Exponent) -> None:
        self.exponent, self.spare = exponent, -exponent.cumulant(1)
        process = exponent.process
        self.tail_index, self.typical = process.up_index - 1, process.ups[0].typical
        self.idle = self.spare / exponent.drain if process.has_bounded_variation else Bounded(0)

    def moment(self, k: int) -> Bounded:
        return steady_moment(self.exponent, k)

    def transform(self, s: Array) -> Bounded:
        return self.spare * s / self.exponent.at(s).phi

    def _inverse(self, form: Callable[[Bounded, Any], Bounded], y: float, tilted: bool) -> Bounded:
        """Of form(the workload's transform, s)."""
        exponent = self.exponent
        edge = -float(exponent.decay(np.zeros(1))[0]) * tilted

        def terms(stretch: Stretch) -> Bounded:
            s, _, phi, _ = exponent.on(stretch)
            return form(s / phi * self.spare, s) * Bounded(s * y, 0, EPS).exp()

        found = invert(terms, line_beside(edge, y), exponent.ripple, exponent.most_nodes)
        return found + Bounded(0, 1e-290)

    def tail(self, x: Array) -> Bounded:
        return each(
            lambda y: self._inverse(lambda f, s: (1 - f) / s, y, True) if y else 1 - self.idle, x
        )

    def cdf(self, x: Array) -> Bounded:
        return each(lambda y: self._inverse(lambda f, s: f / s, y, False) if y else self.idle, x)

    def density(self, x: Array) -> Bounded:
        diffusion = self.exponent.process.diffusion
        first = 2 * self.spare / diffusion if diffusion else Bounded(math.inf)
        return each(lambda y: self._inverse(lambda f, _: f - self.idle, y, True) if y else first, x)
