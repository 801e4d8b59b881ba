"""A queue's path, cut into rows that are independent, or as good as.

An arrival that finds the system empty starts it afresh. Where that happens often, rows end at such
arrivals, are exactly independent and need no warm-up. Elsewhere they are batches that are long
beside the model's relaxation time, after a warm-up that is too. Where servers keep in step for
longer than that, half of the paths begin in step and half evenly staggered, and the interval spans
both.
"""

import math
from collections.abc import Sequence
from itertools import islice
from typing import cast

import numpy as np

from ...models import Queue, sojourn, wait
from ...models.arguments import Array
from ...models.quantities import Quantity
from ..slow_modes import allowance, rhythms
from ..slow_modes.relaxation import relaxation as relaxation_of
from ..statistics.extremes import is_represented
from ..statistics.ratio import FEWEST_ROWS
from ..statistics.source import (
    Chunk,
    Displacement,
    Extent,
    Job,
    KnownDensity,
    Scorer,
    Source,
    Unseen,
    View,
)
from ..statistics.tally import Tally
from ..streams import Streams
from . import idle_time, limits, markov, recursions
from .clock import clock_for
from .observers import PER_CUSTOMER
from .path import BLOCK, PathMaker, after_a_crowd, draws_and_states, with_states
from .recorder import Recorder

BATCH = 20  # relaxation times in a batch, and in the warm-up
BRIEF_COHORT = 1000  # arrivals; a cohort that lasts no longer is simply waited out


class SteadyQueue(Source, View):
    """`clock_span` is the number of gaps that the engine's clock adds up before it restarts."""

    def __init__(self, queue: Queue, quantity: Quantity, path: PathMaker, clock_span: int) -> None:
        self.queue, self.observable, self.path = queue, quantity.observable, path
        service = queue.service
        self.cost = max(markov.events_per_arrival(queue.arrivals) / 2, 1)
        self.ticks, is_exact = clock_for(queue)
        if self.ticks and not (is_exact or self.observable.is_count):
            self.fuzz = self.grain = 64 / self.ticks  # a sum of some rounded atoms
        least, most = self.snapped(np.array(limits.support(queue, self.observable)))
        self.support = least, most
        self.random = limits.is_random(queue)
        self.diverges = limits.diverges(queue, quantity)

        self.idle_times = None
        order = limits.service_order_needed(queue, quantity)
        if idle_time.applies(queue, quantity):
            self.idle_times = idle_time.IdleTimes(queue, quantity, self.ticks or 1.0)
            self.assumes, order = idle_time.ASSUMES, 2
        if self.observable not in PER_CUSTOMER:
            clock_span = max(clock_span, BLOCK)  # the observer's own clock
        if self.ticks and self.ticks * clock_span * queue.arrivals.gaps.mean < 2**53:
            clock_span = 0  # whole numbers of this size add up exactly
        self.obstacle = limits.obstacle(queue, quantity, order, clock_span)
        self.false_ties = limits.chance_of_false_tie(queue, quantity, clock_span)

        relaxation = min(relaxation_of(queue), 1e15)
        self.home, empties_often = _pilot(queue, self.ticks)
        self.batched = not empties_often
        if self.batched:
            cohort_life = rhythms.cohort_life(queue)
            self.has_two_starts = cohort_life > max(relaxation, BRIEF_COHORT)
            relaxation += 0 if self.has_two_starts else cohort_life
            slowest = max(allowance.slowest_mode(queue), cohort_life)
            self.longest_chunk = BATCH**2 * slowest if self.has_two_starts else 5 * BATCH * slowest
        self.excursions_per_sample = limits.feels_high_excursions(queue, quantity) / relaxation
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
        return self.run_together(streams, [Job(self, chunk, scorers)])[0]

    @classmethod
    def run_together(cls, streams: Streams, jobs: Sequence[Job]) -> list[Tally]:
        recorders = [Recorder(cast(SteadyQueue, s), chunk, scorer) for s, chunk, (scorer,) in jobs]
        own, busy = cast(SteadyQueue, jobs[0].source), recorders
        number = jobs[0].chunk.number
        given = draws_and_states(own.queue, streams, number, own.ticks, own.home)
        if own.has_two_starts:
            given = after_a_crowd(own.queue, given, number % 2 == 1, own.ticks)
        for block, states in with_states(own.path, own.queue, given):
            afresh = block.alone if states is None else block.alone & (states == own.home)
            if not (busy := [each for each in busy if each.wants_more_after(block, afresh)]):
                break
        return [each.tally() for each in recorders]

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        found = allowance.unseen(self.queue, self.observable, extent, alpha)
        by_ties = Displacement(growth=2 * self.false_ties, tilt=2 * self.false_ties)
        found = found._replace(displacement=found.displacement.plus(by_ties))
        if self.excursions_per_sample and self.random:
            excursions = extent.samples * self.excursions_per_sample
            return found._replace(depth=math.log(max(excursions / -math.log(alpha), 1)))
        if self.idle_times:
            return found._replace(peaks=np.full_like(found.peaks, 2 * self.idle_times.while_busy))
        return found

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        laws, samples = (self.queue.service, self.queue.arrivals.gaps), tally.samples
        plain = [i for i, law in enumerate(laws) if is_represented(law, 2, samples, alpha)]
        tame_waits = laws[0].variance == 0 or is_represented(laws[0], 4, samples, alpha)
        # A gap that depends on the past is not independent of the wait.
        weighted = [i + 2 for i in plain if i == 0 or self.queue.arrivals.is_renewal]
        # Where few customers do most of the waiting, a weighted control rests on their draws alone.
        waits, squares = tally.controls[:, 4:].sum(axis=0)
        waiters = int(waits**2 / squares) if 0 < squares < math.inf else 0
        weighted = [i for i in weighted if is_represented(laws[i - 2], 2, waiters, alpha)]
        if self.batched and not self.queue.arrivals.is_renewal:
            plain = [i for i in plain if i == 0]
        return plain + weighted if tame_waits else plain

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
    is_simple = queue.servers == 1 and queue.capacity is None
    if is_simple and queue.arrivals.is_renewal:
        return None, True
    given = draws_and_states(queue, Streams(0, "pilot"), 0, ticks, None)
    blocks = list(islice(with_states(recursions.path, queue, given), 2))
    found = [
        0 * np.flatnonzero(b.alone) if states is None else states[b.alone] for b, states in blocks
    ]
    firsts = np.concatenate(found)
    home = int(np.argmax(np.bincount(firsts[firsts >= 0])))
    return home or None, is_simple or all(np.sum(each == home) >= 64 for each in found)
