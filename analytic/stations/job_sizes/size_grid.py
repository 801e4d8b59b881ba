"""A quadrature rule over the sizes of jobs, which follows each class's atoms exactly."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from ....models import Distribution, Unsupported
from ....models.arguments import Array
from ....models.distributions import tables
from ....models.piecewise import ORDER, TINY, Piecewise
from ...budget import charge
from ...costs import density_table
from ...numerics.elementary import tail_sums

MOST_POINTS = 2_500_000


class Sizes:
    """One distribution of sizes up to `end`, as a `smooth` density and lumps of probability.

    A lump is an atom, or else a sliver of the width `widths` at a pole of the density.
    """

    def __init__(self, service: Distribution, end: float) -> None:
        self.smooth: Piecewise | None = None
        points, masses = service.atoms
        widths = np.zeros_like(points)
        if not service.is_discrete:
            floor = tables.narrowest_panel_for(service, service.mean)
            own_end = min(end, tables.reach(service, TINY))
            self.smooth, lows, points, masses = density_table(service, own_end, floor, np.inf)
            widths = points - lows
        kept = points <= end
        self.points, self.masses, self.widths = points[kept], masses[kept], widths[kept]

    @property
    def edges(self) -> Array:
        """The points between which the distribution is smooth."""
        return self.points if self.smooth is None else np.union1d(self.points, self.smooth.edges)


class SizeGrid:
    """The `points` of a rule on the panels between `edges`, which start at 0.

    Each row is one panel: its Gauss nodes, and then its right edge, which carries any lump. The
    first row is the edge 0 alone. If all sizes are discrete, a panel has only one node.
    """

    def __init__(self, edges: Array, sizes: Sequence[Sizes]) -> None:
        order = 1 if all(each.smooth is None for each in sizes) else ORDER
        if len(edges) * order > MOST_POINTS:
            raise Unsupported(f"the service times have too many atoms, with {len(edges):,}")
        charge(1e-3 + 4e-7 * len(edges) * order * len(sizes))
        nodes, weights = legendre.leggauss(order)
        half = np.diff(edges, prepend=0)[:, None] / 2
        self.edges = edges
        self.points = np.column_stack([edges[:, None] - half * (1 - nodes), edges])
        self.lengths = np.column_stack([half * weights, np.zeros_like(edges)])
        # Entry (i, j) is the share of node j's weight that belongs to an integral up to node i.
        basis = np.linalg.inv(legendre.legvander(nodes, order - 1))
        self._up_to_node = legendre.legval(nodes, legendre.legint(basis, lbnd=-1)).T / weights

    def lumps(self, sizes: Sizes, amounts: Array) -> Array:
        """Return an amount for each of the lumps of `sizes`, put at its place among the points."""
        result = np.zeros_like(self.points)
        places = np.searchsorted(self.edges, sizes.points)
        result[:, -1] = np.bincount(places, amounts, len(self.edges))
        return result

    def masses(self, sizes: Sizes, is_perturbed: bool) -> Array:
        """Return the probability at each point. If perturbed, the density has its error added."""
        result = self.lumps(sizes, sizes.masses)
        if sizes.smooth is not None:
            result += self.lengths * np.maximum(sizes.smooth(self.points), 0)
            if is_perturbed:
                is_inside = self.points < sizes.smooth.edges[-1]
                result += self.lengths * np.where(is_inside, sizes.smooth.error(self.points), 0)
        return result

    def below(self, amounts: Array) -> Array:
        """Return the total of the amounts at all sizes below each point, without its own lump."""
        nodes = amounts[:, :-1]
        earlier = np.append(0, np.cumsum(amounts.sum(axis=1))[:-1])
        return earlier[:, None] + np.column_stack([nodes @ self._up_to_node.T, nodes.sum(axis=1)])

    def above(self, amounts: Array) -> Array:
        """Return the total of the amounts at all sizes above each point, summed from the top."""
        later = np.append(tail_sums(amounts.sum(axis=1))[1:], 0)
        within = amounts[:, :-1] @ (1 - self._up_to_node.T) + amounts[:, -1:]
        return later[:, None] + np.column_stack([within, np.zeros_like(later)])

    def at(self, amounts: Array) -> Array:
        """Return the lump at each point, which is 0 at a node."""
        return np.where(np.arange(amounts.shape[1]) == amounts.shape[1] - 1, amounts, 0)
