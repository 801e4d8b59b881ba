"""Output from elsewhere as a source: a user's replications, or one recorded path."""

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
from .statistics.ratio import FEWEST_ROWS
from .statistics.reading import Interval, Reading
from .statistics.scores import Segments
from .statistics.source import Chunk, Scorer, Source, Unseen, View
from .statistics.tally import Tally
from .streams import Streams

IDENTICAL = (
    "every replication gave an identical result, as happens when a simulator seeds itself or "
    "returns one stored path"
)
REPEATED = "the same few results recur, as happens when a simulator draws from a few seeds"
BATCH = 10  # correlation times


class Misbehaved(Exception):
    """A user's simulator raised an error, or returned something that is no result."""


class Result(Quantity):
    """Whatever a replication returns: one number, or a list."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.observable, self.argument = wait, np.arange(float(*shape)) if shape else 0.0
        self._freeze(shape)


class _Mean(Reading):
    """Results have no known range, so events are counted from the extremes that were seen."""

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
    """Replication i gets the generator numpy.random.default_rng([seed, i])."""

    reading, first_look, batched = _Mean, 64, True
    allowance: ReplicationAllowance | None = None  # if the model is known

    def __init__(
        self, simulator: Callable[[Any], Any], shape: tuple[int, ...], seed: int, random: bool
    ) -> None:
        self.simulator, self.shape, self.seed, self.random = simulator, shape, seed, random
        self.views, self.count = [self], 0

    def one(self, number: int) -> Array:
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
        raise Misbehaved(f"{fault}, given numpy.random.default_rng([{self.seed}, {number}])")

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        results = np.array([self.one(self.count + i) for i in range(chunk.size)])
        flaw = ""
        if not self.count:
            if not np.array_equal(self.one(0), results[0]):
                self.assumes = "the simulator has randomness of its own, so no seed replays it"
            # A whole number that recurs may be a count of rare events.
            is_stuck = len(results) > 1 and np.all(results == results[0]) and np.any(results % 1)
            flaw = (IDENTICAL if is_stuck else REPEATED * _recur(results[:, 0])) * self.random
        self.count += chunk.size
        starts = np.arange(0, chunk.size, chunk.row_size)
        sizes = np.diff(starts, append=chunk.size).astype(float)
        scores = np.add.reduceat(results, starts)
        return Tally(scores, sizes, np.zeros((len(sizes), 0)), sizes, chunk.size, flaw)


def _recur(results: Array) -> bool:
    """Whether there are few values, and not because they are counts on a lattice."""
    values = np.unique(results)
    if not 3 <= len(values) <= len(results) / 4:
        return False
    steps = ((values - values[0]) / np.diff(values).min()).tolist()
    return any(abs(x - Fraction(x).limit_denominator(1000)) > 1e-9 * x for x in steps)


def correlation_time(values: Array) -> float:
    """The sum of the autocorrelations at all lags, cut off by Sokal's window."""
    centred = values[: 2**22] - values[: 2**22].mean()
    spectrum = np.abs(np.fft.rfft(centred, 2 ** (2 * len(centred)).bit_length())) ** 2
    covariances = np.fft.irfft(spectrum)[: len(centred)]
    if not covariances[0] > 0:
        return 1.0
    times = np.maximum.accumulate(2 * np.cumsum(covariances) / covariances[0] - 1)
    settled = np.flatnonzero(np.arange(len(times)) >= 6 * times)
    return float(times[settled[0]] if len(settled) else len(times))


class Recorded(Source, View):
    """Successive customers' values in batches, after a warm-up. It is looked at only once.

    `relaxation` is the model's, in customers, if there is a model.
    """

    batched = True

    def __init__(self, values: Array, relaxation: float = 1, warm_up: int | None = None) -> None:
        memory = max(relaxation, correlation_time(values[len(values) // 10 :]))
        self.batch = math.ceil(BATCH * min(memory, 1e12))
        self.warm_up = max(2 * self.batch, len(values) // 20) if warm_up is None else warm_up
        self.fewest_samples = (FEWEST_ROWS + 5) * self.batch
        self.values = np.ascontiguousarray(values[min(self.warm_up, len(values) // 2) :], float)
        self.views, self.first_look = [self], len(self.values)
        self.scale = float(self.values.mean()) or 1.0

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        (scorer,), values = scorers, self.values
        rows = int(np.clip(len(values) // self.batch, 1, 256))
        bounds = np.linspace(0, len(values), rows + 1).astype(np.int64)
        scores, sizes = np.zeros((rows, scorer.width)), np.diff(bounds).astype(float)
        scorer.add(Segments(values, values, np.ones(len(values)), bounds), scores)
        return Tally(scores, sizes, np.zeros((rows, 0)), sizes, len(values))
