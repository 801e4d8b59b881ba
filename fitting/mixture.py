"""Fitting a mixture of a phase-type bulk and a power tail, by maximum likelihood."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..models.arguments import Array
from .erlangs import Bins, Erlangs, fit_erlangs, refit_erlangs
from .tail import TailEstimate

MOST_BRANCHES = 5

# The power component may have at most this weight, so that some is left for the bulk.
LARGEST_SHARE = 0.999

# Refining the whole mixture may add less than this to the deviance of the upper order statistics.
DEVIANCE_ALLOWANCE = 10


class PowerComponent(NamedTuple):
    """The heavy part of a mixture: a Lomax distribution if `shifted`, and otherwise a Pareto one.

    `share` is its weight. The default weight of 0 stands for a mixture with no heavy part.
    """

    share: float = 0.0
    shape: float = 1.0
    scale: float = 1.0
    shifted: bool = False

    def tail(self, x: Array | float) -> Array:
        """Return this component's part of P(X > x), which includes its weight."""
        ratio = x / self.scale + 1 if self.shifted else np.maximum(x / self.scale, 1)
        return self.share * np.power(ratio, -self.shape)

    def density_in(self, bins: Bins) -> Array:
        """Return this component's mean density over each bin, times its weight."""
        return (self.tail(bins.lows) - self.tail(bins.highs)) / (bins.highs - bins.lows)


class Candidate(NamedTuple):
    """A fitted mixture. `tail` is the estimate from which its `power` component started, if any."""

    bulk: Erlangs
    power: PowerComponent
    tail: TailEstimate | None

    def tail_probability(self, x: Array) -> Array:
        """Return P(X > x) for the whole mixture."""
        weights, shapes, means, _ = self.bulk
        bulk = special.gammaincc(shapes, np.outer(x, shapes / means)) @ weights
        return (1 - self.power.share) * bulk + self.power.tail(x)


def best_mixture(bins: Bins, tail: TailEstimate | None, phases: int) -> Candidate:
    """Return the mixture with the best score, whose bulk has at most `phases` phases.

    It has a power component if a `tail` is given. Branches are added to the bulk until two more
    have not helped.
    """
    found: list[Candidate] = []
    for count in range(1, min(MOST_BRANCHES, phases) + 1):
        found.append(max(_candidates(bins, tail, phases, count), key=lambda c: c.bulk.score))
        scores = [each.bulk.score for each in found]
        if np.argmax(scores) < count - 2:
            break
    return max(found, key=lambda each: each.bulk.score)


def _candidates(
    bins: Bins, tail: TailEstimate | None, phases: int, count: int
) -> Iterator[Candidate]:
    """Yield a mixture with `count` branches that keeps the `tail`, and perhaps a refined one."""

    def with_bulk(power: PowerComponent) -> Candidate:
        bulk = fit_erlangs(bins, power.share, power.density_in(bins), phases, count)
        return Candidate(bulk, power, tail)

    if tail is None:
        yield with_bulk(PowerComponent())
        return
    if tail.shift:
        share = min(tail.tail_probability(0), LARGEST_SHARE)
        powers = [PowerComponent(share, tail.shape, scale=tail.shift, shifted=True)]
    else:
        # A Pareto distribution may start below the threshold, where the bulk hides it.
        lowest = tail.threshold * (tail.share / LARGEST_SHARE) ** (1 / tail.shape)
        lowest = max(lowest, bins.lows[0], tail.shape / bins.fastest)
        starts = np.geomspace(lowest, tail.threshold, 25 if count < 3 else 5)
        powers = [
            PowerComponent(tail.tail_probability(start), tail.shape, start) for start in starts
        ]
    first = max(map(with_bulk, powers), key=lambda each: each.bulk.score)
    yield first
    if math.isfinite(first.bulk.score):
        refined = _refined_jointly(with_bulk(_refined_jointly(first, bins).power), bins)
        # The bulk's many points must not pull the tail away from the upper order statistics.
        if (
            _tail_deviance(refined, bins, tail)
            < _tail_deviance(first, bins, tail) + DEVIANCE_ALLOWANCE
        ):
            yield refined


def _refined_jointly(start: Candidate, bins: Bins) -> Candidate:
    """Maximise the likelihood over both components at once, with only the Erlang shapes fixed.

    The optimiser works on the log-odds of the power component's weight, and on the logarithms of
    its index, its scale, and the branches' weights and means. `start` is returned if it is better.
    """
    weights, shapes, means, _ = start.bulk
    share, index, scale, shifted = start.power

    def at(x: Array) -> Candidate:
        # The largest hazard rate of a Pareto or a Lomax distribution is its shape over its scale.
        allowed_scale = max(math.exp(x[2]), math.exp(x[1]) / bins.fastest)
        power = PowerComponent(float(special.expit(x[0])), math.exp(x[1]), allowed_scale, shifted)
        odds, logs = np.split(x[3:], 2)
        allowed_means = np.maximum(np.exp(logs), shapes / bins.fastest)
        bulk = Erlangs(special.softmax(odds), shapes, allowed_means, score=0)
        score = refit_erlangs(bulk, bins, power.share, power.density_in(bins), steps=1).score
        return Candidate(bulk._replace(score=score), power, start.tail)

    x = np.log([share / (1 - share), index, scale, *weights, *means])
    bounds = np.array([x - 4, np.append(special.logit(LARGEST_SHARE), x[1:] + 4)]).T
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            # The floor keeps a score of -inf from the optimiser.
            lambda x: -max(at(x).bulk.score, 2 * -abs(start.bulk.score)),
            x,
            bounds=bounds,
            options={"ftol": 1e-11, "maxiter": 150, "eps": 1e-6},
        )
    return max(at(found.x), start, key=lambda each: each.bulk.score)


def _tail_deviance(candidate: Candidate, bins: Bins, tail: TailEstimate) -> float:
    """Return the Poisson deviance of the bins' counts above the threshold, up to a constant."""
    lows, highs, counts = (
        each[bins.lows >= tail.threshold] for each in (bins.lows, bins.highs, bins.counts)
    )
    probabilities = np.maximum(
        candidate.tail_probability(lows) - candidate.tail_probability(highs), 1e-300
    )
    expected = bins.counts.sum() * candidate.tail_probability(lows[:1]).sum()
    return 2 * float(expected - counts @ np.log(probabilities))
