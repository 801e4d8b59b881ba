"""What a chain's blocks say about simulating it: how fast it forgets, and what a run may miss."""

import math

import numpy as np
from scipy import special

from ...models import MG1TypeChain
from ...models.arguments import Array
from ...models.quantities import Quantity
from ..statistics.extremes import STAY_CHANCES, STAYS, top_slice
from ..statistics.mixing import Mixing
from ..statistics.source import Extent, Unseen, View
from ..statistics.tally import Tally


class LevelFacts(View):
    """`potential` makes level + potential[phase] drift equally in every phase."""

    def __init__(self, chain: MG1TypeChain, quantity: Quantity, reach: int) -> None:
        self.chain, self.power, self.spare = chain, quantity.power, -chain.drift
        self.phases = phases = Mixing(chain.down + chain.up.total)
        self.potential = phases.until_home(chain.row_drifts - chain.drift)
        # Level 0 by itself, as if the phase had mixed by the time of each return.
        returning = phases.law @ chain.enter / (phases.law @ chain.enter).sum()
        self.boundary = Mixing(
            chain.stay + np.outer(chain.leave.total.sum(axis=1), returning) + 1e-300
        )
        self.home, self.tail_index = (
            self.boundary.home,
            min(chain.up.tail_index, chain.leave.tail_index),
        )
        # The shares of time at level 0 and above it, from the balance of rises and drift.
        rise = float(self.boundary.law @ chain.leave.first_moment.sum(axis=1))
        self.weights = np.array([rise, self.spare]) / (rise + self.spare)
        self.joint = self._with_boundary()

        self.sizes = np.unique(np.rint(2 ** np.arange(0, 40, 0.25)))
        self.sizes = self.sizes[self.sizes <= 2 * max(chain.up.end, chain.leave.end)]
        self.rates = np.array([self._rate_from(int(size)) for size in self.sizes])
        self.lumped = self._rate_from(reach + 1)

        second = 2 * chain.up.beyond(0, 2) + chain.up.first_moment + chain.down
        moves = chain.up.first_moment - chain.down - chain.drift * (chain.down + chain.up.total)
        variances = np.nan_to_num(second, posinf=1e4).sum(axis=1) + 2 * moves @ self.potential
        noise = phases.law @ variances - chain.drift**2
        mixing = sum(float(each.law @ each.returns) for each in (phases, self.boundary))
        self.relaxation = min(1 + 2 * abs(float(noise)) / self.spare**2 + mixing, 1e15)
        runs = 7 * math.exp(special.gammainccinv(self.power + 2, 0.25)) if self.power > 1 else 100
        self.fewest_samples = math.ceil(runs * self.relaxation)

    def _with_boundary(self) -> Mixing:
        """The phases of level 0, and then those of all higher levels as one.

        Level 0 can lead to a phase far more often than the other phases do.
        """
        chain = self.chain
        leaving = self.weights[1] * self.boundary.law @ chain.leave.total.sum(axis=1)
        falling = self.weights[0] * self.phases.law @ chain.down.sum(axis=1)
        lowest = min(leaving / falling, 1) if falling else 1.0  # the chance that it is level 1
        above = chain.up.total + (1 - lowest) * chain.down
        return Mixing(
            np.block([[chain.stay, chain.leave.total], [lowest * chain.enter, above]]) + 1e-300
        )

    def _longest_visits(self, samples: int, alpha: float) -> tuple[Array, Array, float]:
        """The shares and peaks of the visits that a run may lack, and the share of low ones."""
        joint, count = self.joint, len(self.chain.stay)
        states = joint.others
        climbs = np.append(np.zeros(count), np.maximum(self.potential, 0))[states]
        steps = joint.returns[states]
        spans = np.outer(steps + climbs / self.spare, STAYS).ravel()
        chances = np.outer(joint.law[states] / steps, STAY_CHANCES).ravel()
        shares = top_slice(chances, spans, samples, alpha) * spans
        peaks = np.outer(climbs, STAYS).ravel() + 2
        is_low = np.repeat(climbs == 0, len(STAYS))
        return shares[shares > 0], peaks[shares > 0], float(shares[is_low].sum())

    def _rate_from(self, size: int) -> float:
        """The steady-state chance that a step rises by `size` or more."""
        laws, chain = (self.phases.law, self.boundary.law), self.chain
        chances = [
            (law @ b.beyond(size)).sum()
            for law, b in zip(laws, (chain.up, chain.leave), strict=True)
        ]
        return float(self.weights @ chances)

    def _rare_rises(self, draws: float) -> tuple[Array, Array]:
        slice_ = max(1 / draws, self.lumped)
        chances = -np.diff(np.minimum(self.rates, slice_), append=0)
        return np.append(self.sizes[1:], 2 * self.sizes[-1])[chances > 0], chances[chances > 0]

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        draws = extent.samples / -math.log(alpha)
        peaks, chances = self._rare_rises(draws)
        shares = chances * peaks / self.spare
        phases, boundary = self.phases, self.boundary
        is_rare = phases.round_trips > draws * self.weights[0]
        climbs = np.maximum(self.potential, 0)
        own = self.weights[0] * phases.law + climbs / self.spare / phases.round_trips
        shares = np.append(shares, own[is_rare])
        peaks = np.append(peaks, 2 * climbs[is_rare] + 1)
        is_rare = boundary.round_trips > draws * self.weights[1]
        idle = self.weights[1] * float(boundary.law[is_rare].sum())
        visits, heights, lulls = self._longest_visits(extent.samples, alpha)
        shares, peaks, idle = np.append(shares, visits), np.append(peaks, heights), idle + lulls
        depth = math.log(max(draws / self.relaxation, 1)) if self.power > 1 else math.inf
        return Unseen(shares, peaks, idle, depth)

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        if self.tail_index <= 2:
            return []
        # Only the steps above level 1 enter the controls.
        steps = max(tally.samples * self.weights[0] ** 2, 1)
        sizes, chances = self._rare_rises(steps / -math.log(alpha))
        rises = np.append(self.sizes[1:], 2 * self.sizes[-1]), -np.diff(self.rates, append=0)
        represented = [chances @ sizes**k < 0.4 * rises[1] @ rises[0] ** k for k in (2, 4)]
        return [0, 1][: represented[0] * (1 + (represented[1] and self.tail_index > 4))]
