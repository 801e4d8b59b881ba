"""The mean wait of GI/G/1 from its idle times, for services whose fourth moment is infinite.

Let W and W' be successive waits, S the service time, A the gap and I the idle time between them.
Squaring Lindley's recursion W' - I = W + S - A, in which W'·I = 0, and taking means gives
Marshall's formula ("Some inequalities in queuing"):

    E[W] = (E[S²] - 2·E[S]·E[A] + E[A² - I²]) / (2·(E[A] - E[S])).

The idle time I is at most the gap A, so the last term is as light-tailed as the gaps. Only that
term is simulated; the rest comes from the moments of the model.
"""

import numpy as np

from ...models import E, Queue, sojourn, wait
from ...models.quantities import Quantity
from ..statistics.scores import Indices, Segments
from .path import Block

ASSUMES = (
    "the mean comes from simulated idle times and the service law's second moment, because the "
    "plain average has infinite variance"
)


def applies(queue: Queue, quantity: Quantity) -> bool:
    """Return whether the plain mean has infinite variance here, but this estimator does not."""
    return (
        quantity in (E(wait), E(sojourn))
        and queue.arrivals.is_renewal
        and (queue.servers, queue.capacity) == (1, None)
        and 2 < queue.service.tail_index <= 4 < queue.arrivals.gaps.tail_index
    )


class IdleTimes:
    """An observer whose values have the mean of the wait or sojourn, but not its distribution.

    Each customer scores offset + slope·(A² - I²). `while_busy` is the mean score when there is no
    idle time. `ticks` is the number of the path's ticks in a unit of time.
    """

    def __init__(self, queue: Queue, quantity: Quantity, ticks: float) -> None:
        gaps, service = queue.arrivals.gaps, queue.service
        self.slope = 1 / (2 * (gaps.mean - service.mean))
        self.offset = (service.moment(2) - 2 * service.mean * gaps.mean) * self.slope
        if quantity.observable is sojourn:
            self.offset += service.mean
        self.while_busy = self.offset + self.slope * gaps.moment(2)
        self.ticks = ticks

    def __call__(self, block: Block, bounds: Indices) -> Segments:
        busy = np.minimum(block.gaps, block.waits + block.services)
        # With I = A - busy, this form of A² - I² does not cancel.
        values = busy * (2 * block.gaps - busy) * (self.slope / self.ticks)
        values += self.offset * self.ticks
        return Segments(values, values, np.ones_like(values), bounds)
