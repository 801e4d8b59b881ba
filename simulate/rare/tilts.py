"""The exponential tilts under which the walk of services less gaps rises.

With renewal arrivals there is one, at the rate γ at which exp(γ·walk) neither grows nor decays.
With Markovian arrivals it also weights each phase by its promise h, the Perron vector. If phases
switch slowly, the most dangerous one sets γ, the others have almost no promise, and no path visits
them, though a moderate level is mostly reached from there. So those phases get a further tilt of
their own, and each step draws from the tilts in proportion to h·exp(-γ·distance to the level).
See Dupuis and Wang, "Subsolutions of an Isaacs equation and efficient schemes for importance
sampling".
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ...models import Queue, sojourn, workload
from ...models.arguments import Array
from ...models.gth import occupation, stationary
from ...models.random_variables import Observable
from ..statistics.scores import Indices
from .cells import Cells, cells_of

STEEPEST = 1e6  # A rate above this, over the mean service time, counts as no tilt at all.
MOST_LOG_GROWTH = 500  # With a larger log E[exp(rate·S)], the weights of moves could overflow.
ENOUGH_PROMISE = 0.02  # A phase with a smaller share of the greatest promise needs another tilt.
MOST_TILTS = 8
CROWDING = 10  # how much likelier a path may be to end in a phase than to be there at another step


class Tilt(NamedTuple):
    """A tilt at `rate`, under which a service S is weighted by `growth`, which is E[exp(rate·S)].

    Row i of `moves` has the probabilities, discounted at that rate, that phase i leads to each
    phase without an arrival and then with one. The last row is the start of the path. `promise` is
    h.
    """

    rate: float
    growth: float
    moves: Array
    promise: Array

    @property
    def weighted(self) -> Array:
        """Each of the `moves`, times the promise that it leads to and the growth of any service."""
        return self.moves * np.append(self.promise, self.growth * self.promise)


def _root(excess: Callable[[float], float], guess: float, unit: float) -> float:
    """Return the positive rate at which `excess` rises through 0, or 0 if there is none.

    The search doubles and halves the `guess`, within limits that are relative to the time `unit`.
    """
    high = guess
    while excess(high) < 0:
        high *= 2
        if high * unit > STEEPEST:
            return 0.0
    while excess(high / 2) >= 0:
        high /= 2
        if high * unit < 1e-14:
            return 0.0
    return float(optimize.brentq(excess, high / 2, high, xtol=1e-12 * high))  # type: ignore


def _backward(queue: Queue) -> Array:
    """Return D0 and D1 of the arrival process with time reversed."""
    in_phase, table = queue.arrivals.phase_law, queue.arrivals.matrices
    assert table is not None
    return table.transpose(0, 2, 1) * in_phase / in_phase[:, None]


def decay_rate(queue: Queue, service: Cells, phases: Indices | None = None) -> float:
    """Return γ for this service, on paths within these phases; or 0 if the walk cannot rise."""
    arrivals = queue.arrivals

    def excess(rate: float) -> float:
        """Return the log of the factor by which exp(rate·walk) grows with each customer."""
        growth = service.log_growth(rate)
        if arrivals.is_renewal and arrivals.is_poisson:
            return growth - math.log1p(rate / arrivals.rate)
        if arrivals.is_renewal:
            return growth + cells_of(arrivals.gaps).log_growth(-rate)
        table = _backward(queue)
        silent, arriving = table if phases is None else table[:, phases][:, :, phases]
        gap = np.linalg.solve(rate * np.eye(len(silent)) - silent, arriving)
        radius = np.abs(np.linalg.eigvals(gap)).max()
        return growth + math.log(radius) if radius else -math.inf

    return _root(excess, (1 - queue.load) / queue.service.mean, queue.service.mean)


def _perron_vector(step: Array) -> Array:
    """Return the right eigenvector of a nonnegative matrix whose largest eigenvalue is 1.

    Its largest entry is 1. The others are solved for again, so that small ones keep their digits.
    """
    values, vectors = np.linalg.eig(step)
    vector = np.abs(vectors[:, np.argmax(np.real(values))])
    top = int(np.argmax(vector))
    rest = np.delete(np.arange(len(step)), top)
    vector = vector / vector[top]
    try:
        solved = np.linalg.solve(np.eye(len(rest)) - step[np.ix_(rest, rest)], step[rest, top])
    except np.linalg.LinAlgError:
        return vector
    if np.all((solved >= 0) & (solved <= 2)):
        vector[rest] = solved
    return vector


def _tilt(queue: Queue, observable: Observable, service: Cells, phases: Indices) -> Tilt | None:
    """Return the tilt of the paths that keep to these phases, or None if they have none."""
    rate = decay_rate(queue, service, phases)
    if not rate or service.log_growth(rate) > MOST_LOG_GROWTH:
        return None
    silent, arriving = _backward(queue)
    start = queue.arrivals.phase_law
    size = len(start)
    growth = math.exp(service.log_growth(rate))
    if observable is not workload:
        start = start @ arriving / queue.arrivals.rate
    moves = np.hstack([silent - np.diag(np.diag(silent)), arriving])
    moves /= (rate - np.diag(silent))[:, None]
    step = moves[:, :size] + growth * moves[:, size:]
    promise = np.zeros(size)
    promise[phases] = _perron_vector(step[np.ix_(phases, phases)])
    if len(phases) == size:
        promise = np.maximum(promise, 1e-200)  # This tilt must be able to make every move.
    # A sojourn begins with the customer's own service.
    first = np.append(0 * start, start) if observable is sojourn else np.append(start, 0 * start)
    return Tilt(rate, growth, np.vstack([moves, first]), promise)


def phase_tilts(queue: Queue, observable: Observable, service: Cells) -> list[Tilt]:
    """Return tilts at rising rates, until each phase in which a path can end has enough promise.

    Renewal arrivals have no phases, and so get an empty list.
    """
    if queue.arrivals.is_renewal:
        return []
    tilts: list[Tilt] = []
    can_end = _backward(queue)[1].any(axis=0)
    promise = np.zeros(len(can_end))
    left = np.arange(len(can_end))
    while can_end[left].any() and len(tilts) < MOST_TILTS:
        tilt = _tilt(queue, observable, service, left)
        if tilt is None:
            break
        if tilts:
            tilt = _subordinate(tilt, tilts[-1], promise, left, queue, service)
        tilts.append(tilt)
        promise = promise + tilt.promise
        left = left[tilt.promise[left] < ENOUGH_PROMISE * tilt.promise.max()]
    return tilts


def _subordinate(
    tilt: Tilt, earlier: Tilt, promise: Array, own: Indices, queue: Queue, service: Cells
) -> Tilt:
    """Return the tilt, scaled down until steps into its `own` phases add little to a path's weight.

    `earlier` is the tilt before it, and `promise` is the sum over all the tilts so far.
    """
    others = np.setdiff1d(np.arange(len(promise)), own)
    gain = float(np.max(tilt.weighted[others].sum(axis=1) / promise[others]))
    gap, events = pace(earlier, queue)
    rise = max(service.mean(earlier.rate) - gap, 1e-9 * gap)
    steps = events * (1 + 1 / max((tilt.rate - earlier.rate) * rise, 1e-9))
    return tilt._replace(promise=tilt.promise / max(gain * steps, 1))


def pace(tilt: Tilt, queue: Queue) -> tuple[float, float]:
    """Return the mean gap under the tilt, and the number of moves of the phase for each arrival."""
    size, weighted = len(tilt.promise), tilt.weighted[:-1]
    probabilities = weighted / np.maximum(weighted.sum(axis=1, keepdims=True), 1e-300)
    visits = stationary(probabilities[:, :size] + probabilities[:, size:] + 1e-100)
    arrivals = max(float(visits @ probabilities[:, size:].sum(axis=1)), 1e-100)
    return float(visits @ stays(tilt, queue)) / arrivals, 1 / arrivals


def stays(tilt: Tilt, queue: Queue) -> Array:
    """Return the mean time of one stay in each phase under the tilt."""
    return 1 / (tilt.rate - np.diag(_backward(queue)[0]))


class Endings(NamedTuple):
    """Bounds on what tilted paths score, by their level (rows) and their last phase (columns).

    `heaviest` is the largest likelihood ratio that such a path can have, and `most` is about the
    most that all such paths can add to the tail.
    """

    heaviest: Array
    most: Array

    def worth(self, probability: float) -> Array:
        """Return the most that paths of this probability under the tilt add to each level's tail.

        For a probability of 1 it bounds the whole tail, as Lundberg's inequality does.
        """
        by_phase = np.minimum(probability * self.heaviest, self.most).sum(axis=1)
        return np.minimum(by_phase, probability * self.heaviest.max(axis=1))


def endings(
    queue: Queue, observable: Observable, service: Cells, tilts: list[Tilt], levels: Array
) -> Endings:
    """Return how much the tilted paths to these levels can score, given the `phase_tilts`."""
    arrivals = queue.arrivals
    if tilts:
        can_end = _backward(queue)[1].any(axis=0)
        first = tilts[0]
        starts = np.array([tilt.weighted[-1].sum() * np.exp(-tilt.rate * levels) for tilt in tilts])
        promise = np.sum([tilt.promise for tilt in tilts], axis=0)
        # Each further tilt may add a factor e on the way.
        heaviest = np.outer(starts.sum(axis=0), math.e ** (len(tilts) - 1) / promise)
        most = np.outer(starts[0], CROWDING * _presence(first) / first.promise)
        return Endings(heaviest[:, can_end], most[:, can_end])
    rate = decay_rate(queue, service) or STEEPEST / queue.service.mean
    head_start = service.log_growth(rate) if observable is sojourn else 0.0
    if observable is workload:
        # The first gap is an excess one, and the service that follows it is as any other.
        head_start = service.log_growth(rate) + cells_of(arrivals.gaps.excess()).log_growth(-rate)
    heaviest = np.exp(np.minimum(head_start - rate * levels, 700))[:, None]
    return Endings(heaviest, heaviest)


def _presence(tilt: Tilt) -> Array:
    """Return how likely a tilted path is to be in each phase just after an arrival.

    That probability depends on which arrival it is, and the highest is taken.
    """
    size = len(tilt.promise)
    probabilities = tilt.weighted / tilt.weighted.sum(axis=1, keepdims=True)
    silent, arriving = probabilities[:, :size], probabilities[:, size:]
    onward = occupation(silent[:-1].copy(), arriving[:-1].sum(axis=1)) @ arriving[:-1]
    highest = now = silent[-1] @ onward + arriving[-1]
    # Go one arrival at a time while the path can still reach new phases, and then in growing
    # strides.
    for step in range(size + 40):
        now = now @ onward
        highest = np.maximum(highest, now)
        if step >= size:
            onward = onward @ onward
            onward /= onward.sum(axis=1, keepdims=True)
    return highest
