"""A simulation that grows in steps, and can be looked at after any of them."""

import math
from collections.abc import Iterator
from dataclasses import replace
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
from .statistics.source import Chunk, Source, Unseen
from .statistics.tally import ROWS, Tally
from .streams import Streams

FIRST_LOOK = 2**16
GROWTH = 1.5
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

    def __init__(self, source: Source, quantity: Quantity, streams: Streams, budget: int) -> None:
        self.source, self.quantity, self.streams, self.budget = source, quantity, streams, budget
        with np.errstate(all="ignore"):
            self.readings = [READINGS[type(quantity)](quantity, view) for view in source.views]
        if sum(reading.scorer.width for reading in self.readings) > MOST_COLUMNS:
            raise Unsupported(f"{brief(quantity)} needs too much memory. Ask for fewer points.")
        self.least, self.most = np.hstack([reading.bounds for reading in self.readings])
        self.sizes = _schedule(source, budget)
        self.samples = 0
        self._tally: Tally | None = None
        self._chunks = 0

    def steps(self) -> Iterator[None]:
        """Simulate up to each size in turn."""
        reached = 0
        for size in self.sizes:
            with np.errstate(all="ignore"):
                if self._tally and 2 * reached <= self.budget:
                    changes = [reading.refocus(own[0]) for reading, own in self._shares()]
                    self._tally = None if any(changes) else self._tally
                self._extend(size - reached)
            reached = size
            yield

    def _extend(self, extra: int) -> None:
        row_size = -(-(extra + (self._tally.samples if self._tally else 0)) // ROWS)
        count = -(-extra // max(CHUNK, 20 * self.source.shortest_chunk))
        scorers = [reading.scorer for reading in self.readings]
        for i in range(count):
            self._chunks += 1
            chunk = Chunk(
                self._chunks, (extra + i) // count, row_size, max(self.budget, FIRST_LOOK)
            )
            more = self.source.run(self.streams, chunk, scorers)
            self.samples += more.samples
            self._tally = self._tally.joined(more, row_size) if self._tally else more

    def _shares(self) -> list[tuple[Reading, list[Tally]]]:
        """Each reading with its own columns: one set, or the two ends of a bracket."""
        tally, copies = self._tally, 1 + self.source.is_bracketed
        assert tally is not None
        ends = np.cumsum([copies * reading.scorer.width for reading in self.readings])
        return [
            (reading, [replace(tally, scores=part) for part in np.hsplit(own, copies)])
            for reading, own in zip(self.readings, np.hsplit(tally.scores, ends[:-1]), strict=True)
        ]

    @property
    def is_hopeless(self) -> bool:
        """Whether more samples cannot give a sound interval."""
        return bool(self.source.obstacle or (self._tally and self._tally.flaw))

    @property
    def is_certain(self) -> bool:
        """Whether the model alone fixes the answer."""
        return self.source.diverges or bool(np.all(self.least == self.most))

    def look(self, alpha: float) -> Look:
        """Intervals that all hold together with probability 1 - alpha."""
        least, most = self.least, self.most
        if self.source.diverges:
            value = np.where(least < most, math.inf, least)
            caveats = np.where(least < most, self.source.obstacle, "").astype(object)
            return Look(value, value, value, caveats, value)
        with np.errstate(all="ignore"):
            parts = [self._read(*share, alpha / len(least)) for share in self._shares()]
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
        unseen = reading.view.unseen(samples, alpha)
        general = source.obstacle or tallies[0].flaw
        general = general or (SHORT_RUN if samples < source.fewest_samples else "")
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


def _schedule(source: Source, budget: int) -> list[int]:
    first = FIRST_LOOK if source.obstacle else max(FIRST_LOOK, source.fewest_samples)
    sizes, size = [], first
    while size * 1.2 < budget:
        sizes.append(size)
        size = int(size * GROWTH)
    return [*sizes, budget]
