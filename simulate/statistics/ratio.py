"""A confidence interval for a ratio of sums over independent batches.

If a batch has the score Y and the weight D, the estimate is θ = ΣY / ΣD. The interval is Student's
on the residuals Y - θ·D, as in the regenerative method (Asmussen and Glynn, "Stochastic Simulation:
Algorithms and Analysis"). It is made safer for the skewed output of queues in two ways: the degrees
of freedom come from the residuals' kurtosis, and twice the first Cornish-Fisher term for their
skewness is added on both sides.

No BLAS routine sums over batches, because its result can depend on the number of threads.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...models.arguments import Array

# An interval that rests on less than this gets a caveat.
FEWEST_EVENTS = 30
FEWEST_BATCHES = 50

FEW_EVENTS = "too few events were seen"
FEW_BATCHES = "too few independent stretches of the path were seen"
NO_SPREAD = "every stretch of the path gave the same value, though the model is random"
CORRELATED = "successive batches are still correlated"
OVERFLOW = "the simulated values overflow a double; try another unit of time"

Caveats = NDArray[np.object_]


@dataclass(frozen=True)
class Ratio:
    """The estimate of each column, its half-width, and why that is unsound, or '' if it is sound.

    An unsound half-width is the plain normal one, which is only a guide to the samples needed.
    """

    value: Array
    margin: Array
    caveats: Caveats


def ratio_interval(
    scores: Array,
    complements: Array | None,
    weights: Array,
    controls: Array,
    alpha: float,
    *,
    uses_batch_means: bool,
    random: bool,
) -> Ratio:
    """Return an interval for the sum of each column of `scores`, over the sum of `weights`.

    Parameters
    ----------
    scores, weights
        The sums over each batch. `scores` has a row for each batch and a column for each point.
    complements
        For a probability, the weight outside the event, which may be the rarer side. Else None.
    controls
        Control variates with expectation 0, with a row for each batch.
    alpha
        The probability with which each interval may miss.
    uses_batch_means
        Whether neighbouring batches may be correlated. If so, a positive correlation widens the
        interval, and a strong one is a caveat.
    random
        Whether the model is random. If it is not, batches that all agree are no caveat.
    """
    batches = len(weights)
    total = weights.sum()
    value = scores.sum(axis=0) / total
    residuals = scores - weights[:, None] * value
    # The residuals are scaled to at most 1, so that their powers cannot overflow.
    unit = np.abs(residuals).max(axis=0)
    residuals /= np.where(unit > 0, unit, 1)
    spread = _norm(residuals)
    if complements is None:
        events = _effective_events(np.abs(scores))  # A mean of signed values may be near 0.
    else:
        events = np.minimum(_effective_events(scores), _effective_events(complements))
    if uses_batch_means:
        correlation = np.sum(residuals[1:] * residuals[:-1], axis=0) / spread**2
    else:
        correlation = 0 * value

    # A regression on the controls needs more data than the plain interval does.
    controls = controls[:, _are_centred(controls)]
    if controls.shape[1] and batches >= 4 * FEWEST_BATCHES:
        adjusted = residuals - _explained(residuals, controls)
        residuals = np.where(events >= 3 * FEWEST_EVENTS, adjusted, residuals)
        shift = residuals.sum(axis=0) / total
        residuals -= weights[:, None] * shift
        value = value + shift * unit
    # A perfect fit would hide whatever has not happened yet.
    size = np.maximum(_norm(residuals), 1e-3 * spread)
    inflation = np.sqrt(
        (1 + 2 * np.nan_to_num(correlation).clip(0)) * batches / max(batches - 2, 1)
    )
    margin = np.nan_to_num(_critical(residuals, alpha) * size * inflation) * unit / total

    # Where several caveats apply, the last one stands.
    caveats = np.full(len(value), "", object)
    if random:
        caveats[correlation > 0.15 + 3 / np.sqrt(batches)] = CORRELATED
        caveats[unit <= 1e-13 * np.abs(scores).max(axis=0)] = NO_SPREAD
        caveats[events < FEWEST_EVENTS] = FEW_EVENTS
    caveats[np.full(len(value), batches < FEWEST_BATCHES)] = FEW_BATCHES
    caveats[~np.isfinite(scores).all(axis=0)] = OVERFLOW
    rough = -special.ndtri(alpha / 2) * spread * unit / total
    return Ratio(value, np.where(caveats == "", margin, rough) + 1e-12 * np.abs(value), caveats)


def _norm(columns: Array) -> Array:
    """Return the Euclidean length of each column, without BLAS."""
    return np.sqrt(np.sum(columns * columns, axis=0))


def _are_centred(controls: Array) -> NDArray[np.bool_]:
    """Return whether each control's sum lies within five standard errors of 0.

    A control whose sum is far from 0 lacks the rare values that balance it, and would mislead.
    """
    scaled = controls / np.maximum(np.abs(controls).max(axis=0, initial=0), 1e-300)
    return np.abs(scaled.sum(axis=0)) <= 5 * _norm(scaled)


def _effective_events(scores: Array) -> Array:
    """Return how many equal batches would carry each column's sum as evenly as these do."""
    scaled = scores / np.maximum(np.abs(scores).max(axis=0), 1e-300)
    return np.nan_to_num(scaled.sum(axis=0) ** 2 / np.sum(scaled * scaled, axis=0))


def _critical(residuals: Array, alpha: float) -> Array:
    """Return the number of standard errors in each column's half-width.

    It is Student's quantile, plus twice the first Cornish-Fisher term for the skewness.
    """
    scaled = residuals / _norm(residuals)
    squares = scaled * scaled
    skewness, kurtosis = np.sum(squares * scaled, axis=0), np.sum(squares * squares, axis=0)
    batches = len(residuals)
    freedom = np.clip(2 / np.maximum(kurtosis - 1 / batches, 1e-9), 1, max(batches - 1, 1))
    z = special.ndtri(alpha / 2)
    return -special.stdtrit(freedom, alpha / 2) + np.abs(skewness) * (2 * z * z + 1) / 3


def _explained(residuals: Array, controls: Array) -> Array:
    """Return the part of the residuals that a regression on the controls explains.

    Each half of the batches uses the slopes that are fitted to the other, which removes the bias.
    """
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
