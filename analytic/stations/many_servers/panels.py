"""Functions that are known at Gauss's nodes on each of a row of panels, and their integrals."""

from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ....models.arguments import Array
from ....models.piecewise import EPS, NODES, ORDER, TO_COEFFICIENTS, WEIGHTS, Piecewise
from ...budget import charge
from ...numerics.bounded import Bounded

# Positions on a panel of width 1: its left edge, and then the nodes.
POSITIONS = np.append(0, (NODES + 1) / 2)
# Values at the nodes, multiplied by these, give the integrals up to each node and from each
# position on, for a panel of width 1.
_UP_TO = TO_COEFFICIENTS @ legendre.legval(NODES, legendre.legint(np.eye(ORDER), lbnd=-1)) / 2
_ONWARD = np.column_stack([WEIGHTS / 2, _UP_TO[::-1, ::-1]])


def roughness(values: Array) -> Array:
    """Estimate how far a function is from the polynomial through its values, on each panel."""
    last = np.abs((values - values[:, :1]) @ TO_COEFFICIENTS[:, -2:])
    return np.maximum(last[:, 0], last[:, 1])


class Panels:
    """The intervals between `edges`. A function is given by its values at `points`."""

    def __init__(self, edges: Array) -> None:
        charge(2e-4 + 2e-6 * len(edges))
        self.edges, self.widths = edges, np.diff(edges)
        self.points = edges[:-1, None] + self.widths[:, None] * POSITIONS[1:]

    def split(self, pieces: Array | int) -> Array:
        """Return the edges after each panel has been cut into this many equal pieces."""
        counts = np.broadcast_to(pieces, self.widths.shape).astype(int)
        charge(2e-8 * counts.sum())
        panel = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(panel)) - (np.cumsum(counts) - counts)[panel]
        inner = self.edges[panel] + self.widths[panel] * place / counts[panel]
        return np.unique(np.append(inner, self.edges[-1]))

    @cached_property
    def weights(self) -> Array:
        """The weight of each point in Gauss's rule."""
        return self.widths[:, None] * (WEIGHTS / 2)

    def onward(self, values: Array) -> Array:
        """Integrate from each of the `POSITIONS` of a panel to the panel's right edge."""
        return values @ _ONWARD * self.widths[:, None]

    def running(self, values: Array) -> Array:
        """Integrate from the first edge to each point."""
        areas = values @ (WEIGHTS / 2) * self.widths
        before = np.append(0, np.cumsum(areas[:-1]))
        return before[:, None] + values @ _UP_TO * self.widths[:, None]

    def bounded_running(self, values: Bounded) -> Bounded:
        """Integrate a function of one sign from the first edge to each point, with the error."""
        errors = np.cumsum(self._errors(values))[:, None]
        rounding = EPS * (4 + np.sqrt(np.arange(len(self.widths))))[:, None]
        return Bounded(self.running(values.value), errors, rounding)

    def integral(self, values: Bounded) -> Bounded:
        """Integrate over all the panels."""
        areas = values.value @ (WEIGHTS / 2) * self.widths
        return Bounded(areas, self._errors(values), 4 * EPS).sum()

    def _errors(self, values: Bounded) -> Array:
        """Return the error of the integral over each panel."""
        return (values.error @ (WEIGHTS / 2) + roughness(values.value)) * self.widths


class Tabulated:
    """A function that is 0 or more on some panels, and negligible beyond them."""

    def __init__(self, panels: Panels, values: Bounded) -> None:
        rounding = 16 * EPS * values.value.max(axis=1)
        absolute = values.error.max(axis=1) + roughness(values.value) + rounding
        coefficients = values.value @ TO_COEFFICIENTS
        self.table = Piecewise(panels.edges, coefficients, absolute, np.zeros_like(absolute))
        self.total = panels.integral(values)

    def at(self, x: Array) -> Bounded:
        """Return the function's values."""
        charge(3e-4 + 2e-7 * x.size)
        return Bounded(self.table(x), self.table.absolute[self.table.locate(x)[0]])

    def above(self, x: Array) -> Bounded:
        """Return the integral from each x on."""
        charge(4e-4 + 2e-6 * x.size)
        table = self.table
        beyond = table.absolute[-1] * table.widths[-1]
        return Bounded(table.integral_from(x), table.integral_error(x) + beyond, 16 * EPS)

    def below(self, x: Array) -> Bounded:
        """Return the integral up to each x."""
        charge(4e-4 + 2e-6 * x.size)
        table = self.table
        errors = np.append(0, np.cumsum(table.absolute * table.widths))
        return Bounded(table.integral_to(x), np.interp(x, table.edges, errors), 16 * EPS)
