"""The sojourn time, as the sum of a solved wait and an independent service time."""

import math

from ..models import Distribution
from ..models.arguments import Array
from .numerics.bounded import Bounded
from .solved_distribution import SolvedDistribution, moment_of, transform_of


class PlusService(SolvedDistribution):
    """The moments and transform of a wait, `delay`, plus an independent service time.

    Subclasses add the tail, cdf and density, in a way that suits how the wait is known.
    """

    def __init__(self, delay: SolvedDistribution, service: Distribution) -> None:
        self.delay, self.service = delay, service
        self.typical, self.atoms = service.mean, service.atoms[0]
        self.tail_index = min(delay.tail_index, service.tail_index)

    def moment(self, k: int) -> Bounded:
        """Expand E[(wait + service)^k] by the binomial theorem."""
        total = moment_of(self.service, k)
        for j in range(1, k + 1):
            total += math.comb(k, j) * self.delay.moment(j) * moment_of(self.service, k - j)
        return total

    def variance(self) -> Bounded:
        is_fixed = self.service.is_discrete and len(self.atoms) == 1
        error = 4 * moment_of(self.service, 2).error
        own = Bounded(self.service.variance, 0.0 if is_fixed else error)
        return self.delay.variance() + own

    def transform(self, s: Array) -> Bounded:
        return self.delay.transform(s) * transform_of(self.service, s)
