"""Sources whose output comes from elsewhere: a user's replications, or one recorded path.

They let the same statistics that judge our own engines judge somebody else's simulator.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, cast

import numpy as np

from ..models import wait
from ..models.arguments import Array
from ..models.errors import brief
from ..models.quantities import Quantity
from .replication_allowance import ReplicationAllowance
from .statistics.ratio import FEWEST_BATCHES
from .statistics.reading import Interval, Reading
from .statistics.scores import Segments
from .statistics.source import Chunk, Scorer, Source, Unseen, View
from .statistics.tally import Tally, no_controls
from .streams import Streams

IDENTICAL = (
    "every replication gave an identical result, as happens when a simulator seeds itself or "
    "returns one stored path"
)
REPEATED = "the same few results recur, as happens when a simulator draws from a few seeds"
CORRELATION_TIMES_PER_BATCH = 10


class SimulatorMisbehaved(Exception):
    """A user's simulator raised an error, or returned something that is no result."""


class ReplicationResult(Quantity):
    """A stand-in quantity for whatever a replication returns: one number, or a list of them."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.observable, self.argument = wait, np.arange(float(*shape)) if shape else 0.0
        self._freeze(shape)


class _Mean(Reading):
    """The reading of the mean of a user's replications.

    The results have no known range. So rare events are counted from the least and the greatest
    batch mean that were seen, as those of a probability are counted from 0 and 1.
    """

    def prepare(self) -> None:
        self.scorer = Scorer("", self.points)
        self.bounds = np.full(len(self.points), -np.inf), np.full(len(self.points), np.inf)

    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        weights = tally.weights[:, None]
        least, most = (extreme(tally.scores / weights, axis=0) for extreme in (np.min, np.max))
        ratio = self.ratio(
            tally, tally.scores - least * weights, most * weights - tally.scores, alpha
        )
        source = cast(Replications, self.view)
        allowance = 0.0
        if source.allowance is not None:
            allowance = source.allowance(ratio.value + least, ratio.margin, source.count, alpha)
        value, low, high, caveats = Interval.around(ratio, 1e-12 * np.abs(least) + allowance)
        if self.view.random:
            caveats[(most - least <= 1e-13 * np.abs(most)) & (len(weights) > 1)] = IDENTICAL
        return Interval(value + least, low + least, high + least, caveats)


class Replications(Source, View):
    """Independent calls of a user's simulator, each of which is one sample.

    Replication i gets the generator `numpy.random.default_rng([seed, i])`, and must return an array
    of this `shape`. `random` is false if the results are meant to be all the same.
    """

    reading = _Mean
    first_look = 64
    uses_batch_means = True  # so that state carried from call to call shows as correlation
    allowance: ReplicationAllowance | None = None  # if the model is known

    def __init__(
        self, simulator: Callable[[Any], Any], shape: tuple[int, ...], seed: int, random: bool
    ) -> None:
        self.simulator = simulator
        self.shape = shape
        self.seed = seed
        self.random = random
        self.views = [self]
        self.count = 0  # the replications so far

    def replicate(self, number: int) -> Array:
        """Return the result of the replication with this number, or raise `SimulatorMisbehaved`."""
        try:
            given = self.simulator(np.random.default_rng([self.seed, number]))
        except Exception as error:
            fault = f"raised {type(error).__name__}: {str(error)[:300]}"
        else:
            try:
                result = np.asarray(given)
            except ValueError:
                result = np.array(None)
            is_numeric = result.dtype.kind in "biuf"
            if is_numeric and result.shape == self.shape and np.isfinite(result).all():
                return result.astype(float).ravel()
            fault = f"returned {brief(given)}, which is not finite"
            if not is_numeric or result.shape != self.shape:
                wanted = f"{self.shape[0]} numbers" if self.shape else "one number"
                found = f"the shape {result.shape}" if is_numeric else brief(given)
                fault = f"returned {found}, where the claim is {wanted}"
        raise SimulatorMisbehaved(
            f"{fault}, given numpy.random.default_rng([{self.seed}, {number}])"
        )

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """Make the next replications. The first chunk also tests how the simulator is seeded."""
        results = np.array([self.replicate(self.count + i) for i in range(chunk.size)])
        flaw = ""
        if not self.count:
            if not np.array_equal(self.replicate(0), results[0]):
                self.assumes = "the simulator has randomness of its own, so no seed replays it"
            if self.random:
                flaw = _seeding_flaw(results)
        self.count += chunk.size
        starts = np.arange(0, chunk.size, chunk.batch_size)
        sizes = np.diff(starts, append=chunk.size).astype(float)
        scores = np.add.reduceat(results, starts)
        return Tally(
            scores=scores,
            weights=sizes,
            controls=no_controls(len(sizes)),
            sizes=sizes,
            samples=chunk.size,
            flaw=flaw,
        )


def _seeding_flaw(results: Array) -> str:
    """Return why these results of a random simulator do not look independent, or ''."""
    # A whole number that recurs may be a count of rare events.
    if len(results) > 1 and np.all(results == results[0]) and np.any(results % 1):
        return IDENTICAL
    return REPEATED if _has_few_distinct_values(results[:, 0]) else ""


def _has_few_distinct_values(results: Array) -> bool:
    """Return whether a few values recur, and not because they are counts on a lattice."""
    values = np.unique(results)
    if not 3 <= len(values) <= len(results) / 4:
        return False
    steps = ((values - values[0]) / np.diff(values).min()).tolist()
    return any(abs(x - Fraction(x).limit_denominator(1000)) > 1e-9 * x for x in steps)


def correlation_time(values: Array) -> float:
    """Return the integrated autocorrelation time: how many successive values count as one.

    It is the sum of the autocorrelations at all lags, cut off by Sokal's window at the first lag
    that is six times the sum so far.
    """
    centred = values[: 2**22] - values[: 2**22].mean()
    spectrum = np.abs(np.fft.rfft(centred, 2 ** (2 * len(centred)).bit_length())) ** 2
    covariances = np.fft.irfft(spectrum)[: len(centred)]
    if not covariances[0] > 0:
        return 1.0
    times = np.maximum.accumulate(2 * np.cumsum(covariances) / covariances[0] - 1)
    settled = np.flatnonzero(np.arange(len(times)) >= 6 * times)
    return float(times[settled[0]] if len(settled) else len(times))


class RecordedPath(Source, View):
    """The values of successive customers on one given path, cut by batch means after a warm-up.

    `relaxation` is the model's relaxation time in customers, if there is a model. A batch holds at
    least `batch` customers, which is long beside both that and the values' own correlation time. By
    default the warm-up is two batches, or a twentieth of the path if that is more. It never takes
    more than half. The path cannot grow, so it is looked at only once.
    """

    uses_batch_means = True

    def __init__(self, values: Array, relaxation: float = 1, warm_up: int | None = None) -> None:
        memory = max(relaxation, correlation_time(values[len(values) // 10 :]))
        self.batch = math.ceil(CORRELATION_TIMES_PER_BATCH * min(memory, 1e12))
        self.warm_up = max(2 * self.batch, len(values) // 20) if warm_up is None else warm_up
        self.fewest_samples = (FEWEST_BATCHES + 5) * self.batch
        self.values = np.ascontiguousarray(values[min(self.warm_up, len(values) // 2) :], float)
        self.views = [self]
        self.first_look = len(self.values)
        self.scale = float(self.values.mean()) or 1.0

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        """Score the whole path in up to 256 equal batches, whatever the chunk says."""
        (scorer,) = scorers
        values = self.values
        batches = int(np.clip(len(values) // self.batch, 1, 256))
        bounds = np.linspace(0, len(values), batches + 1).astype(np.int64)
        scores = np.zeros((batches, scorer.width))
        sizes = np.diff(bounds).astype(float)
        scorer.add(Segments(values, values, np.ones(len(values)), bounds), scores)
        return Tally(
            scores=scores,
            weights=sizes,
            controls=no_controls(batches),
            sizes=sizes,
            samples=len(values),
        )
