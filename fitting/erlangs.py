"""EM for a mixture of Erlang laws, beside a heavy component that is held fixed.

The data are grouped into narrow bins. Shapes are found as real numbers, and then rounded.
"""

import math
from typing import NamedTuple

import numpy as np

from ..models.arguments import Array
from ..models.jit import kernel


class Bins(NamedTuple):
    """The data, and the `fastest` rate that a phase fitted to them may have."""

    means: Array
    counts: Array
    lows: Array
    highs: Array
    fastest: float


class Erlangs(NamedTuple):
    """`weights` sum to 1. `score` is the log-likelihood, less Schwarz's penalty."""

    weights: Array
    shapes: Array
    means: Array
    score: float


def binned(ordered: Array, fastest: float) -> Bins:
    """Each is about 1% wide, and more where that would make over 1,500."""
    logs = np.log(ordered)
    width = max(min(0.01, logs.std() / 30), np.ptp(logs) / 1500, 1e-9)
    index = np.floor((logs - logs[0]) / width)
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    counts = np.diff(starts, append=len(ordered)).astype(float)
    lows = ordered[0] * np.exp(index[starts] * width)
    means = np.add.reduceat(ordered, starts) / counts
    return Bins(means, counts, lows, lows * math.exp(width), fastest)


def erlangs(bins: Bins, share: float, heavy: Array, phases: int, count: int) -> Erlangs:
    """With `count` branches. `heavy` is the other component's density, times its `share`."""
    below = np.cumsum(bins.counts) / bins.counts.sum()
    even = np.interp((np.arange(count) + 0.5) / count * (1 - share), below, bins.means)
    ends = np.interp([0.1, 1 - max(share, 10 / bins.counts.sum())], below, bins.means)
    starts = [
        (even, max(phases / count / 2, 1.0)),
        (even, 1.0),
        (np.geomspace(ends[0], ends[1], count), 1.0),
    ]
    tried = (
        _from_start(bins, share, heavy, phases, means, np.full(count, shape))
        for means, shape in starts[: count + (count > 1)]
    )
    return max(tried, key=lambda each: each.score)


def _from_start(
    bins: Bins, share: float, heavy: Array, phases: int, means: Array, shapes: Array
) -> Erlangs:
    weights, means = np.full(len(means), 1 / len(means)), means.copy()
    largest_shape = phases - len(means) + 1.0
    _iterate(*bins[:2], bins.fastest, share, heavy, weights, shapes, means, largest_shape, 400)
    shapes = np.minimum(np.rint(shapes), np.maximum(np.floor(bins.fastest * means), 1))
    while shapes.sum() > phases:
        shapes[np.argmax(shapes)] -= 1
    return refitted(Erlangs(weights, shapes, means, 0), bins, share, heavy)


def refitted(start: Erlangs, bins: Bins, share: float, heavy: Array, steps: int = 1000) -> Erlangs:
    """After one step, the score is that of the start."""
    weights, means = start.weights.copy(), start.means.copy()
    likelihood = _iterate(
        *bins[:2], bins.fastest, share, heavy, weights, start.shapes, means, 0.0, steps
    )
    score = likelihood - 1.5 * len(means) * math.log(bins.counts.sum())
    return Erlangs(weights, start.shapes, means, score if math.isfinite(score) else -math.inf)


@kernel()
def _iterate(
    x: Array,
    counts: Array,
    fastest: float,
    share: float,
    heavy: Array,
    weights: Array,
    shapes: Array,
    means: Array,
    largest_shape: float,
    steps: int,
) -> float:
    """In place. The shapes stay as they are if `largest_shape` is 0. Gives the log-likelihood."""
    logs, fixed, size = np.log(x), np.log(heavy), len(weights)
    offsets, terms, likelihood = np.empty(size), np.empty(size), -np.inf
    for _ in range(steps):
        for j in range(size):
            offsets[j] = math.log((1 - share) * weights[j]) - math.lgamma(shapes[j])
            offsets[j] += shapes[j] * math.log(shapes[j] / means[j])
        sums, before, likelihood = np.zeros((size, 3)), likelihood, 0.0
        for i in range(len(x)):
            top = fixed[i]
            for j in range(size):
                terms[j] = offsets[j] + (shapes[j] - 1) * logs[i] - shapes[j] * x[i] / means[j]
                top = max(top, terms[j])
            total = math.exp(fixed[i] - top)
            for j in range(size):
                terms[j] = math.exp(terms[j] - top)
                total += terms[j]
            likelihood += counts[i] * (top + math.log(total))
            for j in range(size):
                own = counts[i] * terms[j] / total
                sums[j, 0] += own
                sums[j, 1] += own * x[i]
                sums[j, 2] += own * logs[i]
        if not sums[:, 0].min() > 1e-6:
            return -np.inf
        for j in range(size):
            weights[j], means[j] = sums[j, 0] / sums[:, 0].sum(), sums[j, 1] / sums[j, 0]
            if largest_shape:  # the likelihood's root, to about 1%
                gap = max(math.log(means[j]) - sums[j, 2] / sums[j, 0], 1e-9)
                shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
                shapes[j] = max(min(shape, largest_shape, fastest * means[j]), 1.0)
            means[j] = max(means[j], shapes[j] / fastest)
        if abs(likelihood - before) < 1e-3:
            break
    return likelihood
