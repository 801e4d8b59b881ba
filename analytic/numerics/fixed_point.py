"""The fixed point of a map of stochastic matrices, with each entry to its own relative accuracy.

The unknowns are the logarithms of the entries. So a link of 1e-15 between two phases counts as much
as any other, which it does not in a norm. Newton's equations are solved by GMRES from differences
of the map, which need no Jacobian and so serve any number of phases.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.errors import Unsupported
from ...models.piecewise import EPS
from ..budget import charge

# The step of a central difference in the logarithms. A derivative is then good to about 1e-10.
DIFFERENCE = 1e-5
SLOW = 0.6  # Once a plain step leaves this share of the residual, Newton's method takes over.
MOST_MAGNIFICATION = 1e8
UNSETTLED = "G does not settle, because some phases are coupled too weakly for doubles"


class FixedPoint(NamedTuple):
    """A matrix that the map moves by no more than the relative amount `residual`.

    A relative error in the map's values moves the fixed point by `magnification` times as much.
    """

    matrix: Array
    residual: float
    magnification: float
    iterations: int


def stochastic_fixed_point(
    step: Callable[[Array], Array], start: Array, floor: Array | float
) -> FixedPoint:
    """Iterate `step` from `start` to its fixed point, turning to Newton's method if that is slow.

    Entries below `floor` get only the absolute accuracy of an entry of that size.
    """
    matrix = start
    previous = math.inf
    is_slow = False
    for count in range(1, 300):
        image = step(matrix)
        misses = np.log((image + floor) / (matrix + floor))
        residual = float(np.abs(misses).max())
        if not math.isfinite(residual):
            break
        if residual <= 4 * EPS or previous <= residual < 1e-13:
            # If plain steps got here, they shrink any error as quickly as they did the first.
            magnification = _magnification(step, image, floor) if is_slow else 2 / (1 - SLOW)
            return FixedPoint(image, residual, magnification, count)
        is_slow = is_slow or (count > 4 and max(SLOW * previous, 1e-13) < residual < 3)
        if is_slow:
            # The damping keeps a step within a few e-folds, and vanishes near the solution.
            change = _newton_step(step, matrix, floor, misses, damping=residual / 2)
            image = _moved(matrix, floor, np.clip(change, -4, 4))
        matrix, previous = image, residual
    raise Unsupported(UNSETTLED)


def _moved(matrix: Array, floor: Array | float, change: Array) -> Array:
    """Return the matrix whose log(entry + floor) is larger by `change`, but is not negative."""
    return np.maximum(matrix + (matrix + floor) * np.expm1(change), 0)


def _newton_step(
    step: Callable[[Array], Array],
    matrix: Array,
    floor: Array | float,
    right: Array,
    damping: float = 0.0,
) -> Array:
    """Solve ((1 + damping)·I - J)·x = right, where J is the map's derivative in logarithms."""
    from scipy.sparse.linalg import LinearOperator, gmres

    def apply(vector: Array) -> Array:
        """Multiply a vector by the equation's matrix, with J from a central difference."""
        charge(2e-4 + 1e-7 * vector.size)
        size = float(np.abs(vector).max()) or 1.0
        change = vector.reshape(matrix.shape) * (DIFFERENCE / size)
        above, below = (step(_moved(matrix, floor, sign * change)) + floor for sign in (1, -1))
        return (1 + damping) * vector - np.log(above / below).ravel() * (size / 2 / DIFFERENCE)

    operator = LinearOperator(dtype=float, shape=(right.size, right.size), matvec=apply)  # pyright: ignore[reportCallIssue]
    found, _ = gmres(operator, right.ravel(), rtol=1e-4, restart=150, maxiter=1)
    return found.reshape(matrix.shape)


def _magnification(step: Callable[[Array], Array], matrix: Array, floor: Array | float) -> float:
    """Measure how far errors in the map move its fixed point, on a few fixed random patterns."""
    patterns = np.random.default_rng(0).standard_normal((3, *matrix.shape))
    responses = [_newton_step(step, matrix, floor, pattern) for pattern in patterns]
    largest = float(np.abs(responses).max())
    if not largest < MOST_MAGNIFICATION:
        raise Unsupported(UNSETTLED)
    return max(largest, 1.0)
