"""The rule for whether a result's error is small enough for it to count as an answer.

A result's doubt is its relative error, unless the error is negligible in absolute terms.
docs/reference/solvers.md states the rule for users.
"""

import numpy as np
from numpy.typing import NDArray

from ..models import Density, E, Quantile, Var
from ..models.arguments import Array
from ..models.quantities import Quantity
from .numerics.bounded import Bounded
from .solved_distribution import SolvedDistribution

SWAMPED = 0.1  # With a larger relative error, not even the first digit is known.

# An error is negligible, however small the value, if it is this small beside the quantity's own
# unit or beside the largest value that was asked for with it.
BESIDE_UNIT = 1e-10
BESIDE_LARGEST = 1e-6


def relative_errors_of(
    distributions: list[SolvedDistribution], parts: list[Bounded], quantity: Quantity
) -> Array:
    """Return the relative error at each point, capped at `SWAMPED` where it is negligible.

    `parts` holds what was read from each of the solved `distributions`.
    """
    result = Bounded.join(parts)
    doubts = np.where(result.error == 0, 0, result.relative)
    if not np.any(doubts > SWAMPED) or not np.isfinite(result.error).all():
        return doubts
    is_negligible = np.concatenate(
        [
            _is_negligible(solved, part, quantity)
            for solved, part in zip(distributions, parts, strict=True)
        ]
    )
    largest = np.max(np.abs(result.value), where=np.isfinite(result.value), initial=0)
    is_negligible |= result.error <= BESIDE_LARGEST * largest
    return np.where(is_negligible, np.minimum(doubts, SWAMPED), doubts)


def _is_negligible(
    solved: SolvedDistribution, found: Bounded, quantity: Quantity
) -> NDArray[np.bool_]:
    """Return whether each error is negligible beside the quantity's own unit."""
    if not np.any(found.relative > SWAMPED):
        return np.zeros(len(found), bool)
    is_negligible = found.error <= BESIDE_UNIT * _unit(solved, quantity)
    if isinstance(quantity, Quantile):
        # Where the cdf itself is precise, the value is exact for a p that differs only by rounding.
        p = quantity.points
        is_negligible |= solved.surplus(found.value, p).error <= 1e-9 * np.minimum(p, 1 - p)
    return is_negligible


def _unit(solved: SolvedDistribution, quantity: Quantity) -> float:
    """Return the quantity's unit: 1 for a pure number, or else a power of the typical size."""
    if isinstance(quantity, E | Var):
        return float(np.float64(solved.typical) ** quantity.power)
    if isinstance(quantity, Density):
        return 1 / solved.typical
    return solved.typical if isinstance(quantity, Quantile) else 1.0
