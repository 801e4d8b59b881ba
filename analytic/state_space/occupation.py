"""The mean time that a chain spends in each state until it exits, by the route that suits it."""

from typing import Any

from ...models.arguments import Array
from .elimination import Elimination, Pattern, pattern_of
from .iteration import Iteration

# Elimination keeps small probabilities accurate, and stiff rates cannot defeat it. So it is
# preferred unless it would take longer than this, and far longer than iteration usually does.
QUICK_SECONDS = 2.0
SECONDS_PER_RATE = 4e-6


def affordable_pattern(rates: Any) -> Pattern | None:
    """The plan for eliminating this chain, or None if it is better left to iteration."""
    pattern = pattern_of(rates)
    most_seconds = QUICK_SECONDS + SECONDS_PER_RATE * rates.nnz
    return pattern if pattern and pattern.factor_seconds <= most_seconds else None


def occupation(rates: Any, exits: Array) -> Elimination | Iteration:
    """An object whose `times(start)` gives the mean time in each state, with its error.

    `rates` is a sparse matrix with nothing on its diagonal, and `exits` holds the rate at which
    each state leaves for good. Every state must lead to an exit.
    """
    pattern = affordable_pattern(rates)
    return Elimination(pattern, exits) if pattern else Iteration(rates, exits)
