"""M/M/c and M/M/c/K, from the balance equations of the birth-and-death process."""

import numpy as np

from ...models import Queue, in_queue, in_system, left_behind, sojourn, wait, workload
from ...models.distributions.base import Phases
from ...models.random_variables import Observable
from ..counts import Counts
from ..numerics.bounded import Bounded, recurrence
from ..numerics.unimodal import weights_from_ratios
from ..phase_distribution import SolvedPhaseType
from ..solved_distribution import SolvedDistribution, moment_of
from .erlang_mixture import ErlangMixture


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the steady-state distribution of an observable of M/M/c or M/M/c/K.

    The weight of n customers is that of n - 1 times the offered load over the number of busy
    servers. Every time is then a random number of exponential stages.
    """
    servers = queue.servers
    unlimited = queue.capacity is None
    rate = 1 / moment_of(queue.service, 1)
    offered = moment_of(queue.service, 1) / moment_of(queue.arrivals.gaps, 1)
    busy = np.minimum(np.arange(1, (queue.capacity or servers) + 1), servers)
    weights = weights_from_ratios(offered.value / busy, float(offered.relative))
    load = offered / servers
    present = Counts(weights, load, 1 - load) if unlimited else Counts(weights)
    # What admitted customers find is also what departing ones leave behind.
    found = present if unlimited else Counts(weights[:-1])

    if observable is in_system:
        return present
    if observable is in_queue:
        return present.beyond(servers)
    if observable is left_behind:
        return found
    if observable is workload:
        if unlimited and servers == 1:
            return SolvedPhaseType.exponential(1 - load, load, rate * (1 - load))
        return ErlangMixture(present, rate)
    if observable is wait or observable is sojourn:
        ahead = found.beyond(servers - 1)  # A customer waits for this many departures.
        if not unlimited:
            stages = ahead if observable is wait else _plus_own_service(ahead, servers)
            return ErlangMixture(stages, servers * rate)
        zero = np.zeros(1)
        delay = SolvedPhaseType.exponential(
            ahead.cdf(zero)[0], ahead.tail(zero)[0], servers * rate * (1 - load)
        )
        service = Phases(np.ones(1), np.zeros((1, 1)), rate.value.reshape(1))
        return delay if observable is wait else delay.followed_by(service)
    # The observable that is left is `blocked`.
    return Counts.always_zero() if unlimited else Counts.bernoulli(weights[:-1].sum(), weights[-1])


def _plus_own_service(ahead: Counts, servers: int) -> Counts:
    """Add the customer's own service to the stages that it waits for.

    One service time is a geometric number of stages at the rate of all the servers together.
    """
    stay = Bounded(servers - 1) / servers
    stages = recurrence(Bounded(0), stay, ahead.probabilities)
    return Counts(stages, stay, Bounded(1) / servers)
