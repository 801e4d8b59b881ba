"""The probability of an empty system or of no wait, from the number of busy servers."""

import numpy as np

from ....models import Queue, Unsupported, wait
from ....models.arguments import Array
from ....models.random_variables import Observable
from ....models.stations.observables import busy
from ....models.stations.options import Discipline
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution
from ..conditions import WAIT_COMES_FIRST, are_poisson, can_lose
from .asked import Asked


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the probability that `wait`, or the total `in_system` or `workload`, is 0."""
    if queue.has_pause:
        raise Unsupported()
    if observable.plain is not wait:
        if observable.of_names:
            raise Unsupported()
        return _AtZero(Asked(queue, busy), most_busy=0)
    runs_to_its_end = queue.discipline in (*WAIT_COMES_FIRST, Discipline.SJF)
    if not (runs_to_its_end and are_poisson(queue.classes)) or can_lose(queue):
        raise Unsupported()
    # Poisson arrivals see time averages, and wait if they find every server busy.
    return _AtZero(Asked(queue, busy), most_busy=queue.servers - 1)


class _AtZero(SolvedDistribution):
    """An observable that is 0 as often as the count `at_work` is at most `most_busy`."""

    def __init__(self, at_work: SolvedDistribution, most_busy: int) -> None:
        self.at_work, self.most_busy = at_work, most_busy

    def _level(self, x: Array) -> Array:
        return self._lacks() if x.any() else np.full_like(x, self.most_busy)

    def tail(self, x: Array) -> Bounded:
        return self.at_work.tail(self._level(x))

    def cdf(self, x: Array) -> Bounded:
        return self.at_work.cdf(self._level(x))

    def mass(self, x: Array) -> Bounded:
        return self.cdf(x)
