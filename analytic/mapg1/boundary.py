"""What MAP/G/1's transform leaves open: the vector u of the chances of being idle in each phase.

u = (1 - ρ)·g, where g is stationary for the phase process seen only while the server idles. Its
generator is Q = D0 + D1·G, with G = E[exp(Q·S)]. Uniformised at the rate θ, I + Q/θ is the G of an
M/G/1-type chain, whose blocks come from the number of events at that rate during a service. So no
root of a determinant is needed, and the service law enters by its tail alone.
"""

from typing import NamedTuple

import numpy as np

from ...models import Queue
from ...models.arguments import Array
from ...models.piecewise import EPS
from ..budget import remembered
from ..chains.passage import automatic, limit_row
from ..law import moment_of
from ..numerics.bounded import Bounded
from .events import chances, events


class Boundary(NamedTuple):
    """`precision` is the relative error of the entries of `idle_generator` off its diagonal."""

    silent: Array  # D0
    arriving: Array  # D1
    phase_law: Bounded
    idle: Bounded
    idle_generator: Array
    spare: Bounded  # 1 - ρ
    precision: float


@remembered(16)
def boundary_of(queue: Queue) -> Boundary:
    assert queue.arrivals.matrices is not None
    silent, arriving = queue.arrivals.matrices
    size, theta, count = len(silent), 2 * float(-silent.diagonal().min()), 64
    while True:
        none, more, _ = counts = events(queue.service, theta, count)
        down = np.eye(size) + (silent + none.value * arriving) / theta
        found = automatic(down, chances(counts)[1:, None, None] * arriving / theta)
        # The longest services are lumped, which is harmless once G's powers have settled.
        power = np.linalg.matrix_power(found.matrix, count)
        lumping = more.value[-1] * np.max(np.ptp(power, axis=0) / (power.max(axis=0) + 1e-30))
        if lumping < 1e-15 * more.value[0] or 4 * count * size**2 > 10**7 or count >= 2**16:
            break
        count *= 4
    rounding = EPS * (4 + 2 * size**0.5)
    given = float((more.error[:-1].sum() + lumping * count) / more.value.sum() + none.error)
    precision = 4 * (found.precision + rounding + given)
    phase_law = Bounded(queue.arrivals.phase_law, 0, rounding)
    spare = 1 - phase_law.dot(arriving.sum(axis=1)) * moment_of(queue.service, 1)
    idle = Bounded(limit_row(found.matrix), 0, precision * (size > 1)) * spare
    moves = theta * (found.matrix - np.diag(found.matrix.diagonal()))
    return Boundary(
        silent, arriving, phase_law, idle, moves - np.diag(moves.sum(axis=1)), spare, precision
    )
