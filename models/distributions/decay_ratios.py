"""Two ratios that arise in transforms, computed without their cancellation near 0."""

import math

import numpy as np

from ..arguments import Complex


def decay_ratio(z: Complex) -> Complex:
    """The ratio (1 - e^{-z}) / z, which is 1 at z = 0."""
    small = np.abs(z) < 1e-17
    return np.where(small, 1, -np.expm1(-z) / np.where(small, 1, z))


def second_decay_ratio(z: Complex) -> Complex:
    """The ratio (e^{-z} - 1 + z) / z², which is 1/2 at z = 0."""
    small = np.abs(z) < 1
    near, far = np.where(small, z, 0), np.where(small, 1, z)
    series = np.polyval([1 / math.factorial(k) for k in range(20, 1, -1)], -near)
    return np.where(small, series, (1 - decay_ratio(far)) / far)
