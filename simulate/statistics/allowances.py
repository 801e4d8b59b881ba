"""How far each kind of quantity may lie from its estimate because of what a run has not seen.

Each function returns an allowance, which is added to the half-width of the interval. An unseen
excursion is taken to fall in a straight line from its peak to 0, so the observable is uniform on
that range while the excursion lasts.
"""

import numpy as np
from scipy import special

from ...models.arguments import Array
from .source import Unseen


def tail_allowance(unseen: Unseen, x: Array, tail: Array) -> Array:
    """Return how much the unseen excursions can change P(X > x), whose estimate is `tail`."""
    tail = np.clip(tail, 0, 1)
    beyond = np.sum(unseen.shares * np.clip(1 - x[:, None] / unseen.peaks, 0, 1), axis=1)
    return (1 - tail) * (beyond + tail * unseen.shares.sum()) + tail * unseen.idle


def event_allowance(unseen: Unseen, probability: Array) -> Array:
    """Return how much the displacement can change a probability.

    In proportion to its size, the probability of a rare event changes most.
    """
    displacement = unseen.displacement
    rare = np.clip(np.minimum(probability, 1 - probability), 1e-300, 1)
    return displacement.stray + rare * np.expm1(
        np.minimum(displacement.tilt * (2 - np.log(rare)), 700)
    )


def moment_allowance(unseen: Unseen, k: int, value: Array, most: float) -> Array:
    """Return the allowance for E[X^k], whose estimate is `value`, when X never exceeds `most`."""
    excursion_moments = np.minimum(unseen.peaks**k / (k + 1), np.float64(most) ** k)
    # A run that lacks its share of high excursions also lacks the skewness that would show it.
    too_high = special.gammaincc(k + 1, unseen.depth) if k > 1 else 0
    allowance = np.sum(unseen.shares * excursion_moments) + (k * unseen.total + too_high) * np.abs(
        value
    )
    displacement, root = unseen.displacement, np.abs(value) ** (1 / k)
    if displacement.growth or displacement.shift:
        allowance += (root * (1 + displacement.growth) + displacement.shift) ** k - root**k
    return allowance


def transform_allowance(unseen: Unseen, rates: Array, value: Array) -> Array:
    """Return the allowance for E[exp(-rate·X)] at each rate, whose estimates are `value`."""
    excursion_transforms = np.minimum(1, 1 / np.outer(rates, unseen.peaks))
    allowance = np.sum(unseen.shares * np.abs(excursion_transforms - value[:, None]), axis=1)
    allowance += unseen.shares.sum() * value * (1 - value)
    return np.abs(allowance) + unseen.idle * (1 - value) + event_allowance(unseen, value)


def density_allowance(unseen: Unseen, y: Array, value: Array) -> Array:
    """Return the allowance for the density at each point `y`, whose estimates are `value`."""
    excursion_density = np.sum(unseen.shares / unseen.peaks * (unseen.peaks > y[:, None]), axis=1)
    displacement = unseen.displacement
    relative = unseen.total + np.expm1(min(8 * displacement.tilt, 700)) + 8 * displacement.stray
    return excursion_density + relative * np.abs(value)
