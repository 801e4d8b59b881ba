"""A phase-type bulk beside a power tail, by maximum likelihood."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..models.arguments import Array
from .erlangs import Bins, Erlangs, erlangs, refitted
from .tail import Tail

MOST_BRANCHES = 5
LARGEST_SHARE = 0.999


class Power(NamedTuple):
    """With probability `share`, a Lomax law if `shifted` and otherwise a Pareto law."""

    share: float = 0.0
    shape: float = 1.0
    scale: float = 1.0
    shifted: bool = False

    def tail(self, x: Array | float) -> Array:
        ratio = x / self.scale + 1 if self.shifted else np.maximum(x / self.scale, 1)
        return self.share * np.power(ratio, -self.shape)

    def on(self, bins: Bins) -> tuple[Bins, float, Array]:
        return (
            bins,
            self.share,
            (self.tail(bins.lows) - self.tail(bins.highs)) / (bins.highs - bins.lows),
        )


class Candidate(NamedTuple):
    bulk: Erlangs
    power: Power
    tail: Tail | None

    def beyond(self, x: Array) -> Array:
        weights, shapes, means, _ = self.bulk
        bulk = special.gammaincc(shapes, np.outer(x, shapes / means)) @ weights
        return (1 - self.power.share) * bulk + self.power.tail(x)


def best_mixture(bins: Bins, tail: Tail | None, phases: int) -> Candidate:
    """Branches are added until two more have not helped."""
    found: list[Candidate] = []
    for count in range(1, min(MOST_BRANCHES, phases) + 1):
        found.append(max(_candidates(bins, tail, phases, count), key=lambda c: c.bulk.score))
        scores = [each.bulk.score for each in found]
        if np.argmax(scores) < count - 2:
            break
    return max(found, key=lambda each: each.bulk.score)


def _candidates(bins: Bins, tail: Tail | None, phases: int, count: int) -> Iterator[Candidate]:
    def with_bulk(power: Power) -> Candidate:
        return Candidate(erlangs(*power.on(bins), phases, count), power, tail)

    if tail is None:
        yield with_bulk(Power())
        return
    if tail.shift:
        powers = [Power(min(tail.beyond(0), LARGEST_SHARE), tail.shape, tail.shift, True)]
    else:  # a Pareto law may start below the threshold, where the bulk hides it
        lowest = tail.threshold * (tail.share / LARGEST_SHARE) ** (1 / tail.shape)
        lowest = max(lowest, bins.lows[0], tail.shape / bins.fastest)
        starts = np.geomspace(lowest, tail.threshold, 25 if count < 3 else 5)
        powers = [Power(tail.beyond(start), tail.shape, start) for start in starts]
    yield (first := max(map(with_bulk, powers), key=lambda each: each.bulk.score))
    if math.isfinite(first.bulk.score):
        polished = _polished(with_bulk(_polished(first, bins).power), bins)
        # The bulk's many points must not pull the tail away from the upper order statistics.
        if _deviance(polished, bins, tail) < _deviance(first, bins, tail) + 10:
            yield polished


def _polished(start: Candidate, bins: Bins) -> Candidate:
    """With every parameter free but the shapes."""
    (weights, shapes, means, _), (share, index, scale, shifted), tail = start

    def at(x: Array) -> Candidate:
        # The largest hazard rate of either power law is its shape over its scale.
        allowed_scale = max(math.exp(x[2]), math.exp(x[1]) / bins.fastest)
        power = Power(float(special.expit(x[0])), math.exp(x[1]), allowed_scale, shifted)
        odds, logs = np.split(x[3:], 2)
        allowed_means = np.maximum(np.exp(logs), shapes / bins.fastest)
        bulk = Erlangs(special.softmax(odds), shapes, allowed_means, 0)
        return Candidate(bulk._replace(score=refitted(bulk, *power.on(bins), 1).score), power, tail)

    x = np.log([share / (1 - share), index, scale, *weights, *means])
    bounds = np.array([x - 4, np.append(special.logit(LARGEST_SHARE), x[1:] + 4)]).T
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda x: -max(at(x).bulk.score, 2 * -abs(start.bulk.score)),
            x,
            bounds=bounds,
            options={"ftol": 1e-11, "maxiter": 150, "eps": 1e-6},
        )
    return max(at(found.x), start, key=lambda each: each.bulk.score)


def _deviance(candidate: Candidate, bins: Bins, tail: Tail) -> float:
    """Of the counts above the threshold, up to a constant."""
    lows, highs, counts = (
        each[bins.lows >= tail.threshold] for each in (bins.lows, bins.highs, bins.counts)
    )
    chances = np.maximum(candidate.beyond(lows) - candidate.beyond(highs), 1e-300)
    expected = bins.counts.sum() * candidate.beyond(lows[:1]).sum()
    return 2 * float(expected - counts @ np.log(chances))
