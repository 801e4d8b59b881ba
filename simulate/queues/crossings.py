"""Tails of MAP/G/1 with a heavy service law, by an estimator whose own tail is light.

An excursion above t lasts, on average, its overshoot over 1 - ρ, plus a term for the phases at
its two ends. So each arrival that finds V ≤ t scores its expected overshoot E(V + S - t)^+. Each
crossing of t scores h(phase), upward with a plus and downward with a minus, where h is the work
that a phase brings beyond the average. The total over the idle time estimates P(V > t). For the
wait, h is divided by ρ.

How long an excursion really lasts is never used, so a very high one is cut short at a height from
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
from ..statistics.tally import Tally, bins_of
from ..streams import Streams
from . import markov
from .path import BLOCK

POINTS = 2**13  # of the table of overshoots, which is even in the fourth root of the distance


class Setting(NamedTuple):
    means: Array  # of the time in each phase
    choices: Array  # cumulative, of the next phase: without an arrival, and then with one
    potential: Array
    thresholds: Array
    overshoots: Array
    ceiling: float
    home: int


def source(queue: Queue, quantity: Quantity) -> Source:
    return Crossings(queue, quantity)


class Crossings(Source, View):
    assumes = (
        "the tail comes from expected overshoots, which use the service law's mean and tail, "
        "because the plain average has infinite variance"
    )

    def __init__(self, queue: Queue, quantity: Quantity) -> None:
        arrivals, self.service, self.views = queue.arrivals, queue.service, [self]
        assert arrivals.matrices is not None
        self.cost = max(markov.events_per_arrival(arrivals) / 2, 1)
        silent, arriving = arrivals.matrices
        phases, leaving = Mixing(silent + arriving), -np.diag(silent)
        potential = phases.until_home(self.service.mean * arriving.sum(axis=1) - queue.load)
        self.edges = np.unique(quantity.points)
        top = max(float(self.edges[-1]), self.service.mean)
        ceiling = top + 40 * float(phases.returns.max()) + self.service.mean
        self.setting = Setting(
            1 / leaving,
            np.cumsum(np.hstack([silent + np.diag(leaving), arriving]) / leaving[:, None], axis=1),
            potential / (queue.load if quantity.observable is wait else 1),
            np.append(self.edges[self.edges >= 0], top),
            self.service.stop_loss(top * (np.arange(POINTS + 2) / POINTS) ** 4),
            ceiling,
            int(np.argmax(phases.law * (potential <= phases.law @ potential + 1e-12 * top))),
        )
        # The run must also see the services that carry the workload part of the way up.
        draining = ceiling * arrivals.rate / (1 - queue.load)
        longest = recurrence(arrivals, least_share=0) + draining
        longest += 1 / max(self.service.tail(top / 2), 1e-13)
        self.fewest_samples = int(100 * min(longest, 1e13))

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        for_phases, for_services = (streams.generator(chunk.number, role) for role in (0, 1))
        count = max(chunk.size // chunk.row_size, 1)
        # A column for each threshold, and then the idle time and the size.
        sums = np.zeros((count, len(self.setting.thresholds) + 1))
        state, seen = np.array([0.0, self.setting.home, 0]), 0
        while state[2] < count and seen <= chunk.size + chunk.spare:
            services = self.service.sample(for_services, BLOCK)
            seen += _follow(
                for_phases, services, self.setting, state, sums, -(-chunk.size // count)
            )
        idle, sizes = sums[:, -2].copy(), sums[:, -1].copy()
        flaw = "" if state[2] == count else f"one cycle outlasted {chunk.spare:,} further customers"
        bins = bins_of(sums[:, :-2], idle, len(self.edges))
        return Tally(bins, idle, np.zeros((count, 0)), sizes, seen, flaw)


@kernel()
def _follow(
    rng: np.random.Generator,
    services: Array,
    setting: Setting,
    state: Array,
    sums: Array,
    size: int,
) -> int:
    """Until the services or the rows run out. A row ends when the queue is empty in phase home."""
    means, choices, potential, thresholds, overshoots, ceiling, home = setting
    work, phase, row, used, top = state[0], int(state[1]), int(state[2]), 0, thresholds[-1]
    while used < len(services):
        before, time = work, means[phase] * rng.standard_exponential()
        work = max(before - time, 0.0)
        if work == 0 and phase == home and sums[row, -1] >= size:
            # From the moment that it empties, the rest of this stay is a fresh one.
            for j in range(len(thresholds) - 1):
                sums[row, j] -= (before > thresholds[j]) * potential[phase]
            before, time, row = 0.0, time - before, row + 1
            if row == len(sums):
                break
        sums[row, -2] += max(time - before, 0.0)
        u, following = rng.random(), 0
        while following < choices.shape[1] - 1 and u >= choices[phase, following]:
            following += 1
        arrives = following >= len(means)
        following -= len(means) * arrives
        after = work + services[used] if arrives else work
        for j in range(len(thresholds) - 1):
            t = thresholds[j]
            if work <= t:
                sums[row, j] += (after > t) * potential[following] - (before > t) * potential[phase]
                if arrives:
                    place = np.sqrt(np.sqrt((t - work) / top)) * POINTS
                    i = int(place)
                    sums[row, j] += overshoots[i] + (place - i) * (
                        overshoots[i + 1] - overshoots[i]
                    )
        work, phase, used = min(after, ceiling), following, used + arrives
        sums[row, -1] += arrives
    state[0], state[1], state[2] = work, phase, row
    return used
