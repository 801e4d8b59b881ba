"""Piecewise polynomials that follow a function to nearly full *relative* accuracy.

They give transforms and integrals to distributions that have no closed forms, and carry an estimate
of their own error. A *panel* is one of the intervals, and t is the position in it, from -1 to 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .arguments import Array

ORDER = 16  # The number of Legendre coefficients on each panel.
EPS = float(np.finfo(float).eps)
TINY = 1e-290  # Smaller values are treated as having underflowed.
UNDERFLOW_EXPONENT = 745  # Beyond this x, e^-x is about the smallest double or is 0.
NODES, WEIGHTS = legendre.leggauss(ORDER)
# Values at the nodes, multiplied by this matrix, give the coefficients of their series.
TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(NODES, ORDER - 1)).T

# A panel's series is tested at these points, at which it was not fitted.
_PROBES = np.array([-1.0, -0.55, 0.0, 0.55, 1.0])
_AT_PROBES = legendre.legvander(_PROBES, ORDER - 1).T
_TOLERANCE = 2e-14
_NARROWEST = 2.0**-34  # The least width of a panel, relative to its position.
_MOST_PANELS = 20_000


def sums_from(values: Array) -> Array:
    """The sum of values[i:] for each i, and then a 0. Small sums keep their relative accuracy."""
    return np.append(np.cumsum(values[::-1])[::-1], 0.0)


def evaluate(coefficients: Array, panel: Any, t: Array) -> Array:
    """The Legendre series of each `panel` at `t` in [-1, 1], by Clenshaw's recurrence."""
    later = last = np.zeros_like(t)
    for m in range(ORDER - 1, -1, -1):
        term = coefficients[panel, m] + (2 * m + 1) / (m + 1) * t * last - (m + 1) / (m + 2) * later
        later, last = last, term
    return last


@dataclass(frozen=True)
class Piecewise:
    """One Legendre series on each panel [edges[i], edges[i+1]), and zero outside the panels.

    On panel i the error is at most absolute[i] + relative[i]·|value|.
    """

    edges: Array
    coefficients: Array
    absolute: Array
    relative: Array

    @cached_property
    def widths(self) -> Array:
        """The width of each panel."""
        return np.diff(self.edges)

    @cached_property
    def areas(self) -> Array:
        """The integral over each panel."""
        return self.coefficients[:, 0] * self.widths

    def locate(self, x: Array) -> tuple[NDArray[np.intp], Array]:
        """The nearest panel to each point, and the position in it from -1 to 1."""
        panel = np.clip(np.searchsorted(self.edges, x, side="right") - 1, 0, len(self.widths) - 1)
        low, high = self.edges[panel], self.edges[panel + 1]
        return panel, 2 * (np.clip(x, low, high) - low) / (high - low) - 1

    def __call__(self, x: Array) -> Array:
        inside = (x >= self.edges[0]) & (x < self.edges[-1])
        return np.where(inside, evaluate(self.coefficients, *self.locate(x)), 0.0)

    def error(self, x: Array) -> Array:
        """The estimated absolute error of the value at each x."""
        panel, _ = self.locate(x)
        return self.absolute[panel] + self.relative[panel] * np.abs(self(x))

    def quadrature(self) -> tuple[Array, Array]:
        """Points and weights for integrating a smooth function times this one, a row to a panel."""
        points = self.edges[:-1, None] + self.widths[:, None] * (NODES + 1) / 2
        values = self.coefficients @ legendre.legvander(NODES, ORDER - 1).T
        return points, values * WEIGHTS * self.widths[:, None] / 2

    @cached_property
    def _beyond(self) -> tuple[Array, Array]:
        """The integral from each edge to the last one, and its error."""
        errors = self.absolute * self.widths + self.relative * np.abs(self.areas)
        return sums_from(self.areas), sums_from(errors)

    def _mean_between(self, panel: NDArray[np.intp], t: Array, end: int) -> Array:
        """The mean value on each panel between position t and its `end`, which is -1 or 1."""
        nodes, weights = _HALF_RULE
        within = t[..., None] + (end - t[..., None]) * (nodes + 1) / 2
        return evaluate(self.coefficients, panel[..., None], within) @ weights / 2

    def integral_to(self, x: Array) -> Array:
        """The integral from the first edge to x."""
        panel, t = self.locate(x)
        part = np.clip(x - self.edges[panel], 0, self.widths[panel])
        return (
            np.append(0.0, np.cumsum(self.areas))[panel] + self._mean_between(panel, t, -1) * part
        )

    def integral_from(self, x: Array) -> Array:
        """The integral from x to the last edge, summed from the far end."""
        panel, t = self.locate(x)
        part = np.clip(self.edges[panel + 1] - x, 0, self.widths[panel])
        return self._beyond[0][panel + 1] + self._mean_between(panel, t, 1) * part

    @cached_property
    def remaining_area(self) -> "Piecewise":
        """`integral_from` as a table of its own."""
        return fit(self.integral_from, self.edges, EPS * float(self.widths.min()))

    def integral_error(self, x: Array) -> Array:
        """The estimated absolute error of `integral_from(x)`."""
        panel, _ = self.locate(x)
        share = np.clip((self.edges[panel + 1] - x) / self.widths[panel], 0, 1)
        errors = self._beyond[1]
        return errors[panel + 1] * (1 - share) + errors[panel] * share

    def transform(self, s: NDArray[np.inexact[Any]]) -> NDArray[np.complex128]:
        """The Laplace transform of this function for Re s ≥ 0, however fast e^{-sx} oscillates."""
        return self.transforms(s, decreasing=False)[0]

    def transforms(self, s: NDArray[np.inexact[Any]], decreasing: bool) -> NDArray[np.complex128]:
        """The Laplace transforms of this function f(x) and of x·f(x), stacked in one array.

        If f is `decreasing`, its far panels add nothing beside the near ones, and are skipped.
        """
        points = s.ravel()
        half = self.widths / 2
        starts = self.edges[:-1]
        depth = UNDERFLOW_EXPONENT  # A panel is skipped once e^{-sx} has fallen below e^-depth.
        if decreasing:
            depth = 50
            beyond = self._beyond[0][:-1]
            matters = (beyond > 1e-20 * beyond[0]) | (self.coefficients[:, 0] > 1e-20)
            starts = starts[: 1 + np.flatnonzero(matters)[-1]]
        result = np.zeros((2, len(points)), complex)
        stride = max(1, 20_000 // len(half))
        for start in range(0, len(points), stride):
            some = points[start : start + stride]
            row, panel = np.nonzero(np.outer(np.real(some), starts) < depth)
            plain, weighted = _damped_integrals(self._series, panel, some[row] * half[panel])
            weighted = self.edges[panel] * plain + half[panel] * weighted
            factor = half[panel] * np.exp(-some[row] * self.edges[panel])
            firsts = np.flatnonzero(np.diff(row, prepend=-1))
            sums = np.add.reduceat(factor * np.array([plain, weighted]), firsts, axis=1)
            result[:, start + row[firsts]] = sums
        return result.reshape(2, *s.shape)

    @cached_property
    def _series(self) -> Array:
        """The coefficients of each panel's series, and those of the series times t + 1."""
        padded = np.pad(self.coefficients, [(0, 0), (0, 1)])
        return np.array([padded, padded + self.coefficients @ _TIMES_T])


_HALF_RULE = legendre.leggauss(ORDER // 2)
_LONG_NODES, _LONG_WEIGHTS = legendre.leggauss(40)
_AT_LONG_NODES = (legendre.legvander(_LONG_NODES, ORDER) * _LONG_WEIGHTS[:, None]).T
# Coefficients multiplied by this matrix are those of t times the series.
_TIMES_T = np.array(
    [np.pad(legendre.legmulx(np.eye(m + 1)[m]), (0, ORDER - 1 - m)) for m in range(ORDER)]
)
# Entry (m, n) is the integral of P_m(t)·(-t)^(n+1)/(n+1)! over [-1, 1].
_MOMENTS = _AT_LONG_NODES @ np.cumprod(np.outer(-_LONG_NODES, 1 / np.arange(1, 14)), axis=1)


def _damped_integrals(
    series: Array, panel: NDArray[np.intp], z: NDArray[np.inexact[Any]]
) -> NDArray[np.complex128]:
    """The integral of p(t)·e^{-z(t+1)} over [-1, 1], for each z and the series p of its panel.

    `series` holds several sets of series, and the result has a row for each set.
    """
    result = np.zeros((len(series), len(z)), complex)
    small = np.abs(z) < 0.4
    large = np.abs(z) >= 20
    moderate = ~small & ~large
    # For small z, sum the Taylor series of e^{-zt} by Horner's rule.
    total: Any = 0
    for moments in (series @ _MOMENTS).transpose(2, 0, 1)[::-1]:
        total = (total + moments[:, panel[small]]) * z[small]
    result[:, small] = (total + 2 * series[:, panel[small], 0]) * np.exp(-z[small])
    # For moderate z, Gauss-Legendre quadrature follows the oscillation.
    damping = np.exp(-z[moderate, None] * (_LONG_NODES + 1))
    result[:, moderate] = np.einsum(
        "spn,pn->sp", (series @ _AT_LONG_NODES)[:, panel[moderate]], damping
    )
    # For large z, the integrals of single polynomials are spherical Bessel functions, whose
    # upward recurrence is stable once |z| exceeds the degree.
    inverse = 1 / z[large]
    rows = series[:, panel[large]]
    far_end = np.exp(-2 * z[large])
    previous = (1 - far_end) * inverse
    current = (previous - 1 - far_end) * inverse
    total = rows[..., 0] * previous
    for m in range(1, ORDER + 1):
        total += rows[..., m] * current
        previous, current = current, previous + (2 * m + 1) * inverse * current
    result[:, large] = total
    return result


def graded_edges(start: float, end: float, scale: float, kinks: Array) -> Array:
    """Edges from which to start a `fit`: the ends, the kinks, and `scale` times powers of 4."""
    rungs = scale * 4.0 ** np.arange(max(0, np.ceil((np.log2(end) - np.log2(scale)) / 2)))
    inner = np.concatenate([rungs, kinks])
    return np.unique(np.concatenate([[start, end], inner[(inner > start) & (inner < end)]]))


def fit(
    function: Callable[[Array], Array],
    edges: Array,
    floor: float,
    tolerance: float = _TOLERANCE,
    spread: float | None = None,
) -> Piecewise:
    """Tabulate a function between the first and the last of `edges`, by halving panels.

    A panel is kept once its error is within `tolerance` times its largest value, once it is no
    wider than `floor`, or once the function's own noise stops it from improving.

    A polynomial fits at once, however small it gets on part of a panel. To keep the relative
    accuracy there, `spread` bounds the ratio of the values on one panel.
    """
    low, high = edges[:-1], edges[1:]
    parent_error = None
    done: list[tuple[Array, Array, Array]] = []
    panels_left = _MOST_PANELS
    while len(low):
        coefficients, error, size, noise = _interpolate(function, low, high)
        relative_error = error / np.maximum(size, TINY)
        accept = (error <= tolerance * size + noise) | (size < TINY)
        if parent_error is not None:
            # A singularity spoils one half. When both halves stall, the function is noisy.
            stalled = (relative_error.reshape(2, -1).min(axis=0) > parent_error / 4) & (
                parent_error < 1e-7
            )
            accept |= np.tile(stalled, 2)
        if spread is not None:
            accept &= size <= spread * np.maximum(
                np.abs(coefficients @ _AT_PROBES).min(axis=1), TINY
            )
        accept |= high - low <= np.maximum(floor, _NARROWEST * high)
        panels_left -= np.count_nonzero(~accept)
        accept |= panels_left < 0
        done.append((low[accept], coefficients[accept], error[accept]))
        low, high = low[~accept], high[~accept]
        parent_error = relative_error[~accept]
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    low, coefficients, error = (np.concatenate(part) for part in zip(*done, strict=True))
    order = np.argsort(low)
    relative = np.full(len(low), 2 * EPS)
    return Piecewise(
        edges=np.append(low[order], edges[-1]),
        coefficients=coefficients[order],
        absolute=error[order],
        relative=relative,
    )


def _interpolate(
    function: Callable[[Array], Array], low: Array, high: Array
) -> tuple[Array, Array, Array, Array]:
    """Fit a series to each panel [low, high].

    It returns, for each panel, the coefficients, their estimated error, the function's largest
    absolute value, and the error that the rounding of x alone explains.
    """
    width = high - low
    points = low[:, None] + width[:, None] * (np.concatenate([NODES, _PROBES]) + 1) / 2
    # The end probes lie just inside, so that a jump at an edge belongs to neither panel.
    first = np.maximum(np.nextafter(low, high), low + 1e-20 * width)
    points = np.clip(points, first[:, None], np.maximum(np.nextafter(high, low), low)[:, None])
    values = function(points.ravel()).reshape(points.shape)
    middle = values[:, ORDER + 2].copy()
    size = np.abs(values).max(axis=1)
    values = values - middle[:, None]
    coefficients = values[:, :ORDER] @ TO_COEFFICIENTS
    missed = np.abs(coefficients @ _AT_PROBES - values[:, ORDER:]).max(axis=1)
    error = np.maximum(missed, np.abs(coefficients[:, -2:]).max(axis=1))
    coefficients[:, 0] += middle
    noise = 8 * EPS * high / width * np.ptp(values, axis=1)
    return coefficients, error, size, noise
