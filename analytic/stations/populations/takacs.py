"""The means of M/G/1 with a population, from Takács's formula.

Let N members think at the rate γ each, and let β be the transform of the service time. Then a busy
period has on average

    B = Σ_{k<N} C(N-1, k) · Π_{i≤k} (1 - β(iγ)) / β(iγ)

services. The source is Takács, "Introduction to the Theory of Queues". The terms are positive, and
are added until the rest is negligible or the server is as good as never idle.
"""

import numpy as np

from ....models import (
    Distribution,
    Queue,
    busy,
    busy_period,
    in_queue,
    in_system,
    sojourn,
    throughput,
    utilisation,
    wait,
)
from ....models.arguments import Array
from ....models.piecewise import EPS, TINY
from ....models.random_variables import Observable
from ...counts import Counts
from ...numerics.bounded import Bounded
from ...solved_distribution import (
    SolvedDistribution,
    moment_of,
    real_tail_transform_of,
    transform_of,
)
from ..derived import MeanOnly, Utilisation
from ..many_servers.rates import Rates

SATURATED = 640.0  # A term whose logarithm is this large ends the sum.


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the mean of an observable, or the distribution of `busy` or `utilisation`."""
    rates, distribution = Rates(queue), queue.classes[0].service
    members, think, service = int(rates.members), rates.gap, moment_of(distribution, 1)
    first, later = _first_and_later(distribution, members, think)
    idle, working = think * first, members * service
    at_work, plain = Counts.bernoulli(idle, working), observable.plain
    if plain is busy:
        return at_work
    if plain is utilisation:
        return Utilisation(at_work, 1)
    if plain is busy_period:
        return MeanOnly(service / first)
    completing = members / (idle + working)
    waiting = (members - 1) * service - think * later
    if plain is wait or plain is sojourn:
        return MeanOnly(waiting if plain is wait else waiting + service, distribution.mean)
    means = {
        throughput.name: completing,
        in_queue.name: completing * waiting,
        in_system.name: completing * (waiting + service),
    }
    return MeanOnly(means[plain.name])


def _first_and_later(
    service: Distribution, members: int, think: Bounded
) -> tuple[Bounded, Bounded]:
    """Return 1/B and 1 - 1/B: the shares of services that start a busy period, and that do not."""
    if members > 1 and think.value == 0:
        return Bounded(0), Bounded(1)
    total, logarithm, done = Bounded(0), Bounded(0), 0
    while done < members - 1:
        k = np.arange(done + 1, min(2 * done + 64, members - 1) + 1.0)
        steps = _log_ratios(service, members, think, k)
        logarithms = logarithm + steps.cumsum()
        if logarithms.value.max() > SATURATED:
            return Bounded(0, np.exp(1 - SATURATED)), Bounded(1, EPS)
        total += logarithms.exp().sum()
        logarithm, done = logarithms[-1], int(k[-1])
        # Once those who still think load the server below 1, no later ratio exceeds this one.
        is_falling = (members - done) * service.mean <= think.value and steps.value[-1] < 0
        rest = np.exp(logarithm.value) / np.expm1(-steps.value[-1])
        if is_falling and rest < EPS * total.value:
            total += Bounded(0, rest)
            break
    return 1 / (1 + total), total / (1 + total)


def _log_ratios(service: Distribution, members: int, think: Bounded, k: Array) -> Bounded:
    """Return the logarithm of term k of the sum over term k - 1."""
    s = k / think.value
    above = real_tail_transform_of(service, s) * (members - k) / think
    below = transform_of(service, s)
    depth = -np.log(np.maximum(below.value, TINY))
    error = above.relative + np.minimum(below.relative, 1) + (1 + depth) * (think.relative + EPS)
    return Bounded(np.log(above.value) + depth, error, EPS)
