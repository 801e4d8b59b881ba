"""The shapes that an arrow may take, each with a cost that says how much less it is liked.

A point is a complex number, in inches. A curve is an array of closely spaced points, from the
centre of one state to the centre of another.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

SPACING = 0.025  # between the points of a curve, roughly
Points = NDArray[Any]
Choices = Iterator[tuple[float, Points]]


def arcs(source: complex, target: complex, is_paired: bool, unit: float) -> Choices:
    """Arcs that bend by more and more to either side.

    Bending to the left is liked better, so an arrow to the right passes above the states and one to
    the left below. An arrow that `is_paired` with an opposite one is never straight. An arc that is
    many times `unit` long is flattened.
    """
    chord = target - source
    handle = 0.36 * chord * min(1, (2 * unit / abs(chord)) ** 0.5)
    # Without this, the long pairs of a dense chain would go round the picture to avoid crossings.
    stiffness = max(1, abs(chord) / 2.5) if is_paired else 1
    if not is_paired:
        yield 0.0, _bezier(source, source + chord / 3, target - chord / 3, target)
    for degrees in range(22 if abs(chord) < 1.8 else 12, 100, 10):
        for side, dislike in ((1, 0), (-1, 2.5 if is_paired else 1.3)):
            turn = np.exp(1j * side * np.radians(degrees))
            reach = handle * (1 + (degrees / 110) ** 2)
            curve = _bezier(source, source + reach * turn, target - reach / turn, target)
            yield stiffness * degrees / 20 + dislike, curve


def loops(centre: complex, radii: complex) -> Choices:
    """Loops on every side of a state whose half-width and half-height are the parts of `radii`."""
    for cost, direction in _directions():
        reach = 1.55 * (_radius(radii, direction) + 0.27) * direction
        turn = np.exp(0.55j)
        yield cost, _bezier(centre, centre + reach * turn, centre + reach / turn, centre)


def stubs(centre: complex, radii: complex) -> Choices:
    """Short straight arrows that point away from a state and end in the open."""
    for cost, direction in _directions():
        reach = (_radius(radii, direction) + 0.33) * direction
        yield cost, _bezier(centre, centre + reach / 3, centre + 2 * reach / 3, centre + reach)


def _directions() -> Iterator[tuple[float, complex]]:
    """Sixteen directions. Upwards is liked best, and then down, left and right."""
    for step in range(16):
        slant = (0, 0.8, 0.5, 0.8)[step % 4]
        yield slant + (0.2 if step else 0), 1j * np.exp(-2j * np.pi * step / 16)


def _radius(radii: complex, direction: complex) -> float:
    return 1 / abs(complex(direction.real / radii.real, direction.imag / radii.imag))


def _bezier(first: complex, second: complex, third: complex, last: complex) -> Points:
    length = abs(second - first) + abs(third - second) + abs(last - third)
    t = np.linspace(0, 1, int(length / SPACING) + 2)
    s = 1 - t
    return s**3 * first + 3 * s**2 * t * second + 3 * s * t**2 * third + t**3 * last


def is_within(points: Points, centres: Points, radii: complex) -> NDArray[np.bool_]:
    """Whether each point lies in any of the ellipses with these centres."""
    offsets: Any = points[:, None] - centres
    return ((offsets.real / radii.real) ** 2 + (offsets.imag / radii.imag) ** 2 < 1).any(axis=1)
