"""Tails of MAP/G/1 with heavy-tailed service, by an estimator whose own tail is light.

Let V be the workload, S a service time and ρ the load. An excursion of V above t lasts, on average,
its overshoot over 1 - ρ, plus a term for the phases at its two ends. So each arrival that finds V ≤
t scores its expected overshoot E(V + S - t)^+. Each crossing of t scores h(phase), upward with a
plus and downward with a minus, where the potential h is the work that a phase brings beyond the
average. The total, divided by the idle time, estimates P(V > t). For the wait, h is divided by ρ.

How long an excursion really lasts is never used, so a very high one is cut short at a ceiling from
which the phase has long forgotten its start.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models import Queue, wait
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..slow_modes.relaxation import recurrence
from ..statistics.mixing import Mixing
from ..statistics.source import Chunk, Scorer, Source, View
from ..statistics.tally import Tally, bins_from_tails, no_controls
from ..streams import Streams
from . import markov
from .path import BLOCK

TABLE_POINTS = 2**13  # The overshoots are tabulated evenly in the fourth root of the distance.


class Tables(NamedTuple):
    """What the kernel needs to know of the queue and the question."""

    means: Array  # the mean stay in each phase
    choices: Array  # cumulative probabilities of the next phase: without an arrival, then with one
    potential: Array  # h, by phase
    thresholds: Array  # those that are not negative, and then the longest distance in `overshoots`
    overshoots: Array  # E(S - distance)^+
    ceiling: float  # the workload at which an excursion is cut short
    home: int  # the phase in which an empty queue regenerates


def source(queue: Queue, quantity: Quantity) -> Source:
    """Return the simulation of a tail of the wait or the workload."""
    return Crossings(queue, quantity)


class Crossings(Source, View):
    """The estimator of this module, by the regenerative method. A sample is one customer."""

    assumes = (
        "the tail comes from expected overshoots, which use the service law's mean and tail, "
        "because the plain average has infinite variance"
    )

    def __init__(self, queue: Queue, quantity: Quantity) -> None:
        arrivals = queue.arrivals
        self.service = queue.service
        self.views = [self]
        assert arrivals.matrices is not None
        self.cost = max(markov.events_per_arrival(arrivals) / 2, 1)
        silent, arriving = arrivals.matrices
        phases = Mixing(silent + arriving)
        leaving = -np.diag(silent)
        potential = phases.until_home(self.service.mean * arriving.sum(axis=1) - queue.load)
        self.edges = np.unique(quantity.points)
        top = max(float(self.edges[-1]), self.service.mean)
        ceiling = top + 40 * float(phases.times_to_home.max()) + self.service.mean
        moves = np.hstack([silent + np.diag(leaving), arriving]) / leaving[:, None]
        # The queue seldom empties in a phase that brings more work than the average.
        is_quiet = potential <= phases.stationary @ potential + 1e-12 * top
        self.tables = Tables(
            means=1 / leaving,
            choices=np.cumsum(moves, axis=1),
            potential=potential / (queue.load if quantity.observable is wait else 1),
            thresholds=np.append(self.edges[self.edges >= 0], top),
            overshoots=self.service.stop_loss(
                top * (np.arange(TABLE_POINTS + 2) / TABLE_POINTS) ** 4
            ),
            ceiling=ceiling,
            home=int(np.argmax(phases.stationary * is_quiet)),
        )
        # The run must also see the services that carry the workload part of the way up.
        draining = ceiling * arrivals.rate / (1 - queue.load)
        longest = recurrence(arrivals, least_share=0) + draining
        longest += 1 / max(self.service.tail(top / 2), 1e-13)
        self.fewest_samples = int(100 * min(longest, 1e13))

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        for_phases, for_services = (streams.generator(chunk.number, role) for role in (0, 1))
        count = max(chunk.size // chunk.batch_size, 1)
        batch_size = -(-chunk.size // count)
        sums = np.zeros((count, len(self.tables.thresholds) + 1))
        state = np.array([0.0, self.tables.home, 0])
        seen = 0
        while state[2] < count and seen <= chunk.size + chunk.spare:
            services = self.service.sample(for_services, BLOCK)
            seen += _follow(for_phases, services, self.tables, state, sums, batch_size)
        idle, sizes = sums[:, -2].copy(), sums[:, -1].copy()
        flaw = "" if state[2] == count else f"one cycle outlasted {chunk.spare:,} further customers"
        bins = bins_from_tails(sums[:, :-2], idle, len(self.edges))
        return Tally(
            scores=bins,
            weights=idle,
            controls=no_controls(count),
            sizes=sizes,
            samples=seen,
            flaw=flaw,
        )


@kernel()
def _follow(
    rng: np.random.Generator,
    services: Array,
    tables: Tables,
    state: Array,
    sums: Array,
    size: int,
) -> int:
    """Follow the queue until the services or the batches run out, and return the services used.

    `state` holds the workload, the phase and the number of the open batch, and is updated. `sums`
    has a row for each batch, and a column for each threshold, then the idle time, then the number
    of customers. A batch of at least `size` customers ends when the queue is empty in the home
    phase.
    """
    means, choices, potential, thresholds, overshoots, ceiling, home = tables
    work, phase, batch = state[0], int(state[1]), int(state[2])
    top = thresholds[-1]
    used = 0
    while used < len(services):
        before = work
        time = means[phase] * rng.standard_exponential()
        work = max(before - time, 0.0)
        if work == 0 and phase == home and sums[batch, -1] >= size:
            # From the moment that it empties, the rest of this stay is a fresh one.
            for j in range(len(thresholds) - 1):
                sums[batch, j] -= (before > thresholds[j]) * potential[phase]
            time -= before
            before = 0.0
            batch += 1
            if batch == len(sums):
                break
        sums[batch, -2] += max(time - before, 0.0)
        u, following = rng.random(), 0
        while following < choices.shape[1] - 1 and u >= choices[phase, following]:
            following += 1
        arrives = following >= len(means)
        following -= len(means) * arrives
        after = work + services[used] if arrives else work
        for j in range(len(thresholds) - 1):
            t = thresholds[j]
            if work <= t:
                sums[batch, j] += (after > t) * potential[following] - (before > t) * potential[
                    phase
                ]
                if arrives:
                    place = np.sqrt(np.sqrt((t - work) / top)) * TABLE_POINTS
                    i = int(place)
                    slope = overshoots[i + 1] - overshoots[i]
                    sums[batch, j] += overshoots[i] + (place - i) * slope
        work = min(after, ceiling)
        phase = following
        used += arrives
        sums[batch, -1] += arrives
    state[0], state[1], state[2] = work, phase, batch
    return used
