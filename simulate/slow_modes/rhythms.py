"""The slow modes of nearly constant times, in a queue that turns customers away.

A server that seldom idles keeps its rhythm. Servers that began together then finish together for
a long time, which is a cohort. And where the gaps are regular too, the server's rhythm slides
slowly against that of the arrivals, which is a beat.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models import Distribution, Mixture, Queue
from ...models.arguments import Array
from ...models.lattice import lattice_steps
from ..statistics.source import Displacement, Extent
from .relaxation import burstiness, noise, waiting_room

NARROW = 0.25  # the coefficient of variation up to which a time counts as regular
MOST_HUMPS = 256  # A discrete distribution with more atoms counts as one hump.
HARMONICS = 2**14  # how many harmonics of a beat are followed


class _Humps(NamedTuple):
    """A distribution as a mixture of normal humps, of which an atom is one with no variance."""

    weights: Array
    means: Array
    variances: Array

    def characteristic_function(self, frequencies: Array) -> Array:
        """Return E[exp(i·frequency·X)] at each frequency."""
        total = np.zeros(len(frequencies), complex)
        for weight, mean, variance in zip(*self, strict=True):
            total += weight * np.exp(1j * frequencies * mean - frequencies**2 * variance / 2)
        return total

    @property
    def period(self) -> float:
        """The step of the lattice that most of it lies near, or 0 if it is not regular."""
        is_narrow = (self.variances <= (NARROW * self.means) ** 2) & (self.means > 0)
        is_narrow &= self.weights > 1e-3
        if not is_narrow.any():
            return 0.0
        means = self.means[is_narrow]
        steps = lattice_steps(means)
        if 0 < steps <= 1000:
            return float(means.min() / steps)
        return float(means[np.argmax(self.weights[is_narrow])])


def _humps(distribution: Distribution) -> _Humps:
    """Return a hump for each atom or component of a mixture, or else one for the whole."""
    if isinstance(distribution, Mixture):
        parts = [(weight, _humps(part)) for weight, part in distribution.parts]
        weighted = [own._replace(weights=weight * own.weights) for weight, own in parts]
        return _Humps(*np.hstack(weighted))
    if distribution.is_discrete and len(distribution.atoms[0]) <= MOST_HUMPS:
        points, probabilities = distribution.atoms
        return _Humps(probabilities, points, np.zeros(len(points)))
    return _Humps(
        np.ones(1), np.array([distribution.mean]), np.array([min(distribution.variance, 1e200)])
    )


def rhythm_of(times: Distribution) -> tuple[float, float]:
    """Return the step of the lattice that sums of these times keep near, and how fast they stray.

    The second result is the share of that rhythm which each draw destroys. The step is 0 if the
    times are not regular.
    """
    humps = _humps(times)
    if not humps.period:
        return 0.0, 1.0
    loss = 1 - abs(humps.characteristic_function(np.array([2 * math.pi / humps.period]))[0])
    return humps.period, float(loss) if loss > 1e-15 else 0.0


def _chance_of_idling(queue: Queue) -> float:
    """Return roughly the probability that a server who finishes finds nobody waiting."""
    room, excess, spread = waiting_room(queue), queue.load - 1, noise(queue)
    if not room:
        return 1.0
    if excess < -1e-12:
        return -excess if queue.servers == 1 else 1.0
    return math.exp(-2 * max(excess, 0) * room / spread) / room if spread else 0.0


def service_period(queue: Queue) -> float:
    """Return the time after which servers that began together may finish together again, or 0."""
    return _humps(queue.service).period


@lru_cache(maxsize=32)
def cohort_life(queue: Queue) -> float:
    """Return for about how many arrivals servers stay in step, or 0 if that never matters.

    With no capacity it does not matter, since the waiting line then relaxes as slowly as a cohort
    does.
    """
    servers, load, period = queue.servers, queue.load, service_period(queue)
    if queue.capacity is None or servers == 1 or not period or not noise(queue):
        return 0.0
    swing = math.sqrt(servers * noise(queue))
    if (1 - load) * servers > 5 * swing or 4 * servers * period < queue.service.mean:
        return 0.0
    idle = min(swing, burstiness(queue.arrivals) * load / (load - 1)) if load > 1 else swing
    # In each round a server's rhythm is blurred by its service, and by any wait for a customer.
    frequency = 2 * math.pi / period
    _, by_service = rhythm_of(queue.service)
    by_idling = _chance_of_idling(queue) * min((frequency * idle / queue.arrivals.rate) ** 2 / 2, 1)
    return servers * load / max(by_service + by_idling, 1e-15)


@lru_cache(maxsize=32)
def beat_lives(queue: Queue) -> Array:
    """Return for how many arrivals each harmonic of the beat keeps its phase.

    The array is empty if there is no beat. A harmonic that the lattice fixes exactly is part of the
    steady state, and has a life of 0.
    """
    if not (queue.arrivals.is_renewal and 0 < waiting_room(queue) < math.inf):
        return np.empty(0)
    gaps, service = _humps(queue.arrivals.gaps), _humps(queue.service)
    if not (gaps.period and service.period) or queue.load < 1 + 1e-12:
        return np.empty(0)
    harmonics = np.arange(1, HARMONICS + 1)
    frequencies = 2 * math.pi * harmonics / gaps.period
    each_round = queue.servers * queue.load
    # One service, and the arrivals during it, multiply each harmonic by this factor.
    by_gaps = np.abs(gaps.characteristic_function(frequencies)) ** each_round
    kept = service.characteristic_function(frequencies) * by_gaps
    fading = np.maximum(np.abs(1 - kept) + _chance_of_idling(queue), 1e-15)
    lives = each_round * np.abs(kept) / fading
    if queue.arrivals.gaps.is_discrete and queue.service.is_discrete:
        points = np.setdiff1d(np.concatenate([gaps.means, service.means]), 0)
        if steps := lattice_steps(points):
            lives[harmonics % round(gaps.period * steps / points.min()) == 0] = 0
    return lives


def displacement(queue: Queue, extent: Extent, is_count: bool) -> Displacement:
    """Return how unevenly this run may have sampled the beat, by the Erdős–Turán inequality."""
    if not extent.starts:
        return Displacement()
    lives = beat_lives(queue)
    amplitudes = np.minimum(2 * lives / extent.length, 1)
    if noise(queue):
        # A harmonic that fades within a batch shows in the batches' spread.
        amplitudes *= np.minimum(lives / extent.batch_length, 1)
    stray = 2 / math.pi * float(amplitudes @ (1 / np.arange(1, len(lives) + 1)))
    if not noise(queue) and queue.load > 1 + 1e-12:
        # Every path is the same, and ends part of the way through the servers' round.
        stray += queue.servers * queue.load / extent.length
        if len(lives) and lives.all():
            stray += 1 / HARMONICS  # This allows for the harmonics that are left out.
    if not stray:
        return Displacement()
    reach = 1.0 if is_count else _humps(queue.arrivals.gaps).period * queue.servers
    return Displacement(stray=min(stray, 1), shift=min(stray, 1) * reach)
