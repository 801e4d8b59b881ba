"""The numbers of customers in MAP/G/1 and BMAP/G/1, and the means that follow by Little's law."""

import math

import numpy as np
from scipy import special

from ...models import Queue, blocked, in_queue, left_behind, sojourn, workload
from ...models.arguments import Array
from ...models.observables import Observable
from ...models.piecewise import EPS
from ..budget import remembered
from ..counts import Counts
from ..numerics.bounded import Bounded, each
from ..solved_distribution import SolvedDistribution, moment_of
from .departures import present
from .ladder import ahead_in_batch, binomial_moments


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    if observable is blocked:
        return Counts.bernoulli(1, 0)
    return _Number(queue, observable) if observable.is_count else _Mean(queue, observable)


@remembered(12)
def _masses(queue: Queue, observable: Observable, last: int) -> Bounded:
    """Of 0 to at least `last`, and then of all the rest."""
    by_phase = present(queue, last)
    if observable is left_behind:
        ahead = ahead_in_batch(queue)
        parts = [by_phase[:, i].convolve(Bounded(ahead[:, i])) for i in range(ahead.shape[1])]
        total = sum(parts, Bounded(0, 1e-200))
        return Bounded.join([total[: last + 1], total[last + 1 :].sum()])
    masses = by_phase.dot(np.ones(by_phase.value.shape[1]))
    return Bounded.join([masses[:2].sum(), masses[2:]]) if observable is in_queue else masses


class _Number(SolvedDistribution):
    whole = True

    def __init__(self, queue: Queue, observable: Observable) -> None:
        self.queue, self.observable = queue, observable
        self.tail_index = queue.service.tail_index - 1

    def _up_to(self, x: Array) -> tuple[Bounded, Array]:
        """The masses up to x, or to where they underflow; and the place of each x among them."""
        # Nearby points share a table, and it grows by steps so that underflow ends it early.
        needed = 2 ** math.ceil(math.log2(max(x.max(), 32)))
        masses = _masses(self.queue, self.observable, last := min(needed, 512))
        while last < needed and masses.value[-1] >= 1e-200:
            masses = _masses(self.queue, self.observable, last := min(needed, 4 * last))
        return masses, np.minimum(x, last).astype(int)

    def mass(self, x: Array) -> Bounded:
        masses, places = self._up_to(x)
        return Bounded.where(x > places, Bounded(0, 1e-200), masses[places])

    def cdf(self, x: Array) -> Bounded:
        masses, places = self._up_to(x)
        return masses.cumsum()[places]

    def tail(self, x: Array) -> Bounded:
        masses, places = self._up_to(x)
        return masses.sums_from()[places + 1]

    def moment(self, k: int) -> Bounded:
        orders = range(1, k + 1)
        ways = [float(special.stirling2(k, j, exact=True)) * math.factorial(j) for j in orders]
        return binomial_moments(self.queue, self.observable, k).dot(np.array(ways))

    def transform(self, s: Array) -> Bounded:
        def at(rate: float) -> Bounded:
            last = 31
            while True:
                x = np.arange(last + 1.0)
                total = (self.mass(x) * Bounded(-rate * x, 0, EPS).exp()).sum()
                rest = self.tail(x[-1:]).value[0] * math.exp(-rate * last)
                if rest <= 1e-14 * total.value:
                    return total + Bounded(0, rest)
                last = 4 * last + 3

        return each(at, s)


class _Mean(SolvedDistribution):
    def __init__(self, queue: Queue, observable: Observable) -> None:
        self.queue, self.observable = queue, observable
        self.tail_index = queue.service.tail_index - 1

    def moment(self, k: int) -> Bounded:
        if k > 1:
            self._lacks()
        queue, service = self.queue, moment_of(self.queue.service, 1)
        rate = Bounded(queue.arrivals.rate, 0, queue.arrivals.gaps.precision)
        delay = _Number(queue, in_queue).moment(1) / rate
        if self.observable is workload:  # Brumelle's formula
            return rate * (service * delay + moment_of(queue.service, 2) / 2)
        return delay + service * (self.observable is sojourn)
