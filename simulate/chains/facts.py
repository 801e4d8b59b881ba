"""What a chain's blocks say about simulating it: how fast it forgets, and what a run may miss."""

import math

import numpy as np

from ...models import MG1TypeChain
from ...models.arguments import Array
from ...models.quantities import Quantity
from ..statistics.extremes import (
    MOST_UNSEEN_SHARE,
    STAY_PROBABILITIES,
    STAYS,
    relaxations_needed,
    top_slice,
)
from ..statistics.mixing import Mixing
from ..statistics.source import Extent, Unseen, View
from ..statistics.tally import Tally


class LevelFacts(View):
    """What the blocks of an M/G/1-type chain imply about a run that observes its level.

    `reach` is the largest rise that the walk draws exactly.

    Attributes
    ----------
    fall_rate
        The mean fall of the level in one step above level 0.
    phases, boundary, joint
        The chains of the phase above level 0, at level 0, and of both together.
    home
        The commonest phase of level 0, where the path regenerates.
    potential
        The offsets that make level + potential[phase] drift equally in every phase.
    time_shares
        The shares of the steps that are taken above level 0, and at it.
    sizes, rise_probabilities
        A geometric grid of rises, and the probability that a step rises by each or more.
    lumped
        The probability that a step rises by more than `reach`.
    relaxation, fewest_samples
        Roughly the steps in which the chain forgets its state, and those of the shortest sound run.
    """

    def __init__(self, chain: MG1TypeChain, quantity: Quantity, reach: int) -> None:
        self.chain = chain
        self.power = quantity.power
        self.fall_rate = -chain.drift
        self.phases = phases = Mixing(chain.down + chain.up.total)
        self.potential = phases.until_home(chain.row_drifts - chain.drift)
        # Level 0 is taken by itself, as if the phase had mixed by the time of each return.
        returning = phases.stationary @ chain.enter / (phases.stationary @ chain.enter).sum()
        self.boundary = Mixing(
            chain.stay + np.outer(chain.leave.total.sum(axis=1), returning) + 1e-300
        )
        self.home = self.boundary.home
        self.tail_index = min(chain.up.tail_index, chain.leave.tail_index)
        # In the long run, the rises from level 0 balance the fall above it.
        rise = float(self.boundary.stationary @ chain.leave.first_moment.sum(axis=1))
        self.time_shares = np.array([rise, self.fall_rate]) / (rise + self.fall_rate)
        self.joint = self._with_boundary()

        self.sizes = np.unique(np.rint(2 ** np.arange(0, 40, 0.25)))
        self.sizes = self.sizes[self.sizes <= 2 * max(chain.up.end, chain.leave.end)]
        self.rise_probabilities = np.array(
            [self._rise_probability(int(size)) for size in self.sizes]
        )
        self.lumped = self._rise_probability(reach + 1)

        self.relaxation = self._relaxation()
        self.fewest_samples = math.ceil(relaxations_needed(self.power) * self.relaxation)

    def _relaxation(self) -> float:
        """Return the relaxation time of a matching Brownian motion, plus those of the phases."""
        chain, phases = self.chain, self.phases
        second = 2 * chain.up.beyond(0, 2) + chain.up.first_moment + chain.down
        moves = chain.up.first_moment - chain.down - chain.drift * (chain.down + chain.up.total)
        variances = np.nan_to_num(second, posinf=1e4).sum(axis=1) + 2 * moves @ self.potential
        noise = phases.stationary @ variances - chain.drift**2
        mixing = sum(
            float(each.stationary @ each.times_to_home) for each in (phases, self.boundary)
        )
        return min(1 + 2 * abs(float(noise)) / self.fall_rate**2 + mixing, 1e15)

    def _with_boundary(self) -> Mixing:
        """Return the chain on the phases of level 0, and then on those of all higher levels as one.

        Level 0 can lead to a phase far more often than the other phases do.
        """
        chain = self.chain
        leaving = self.time_shares[1] * self.boundary.stationary @ chain.leave.total.sum(axis=1)
        falling = self.time_shares[0] * self.phases.stationary @ chain.down.sum(axis=1)
        # This is the probability that a level above 0 is level 1.
        lowest = min(leaving / falling, 1) if falling else 1.0
        above = chain.up.total + (1 - lowest) * chain.down
        return Mixing(
            np.block([[chain.stay, chain.leave.total], [lowest * chain.enter, above]]) + 1e-300
        )

    def _longest_visits(self, samples: int, alpha: float) -> tuple[Array, Array, float]:
        """Return the shares and peaks of the long visits to a phase that a run may lack.

        The third result is the share of those visits during which the level does not climb.
        """
        joint, count = self.joint, len(self.chain.stay)
        states = joint.others
        climbs = np.append(np.zeros(count), np.maximum(self.potential, 0))[states]
        steps = joint.times_to_home[states]
        spans = np.outer(steps + climbs / self.fall_rate, STAYS).ravel()
        probabilities = np.outer(joint.stationary[states] / steps, STAY_PROBABILITIES).ravel()
        shares = top_slice(probabilities, spans, samples, alpha) * spans
        peaks = np.outer(climbs, STAYS).ravel() + 2
        is_low = np.repeat(climbs == 0, len(STAYS))
        return shares[shares > 0], peaks[shares > 0], float(shares[is_low].sum())

    def _rise_probability(self, size: int) -> float:
        """Return the steady-state probability that a step rises by `size` or more."""
        above = (self.phases.stationary @ self.chain.up.beyond(size)).sum()
        at_zero = (self.boundary.stationary @ self.chain.leave.beyond(size)).sum()
        return float(self.time_shares @ [above, at_zero])

    @property
    def _rounded_up_sizes(self) -> Array:
        """For each of `sizes`, a bound on the rises that lie between it and the next."""
        return np.append(self.sizes[1:], 2 * self.sizes[-1])

    def _rare_rises(self, draws: float) -> tuple[Array, Array]:
        """Return the sizes and probabilities of the rises that come less than once in `draws`.

        Rises that the walk lumps together are always among them.
        """
        unseen_mass = max(1 / draws, self.lumped)
        probabilities = -np.diff(np.minimum(self.rise_probabilities, unseen_mass), append=0)
        return self._rounded_up_sizes[probabilities > 0], probabilities[probabilities > 0]

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        """Allow for rare large rises, for rarely visited phases, and for very long visits."""
        draws = extent.samples / -math.log(alpha)
        peaks, probabilities = self._rare_rises(draws)
        shares = probabilities * peaks / self.fall_rate
        phases, boundary = self.phases, self.boundary
        is_rare = phases.round_trips > draws * self.time_shares[0]
        climbs = np.maximum(self.potential, 0)
        own = self.time_shares[0] * phases.stationary + climbs / self.fall_rate / phases.round_trips
        shares = np.append(shares, own[is_rare])
        peaks = np.append(peaks, 2 * climbs[is_rare] + 1)
        is_rare = boundary.round_trips > draws * self.time_shares[1]
        idle = self.time_shares[1] * float(boundary.stationary[is_rare].sum())
        visits, heights, lulls = self._longest_visits(extent.samples, alpha)
        shares, peaks = np.append(shares, visits), np.append(peaks, heights)
        depth = math.log(max(draws / self.relaxation, 1)) if self.power > 1 else math.inf
        return Unseen(shares, peaks, idle=idle + lulls, depth=depth)

    def usable_controls(self, tally: Tally, alpha: float) -> list[int]:
        """Control 0 needs the second moment of the rises, and control 1 their fourth as well."""
        if self.tail_index <= 2:
            return []
        # Only the steps above level 1 enter the controls.
        steps = max(tally.samples * self.time_shares[0] ** 2, 1)
        rare_sizes, rare_probabilities = self._rare_rises(steps / -math.log(alpha))
        sizes = self._rounded_up_sizes
        probabilities = -np.diff(self.rise_probabilities, append=0)

        def is_represented(k: int) -> bool:
            unseen = rare_probabilities @ rare_sizes**k
            return bool(unseen < MOST_UNSEEN_SHARE * probabilities @ sizes**k)

        if not is_represented(2):
            return []
        return [0, 1] if self.tail_index > 4 and is_represented(4) else [0]
