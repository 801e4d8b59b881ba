"""MAP/PH/1, whose workload and wait are phase-type too.

M(s) = (I - R̃(s))·(s·I + Q), so V(s) = u·(I - R̃(s))^{-1}: a geometric sum of ladder heights. With
the service (β, S), the ladder height has the matrix density C·(I ⊗ e^{Sx}·s), where
C = D1·∫ e^{Qy} ⊗ β·e^{Sy} dy.
"""

import numpy as np

from ...models import Queue, Unsupported, sojourn, workload
from ...models.distributions.base import Phases
from ...models.random_variables import Observable
from ..budget import remembered
from ..phase_distribution import SolvedPhaseType
from ..solved_distribution import SolvedDistribution
from .boundary import boundary_of
from .exponential import joint_occupation

MOST_STATES = 400


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the workload, the wait or the sojourn, unless it has too many phases."""
    service, table = queue.service.phases, queue.arrivals.matrices
    if observable.is_count or service is None or table is None:
        raise Unsupported()
    if len(service.exits) * len(table[0]) > MOST_STATES:
        raise Unsupported()
    solved = _workload(queue, observable is not workload)
    return solved.followed_by(service) if observable is sojourn else solved


@remembered(8)
def _workload(queue: Queue, at_arrivals: bool) -> SolvedPhaseType:
    """Return the workload as arrivals see it, which is the wait, or else as a time average."""
    boundary, service = boundary_of(queue), queue.service.phases
    assert service is not None
    outer, inner = np.eye(len(boundary.silent)), np.eye(len(service.exits))
    ends = np.kron(outer, service.exits[:, None])
    dwell = joint_occupation(boundary.idle_generator, np.zeros(len(outer)), service)
    ladder = np.kron(boundary.arriving, service.initial) @ dwell
    weights = (
        boundary.arriving.sum(axis=1) / queue.arrivals.rate if at_arrivals else outer.sum(axis=1)
    )
    # Scaling each state by the mass that it leads to turns the density into a phase-type one.
    heights = ladder.reshape(len(outer), len(outer), -1).sum(axis=2)
    totals = boundary.renewals(heights) @ weights
    used = np.repeat(weights > 0, len(inner))  # The other states lead to no mass.
    mass = np.repeat(totals, len(inner))[used]
    moves = (
        (np.kron(outer, service.moves) + ends @ ladder)[np.ix_(used, used)] * mass / mass[:, None]
    )
    np.fill_diagonal(moves, 0)
    phases = Phases(
        (boundary.idle.value @ ladder)[used] * mass, moves, (ends @ weights)[used] / mass
    )
    precision = 3 * (boundary.precision + queue.service.precision) + float(boundary.spare.relative)
    return SolvedPhaseType(boundary.idle.dot(weights), phases, precision)
