"""The distributions of times in an M/G/1/K that is hardly ever full, from those of M/G/1.

Give both queues the same customers. In each busy period they agree until the first is blocked. If
b are blocked during that service, then K - 1 + b wait in M/G/1, and each starts a busy period of
1/(1 - ρ) customers on average. So at most K·b/(1 - ρ) fare differently, and no probability differs
by more than K/(1 - ρ) times the mean number blocked for each one served. That enters the error.
"""

from contextlib import suppress

from ...models import Queue, Unsupported
from ...models.arguments import Array
from ...models.piecewise import TINY
from ...models.random_variables import Observable
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution
from . import matrix_exponential, renewal_equation
from .level_crossing import finite_buffer
from .pollaczek_khinchine import Wait
from .residual_service import MOST_ATOMS

MOST_DISTANCE = 1e-6  # The method refuses if the capacity could change a probability by more.


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the time's distribution in M/G/1, with the capacity's effect in its error."""
    # The renewal equation follows every kink, so with many of them inversion is far quicker.
    if observable.is_count or len(queue.service.kinks) > MOST_ATOMS:
        raise Unsupported()
    if (distance := _distance(queue)) > MOST_DISTANCE:
        raise Unsupported()
    unlimited = Queue(queue.arrivals, queue.service)
    with suppress(Unsupported):
        return _Nearby(matrix_exponential.distribution_of(unlimited, observable), distance)
    return _Nearby(renewal_equation.distribution_of(unlimited, observable), distance)


def _distance(queue: Queue) -> float:
    """Return the most by which the capacity can change a probability."""
    assert queue.capacity is not None
    idle = Wait(queue).idle
    if idle.value <= idle.error:
        return 1.0
    lost = finite_buffer(queue)[1]
    return float(queue.capacity * (lost.value + lost.error + TINY) / (idle.value - idle.error))


class _Nearby(SolvedDistribution):
    """A distribution whose probabilities, but not density, are within `distance` of `other`'s."""

    def __init__(self, other: SolvedDistribution, distance: float) -> None:
        self.other = other
        self.extra_error = Bounded(0, distance)
        self.typical, self.atoms = other.typical, other.atoms

    def tail(self, x: Array) -> Bounded:
        return self.other.tail(x) + self.extra_error

    def cdf(self, x: Array) -> Bounded:
        return self.other.cdf(x) + self.extra_error

    def mass(self, x: Array) -> Bounded:
        return self.other.mass(x) + self.extra_error
