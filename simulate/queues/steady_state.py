"""The steady state of a queue, from a path cut into batches that are independent, or nearly so.

An arrival that finds the system empty is a regeneration point. Where those are frequent, batches
end at them, are exactly independent and need no warm-up. Elsewhere the method of batch means is
used: each batch is long beside the model's relaxation time, and so is the warm-up before them. For
both methods see Asmussen and Glynn, "Stochastic Simulation: Algorithms and Analysis".

Where servers keep in step for longer than the relaxation time, half of the paths begin in step and
half evenly staggered, and the interval spans both.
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
from ..statistics.ratio import FEWEST_BATCHES
from ..statistics.source import (
    Chunk,
    Displacement,
    Extent,
    KnownDensity,
    Request,
    Scorer,
    Source,
    Unseen,
    View,
)
from ..statistics.tally import Tally
from ..streams import Streams
from . import idle_time, limits, markov, recursions
from .clock import clock_for, onto_ticks
from .observers import PER_CUSTOMER
from .path import BLOCK, PathMaker, draws_and_states, with_initial_crowd, with_states
from .recorder import Recorder

RELAXATIONS_PER_BATCH = 20  # The warm-up is as long as a batch.
BRIEF_COHORT = 1000  # Servers that stay in step for no more arrivals are simply waited out.
FEWEST_REGENERATIONS = 64  # in each block of the pilot run, for the regenerative method


class SteadyQueue(Source, View):
    """A steady-state quantity of a queue, along the path that an engine's `path` function makes.

    A sample is one customer. `clock_span` is the number of gaps that the engine's clock adds up
    before it restarts, which decides its rounding error.
    """

    def __init__(self, queue: Queue, quantity: Quantity, path: PathMaker, clock_span: int) -> None:
        self.queue = queue
        self.observable = quantity.observable
        self.path = path
        self.views = [self]
        self.cost = max(markov.events_per_arrival(queue.arrivals) / 2, 1)
        self.ticks, is_exact = clock_for(queue)
        if self.ticks and not (is_exact or self.observable.is_count):
            self.fuzz = self.grain = 64 / self.ticks  # This allows for a sum of rounded atoms.
        least, most = self.snapped(np.array(limits.support(queue, self.observable)))
        self.support = least, most
        self.random = limits.is_random(queue)
        self.diverges = limits.diverges(queue, quantity)
        self.kinks = limits.kinks(queue)
        self.scale = min(queue.service.typical, math.sqrt(queue.service.variance) or math.inf)
        if self.observable is wait:
            self.scale /= queue.servers
        self._choose_estimator(quantity, clock_span)
        self._plan_batches(quantity)

    def _choose_estimator(self, quantity: Quantity, clock_span: int) -> None:
        """Choose between the plain average and idle times, and find any obstacle to the choice."""
        queue = self.queue
        self.idle_times: idle_time.IdleTimes | None = None
        order = limits.service_order_needed(queue, quantity)
        if idle_time.applies(queue, quantity):
            self.idle_times = idle_time.IdleTimes(queue, quantity, self.ticks or 1.0)
            self.assumes = idle_time.ASSUMES
            order = 2
        if self.observable not in PER_CUSTOMER:
            clock_span = max(clock_span, BLOCK)  # The observer has a clock of its own.
        if self.ticks and self.ticks * clock_span * queue.arrivals.gaps.mean < 2**53:
            clock_span = 0  # Whole numbers of this size add up exactly.
        self.obstacle = limits.obstacle(queue, quantity, order, clock_span)
        self.false_ties = limits.chance_of_false_tie(queue, quantity, clock_span)

    def _plan_batches(self, quantity: Quantity) -> None:
        """Choose between regeneration and batch means, and how long batches and runs must be."""
        queue = self.queue
        relaxation = min(relaxation_of(queue), 1e15)
        self.home, empties_often = _pilot(queue, self.ticks)
        self.uses_batch_means = not empties_often
        if self.uses_batch_means:
            cohort_life = rhythms.cohort_life(queue)
            slowest = max(allowance.slowest_mode(queue), cohort_life)
            self.has_two_starts = cohort_life > max(relaxation, BRIEF_COHORT)
            if self.has_two_starts:
                self.longest_chunk = RELAXATIONS_PER_BATCH**2 * slowest
            else:
                self.longest_chunk = 5 * RELAXATIONS_PER_BATCH * slowest
                relaxation += cohort_life
            self.shortest_batch = math.ceil(RELAXATIONS_PER_BATCH * relaxation)
        feels_excursions = limits.feels_high_excursions(queue, quantity)
        self.excursions_per_sample = 1 / relaxation if feels_excursions else 0.0
        for_batches = (FEWEST_BATCHES + 14) * self.shortest_batch
        for_excursions = math.ceil(limits.run_length(queue, quantity) * relaxation)
        self.fewest_samples = max(for_batches, for_excursions)

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        return self.run_together(streams, [Request(self, chunk, scorers)])[0]

    @classmethod
    def run_together(cls, streams: Streams, requests: Sequence[Request]) -> list[Tally]:
        """Simulate one path, and record it for each request until all have had enough."""
        recorders = [
            Recorder(cast(SteadyQueue, source), chunk, scorer)
            for source, chunk, (scorer,) in requests
        ]
        first = cast(SteadyQueue, requests[0].source)
        number = requests[0].chunk.number
        given = draws_and_states(first.queue, streams, number, first.ticks, first.home)
        if first.has_two_starts:
            is_staggered = number % 2 == 1
            given = with_initial_crowd(first.queue, given, is_staggered, first.ticks)
        unfinished = recorders
        for block, states in with_states(first.path, first.queue, given):
            regenerates = block.finds_empty
            if states is not None:
                regenerates = regenerates & (states == first.home)
            unfinished = [each for each in unfinished if each.record(block, regenerates)]
            if not unfinished:
                break
        return [each.tally() for each in recorders]

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        """Allow for the queue's slow modes, and for ties that rounding makes."""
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
        """Choose among the controls of the services (0) and gaps (1), and those weighted (2, 3)."""
        distributions = self.queue.service, self.queue.arrivals.gaps
        samples = tally.samples
        plain = [
            i for i, each in enumerate(distributions) if is_represented(each, 2, samples, alpha)
        ]
        tame_waits = distributions[0].variance == 0 or is_represented(
            distributions[0], 4, samples, alpha
        )
        # A gap that depends on the past is not independent of the wait.
        weighted = [i + 2 for i in plain if i == 0 or self.queue.arrivals.is_renewal]
        # Where few customers do most of the waiting, a weighted control rests on their draws alone.
        waits, squares = tally.controls[:, 4:].sum(axis=0)
        waiters = int(waits**2 / squares) if 0 < squares < math.inf else 0
        weighted = [i for i in weighted if is_represented(distributions[i - 2], 2, waiters, alpha)]
        if self.uses_batch_means and not self.queue.arrivals.is_renewal:
            plain = [i for i in plain if i == 0]
        return plain + weighted if tame_waits else plain

    def known_densities(self) -> list[KnownDensity]:
        """Return the density of a residual service time and, where it shows, of a whole one."""
        arrivals, service = self.queue.arrivals, self.queue.service
        found = [KnownDensity(arrivals.rate, service.tail, service.stop_loss)]
        if self.observable is sojourn or not arrivals.is_poisson:
            found.append(KnownDensity(1, service.density, service.continuous_tail))
        return found

    def snapped(self, thresholds: Array) -> Array:
        """Move a threshold onto a whole tick of the clock, if only rounding parts the two."""
        if not self.ticks or self.observable.is_count:
            return thresholds
        return onto_ticks(thresholds, self.ticks)


def _pilot(queue: Queue, ticks: float | None) -> tuple[int | None, bool]:
    """Return the arrivals' state in which the queue is most often empty, and whether that is often.

    The state is None for renewal arrivals. The run that decides both is short, and is the same for
    every seed and engine.
    """
    is_simple = recursions.is_lindley(queue)
    if is_simple and queue.arrivals.is_renewal:
        return None, True
    given = draws_and_states(queue, Streams(0, "pilot"), 0, ticks, None)
    blocks = list(islice(with_states(recursions.path, queue, given), 2))
    # These are the states of the arrivals that find the queue empty. Renewal ones count as state 0.
    by_block = [
        np.zeros(block.finds_empty.sum(), np.int64) if states is None else states[block.finds_empty]
        for block, states in blocks
    ]
    found = np.concatenate(by_block)
    home = int(np.argmax(np.bincount(found[found >= 0])))
    is_often = all(np.sum(each == home) >= FEWEST_REGENERATIONS for each in by_block)
    return home or None, is_simple or is_often
