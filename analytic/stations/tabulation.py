"""Piecewise polynomials that follow a function whose own values have errors."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from ...models.arguments import Array
from ...models.piecewise import EPS, NODES, ORDER, TINY, TO_COEFFICIENTS, Piecewise
from ..numerics.bounded import Bounded

TOLERANCE = 1e-11
MOST_PANELS = 2000
_LEBESGUE = 8  # Interpolation at the nodes magnifies their errors by less than this.
# A series is tested here. The ends lie just inside, so that a jump at an edge spoils no panel.
_PROBES = np.array([-1 + 1e-9, 0, 1 - 1e-9])
_AT_PROBES = legendre.legvander(_PROBES, ORDER - 1).T


def tabulate(
    function: Callable[[Array], Bounded], edges: Array, negligible: float = 0
) -> Piecewise:
    """Tabulate a function between the first and the last of `edges`, by halving panels.

    A panel is kept once its series is as good as the function's values or as `TOLERANCE` asks, or
    once its error has an area below `negligible`. The table's error includes the function's.
    """
    low, high = edges[:-1], edges[1:]
    done: list[tuple[Array, Array, Array]] = []
    panels = len(low)
    while len(low):
        width = high - low
        points = low[:, None] + width[:, None] * (np.append(NODES, _PROBES) + 1) / 2
        found = function(points.ravel())
        values = found.value.reshape(points.shape)
        inherited = found.error.reshape(points.shape).max(axis=1)
        inherited = _LEBESGUE * (inherited + 4 * EPS * np.abs(values).max(axis=1))
        coefficients = values[:, :ORDER] @ TO_COEFFICIENTS
        missed = np.abs(coefficients @ _AT_PROBES - values[:, ORDER:]).max(axis=1)
        error = np.maximum(missed, np.abs(coefficients[:, -2:]).max(axis=1))
        is_fine = error <= TOLERANCE * np.abs(values).min(axis=1) + inherited + TINY
        is_fine |= (error * width <= negligible) & (negligible > 0)
        is_fine |= width <= 1e-9 * np.maximum(high, edges[1])
        panels += np.count_nonzero(~is_fine)
        is_fine |= panels > MOST_PANELS
        done.append((low[is_fine], coefficients[is_fine], (4 * error + inherited)[is_fine]))
        low, high = low[~is_fine], high[~is_fine]
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
    low, coefficients, error = (np.concatenate(part) for part in zip(*done, strict=True))
    order = np.argsort(low)
    return Piecewise(
        edges=np.append(low[order], edges[-1]),
        coefficients=coefficients[order],
        absolute=error[order],
        relative=np.full(len(low), 2 * EPS),
    )
