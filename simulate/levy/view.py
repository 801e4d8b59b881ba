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
from ..statistics.extremes import is_represented, rarest
from ..statistics.source import Extent, Unseen, View
from ..statistics.tally import Tally
from . import scales

LEAST = math.ulp(0)
BLUR = 1e-10  # relative; a jump must be this large to count in full beside a level
_RUNGS = 2.0 ** np.concatenate([np.arange(-20, 24, 1 / 8), np.arange(24, 300, 1 / 2)])


class Workload(View):
    """`time` is a number, a distribution, or inf for the steady state.

    `gap` is the time between the samples of one long path, or 0 if the samples are independent.
    Each `place` has two columns of controls: the input less its mean, and one more.
    """

    def __init__(
        self, queue: LevyQueue, quantity: Quantity, time: Any, gap: float, place: int
    ) -> None:
        self.net_input = net_input = queue.net_input
        self.quantity, self.time, self.gap, self.controls = quantity, time, gap, 2 * place
        self.batched, self.is_drawn = gap > 0, isinstance(time, Distribution)
        self.duration = time.typical if self.is_drawn else time
        self.start = queue.start if self.duration < math.inf else 0.0
        self.random = self.is_drawn or bool(net_input.parts or net_input.diffusion)
        self.is_pushed = False  # whether the scores are of the reflection term, not the workload

        drift = net_input.mean
        self.draining = -drift if drift < 0 else 0.0
        self.memory = scales.memory(queue, time)
        moved = abs(net_input.drift) * self.memory * self.is_drawn
        self.scale = scales.spread(net_input, self.memory) + moved or 1.0
        is_fixed = not self.is_drawn and time < math.inf
        travel = net_input.drift * time if is_fixed else 0.0
        self.level = self.start + (drift * self.duration if 0 < drift < math.inf else 0)
        self.unjumped = self.start + travel
        self.unjumped *= abs(self.unjumped) > 4 * EPS * self.start
        # Rounding must not decide on which side of a threshold an atom falls.
        has_atoms = 0 < net_input.jump_rate < math.inf and not net_input.diffusion
        size = self.start + abs(travel) + self.scale
        self.grain = 2.0 ** (math.ceil(math.log2(size)) - 40) * (has_atoms and self.duration > 0)
        self.support = self._support(is_fixed)
        self.edges, self.blurs = self._blurred_levels(is_fixed)
        self.blur = float(self.blurs.max(initial=0))
        sizes = np.concatenate([[0], *(sign * p.kinks[:8] for sign, p in net_input.signed_parts)])
        kinks = np.add.outer([0, self.unjumped, travel], np.add.outer(sizes, sizes))
        self.kinks = np.unique(self.rounded(kinks[kinks >= 0]))

    def _support(self, is_fixed: bool) -> tuple[float, float]:
        net_input, end = self.net_input, float(self.rounded(np.array(max(self.unjumped, 0))))
        if isinstance(self.quantity, JointLST):
            return 0.0, math.inf
        if is_fixed and not self.time:
            return end, end
        is_monotone, drift = net_input.has_bounded_variation, net_input.drift * (not is_fixed)
        least = end if is_monotone and not net_input.downs and drift >= 0 else 0.0
        most = end if is_monotone and not net_input.ups and drift <= 0 else math.inf
        if self.is_drawn and self.time.cdf(0) > 0:
            return least, most
        if net_input.jump_rate == math.inf:  # it has moved, even if by less than rounding
            least, most = least and math.nextafter(least, math.inf), math.nextafter(most, 0)
            most = math.inf if most > 1e308 else most
            if is_fixed and is_monotone and not net_input.downs and self.unjumped >= 0:
                least = max(least, LEAST)  # the drift alone only just empties it
        return max(least, 0 if scales.can_be_empty(net_input) else LEAST), most

    def smooth_for(self, points: Array) -> Array:
        """It is 0 where the density may have a pole or a cusp."""
        net_input, drift = self.net_input, abs(self.net_input.drift)
        laws = [part.jumps for part in net_input.parts if isinstance(part, CompoundPoisson)]
        widths = [self.scale / 2, *map(_finest_detail, laws)]
        widths += [part.typical for part in net_input.parts if part.tail_index == math.inf]
        widths += [drift * _finest_detail(self.time)] if self.is_drawn and drift else []
        is_rough = net_input.jump_rate == math.inf or any(p.density(0) == math.inf for p in laws)
        if not (is_rough or net_input.diffusion):
            return np.full(len(points), min(widths))
        # The density then has a fine structure around each kink, unless Brownian motion blurs it.
        shortest = _finest_detail(self.time) if self.is_drawn else self.memory
        blur = math.sqrt(net_input.diffusion * shortest)
        blur = min(blur, net_input.diffusion / drift / 2) if drift else blur
        distances = np.abs(self.snapped(points)[:, None] - self.kinks).min(axis=1)
        return np.minimum(min(widths), np.maximum(distances, blur) / 2)

    def _blurred_levels(self, is_fixed: bool) -> tuple[Array, Array]:
        """The levels at which a path with no jumps may end, if rounding there often loses a jump;
        and how far from each that matters."""
        net_input, times = self.net_input, np.array([self.time] if is_fixed else [])
        if self.is_drawn:
            times = self.time.atoms[0][:1000]
        travels = net_input.drift * times[times > 0]
        edges = self.start + travels
        blurs = np.maximum(BLUR * np.maximum(self.start, np.abs(travels)), self.grain)
        laws = [part.jumps for part in net_input.parts if isinstance(part, CompoundPoisson)]
        lost = sum((law.cdf(blurs) - law.cdf(0) for law in laws), np.zeros(len(blurs)))
        matters = (edges >= -blurs) & ((net_input.jump_rate == math.inf) | (lost > 1e-5))
        matters &= net_input.has_bounded_variation
        return edges[matters], blurs[matters]

    def is_blurred(self, thresholds: Array) -> bool:
        """Whether jumps too small for a double to add may decide an event."""
        (least, most), thresholds = self.support, self.snapped(thresholds)
        is_open = (least <= thresholds) & (thresholds <= most)
        return bool(np.any(np.abs(thresholds[is_open, None] - self.edges) < 2 * self.blurs))

    def ordinary_spread(self) -> float:
        """How far the workload varies without the jumps that seldom come."""
        net_input = self.net_input
        spread = math.sqrt(net_input.diffusion * self.memory)
        for part in net_input.parts:
            if part.intensity * self.memory > 0.01:
                spread += scales.spread(part, self.memory)
        return spread

    def rounded(self, values: Array) -> Array:
        return np.rint(values / self.grain) * self.grain if self.grain else values

    def snapped(self, thresholds: Array) -> Array:
        if self.grain:
            return np.where(thresholds > self.grain, self.rounded(thresholds), thresholds)
        is_near = np.abs(thresholds - self.unjumped) <= 4 * EPS * max(self.start, self.unjumped)
        return np.where(is_near & (self.unjumped > 0), self.unjumped, thresholds)

    def _rare_jumps(self, parts: tuple[Jumps, ...], draws: float) -> tuple[Array, Array]:
        """The sizes that this many samples may well not feel, and the chance that one does."""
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
        samples = extent.samples
        k, draws = self.quantity.power, samples / -math.log(alpha)
        is_transform = isinstance(self.quantity, LST | JointLST)
        if not (k or is_transform or self.gap):
            return Unseen()  # independent events need no allowance
        sizes, shares = self._rare_jumps(self.net_input.ups, draws)
        falls, chances = self._rare_jumps(self.net_input.downs, draws)
        if self.is_pushed:
            speed = abs(self.net_input.drift) + abs(self.net_input.mean)
            sizes = np.minimum(sizes, speed * self.duration + 4 * self.scale)
        if self.is_drawn:
            times, odds = rarest(self.time, samples, alpha)
            reach = [scales.spread(self.net_input, time) for time in times]
            reach = np.minimum(reach, 4 * self.scale) if self.draining else reach
            reach = reach + times * (self.level - self.start) / self.duration
            early = min(self.time.cdf(self.start / (self.draining or math.inf)), 1 / draws)
            sizes, shares = np.hstack([sizes, reach, self.start]), np.hstack([shares, odds, early])
            falls, chances = np.append(falls, self.draining * times), np.append(chances, odds)
        # The share of the workload that each fall can take away, from a level that it is above.
        floor = max(self.level - self.draining * self.duration, 0) if self.level else 0.0
        depth = np.minimum(falls / floor, 1) if floor else np.where(falls > 0, 1.0, 0.0)
        idle = float(chances @ depth ** (2 if isinstance(self.quantity, Var) else 1))
        if is_transform:
            # A fall matters only as far as it lifts e^{-αQ}, which may be far below 1.
            lowest = np.maximum(self.level - self.draining * self.duration - falls, 0)
            idle = float(chances @ (depth * np.exp(-self.quantity.points.min() * lowest)))
        kept = (shares > 0) & (sizes > 0)
        peaks = sizes if self.duration == math.inf else 2 * sizes + self.level * is_transform
        return Unseen(shares[kept], peaks[kept], idle)

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        samples = tally.samples
        net_input, draws = self.net_input, samples / -math.log(alpha)
        if self.is_drawn and not is_represented(self.time, 2, samples, alpha):
            return []
        second = [self.controls + 1] * self.is_drawn
        exposure = self.gap or self.duration
        if exposure == math.inf or any(part.tail_index <= 4 for part in net_input.parts):
            return second
        missed = sum(
            shares @ sizes**2
            for side in (net_input.ups, net_input.downs)
            for sizes, shares in [self._rare_jumps(side, draws)]
        )
        if not missed < 0.4 * net_input.cumulant(2) * exposure:
            return second
        return [self.controls, *second, *[self.controls + 1] * self.batched]


def _finest_detail(law: Distribution) -> float:
    if isinstance(law, Mixture):
        return min(_finest_detail(part) for _, part in law.parts)
    width = min(law.typical, math.sqrt(law.variance) or math.inf)
    return min(width, -1 / law.phases.generator.min()) if isinstance(law, PhaseType) else width
