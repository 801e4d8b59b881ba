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

Path = Callable[[], Iterable[Segments]]


def value_along(path: Path, quantity: Quantity) -> Array:
    if isinstance(quantity, Quantile):
        return np.array([_quantile(path, p) for p in quantity.points])
    if isinstance(quantity, P):
        x, before = quantity.points, np.nextafter(quantity.points, -np.inf)
        histogram = Histogram(np.append(before, x))
        bins = _mean(path, histogram.scorer)
        below, at = histogram.up_to(bins, before), histogram.between(bins, before, x)
        parts = {"<": below, "=": at, ">": histogram.above(bins, x)}
        return np.sum([parts[sign][0] for sign in set(quantity.relation.replace("!=", "<>"))], 0)
    reading = {E: Moment, Var: Variance, LST: Transform}[type(quantity)](quantity, View())
    (means,) = _mean(path, reading.scorer)
    return np.maximum(means[1:] - means[:1] ** 2, 0) if isinstance(quantity, Var) else means


def _mean(path: Path, scorer: Scorer) -> Array:
    scores, weight = np.zeros((1, scorer.width)), np.zeros(1)
    for segments in path():
        scorer.add(segments, scores)
        add_weights(segments, weight)
    return scores / max(weight[0], 1e-300)


def _quantile(path: Path, p: float) -> float:
    """A search among all doubles, which are in the same order as their bits."""
    low, high = -1, int(np.float64(1e300).view(np.int64))
    while high - low > 1:
        bits = np.unique([low + max((high - low) * k // 4096, 1) for k in range(1, 4097)])
        histogram = Histogram(edges := bits.view(float))
        cdf = histogram.up_to(_mean(path, histogram.scorer), edges)[0]
        place = min(int(np.searchsorted(cdf, p * (1 - 1e-14))), len(bits) - 1)
        low, high = int(bits[place - 1]) if place else low, int(bits[place])
    return float(np.int64(high).view(float))
