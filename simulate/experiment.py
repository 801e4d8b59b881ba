"""A simulation that grows in steps, and can be looked at after any of them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..models import LST, Density, E, P, Quantile, Var
from ..models.arguments import Array
from ..models.quantities import Quantity
from .statistics.density import Densities
from .statistics.means import Moment, Probability, Transform, Variance
from .statistics.quantile import Quantiles
from .statistics.ratio import Caveats
from .statistics.reading import Reading
from .statistics.source import Source, Unseen
from .statistics.tally import ROWS, Tally
from .streams import Streams

FIRST_LOOK = 2**16
GROWTH = 1.5
CHUNK = 2**22

SHORT_RUN = "the run is too short for the model to forget its start"
RARE_DRAWS = "the model has rare, very long times, and the run is too short to contain them"

READINGS: dict[type, type[Reading]] = {
    E: Moment,
    Var: Variance,
    P: Probability,
    LST: Transform,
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
        self.source, self.streams, self.budget = source, streams, budget
        with np.errstate(all="ignore"):
            self.reading = READINGS[type(quantity)](quantity, source)
        self.sizes = _schedule(source, budget)
        self.samples = 0
        self._tally: Tally | None = None
        self._chunks = 0

    def steps(self) -> Iterator[None]:
        """Simulate up to each size in turn."""
        reached = 0
        for size in self.sizes:
            with np.errstate(all="ignore"):
                if self._tally and 2 * reached <= self.budget and self.reading.refocus(self._tally):
                    self._tally = None
                self._extend(size - reached)
            reached = size
            yield

    def _extend(self, extra: int) -> None:
        row_size = -(-(extra + (self._tally.samples if self._tally else 0)) // ROWS)
        count = -(-extra // max(CHUNK, 20 * self.source.shortest_chunk))
        for i in range(count):
            self._chunks += 1
            size, spare = (extra + i) // count, max(self.budget, FIRST_LOOK)
            scorer = self.reading.scorer
            more = self.source.run(self.streams, self._chunks, size, row_size, scorer, spare)
            self.samples += more.samples
            self._tally = self._tally.joined(more, row_size) if self._tally else more

    @property
    def is_hopeless(self) -> bool:
        """Whether more samples cannot give a sound interval."""
        return bool(self.source.obstacle or (self._tally and self._tally.flaw))

    @property
    def is_certain(self) -> bool:
        """Whether the model alone fixes the answer."""
        return self.source.diverges or bool(np.all(np.equal(*self.reading.bounds)))

    def look(self, alpha: float) -> Look:
        """Intervals that all hold together with probability 1 - alpha."""
        source, tally, (least, most) = self.source, self._tally, self.reading.bounds
        assert tally is not None
        if source.diverges:
            infinite = np.full(1, math.inf)
            return Look(infinite, infinite, infinite, np.array([source.obstacle], object), infinite)
        alpha /= len(least)
        with np.errstate(all="ignore"):
            unseen = source.unseen(tally.samples, alpha)
            general = source.obstacle or tally.flaw
            general = general or (SHORT_RUN if tally.samples < source.fewest_samples else "")
            general = general or (RARE_DRAWS if unseen.total > 0.25 else "")
            allowed_for = Unseen() if general == SHORT_RUN else unseen
            value, low, high, caveats = self.reading.read(tally, allowed_for, alpha)
        caveats = np.where(least == most, "", general or caveats).astype(object)
        sound = (caveats == "") & (least < most)
        return Look(
            np.clip(np.where(np.isnan(value), least, value), least, most),
            np.where(sound, np.clip(np.fmax(low, least), least, most), least),
            np.where(sound, np.clip(np.fmin(high, most), least, most), most),
            caveats,
            (high - low) / 2,
        )


def _schedule(source: Source, budget: int) -> list[int]:
    first = FIRST_LOOK if source.obstacle else max(FIRST_LOOK, source.fewest_samples)
    sizes, size = [], first
    while size * 1.2 < budget:
        sizes.append(size)
        size = int(size * GROWTH)
    return [*sizes, budget]
