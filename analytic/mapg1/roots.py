"""Theorem 2.2 of Vatamidou, Adan, Vlasiou and Zwart: u from the roots of det M(s).

With N phases there are N - 1 roots to the right of 0, and u is orthogonal to a null vector at each.
They are found by Newton's method on the smallest eigenvalue of M(s). The eigenvalues of the idle
generator only start it. The theorem needs distinct roots, and loses digits as they come close.
"""

from typing import Any

import numpy as np

from ...models import Queue, Unsupported
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution
from . import transform
from .boundary import Boundary, boundary_of


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return what `transform` gives, but with u found from the roots."""
    boundary = boundary_of(queue)
    return transform.distribution_of(
        queue, observable, boundary._replace(idle=_idle(queue, boundary))
    )


def _idle(queue: Queue, boundary: Boundary) -> Bounded:
    """Solve for u from u·e = 1 - ρ and its orthogonality to the null vectors."""
    starts = -np.linalg.eigvals(boundary.idle_generator).astype(complex)
    columns = [np.ones(len(starts), complex)]
    noise = [EPS]
    for root in starts[np.argsort(np.abs(starts))[1:]]:
        column, error = _null_vector(queue, boundary, root)
        columns.append(column)
        noise.append(error)
    inverse = np.linalg.pinv(np.array(columns), rcond=0)
    error = np.abs(inverse) @ noise * np.linalg.norm(inverse[:, 0]) * 2
    if not error.max() < 1e-5:
        raise Unsupported("its roots are not distinct, or too close to tell apart")
    return Bounded(inverse[:, 0].real, error, 4 * EPS) * boundary.spare


def _null_vector(
    queue: Queue, boundary: Boundary, root: complex, steps: int = 4
) -> tuple[Any, float]:
    """Refine a root by Newton steps, and return M's right null vector there, with its error."""
    identity = np.eye(len(boundary.silent))
    service = queue.service
    of_tail, weighted = (each[0] for each in service.continued(np.array([root])))
    matrix = root * identity + boundary.silent + (1 - root * of_tail) * boundary.arriving
    left, sizes, right = np.linalg.svd(matrix)
    row, column = left[:, -1].conj(), right[-1].conj()
    if steps:
        slope = row @ (identity - weighted * boundary.arriving) @ column
        return _null_vector(queue, boundary, root - row @ matrix @ column / slope, steps - 1)
    given = (service.continued_precision + 4 * EPS) * np.abs(boundary.silent).max()
    return column, float((sizes[-1] + given) / sizes[-2])
