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

FIRST_LOOK = 2**16  # the samples before the first look, unless a source says otherwise
RARE_DRAWS = "the model has rare, very long times, and the run is too short to contain them"


class Scorer(NamedTuple):
    """What to add up along a path: a kernel of `scores`, and the points that it is given.

    The points are powers, rates or the edges of a histogram.
    """

    kernel: str  # by name, so that a scorer can be sent to another process
    points: Any

    @property
    def width(self) -> int:
        """The number of columns of scores, which is one for each point."""
        return len(self.points)

    def add(self, segments: Segments, out: Array) -> None:
        """Add the segments' scores into `out`, which has a row for each batch."""
        getattr(scores, self.kernel)(segments, self.points, out)


class Chunk(NamedTuple):
    """The unit of simulation that one worker takes. Its `number` chooses its random streams.

    It holds at least `size` samples, in batches of about `batch_size`. It may take about `spare`
    more samples to finish its last batch.
    """

    number: int
    size: int
    batch_size: int
    spare: int


class Extent(NamedTuple):
    """How much a run has seen, counted in samples.

    Attributes
    ----------
    samples
        All the samples, including any warm-up.
    starts
        How many paths began from an unsteady state. It is 0 if the paths regenerate.
    warm_up
        The samples that each such path left out at its start.
    batch_length
        The length of the batches into which such paths were cut.
    weight
        The total that the scores are averaged over: customers, time or paths.
    """

    samples: int
    starts: int = 0
    warm_up: float = 0.0
    batch_length: float = math.inf
    weight: float = 0.0

    @property
    def length(self) -> float:
        """The length of one path, without its warm-up."""
        return max(self.samples / max(self.starts, 1) - self.warm_up, 1)


class Displacement(NamedTuple):
    """How far a slow mode may have moved the whole distribution that a run saw.

    Attributes
    ----------
    shift, growth
        The values may be off by the amount `shift`, and by the fraction `growth`.
    stray
        A probability may be off by this amount.
    tilt
        The logarithm of a probability may be off by this, for each factor e by which it is small.
    """

    shift: float = 0.0
    growth: float = 0.0
    stray: Any = 0.0  # a number, or one for each point
    tilt: float = 0.0

    def plus(self, other: "Displacement") -> "Displacement":
        """Return the displacement that both causes can make together."""
        return Displacement(*(a + b for a, b in zip(self, other, strict=True)))


class Unseen(NamedTuple):
    """What a run may have missed, because it is too rare or too slow for the run's length.

    Attributes
    ----------
    shares, peaks
        Excursions to the height peaks[i] take up the share shares[i] of the weight.
    idle
        The share of the weight that unseen pauses at 0 take up.
    depth
        Ordinary excursions are seen up to this many times their mean height.
    bias
        Any further relative error of a probability.
    displacement
        How far the distribution that was seen may have moved as a whole.
    centre
        The part of each peak that is only the observable's usual size, and adds no variance.
    cause
        If it is not empty, the run has missed too much for any interval, and this says what.
    """

    shares: Array = np.empty(0)
    peaks: Array = np.empty(0)
    idle: float = 0.0
    depth: float = math.inf
    bias: float = 0.0
    displacement: Displacement = Displacement()
    centre: float = 0.0
    cause: str = ""

    @property
    def total(self) -> float:
        """The share of the weight that all unseen excursions and pauses take up."""
        return float(self.shares.sum()) + self.idle


class KnownDensity(NamedTuple):
    """A density that the model gives exactly, and its `weight` in that of the observable."""

    weight: float
    density: Callable[[Array], Array]
    tail: Callable[[Array], Array]  # its integral from x on


class View:
    """What the model alone says about one observed value, before anything is simulated.

    The defaults say as little as possible. An engine overrides what it knows.
    """

    support = (0.0, math.inf)  # the least and the greatest value that it can take
    scale = 1.0  # a distance over which its density changes little
    kinks: Array = np.empty(0)  # where that density may jump
    random = True  # false if the path is the same for every seed
    # This is true if batches are cut at fixed lengths and not at regeneration points, so that
    # neighbours are only nearly independent.
    uses_batch_means = False
    is_count: bool | None = None  # whether the values are whole, if the observable cannot tell
    # This is true if `unseen` bounds all that a run can lack. A value that never varies, or a range
    # that is never entered, then has an interval all the same.
    allows_for_all_unseen = False
    fuzz = 0.0  # how far rounding may move an atom, where `snapped` cannot undo that
    grain = 0.0  # how far rounding may move any value but 0
    blur = 0.0  # how large a value rounding may lose altogether

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        """Return what a run of this extent misses with probability `alpha` or more."""
        return Unseen()

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        """Return the columns of controls whose tails this run shows well enough to regress on."""
        return []

    def smooth_for(self, points: Array) -> Array:
        """Return how far to the right of each point the density changes little, kinks aside."""
        return np.full(len(points), self.scale)

    def known_densities(self) -> list[KnownDensity]:
        """Return the parts of the density that the model gives, which hold its fine detail."""
        return []

    def snapped(self, thresholds: Array) -> Array:
        """Return the thresholds, moved by a rounding error onto values that the path can take."""
        return thresholds


class Source(ABC):
    """One quantity of one model, ready to be simulated in independent chunks.

    This is what an engine returns. An engine with a bias `is_bracketed`: it scores each view twice,
    once corrected too little and once too much, and the interval spans both.
    """

    views: Sequence[View]  # one for each time, if the quantity has several
    is_bracketed = False
    cost = 1.0  # the work of one sample, where a customer of a simple queue counts as 1
    fewest_samples = 0  # the shortest run that gives a sound interval
    # If this says why it takes so many, a check with a smaller budget ends at its first look.
    why_so_many = ""
    shortest_batch = 0  # the samples in the shortest sound batch; a chunk should hold many
    longest_chunk = 0.0  # chunks grow with the run up to this size, to outlast a slow mode
    has_two_starts = False  # true if even and odd chunks begin at opposite extremes
    first_look = FIRST_LOOK
    reading: Any = None  # a subclass of Reading, if the quantity is not one of the usual kinds
    obstacle = ""  # why no number of samples gives a sound interval
    diverges = False  # true if the quantity is infinite
    assumes = ""  # anything that the estimator takes for granted beyond the model

    @abstractmethod
    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """Simulate one chunk and return its tally.

        There is a scorer for each view, and their columns stand side by side in the tally.
        """

    @classmethod
    def run_together(cls, streams: Streams, requests: Sequence["Request"]) -> list[Tally]:
        """Return a tally for each request. All are for one chunk number of one model.

        An engine may override this to simulate their common path just once.
        """
        return [source.run(streams, chunk, scorers) for source, chunk, scorers in requests]


class Request(NamedTuple):
    """One chunk that an experiment wants from its source, and how it is to be scored."""

    source: Source
    chunk: Chunk
    scorers: Sequence[Scorer]
