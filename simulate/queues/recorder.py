"""One chunk's tally, built up from a queue's path block by block."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...models import Queue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.random_variables import Observable
from ..statistics.batches import cut_batches
from ..statistics.scores import Indices, add_weights
from ..statistics.source import Chunk, Scorer
from ..statistics.tally import Tally
from .idle_time import IdleTimes
from .observers import ONES, observer
from .path import Block


class RecordedSource(Protocol):
    """What a recorder needs to know of the simulation that it records."""

    queue: Queue
    observable: Observable
    ticks: float | None
    idle_times: IdleTimes | None
    uses_batch_means: bool
    shortest_batch: int
    has_two_starts: bool


class Recorder:
    """Cuts one chunk of a path into batches, and adds up one quantity's scores in each.

    Any warm-up is recorded as a first batch, which the tally leaves out. `seen` counts the
    customers so far, `batch` is the number of the open batch, and `due` is the customer at which
    that may end, or -1 once the chunk is complete.
    """

    def __init__(self, source: RecordedSource, chunk: Chunk, scorer: Scorer) -> None:
        self.source = source
        self.chunk = chunk
        self.scorer = scorer
        self.batch_size = max(chunk.batch_size, source.shortest_batch)
        self.warm_up = min(source.shortest_batch, chunk.size // 2)
        if source.has_two_starts:
            self.warm_up = max(self.warm_up, chunk.size // 4)
        most_batches = chunk.size // self.batch_size + 3
        self.scores = np.zeros((most_batches, scorer.width))
        self.weights = np.zeros(most_batches)
        self.controls = np.zeros((most_batches, 6))
        self.sizes = np.zeros(most_batches)
        queue = source.queue
        ticks = source.ticks or 1.0
        self.observe = source.idle_times or observer(queue, source.observable)
        self.means = queue.service.mean * ticks, queue.arrivals.gaps.mean * ticks
        self.seen = self.batch = 0
        self.due = self.warm_up or min(self.batch_size, chunk.size)

    def record(self, block: Block, regenerates: NDArray[np.bool_]) -> bool:
        """Score the next block of the path, and return whether the chunk needs more.

        `regenerates` marks the arrivals at which the path forgets its past.
        """
        source, batch, size = self.source, self.batch, self.chunk.size
        bounds, self.due = cut_batches(
            regenerates, source.uses_batch_means, self.seen, self.due, self.batch_size, size
        )
        segments = self.observe(block, bounds)
        ticks = source.ticks
        if ticks and not source.observable.is_count:
            segments = segments._replace(highs=segments.highs / ticks, lows=segments.lows / ticks)
        self.scorer.add(segments, self.scores[batch:])
        if segments.weights is ONES:
            self.weights = self.sizes  # Every customer counts once, so nothing need be added.
        else:
            add_weights(segments, self.weights[batch:])
        _add_controls(*block[:3], bounds, *self.means, self.controls[batch:], self.sizes[batch:])
        self.seen += int(bounds[-1])
        self.batch += len(bounds) - 2
        return self.due >= 0 and self.seen <= size + self.chunk.spare

    def tally(self) -> Tally:
        """Return the batches after the warm-up, with a flaw if the last one never ended."""
        kept = slice(1 if self.warm_up else 0, self.batch + 1)
        flaw = ""
        if self.due >= 0:
            flaw = f"one busy period outlasted {self.chunk.spare:,} further customers"
        return Tally(
            scores=self.scores[kept],
            weights=self.weights[kept],
            controls=self.controls[kept],
            sizes=self.sizes[kept],
            samples=self.seen,
            flaw=flaw,
            starts=1 if self.source.uses_batch_means else 0,
        )


@kernel(reorder=True)
def _add_controls(
    every_gap: Array,
    every_service: Array,
    every_wait: Array,
    bounds: Indices,
    mean_service: float,
    mean_gap: float,
    out: Array,
    sizes: Array,
) -> None:
    """Add each batch's number of customers to `sizes`, and its control variates to `out`.

    Columns 0 and 1 are the services and the gaps, less their means. Columns 2 and 3 are the same
    times the wait, which is known before the draw. Columns 4 and 5 are no controls: they are the
    waits and their squares, which say how evenly the draws count in columns 2 and 3.
    """
    for batch in range(len(bounds) - 1):
        part = slice(bounds[batch], bounds[batch + 1])
        gaps, services, waits = every_gap[part], every_service[part], every_wait[part]
        by_service = by_gap = weighted_by_service = weighted_by_gap = total = squares = 0.0
        for i in range(len(gaps)):
            weight = waits[i] if waits[i] > 0 else 0.0
            by_service += services[i] - mean_service
            by_gap += gaps[i] - mean_gap
            weighted_by_service += weight * (services[i] - mean_service)
            weighted_by_gap += weight * (gaps[i] - mean_gap)
            total += weight
            squares += weight * weight
        out[batch, 0] += by_service
        out[batch, 1] += by_gap
        out[batch, 2] += weighted_by_service
        out[batch, 3] += weighted_by_gap
        out[batch, 4] += total
        out[batch, 5] += squares
        sizes[batch] += len(gaps)
