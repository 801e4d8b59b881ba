"""M/PH/1. The wait is a geometric sum of excess service times, so it is phase-type too."""

import numpy as np

from ...models import Queue, Unsupported, sojourn
from ...models.distributions.base import Phases
from ...models.random_variables import Observable
from ..costs import resolve
from ..phase_distribution import SolvedPhaseType
from ..solved_distribution import SolvedDistribution
from .pollaczek_khinchine import Wait


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the wait, the workload or the sojourn as a phase-type distribution.

    With the service (β, S), the wait starts in the phases with the weights λ·β·(-S)^{-1}. Whenever
    an excess service time ends, it starts again with the same weights.
    """
    if observable.is_count or (service := queue.service.phases) is None:
        raise Unsupported()
    basics = Wait(queue)
    start = basics.rate.value * service.initial @ resolve(service, 0.0, np.eye(len(service.exits)))
    moves = service.moves + np.outer(service.exits, start)
    np.fill_diagonal(moves, 0)
    phases = Phases(start, moves, basics.idle.value * service.exits)
    delay = SolvedPhaseType(
        basics.idle, phases, float(basics.idle.relative + 2 * basics.load.relative)
    )
    return delay.followed_by(service) if observable is sojourn else delay
