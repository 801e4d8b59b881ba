"""A finite source of customers."""

import math
from typing import Any

from .. import arguments, features
from ..distributions import Deterministic, Distribution
from ..distributions.scipy_distributions import as_distribution
from ..errors import InvalidInput, brief
from ..expression import Expression
from ..features import Feature

MOST_MEMBERS = 1_000_000


class Population(Expression):
    """A fixed number of customers, who come back to the queue again and again.

    Each member thinks, arrives, and thinks again once it has been served, has abandoned or has
    been blocked. Members who are thinking are not in the system. Machines that run until they need
    a repair are such a population, and so are the users of a terminal system.

    Parameters
    ----------
    n : int
        The number of members, from 1 to a million.
    think : Distribution or None
        The time that a member spends away from the queue, with a finite mean. By default a member
        comes back at once.

    Notes
    -----
    Arrivals slow down as the queue fills, so they do not see the time averages: `P(blocked)` is
    the share of attempts that are lost, which is below the share of time that the queue is full.

    References
    ----------
    Takács, "Introduction to the Theory of Queues", for the repair of machines.

    Examples
    --------
    Two machines run for 4 hours on average, and a repair takes 1. The repairer is at work for 5
    hours in 13.

    >>> from queuecheck import E, Exponential, Population, Queue, solve, utilisation
    >>> workshop = Queue(Population(2, think=Exponential(mean=4)), Exponential(mean=1))
    >>> round(13 * solve(workshop, E(utilisation)).value, 9)
    5.0
    """

    notice = ""

    def __init__(self, n: int, think: Any = None) -> None:
        self.n = arguments.whole("Population's n", n, 1, MOST_MEMBERS)
        self.think: Distribution = Deterministic(0)
        if think is not None:
            self.think = as_distribution("Population's think", think)
        if self.think.mean == math.inf:
            raise InvalidInput(
                f"Population's think {brief(self.think)} has an infinite mean, so in the long run "
                "nobody arrives. Give a distribution with a finite mean."
            )
        self._freeze(self.n, **({} if self.returns_at_once else {"think": self.think}))

    @property
    def returns_at_once(self) -> bool:
        """Whether the members spend no time away from the queue."""
        return self.think.mean == 0

    def _features(self) -> set[str]:
        found = {Feature.POPULATION, *features.of_options(self, {"think": Feature.POPULATION})}
        if self.returns_at_once:
            return found | {Feature.NO_THINKING}
        return found | features.of_times("THINKING", self.think)
