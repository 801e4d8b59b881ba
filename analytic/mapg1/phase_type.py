"""MAP/PH/1, whose workload and wait are phase-type too.

M(s) = (I - R̃(s))·(s·I + Q), so V(s) = u·(I - R̃(s))^{-1}: a geometric sum of ladder heights. With
the service (β, S), the ladder height has the matrix density C·(I ⊗ e^{Sx}·s), where
C = D1·∫ e^{Qy} ⊗ β·e^{Sy} dy.
"""

import numpy as np

from ...models import Queue, Unsupported, sojourn, workload
from ...models.distributions.base import Phases
from ...models.gth import occupation
from ...models.observables import Observable
from ...models.piecewise import EPS
from ..budget import remembered
from ..law import Law
from ..phase_law import PhaseLaw
from .boundary import boundary_of

MOST_STATES = 400


def law(queue: Queue, observable: Observable) -> Law:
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
    both = np.kron(known.idle_generator, inner) + np.kron(outer, service.moves)
    ends = np.kron(outer, service.exits[:, None])
    ladder = np.kron(known.arriving, service.initial) @ occupation(both, ends.sum(axis=1))
    weights = known.arriving.sum(axis=1) / queue.arrivals.rate if at_arrivals else outer.sum(axis=1)
    # Scaling each state by the mass that it leads to turns the density into a phase-type one.
    renewals = ladder.reshape(len(outer), len(outer), -1).sum(axis=2)
    totals = np.linalg.solve(outer - renewals, weights)
    used = np.repeat(weights > 0, len(inner))  # the others lead to none
    mass = np.repeat(totals, len(inner))[used]
    moves = (
        (np.kron(outer, service.moves) + ends @ ladder)[np.ix_(used, used)] * mass / mass[:, None]
    )
    np.fill_diagonal(moves, 0)
    phases = Phases((known.idle.value @ ladder)[used] * mass, moves, (ends @ weights)[used] / mass)
    # Near a load of 1, that solve magnifies the errors of the ladder heights.
    growth = np.max(np.repeat(np.linalg.solve(outer - renewals, totals), len(inner))[used] / mass)
    precision = (known.precision + 4 * EPS) * (1 + growth) + float(known.spare.relative)
    return PhaseLaw(known.idle.dot(weights), phases, precision)
