"""A clock on which times that should coincide do so exactly.

In doubles, three gaps of 0.1 outlast a service of 0.3. So where gaps and services both have atoms,
as the gaps within a batch do, time is counted in whole ticks.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models import Queue
from ...models.lattice import lattice_steps

# A multiple of every number up to 10, so that thirds and sevenths are whole ticks too.
DIVISIBLE = 2520


class Clock(NamedTuple):
    """`ticks` in a unit of time, or None if times are left as drawn.

    Unless it `is_exact`, some atoms were rounded to a whole number of ticks.
    """

    ticks: float | None = None
    is_exact: bool = True


def clock_for(queue: Queue) -> Clock:
    """Ticks are the atoms' common step; or, beside a continuous part, a billionth of a mean."""
    laws = queue.arrivals.gaps, queue.service
    gap_atoms, service_atoms = (law.atoms[0] for law in laws)
    if not (len(gap_atoms) and service_atoms.any()):
        return Clock()
    points = np.setdiff1d(np.append(gap_atoms, service_atoms), 0)
    shortest = min(law.mean for law in laws)
    if not (steps := lattice_steps(points)):
        # Decimal ticks keep the ties among those atoms that are written with few digits.
        return Clock(DIVISIBLE * 10.0 ** (7 - math.floor(math.log10(shortest))), is_exact=False)
    per_unit = steps / points.min()
    if all(law.is_discrete for law in laws):
        return Clock(per_unit)
    return Clock(per_unit * 2.0 ** max(30 - math.floor(math.log2(per_unit * shortest)), 0))
