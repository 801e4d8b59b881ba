"""The subexponential asymptote: P(W > x) ~ ρ/(1 - ρ)·P(excess service time > x).

It is the same for the wait and the workload, and for every Markovian arrival process.
"""

from ...models import Queue, Unsupported, wait, workload
from ...models.arguments import Array
from ...models.piecewise import TINY
from ...models.random_variables import Observable
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution


def distribution_of(queue: Queue, observable: Observable, order: int) -> SolvedDistribution:
    """Return the asymptote for heavy-tailed service. It has only a first `order`."""
    if queue.service.is_light:
        raise Unsupported("the service time's tail is not heavy")
    if observable is not wait and observable is not workload:
        raise Unsupported()
    return _Asymptote(queue)


class _Asymptote(SolvedDistribution):
    """The asymptote of the tail, whose error is numerical and not that of the approximation."""

    def __init__(self, queue: Queue) -> None:
        self.queue, self.typical = queue, queue.service.mean

    def tail(self, x: Array) -> Bounded:
        queue = self.queue
        precision = (queue.service.precision + queue.arrivals.gaps.precision) / (1 - queue.load)
        value = queue.arrivals.rate * queue.service.stop_loss(x) / (1 - queue.load)
        return Bounded(value, TINY, 1e-12 + 4 * precision)
