"""The largest draws of a law: those that a run of a given length may well not contain."""

import math
from functools import lru_cache

import numpy as np

from ...models import Distribution
from ...models.arguments import Array

_RUNGS = 2.0 ** np.concatenate([np.arange(-4, 24, 1 / 16), np.arange(24, 160, 1 / 2)])
# An exponential time, as multiples of its mean that are rounded up, and the chance of each.
STAYS = np.array([0.25, 0.5, 0.75, *np.arange(1, 4, 0.5), *range(4, 24), 28, 32, 40])
STAY_CHANCES = -np.diff(np.exp(-STAYS), prepend=1)


@lru_cache(maxsize=64)
def _ladder(law: Distribution) -> tuple[Array, Array]:
    sizes = law.typical * _RUNGS
    tails = law.tail(sizes)
    count = np.count_nonzero(tails > 1e-200) + 1
    return sizes[:count], np.minimum.accumulate(tails[:count])


def rarest(law: Distribution, draws: int, alpha: float) -> tuple[Array, Array]:
    """The sizes, rounded up, and the probabilities of the top slice of the law that `draws`
    draws miss altogether with probability `alpha`."""
    sizes, tails = _ladder(law)
    slice_ = min(-math.log(alpha) / max(draws, 1), 1.0)
    masses = -np.diff(np.minimum(tails, slice_), prepend=slice_)
    return sizes[masses > 0], masses[masses > 0]


def ladder_of(law: Distribution) -> tuple[Array, Array]:
    """The whole law as sizes, rounded up, and their probabilities."""
    sizes, tails = _ladder(law)
    return sizes, -np.diff(tails, prepend=1)


def top_slice(chances: Array, sizes: Array, draws: int, alpha: float) -> Array:
    """The part of each chance that lies among the largest events, which `draws` draws miss
    altogether with probability `alpha`."""
    order = np.argsort(-sizes, kind="stable")
    larger = np.cumsum(chances[order]) - chances[order]
    kept = np.empty_like(chances)
    kept[order] = np.clip(-math.log(alpha) / max(draws, 1) - larger, 0, chances[order])
    return kept


def is_represented(law: Distribution, order: int, draws: int, alpha: float) -> bool:
    """Whether most of a central moment of even `order` comes from outside that slice."""
    if law.tail_index <= order or law.variance <= 1e-18 * law.mean**2:
        return False
    rare, masses = rarest(law, draws, alpha)
    spread = math.sqrt(law.variance)

    def moment(x: Array, chances: Array) -> float:
        return float(np.sum(chances * np.minimum((x - law.mean) / spread, 1e60) ** order))

    return moment(rare, masses) < 0.4 * max(moment(*ladder_of(law)), 1)
