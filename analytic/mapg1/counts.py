"""The numbers of customers in MAP/G/1 and BMAP/G/1, and the means that follow by Little's law."""

import math

import numpy as np

from ...models import Queue, blocked, in_queue, left_behind, sojourn, workload
from ...models.arguments import Array
from ...models.random_variables import Observable
from ..budget import remembered
from ..counts import Counts, moment_from_binomial_moments, transform_by_summation
from ..numerics.bounded import Bounded, pointwise
from ..solved_distribution import SolvedDistribution, moment_of
from .departures import number_by_phase
from .ladder import ahead_in_batch, binomial_moments


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of a number of customers, or only the mean of a time."""
    if observable is blocked:
        return Counts.always_zero()
    return _Number(queue, observable) if observable.is_count else _Mean(queue, observable)


@remembered(12)
def _masses(queue: Queue, observable: Observable, last: int) -> Bounded:
    """Return the probabilities of 0 to at least `last`, and then that of all larger numbers."""
    by_phase = number_by_phase(queue, last)
    if observable is left_behind:
        ahead = ahead_in_batch(queue)
        parts = [by_phase[:, i].convolve(Bounded(ahead[:, i])) for i in range(ahead.shape[1])]
        total = sum(parts, Bounded(0, 1e-200))
        return Bounded.join([total[: last + 1], total[last + 1 :].sum()])
    masses = by_phase.dot(np.ones(by_phase.value.shape[1]))
    return Bounded.join([masses[:2].sum(), masses[2:]]) if observable is in_queue else masses


class _Number(SolvedDistribution):
    """One of the numbers of customers: in the system, in the queue, or left behind."""

    is_integer_valued = True

    def __init__(self, queue: Queue, observable: Observable) -> None:
        self.queue, self.observable = queue, observable
        self.tail_index = queue.service.tail_index - 1

    def _up_to(self, x: Array) -> tuple[Bounded, Array]:
        """Return the masses up to x, or to where they underflow, and the place of each x."""
        # Nearby points share a table, and it grows by steps so that underflow ends it early.
        needed = 2 ** math.ceil(math.log2(max(x.max(), 32)))
        last = min(needed, 512)
        masses = _masses(self.queue, self.observable, last)
        while last < needed and masses.value[-1] >= 1e-200:
            last = min(needed, 4 * last)
            masses = _masses(self.queue, self.observable, last)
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
        return moment_from_binomial_moments(binomial_moments(self.queue, self.observable, k))

    def transform(self, s: Array) -> Bounded:
        def head(last: int) -> tuple[Bounded, float]:
            x = np.arange(last + 1.0)
            return self.mass(x), self.tail(x[-1:]).value[0]

        return pointwise(lambda a: transform_by_summation(a, head, 31, lambda n: 4 * n + 3), s)


class _Mean(SolvedDistribution):
    """The mean of the wait, the sojourn or the workload, from the mean number in the queue."""

    def __init__(self, queue: Queue, observable: Observable) -> None:
        self.queue, self.observable = queue, observable
        self.tail_index = queue.service.tail_index - 1

    def moment(self, k: int) -> Bounded:
        if k > 1:
            self._lacks()
        queue = self.queue
        service = moment_of(queue.service, 1)
        rate = Bounded(queue.arrivals.rate, 0, queue.arrivals.gaps.precision)
        delay = _Number(queue, in_queue).moment(1) / rate
        if self.observable is workload:  # This is Brumelle's formula.
            return rate * (service * delay + moment_of(queue.service, 2) / 2)
        return delay + service * (self.observable is sojourn)
