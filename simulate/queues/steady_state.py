"""A queue's path, cut into rows that are independent, or as good as.

An arrival that finds the system empty starts it afresh. Where that happens often, rows end at such
arrivals, are exactly independent and need no warm-up. Elsewhere they are batches that are long
beside the model's relaxation time, after a warm-up that is too.
"""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ...models import Queue, sojourn, wait
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.extremes import is_represented
from ..statistics.ratio import FEWEST_ROWS
from ..statistics.rows import cut_rows
from ..statistics.scores import Indices, add_weights
from ..statistics.source import Chunk, KnownDensity, Scorer, Source, Unseen, View
from ..statistics.tally import Tally
from ..streams import Streams
from . import idle_time, limits
from .observers import PER_CUSTOMER, observer
from .path import BLOCK, Block, PathMaker, draws_and_states, ticks_per_unit, with_states

BATCH = 20  # relaxation times in a batch, and in the warm-up


class SteadyQueue(Source, View):
    """`clock_span` is the number of gaps that the engine's clock adds up before it restarts."""

    def __init__(self, queue: Queue, quantity: Quantity, path: PathMaker, clock_span: int) -> None:
        self.queue, self.observable, self.path = queue, quantity.observable, path
        gaps, service = queue.arrivals.gaps, queue.service
        self.ticks = ticks_per_unit(queue)
        least, most = self.snapped(np.array(limits.support(queue, self.observable)))
        self.support = least, most
        self.random = not all(law.is_discrete and len(law.kinks) == 1 for law in (gaps, service))
        self.diverges = limits.diverges(queue, quantity)

        self.idle_times = None
        order = limits.service_order_needed(queue, quantity)
        if idle_time.applies(queue, quantity):
            self.idle_times = idle_time.IdleTimes(queue, quantity, self.ticks or 1.0)
            self.assumes, order = idle_time.ASSUMES, 2
        if self.observable not in PER_CUSTOMER:
            clock_span = max(clock_span, BLOCK)  # the observer's own clock
        self.obstacle = limits.obstacle(queue, quantity, order, 0 if self.ticks else clock_span)

        relaxation = min(limits.relaxation(queue), 1e15)
        self.excursions_per_sample = limits.feels_high_excursions(queue, quantity) / relaxation
        self.home, empties_often = _pilot(queue, self.ticks)
        self.batched = not empties_often
        self.shortest_chunk = math.ceil(BATCH * relaxation) if self.batched else 0
        batches = (FEWEST_ROWS + 14) * self.shortest_chunk
        self.fewest_samples = max(
            batches, math.ceil(limits.run_length(queue, quantity) * relaxation)
        )

        spread = math.sqrt(service.variance) or math.inf
        self.scale = min(service.typical, spread) / (
            queue.servers if self.observable is wait else 1
        )
        self.kinks, self.views = limits.kinks(queue), [self]

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        (number, size, row_size, spare), (scorer,) = chunk, scorers
        queue, ticks = self.queue, self.ticks or 1.0
        row_size, warm_up = max(row_size, self.shortest_chunk), min(self.shortest_chunk, size // 2)
        capacity = size // row_size + 3
        scores, controls = np.zeros((capacity, scorer.width)), np.zeros((capacity, 4))
        weights, sizes = np.zeros(capacity), np.zeros(capacity)
        observe = self.idle_times or observer(queue, self.observable)
        means = queue.service.mean * ticks, queue.arrivals.gaps.mean * ticks
        seen, row, due = 0, 0, warm_up or min(row_size, size)
        given = draws_and_states(queue, streams, number, self.ticks, self.home)
        for block, states in with_states(self.path, queue, given):
            afresh = block.alone if states is None else block.alone & (states == self.home)
            bounds, due = cut_rows(afresh, self.batched, seen, due, row_size, size)
            segments = observe(block, bounds)
            if self.ticks and not self.observable.is_count:
                segments = segments._replace(
                    highs=segments.highs / ticks, lows=segments.lows / ticks
                )
            scorer.add(segments, scores[row:])
            add_weights(segments, weights[row:])
            _add_controls(block, bounds, *means, controls[row:], sizes[row:])
            seen, row = seen + int(bounds[-1]), row + len(bounds) - 2
            if due < 0 or seen > size + spare:
                break
        kept = slice(int(warm_up > 0), row + 1)
        flaw = "" if due < 0 else f"one busy period outlasted {spare:,} further customers"
        return Tally(scores[kept], weights[kept], controls[kept], sizes[kept], seen, flaw)

    def unseen(self, samples: int, alpha: float) -> Unseen:
        if not self.random:
            return Unseen()
        found = limits.unseen(self.queue, self.observable, samples, alpha)
        if self.excursions_per_sample:
            depth = math.log(max(samples * self.excursions_per_sample / -math.log(alpha), 1))
            return found._replace(depth=depth)
        if self.idle_times:
            return found._replace(peaks=np.full_like(found.peaks, 2 * self.idle_times.while_busy))
        return found

    def usable_controls(self, samples: int, alpha: float) -> list[int]:
        laws = self.queue.service, self.queue.arrivals.gaps
        plain = [i for i, law in enumerate(laws) if is_represented(law, 2, samples, alpha)]
        tame_waits = laws[0].variance == 0 or is_represented(laws[0], 4, samples, alpha)
        # A gap that depends on the past is not independent of the wait.
        weighted = [i + 2 for i in plain if i == 0 or self.queue.arrivals.is_renewal]
        if self.batched and not self.queue.arrivals.is_renewal:
            plain = [i for i in plain if i == 0]
        return plain + weighted * tame_waits

    def known_densities(self) -> list[KnownDensity]:
        """Those of a residual service time and, where it can be seen whole, of a service time."""
        arrivals, service = self.queue.arrivals, self.queue.service
        found = [KnownDensity(arrivals.rate, service.tail, service.stop_loss)]
        if self.observable is sojourn or not arrivals.is_poisson:
            found.append(KnownDensity(1, service.density, service.continuous_tail))
        return found

    def snapped(self, thresholds: Array) -> Array:
        if not self.ticks or self.observable.is_count:
            return thresholds
        nearest = np.rint(thresholds * self.ticks) / self.ticks
        return np.where(np.isclose(nearest, thresholds, rtol=4e-15, atol=0), nearest, thresholds)


def _pilot(queue: Queue, ticks: float | None) -> tuple[int | None, bool]:
    """The arrivals' state in which the queue is most often found empty, and whether that is often.

    The run that decides it is short, and the same for every seed and engine.
    """
    from .compiled import path

    is_simple = queue.servers == 1 and queue.capacity is None
    if is_simple and queue.arrivals.is_renewal:
        return None, True
    given = draws_and_states(queue, Streams(0, "pilot"), 0, ticks, None)
    blocks = list(islice(with_states(path, queue, given), 2))
    found = [
        0 * np.flatnonzero(b.alone) if states is None else states[b.alone] for b, states in blocks
    ]
    firsts = np.concatenate(found)
    home = int(np.argmax(np.bincount(firsts[firsts >= 0])))
    return home or None, is_simple or all(np.sum(each == home) >= 64 for each in found)


@kernel(reorder=True)
def _add_controls(
    block: Block, bounds: Indices, service: float, gap: float, out: Array, sizes: Array
) -> None:
    """Each draw less its mean, and the same times the wait, which is known before the draw."""
    for row in range(len(bounds) - 1):
        part = slice(bounds[row], bounds[row + 1])
        gaps, services, waits = block.gaps[part], block.services[part], block.waits[part]
        a = b = c = d = 0.0
        for i in range(len(gaps)):
            weight = waits[i] if waits[i] > 0 else 0.0
            a += services[i] - service
            b += gaps[i] - gap
            c += weight * (services[i] - service)
            d += weight * (gaps[i] - gap)
        out[row, 0] += a
        out[row, 1] += b
        out[row, 2] += c
        out[row, 3] += d
        sizes[row] += len(gaps)
