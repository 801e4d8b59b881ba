"""The functions of `models` that can be costly, each charged to the budget before it runs.

A function whose name ends in `_seconds` predicts the time of a step on one ordinary core from its
sizes. Its constants decide only which questions fit the budget.
"""

import math
from typing import Any

import numpy as np

from ..models import Distribution, Mixture, PhaseType
from ..models.arguments import Array, Complex
from ..models.distributions import absorption, tables
from ..models.distributions.base import Phases
from ..models.piecewise import Piecewise
from .budget import charge, remembered

TABLE_POINTS = 3000  # Tabulating a distribution evaluates it at about this many points.


def product_seconds(rows: float, inner: float, columns: float) -> float:
    """Return the cost of one matrix product. Small ones run far below the processor's peak."""
    return 2e-8 + rows * columns * (1e-9 + 5e-11 * inner)


def resolve(phases: Phases, s: complex, right: Array) -> Any:
    """Return (sI - S)^{-1}·right for the sub-generator S of `phases`, and charge for it."""
    charge(_resolve_seconds(len(right), right.size // len(right)))
    return absorption.resolve(phases, s, right)


def _resolve_seconds(size: int, columns: int) -> float:
    """Return the cost of `resolve` for `size` phases and this many right-hand columns."""
    return size * (1e-5 + 8e-10 * size * (size + columns))


def occupancy(phases: Phases, times: Array) -> Array:
    """Return the probability of each phase and of absorption at each time, and charge for it."""
    size = len(phases.exits) + 1
    fastest = float((phases.moves.sum(axis=1) + phases.exits).max())
    squarings = min(math.log2(2 + 2 * fastest * float(times.max(initial=0))), 100)
    charge(_occupancy_seconds(size, len(times), squarings))
    return absorption.occupancy(phases, times)


def _occupancy_seconds(size: int, count: int, squarings: float) -> float:
    """Return the cost of `occupancy` for `size` states at `count` times."""
    return (20 + min(size, 150) + squarings) * (1e-5 + product_seconds(count + size, size, size))


def continued(distribution: Distribution, s: Complex) -> tuple[Complex, Complex]:
    """Return the tail's transform and E[X·e^{-sX}] at complex points, and charge for them."""
    charge(continued_seconds(distribution, len(s)))
    return distribution.continued(s)


def continued_seconds(distribution: Distribution, count: int) -> float:
    """Return the cost of the distribution's transform at `count` complex points."""
    if isinstance(distribution, Mixture):
        return sum(continued_seconds(part, count) for _, part in distribution.parts)
    if type(distribution).continued is Distribution.continued:  # It is integrated from a table.
        return 6e-4 + count * 3e-5
    if distribution.is_discrete:
        return 5e-5 + count * (2e-7 + len(distribution.atoms[0]) * (5e-8 if count <= 100 else 4e-9))
    if isinstance(distribution, PhaseType):
        return 1.5 * phase_transform_seconds(distribution.phases, count)
    return 2e-5 + count * 2e-7


def phase_transform_seconds(phases: Phases, count: int) -> float:
    """Return the cost of a phase-type transform and its derivative at `count` complex points."""
    size = len(phases.exits)
    if phases.is_triangular:
        return size * 3e-5 + count * (4e-8 * size + 4e-9 * np.count_nonzero(phases.moves))
    return 1e-4 + count * (1e-6 + size**2 * (6e-8 + 2e-10 * size))


def real_transform_seconds(distribution: Distribution, count: int) -> float:
    """Return the cost of `transform` or `tail_transform` at `count` real points."""
    if isinstance(distribution, Mixture):
        return sum(real_transform_seconds(part, count) for _, part in distribution.parts)
    if isinstance(distribution, PhaseType):
        return count * _resolve_seconds(len(distribution.phases.exits), 1)
    if distribution.is_discrete:
        return count * (1e-5 + 5e-8 * len(distribution.atoms[0]))
    return continued_seconds(distribution, count)


def tail_transform(distribution: Distribution, s: Any) -> Any:
    """Return the Laplace transform of P(X > x) at real points, and charge for it."""
    charge(real_transform_seconds(distribution, np.size(s)))
    return distribution.tail_transform(s)


def values_seconds(distribution: Distribution, count: int) -> float:
    """Return the cost of the distribution's tail or density at `count` points."""
    if isinstance(distribution, Mixture):
        return sum(values_seconds(part, count) for _, part in distribution.parts)
    if isinstance(distribution, PhaseType):
        return 2 * _occupancy_seconds(len(distribution.phases.exits) + 1, count, squarings=20)
    return count * 1e-6


@remembered(8)
def tail_table(distribution: Distribution, end: float, floor: float, steps: int) -> Piecewise:
    """Return the tail on [0, end] as a piecewise polynomial, and charge for it."""
    charge(values_seconds(distribution, TABLE_POINTS))
    return tables.tail_table(distribution, end, floor, steps)


@remembered(8)
def density_table(
    distribution: Distribution, end: float, floor: float, finest: float
) -> tables.DensityTable:
    """Return the density on [0, end] as a piecewise polynomial and lumps, and charge for it."""
    charge(values_seconds(distribution, 2 * TABLE_POINTS))
    return tables.density_table(distribution, end, floor, finest)
