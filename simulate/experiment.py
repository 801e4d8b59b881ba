"""A simulation that grows in steps, and can be looked at after any of them."""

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
from .statistics.source import FIRST_LOOK, Chunk, Extent, Job, Source, Unseen
from .statistics.tally import ROWS, Tally
from .streams import Streams
from .workers import Workers

GROWTH = 1.5
FRESH_GROWTH = 3  # where each step discards the last
CHUNK = 2**22
MOST_COLUMNS = 150_000

SHORT_RUN = "the run is too short for a sound interval in this model"
RARE_DRAWS = "the model has rare, very long times, and the run is too short to contain them"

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
    """Where there is a caveat, `low` to `high` is the whole range that the answer can take.

    `rough_margin` is the half-width that the data suggest, sound or not. It serves for planning.
    """

    value: Array
    low: Array
    high: Array
    caveats: Caveats
    rough_margin: Array


class Experiment:
    """The `sizes` at which it can be looked at are fixed before any data is seen."""

    def __init__(
        self, source: Source, quantity: Quantity, streams: Streams, budget: int, chunk: int = CHUNK
    ) -> None:
        self.source, self.quantity, self.streams, self.budget = source, quantity, streams, budget
        with np.errstate(all="ignore"):
            reading = source.reading or READINGS[type(quantity)]
            self.readings = [reading(quantity, view) for view in source.views]
        if sum(reading.scorer.width for reading in self.readings) > MOST_COLUMNS:
            raise Unsupported(f"{brief(quantity)} needs too much memory. Ask for fewer points.")
        self.least, self.most = np.hstack([reading.bounds for reading in self.readings])
        self.sizes = _schedule(source, budget)
        self.samples = self.looks = 0
        self.due = range(1, 1)  # the numbers of the chunks that the current step still needs
        self._chunk_size = max(chunk, 20 * source.shortest_chunk)
        self._starts = 2 if source.has_two_starts else 1
        self._tallies: dict[int, Tally] = {}  # one for each kind of start

    def steps(self, workers: Workers | None = None) -> Iterator[None]:
        """Simulate up to each size in turn."""
        while not self.is_spent:
            advance([self], workers)
            yield

    @property
    def is_spent(self) -> bool:
        return self.looks == len(self.sizes) and not self.due

    def plan_step(self) -> None:
        reached = self.sizes[self.looks - 1] if self.looks else 0
        if self._tallies and 2 * reached <= self.budget:
            with np.errstate(all="ignore"):
                changes = [reading.refocus(own[0]) for reading, own in self._shares()]
            if any(changes):
                self._tallies = {}
        if self.source.has_two_starts:
            self._tallies = {}  # its paths were shorter, and would keep the two starts apart
        self._extra, self.looks = self.sizes[self.looks] - reached, self.looks + 1
        kept = sum(tally.samples for tally in self._tallies.values())
        self._row_size = -(-(self._extra + kept) // (ROWS * self._starts))
        chunk_size = max(self._chunk_size, int(min(self._extra / 2 + 1, self.source.longest_chunk)))
        count = self._starts * -(-self._extra // (chunk_size * self._starts))
        self.due = self._step = range(self.due.stop, self.due.stop + count)

    def job(self, number: int) -> Job:
        size = (self._extra + number - self._step.start) // len(self._step)
        chunk = Chunk(number, max(size, 1), self._row_size, max(self.budget, FIRST_LOOK))
        return Job(self.source, chunk, [reading.scorer for reading in self.readings])

    def absorb(self, more: Tally) -> None:
        """The tally of the first chunk that is due."""
        start = self.due[0] % self._starts
        self.samples, self.due = self.samples + more.samples, self.due[1:]
        earlier = self._tallies.get(start)
        self._tallies[start] = earlier.joined(more, self._row_size) if earlier else more

    def _shares(self) -> list[tuple[Reading, list[Tally]]]:
        """Each reading with its own columns: one set, or two whose means lie around the truth."""
        copies = 1 + self.source.is_bracketed
        ends = np.cumsum([copies * reading.scorer.width for reading in self.readings])
        shares: list[list[Tally]] = [[] for _ in self.readings]
        for tally in self._tallies.values():
            for share, own in zip(shares, np.hsplit(tally.scores, ends[:-1]), strict=True):
                share += [replace(tally, scores=part) for part in np.hsplit(own, copies)]
        return list(zip(self.readings, shares, strict=True))

    @property
    def is_hopeless(self) -> bool:
        """Whether more samples cannot give a sound interval."""
        return bool(self.source.obstacle) or any(each.flaw for each in self._tallies.values())

    def look(self, alpha: float) -> Look:
        """Intervals that each miss with probability `alpha` at most."""
        least, most = self.least, self.most
        if self.source.diverges:
            value = np.where(least < most, math.inf, least)
            caveats = np.where(least < most, self.source.obstacle, "").astype(object)
            return Look(value, value, value, caveats, value)
        with np.errstate(all="ignore"):
            parts = [self._read(*share, alpha) for share in self._shares()]
        value, low, high, caveats = (np.concatenate(column) for column in zip(*parts, strict=True))
        caveats = np.where(least == most, "", caveats).astype(object)
        sound = (caveats == "") & (least < most)
        return Look(
            np.clip(np.where(np.isnan(value), least, value), least, most),
            np.where(sound, np.clip(np.fmax(low, least), least, most), least),
            np.where(sound, np.clip(np.fmin(high, most), least, most), most),
            caveats,
            (high - low) / 2,
        )

    def _read(self, reading: Reading, tallies: list[Tally], alpha: float) -> Interval:
        source, samples = self.source, tallies[0].samples
        unseen = reading.view.unseen(_extent(tallies[0]), alpha)
        general = source.obstacle or (SHORT_RUN if samples < source.fewest_samples else "")
        general = general or tallies[0].flaw
        general = general or (RARE_DRAWS if unseen.total > 0.25 else "")
        allowed_for = Unseen() if general == SHORT_RUN else unseen
        found = [reading.read(tally, allowed_for, alpha) for tally in tallies]
        # The truth lies between the two ends' means, so each can miss on its outer side only.
        first, last = found[0], found[-1]
        caveats = np.where(first.caveats == "", last.caveats, first.caveats)
        return Interval(
            first.value / 2 + last.value / 2,
            np.minimum(first.low, last.low),
            np.maximum(first.high, last.high),
            np.full(len(caveats), general, object) if general else caveats,
        )


def advance(experiments: Sequence[Experiment], workers: Workers | None = None) -> list[Experiment]:
    """Simulate until some of them reach their next size, and return those.

    They have one engine, model and seed. A chunk's path then depends on its number alone, so they
    share it, and each gets just what it would get by itself or with other workers.
    """
    for each in experiments:
        if not each.due:
            each.plan_step()
    numbers = range(min(e.due.start for e in experiments), min(e.due.stop for e in experiments))
    streams, members = experiments[0].streams, [e for e in experiments if numbers[0] in e.due]
    if later := [e.due.start for e in experiments if e.due.start > numbers[0]]:
        numbers = range(numbers.start, min(numbers.stop, *later))
    tasks = ((streams, [each.job(number) for each in members]) for number in numbers)
    results = starmap(_run, tasks)
    if workers and workers.count > 1 and len(numbers) > 1:
        brief_job = members[0].job(numbers[0])._replace(chunk=Chunk(0, 64, 64, 64))
        results = workers.in_order(_run, tasks, partial(_run, streams, [brief_job]))
    for tallies in results:
        with np.errstate(all="ignore"):
            for each, tally in zip(members, tallies, strict=True):
                each.absorb(tally)
    return [each for each in members if not each.due]


def _extent(tally: Tally) -> Extent:
    extent = Extent(tally.samples, weight=float(tally.weights.sum()))
    if not tally.starts:
        return extent
    kept = float(tally.sizes.sum())
    return extent._replace(
        starts=tally.starts,
        warm_up=(tally.samples - kept) / tally.starts,
        batch=max(kept / max(len(tally.sizes), tally.starts), 1),
    )


def _run(streams: Streams, jobs: list[Job]) -> list[Tally]:
    with np.errstate(all="ignore"):
        return jobs[0].source.run_together(streams, jobs)


def _schedule(source: Source, budget: int) -> list[int]:
    first = max(source.first_look, 0 if source.obstacle else source.fewest_samples)
    if source.has_two_starts:
        # Counted down from the budget, so that the last step holds two thirds of it.
        steps = math.floor(math.log(max(budget / (4 * first), 1), FRESH_GROWTH))
        return [budget // FRESH_GROWTH**k for k in range(steps, -1, -1)]
    sizes, size = [], first
    while size * 1.2 < budget:
        sizes.append(size)
        size = int(size * GROWTH)
    return [*sizes, budget]
