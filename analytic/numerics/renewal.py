"""The renewal equation u(x) = g(x) + ∫ k(t) u(x - t) dt, for positive g and k.

It is solved panel by panel, by collocation with a polynomial of degree 15. Nothing is subtracted,
so the relative accuracy holds however small u gets, and kinks are panel edges like any other.

The nodes are the left end and the Radau IIA points. On a panel much wider than the kernel the
equation acts like a stiff differential equation, and this choice then damps old errors.

The error obeys the same equation with the residual in place of g. It is solved alongside, from
the residual measured between the nodes and the errors of g and k.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ...models.arguments import Array
from ...models.errors import Unsupported
from ...models.piecewise import EPS, ORDER, TINY, Piecewise
from ..budget import charge
from .bounded import Bounded
from .convolution import Table, as_table, convolve, panel_weights

MOST_PANELS = 6000
FULL_ACCURACY = 3e-14

# The equation is imposed at the nodes, and its residual is measured at the probes between them.
_NODES = np.concatenate([[-1], special.roots_jacobi(ORDER - 2, 1, 0)[0], [1]])
_PROBES = ((_NODES[:-1] + _NODES[1:]) / 2)[::2]
_POINTS = (np.concatenate([_NODES, _PROBES]) + 1) / 2


def solve_renewal(
    kernel: Piecewise,
    forcing: Callable[[Array], Bounded],
    stops: Array,
    first_width: float,
    floor: float,
    tolerance: float = FULL_ACCURACY,
) -> Piecewise:
    """Tabulate u from 0 to the last of `stops`, or to where it underflows.

    `kernel` is k and `forcing` is g. Every stop becomes a panel's edge. The first panel tried has
    `first_width`, and a panel is narrowed until its residual is within `tolerance` or its width is
    down to `floor`.
    """
    edges, coefficients = np.zeros(MOST_PANELS + 1), np.zeros((MOST_PANELS, ORDER))
    absolute, relative = np.zeros(MOST_PANELS), np.zeros(MOST_PANELS)
    count = rejected = 0
    width, low = first_width, 0.0
    while low < stops[-1]:
        if count == MOST_PANELS:
            raise Unsupported(f"the renewal equation cannot be followed beyond {low:.3g}")
        stop = stops[np.searchsorted(stops, low, side="right")]
        high = stop if stop - low < 1.1 * width else low + min(width, (stop - low) / 2)
        past = (edges[: count + 1], coefficients[:count], absolute[:count], relative[:count])
        series, residual, error = _collocate(as_table(kernel), past, forcing, low, high)
        if not residual <= tolerance and high - low > max(floor, 64 * EPS * high):
            width = (high - low) / (2 if low else 16)
            rejected += 1
            if rejected > 1000 and rejected % 50 == 0:
                tolerance *= 2  # The data are too rough for it, and the error will say so.
            continue
        if not np.isfinite(error):
            raise Unsupported(f"the renewal equation cannot be followed beyond {low:.3g}")
        edges[count + 1], coefficients[count], relative[count] = high, series, error
        count += 1
        if abs(series[0]) < TINY:
            break
        eased = tolerance > FULL_ACCURACY and residual > tolerance / 8
        width, low = max(width, (1.05 if eased else 1.5) * (high - low)), high
    return Piecewise(edges[: count + 1], coefficients[:count], absolute[:count], relative[:count])


def _collocate(
    kernel: Table, past: Table, forcing: Callable[[Array], Bounded], low: float, high: float
) -> tuple[Array, float, float]:
    """Solve the equation on the panel [low, high], given the table of u on the panels before it.

    Return the panel's Legendre series, the relative residual that a narrower panel could remove,
    and the relative error.
    """
    x = np.minimum(low + (high - low) * _POINTS, np.nextafter(high, low))
    charge(5e-4 + 5e-6 * int(np.searchsorted(kernel[0], high - low)))
    source = forcing(x)
    history = convolve(kernel, past, x)
    # Between kinks that nearly coincide, rounding would merge the nodes.
    offsets = x - low if high - low > 4096 * EPS * high else (high - low) * _POINTS
    weights, weight_errors = panel_weights(kernel, high - low, offsets)
    basis = legendre.legvander(2 * offsets / (high - low) - 1, ORDER - 1)
    operator = basis - weights
    known = source.value + history.value
    try:
        series = np.linalg.solve(operator[:ORDER], known[:ORDER])
    except np.linalg.LinAlgError:
        return np.zeros(ORDER), np.inf, np.inf
    size = np.maximum(np.abs(basis @ series), TINY)
    residual = np.abs(operator @ series - known)
    noise = source.error + weight_errors * size
    # A kink's position is itself rounded.
    noise += 2 * EPS * high * np.ptp(size) / (high - low) * (weights[:, 0] + history.value / size)
    local = 2 * np.max(residual / size) + 4 * EPS * size.max() / size.min()
    fresh = local * size + source.error + weight_errors * size
    growth = np.linalg.solve(operator[:ORDER], (fresh + history.error)[:ORDER])
    error = max(np.max(np.abs(basis @ growth) / size), local)
    spread = size.max() / size.min()
    excess = np.inf if spread > 30 and size.min() > TINY else np.max((residual - noise) / size)
    return series, float(excess), float(error)


def kink_sums(kinks: Array, end: float, most: int = 500) -> tuple[Array, bool]:
    """Return where the convolution powers of a function with these kinks are not smooth.

    The points are the sums of kinks below `end`, followed by `end` itself. Sums of more kinks are
    smoother, so they are listed only while there are at most `most`. The flag that is returned says
    whether those left out are too smooth to matter.
    """
    found = first = kinks[(kinks > 0) & (kinks < end)]
    order = 1
    while order < ORDER and len(found) * len(first) <= 100 * most:
        sums = np.unique(np.add.outer(found, first))
        sums = sums[(sums < end * (1 - 1e-12)) & (np.diff(sums, prepend=0) > 1e-12 * sums)]
        nearest = np.append(found, np.inf)[np.searchsorted(found, sums * (1 - 1e-12))]
        sums = sums[nearest > sums * (1 + 1e-12)]
        if not len(sums):
            return np.append(found, end), True
        if len(found) + len(sums) > most:
            break
        found, order = np.union1d(found, sums), order + 1
    return np.append(found, end), order >= 3
