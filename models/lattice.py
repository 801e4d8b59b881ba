"""Finds the lattice that some numbers lie on, allowing for their rounding."""

from fractions import Fraction

import numpy as np

from .arguments import Array


def lattice_steps(points: Array) -> int:
    """How many steps of the points' coarsest common lattice the least of them is from 0.

    The points must be positive. For 0.4, 0.6 and 1 the result is 2, as the step is 0.2. It is 0 if
    the points lie on no lattice of a workable size.
    """
    ratios = points / points.min()
    steps = 1
    while True:
        in_steps = ratios * steps
        is_off_lattice = np.abs(in_steps - np.rint(in_steps)) > 2e-15 * ratios * steps
        if not is_off_lattice.any():
            return steps
        first_off = in_steps[np.argmax(is_off_lattice)]
        denominator = Fraction(first_off).limit_denominator(10**7).denominator
        steps *= denominator
        if denominator == 1 or steps > 2**32:
            return 0
