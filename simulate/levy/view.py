"""What the model alone says about the workload at one time, or in the steady state."""

import math
from typing import Any

import numpy as np

from ...models import (
    LST,
    CompoundPoisson,
    Distribution,
    JointLST,
    LevyQueue,
    Mixture,
    PhaseType,
    Var,
)
from ...models.arguments import Array
from ...models.levy.process import Jumps
from ...models.piecewise import EPS
from ...models.quantities import Quantity
from ..statistics.extremes import MOST_UNSEEN_SHARE, is_represented, unseen_draws
from ..statistics.source import Extent, Unseen, View
from ..statistics.tally import Tally
from . import scales

LEAST = math.ulp(0)  # the least positive double
BLUR = 1e-10  # A jump must be this large, relative to a level, to count in full beside it.
# The multiples of a typical jump at which the rate of larger jumps is tabulated.
_RUNGS = 2.0 ** np.concatenate([np.arange(-20, 24, 1 / 8), np.arange(24, 300, 1 / 2)])


class Workload(View):
    """The view of the workload at a `time`: a number, a distribution, or inf for the steady state.

    `gap` is the time between the samples of one long path, or 0 if the samples are independent.
    `place` is the view's index in its source. Each view has two columns of controls, from number
    `controls` on. The first is the input less its mean. The second is a random time less its
    typical value or, on one long path, the first times the workload before.

    Attributes
    ----------
    is_drawn, duration
        Whether the time is random, and its typical value.
    is_pushed
        Whether the scores are of the reflection term plus the input's mean, and not of the
        workload.
    draining
        The mean rate at which the workload falls, or 0 if it does not.
    level
        The start, plus any mean rise until the time.
    unjumped
        Where a path with no jumps and no reflection ends, at a fixed time.
    edges, blurs
        The levels near which rounding may lose a jump, and how near.
    """

    def __init__(
        self, queue: LevyQueue, quantity: Quantity, time: Any, gap: float, place: int
    ) -> None:
        self.net_input = net_input = queue.net_input
        self.quantity = quantity
        self.time = time
        self.gap = gap
        self.controls = 2 * place
        self.uses_batch_means = gap > 0
        self.is_drawn = isinstance(time, Distribution)
        self.duration = time.typical if self.is_drawn else time
        self.start = queue.start if self.duration < math.inf else 0.0
        self.random = self.is_drawn or bool(net_input.parts or net_input.diffusion)
        self.is_pushed = False

        drift = net_input.mean
        self.draining = -drift if drift < 0 else 0.0
        self.memory = scales.memory(queue, time)
        moved = abs(net_input.drift) * self.memory if self.is_drawn else 0.0
        self.scale = scales.spread(net_input, self.memory) + moved or 1.0
        is_fixed = not self.is_drawn and time < math.inf
        travel = net_input.drift * time if is_fixed else 0.0
        self.level = self.start + (drift * self.duration if 0 < drift < math.inf else 0)
        self.unjumped = self.start + travel
        self.unjumped *= abs(self.unjumped) > 4 * EPS * self.start
        # Rounding must not decide on which side of a threshold an atom falls.
        has_atoms = 0 < net_input.jump_rate < math.inf and not net_input.diffusion
        size = self.start + abs(travel) + self.scale
        if has_atoms and self.duration > 0:
            self.grain = 2.0 ** (math.ceil(math.log2(size)) - 40)
        self.support = self._support(is_fixed)
        self.edges, self.blurs = self._blurred_levels(is_fixed)
        self.blur = float(self.blurs.max(initial=0))
        sizes = np.concatenate([[0], *(sign * p.kinks[:8] for sign, p in net_input.signed_parts)])
        kinks = np.add.outer([0, self.unjumped, travel], np.add.outer(sizes, sizes))
        self.kinks = np.unique(self.rounded(kinks[kinks >= 0]))

    def _support(self, is_fixed: bool) -> tuple[float, float]:
        """Return the least and the greatest workload. `is_fixed` says that the time is a number."""
        net_input = self.net_input
        end = float(self.rounded(np.array(max(self.unjumped, 0))))
        if isinstance(self.quantity, JointLST):
            return 0.0, math.inf
        if is_fixed and not self.time:
            return end, end
        is_monotone = net_input.has_bounded_variation
        drift = 0.0 if is_fixed else net_input.drift  # At a fixed time, `end` includes the drift.
        least = end if is_monotone and not net_input.downs and drift >= 0 else 0.0
        most = end if is_monotone and not net_input.ups and drift <= 0 else math.inf
        if self.is_drawn and self.time.cdf(0) > 0:
            return least, most
        if net_input.jump_rate == math.inf:
            # The workload has surely moved, even if by less than rounding.
            if least:
                least = math.nextafter(least, math.inf)
            most = math.nextafter(most, 0)
            most = math.inf if most > 1e308 else most
            if is_fixed and is_monotone and not net_input.downs and self.unjumped >= 0:
                least = max(least, LEAST)  # The drift alone at most just empties it.
        return max(least, 0 if scales.can_be_empty(net_input) else LEAST), most

    def smooth_for(self, points: Array) -> Array:
        """Return how far the density is smooth from each point: 0 at a possible pole or cusp."""
        net_input, drift = self.net_input, abs(self.net_input.drift)
        jump_sizes = [part.jumps for part in net_input.parts if isinstance(part, CompoundPoisson)]
        widths = [self.scale / 2, *map(_finest_detail, jump_sizes)]
        widths += [part.typical for part in net_input.parts if part.tail_index == math.inf]
        if self.is_drawn and drift:
            widths.append(drift * _finest_detail(self.time))
        is_rough = net_input.jump_rate == math.inf or any(
            p.density(0) == math.inf for p in jump_sizes
        )
        if not (is_rough or net_input.diffusion):
            return np.full(len(points), min(widths))
        # The density then has a fine structure around each kink, unless Brownian motion blurs it.
        shortest = _finest_detail(self.time) if self.is_drawn else self.memory
        blur = math.sqrt(net_input.diffusion * shortest)
        blur = min(blur, net_input.diffusion / drift / 2) if drift else blur
        distances = np.abs(self.snapped(points)[:, None] - self.kinks).min(axis=1)
        return np.minimum(min(widths), np.maximum(distances, blur) / 2)

    def _blurred_levels(self, is_fixed: bool) -> tuple[Array, Array]:
        """Return the levels at which rounding often loses a jump, and how far from each it matters.

        They are among the levels at which a path with no jumps may end.
        """
        net_input = self.net_input
        times = np.array([self.time] if is_fixed else [])
        if self.is_drawn:
            times = self.time.atoms[0][:1000]
        travels = net_input.drift * times[times > 0]
        edges = self.start + travels
        blurs = np.maximum(BLUR * np.maximum(self.start, np.abs(travels)), self.grain)
        jump_sizes = [part.jumps for part in net_input.parts if isinstance(part, CompoundPoisson)]
        lost = sum((each.cdf(blurs) - each.cdf(0) for each in jump_sizes), np.zeros(len(blurs)))
        matters = (edges >= -blurs) & ((net_input.jump_rate == math.inf) | (lost > 1e-5))
        matters &= net_input.has_bounded_variation
        return edges[matters], blurs[matters]

    def is_blurred(self, thresholds: Array) -> bool:
        """Return whether jumps too small for a double to add may decide an event at a threshold."""
        least, most = self.support
        thresholds = self.snapped(thresholds)
        is_open = (least <= thresholds) & (thresholds <= most)
        return bool(np.any(np.abs(thresholds[is_open, None] - self.edges) < 2 * self.blurs))

    def ordinary_spread(self) -> float:
        """Return how far the workload varies without the jumps that seldom come."""
        net_input = self.net_input
        spread = math.sqrt(net_input.diffusion * self.memory)
        for part in net_input.parts:
            if part.intensity * self.memory > 0.01:
                spread += scales.spread(part, self.memory)
        return spread

    def rounded(self, values: Array) -> Array:
        """Return the values rounded to whole grains, so that equal atoms become equal doubles."""
        return np.rint(values / self.grain) * self.grain if self.grain else values

    def snapped(self, thresholds: Array) -> Array:
        """Round the thresholds as the values are, or move them onto the path with no jumps."""
        if self.grain:
            return np.where(thresholds > self.grain, self.rounded(thresholds), thresholds)
        is_near = np.abs(thresholds - self.unjumped) <= 4 * EPS * max(self.start, self.unjumped)
        return np.where(is_near & (self.unjumped > 0), self.unjumped, thresholds)

    def _rare_jumps(self, parts: tuple[Jumps, ...], draws: float) -> tuple[Array, Array]:
        """Return the jump sizes that less than one in `draws` samples feels, and how often each is.

        The second result is the probability that one sample feels a jump of each size.
        """
        if not parts:
            return np.empty(0), np.empty(0)
        sizes = min(part.typical for part in parts) * _RUNGS
        rates = np.minimum.accumulate(np.sum([part.rate_above(sizes) for part in parts], axis=0))
        # In a queue that drains, a jump is felt only until it is gone.
        felt = 2 * sizes / self.draining if self.draining else np.full_like(sizes, math.inf)
        if parts is self.net_input.downs and self.duration < math.inf:
            felt = np.full_like(sizes, math.inf)
        felt = np.minimum(felt, self.duration)
        enough = 1 / (draws * (np.full_like(felt, self.gap) if self.gap else felt))
        first = np.flatnonzero(rates > enough).max(initial=-1) + 1
        if first == len(sizes):
            return sizes[-1:], np.ones(1)
        masses = -np.diff(rates[first:], prepend=enough[first] if first else rates[0])
        return sizes[first:][masses > 0], (masses * felt[first:])[masses > 0]

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        """Allow for rare large jumps in both directions, and for rare values of a random time."""
        samples = extent.samples
        k = self.quantity.power
        draws = samples / -math.log(alpha)
        is_transform = isinstance(self.quantity, LST | JointLST)
        if not (k or is_transform or self.gap):
            return Unseen()  # Independent events need no allowance.
        sizes, shares = self._rare_jumps(self.net_input.ups, draws)
        falls, probabilities = self._rare_jumps(self.net_input.downs, draws)
        if self.is_pushed:
            speed = abs(self.net_input.drift) + abs(self.net_input.mean)
            sizes = np.minimum(sizes, speed * self.duration + 4 * self.scale)
        if self.is_drawn:
            times, odds = unseen_draws(self.time, samples, alpha)
            reach = [scales.spread(self.net_input, time) for time in times]
            reach = np.minimum(reach, 4 * self.scale) if self.draining else reach
            reach = reach + times * (self.level - self.start) / self.duration
            early = min(self.time.cdf(self.start / (self.draining or math.inf)), 1 / draws)
            sizes, shares = np.hstack([sizes, reach, self.start]), np.hstack([shares, odds, early])
            falls, probabilities = (
                np.append(falls, self.draining * times),
                np.append(probabilities, odds),
            )
        # `depth` is the share of the workload that each fall can take away, if it is above `floor`.
        floor = max(self.level - self.draining * self.duration, 0) if self.level else 0.0
        depth = np.minimum(falls / floor, 1) if floor else np.where(falls > 0, 1.0, 0.0)
        idle = float(probabilities @ depth ** (2 if isinstance(self.quantity, Var) else 1))
        if is_transform:
            # A fall matters only as far as it lifts e^{-αQ}, which may be far below 1.
            lowest = np.maximum(self.level - self.draining * self.duration - falls, 0)
            idle = float(probabilities @ (depth * np.exp(-self.quantity.points.min() * lowest)))
        kept = (shares > 0) & (sizes > 0)
        peaks = sizes if self.duration == math.inf else 2 * sizes + self.level * is_transform
        return Unseen(shares[kept], peaks[kept], idle)

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        """Use the input as a control only if the run shows most of its variance."""
        samples = tally.samples
        net_input = self.net_input
        draws = samples / -math.log(alpha)
        if self.is_drawn and not is_represented(self.time, 2, samples, alpha):
            return []
        by_time = [self.controls + 1] if self.is_drawn else []
        exposure = self.gap or self.duration
        if exposure == math.inf or any(part.tail_index <= 4 for part in net_input.parts):
            return by_time
        rare = [self._rare_jumps(side, draws) for side in (net_input.ups, net_input.downs)]
        missed = sum(shares @ sizes**2 for sizes, shares in rare)
        if not missed < MOST_UNSEEN_SHARE * net_input.cumulant(2) * exposure:
            return by_time
        if self.is_drawn or self.uses_batch_means:
            return [self.controls, self.controls + 1]
        return [self.controls]


def _finest_detail(distribution: Distribution) -> float:
    """Return the shortest distance over which this distribution's density changes much."""
    if isinstance(distribution, Mixture):
        return min(_finest_detail(part) for _, part in distribution.parts)
    width = min(distribution.typical, math.sqrt(distribution.variance) or math.inf)
    if isinstance(distribution, PhaseType):
        return min(width, -1 / distribution.phases.generator.min())
    return width
