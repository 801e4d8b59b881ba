"""What an engine offers to the statistics: a way to simulate, and what the model alone implies."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...models.arguments import Array
from ..streams import Streams
from . import scores
from .scores import Segments
from .tally import Tally

FIRST_LOOK = 2**16


class Scorer(NamedTuple):
    """`add` puts the sums over some segments into rows, with a column for each of the `points`."""

    kernel: str  # by name, so that a scorer can be sent to another process
    points: Any

    @property
    def width(self) -> int:
        return len(self.points)

    def add(self, segments: Segments, out: Array) -> None:
        getattr(scores, self.kernel)(segments, self.points, out)


class Chunk(NamedTuple):
    """At least `size` samples, and at most about `spare` more to finish the last row."""

    number: int
    size: int
    row_size: int
    spare: int


class Extent(NamedTuple):
    """How much a run has seen, in samples.

    Unless its paths regenerate, they began from an unsteady state so many `starts`. Each left out a
    `warm_up`, and was cut into batches of length `batch`. `weight` is what the scores are averaged
    over: customers, time or paths.
    """

    samples: int
    starts: int = 0
    warm_up: float = 0.0
    batch: float = math.inf
    weight: float = 0.0

    @property
    def length(self) -> float:
        """Of one path, without its warm-up."""
        return max(self.samples / max(self.starts, 1) - self.warm_up, 1)


class Displacement(NamedTuple):
    """How far a slow mode may have moved the whole distribution that a run saw.

    Its values are off by up to `shift`, and by the fraction `growth`. Its probabilities are off by
    up to `stray`, and their logarithms by `tilt` for each factor e by which they are small.
    """

    shift: float = 0.0
    growth: float = 0.0
    stray: Any = 0.0  # a number, or one for each point
    tilt: float = 0.0

    def plus(self, other: "Displacement") -> "Displacement":
        return Displacement(*(a + b for a, b in zip(self, other, strict=True)))


class Unseen(NamedTuple):
    """Excursions that are too rare for a run of this length to be sure of containing them.

    Excursions to peaks[i] take up shares[i] of the weight, and pauses at 0 take up `idle`.
    Ordinary excursions are seen up to `depth` times their mean height. `bias` is any further
    relative error of a probability.
    """

    shares: Array = np.empty(0)
    peaks: Array = np.empty(0)
    idle: float = 0.0
    depth: float = math.inf
    bias: float = 0.0
    displacement: Displacement = Displacement()

    @property
    def total(self) -> float:
        return float(self.shares.sum()) + self.idle


class KnownDensity(NamedTuple):
    weight: float
    density: Callable[[Array], Array]
    tail: Callable[[Array], Array]  # its integral from x on


class View:
    """What the model alone says about one observed value."""

    support = (0.0, math.inf)  # the least and the greatest value that it can take
    scale = 1.0  # a distance over which its density changes little
    kinks: Array = np.empty(0)  # where that density may jump
    random = True  # false if the path is the same for every seed
    batched = False  # true if rows are consecutive batches, and so only nearly independent
    fuzz = 0.0  # how far rounding may move an atom, where `snapped` cannot undo that
    grain = 0.0  # how far it may move any value but 0
    blur = 0.0  # how large a value it may lose altogether

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        return Unseen()

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        """The controls whose tails this run represents well enough to regress on."""
        return []

    def smooth_for(self, points: Array) -> Array:
        """How far to the right of each point the density changes little, kinks aside."""
        return np.full(len(points), self.scale)

    def known_densities(self) -> list[KnownDensity]:
        """Parts of the observable's density that the model gives, and that hold its fine detail."""
        return []

    def snapped(self, thresholds: Array) -> Array:
        """Thresholds, moved by a rounding error onto the values that the path can take."""
        return thresholds


class Source(ABC):
    """One quantity of one model, ready to be simulated in independent chunks.

    An engine with a bias scores each view twice: corrected too little, and too much.
    """

    views: Sequence[View]  # one for each time, if the quantity has several
    is_bracketed = False
    cost = 1.0  # of one sample, in customers of a simple queue
    fewest_samples = 0  # for a sound interval
    shortest_chunk = 0
    longest_chunk = 0.0  # chunks grow with the run up to this size, to outlast a slow mode
    has_two_starts = False  # true if even and odd chunks begin at opposite extremes
    first_look = FIRST_LOOK
    reading: Any = None  # if the quantity is none of ours
    obstacle = ""  # why no number of samples gives a sound interval
    diverges = False  # true if the quantity is infinite
    assumes = ""  # anything that the estimator takes for granted beyond the model

    @abstractmethod
    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """The scores of the views stand side by side."""

    @classmethod
    def run_together(cls, streams: Streams, jobs: Sequence["Job"]) -> list[Tally]:
        """Chunks of one number, about one model. An engine may make their path just once."""
        return [source.run(streams, chunk, scorers) for source, chunk, scorers in jobs]


class Job(NamedTuple):
    source: Source
    chunk: Chunk
    scorers: Sequence[Scorer]
