"""A confidence interval for a ratio of sums over independent rows.

It is Student's interval on the residuals Y - θ·D, made safer for the skewed output of queues:
the degrees of freedom come from the residuals' kurtosis, and twice the first Cornish-Fisher term
for their skewness is added on both sides.

No BLAS routine sums over rows, because its result can depend on the number of threads.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...models.arguments import Array

FEWEST_EVENTS = 30
FEWEST_ROWS = 50

FEW_EVENTS = "too few events were seen"
FEW_ROWS = "too few independent stretches of the path were seen"
NO_SPREAD = "every stretch of the path gave the same value, though the model is random"
CORRELATED = "successive batches are still correlated"
OVERFLOW = "the simulated values overflow a double; try another unit of time"

Caveats = NDArray[np.object_]


@dataclass(frozen=True)
class Ratio:
    """For each column: the estimate, the half-width, and why that is unsound, or ''.

    An unsound half-width is the plain normal one, which is only a guide to the samples needed.
    """

    value: Array
    margin: Array
    caveats: Caveats


def ratio_interval(
    scores: Array,
    rest: Array | None,
    weights: Array,
    controls: Array,
    alpha: float,
    *,
    batched: bool,
    random: bool,
) -> Ratio:
    """`rest` is the weight that a probability's score leaves over; it can be the rare side.

    `batched` rows are consecutive batches, which are only nearly independent.
    """
    rows, total = len(weights), weights.sum()
    value = scores.sum(axis=0) / total
    residuals = scores - weights[:, None] * value
    unit = np.abs(residuals).max(axis=0)
    residuals /= np.where(unit > 0, unit, 1)
    spread = _norm(residuals)
    events = _events(scores) if rest is None else np.minimum(_events(scores), _events(rest))
    lag = np.sum(residuals[1:] * residuals[:-1], axis=0) / spread**2 if batched else 0 * value

    controls = controls[:, _are_centred(controls)]
    if controls.shape[1] and rows >= 4 * FEWEST_ROWS:
        adjusted = residuals - _explained(residuals, controls)
        residuals = np.where(events >= 3 * FEWEST_EVENTS, adjusted, residuals)
        shift = residuals.sum(axis=0) / total
        residuals -= weights[:, None] * shift
        value = value + shift * unit
    # A perfect fit would hide whatever has not happened yet.
    size = np.maximum(_norm(residuals), 1e-3 * spread)
    inflation = np.sqrt((1 + 2 * np.nan_to_num(lag).clip(0)) * rows / max(rows - 2, 1))
    margin = np.nan_to_num(_critical(residuals, alpha) * size * inflation) * unit / total

    caveats = np.full(len(value), "", object)
    if random:
        caveats[lag > 0.15 + 3 / np.sqrt(rows)] = CORRELATED
        caveats[unit <= 1e-13 * np.abs(scores).max(axis=0)] = NO_SPREAD
        caveats[events < FEWEST_EVENTS] = FEW_EVENTS
    caveats[np.full(len(value), rows < FEWEST_ROWS)] = FEW_ROWS
    caveats[~np.isfinite(scores).all(axis=0)] = OVERFLOW
    rough = -special.ndtri(alpha / 2) * spread * unit / total
    return Ratio(value, np.where(caveats == "", margin, rough) + 1e-12 * np.abs(value), caveats)


def _norm(columns: Array) -> Array:
    return np.sqrt(np.sum(columns * columns, axis=0))


def _are_centred(controls: Array) -> NDArray[np.bool_]:
    """A control whose sum is far from 0 lacks the rare values that balance it, and misleads."""
    scaled = controls / np.maximum(np.abs(controls).max(axis=0, initial=0), 1e-300)
    return np.abs(scaled.sum(axis=0)) <= 5 * _norm(scaled)


def _events(scores: Array) -> Array:
    """How many equal rows would carry each column's sum as evenly as these do."""
    scaled = scores / np.maximum(np.abs(scores).max(axis=0), 1e-300)
    return np.nan_to_num(scaled.sum(axis=0) ** 2 / np.sum(scaled * scaled, axis=0))


def _critical(residuals: Array, alpha: float) -> Array:
    scaled = residuals / _norm(residuals)
    squares = scaled * scaled
    skewness, kurtosis = np.sum(squares * scaled, axis=0), np.sum(squares * squares, axis=0)
    rows = len(residuals)
    freedom = np.clip(2 / np.maximum(kurtosis - 1 / rows, 1e-9), 1, max(rows - 1, 1))
    z = special.ndtri(alpha / 2)
    return -special.stdtrit(freedom, alpha / 2) + np.abs(skewness) * (2 * z * z + 1) / 3


def _explained(residuals: Array, controls: Array) -> Array:
    """The regression on the controls. Each half uses the other's slopes, which removes the bias."""
    controls = controls / np.maximum(np.abs(controls).max(axis=0), 1e-300)
    result = np.empty_like(residuals)
    middle = len(controls) // 2
    halves = slice(0, middle), slice(middle, None)
    for own, other in (halves, halves[::-1]):
        centred = controls[other] - controls[other].mean(axis=0)
        gram = np.einsum("ri,rj->ij", centred, centred)
        moments = np.einsum("ri,rp->ip", centred, residuals[other])
        slopes = np.einsum("ij,jp->ip", np.linalg.pinv(gram, rcond=1e-9, hermitian=True), moments)
        result[own] = np.einsum("ri,ip->rp", controls[own], slopes)
    return result
