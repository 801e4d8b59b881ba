"""Q_T at a fixed, gamma or phase-type time, by inverting its transform in time."""

import numpy as np

from ...models import Deterministic, JointLST, LevyQueue, Unsupported
from ...models.arguments import Array
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution
from .clock import Clock, FixedClock, GammaClock, clock_of
from .exponent import one_sided
from .negative import NeverRising, SpectrallyNegative
from .positive import SpectrallyPositive


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    """Return the workload at the observable's time, or at the epochs of a `JointLST`."""
    time = observable.time
    if time is None:
        return _LastEpoch(queue)
    return distribution_at(queue, clock_of(time.value if isinstance(time, Deterministic) else time))


def distribution_at(queue: LevyQueue, clock: Clock) -> SolvedDistribution:
    """Return the workload at the clock's time, by the theorem that suits the input's jumps."""
    net_input = queue.net_input
    sign, exponent = one_sided(net_input)
    is_random = net_input.parts or net_input.diffusion
    if not clock.mean or not (is_random or net_input.drift):
        return _Certain(Bounded(queue.start))
    if isinstance(clock, FixedClock) and not is_random:
        end = sign * clock.position(exponent, -sign * queue.start)
        return _Certain(Bounded(max(-end, 0), 2 * EPS * (queue.start - end) * (end < 0)))
    if sign > 0:
        return SpectrallyPositive(exponent, clock, queue.start)
    if exponent.only_rises:
        return NeverRising(exponent, clock, queue.start)
    return SpectrallyNegative(exponent, clock, queue.start)


class _LastEpoch(SolvedDistribution):
    """A joint transform with only one non-zero alpha, which is a plain transform at that epoch."""

    def __init__(self, queue: LevyQueue) -> None:
        self.queue = queue

    def joint(self, quantity: JointLST) -> Bounded:
        counted = np.flatnonzero(quantity.alphas)
        if len(counted) != 1:
            raise Unsupported()
        rates, counts = np.unique(quantity.rates[: counted[0] + 1], return_counts=True)
        clock = GammaClock(rates, counts.astype(float))
        return distribution_at(self.queue, clock).transform(quantity.alphas[counted])


class _Certain(SolvedDistribution):
    """A workload that is not random, because no time has passed or the input is a pure drift."""

    def __init__(self, value: Bounded) -> None:
        self.value = value
        self.atoms = value.value.reshape(1)

    def moment(self, k: int) -> Bounded:
        return self.value**k

    def variance(self) -> Bounded:
        return Bounded(0)

    def tail(self, x: Array) -> Bounded:
        return Bounded(x < self.value.value - self.value.error)

    def cdf(self, x: Array) -> Bounded:
        return Bounded(1 - self.tail(x).value)

    def mass(self, x: Array) -> Bounded:
        return Bounded(np.abs(x - self.value.value) <= self.value.error)

    def density(self, x: Array) -> Bounded:
        return Bounded(0 * x)

    def transform(self, s: Array) -> Bounded:
        return (self.value * -s).exp()

    def quantile(self, p: Array) -> Bounded:
        return Bounded(self.value.value + 0 * p, self.value.error)
