"""When an answer's error is small enough for it to be an answer.

docs/reference/solvers.md has the rule.
"""

import numpy as np
from numpy.typing import NDArray

from ..models import Density, E, Quantile, Var
from ..models.arguments import Array
from ..models.quantities import Quantity
from .numerics.bounded import Bounded
from .solved_distribution import SolvedDistribution

SWAMPED = 0.1  # with a larger relative error, not even the first digit is known

# An error is negligible, however small the value, if it is this small beside the quantity's own
# unit or beside the largest value that was asked for with it.
BESIDE_UNIT, BESIDE_LARGEST = 1e-10, 1e-6


def doubts_of(laws: list[SolvedDistribution], parts: list[Bounded], quantity: Quantity) -> Array:
    """The error at each point relative to its value. A negligible one counts as just acceptable.

    `parts` holds what was read from each law.
    """
    result = Bounded.join(parts)
    doubts = np.where(result.error == 0, 0, result.relative)
    if not np.any(doubts > SWAMPED) or not np.isfinite(result.error).all():
        return doubts
    is_negligible = np.concatenate(
        [_is_negligible(law, part, quantity) for law, part in zip(laws, parts, strict=True)]
    )
    largest = np.max(result.value, where=np.isfinite(result.value), initial=0)
    is_negligible |= result.error <= BESIDE_LARGEST * largest
    return np.where(is_negligible, np.minimum(doubts, SWAMPED), doubts)


def _is_negligible(
    law: SolvedDistribution, found: Bounded, quantity: Quantity
) -> NDArray[np.bool_]:
    if not np.any(found.relative > SWAMPED):
        return np.zeros(len(found), bool)
    is_negligible = found.error <= BESIDE_UNIT * _unit(law, quantity)
    if isinstance(quantity, Quantile):
        # Where the cdf itself is precise, the value is exact for a p that differs only by rounding.
        p = quantity.points
        is_negligible |= law.surplus(found.value, p).error <= 1e-9 * np.minimum(p, 1 - p)
    return is_negligible


def _unit(law: SolvedDistribution, quantity: Quantity) -> float:
    """1 for a pure number, and otherwise the law's typical size to the quantity's power."""
    if isinstance(quantity, E | Var):
        return float(np.float64(law.typical) ** quantity.power)
    if isinstance(quantity, Density):
        return 1 / law.typical
    return law.typical if isinstance(quantity, Quantile) else 1.0
