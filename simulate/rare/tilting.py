"""Far tails of GI/G/1 and MAP/G/1 with light-tailed service, by Siegmund's exponential tilting.

The wait is the maximum of the walk of services less gaps, run backward in time. Tilted at the rate
γ at which exp(γ·walk) neither grows nor decays, the walk rises past any level, and the likelihood
ratio at that moment, which is about exp(-γ·level), scores the tail. See Siegmund, "Importance
sampling in the Monte Carlo study of sequential tests".

Where one tilted service can overshoot the level by many times 1/γ, that score varies too much. Each
step then scores the probability that its service crosses, times the likelihood ratio so far. Some
of the overshooting services are also redirected to land below the level, from where short ones
cross.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from ...models import P, Queue, sojourn, workload
from ...models.arguments import Array
from ...models.quantities import Quantity
from ..queues.markov import events_per_arrival
from ..statistics.source import Displacement, Extent, Source, Unseen
from .cells import Cells, cells_of, log_tails
from .climb import Modulated, climb_modulated, climb_renewal
from .paths import BEYOND_TABLES, DEEPEST_LOG_TAIL, FEWEST_PATHS, Paths, is_rare, is_tail
from .tilts import MOST_LOG_GROWTH, Tilt, decay_rate, endings, pace, phase_tilts, stays


@lru_cache(maxsize=32)
def _decay_rate(queue: Queue) -> float:
    """Return γ for this queue, or 0 if there is no tilt that the tables can hold."""
    service = cells_of(queue.service)
    rate = decay_rate(queue, service)
    return rate if queue.arrivals.is_renewal or service.log_growth(rate) <= MOST_LOG_GROWTH else 0.0


def applies(queue: Queue, quantity: P, is_named: bool) -> bool:
    """Return whether this engine takes a question that its declaration covers.

    Unless the user has named the engine, Lundberg's bound must also show that the tail is rare.
    """
    if not is_tail(quantity):
        return False
    rate = _decay_rate(queue) if queue.service.is_light else 0.0
    if not rate:
        return False
    head_start = cells_of(queue.service).log_growth(rate) if quantity.observable is sojourn else 0.0
    return is_named or is_rare(queue, math.exp(min(head_start - rate * quantity.points.max(), 0)))


def source(queue: Queue, quantity: Quantity) -> Source:
    """Return the simulation of a far tail of the wait, the sojourn or the workload."""
    return Tilting(queue, quantity)


def _overshoot(service: Cells, rate: float) -> float:
    """Return about how far a tilted service overshoots a level on average, in units of 1/γ."""
    probabilities = special.softmax(service.log_masses + rate * service.middles)
    return float(rate * (probabilities @ service.middles**2) / (2 * service.mean(rate)))


class Tilting(Paths):
    """The estimator of this module: the tables for its kernels, and bounds on what paths can score.

    The tables are `modulated` for Markovian arrivals, and `renewal` otherwise.
    """

    assumes = (
        "the tail comes from exponential tilting, which takes the wait to be the maximum of a "
        "random walk, and tabulates the laws from their tails"
    )

    def __init__(self, queue: Queue, quantity: Quantity) -> None:
        super().__init__(queue, quantity)
        rate = _decay_rate(queue)
        service = cells_of(queue.service)
        gaps = queue.arrivals.gaps
        observable = quantity.observable
        levels = quantity.points.clip(0)
        # A sum of atoms that equals a threshold must not fall on its wrong side by rounding.
        self.side = -1e-10 if getattr(quantity, "relation", "") in (">=", "<") else 1e-10
        self.grain = float(queue.service.atoms[0].max(initial=0))
        # The tables' means miss the true ones by this much, which biases every step of a path.
        miss = abs(service.mean() - queue.service.mean)
        tilts = phase_tilts(queue, observable, service)
        if tilts:
            gap, events = pace(tilts[0], queue)
            untilted = events_per_arrival(queue.arrivals)
            self.cost = events if len(tilts) == 1 else len(tilts) * max(events, untilted)
        else:
            gap = cells_of(gaps).mean(-rate)
            miss += abs(cells_of(gaps).mean() - gaps.mean)
        # The steps to each threshold follow from the walk's mean rise under the tilt.
        lengths = 1 + self.thresholds / max(service.mean(rate) - gap, 1e-9 * gap)

        self.endings = endings(queue, observable, service, tilts, levels)
        self.log_tails = np.empty((2, 0))
        self.landing_weight = 0.0
        self.by_short_services = np.ones(len(levels))
        reach = math.inf
        if not self.grain and _overshoot(service, rate) > 10:
            # Each step scores its probability of crossing, and long services are redirected.
            reach = float(self.thresholds.max(initial=0)) + gap + 5 / rate
            self.log_tails = log_tails(queue.service)
            self.bias *= 2
            self.landing_weight = rate * reach
            short = service.up_to(1 / rate)
            short_tilts = phase_tilts(queue, observable, short)
            self.by_short_services = endings(queue, observable, short, short_tilts, levels).worth(1)
            lengths += 1 + 2 * queue.arrivals.rate / (rate * (1 - queue.load))
        self.modulated = _tables(queue, tilts, service, reach) if tilts else None
        if not tilts:
            first = gaps.excess() if observable is workload else gaps
            later_gaps, first_gap = (cells_of(each).tilted(-rate) for each in (gaps, first))
            self.renewal = service.tilted(rate, reach), later_gaps, first_gap, observable is sojourn

        self.path_length = float(lengths.sum())
        self.fewest_samples = int(min(FEWEST_PATHS * (self.path_length + 10), 1e15))
        self.bias += rate * miss * float(lengths.max(initial=0))
        if rate * self.edges[-1] > DEEPEST_LOG_TAIL:
            self.obstacle = BEYOND_TABLES
            self.thresholds = np.minimum(self.thresholds, DEEPEST_LOG_TAIL / rate)

    def follow(self, rng: np.random.Generator, sums: Array, size: int) -> None:
        levels = self.thresholds + self.side * (self.thresholds + self.grain)
        if self.modulated is not None:
            climb_modulated(rng, self.modulated, self.log_tails, levels, sums, size)
        else:
            climb_renewal(rng, *self.renewal, self.log_tails, levels, sums, size)

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        """Allow for paths that the tilt makes too rare to be seen, at the heaviest possible score.

        Where long services are redirected, those that land just below the level weigh much, and the
        heaviest scores are left to paths with short services only.
        """
        probability = -math.log(alpha) / max(extent.weight, 1)
        stray = np.minimum(self.endings.worth(probability), self.by_short_services)
        bias = self.bias + probability * self.landing_weight
        return Unseen(bias=bias, displacement=Displacement(stray=stray))


def _tables(queue: Queue, tilts: list[Tilt], service: Cells, reach: float) -> Modulated:
    """Return the tilts as the kernel's tables. Only the first redirects services beyond `reach`."""
    weighted = np.array([tilt.weighted for tilt in tilts])
    plain = np.array([tilt.moves for tilt in tilts])
    worths = weighted.sum(axis=2)
    tilted = weighted / np.maximum(worths, 1e-300)[:, :, None]
    with np.errstate(all="ignore"):
        log_ratios = np.where(tilted > 0, np.log(plain) - np.log(tilted), np.inf)
    cumulative = np.cumsum(tilted, axis=2)
    # The last possible move takes whatever rounding leaves over.
    cumulative[cumulative >= cumulative[:, :, -1:]] = 2
    services = [
        service.tilted(tilt.rate, math.inf if k else reach, keep_all=True)
        for k, tilt in enumerate(tilts)
    ]
    return Modulated(
        rates=np.array([tilt.rate for tilt in tilts]),
        worths=worths / worths[0],
        stays=np.array([np.append(stays(tilt, queue), 0) for tilt in tilts]),
        moves=cumulative,
        log_ratios=log_ratios,
        guides=np.array([table.guide for table in services]),
        cells=np.array([table.cells for table in services]),
    )
