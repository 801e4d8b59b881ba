"""A simulation that grows in steps, and can be looked at after any of them.

Each step is divided into chunks. Any worker may simulate a chunk, but their tallies are joined in
the order of their numbers, so the result does not depend on the workers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import NamedTuple

import numpy as np

from ..models import LST, Density, E, JointLST, P, Quantile, Unsupported, Var
from ..models.arguments import Array
from ..models.errors import brief
from ..models.quantities import Quantity
from .statistics.density import Densities
from .statistics.means import Moment, Probability, Transform, Variance
from .statistics.quantile import Quantiles
from .statistics.ratio import Caveats
from .statistics.reading import Interval, Reading
from .statistics.source import FIRST_LOOK, RARE_DRAWS, Chunk, Extent, Request, Source, Unseen
from .statistics.tally import BATCHES, Tally
from .streams import Streams
from .workers import Workers

GROWTH = 1.5  # the factor by which a run grows from one look to the next
FRESH_GROWTH = 3  # that factor where each step discards the samples of the last
CHUNK = 2**22  # the default number of samples in a chunk
MOST_COLUMNS = 150_000  # of scores in a tally, which bounds its memory
MOST_UNSEEN = 0.25  # if unseen events may take up more of the weight, there is no interval

SHORT_RUN = "the run is too short for a sound interval in this model"

READINGS: dict[type, type[Reading]] = {
    E: Moment,
    Var: Variance,
    P: Probability,
    LST: Transform,
    JointLST: Transform,
    Quantile: Quantiles,
    Density: Densities,
}


class Look(NamedTuple):
    """The estimate and its confidence interval at each point, after one step of an experiment.

    Where there is a caveat, `low` to `high` is the whole range that the answer can take.
    `rough_margin` is the half-width that the data suggest, sound or not. It serves for planning.
    """

    value: Array
    low: Array
    high: Array
    caveats: Caveats
    rough_margin: Array


class Experiment:
    """A growing simulation of one quantity, of up to `budget` samples in chunks of about `chunk`.

    The sizes at which it can be looked at are fixed before any data is seen, so a caller can share
    its error probability among the looks.

    Attributes
    ----------
    sizes
        The number of samples at each look.
    samples, looks
        The samples that have been simulated, and the steps that have been begun.
    least, most
        The range in which the answer lies at each point, whatever the simulation shows.
    due_chunks
        The numbers of the chunks that the current step still needs.
    """

    def __init__(
        self, source: Source, quantity: Quantity, streams: Streams, budget: int, chunk: int = CHUNK
    ) -> None:
        self.source = source
        self.quantity = quantity
        self.streams = streams
        self.budget = budget
        with np.errstate(all="ignore"):
            reading = source.reading or READINGS[type(quantity)]
            self.readings = [reading(quantity, view) for view in source.views]
        if sum(reading.scorer.width for reading in self.readings) > MOST_COLUMNS:
            raise Unsupported(f"{brief(quantity)} needs too much memory. Ask for fewer points.")
        self.least, self.most = np.hstack([reading.bounds for reading in self.readings])
        self.sizes = _schedule(source, budget)
        self.samples = self.looks = 0
        self.due_chunks = range(1, 1)
        self._chunk_size = max(chunk, 20 * source.shortest_batch)
        self._kinds_of_start = 2 if source.has_two_starts else 1
        self._tallies: dict[int, Tally] = {}  # one for each kind of start

    def steps(self, workers: Workers | None = None) -> Iterator[None]:
        """Simulate up to each size in turn, and yield there so that the caller can look."""
        while not self.is_spent:
            advance([self], workers)
            yield

    @property
    def is_spent(self) -> bool:
        """Whether the last step is complete, so that the whole budget has been used."""
        return self.looks == len(self.sizes) and not self.due_chunks

    def plan_step(self) -> None:
        """Begin the next step: choose the size of its batches and the chunks that it needs."""
        reached = self.sizes[self.looks - 1] if self.looks else 0
        # A reading that changes its scorer discards the data, so half the budget must be left.
        if self._tallies and 2 * reached <= self.budget:
            with np.errstate(all="ignore"):
                changes = [reading.refocus(own[0]) for reading, own in self._tallies_by_reading()]
            if any(changes):
                self._tallies = {}
        if self.source.has_two_starts:
            # The last step's paths were shorter, and would keep the two starts apart.
            self._tallies = {}
        self._step_samples = self.sizes[self.looks] - reached
        self.looks += 1
        kept = sum(tally.samples for tally in self._tallies.values())
        self._batch_size = -(-(self._step_samples + kept) // (BATCHES * self._kinds_of_start))
        long_enough = int(min(self._step_samples / 2 + 1, self.source.longest_chunk))
        chunk_size = max(self._chunk_size, long_enough)
        # Each kind of start gets the same number of chunks.
        rounds = -(-self._step_samples // (chunk_size * self._kinds_of_start))
        first = self.due_chunks.stop
        self.due_chunks = self._step_chunks = range(first, first + self._kinds_of_start * rounds)

    def request(self, number: int) -> Request:
        """Return the request for the chunk with this number. A step's chunks are about equal."""
        size = (self._step_samples + number - self._step_chunks.start) // len(self._step_chunks)
        chunk = Chunk(
            number,
            size=max(size, 1),
            batch_size=self._batch_size,
            spare=max(self.budget, FIRST_LOOK),
        )
        return Request(self.source, chunk, [reading.scorer for reading in self.readings])

    def absorb(self, more: Tally) -> None:
        """Take in the tally of the first chunk that is due."""
        start = self.due_chunks[0] % self._kinds_of_start
        self.samples += more.samples
        self.due_chunks = self.due_chunks[1:]
        earlier = self._tallies.get(start)
        self._tallies[start] = earlier.joined(more, self._batch_size) if earlier else more

    def _tallies_by_reading(self) -> list[tuple[Reading, list[Tally]]]:
        """Return each reading with the tallies of its own columns.

        A reading has one tally, or two whose means lie on either side of the truth: those of a
        bracketed engine, or of the two kinds of start.
        """
        copies = 2 if self.source.is_bracketed else 1
        ends = np.cumsum([copies * reading.scorer.width for reading in self.readings])
        shares: list[list[Tally]] = [[] for _ in self.readings]
        for tally in self._tallies.values():
            for share, own in zip(shares, np.hsplit(tally.scores, ends[:-1]), strict=True):
                share += [replace(tally, scores=part) for part in np.hsplit(own, copies)]
        return list(zip(self.readings, shares, strict=True))

    @property
    def has_values(self) -> bool:
        """Whether the run has met anything to average over."""
        return any(each.weights.any() for each in self._tallies.values())

    @property
    def is_hopeless(self) -> bool:
        """Whether no further samples within the budget can give a sound interval."""
        has_flaw = any(each.flaw for each in self._tallies.values())
        return has_flaw or _is_out_of_reach(self.source, self.budget)

    def look(self, alpha: float) -> Look:
        """Return intervals from the data so far. Each misses with probability `alpha` at most."""
        least, most = self.least, self.most
        if self.source.diverges:
            value = np.where(least < most, math.inf, least)
            caveats = np.where(least < most, self.source.obstacle, "").astype(object)
            return Look(value, low=value, high=value, caveats=caveats, rough_margin=value)
        with np.errstate(all="ignore"):
            parts = [self._read(*share, alpha) for share in self._tallies_by_reading()]
        value, low, high, caveats = (np.concatenate(column) for column in zip(*parts, strict=True))
        caveats = np.where(least == most, "", caveats).astype(object)
        sound = (caveats == "") & (least < most)
        return Look(
            value=np.clip(np.where(np.isnan(value), least, value), least, most),
            low=np.where(sound, np.clip(np.fmax(low, least), least, most), least),
            high=np.where(sound, np.clip(np.fmin(high, most), least, most), most),
            caveats=caveats,
            rough_margin=(high - low) / 2,
        )

    def _read(self, reading: Reading, tallies: list[Tally], alpha: float) -> Interval:
        """Return one reading's intervals, wide enough to span those of each of its tallies."""
        unseen = reading.view.unseen(_extent(tallies[0]), alpha)
        general = self._general_caveat(tallies[0], unseen)
        is_short = not self.source.obstacle and tallies[0].samples < self.source.fewest_samples
        allowed_for = Unseen() if is_short else unseen
        found = [reading.read(tally, allowed_for, alpha) for tally in tallies]
        # The truth lies between the two ends' means, so each can miss on its outer side only.
        first, last = found[0], found[-1]
        caveats = np.where(first.caveats == "", last.caveats, first.caveats)
        return Interval(
            value=first.value / 2 + last.value / 2,
            low=np.minimum(first.low, last.low),
            high=np.maximum(first.high, last.high),
            caveats=np.full(len(caveats), general, object) if general else caveats,
        )

    def _general_caveat(self, tally: Tally, unseen: Unseen) -> str:
        """Return why the run supports no interval at any point, or '' if it may."""
        if self.source.obstacle:
            return self.source.obstacle
        if tally.samples < self.source.fewest_samples:
            return self.source.why_so_many or SHORT_RUN
        if tally.flaw:
            return tally.flaw
        return unseen.cause or (RARE_DRAWS if unseen.total > MOST_UNSEEN else "")


def advance(experiments: Sequence[Experiment], workers: Workers | None = None) -> list[Experiment]:
    """Simulate the chunks that are due next, and return the experiments that finish a step.

    The experiments must have one engine, model and seed. A chunk's path then depends on its number
    alone, so they share it, and each gets just what it would get by itself or with other workers.
    """
    for each in experiments:
        if not each.due_chunks:
            each.plan_step()
    # Those that are furthest behind go on, until one ends its step or they catch up with another.
    due = [each.due_chunks for each in experiments]
    first = min(chunks.start for chunks in due)
    stop = min(chunks.stop if chunks.start == first else chunks.start for chunks in due)
    numbers = range(first, stop)
    members = [each for each in experiments if first in each.due_chunks]
    streams = experiments[0].streams
    tasks = ((streams, [each.request(number) for each in members]) for number in numbers)
    results = starmap(_run, tasks)
    if workers and workers.count > 1 and len(numbers) > 1:
        # A tiny chunk makes each worker load the engine's kernels.
        tiny = Chunk(number=0, size=64, batch_size=64, spare=64)
        brief_request = members[0].request(first)._replace(chunk=tiny)
        results = workers.in_order(_run, tasks, partial(_run, streams, [brief_request]))
    for tallies in results:
        with np.errstate(all="ignore"):
            for each, tally in zip(members, tallies, strict=True):
                each.absorb(tally)
    return [each for each in members if not each.due_chunks]


def _extent(tally: Tally) -> Extent:
    """Return how much the run behind this tally has seen."""
    extent = Extent(tally.samples, weight=float(tally.weights.sum()))
    if not tally.starts:
        return extent
    kept = float(tally.sizes.sum())
    return extent._replace(
        starts=tally.starts,
        warm_up=(tally.samples - kept) / tally.starts,
        batch_length=max(kept / max(len(tally.sizes), tally.starts), 1),
    )


def _run(streams: Streams, requests: list[Request]) -> list[Tally]:
    """Simulate one chunk for several experiments. This is the task that a worker gets."""
    with np.errstate(all="ignore"):
        return requests[0].source.run_together(streams, requests)


def _is_out_of_reach(source: Source, budget: int) -> bool:
    """Return whether the source has said why no run within the budget gives a sound interval."""
    return bool(source.obstacle or (source.why_so_many and budget < source.fewest_samples))


def _schedule(source: Source, budget: int) -> list[int]:
    """Return the sizes at which a run is looked at. They grow geometrically up to the budget."""
    first = max(source.first_look, 0 if _is_out_of_reach(source, budget) else source.fewest_samples)
    if source.has_two_starts:
        # The sizes are counted down from the budget, so that the last step holds two thirds of it.
        steps = math.floor(math.log(max(budget / (4 * first), 1), FRESH_GROWTH))
        return [budget // FRESH_GROWTH**k for k in range(steps, -1, -1)]
    sizes, size = [], first
    while size * 1.2 < budget:
        sizes.append(size)
        size = int(size * GROWTH)
    return [*sizes, budget]
