"""How much each kind of quantity can differ from its estimate, by what the run has not seen."""

import numpy as np
from scipy import special

from ...models.arguments import Array
from .source import Unseen


def tail_allowance(unseen: Unseen, x: Array, tail: Array) -> Array:
    """How much the unseen excursions can change P(X > x), whose estimate is `tail`."""
    tail = np.clip(tail, 0, 1)
    beyond = np.sum(unseen.shares * np.clip(1 - x[:, None] / unseen.peaks, 0, 1), axis=1)
    return (1 - tail) * (beyond + tail * unseen.shares.sum()) + tail * unseen.idle


def event_allowance(unseen: Unseen, probability: Array) -> Array:
    """How much the displacement can change a probability; in proportion, a rare one most."""
    moved = unseen.displacement
    rare = np.clip(np.minimum(probability, 1 - probability), 1e-300, 1)
    return moved.stray + rare * np.expm1(np.minimum(moved.tilt * (2 - np.log(rare)), 700))


def moment_allowance(unseen: Unseen, k: int, value: Array, most: float) -> Array:
    """For the k-th moment of a value that is never above `most`."""
    heights = np.minimum(unseen.peaks**k / (k + 1), np.float64(most) ** k)
    # A run that lacks its share of high excursions also lacks the skewness that would show it.
    too_high = special.gammaincc(k + 1, unseen.depth) if k > 1 else 0
    allowance = np.sum(unseen.shares * heights) + (k * unseen.total + too_high) * np.abs(value)
    moved, root = unseen.displacement, np.abs(value) ** (1 / k)
    if moved.growth or moved.shift:
        allowance += (root * (1 + moved.growth) + moved.shift) ** k - root**k
    return allowance


def transform_allowance(unseen: Unseen, rates: Array, value: Array) -> Array:
    """For E[exp(-rate·X)] at each of the `rates`."""
    during = np.minimum(1, 1 / np.outer(rates, unseen.peaks))
    allowance = np.sum(unseen.shares * np.abs(during - value[:, None]), axis=1)
    allowance += unseen.shares.sum() * value * (1 - value)
    return np.abs(allowance) + unseen.idle * (1 - value) + event_allowance(unseen, value)


def density_allowance(unseen: Unseen, y: Array, value: Array) -> Array:
    """For the density at each of the points `y`."""
    passing = np.sum(unseen.shares / unseen.peaks * (unseen.peaks > y[:, None]), axis=1)
    moved = unseen.displacement
    relative = unseen.total + np.expm1(min(8 * moved.tilt, 700)) + 8 * moved.stray
    return passing + relative * np.abs(value)
