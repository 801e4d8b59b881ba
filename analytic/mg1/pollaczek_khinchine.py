"""Moments and transforms of M/G/1, from the Pollaczek-Khinchine formula.

The wait has the transform (1-ρ) / (1 - λ(1 - B̃(s))/s), and its moments follow Takács's
recursion. Poisson arrivals see time averages, so the workload has the same law. The customers
left behind are those who arrived during a sojourn, which gives the numbers in queue and system.
"""

import math

import numpy as np
from scipy import special

from ...models import Queue, blocked, in_queue, sojourn, wait, workload
from ...models.arguments import Array
from ...models.observables import Observable
from ...models.piecewise import EPS
from ..costs import tail_transform
from ..counts import Counts
from ..numerics.bounded import Bounded
from ..plus_service import PlusService
from ..solved_distribution import SolvedDistribution, moment_of


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    if observable is blocked:
        return Counts.bernoulli(1, 0)
    delay = Wait(queue)
    if observable is wait or observable is workload:
        return delay
    stay = PlusService(delay, queue.service)
    return stay if observable is sojourn else ArrivalsDuring(delay, observable is not in_queue)


class Wait(SolvedDistribution):
    def __init__(self, queue: Queue) -> None:
        self.service = queue.service
        self.rate = 1 / moment_of(queue.arrivals.gaps, 1)
        self.load = self.rate * moment_of(self.service, 1)
        self.idle = 1 - self.load
        self.typical = self.service.mean
        self.tail_index = self.service.tail_index - 1

    def moment(self, k: int) -> Bounded:
        moments = [Bounded(1)]
        for n in range(1, k + 1):
            terms = (
                math.comb(n, j) * moment_of(self.service, j + 1) / (j + 1) * moments[n - j]
                for j in range(1, n + 1)
            )
            moments.append(self.rate / self.idle * sum(terms))
        return moments[k]

    def transform(self, s: Array) -> Bounded:
        kernel = Bounded(tail_transform(self.service, s), 0, self.service.transform_precision)
        return self.idle / (1 - self.rate * kernel)


class ArrivalsDuring(SolvedDistribution):
    """The number of arrivals during a wait, or during a whole sojourn."""

    whole = True

    def __init__(self, delay: Wait, with_service: bool) -> None:
        self.rate = delay.rate
        self.time = PlusService(delay, delay.service) if with_service else delay
        self.tail_index = self.time.tail_index

    def moment(self, k: int) -> Bounded:
        total = Bounded(0)
        for j in range(1, k + 1):
            partitions = float(special.stirling2(k, j, exact=True))
            total += partitions * self.rate**j * self.time.moment(j)
        return total

    def transform(self, s: Array) -> Bounded:
        result = self.time.transform(self.rate.value * -np.expm1(-s))
        depth = 1 - np.log(np.maximum(result.value, 1e-300))
        return Bounded(result.value, result.error, depth * (self.rate.relative + 2 * EPS))
