"""What a chain's pattern of zeros decides: whether it is irreducible, and its period."""

import math
from typing import Any

import numpy as np

from .arguments import Array

Pattern = Any  # An array of booleans, true where a move is possible.


def _product(a: Pattern, b: Pattern) -> Pattern:
    """The Boolean product of two matrices: where a move of `a` and then one of `b` can lead."""
    return a.astype(np.float32) @ b.astype(np.float32) > 0


def closure(steps: Pattern) -> Pattern:
    """Which states can be reached from each state, in zero or more steps."""
    reach = steps | np.eye(len(steps), dtype=bool)
    while not reach.all():
        further = _product(reach, reach)
        if (further == reach).all():
            break
        reach = further
    return reach


def unreachable(steps: Pattern) -> tuple[int, int] | None:
    """A state and another that cannot be reached from it, or None if the chain is irreducible."""
    missing = np.argwhere(~closure(steps))
    return (int(missing[0, 0]), int(missing[0, 1])) if len(missing) else None


def cut_off_state(down: Array, up: Array, stay: Array, leave: Array, enter: Array) -> str:
    """Words that name a state which makes an M/G/1-type chain reducible, or '' if there is none.

    The blocks are named as in `MG1TypeChain`, and the sum of the A_k must be irreducible. The first
    three blocks of each sequence usually prove that no state is cut off, so they are tried first.
    """
    found = ""
    for count in (3, max(len(up), len(leave))):
        found = _cut_off(down > 0, up[:count] > 0, stay > 0, leave[:count] > 0, enter > 0)
        if not found:
            break
    return found


def _cut_off(down: Pattern, up: Pattern, stay: Pattern, leave: Pattern, enter: Pattern) -> str:
    """`cut_off_state` for these patterns, by Ramaswami's recursion in Boolean arithmetic."""

    def descended(blocks: Pattern) -> list[Pattern]:
        """For each k, the pattern of Σ blocks[k + m]·G^m over m ≥ 0."""
        sums = [blocks[-1]]
        for block in blocks[-2::-1]:
            sums.append(block | _product(sums[-1], passage))
        return sums[::-1]

    # `passage` grows into the pattern of G, the phase in which the level first falls by one.
    passage = down
    while True:
        landings = descended(up)
        visits = closure(landings[0])
        passage, before = _product(visits, down), passage
        if (passage == before).all():
            break
    entries = [_product(block, visits) for block in descended(leave)]
    if pair := unreachable(stay | _product(entries[0], enter)):
        return (
            f"from phase {pair[0]} of level 0 it never gets to phase {pair[1]} of level 0. Look at "
            f"row {pair[0]} of the B_k, and column {pair[1]} of B_0 and B_down"
        )
    # With every lower level reachable, these are the phases in which a level can be.
    from_below = np.zeros(len(down), bool)
    for level in range(1, max(len(landings), len(entries)) + 2):
        if 1 < level <= len(landings):
            from_below |= _product(landings[level - 1], visits).any(axis=0)
        reached = from_below | (entries[level - 1].any(axis=0) if level <= len(entries) else False)
        if not reached.all():
            phase = int(np.argmin(reached))
            return (
                f"it never gets to phase {phase} of level {level}. Look at column {phase} of the "
                + ("B_k and A_k" if level == 1 else "A_k with k ≥ 1")
            )
    return ""


def period(down: Array, up: Array) -> int:
    """The period of the level: the gcd of its changes over paths that end in their first phase.

    `down` is the block A_-1, and `up` holds A_0, A_1, ...
    """
    steps, sources, targets = np.nonzero(np.concatenate([down[None], up]) > 0)
    steps = steps - 1
    heights = np.full(len(down), np.nan)
    heights[0] = 0
    # Each phase gets the change of level along one path to it from phase 0.
    while np.any(new := ~np.isnan(heights[sources]) & np.isnan(heights[targets])):
        heights[targets[new]] = heights[sources[new]] + steps[new]
    return math.gcd(*np.unique(heights[sources] + steps - heights[targets]).astype(int).tolist())
