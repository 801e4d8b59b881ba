"""A trial run of a station, which measures how long it remembers and how far its values stray.

The run is the same for every seed and engine. It grows until its batches are seen to be nearly
uncorrelated. A station whose line drifts upwards never gets there.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models import Queue, busy, in_queue, in_system
from ...models.arguments import Array
from ...models.random_variables import Observable
from ..statistics.scores import add_range
from ..statistics.source import Scorer
from ..streams import Streams
from . import driver, limits
from .draws import clock_for, draws_of
from .recorder import Recorder

PARTS = 4096  # the shortest batches into which the run is cut
FEWEST_BATCHES = 256
SHORTEST, LONGEST = 2**17, 2**23  # in arrivals
_MEAN = Scorer("add_powers", np.ones(1, np.int64))


class Trace(NamedTuple):
    """An observable's sum, weight, and least and greatest value in each part of the run."""

    sums: Array
    weights: Array
    least: Array
    most: Array

    @property
    def mean(self) -> float:
        """The mean over the second half of the run, or 0 if nothing had any weight there."""
        half = slice(len(self.sums) // 2, None)
        return float(self.sums[half].sum() / max(self.weights[half].sum(), 1e-300))


class Pilot(NamedTuple):
    """What a trial run of so many `samples` showed.

    `relaxation` is in arrivals, and is only a lower bound unless the run `has_settled`. `rate` is
    that of the arrivals, and `busy` and `line` are the mean numbers in service and waiting.
    """

    samples: int
    relaxation: float
    has_settled: bool
    rate: float
    busy: float
    line: float


def _traces(queue: Queue, observables: list[Observable], samples: int) -> list[Trace]:
    """Return the trace of each observable over a run of this length, or none if the run fails."""
    ticks = clock_for(queue).ticks
    sizes = np.append(0, np.full(PARTS, samples // PARTS))
    recorders = [Recorder(queue, each, ticks, _MEAN, sizes) for each in observables]
    least = np.full((len(recorders), PARTS + 1), np.inf)
    most = -least
    for block in driver.path(queue, draws_of(queue, Streams(0, "pilot"), 0, ticks), ticks):
        for number, recorder in enumerate(recorders):
            first = recorder.batch
            add_range(recorder.record(block), least[number, first:], most[number, first:])
        if recorders[0].is_complete:
            tallies = [each.tally() for each in recorders]
            return [
                Trace(tally.scores[:, 0], tally.weights, low[1:], high[1:])
                for tally, low, high in zip(tallies, least, most, strict=True)
            ]
    return []


def memory_of(trace: Trace) -> int:
    """Return how many parts make a batch that is nearly uncorrelated with the next."""
    residuals = trace.sums - trace.mean * trace.weights
    if np.abs(residuals).max() <= 1e-9 * np.abs(trace.sums).max():
        return 1
    memory = length = 1
    while PARTS // length >= FEWEST_BATCHES:
        batches = residuals.reshape(-1, length).sum(axis=1)
        batches -= batches.mean()
        if batches[1:] @ batches[:-1] > (0.1 + 2 / np.sqrt(len(batches))) * (batches @ batches):
            memory = 2 * length
        length *= 2
    return memory


def _is_long_enough(memory: int) -> bool:
    return memory * FEWEST_BATCHES <= PARTS


@lru_cache(maxsize=32)
def pilot_of(queue: Queue, guess: float) -> Pilot:
    """Return the trial of a queue whose relaxation time is thought to be `guess` arrivals."""
    samples = SHORTEST
    while samples < min(2 * FEWEST_BATCHES * guess, LONGEST / 4):
        samples *= 2
    while traces := _traces(queue, [in_system, busy, in_queue], samples):
        memory = max(map(memory_of, traces))
        has_settled = _is_long_enough(memory)
        if has_settled or samples >= LONGEST or not limits.is_random(queue):
            # A batch of twice the relaxation time has about the correlation that is allowed.
            relaxation = memory * samples / PARTS / 2
            rate = samples / max(traces[0].weights.sum(), 1e-300)
            return Pilot(samples, relaxation, has_settled, rate, traces[1].mean, traces[2].mean)
        samples = min(4 * samples, LONGEST)
    rate = sum(each.rate for each in queue.classes)
    return Pilot(SHORTEST, LONGEST, has_settled=False, rate=rate, busy=0, line=driver.MOST_SLOTS)


@lru_cache(maxsize=64)
def trace_of(queue: Queue, observable: Observable, samples: int) -> Trace:
    """Return the observable's trace over a trial run that is known not to fail."""
    (trace,) = _traces(queue, [observable], samples)
    return trace
