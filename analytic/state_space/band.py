"""The stationary distribution of a long, thin chain whose probabilities pass the range of doubles.

Between two modes, the probabilities may fall far below 1e-308 and rise again. Eliminating the
states from one end to the other never forms the rate of crossing such a valley, only ratios between
neighbours. So it suffices to give each probability an exponent of its own.
"""

import math
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...models import Unsupported
from ...models.arguments import Array, Whole
from ...models.jit import kernel
from ...models.piecewise import EPS, TINY
from ..budget import charge
from ..numerics.bounded import Bounded

MOST_NUMBERS = 10**8
SMALLEST_JUMP = 1e-140  # A product of two smaller probabilities might underflow, and yet matter.


def stationary_in_band(jumps: Any) -> Bounded:
    """Weights in proportion to the stationary distribution, for these jump probabilities."""
    size = jumps.shape[0]
    order = csgraph.reverse_cuthill_mckee(jumps.copy())
    entries = jumps[order][:, order].tocoo()
    width = int(np.abs(entries.col - entries.row).max())
    if size * (2 * width + 1) <= MOST_NUMBERS:
        charge(1e-3 + size * (3e-7 + 1e-9 * width**2))
        band = np.zeros((size, 2 * width + 1))
        band[entries.row, width + entries.col - entries.row] = entries.data
        fractions, exponents = np.ones(size), np.zeros(size, np.int64)
        if _solve(band, fractions, exponents):
            weights = np.empty(size)
            weights[order] = np.ldexp(fractions, np.maximum(exponents - exponents.max(), -2000))
            return Bounded(np.where(weights < TINY, 0, weights), TINY, 2 * EPS * (size + 8))
    raise Unsupported(
        "it has modes between which it passes less than once in 1e200 moves, so doubles cannot "
        "weigh them against each other"
    )


@kernel(reorder=True)
def _solve(band: Array, fractions: Array, exponents: Whole) -> bool:
    """Eliminate from the last state down, and then fill in each weight as fraction·2^exponent.

    The jump from i to j is in `band[i, width + j - i]`. It returns False if a jump is too rare.
    """
    width = band.shape[1] // 2
    for last in range(len(band) - 1, 0, -1):
        pivot = 0.0
        for place in range(width):
            pivot += band[last, place]
            if 0 < band[last, place] < SMALLEST_JUMP:
                return False
        for gap in range(1, min(width, last) + 1):
            if 0 < band[last - gap, width + gap] < SMALLEST_JUMP:
                return False
            share = band[last - gap, width + gap] = band[last - gap, width + gap] / pivot
            for place in range(width):
                band[last - gap, gap + place] += share * band[last, place]
    for state in range(1, len(band)):
        gaps = range(1, min(width, state) + 1)
        largest, total = -(2**62), 0.0
        for gap in gaps:
            if band[state - gap, width + gap] > 0:
                largest = max(largest, exponents[state - gap])
        for gap in gaps:
            shift = min(max(exponents[state - gap] - largest, -2000), 0)
            total += math.ldexp(fractions[state - gap] * band[state - gap, width + gap], int(shift))
        fractions[state], exponent = math.frexp(total)
        exponents[state] = largest + exponent
    return True
