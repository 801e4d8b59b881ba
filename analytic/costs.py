"""The functions of `models` that can be costly, each charged to the budget before it runs."""

import math
from typing import Any

import numpy as np

from ..models import Distribution, Mixture, PhaseType
from ..models.arguments import Array, Complex
from ..models.distributions import absorption, tables
from ..models.distributions.base import Phases
from ..models.piecewise import Piecewise
from .budget import charge, remembered

TABLE_POINTS = 3000  # at which a law is evaluated to tabulate it, as a rule


def product_seconds(rows: float, inner: float, columns: float) -> float:
    """The cost of one product of matrices. Small ones are far from the processor's peak."""
    return 2e-8 + rows * columns * (1e-9 + 5e-11 * inner)


def resolve(phases: Phases, s: complex, right: Array) -> Any:
    """`absorption.resolve`."""
    charge(_resolve_seconds(len(right), right.size // len(right)))
    return absorption.resolve(phases, s, right)


def _resolve_seconds(size: int, columns: int) -> float:
    return size * (1e-5 + 8e-10 * size * (size + columns))


def occupancy(phases: Phases, times: Array) -> Array:
    """`absorption.occupancy`."""
    size = len(phases.exits) + 1
    fastest = float((phases.moves.sum(axis=1) + phases.exits).max())
    squarings = min(math.log2(2 + 2 * fastest * float(times.max(initial=0))), 100)
    charge(_occupancy_seconds(size, len(times), squarings))
    return absorption.occupancy(phases, times)


def _occupancy_seconds(size: int, count: int, squarings: float) -> float:
    return (20 + min(size, 150) + squarings) * (1e-5 + product_seconds(count + size, size, size))


def continued(law: Distribution, s: Complex) -> tuple[Complex, Complex]:
    """`law.continued`."""
    charge(continued_seconds(law, len(s)))
    return law.continued(s)


def continued_seconds(law: Distribution, count: int) -> float:
    """The cost of the law's transform at this many complex points."""
    if isinstance(law, Mixture):
        return sum(continued_seconds(part, count) for _, part in law.parts)
    if type(law).continued is Distribution.continued:  # it is integrated from a table
        return 6e-4 + count * 3e-5
    if law.is_discrete:
        return 5e-5 + count * (2e-7 + len(law.atoms[0]) * (5e-8 if count <= 100 else 4e-9))
    if isinstance(law, PhaseType):
        return 1.5 * phase_transform_seconds(law.phases, count)
    return 2e-5 + count * 2e-7


def phase_transform_seconds(phases: Phases, count: int) -> float:
    """The cost of a phase-type transform and its derivative at this many complex points."""
    size = len(phases.exits)
    if phases.is_triangular:
        return size * 3e-5 + count * (4e-8 * size + 4e-9 * np.count_nonzero(phases.moves))
    return 1e-4 + count * (1e-6 + size**2 * (6e-8 + 2e-10 * size))


def real_transform_seconds(law: Distribution, count: int) -> float:
    """The cost of `transform` or `tail_transform` at this many real points."""
    if isinstance(law, Mixture):
        return sum(real_transform_seconds(part, count) for _, part in law.parts)
    if isinstance(law, PhaseType):
        return count * _resolve_seconds(len(law.phases.exits), 1)
    if law.is_discrete:
        return count * (1e-5 + 5e-8 * len(law.atoms[0]))
    return continued_seconds(law, count)


def tail_transform(law: Distribution, s: Any) -> Any:
    """`law.tail_transform`."""
    charge(real_transform_seconds(law, np.size(s)))
    return law.tail_transform(s)


def _values_seconds(law: Distribution, count: int) -> float:
    """The cost of the law's tail or density at this many points."""
    if isinstance(law, Mixture):
        return sum(_values_seconds(part, count) for _, part in law.parts)
    if isinstance(law, PhaseType):
        return 2 * _occupancy_seconds(len(law.phases.exits) + 1, count, squarings=20)
    return count * 1e-6


@remembered(8)
def tail_table(law: Distribution, end: float, floor: float, steps: int) -> Piecewise:
    """`tables.tail_table`."""
    charge(_values_seconds(law, TABLE_POINTS))
    return tables.tail_table(law, end, floor, steps)


@remembered(8)
def density_table(
    law: Distribution, end: float, floor: float, finest: float
) -> tables.DensityTable:
    """`tables.density_table`."""
    charge(_values_seconds(law, 2 * TABLE_POINTS))
    return tables.density_table(law, end, floor, finest)
