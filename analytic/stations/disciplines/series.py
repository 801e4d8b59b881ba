"""Power series, cut at some order, whose coefficients are E[X^n]/n!.

They are the series of E[e^{sX}]. No coefficient is negative, so nothing cancels.
"""

import numpy as np

from ...numerics.bounded import Bounded


def power(degree: int, order: int) -> Bounded:
    """Return the series of s^degree, up to `order`."""
    return Bounded(np.where(np.arange(order + 1) == degree, 1.0, 0.0))


def product(first: Bounded, second: Bounded) -> Bounded:
    """Return the product of two series, to the order of the first."""
    return first.convolve(second)[: len(first)]


def composed(outer: Bounded, inner: Bounded) -> Bounded:
    """Return the series of outer(inner(s)) by Horner's rule. `inner` has no constant term."""
    one = power(0, len(inner) - 1)
    total = one * outer[-1]
    for degree in range(len(outer) - 2, -1, -1):
        total = product(total, inner) + one * outer[degree]
    return total
