"""The rates of a station whose customers are all alike."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ....models import Population, Queue
from ....models.arguments import Array
from ....models.piecewise import EPS
from ....models.stations.classes import CustomerClass
from ....models.stations.options import most_present
from ...numerics.bounded import Bounded
from ...numerics.unimodal import weights_from_ratios
from ...solved_distribution import moment_of


class Rates:
    """The rates of one `Population`, or of Poisson classes that are taken together.

    Attributes
    ----------
    members, most : float
        The size of the population, and the most customers present. Either may be infinite.
    servers : int
        The servers that can be busy at once.
    gap : Bounded
        The mean time between Poisson arrivals, or the mean think time of one member.
    service : Bounded
        The rate μ of one server.
    precision : float
        The relative error of an arrival rate over a service rate.
    """

    def __init__(self, queue: Queue) -> None:
        first = queue.classes[0]
        self.queue, self.patience = queue, first.patience
        self.members, self.most = first.members, most_present(queue)
        self.servers = int(min(queue.servers, self.most))
        self.returns_at_once = first.returns_at_once
        self.service = 1 / moment_of(first.service, 1)
        if isinstance(first.arrivals, Population):
            self.gap = moment_of(first.arrivals.think, 1)
        else:
            self.gap = 1 / poisson_rates(queue.classes).sum()
        self.precision = float(self.gap.relative + self.service.relative) + 2 * EPS

    @property
    def can_block(self) -> bool:
        """Whether an arrival can find the system full."""
        return self.most < self.members

    def sources(self, present: ArrayLike) -> Array:
        """Return how many members think when this many are present. Poisson arrivals count as 1."""
        if self.members == math.inf:
            return np.ones(np.shape(present))
        return self.members - np.asarray(present, float)

    def arriving(self, present: ArrayLike) -> Array:
        """Return the arrival rate when this many customers are present."""
        return self.sources(present) / self.gap.value

    def serving(self, present: ArrayLike) -> Array:
        """Return the rate of completions when this many customers are present."""
        return np.minimum(present, self.servers) * self.service.value

    def found_by_arrivals(self, leaving: Array, precision: float = 0.0) -> Bounded:
        """Return weights for the number, from 0 to len(leaving), that an admitted customer finds.

        `leaving[i]` is the rate of departures when i + 1 are present. It must never fall.
        """
        present = np.arange(1, len(leaving) + 1)
        if self.returns_at_once:
            return Bounded(np.append(0, present) == self.members - 1)
        return weights_from_ratios(self.arriving(present) / leaving, self.precision + precision)


def poisson_rates(classes: Sequence[CustomerClass]) -> Bounded:
    """Return the arrival rate of each of these classes, which have Poisson arrivals."""
    return Bounded([each.rate for each in classes], relative=4 * EPS)
