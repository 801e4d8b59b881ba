"""Arrival processes."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, structure
from .arguments import Array
from .distributions import Distribution, Exponential
from .distributions.scipy_laws import as_distribution
from .errors import InvalidInput, brief
from .expression import Expression


class Arrivals(Expression):
    """Arrivals at `rate` per unit of time. `gaps` is the law of the time between two."""

    rate: float
    gaps: Distribution
    is_renewal = True
    notice = ""

    @property
    def scv(self) -> float:
        """The squared coefficient of variation of a gap."""
        return self.gaps.variance / self.gaps.mean**2

    def autocorrelation(self, lags: ArrayLike) -> Any:
        """The correlation of two gaps that are 1 or more apart."""
        points = arguments.array("The lags", np.atleast_1d(lags), most=10_000)
        for lag in points:
            arguments.whole("A lag", lag, 1, 100_000)
        found = self._correlations(points)
        return found if np.ndim(lags) else float(found[0])

    # The rest serves the solvers and simulators, and is not public.

    def _correlations(self, lags: Array) -> Array:
        return np.zeros(len(lags))

    @cached_property
    def matrices(self) -> Array | None:
        """D0, D1, ..., if the process is Markovian."""
        if (phases := self.gaps.phases) is None:
            return None
        used = phases.initial @ structure.closure(phases.moves > 0) > 0
        both = np.array([phases.generator, np.outer(phases.exits, phases.initial)])
        return both[:, used][:, :, used]

    @property
    def is_single_markovian(self) -> bool:
        """Whether it is a MAP: Markovian, with no batches."""
        return self.matrices is not None and len(self.matrices) == 2

    @cached_property
    def phase_law(self) -> Array:
        from .gth import stationary

        assert self.matrices is not None
        return stationary(self.matrices.sum(axis=0))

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
