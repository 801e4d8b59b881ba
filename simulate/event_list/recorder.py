"""One chunk's tally, built up from a log block by block. A sample is one arrival."""

import numpy as np

from ...models import Population, Queue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.random_variables import Observable
from ..statistics.scores import Indices, Segments, add_weights
from ..statistics.source import Scorer
from ..statistics.tally import Tally
from .log import ABANDONS, BLOCKED, ENTERS, KINDS, SERVED, Log
from .observers import Observer

# These are the columns of the control variates. The first is the service that arrives less its
# mean, and the second is the mean work of the arrival processes less their rate of work times the
# time. The other two are the same, for Poisson processes only in the last, weighted by the number
# present.
SERVICES, ARRIVALS, WEIGHTED_SERVICES, WEIGHTED_ARRIVALS = range(4)

TOO_MANY_PRESENT = "millions of customers were present at once, so the queue may be unstable"


class Recorder:
    """Cuts a path into batches of the given `sizes`, and adds up one quantity's scores in each.

    The first batch is the warm-up, which the tally leaves out.
    """

    def __init__(
        self,
        queue: Queue,
        observable: Observable,
        ticks: float | None,
        scorer: Scorer,
        sizes: Indices,
    ) -> None:
        self.observe = Observer(queue, observable, ticks)
        self.is_rate, self.ticks = observable.name == "throughput", ticks or 1.0
        self.scorer, self.sizes, self.ends = scorer, sizes, np.cumsum(sizes)
        self.scores = np.zeros((len(sizes), scorer.width))
        self.weights = np.zeros(len(sizes))
        self.sums = np.zeros((len(sizes), 5))  # These are the controls, and then the time.
        sources = [each.arrivals for each in queue.classes]
        is_open = [not isinstance(each, Population) for each in sources]
        is_poisson = [not isinstance(each, Population) and each.is_poisson for each in sources]
        services = np.array([each.service.mean for each in queue.classes])
        self.work = services * self.ticks * np.array([[True] * len(sources), is_open, is_poisson])
        self.rates_of_work = self.work @ [each.rate / self.ticks for each in queue.classes]
        self.counts = np.zeros(2, np.int64)  # the arrivals so far, and the customers present
        self.batch = 0

    @property
    def is_complete(self) -> bool:
        """Whether the last batch has ended."""
        return self.batch == len(self.sizes)

    def record(self, log: Log) -> Segments:
        """Score the next block of the log, and return its segments."""
        batch = self.batch
        bounds = np.zeros(len(self.sizes) - batch + 1, np.int64)
        ended = _cut(
            log,
            self.ends[batch:],
            self.counts,
            self.work,
            self.rates_of_work,
            bounds,
            self.sums[batch:],
        )
        segments = self.observe(log, bounds[: ended + 2])
        self.scorer.add(segments, self.scores[batch:])
        add_weights(segments, self.weights[batch:])
        self.batch += ended
        return segments

    def tally(self) -> Tally:
        """Return the batches after the warm-up, with a flaw if the path ended before they did."""
        kept = slice(1, None)
        return Tally(
            scores=self.scores[kept],
            weights=self.sums[kept, 4] / self.ticks if self.is_rate else self.weights[kept],
            controls=self.sums[kept, :4],
            sizes=self.sizes[kept].astype(float),
            samples=int(self.counts[0]),
            flaw="" if self.is_complete else TOO_MANY_PRESENT,
            starts=1,
        )


_ARRIVES = np.array([kind in (ENTERS, BLOCKED) for kind in range(KINDS)], np.int64)
_JOINS = np.array(
    [(kind == ENTERS) - (kind in (SERVED, ABANDONS)) for kind in range(KINDS)], np.int64
)


@kernel(fused=True, borrows=True)
def _cut(
    log: Log,
    ends: Indices,
    counts: Indices,
    work: Array,
    rates_of_work: Array,
    bounds: Indices,
    sums: Array,
) -> int:
    """Fill in the bounds of the batches in this block, add to their sums, and count those that end.

    Batch j ends with arrival number ends[j]. The rows of `work` are each class's mean service: for
    all classes, for arrival processes, and for Poisson processes.
    """
    arrivals, present, i = counts[0], counts[1], 0
    batch = 0
    while batch < len(ends):
        services = brought = weighted_services = weighted_brought = time = area = 0.0
        while i < len(log) and arrivals < ends[batch]:
            record = log[i]
            arrives = _ARRIVES[record.kind]
            surprise = arrives * (record.service - work[0, record.group])
            services += surprise
            brought += arrives * work[1, record.group]
            weighted_services += present * surprise
            weighted_brought += present * arrives * work[2, record.group]
            time += record.elapsed
            area += present * record.elapsed
            arrivals += arrives
            present += _JOINS[record.kind]
            i += 1
        sums[batch, SERVICES] += services
        sums[batch, ARRIVALS] += brought - rates_of_work[1] * time
        sums[batch, WEIGHTED_SERVICES] += weighted_services
        sums[batch, WEIGHTED_ARRIVALS] += weighted_brought - rates_of_work[2] * area
        sums[batch, 4] += time
        bounds[batch + 1] = i
        if arrivals < ends[batch]:
            break
        batch += 1
    counts[0], counts[1] = arrivals, present
    return batch
