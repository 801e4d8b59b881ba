"""A clock on which times that should coincide do so exactly.

In doubles, three gaps of 0.1 outlast a service of 0.3. So where gaps and services both have atoms,
time is counted in whole ticks. The gaps of 0 within an arrival batch are such an atom.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models import Distribution, Queue
from ...models.arguments import Array
from ...models.lattice import lattice_steps

# A multiple of every number up to 10, so that thirds and sevenths are whole ticks too.
DIVISIBLE = 2520


class Clock(NamedTuple):
    """The number of `ticks` in a unit of time, which is None if times are left as drawn.

    `is_exact` is false if some atoms had to be rounded to a whole number of ticks.
    """

    ticks: float | None = None
    is_exact: bool = True


def clock_for(queue: Queue) -> Clock:
    """Return the clock on which this queue's atoms are whole numbers, if it needs one."""
    distributions = queue.arrivals.gaps, queue.service
    gap_atoms, service_atoms = (each.atoms[0] for each in distributions)
    if not (len(gap_atoms) and service_atoms.any()):
        return Clock()
    return clock_of(distributions)


def clock_of(distributions: Sequence[Distribution]) -> Clock:
    """Return the clock on which these times' atoms are whole numbers. One must be positive.

    If all times are discrete, a tick is the atoms' common step. If some are continuous, that step
    is divided until a tick is about a billionth of the shortest mean.
    """
    points = np.setdiff1d(np.concatenate([each.atoms[0] for each in distributions]), 0)
    shortest = min(each.mean or math.inf for each in distributions)
    steps = lattice_steps(points)
    if not steps:
        # Decimal ticks keep the ties among those atoms that are written with few digits.
        return Clock(DIVISIBLE * 10.0 ** (7 - math.floor(math.log10(shortest))), is_exact=False)
    per_unit = steps / points.min()
    if all(each.is_discrete for each in distributions):
        return Clock(per_unit)
    return Clock(per_unit * 2.0 ** max(30 - math.floor(math.log2(per_unit * shortest)), 0))


def onto_ticks(times: Array, ticks: float) -> Array:
    """Return the times, each moved onto a whole tick if only rounding parts the two."""
    nearest = np.rint(times * ticks) / ticks
    return np.where(np.isclose(nearest, times, rtol=4e-15, atol=0), nearest, times)
