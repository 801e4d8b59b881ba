"""E[exp(A·S)] for a service time S, however far apart the rates in A are.

A is block upper triangular, and its blocks are square and of one size. Those on the diagonal are
generators, whose own diagonals are not read, and the others are not negative. Only the last block
column of the result is given.

For phase-type service it takes one elimination for each block. Otherwise exp(A·t) is interpolated
on cells that double in width, so that each cell's values are the squares of the last one's. The
work then grows only with the logarithm of the fastest rate.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray
from scipy import special

from ...models import Distribution
from ...models.arguments import Array, Whole
from ...models.distributions import tables
from ...models.distributions.base import Phases
from ...models.gth import occupation
from ...models.piecewise import EPS, TINY
from ..budget import charge, remembered
from ..costs import density_table, product_seconds
from ..numerics.elementary import composite_rule

MOST_STATES = 600  # This limits the pairs of a block's phase and a service phase.
# The numbers of cells to try for each doubling of the time. Oscillating phases need more.
SPLITS = (1, 4, 16, 64)

_NODES = chebyshev.chebpts2(24)
_TO_WEIGHTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(20)


def workable_phases(service: Distribution, size: int) -> Phases | None:
    """Return the service's phases, if it has few enough to pair with `size` arrival phases."""
    phases = service.phases
    return phases if phases is not None and size * len(phases.exits) <= MOST_STATES else None


def joint_occupation(moves: Array, exits: Array, service: Phases) -> Array:
    """Return the mean time in each pair of phases until the service ends or the chain exits."""
    outer, inner = np.eye(len(moves)), np.eye(len(service.exits))
    states = len(outer) * len(inner)
    charge(1e-4 + 3e-7 * states + 4 * product_seconds(states, states, states))
    both = np.kron(moves, inner) + np.kron(outer, service.moves)
    return occupation(both, np.add.outer(exits, service.exits).ravel())


def expected_exponential(
    service: Distribution, matrix: Array, size: int, fastest: float
) -> tuple[Array, float]:
    """Return the last column's blocks of E[exp(matrix·S)], and their entries' relative error.

    The blocks have `size` rows, and `fastest` bounds the rates of leaving a phase.
    """
    if (phases := workable_phases(service, size)) is None:
        return by_refined_cells(service, matrix, np.arange(len(matrix)) // size, fastest)
    found = _by_elimination(phases, matrix, size)
    return found, len(found) * given_error(service, size, fastest)


def by_refined_cells(
    service: Distribution, matrix: Array, groups: Whole, fastest: float
) -> tuple[Array, float]:
    """Compute `expected_exponential` for any service time, refining the cells until it settles.

    `groups` numbers the states by the generator that they belong to. The result's blocks have the
    size of the last generator, and the sizes of the others are multiples of it.
    """
    first = _first_width(service, fastest)
    found = _by_squaring(service, matrix, groups, first, SPLITS[0])
    change = math.inf
    for splits in SPLITS:
        coarse, found = found, _by_squaring(service, matrix, groups, first, 4 * splits)
        floor = 1e-20 * found.max(axis=2, keepdims=True) + TINY
        before, change = change, float(np.max(np.abs(found - coarse) / (found + floor)))
        if change < 1e-13 or before / 10 < change < 1e-9:  # Only rounding is left.
            break
    return found, change + (groups[-1] + 1) * given_error(service, len(found[0]), fastest)


def given_error(service: Distribution, size: int, fastest: float) -> float:
    """Return the relative error that the inputs and rounding leave, however fine the cells are."""
    own = service.precision + EPS * (4 + 2 * math.sqrt(size))
    if workable_phases(service, size) is not None:
        return own
    return own + _cells(service, _first_width(service, fastest), 1).error


def expected_on_cells(
    service: Distribution, matrix: Array, size: int, fastest: float, splits: int
) -> Array:
    """Return the last column's blocks, with `splits` cells for each doubling of the time."""
    if (phases := workable_phases(service, size)) is not None:
        return _by_elimination(phases, matrix, size)
    groups = np.arange(len(matrix)) // size
    return _by_squaring(service, matrix, groups, _first_width(service, fastest), splits)


def _by_elimination(service: Phases, matrix: Array, size: int) -> Array:
    """Return the last column's blocks for phase-type service, from the last block upwards."""
    count, inner = len(matrix) // size, len(service.exits)
    # columns[j, i, p, k] leads from phase i of block j and service phase p to the last block's k.
    columns = np.zeros((count, size, inner, size))
    for j in reversed(range(count)):
        own = slice(j * size, (j + 1) * size)
        onward = matrix[own] @ columns.reshape(len(matrix), -1)
        if j == count - 1:
            onward = np.eye(size)[:, None] * service.exits[:, None]
        dwell = joint_occupation(matrix[own, own], np.zeros(size), service)
        columns[j] = (dwell @ onward.reshape(-1, size)).reshape(size, inner, size)
    return np.einsum("p,jipk->jik", service.initial, columns)


class _Cells(NamedTuple):
    """A quadrature rule for the mean of a smooth function of the service time.

    weights[level, cell] belong to that cell's nodes. The first two levels have the same width, and
    each later one is twice as wide as the one before, up to `end`. The weights were made from
    `masses` at `points`, which stand for the distribution to the relative `error`.
    """

    weights: Array
    points: Array
    masses: Array
    end: float
    error: float


def _first_width(service: Distribution, fastest: float) -> float:
    """Return a power of two that is short beside both the fastest phase and a service."""
    return 2.0 ** math.floor(math.log2(min(0.5 / fastest, service.mean / 4)))


@remembered(8)
def _cells(service: Distribution, first: float, splits: int) -> _Cells:
    """Make the rule whose first level has the width `first`, with `splits` cells in each level."""
    reach = min(tables.reach(service, 1e-150), service.typical * 2.0**200)
    levels = max(math.floor(math.log2(reach / first)), 0) + 2
    starts = first * np.append(0, 2.0 ** np.arange(levels))
    edges = np.append(np.linspace(starts[:-1], starts[1:], splits + 1)[:-1].T, starts[-1])
    points, masses, error = _as_atoms(service, edges)
    charge(5e-3 + 3e-7 * len(points))
    cell = np.minimum(np.searchsorted(edges, points, side="right"), len(edges) - 1) - 1
    within = 2 * (points - edges[cell]) / np.diff(edges)[cell] - 1
    moments, previous, current = [], within, np.ones_like(within)
    for _ in _NODES:
        moments.append(np.bincount(cell, masses * current, len(edges) - 1))
        previous, current = current, 2 * within * current - previous
    weights = (np.transpose(moments) @ _TO_WEIGHTS).reshape(levels, splits, -1)
    return _Cells(weights, points, masses, edges[-1], error)


def _as_atoms(service: Distribution, edges: Array) -> tuple[Array, Array, float]:
    """Return points and masses that integrate a polynomial on each cell, and their error."""
    end, finest = float(edges[-1]), float(edges[1])
    points, masses = service.atoms
    if service.is_discrete:
        return points[points <= end], masses[points <= end], 0.0
    smooth, lows, highs, lumps = density_table(
        service, end, tables.narrowest_panel_for(service, finest), finest
    )
    pieces = np.union1d(smooth.edges, edges)
    nodes, weights = composite_rule(pieces, _GAUSS_NODES, _GAUSS_WEIGHTS)
    points = np.append(nodes, (lows + highs) / 2)
    masses = np.append(weights * smooth(nodes), lumps)
    errors = np.append(weights * smooth.error(nodes), lumps * (highs - lows) / (highs + finest))
    error = errors @ (1 + points / service.mean) / 2
    return points[points <= end], masses[points <= end], float(error)


def _product_seconds(states: int) -> float:
    """Return the cost of multiplying two square matrices and rescaling the product's rows."""
    return product_seconds(states, states, states) + 4e-9 * states**2


def refined_seconds(service: Distribution, states: int, fastest: float) -> float:
    """Return the usual cost of `by_refined_cells` for a matrix with this many states."""
    levels = len(_cells(service, _first_width(service, fastest), 1).weights)
    return levels * (6e-4 + (3 * len(_NODES) + 40) * _product_seconds(states))


def _by_squaring(
    service: Distribution, matrix: Array, groups: Whole, first: float, splits: int
) -> Array:
    """Average exp(matrix·t) over the cells, squaring its values from each level to the next."""
    cells = _cells(service, first, splits)
    degrees = groups[-1] - groups
    size = int(np.sum(degrees == 0))
    is_generator = groups[:, None] == groups
    count = len(matrix) // size
    product = _product_seconds(len(matrix))

    def restored(powers: Array) -> Array:
        """Make the generators' rows sum to 1 again, or rounding would double at each squaring."""
        sums = powers.sum(axis=-1, where=is_generator, keepdims=True)
        return np.divide(powers, sums, where=is_generator, out=powers)

    charge(3e-4 + (2 * len(_NODES) + count) * product)
    at_nodes = restored(_short_exponentials(matrix * (first / splits), is_generator, count))
    reached = np.eye(len(matrix))
    total = np.zeros((len(matrix), size))
    for level, weights in enumerate(cells.weights):
        charge(4e-5 + len(_NODES) * product + splits * (2e-5 + 2 * product))
        if level > 1:
            at_nodes = restored(at_nodes @ at_nodes)
        for mean in np.tensordot(weights, at_nodes[:, :, -size:], 1):
            total += reached @ mean
            reached = restored(reached @ at_nodes[-1])
        if count == 1 and np.all(np.ptp(reached, axis=0) <= 4 * EPS * reached[0]):
            total += cells.weights[level + 1 :].sum() * reached  # The phase has settled.
            break
    # Beyond the cells only a heavy tail counts, and there each block grows like a power of t.
    for degree in range(1, degrees[0] + 1):
        whole = service.moment(degree)
        missing = whole - cells.masses @ cells.points**degree
        if missing > 1e-14 * whole and service.tail(cells.end) * cells.end**degree > 1e-25 * whole:
            rows = degrees == degree
            total[rows] += missing * (reached[rows, -size:] / cells.end**degree)
    return np.maximum(total, 0).reshape(count, size, size)


def _short_exponentials(scaled: Array, is_generator: NDArray[np.bool_], count: int) -> Array:
    """Return exp(scaled·x) at the nodes x of [0, 1] by uniformisation, for rates up to 1/2."""
    jump = scaled.copy()
    np.fill_diagonal(jump, 0)
    np.fill_diagonal(jump, 1 - jump.sum(axis=1, where=is_generator))
    powers = [np.eye(len(jump))]
    for _ in range(22 + count):
        powers.append(powers[-1] @ jump)
    times, events = (_NODES[:, None] + 1) / 2, np.arange(len(powers))
    return np.tensordot(np.exp(-times) * times**events / special.factorial(events), powers, 1)
