"""Arrival processes."""

import math
from typing import Any

from . import arguments
from .distributions import Distribution, Exponential
from .distributions.scipy_laws import as_distribution
from .errors import InvalidInput, brief
from .expression import Expression


class Arrivals(Expression):
    """Arrivals at `rate` per unit of time. `gaps` is the law of the time between two."""

    rate: float
    gaps: Distribution

    @property
    def is_poisson(self) -> bool:
        return False


class Renewal(Arrivals):
    """Independent gaps between arrivals, drawn from `distribution`."""

    def __init__(self, distribution: Any) -> None:
        self.gaps = as_distribution("Renewal's distribution", distribution)
        if not 0 < self.gaps.mean < math.inf:
            raise InvalidInput(
                f"The gaps {brief(self.gaps)} have mean {self.gaps.mean:g}, so there is no "
                "arrival rate. Give a law with a positive, finite mean."
            )
        self.rate = 1 / self.gaps.mean
        self._freeze(self.gaps)

    @property
    def is_poisson(self) -> bool:
        return self.gaps.is_exponential


class Poisson(Renewal):
    """Poisson arrivals at `rate` per unit of time."""

    def __init__(self, rate: float) -> None:
        self.rate = arguments.positive("Poisson's rate", rate)
        self.gaps = Exponential(rate=self.rate)
        self._freeze(self.rate)
