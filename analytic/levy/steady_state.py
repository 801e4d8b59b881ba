"""The steady-state workload, which has the distribution of the input's all-time maximum.

With no jumps down, its transform is the generalised Pollaczek-Khinchine formula s·φ'(0)/φ(s).
With no jumps up, it is exponential with rate Ψ(0).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...models import CompoundPoisson, LevyQueue, Mixture, Poisson, Queue, wait
from ...models.arguments import Array
from ...models.piecewise import EPS, TINY
from ...models.random_variables import Observable
from ..mg1.pollaczek_khinchine import takacs_moment
from ..numerics.bounded import Bounded, pointwise
from ..numerics.inversion import Stretch, invert, line_beside
from ..phase_distribution import SolvedPhaseType
from ..solved_distribution import SolvedDistribution
from .exponent import Exponent, exponent_of, one_sided


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    """Return the steady-state workload, in the simplest form that the input allows."""
    net_input = queue.net_input
    sign, exponent = one_sided(net_input)
    if sign < 0 or not net_input.ups:
        return _exponential(exponent_of(-net_input))
    compound = [part for part in net_input.ups if isinstance(part, CompoundPoisson)]
    if net_input.diffusion or len(compound) < len(net_input.ups):
        return _SteadyWorkload(exponent)
    from ..mg1 import renewal_equation

    # This is M/G/1 in another unit of time, whose solver follows kinks and heavy tails.
    rate = math.fsum(part.rate for part in compound)
    jumps = Mixture([part.rate / rate for part in compound], [part.jumps for part in compound])
    service = jumps if len(compound) > 1 else compound[0].jumps
    return renewal_equation.distribution_of(Queue(Poisson(rate / exponent.drain), service), wait)


def _exponential(exponent: Exponent) -> SolvedDistribution:
    """Return the workload for an input with no jumps up, given its mirror image's exponent."""
    if exponent.only_rises:
        return SolvedPhaseType.exponential(1, Bounded(0), Bounded(1))
    there = exponent.at(exponent.zero)
    miss = (np.abs(there.phi.value) + there.phi.error) / there.slope.value
    return SolvedPhaseType.exponential(0, Bounded(1), Bounded(exponent.zero, 2 * miss[0]))


def steady_moment(exponent: Exponent, k: int) -> Bounded:
    """Return the k-th moment by Takács's recursion, with cumulants for the service moments."""
    return takacs_moment(k, exponent.cumulant, lambda total: total / -exponent.cumulant(1))


class _SteadyWorkload(SolvedDistribution):
    """The workload for an input that jumps up and is not just compound Poisson with a drift.

    `spare` is φ'(0), the mean rate at which the input falls, and `idle` is P(workload = 0).
    """

    def __init__(self, exponent: Exponent) -> None:
        self.exponent = exponent
        self.spare = -exponent.cumulant(1)
        process = exponent.process
        self.tail_index = process.up_index - 1
        self.typical = process.ups[0].typical
        self.idle = self.spare / exponent.drain if process.has_bounded_variation else Bounded(0)

    def moment(self, k: int) -> Bounded:
        return steady_moment(self.exponent, k)

    def transform(self, s: Array) -> Bounded:
        return self.spare * s / self.exponent.at(s).phi

    def _inverse(self, form: Callable[[Bounded, Any], Bounded], y: float, tilted: bool) -> Bounded:
        """Invert form(the workload's transform, s) at y.

        `tilted` moves the line left by the tail's decay rate, which keeps small values accurate.
        """
        exponent = self.exponent
        decay = float(exponent.decay(np.zeros(1))[0])
        edge = -decay if tilted else 0.0

        def terms(stretch: Stretch) -> Bounded:
            s, _, phi, _ = exponent.on(stretch)
            return form(s / phi * self.spare, s) * Bounded(s * y, 0, EPS).exp()

        found = invert(terms, line_beside(edge, y), exponent.ripple, exponent.most_nodes)
        return found + Bounded(0, TINY)

    def tail(self, x: Array) -> Bounded:
        return pointwise(
            lambda y: (
                self._inverse(lambda f, s: (1 - f) / s, y, tilted=True) if y else 1 - self.idle
            ),
            x,
        )

    def cdf(self, x: Array) -> Bounded:
        return pointwise(
            lambda y: self._inverse(lambda f, s: f / s, y, tilted=False) if y else self.idle, x
        )

    def density(self, x: Array) -> Bounded:
        diffusion = self.exponent.process.diffusion
        first = 2 * self.spare / diffusion if diffusion else Bounded(math.inf)
        return pointwise(
            lambda y: self._inverse(lambda f, _: f - self.idle, y, tilted=True) if y else first, x
        )
