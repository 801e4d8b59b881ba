"""Quantiles from a tail and a cdf, with the range that their errors leave open."""

from collections.abc import Callable

import numpy as np

from ...models.arguments import Array
from ...models.errors import Unsupported
from ...models.piecewise import EPS, TINY
from .bounded import Bounded

# A function of x and p that gives P(X ≤ x) - p. It increases in x, and is 0 or more from the
# p-quantile on.
Surplus = Callable[[Array, Array], Bounded]


def continuous_quantile(
    surplus: Surplus, p: Array, typical: float, atoms: Array, guide: Surplus | None = None
) -> Bounded:
    """Return the quantiles of a distribution on [0, ∞) that may have atoms at 0 and at `atoms`.

    The search starts at the scale `typical`. `guide`, if given, is used for the search: it gives
    the values of `surplus` more cheaply, without sound errors.
    """
    from scipy.optimize.elementwise import find_root

    search = guide or surplus

    def beyond_doubt(x: Array, q: Array) -> Array:
        """Return the surplus, or 0 where it is lost in its own error, which ends the search."""
        there = search(x, q)
        is_lost = (there.error > 1e-11 * np.minimum(q, 1 - q)) & (
            np.abs(there.value) < there.error / 4
        )
        return np.where(is_lost, 0, there.value)

    root = np.zeros_like(p)
    at_zero = surplus(root, p)
    above = at_zero.value + at_zero.error < 0
    floor = 1e-60 * typical  # A smaller quantile is given as 0, with this error.
    is_tiny = above & (search(root + floor, p).value >= 0) if above.any() else above
    above = above & ~is_tiny
    if above.any():
        high = _ceiling(search, p[above], typical)
        low = np.where(high > typical, high / 2, floor)
        found = find_root(beyond_doubt, (low, high), args=(p[above],))
        root[above] = np.where(found.success, found.x, high)
    if len(atoms):
        nearest = atoms[np.minimum(np.searchsorted(atoms, root * (1 - 16 * EPS)), len(atoms) - 1)]
        root = np.where(np.abs(nearest - root) <= 16 * EPS * root, nearest, root)
    sure = at_zero.value - at_zero.error >= 0
    first = np.where(sure, 0, 32 * EPS * np.where(root > 0, root, typical))
    return Bounded(root, _certain_within(surplus, p, root, np.where(is_tiny, floor, first), unit=0))


def integer_quantile(surplus: Surplus, p: Array) -> Bounded:
    """Return the quantiles of a distribution on 0, 1, 2, ..., by bisection.

    A cdf that equals p to within its error counts as reaching it.
    """
    high = _ceiling(surplus, p, 1.0, patience=24)
    low = np.full_like(p, -1)
    while np.any(is_open := high - low > np.maximum(1, EPS * high)):
        middle = np.where(is_open, np.floor((low + high) / 2), high)
        there = surplus(middle, p)
        reached = there.value + there.error >= 0
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return Bounded(high, _certain_within(surplus, p, high, np.zeros_like(p), unit=1))


def _ceiling(surplus: Surplus, p: Array, start: float, patience: int = 0) -> Array:
    """Return the first doubling of `start` at which the cdf reaches p.

    After `patience` doublings, the search takes longer strides. A distribution that is tabulated
    level by level needs patience, because a stride past the quantile costs far more than all the
    steps before it.
    """
    low, high = np.full_like(p, -1), np.zeros_like(p)
    while np.any(short := surplus(start * 2**high, p).value < 0):
        if high.max() > 330:
            raise Unsupported(f"the quantile lies beyond {start * 2 ** high.max():.3g}")
        strides = np.maximum((high[short] - patience) // 2, 1)
        low[short], high[short] = high[short], high[short] + strides
    while np.any(wide := high - low > 1):
        middle = np.where(wide, (low + high) // 2, high)
        short = surplus(start * 2**middle, p).value < 0
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return start * 2**high


def _certain_within(surplus: Surplus, p: Array, root: Array, margin: Array, unit: int) -> Array:
    """Widen `margin` until the sign of the surplus is beyond doubt on both sides of `root`.

    `unit` is 1 for a distribution on the integers, and 0 for any other.
    """
    for _ in range(40):
        left = root - margin - unit
        before, after = surplus(np.maximum(left, 0), p), surplus(root + margin, p)
        clear = (left < 0) | (before.value + before.error < 0) | ((left == 0) & (unit == 0))
        clear &= after.value - after.error >= 0
        if clear.all():
            return margin
        # Where the surplus is nearly linear, this is the factor that outgrows its error.
        needed = 2 * (before.error + after.error) / np.maximum(after.value - before.value, TINY)
        growth = 2 if unit else np.clip(needed, 3, 1e5)
        margin = np.where(clear, margin, np.maximum(margin * growth, unit))
    raise Unsupported("the quantile cannot be told apart from its neighbours in doubles")
