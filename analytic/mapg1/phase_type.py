"""MAP/PH/1, whose workload and wait are phase-type too.

M(s) = (I - R̃(s))·(s·I + Q), so V(s) = u·(I - R̃(s))^{-1}: a geometric sum of ladder heights. With
the service (β, S), the ladder height has the matrix density C·(I ⊗ e^{Sx}·s), where
C = D1·∫ e^{Qy} ⊗ β·e^{Sy} dy.
"""

import numpy as np

from ...models import Queue, Unsupported, sojourn, workload
from ...models.distributions.base import Phases
from ...models.observables import Observable
from ..budget import remembered
from ..phase_distribution import PhaseLaw
from ..solved_distribution import SolvedDistribution
from .boundary import boundary_of
from .exponential import joint_occupation

MOST_STATES = 400


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    service, table = queue.service.phases, queue.arrivals.matrices
    if observable.is_count or service is None or table is None:
        raise Unsupported()
    if len(service.exits) * len(table[0]) > MOST_STATES:
        raise Unsupported()
    seen = _seen(queue, observable is not workload)
    return seen.then(service) if observable is sojourn else seen


@remembered(8)
def _seen(queue: Queue, at_arrivals: bool) -> PhaseLaw:
    known, service = boundary_of(queue), queue.service.phases
    assert service is not None
    outer, inner = np.eye(len(known.silent)), np.eye(len(service.exits))
    ends = np.kron(outer, service.exits[:, None])
    dwell = joint_occupation(known.idle_generator, np.zeros(len(outer)), service)
    ladder = np.kron(known.arriving, service.initial) @ dwell
    weights = known.arriving.sum(axis=1) / queue.arrivals.rate if at_arrivals else outer.sum(axis=1)
    # Scaling each state by the mass that it leads to turns the density into a phase-type one.
    heights = ladder.reshape(len(outer), len(outer), -1).sum(axis=2)
    totals = known.renewals(heights) @ weights
    used = np.repeat(weights > 0, len(inner))  # the others lead to none
    mass = np.repeat(totals, len(inner))[used]
    moves = (
        (np.kron(outer, service.moves) + ends @ ladder)[np.ix_(used, used)] * mass / mass[:, None]
    )
    np.fill_diagonal(moves, 0)
    phases = Phases((known.idle.value @ ladder)[used] * mass, moves, (ends @ weights)[used] / mass)
    precision = 3 * (known.precision + queue.service.precision) + float(known.spare.relative)
    return PhaseLaw(known.idle.dot(weights), phases, precision)
