"""Far tails of GI/G/1 and MAP/G/1 with light-tailed service, by Siegmund's exponential tilting.

The wait is the maximum of the walk of services less gaps, run backward in time. Tilted at the rate
γ at which exp(γ·walk) neither grows nor decays, the walk rises past any level, and the likelihood
ratio at that moment, which is about exp(-γ·level), scores the tail.

Where one tilted service can overshoot the level by many times 1/γ, that score varies too much. Each
step then scores the chance that its service crosses, times the likelihood ratio so far, and some
of the overshooting services are redirected to land below the level, from where short ones cross.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ...models import Queue, sojourn, workload
from ...models.arguments import Array
from ...models.gth import stationary
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.source import Source, Unseen
from .cells import Cells, Tilted, cells_of, log_tails
from .paths import FEWEST_PATHS, Paths, is_rare, is_tail


class Phases(NamedTuple):
    """Tilted Markovian arrivals. A row of moves lists those without an arrival, then with one."""

    rate: float
    means: Array
    moves: Array  # cumulative; the last row is the choice of the first phase
    log_ratios: Array


def applies(queue: Queue, quantity: Quantity, is_named: bool) -> bool:
    arrivals = queue.arrivals
    if not (is_tail(queue, quantity) and (arrivals.is_renewal or arrivals.is_single_markovian)):
        return False
    if not (queue.service.is_light and (rate := decay_rate(queue))):
        return False
    head_start = cells_of(queue.service).log_growth(rate) * (quantity.observable is sojourn)
    return is_named or is_rare(queue, math.exp(min(head_start - rate * quantity.points.max(), 0)))


def source(queue: Queue, quantity: Quantity) -> Source:
    return Tilting(queue, quantity)


def _backward(queue: Queue) -> Array:
    """D0 and D1 with time reversed."""
    law, table = queue.arrivals.phase_law, queue.arrivals.matrices
    assert table is not None
    return table.transpose(0, 2, 1) * law / law[:, None]


@lru_cache(maxsize=32)
def decay_rate(queue: Queue) -> float:
    """γ, or 0 if no service outlasts a gap."""
    service, arrivals = cells_of(queue.service), queue.arrivals

    def excess(rate: float) -> float:
        growth = service.log_growth(rate)
        if arrivals.is_poisson:
            return growth - math.log1p(rate / arrivals.rate)
        if arrivals.is_renewal:
            return growth + cells_of(arrivals.gaps).log_growth(-rate)
        silent, arriving = _backward(queue)
        gap = np.linalg.solve(rate * np.eye(len(silent)) - silent, arriving)
        return growth + math.log(np.abs(np.linalg.eigvals(gap)).max())

    high = (1 - queue.load) / queue.service.mean
    while excess(high) < 0:
        if (high := 2 * high) * queue.service.mean > 1e6:
            return 0.0
    while excess(high / 2) >= 0:
        if (high := high / 2) * queue.service.mean < 1e-14:
            return 0.0
    return float(optimize.brentq(excess, high / 2, high, xtol=1e-12 * high))  # type: ignore


def _overshoot(service: Cells, rate: float) -> float:
    """About the mean, in units of 1/γ."""
    chances = special.softmax(service.log_masses + rate * service.middles)
    return float(rate * (chances @ service.middles**2) / (2 * service.mean(rate)))


class Tilting(Paths):
    assumes = (
        "the tail comes from exponential tilting, which takes the wait to be the maximum of a "
        "random walk, and tabulates the laws from their tails"
    )

    def __init__(self, queue: Queue, quantity: Quantity) -> None:
        super().__init__(queue, quantity)
        rate, service, gaps = decay_rate(queue), cells_of(queue.service), queue.arrivals.gaps
        self.service = self.gaps = self.first_gap = service.tilted(rate)
        self.head_start = quantity.observable is sojourn
        # A sum of atoms that equals a threshold must not fall on its wrong side by rounding.
        self.side = -1e-10 if getattr(quantity, "relation", "") in (">=", "<") else 1e-10
        self.grain = float(queue.service.atoms[0].max(initial=0))
        miss = abs(service.mean() - queue.service.mean)
        # By the phase in which a path ends: its chance, and about its share of the answer.
        self.endings = self.shares = np.ones(1)
        if queue.arrivals.is_renewal:
            first = gaps.excess() if quantity.observable is workload else gaps
            self.gaps, self.first_gap = (cells_of(law).tilted(-rate) for law in (gaps, first))
            self.phases = Phases(rate, np.empty(0), np.empty((0, 0)), np.empty((0, 0)))
            gap, miss = cells_of(gaps).mean(-rate), miss + abs(cells_of(gaps).mean() - gaps.mean)
            events = 1.0
        else:
            gap, events = self._tilt_phases(queue, quantity, rate, service.log_growth(rate))
        lengths = 1 + self.thresholds / max(service.mean(rate) - gap, 1e-9 * gap)
        self.log_tails, self.largest_weight = np.empty((2, 0)), 0.0
        if not self.grain and _overshoot(service, rate) > 10:
            reach = float(self.thresholds.max(initial=0)) + gap + 5 / rate
            self.service, self.largest_weight = service.tilted(rate, reach), rate * reach
            self.log_tails, self.bias = log_tails(queue.service), 2 * self.bias
            lengths += 1 + 2 * queue.arrivals.rate / (rate * (1 - queue.load))
        self.length, self.cost = float(lengths.sum()), max(events, 1)
        self.fewest_samples = int(min(FEWEST_PATHS * (self.length + 10), 1e15))
        self.bias += rate * miss * float(lengths.max(initial=0))
        if rate * self.edges[-1] > 230:
            self.obstacle = "the tail is below 1e-100, where the tables end"
            self.thresholds = np.minimum(self.thresholds, 230 / rate)

    def _tilt_phases(
        self, queue: Queue, quantity: Quantity, rate: float, log_growth: float
    ) -> tuple[float, float]:
        """Returns the mean gap, and the events for each arrival, under the tilt."""
        (silent, arriving), start = _backward(queue), queue.arrivals.phase_law
        size, growth, leaving = len(start), math.exp(log_growth), rate - np.diag(silent)
        if quantity.observable is not workload:
            start = start @ arriving / queue.arrivals.rate
        moves = np.hstack([silent - np.diag(np.diag(silent)), arriving])
        step = (moves[:, :size] + growth * arriving) / leaving[:, None]
        values, vectors = np.linalg.eig(step)
        promise = np.abs(vectors[:, np.argmax(np.real(values))])
        for _ in range(size):  # this restores the digits of its small entries
            promise = step @ promise
        plain = np.vstack([moves / leaving[:, None], np.append(start, 0 * start)])
        tilted = plain * np.append(promise, growth * promise)
        tilted /= tilted.sum(axis=1, keepdims=True)
        log_ratios = np.log(np.where(tilted > 0, plain, 1) / np.where(tilted > 0, tilted, 1))
        cumulative = np.cumsum(tilted, axis=1)
        cumulative[cumulative >= cumulative[:, -1:]] = 2
        self.phases = Phases(rate, 1 / leaving, cumulative, log_ratios)
        visits = stationary(tilted[:-1, :size] + tilted[:-1, size:])
        arrivals = visits @ tilted[:-1, size:]
        self.endings = arrivals / arrivals.sum()
        self.shares = self.endings / promise / np.sum(self.endings / promise)
        return float(visits @ (1 / leaving) / arrivals.sum()), float(1 / arrivals.sum())

    def follow(self, rng: np.random.Generator, sums: Array, size: int) -> None:
        tables = self.service, self.gaps, self.first_gap, self.phases, self.log_tails
        levels = self.thresholds + self.side * (self.thresholds + self.grain)
        _climb(rng, *tables, levels, self.head_start, sums, size)

    def unseen(self, samples: int, alpha: float) -> Unseen:
        """A path that ends in an unpromising phase, or lands just below the level, weighs much."""
        paths = max(samples / max(self.length, 1), 1)
        missed = 2 * self.shares @ np.exp(-self.endings * paths / 10)
        landings = -math.log(alpha) * self.largest_weight / paths
        return Unseen(bias=self.bias + float(missed) + landings)


@kernel(inline=True)
def _draw(table: Tilted, u: float) -> tuple[float, float]:
    guide, cells = table
    j = guide[int(u * len(guide))]
    while cells[j, 0] <= u:
        j += 1
    return cells[j, 1] - cells[j, 2] * (cells[j, 0] - u), cells[j, 3]


@kernel(inline=True)
def _choose(moves: Array, row: int, u: float) -> int:
    j = 0
    while moves[row, j] <= u:
        j += 1
    return j


@kernel()
def _log_tail(table: Array, x: float) -> float:
    j = min(max(np.searchsorted(table[0], x), 1), table.shape[1] - 1)
    share = min((x - table[0, j - 1]) / (table[0, j] - table[0, j - 1]), 1.0)
    return table[1, j - 1] + share * (table[1, j] - table[1, j - 1])


@kernel()
def _climb(
    rng: np.random.Generator,
    service: Tilted,
    gaps: Tilted,
    first_gap: Tilted,
    phases: Phases,
    tails: Array,
    thresholds: Array,
    head_start: bool,
    sums: Array,
    size: int,
) -> None:
    rate, means, moves, log_ratios = phases
    count = len(means)
    for row in sums:
        while row[-1] < size:
            row[-2], row[-1] = row[-2] + 1, row[-1] + 1
            for column, threshold in enumerate(thresholds):
                walk, log_ratio = _draw(service, rng.random()) if head_start else (0.0, 0.0)
                phase = steps = 0
                score = math.exp(_log_tail(tails, threshold)) if tails.size and head_start else 0.0
                if count:
                    phase = _choose(moves, count, rng.random())
                    log_ratio += log_ratios[count, phase]
                while walk <= threshold:
                    gap, change, move = 0.0, 0.0, 0
                    while move < count:
                        time = means[phase] * rng.standard_exponential()
                        move = _choose(moves, phase, rng.random())
                        gap, change = gap + time, change + rate * time + log_ratios[phase, move]
                        phase = move - count * (move >= count)
                    if not count and steps:
                        gap, change = _draw(gaps, rng.random())
                    elif not count:
                        gap, change = _draw(first_gap, rng.random())
                    if tails.size:
                        crossing = _log_tail(tails, threshold - walk + gap)
                        score += math.exp(log_ratio + change + crossing)
                    work, own = _draw(service, rng.random())
                    walk, log_ratio, steps = (
                        walk + (work - gap),
                        log_ratio + change + own,
                        steps + 1,
                    )
                row[column] += score if tails.size else math.exp(log_ratio)
                row[-1] += steps
