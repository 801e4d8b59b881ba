"""Fitting a mixture of Erlang distributions by the EM algorithm, beside a fixed heavy component.

Each Erlang distribution is called a branch, and its shape is its number of phases. The data are
grouped into narrow bins, so that a step costs the same for any sample size. The shapes are first
fitted as real numbers, as those of gamma distributions, and then rounded.

Throughout, `share` is the weight of the heavy component, and `heavy` is its density in each bin,
times that weight.

See Thümmler, Buchholz and Telek, "A novel approach for phase-type fitting with the EM algorithm",
for EM on mixtures of Erlang distributions.
"""

import math
from typing import NamedTuple

import numpy as np

from ..models.arguments import Array
from ..models.jit import kernel


class Bins(NamedTuple):
    """The data in bins: the mean and the count of the values in each bin, and its two edges.

    `fastest` is the highest rate that a phase fitted to these data may have.
    """

    means: Array
    counts: Array
    lows: Array
    highs: Array
    fastest: float


class Erlangs(NamedTuple):
    """A mixture of Erlang distributions, with a weight, a shape and a mean for each branch.

    The weights sum to 1. `score` is the log-likelihood of the whole model, with its heavy
    component, less Schwarz's penalty for the branches.
    """

    weights: Array
    shapes: Array
    means: Array
    score: float


def binned(ordered: Array, fastest: float) -> Bins:
    """Group sorted positive values into bins of equal width on a logarithmic scale.

    A bin is 1% wide. It is narrower if the values vary little, and wider if there would otherwise
    be over 1,500. Empty bins are left out.
    """
    logs = np.log(ordered)
    width = max(min(0.01, logs.std() / 30), np.ptp(logs) / 1500, 1e-9)
    index = np.floor((logs - logs[0]) / width)
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    counts = np.diff(starts, append=len(ordered)).astype(float)
    lows = ordered[0] * np.exp(index[starts] * width)
    means = np.add.reduceat(ordered, starts) / counts
    return Bins(
        means=means, counts=counts, lows=lows, highs=lows * math.exp(width), fastest=fastest
    )


def schwarz_penalty(components: int, sample_size: float) -> float:
    """Return what Schwarz's criterion takes off a log-likelihood for so many components.

    That is half the logarithm of the sample size for each parameter. A component has three: its
    weight, its shape and its scale.
    """
    return 1.5 * components * math.log(sample_size)


def fit_erlangs(bins: Bins, share: float, heavy: Array, phases: int, count: int) -> Erlangs:
    """Return the best mixture that EM finds with `count` branches and at most `phases` phases.

    EM finds only a local maximum, so it is started in up to three ways: with the means at evenly
    spaced quantiles and the shapes large, the same with exponential branches, and with the means in
    geometric progression. A single branch needs only the first.
    """
    below = np.cumsum(bins.counts) / bins.counts.sum()
    even = np.interp((np.arange(count) + 0.5) / count * (1 - share), below, bins.means)
    ends = np.interp([0.1, 1 - max(share, 10 / bins.counts.sum())], below, bins.means)
    starts = [
        (even, max(phases / count / 2, 1.0)),
        (even, 1.0),
        (np.geomspace(ends[0], ends[1], count), 1.0),
    ]
    if count == 1:
        starts = starts[:1]
    tried = (
        _from_start(bins, share, heavy, phases, means, np.full(count, shape))
        for means, shape in starts
    )
    return max(tried, key=lambda each: each.score)


def _from_start(
    bins: Bins, share: float, heavy: Array, phases: int, means: Array, shapes: Array
) -> Erlangs:
    """Run EM with real shapes, round them to fit into `phases`, and run it with those fixed."""
    weights = np.full(len(means), 1 / len(means))
    means = means.copy()
    largest_shape = phases - len(means) + 1.0
    _run_em(
        bins.means,
        bins.counts,
        bins.fastest,
        share,
        heavy,
        weights,
        shapes,
        means,
        largest_shape=largest_shape,
        steps=400,
    )
    shapes = np.minimum(np.rint(shapes), np.maximum(np.floor(bins.fastest * means), 1))
    while shapes.sum() > phases:
        shapes[np.argmax(shapes)] -= 1
    return refit_erlangs(Erlangs(weights, shapes, means, score=0), bins, share, heavy)


def refit_erlangs(
    start: Erlangs, bins: Bins, share: float, heavy: Array, steps: int = 1000
) -> Erlangs:
    """Improve the weights and the means by EM, with the shapes fixed, and score the result.

    A step finds the likelihood before it moves, so with `steps=1` the score is that of `start`.
    """
    weights, means = start.weights.copy(), start.means.copy()
    likelihood = _run_em(
        bins.means,
        bins.counts,
        bins.fastest,
        share,
        heavy,
        weights,
        start.shapes,
        means,
        largest_shape=0.0,
        steps=steps,
    )
    score = likelihood - schwarz_penalty(len(means), bins.counts.sum())
    return Erlangs(weights, start.shapes, means, score if math.isfinite(score) else -math.inf)


@kernel()
def _run_em(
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
    """Update `weights`, `shapes` and `means` in place by EM, and return the log-likelihood.

    `x` and `counts` are the bins' means and counts. The shapes stay as they are if `largest_shape`
    is 0. The result is -inf if a branch is left with no data.
    """
    logs, heavy_logs = np.log(x), np.log(heavy)
    size = len(weights)
    offsets, terms = np.empty(size), np.empty(size)
    likelihood = -np.inf
    for _ in range(steps):
        # `offsets` has the part of each branch's weighted log-density that does not depend on x.
        for j in range(size):
            offsets[j] = math.log((1 - share) * weights[j]) - math.lgamma(shapes[j])
            offsets[j] += shapes[j] * math.log(shapes[j] / means[j])
        before = likelihood
        likelihood = 0.0
        # The E-step shares each bin among the branches, and sums 1, x and log x for each branch.
        sums = np.zeros((size, 3))
        for i in range(len(x)):
            largest_log = heavy_logs[i]
            for j in range(size):
                terms[j] = offsets[j] + (shapes[j] - 1) * logs[i] - shapes[j] * x[i] / means[j]
                largest_log = max(largest_log, terms[j])
            total = math.exp(heavy_logs[i] - largest_log)
            for j in range(size):
                terms[j] = math.exp(terms[j] - largest_log)
                total += terms[j]
            likelihood += counts[i] * (largest_log + math.log(total))
            for j in range(size):
                assigned = counts[i] * terms[j] / total
                sums[j, 0] += assigned
                sums[j, 1] += assigned * x[i]
                sums[j, 2] += assigned * logs[i]
        if not sums[:, 0].min() > 1e-6:
            return -np.inf
        # The M-step fits each branch to its share of the data.
        for j in range(size):
            weights[j] = sums[j, 0] / sums[:, 0].sum()
            means[j] = sums[j, 1] / sums[j, 0]
            if largest_shape:
                # This solves the likelihood equation log(shape) - ψ(shape) = gap, to about 1%.
                gap = max(math.log(means[j]) - sums[j, 2] / sums[j, 0], 1e-9)
                shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
                shapes[j] = max(min(shape, largest_shape, fastest * means[j]), 1.0)
            means[j] = max(means[j], shapes[j] / fastest)
        if abs(likelihood - before) < 1e-3:
            break
    return likelihood
