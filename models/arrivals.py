"""The base class of arrival processes, and the renewal and Poisson processes."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, features, structure
from .arguments import Array
from .distributions import Distribution, Exponential
from .distributions.scipy_distributions import as_distribution
from .errors import InvalidInput, brief
from .expression import Expression
from .features import Feature


class Arrivals(Expression):
    """The base class of arrival processes.

    Attributes
    ----------
    rate : float
        The long-run number of customers per unit of time.
    gaps : Distribution
        The stationary distribution of the time between two successive customers.
    is_renewal : bool
        Whether the process was given as one with independent interarrival times.
    notice : str
        How the input was changed to make it valid, if it was.
    """

    rate: float
    gaps: Distribution
    is_renewal = True
    notice = ""

    @property
    def scv(self) -> float:
        """The squared coefficient of variation of an interarrival time: variance over mean²."""
        return self.gaps.variance / self.gaps.mean**2

    def autocorrelation(self, lags: ArrayLike) -> Any:
        """The correlation between an interarrival time and the one that comes `lags` later.

        `lags` is a whole number from 1 to 100,000, which gives a float, or a list of them, which
        gives an array.
        """
        points = arguments.array("The lags", np.atleast_1d(lags), most=10_000)
        for lag in points:
            arguments.whole("A lag", lag, 1, 100_000)
        found = self._correlations(points)
        return found if np.ndim(lags) else float(found[0])

    # The rest serves the solvers and simulators, and is not public.

    def _correlations(self, lags: Array) -> Array:
        """`autocorrelation` at an array of valid lags. Independent gaps have none."""
        return np.zeros(len(lags))

    @cached_property
    def matrices(self) -> Array | None:
        """The matrices D0, D1, ... of the process as a `BMAP`, or None if it has no such form."""
        phases = self.gaps.phases
        if phases is None:
            return None
        # Phases that are never entered would make the process reducible.
        used = phases.initial @ structure.closure(phases.moves > 0) > 0
        both = np.array([phases.generator, np.outer(phases.exits, phases.initial)])
        return both[:, used][:, :, used]

    @property
    def is_single_markovian(self) -> bool:
        """Whether the process is a MAP: Markovian, with customers who arrive one at a time."""
        return self.matrices is not None and len(self.matrices) == 2

    @cached_property
    def phase_law(self) -> Array:
        """The long-run share of time in each phase, for a process that has `matrices`."""
        from .gth import stationary

        assert self.matrices is not None
        return stationary(self.matrices.sum(axis=0))

    @property
    def is_poisson(self) -> bool:
        """Whether the process is Poisson, in whatever form it was given."""
        return False

    def _features(self) -> set[str]:
        """How the arrivals differ from Poisson. A kind that does not say is handled by nothing."""
        return {f"{type(self).__name__} arrivals"}


class Renewal(Arrivals):
    """Arrivals with independent, identically distributed interarrival times: the GI of GI/G/1.

    Parameters
    ----------
    distribution : Distribution
        The distribution of the time between two arrivals, with a positive, finite mean. A frozen
        `scipy.stats` distribution is accepted too.

    Attributes
    ----------
    rate : float
        The number of arrivals per unit of time, which is 1 over the mean interarrival time.
    gaps : Distribution
        The distribution of the interarrival time.

    Examples
    --------
    >>> from queuecheck import Erlang, Renewal
    >>> arrivals = Renewal(Erlang(2, mean=4))
    >>> arrivals.rate, arrivals.scv
    (0.25, 0.5)
    """

    def __init__(self, distribution: Any) -> None:
        self.gaps = as_distribution("Renewal's distribution", distribution)
        if not 0 < self.gaps.mean < math.inf:
            raise InvalidInput(
                f"The gaps {brief(self.gaps)} have mean {self.gaps.mean:g}, so there is no "
                "arrival rate. Give a distribution with a positive, finite mean."
            )
        self.rate = 1 / self.gaps.mean
        self._freeze(self.gaps)

    @property
    def is_poisson(self) -> bool:
        return self.gaps.is_exponential

    def _features(self) -> set[str]:
        found = features.of_options(self, {})
        if not self.is_poisson:
            found.add(Feature.GENERAL_GAPS if self.gaps.phases is None else Feature.PHASE_TYPE_GAPS)
        return found


class Poisson(Renewal):
    """Poisson arrivals, whose interarrival times are independent and exponential.

    Parameters
    ----------
    rate : float
        The positive number λ of arrivals per unit of time. The mean interarrival time is 1/rate.
        Use the same unit of time for the service.

    Attributes
    ----------
    rate : float
        The arrival rate.
    gaps : Distribution
        The distribution of the interarrival time, `Exponential(rate=rate)`.

    Examples
    --------
    Twelve customers arrive in an hour, and a service takes 3 minutes on average.

    >>> from queuecheck import Exponential, Poisson, Queue
    >>> round(Queue(Poisson(12 / 60), Exponential(mean=3)).load, 9)
    0.6
    """

    def __init__(self, rate: float) -> None:
        self.rate = arguments.positive("Poisson's rate", rate)
        self.gaps = Exponential(rate=self.rate)
        self._freeze(self.rate)
