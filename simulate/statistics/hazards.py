"""Hazards: rare things that a run may have missed, and how much they could change its answer.

A run of n samples misses, with probability alpha, whatever happens less than -log(alpha) times in
n. Its interval is widened by the most harm that so rare a hazard could do.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models import Var
from ...models.arguments import Array
from ...models.quantities import Quantity
from .extremes import top_slice
from .source import Displacement, Extent, Unseen, View

# There is no interval while the hazards that have a cause could do more harm than a share of the
# weight this large, spent at the value's largest usual deviation.
MOST_SHARE = 0.02
HUGE = 1e100  # An endless duration or an infinite deviation counts as this.
LONGEST_RUN = 2**50


class Hazard(NamedTuple):
    """Something that takes up a `duration`, during which the value is `deviation` from its mean.

    `probability` is the most that it can have in one sample. `cause` is what a caveat says of it.
    `span` is for how many samples it goes on. That matters only if a path starts afresh and is cut
    at fixed lengths.
    """

    duration: float
    deviation: float
    probability: float = 1.0
    cause: str = ""
    span: float = 0.0


class Extremes(NamedTuple):
    """How the largest deviation from the mean grows with the length of a run.

    It was `largest` in a pilot run of `samples`, and grows like their `power`, up to `most`.
    """

    samples: float
    largest: float
    power: float
    most: float

    @classmethod
    def of(cls, deviations: Array, samples: float, most: float = math.inf) -> "Extremes":
        """Fit the growth to the largest deviation in each part of a pilot run."""
        ranked = np.sort(deviations)[::-1]
        high, low = min(3, len(ranked)), min(24, len(ranked))
        if not ranked[low - 1] > 0 or high == low:
            # The pilot run saw next to nothing, so only the far states say what could happen.
            largest = max(most if most < math.inf else 0, float(ranked[0]))
            return cls(samples, largest, 0.0, math.inf)
        power = math.log(ranked[high - 1] / ranked[low - 1]) / math.log(low / high)
        return cls(samples, float(ranked[0]), min(power, 1.0), max(most, ranked[0]))

    def in_run(self, samples: float, alpha: float) -> float:
        """The deviation that a run of this length only just misses."""
        growth = max(samples / self.samples / -math.log(alpha), 1)
        return min(self.largest * growth**self.power, self.most)


def _cut_short(spans: Array, extent: Extent) -> Array:
    """Return the part of each hazard's effect that paths of this extent do not show.

    A path lacks the hazards that would have begun before its start and outlasted its warm-up. And
    the spread of the batches does not show the variance of one that is longer than a batch.
    """
    lacking = np.clip((spans - extent.warm_up) / extent.length, 0, 1)
    return np.where(spans > extent.batch_length, 1, lacking)


def missed_parts(hazards: Sequence[Hazard], harms: Array, extent: Extent, alpha: float) -> Array:
    """Return the part of each hazard's probability that a run of this extent may lack.

    The hazards are ranked by the `harms` that one of each does.
    """
    probabilities = np.minimum([each.probability for each in hazards], HUGE)
    missed = top_slice(probabilities, harms, max(extent.samples, 1), alpha)
    if not extent.starts:
        return missed
    cut_short = _cut_short(np.array([each.span for each in hazards]), extent)
    return np.minimum(missed + cut_short * probabilities, probabilities)


class HazardView(View):
    """A value whose interval is widened by the hazards that a run may have missed.

    Attributes
    ----------
    power
        That of the value in the quantity, or 0 for a quantity that is bounded.
    mean, extremes
        The value's mean in a pilot run, and how far from that it goes.
    offset
        What the engine must subtract from each value before it is scored.
    sample_weight
        The mean weight of one sample.
    hazards
        All but the ordinary excursions.
    """

    allows_for_all_unseen = True
    power = 0
    mean = offset = 0.0
    sample_weight = 1.0
    extremes = Extremes(1, 0, 0, 0)
    hazards: Sequence[Hazard] = ()

    def centre_on(self, quantity: Quantity, mean: float) -> None:
        """Take in the mean. A variance is scored about it, since large squares would cancel."""
        self.power, self.mean = quantity.power, mean
        if isinstance(quantity, Var) and self.support[1] == math.inf:
            self.offset = mean

    def excursion(self, samples: float) -> float:
        """The duration of an ordinary excursion that a run of this length only just misses."""
        return 1.0

    def extreme(self, samples: float, alpha: float) -> float:
        """The deviation in that excursion."""
        return self.extremes.in_run(samples, alpha)

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        samples = max(extent.samples, 1)
        ordinary = Hazard(self.excursion(samples), self.extreme(samples, alpha))
        every = [ordinary, *self.hazards]
        durations, deviations = np.minimum([each[:2] for each in every], HUGE).T
        size = abs(self.mean - self.offset)
        usual = (size + self.extremes.largest) or 1.0
        with np.errstate(over="ignore"):
            heights = np.clip(((size + deviations) / usual) ** self.power, 0, HUGE)
        missed = missed_parts(every, durations * heights, extent, alpha)
        shares = missed * durations * samples / (extent.weight or 1.0)
        harms = np.where([bool(each.cause) for each in every], shares * heights, 0)
        cause = every[int(np.argmax(harms))].cause if harms.sum() > MOST_SHARE else ""
        if not self.power:
            return Unseen(displacement=Displacement(stray=float(shares.sum())), cause=cause)
        # An allowance takes the value to fall from a peak to 0, so the peak is twice the deviation.
        peaks = size + 2 * deviations
        return Unseen(shares[shares > 0], peaks[shares > 0], centre=size, cause=cause)

    def shortest_run(self, samples: int) -> tuple[int, str]:
        """The fewest samples, from so many on, that leave no hazard too harmful for an interval.

        The second result is the cause that rules out a shorter run, or '' if there is none.
        """
        cause = ""
        while samples < LONGEST_RUN:
            found = self.unseen(Extent(samples, weight=samples * self.sample_weight), 0.05).cause
            if not found:
                break
            samples, cause = 2 * samples, found
        return samples, cause
