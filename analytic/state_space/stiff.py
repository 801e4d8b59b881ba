"""The distribution at a time of a chain whose fast moves would make uniformisation too slow.

Let R be the matrix that takes a distribution to its value at an exponential time, which elimination
applies without subtracting. Over a step of six such mean times, the chain's transition matrix is
the sum of L_j(6)·R·(I - R)^j, for the Laguerre polynomials L_j. Twelve terms give a rule of order
eleven that damps fast modes completely: Nørsett, "Restricted Padé approximations to the exponential
function". The steps are halved until the result stops changing, and the last change is its error.
"""

import numpy as np
from scipy import special

from ...models.arguments import Array
from ...models.piecewise import EPS, TINY
from ..numerics.bounded import Bounded
from .elimination import Elimination, Pattern

TERMS = 12
MEANS_PER_STEP = 6
FEWEST_STEPS = 4

# The steps are halved until the changes add up to less than the first of these. While that is
# cheap, they are halved until every probability that matters changes by less than the second.
TOTAL_CHANGE = 2e-10
RELATIVE_CHANGE = 1e-9
SMALLEST_THAT_MATTERS = 1e-40
CHEAP_SECONDS = 0.02

_AT_THE_END = special.eval_laguerre(np.arange(TERMS), MEANS_PER_STEP)
_ON_AVERAGE = -np.diff(_AT_THE_END, append=0) / MEANS_PER_STEP


def evolve(
    pattern: Pattern, start: Array, lead: float, length: float, patience: float
) -> Bounded | None:
    """The distribution after the time `lead`, averaged over the `length` that follows.

    It returns None if that would take more than `patience` seconds of work.
    """
    stretches = bool(lead) + bool(length)

    def seconds(steps: int) -> float:
        return stretches * (pattern.factor_seconds + steps * TERMS * (pattern.solve_seconds + 1e-5))

    def with_steps(steps: int) -> Array:
        found = _advance(pattern, start, lead, steps)[0] if lead else start
        return _advance(pattern, found, length, steps)[1] if length else found

    steps = FEWEST_STEPS
    if seconds(steps) + seconds(2 * steps) + seconds(4 * steps) > patience:
        return None
    found, change = with_steps(steps), np.zeros(len(start))
    while True:
        steps *= 2
        if 2 * seconds(steps) > patience:
            return None
        rough, found = found, with_steps(steps)
        # In some state the last change may be near 0 by chance, so the one before counts a little.
        change, error = np.abs(found - rough), np.abs(found - rough) + change / 2**TERMS
        is_fine = np.all(error <= RELATIVE_CHANGE * found + SMALLEST_THAT_MATTERS)
        is_dear = seconds(steps) > min(CHEAP_SECONDS, patience / 4)
        if change.sum() <= TOTAL_CHANGE and (is_fine or is_dear):
            return Bounded(np.maximum(found, 0), error + TINY, EPS * (200 * steps + len(start)))


def _advance(pattern: Pattern, start: Array, time: float, steps: int) -> tuple[Array, Array]:
    """The distribution at the end of this time, and its average over it."""
    rate = MEANS_PER_STEP * steps / time
    chain = Elimination(pattern, np.full(len(start), rate))
    now, total = start, np.zeros(len(start))
    for _ in range(steps):
        rest, now = now, np.zeros(len(start))
        for at_the_end, on_average in zip(_AT_THE_END, _ON_AVERAGE, strict=True):
            term = rate * chain.solve(rest)
            now += at_the_end * term
            total += on_average * term
            rest = rest - term
    return now, total / steps
