"""The lattice that some numbers lie on, but for their rounding."""

from fractions import Fraction

import numpy as np

from .arguments import Array


def lattice_steps(points: Array) -> int:
    """Into how many steps the least of these positive points must be cut for all of them to be
    whole numbers of steps; 0 if there is no such number of a sensible size."""
    ratios, steps = points / points.min(), 1
    while np.any(off := np.abs(ratios * steps - np.rint(ratios * steps)) > 2e-15 * ratios * steps):
        denominator = Fraction(ratios[np.argmax(off)] * steps).limit_denominator(10**7).denominator
        steps *= denominator
        if denominator == 1 or steps > 2**32:
            return 0
    return steps
