"""One chunk's tally, built up from a queue's path block by block."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...models import Queue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.observables import Observable
from ..statistics.rows import cut_rows
from ..statistics.scores import Indices, add_weights
from ..statistics.source import Chunk, Scorer
from ..statistics.tally import Tally
from .idle_time import IdleTimes
from .observers import ONES, observer
from .path import Block


class Recorded(Protocol):
    """What a recorder needs to know of the simulation that it records."""

    queue: Queue
    observable: Observable
    ticks: float | None
    idle_times: IdleTimes | None
    batched: bool
    shortest_chunk: int
    has_two_starts: bool


class Recorder:
    def __init__(self, source: Recorded, chunk: Chunk, scorer: Scorer) -> None:
        self.source, self.chunk, self.scorer = source, chunk, scorer
        self.row_size = max(chunk.row_size, source.shortest_chunk)
        self.warm_up = min(source.shortest_chunk, chunk.size // 2)
        if source.has_two_starts:
            self.warm_up = max(self.warm_up, chunk.size // 4)
        rows, queue, ticks = chunk.size // self.row_size + 3, source.queue, source.ticks or 1.0
        self.scores, self.controls = np.zeros((rows, scorer.width)), np.zeros((rows, 6))
        self.weights, self.sizes = np.zeros(rows), np.zeros(rows)
        self.observe = source.idle_times or observer(queue, source.observable)
        self.means = queue.service.mean * ticks, queue.arrivals.gaps.mean * ticks
        self.seen, self.row, self.due = 0, 0, self.warm_up or min(self.row_size, chunk.size)

    def wants_more_after(self, block: Block, afresh: NDArray[np.bool_]) -> bool:
        """`afresh` marks the arrivals at which the path forgets its past."""
        source, row, size = self.source, self.row, self.chunk.size
        bounds, self.due = cut_rows(
            afresh, source.batched, self.seen, self.due, self.row_size, size
        )
        segments = self.observe(block, bounds)
        if (ticks := source.ticks) and not source.observable.is_count:
            segments = segments._replace(highs=segments.highs / ticks, lows=segments.lows / ticks)
        self.scorer.add(segments, self.scores[row:])
        if segments.weights is ONES:
            self.weights = self.sizes
        else:
            add_weights(segments, self.weights[row:])
        _add_controls(*block[:3], bounds, *self.means, self.controls[row:], self.sizes[row:])
        self.seen, self.row = self.seen + int(bounds[-1]), row + len(bounds) - 2
        return self.due >= 0 and self.seen <= size + self.chunk.spare

    def tally(self) -> Tally:
        kept = slice(int(self.warm_up > 0), self.row + 1)
        flaw = f"one busy period outlasted {self.chunk.spare:,} further customers" * (self.due >= 0)
        columns = self.scores[kept], self.weights[kept], self.controls[kept], self.sizes[kept]
        return Tally(*columns, self.seen, flaw, starts=int(self.source.batched))


@kernel(reorder=True)
def _add_controls(
    every_gap: Array,
    every_service: Array,
    every_wait: Array,
    bounds: Indices,
    service: float,
    gap: float,
    out: Array,
    sizes: Array,
) -> None:
    """Each draw less its mean, and the same times the wait, which is known before the draw.

    The last two columns are the waits and their squares, which say how evenly the draws count.
    """
    for row in range(len(bounds) - 1):
        part = slice(bounds[row], bounds[row + 1])
        gaps, services, waits = every_gap[part], every_service[part], every_wait[part]
        a = b = c = d = total = squares = 0.0
        for i in range(len(gaps)):
            weight = waits[i] if waits[i] > 0 else 0.0
            a += services[i] - service
            b += gaps[i] - gap
            c += weight * (services[i] - service)
            d += weight * (gaps[i] - gap)
            total += weight
            squares += weight * weight
        out[row, 0] += a
        out[row, 1] += b
        out[row, 2] += c
        out[row, 3] += d
        out[row, 4] += total
        out[row, 5] += squares
        sizes[row] += len(gaps)
