"""The value of a quantity along one given path, with no claim about any other."""

from collections.abc import Callable, Iterable

import numpy as np

from ...models import LST, E, P, Quantile, Var
from ...models.arguments import Array
from ...models.quantities import Quantity
from .means import Moment, Transform, Variance
from .reading import Histogram
from .scores import Segments, add_weights
from .source import Scorer, View

# Each call goes through the same path afresh, so it can be read many times in constant memory.
Path = Callable[[], Iterable[Segments]]


def value_along(path: Path, quantity: Quantity) -> Array:
    """Return the quantity at each of its points, in the distribution of this path's own values."""
    if isinstance(quantity, Quantile):
        return np.array([_quantile(path, p) for p in quantity.points])
    if isinstance(quantity, P):
        return _probability(path, quantity)
    reading = {E: Moment, Var: Variance, LST: Transform}[type(quantity)](quantity, View())
    (means,) = _mean(path, reading.scorer)
    return np.maximum(means[1:] - means[:1] ** 2, 0) if isinstance(quantity, Var) else means


def _probability(path: Path, event: P) -> Array:
    """Return the share of the path's weight that lies in the event, at each threshold."""
    x = event.points
    before = np.nextafter(x, -np.inf)
    histogram = Histogram(np.append(before, x))
    bins = _mean(path, histogram.scorer)
    parts = {
        "<": histogram.up_to(bins, before),
        "=": histogram.between(bins, before, x),
        ">": histogram.above(bins, x),
    }
    # Each character of the relation names one part, so "<=" adds up "<" and "=".
    signs = set(event.relation.replace("!=", "<>"))
    return np.sum([parts[sign][0] for sign in signs], axis=0)


def _mean(path: Path, scorer: Scorer) -> Array:
    """Return the weighted average of each score over the whole path, as a single batch."""
    scores, weight = np.zeros((1, scorer.width)), np.zeros(1)
    for segments in path():
        scorer.add(segments, scores)
        add_weights(segments, weight)
    return scores / max(weight[0], 1e-300)


def _quantile(path: Path, p: float) -> float:
    """Return the least double at which the path's cdf reaches p.

    Positive doubles are in the same order as their bits. So each pass over the path narrows a range
    of bit patterns by a factor of 4096.
    """
    low, high = -1, int(np.float64(1e300).view(np.int64))
    while high - low > 1:
        bits = np.unique([low + max((high - low) * k // 4096, 1) for k in range(1, 4097)])
        edges = bits.view(float)
        histogram = Histogram(edges)
        cdf = histogram.up_to(_mean(path, histogram.scorer), edges)[0]
        place = min(int(np.searchsorted(cdf, p * (1 - 1e-14))), len(bits) - 1)
        high = int(bits[place])
        if place:
            low = int(bits[place - 1])
    return float(np.int64(high).view(float))
