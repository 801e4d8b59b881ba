"""Moments and transforms of M/G/1, from the Pollaczek-Khinchine formula.

The wait has the transform (1-ρ) / (1 - λ(1 - B̃(s))/s), where B̃ is that of the service time, and
its moments follow Takács's recursion. Poisson arrivals see time averages, so the workload has the
same distribution. The customers left behind are those who arrived during a sojourn, which gives the
numbers in queue and system.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ...models import Queue, blocked, in_queue, sojourn, wait, workload
from ...models.arguments import Array
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..counts import Counts
from ..numerics.bounded import Bounded
from ..plus_service import PlusService
from ..solved_distribution import (
    SolvedDistribution,
    arrival_rate_of,
    moment_of,
    real_tail_transform_of,
)


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the moments and the transform of an observable. Other methods give its tail."""
    if observable is blocked:
        return Counts.always_zero()
    delay = Wait(queue)
    if observable is wait or observable is workload:
        return delay
    stay = PlusService(delay, queue.service)
    return stay if observable is sojourn else ArrivalsDuring(delay, observable is not in_queue)


def takacs_moment(
    k: int, jump_moment: Callable[[int], Bounded], scaled: Callable[[Bounded], Bounded]
) -> Bounded:
    """Return the k-th moment of a Pollaczek-Khinchine distribution, by Takács's recursion.

    It is w_n = c·Σ_{j=1}^n C(n, j)·b_{j+1}/(j + 1)·w_{n-j}. `jump_moment(j)` gives b_j, and
    `scaled` multiplies by c. In M/G/1, b_j = E[S^j] and c = λ/(1 - ρ).
    """
    moments = [Bounded(1)]
    for n in range(1, k + 1):
        terms = (
            math.comb(n, j) * jump_moment(j + 1) / (j + 1) * moments[n - j] for j in range(1, n + 1)
        )
        moments.append(scaled(Bounded.of(sum(terms))))
    return moments[k]


class Wait(SolvedDistribution):
    """The moments and transform of the wait, with λ (`rate`), ρ (`load`) and 1 - ρ (`idle`)."""

    def __init__(self, queue: Queue) -> None:
        self.service = queue.service
        self.rate = arrival_rate_of(queue)
        self.load = self.rate * moment_of(self.service, 1)
        self.idle = 1 - self.load
        self.typical = self.service.mean
        self.tail_index = self.service.tail_index - 1

    def moment(self, k: int) -> Bounded:
        return takacs_moment(
            k, lambda j: moment_of(self.service, j), lambda total: self.rate / self.idle * total
        )

    def transform(self, s: Array) -> Bounded:
        return self.idle / (1 - self.rate * real_tail_transform_of(self.service, s))


class ArrivalsDuring(SolvedDistribution):
    """The number of arrivals during a wait, or during a whole sojourn."""

    is_integer_valued = True

    def __init__(self, delay: Wait, with_service: bool) -> None:
        self.rate = delay.rate
        self.time = PlusService(delay, delay.service) if with_service else delay
        self.tail_index = self.time.tail_index

    def moment(self, k: int) -> Bounded:
        """Build the moment from the factorial moments, which are λ^j·E[time^j]."""
        total = Bounded(0)
        for j in range(1, k + 1):
            partitions = float(special.stirling2(k, j, exact=True))
            total += partitions * self.rate**j * self.time.moment(j)
        return total

    def transform(self, s: Array) -> Bounded:
        """Return the time's own transform at λ·(1 - e^{-s})."""
        result = self.time.transform(self.rate.value * -np.expm1(-s))
        depth = 1 - np.log(np.maximum(result.value, 1e-300))
        return Bounded(result.value, result.error, depth * (self.rate.relative + 2 * EPS))
