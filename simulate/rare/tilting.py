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

import numpy as np
from scipy import special

from ...models import Queue, sojourn, workload
from ...models.arguments import Array
from ...models.quantities import Quantity
from ..queues.markov import events_per_arrival
from ..statistics.source import Displacement, Extent, Source, Unseen
from .cells import Cells, cells_of, log_tails
from .climb import Modulated, climb_modulated, climb_renewal
from .paths import FEWEST_PATHS, Paths, is_rare, is_tail
from .tilts import Tilt, decay_rate, endings, pace, phase_tilts, stays


@lru_cache(maxsize=32)
def _decay_rate(queue: Queue) -> float:
    rate = decay_rate(queue, service := cells_of(queue.service))
    return rate if queue.arrivals.is_renewal or service.log_growth(rate) <= 500 else 0.0


def applies(queue: Queue, quantity: Quantity, is_named: bool) -> bool:
    arrivals = queue.arrivals
    if not (is_tail(queue, quantity) and (arrivals.is_renewal or arrivals.is_single_markovian)):
        return False
    if not (queue.service.is_light and (rate := _decay_rate(queue))):
        return False
    head_start = cells_of(queue.service).log_growth(rate) * (quantity.observable is sojourn)
    return is_named or is_rare(queue, math.exp(min(head_start - rate * quantity.points.max(), 0)))


def source(queue: Queue, quantity: Quantity) -> Source:
    return Tilting(queue, quantity)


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
        rate, service, gaps = _decay_rate(queue), cells_of(queue.service), queue.arrivals.gaps
        observable, levels = quantity.observable, quantity.points.clip(0)
        # A sum of atoms that equals a threshold must not fall on its wrong side by rounding.
        self.side = -1e-10 if getattr(quantity, "relation", "") in (">=", "<") else 1e-10
        self.grain = float(queue.service.atoms[0].max(initial=0))
        miss = abs(service.mean() - queue.service.mean)
        tilts = phase_tilts(queue, observable, service)
        if tilts:
            gap, events = pace(tilts[0], queue)
            untilted = events_per_arrival(queue.arrivals)
            self.cost = events if len(tilts) == 1 else len(tilts) * max(events, untilted)
        else:
            gap = cells_of(gaps).mean(-rate)
            miss += abs(cells_of(gaps).mean() - gaps.mean)
        lengths = 1 + self.thresholds / max(service.mean(rate) - gap, 1e-9 * gap)

        self.endings = endings(queue, observable, service, tilts, levels)
        self.log_tails, reach = np.empty((2, 0)), math.inf
        self.landing_weight, self.by_short_services = 0.0, np.ones(len(levels))
        if not self.grain and _overshoot(service, rate) > 10:
            reach = float(self.thresholds.max(initial=0)) + gap + 5 / rate
            self.log_tails, self.bias = log_tails(queue.service), 2 * self.bias
            self.landing_weight, short = rate * reach, service.up_to(1 / rate)
            short_tilts = phase_tilts(queue, observable, short)
            self.by_short_services = endings(queue, observable, short, short_tilts, levels).worth(1)
            lengths += 1 + 2 * queue.arrivals.rate / (rate * (1 - queue.load))
        self.modulated = _tables(queue, tilts, service, reach) if tilts else None
        if not tilts:
            first = gaps.excess() if observable is workload else gaps
            later_gaps, first_gap = (cells_of(law).tilted(-rate) for law in (gaps, first))
            self.renewal = service.tilted(rate, reach), later_gaps, first_gap, observable is sojourn

        self.path_length = float(lengths.sum())
        self.fewest_samples = int(min(FEWEST_PATHS * (self.path_length + 10), 1e15))
        self.bias += rate * miss * float(lengths.max(initial=0))
        if rate * self.edges[-1] > 230:
            self.obstacle = "the tail is below 1e-100, where the tables end"
            self.thresholds = np.minimum(self.thresholds, 230 / rate)

    def follow(self, rng: np.random.Generator, sums: Array, size: int) -> None:
        levels = self.thresholds + self.side * (self.thresholds + self.grain)
        if self.modulated is not None:
            climb_modulated(rng, self.modulated, self.log_tails, levels, sums, size)
        else:
            climb_renewal(rng, *self.renewal, self.log_tails, levels, sums, size)

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        """Paths that the tilt makes too rare to be seen may all have had the heaviest score.

        Where long services are redirected, those that land just below the level weigh much, and the
        heaviest scores are left to paths with short services only.
        """
        chance = -math.log(alpha) / max(extent.weight, 1)
        stray = np.minimum(self.endings.worth(chance), self.by_short_services)
        bias = self.bias + chance * self.landing_weight
        return Unseen(bias=bias, displacement=Displacement(stray=stray))


def _tables(queue: Queue, tilts: list[Tilt], service: Cells, reach: float) -> Modulated:
    """Only the first tilt redirects the services that go beyond `reach`."""
    weighted = np.array([tilt.weighted for tilt in tilts])
    plain = np.array([tilt.moves for tilt in tilts])
    worths = weighted.sum(axis=2)
    tilted = weighted / np.maximum(worths, 1e-300)[:, :, None]
    with np.errstate(all="ignore"):
        log_ratios = np.where(tilted > 0, np.log(plain) - np.log(tilted), np.inf)
    cumulative = np.cumsum(tilted, axis=2)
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
