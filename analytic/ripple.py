"""The ripple that jumps on or near a lattice leave in a law, which inversion must not overlook."""

import math

import numpy as np

from ..models import Distribution, Mixture
from ..models.lattice import lattice_steps


def ripple_of(laws: list[Distribution]) -> float:
    """The lowest frequency at which these laws' transforms come back to life; 0 if none does."""
    grains = [grain for law in laws for grain in _grains(law)]
    if not grains:
        return 0.0
    steps = lattice_steps(np.array(grains))
    return 2 * math.pi * (steps if 0 < steps <= 10**4 else 1) / min(grains)


def _grains(law: Distribution) -> list[float]:
    """The sizes around which the jumps cluster."""
    if isinstance(law, Mixture):
        return [grain for _, part in law.parts for grain in _grains(part)]
    points, masses = law.atoms
    if len(points):
        heaviest = points[np.argsort(masses)[-200:]]
        return heaviest[heaviest > 0].tolist()
    return [law.mean] if law.tail_index > 2 and law.variance < 0.2 * law.mean**2 else []
