"""The largest values of a distribution, which a run of a given length may well not contain.

All of n draws miss a set of probability -log(alpha)/n with a probability of about alpha. The set of
that size which holds the largest values is called the top slice.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from ...models import Distribution
from ...models.arguments import Array

# A control variate is used only if less than this share of its moments comes from unseen draws.
MOST_UNSEEN_SHARE = 0.4

# The multiples of a distribution's typical size at which its tail is tabulated.
_RUNGS = 2.0 ** np.concatenate([np.arange(-4, 24, 1 / 16), np.arange(24, 160, 1 / 2)])
# An exponential time, rounded up to these multiples of its mean, has these probabilities.
STAYS = np.array([0.25, 0.5, 0.75, *np.arange(1, 4, 0.5), *range(4, 24), 28, 32, 40])
STAY_PROBABILITIES = -np.diff(np.exp(-STAYS), prepend=1)


@lru_cache(maxsize=64)
def _ladder(distribution: Distribution) -> tuple[Array, Array]:
    """Return a geometric grid of sizes and the tail at each, until the tail is negligible."""
    sizes = distribution.typical * _RUNGS
    tails = distribution.tail(sizes)
    count = np.count_nonzero(tails > 1e-200) + 1
    return sizes[:count], np.minimum.accumulate(tails[:count])


def unseen_draws(distribution: Distribution, draws: int, alpha: float) -> tuple[Array, Array]:
    """Return the sizes, rounded up, and the probabilities of the distribution's top slice.

    So many `draws` miss that slice altogether with probability `alpha`.
    """
    sizes, tails = _ladder(distribution)
    unseen_mass = min(-math.log(alpha) / max(draws, 1), 1.0)
    masses = -np.diff(np.minimum(tails, unseen_mass), prepend=unseen_mass)
    return sizes[masses > 0], masses[masses > 0]


def discretised(distribution: Distribution) -> tuple[Array, Array]:
    """Return the whole distribution as sizes, rounded up to a grid, and their probabilities."""
    sizes, tails = _ladder(distribution)
    return sizes, -np.diff(tails, prepend=1)


def top_slice(probabilities: Array, sizes: Array, draws: int, alpha: float) -> Array:
    """Return the part of each event's probability that lies in the top slice.

    The events are ranked by their `sizes`, and so many `draws` miss the slice altogether with
    probability `alpha`.
    """
    order = np.argsort(-sizes, kind="stable")
    larger = np.cumsum(probabilities[order]) - probabilities[order]
    kept = np.empty_like(probabilities)
    kept[order] = np.clip(-math.log(alpha) / max(draws, 1) - larger, 0, probabilities[order])
    return kept


def relaxations_needed(power: int) -> float:
    """Return how many relaxation times a run needs to hold the excursions that carry a moment.

    Their heights H are about exponential, and each adds H^(k+1) to a sum of k-th powers. A run
    must expect seven excursions above the height below which three quarters of that sum lies. For
    a `power` of 0 or 1, which high excursions do not dominate, a hundred relaxation times suffice.
    """
    if power <= 1:
        return 100
    return 7 * math.exp(special.gammainccinv(power + 2, 0.25))


def is_represented(distribution: Distribution, order: int, draws: int, alpha: float) -> bool:
    """Return whether so many draws can be trusted to show a central moment of even `order`.

    They can if the moment is finite and positive, and most of it comes from outside the top slice.
    """
    if distribution.tail_index <= order or distribution.variance <= 1e-18 * distribution.mean**2:
        return False
    rare, masses = unseen_draws(distribution, draws, alpha)
    spread = math.sqrt(distribution.variance)

    def moment(x: Array, probabilities: Array) -> float:
        return float(
            np.sum(probabilities * np.minimum((x - distribution.mean) / spread, 1e60) ** order)
        )

    return moment(rare, masses) < MOST_UNSEEN_SHARE * max(moment(*discretised(distribution)), 1)
