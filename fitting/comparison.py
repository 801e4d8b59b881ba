"""The wait in the fitted queue, beside the wait when the data themselves are replayed."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..models import Distribution, P, Quantile, Queue, wait
from ..models.arguments import Array
from ..models.arrivals import Arrivals
from ..models.display.figure import Figure, Series
from ..simulate import replay
from .prediction import Prediction, predict
from .sample import rounded

# These percentiles of the wait are compared, and a ratio this large between the trace's and the
# model's draws a warning.
PERCENTILES = {"median": 0.5, "99th percentile": 0.99}
LARGEST_RATIO = 1.5

# Where about half the customers wait, the median is 0 or just above it by chance, and a ratio of
# two such medians means nothing. So a wait counts as at least this share of a mean service time.
NEGLIGIBLE_WAIT = 0.1

# Where an arrival coincides with a departure, sums of doubles can leave a tiny wait in place of 0.
# This share of a mean service time is above that error.
FLOAT_ERROR = 1e-6


class Trace(NamedTuple):
    """The recorded gaps and service times. A side that has no data is a model, which is sampled."""

    gaps: Array | Arrivals
    services: Array | Distribution

    @property
    def customers(self) -> int:
        """The length of the longer side that has data."""
        return max(len(side) for side in self if isinstance(side, np.ndarray))

    @property
    def rounding(self) -> float:
        """The longest wait that is put down to floating-point error, and counts as 0."""
        if isinstance(self.services, np.ndarray):
            return FLOAT_ERROR * float(self.services.mean())
        return 0.0

    def percentiles(self, seed: int) -> list[float]:
        """Replay the trace from an empty queue, and return the `PERCENTILES` of its waits."""
        waits = replay(*self, Quantile(wait, list(PERCENTILES.values())), seed=seed)
        return np.where(waits > self.rounding, waits, 0.0).tolist()


class Pair(NamedTuple):
    """One quantity of the wait: its value along the `trace`, and that in the `fitted` queue."""

    trace: float
    fitted: Prediction


@dataclass(frozen=True)
class Comparison:
    """The wait along the trace, beside the wait in the steady state of the fitted queue.

    Attributes
    ----------
    queue : Queue
        The fitted queue.
    waiting : Pair
        P(wait > 0), the share of customers who wait at all.
    median, percentile_99 : Pair
        The median and the 99th percentile of the wait.
    tail : dict of float to Pair
        P(wait > t) for a range of t, as far as the trace has such waits.
    """

    queue: Queue
    waiting: Pair
    median: Pair
    percentile_99: Pair
    tail: dict[float, Pair]

    @property
    def percentiles(self) -> dict[str, Pair]:
        """The median and the 99th percentile, by the names that messages give them."""
        return dict(zip(PERCENTILES, (self.median, self.percentile_99), strict=True))

    def ratio(self, trace: float, low: float, high: float) -> float:
        """Return the factor, 1 or more, between a wait and the nearest one from `low` to `high`."""
        nearest = min(max(trace, low), high)
        shorter, longer = sorted(
            max(each, NEGLIGIBLE_WAIT * self.queue.service.mean) for each in (trace, nearest)
        )
        return longer / shorter

    @property
    def differing(self) -> list[str]:
        """The percentiles, by name, that differ by 1.5 times or more beyond the model's error."""
        return [
            name
            for name, (trace, fitted) in self.percentiles.items()
            if self.ratio(trace, fitted.low, fitted.high) >= LARGEST_RATIO
        ]

    @property
    def figure(self) -> Figure | None:
        """A figure of P(wait > t) in the trace and in the model, or None if `tail` is empty."""
        if not self.tail:
            return None
        replayed: list[Any] = [pair.trace for pair in self.tail.values()]
        known = {t: pair.fitted.value for t, pair in self.tail.items() if pair.fitted.value}
        series = Series(
            label="",
            x=list(self.tail),
            value=replayed,
            low=[],
            high=[],
            curve_x=list(known),
            curve=list(known.values()),
        )
        title = f"The wait at a load of {self.queue.load:.3g}"
        return Figure(
            title, "t", "P(wait > t)", [series], scale="loglog", floor=min(replayed) / 1e3
        )


def compare(trace: Trace, queue: Queue, seed: int) -> Comparison:
    """Replay the trace, solve or simulate the fitted queue, and pair up their waits.

    The tail is taken at two levels in each decade, from a tenth of the mean service time upwards.
    """
    mean_service = queue.service.mean
    levels = np.array([0, *rounded(10 ** np.arange(-1, 9, 0.5) * mean_service, 2)])
    shares = replay(*trace, P(wait > np.maximum(levels, trace.rounding)), seed=seed)
    is_shown = (shares > 0) | (levels == 0)
    levels = levels[is_shown]
    shares = shares[is_shown].tolist()
    fitted_tails = predict(queue, lambda t: P(wait > t), levels, 0.1 / trace.customers, seed)
    waiting, *tail = map(Pair, shares, fitted_tails)
    probabilities = np.array(list(PERCENTILES.values()))
    waits = predict(queue, lambda p: Quantile(wait, p), probabilities, 1e-3 * mean_service, seed)
    median, percentile_99 = map(Pair, trace.percentiles(seed), waits)
    tail_by_level = dict(zip(levels[1:].tolist(), tail, strict=True))
    return Comparison(
        queue=queue, waiting=waiting, median=median, percentile_99=percentile_99, tail=tail_by_level
    )
