"""The number of customers in M/G/1 and M/G/1/K.

At departures, the chain crosses each level as often downward as upward:

    π_j·P(A = 0) = π_0·P(A > j-1) + Σ_{0<i<j} π_i·P(A > j-i).

Unlike the textbook forward recursion this never subtracts. With capacity K, the departures see
the same weights on 0, ..., K-1, at any load.
"""

import numpy as np

from ...models import Queue, Unsupported, blocked, in_queue, left_behind
from ...models.arguments import Array
from ...models.distributions import tables
from ...models.jit import kernel
from ...models.piecewise import EPS, TINY
from ...models.random_variables import Observable
from ..budget import charge, remembered
from ..counts import Counts
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution, arrival_rate_of
from .arrival_counts import ArrivalCounts, arrival_counts, largest_count
from .pollaczek_khinchine import ArrivalsDuring, Wait

MOST_LEVELS = 2**20
MOST_WORK = 2**34  # It limits levels times the largest jump: 131,072 levels for a heavy tail.


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of a number of customers, or of `blocked`."""
    if not observable.is_count:
        raise Unsupported()
    if queue.capacity is None:
        if observable is blocked:
            return Counts.always_zero()
        return _Unlimited(queue, with_service=observable is not in_queue)
    departures, lost = finite_buffer(queue)
    if observable is left_behind:
        return Counts(departures)
    if observable is blocked:
        return Counts.bernoulli(1, lost)
    present = Counts(Bounded.join([departures, lost]))
    return present.beyond(1) if observable is in_queue else present


@remembered(8)
def finite_buffer(queue: Queue) -> tuple[Bounded, Bounded]:
    """Return the probabilities of leaving 0, ..., K - 1 behind, and the mean loss per service."""
    assert queue.capacity is not None
    weights, counts = _levels(queue, queue.capacity)
    departures = weights / weights.sum()
    room = queue.capacity - np.maximum(np.arange(queue.capacity), 1)
    return departures, (departures * counts.overflow[room]).sum()


@remembered(32)  # A search for a quantile comes back to every power of 2.
def _levels(queue: Queue, size: int) -> tuple[Bounded, ArrivalCounts]:
    """Return weights proportional to π_0, ..., π_{size-1}, and the distribution of A.

    The first weight is 1, unless the queue is so overloaded that the weights had to be rescaled.
    """
    longest = tables.reach(queue.service, TINY) * queue.arrivals.rate
    if size > MOST_LEVELS or size * min(size, largest_count(longest)) > MOST_WORK:
        raise Unsupported(f"{size:,} levels are too many for this service time distribution")
    counts = arrival_counts(queue.service, arrival_rate_of(queue), size + 1)
    more = counts.more[: np.flatnonzero(counts.more.value > 1e-305).max(initial=0) + 1]
    none = max(float(counts.none.value), 1e-200)
    precision = float(counts.none.error) / none + 6 * EPS
    charge(size * (3e-8 + 4e-10 * min(size / 2, len(more))))
    weights = _cross(none, precision, more.value[::-1].copy(), more.error[::-1].copy(), size)
    return Bounded(*weights) + Bounded(0, 1e-190 * (counts.none.value < none)), counts


@kernel(reorder=True)
def _cross(
    none: float, precision: float, more: Array, more_error: Array, size: int
) -> tuple[Array, Array]:
    """Run the level-crossing recursion, and return the weights and their errors.

    `none` is P(A = 0). `more` holds P(A > j) in reverse order, so that the sums run forward.
    """
    weights, errors = np.zeros(size), np.zeros(size)
    top = len(more) - 1
    weights[0] = 1.0
    live = 0  # Rescaling has made the weights before this one underflow.
    for j in range(1, size):
        up = error = 0.0
        if j - 1 <= top:
            up = weights[0] * more[top - j + 1]
            error = errors[0] * more[top - j + 1] + weights[0] * more_error[top - j + 1]
        first = max(1, j - top)
        w, e = weights[first:j], errors[first:j]
        a, b = more[top - j + first : top], more_error[top - j + first : top]
        for i in range(j - first):
            up += w[i] * a[i]
            error += e[i] * a[i] + w[i] * b[i]
        weights[j] = up / none
        errors[j] = error / none + precision * weights[j]
        if weights[j] < 1e-300:
            break
        if weights[j] > 1e100:  # The weights of an overloaded queue would overflow.
            scale = 1 / weights[j]
            for i in range(live, j + 1):
                weights[i] *= scale
                errors[i] *= scale
            while weights[live] == 0:
                live += 1
    return weights, errors


class _Unlimited(ArrivalsDuring):
    """The number in the system of M/G/1, or without `with_service` the number in its queue."""

    def __init__(self, queue: Queue, with_service: bool) -> None:
        delay = Wait(queue)
        super().__init__(delay, with_service)
        self.queue = queue
        self.idle = delay.idle
        self.shift = 0 if with_service else 1

    def _listed(self, x: Array) -> tuple[Bounded, ArrivalCounts, Array]:
        """Return `_levels` up to x, or to where the weights underflow, and the place of each x."""
        size = 64
        while size <= x.max() + self.shift and _levels(self.queue, size)[0].value[-1] > TINY:
            size *= 2
        return *_levels(self.queue, size), np.minimum(x + self.shift, size - 1).astype(int)

    def mass(self, x: Array) -> Bounded:
        weights, _, index = self._listed(x)
        with_idle = weights[index] + (x == 0) * float(self.shift)
        return self.idle * with_idle + Bounded(0, TINY)

    def cdf(self, x: Array) -> Bounded:
        weights, _, index = self._listed(x)
        return self.idle * weights.cumsum()[index]

    def tail(self, x: Array) -> Bounded:
        """Return the tail as a sum of positive terms, and never as 1 less the cdf."""
        # This sums the crossing equations over j > k, in which the factor 1 - ρ cancels.
        weights, counts, index = self._listed(x)
        tails = (
            counts.overflow[k] + (weights[1 : k + 1] * counts.overflow[k:0:-1]).sum() for k in index
        )
        return Bounded.join(tails) + Bounded(0, TINY)
