"""The frequency of the ripple that jumps on or near a lattice leave in a solved distribution.

If service times cluster at multiples of d, their transform grows large again near the frequency
2π/d. An inversion that stops short of that frequency seems to converge, but misses the ripple.
"""

import math

import numpy as np

from ..models import Distribution, Mixture
from ..models.lattice import lattice_steps

MOST_ATOMS = 200  # Only this many of the heaviest atoms are searched for a lattice.


def ripple_frequency(distributions: list[Distribution]) -> float:
    """Return the lowest angular frequency at which these transforms grow again, or 0 if none."""
    sizes = [size for distribution in distributions for size in _cluster_sizes(distribution)]
    if not sizes:
        return 0.0
    steps = lattice_steps(np.array(sizes))
    return 2 * math.pi * (steps if 0 < steps <= 10**4 else 1) / min(sizes)


def _cluster_sizes(distribution: Distribution) -> list[float]:
    """Return where the jumps cluster: at the heaviest atoms, or at the mean if they vary little."""
    if isinstance(distribution, Mixture):
        return [size for _, part in distribution.parts for size in _cluster_sizes(part)]
    points, masses = distribution.atoms
    if len(points):
        heaviest = points[np.argsort(masses)[-MOST_ATOMS:]]
        return heaviest[heaviest > 0].tolist()
    return (
        [distribution.mean]
        if distribution.tail_index > 2 and distribution.variance < 0.2 * distribution.mean**2
        else []
    )
