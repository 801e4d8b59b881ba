"""The queue, and what makes a question about it well posed."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

from . import arguments, features
from .arrivals import Arrivals
from .distributions.scipy_distributions import as_distribution
from .errors import InvalidInput, Unstable, brief
from .expression import Expression
from .features import Feature, Features
from .observables import Observable, level
from .quantities import Quantity, Truncation

MOST_PLACES = 1_000_000


class Model(Expression, ABC):
    """Something that quantities are asked of, such as a `Queue`."""

    notice = ""  # It says how the input was changed to make it valid, if it was.

    @cached_property
    def features(self) -> Features:
        """What a solver or an engine must handle to be asked about this model."""
        return frozenset(self._features())

    def _features(self) -> set[str]:
        """A kind of model that states no features is one that nothing handles."""
        return {f"a {type(self).__name__}"}

    @abstractmethod
    def admit(self, quantity: Quantity) -> None:
        """Raise an error if the quantity has no meaning in this model."""

    def is_count(self, observable: Observable) -> bool:
        """Whether the observable takes whole values only, in this model."""
        return observable.is_count


class Queue(Model):
    """A queue with identical servers, who take customers first come, first served.

    This is G/G/c/K in Kendall's notation. A `Queue` only describes the system. Pass it, with a
    quantity such as `E(wait)`, to `solve`, `estimate` or `check`. Any unit of time will do, if the
    arrivals and the service times use the same one.

    Parameters
    ----------
    arrivals : Poisson, Renewal, MAP, MMPP, MarkedChain or BMAP
        The arrival process, such as `Poisson(0.8)`.
    service : Distribution
        The distribution of the service times, such as `Exponential(mean=1)`. It needs a positive,
        finite mean. A frozen `scipy.stats` distribution on [0, ∞) is accepted too. Service times
        are independent of each other and of the arrivals.
    servers : int
        The number of servers, from 1 (the default) to a million.
    capacity : int or None
        The most customers that the system holds, those in service included. An arrival who finds
        that many is blocked and lost. It may be up to a million. By default there is no limit.

    Raises
    ------
    InvalidInput
        If an argument is of the wrong kind, or the capacity is below the number of servers.

    Notes
    -----
    When a departure and an arrival coincide, the departure comes first. With no capacity, a steady
    state exists only if `load` is below 1, and otherwise a question about it raises `Unstable`.
    A queue is immutable, and `parse` reads its `repr` back.

    References
    ----------
    Kendall, "Stochastic processes occurring in the theory of queues and their analysis by the
    method of the imbedded Markov chain", for the notation.

    Examples
    --------
    In M/M/1 the mean wait is ρ / (μ - λ):

    >>> from queuecheck import E, Exponential, P, Poisson, Queue, blocked, solve, wait
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, E(wait)).value, 9)
    4.0

    Two lines with no waiting room lose the share of calls that Erlang's B formula gives:

    >>> lines = Queue(Poisson(1), Exponential(mean=1), servers=2, capacity=2)
    >>> round(solve(lines, P(blocked)).value, 9)
    0.2
    """

    def __init__(
        self, arrivals: Arrivals, service: Any, servers: int = 1, capacity: int | None = None
    ) -> None:
        if not isinstance(arrivals, Arrivals):
            raise InvalidInput(
                f"Queue's arrivals are {brief(arrivals)}, which is not an arrival process. "
                "Give one such as Poisson(rate), Renewal(distribution) or MAP(D0, D1)."
            )
        self.arrivals, self.notice = arrivals, arrivals.notice
        self.service = as_distribution("Queue's service", service)
        if not 0 < self.service.mean < math.inf:
            raise InvalidInput(
                f"Queue's service {brief(self.service)} has mean {self.service.mean:g}, so "
                f"the load would be {self.service.mean:g}. Give a distribution with a positive, "
                "finite mean."
            )
        self.servers = arguments.whole("Queue's servers", servers, 1, MOST_PLACES)
        options = {"servers": self.servers} if self.servers > 1 else {}
        if capacity is not None:
            capacity = arguments.whole("Queue's capacity", capacity, 1, MOST_PLACES)
            if capacity < self.servers:
                raise InvalidInput(
                    f"Queue's capacity is {capacity}, below its {self.servers} servers. Capacity "
                    f"counts the customers in service too: for {capacity} waiting places give "
                    f"capacity={self.servers + capacity}."
                )
            options["capacity"] = capacity
        self.capacity = capacity
        self._freeze(arrivals, self.service, **options)

    @property
    def load(self) -> float:
        """The load ρ: the arrival rate times the mean service time, for each server."""
        return self.arrivals.rate * self.service.mean / self.servers

    @property
    def is_mg1(self) -> bool:
        """Whether this is plain M/G/1: Poisson arrivals, one server, and no other option."""
        return self.features <= {Feature.QUEUE, Feature.PHASE_TYPE_SERVICE, Feature.GENERAL_SERVICE}

    def but(self, **changes: Any) -> "Queue":
        """A queue like this one, with the named arguments changed and all others kept."""
        _, options = self._call
        return Queue(**{"arrivals": self.arrivals, "service": self.service, **options, **changes})

    def _features(self) -> set[str]:
        options = {"servers": Feature.SEVERAL_SERVERS, "capacity": Feature.CAPACITY}
        return {
            Feature.QUEUE,
            *self.arrivals._features(),
            *features.of_service(self.service),
            *features.of_options(self, options),
        }

    def admit(self, quantity: Quantity) -> None:
        if quantity.observable is level:
            raise InvalidInput("A Queue has no level. Ask about in_system or left_behind.")
        if quantity.observable.name in (Feature.STATE, Feature.TIME_TO):
            raise InvalidInput(
                f"A Queue has no variables, so it has no {brief(quantity.observable)}. Ask about "
                "in_system or wait, or write the queue as a MarkovModel."
            )
        # A load that differs from 1 by rounding alone is taken to be 1.
        margin = self.service.precision + self.arrivals.gaps.precision
        if quantity.is_stationary and self.capacity is None and self.load >= 1 - margin:
            raise Unstable(
                f"{brief(self, 120)} has load {self.load:.6g}, and a queue with a load of 1 or "
                "more has no steady state. Lower the load, add servers or set a capacity."
            )
        if isinstance(quantity, Truncation):
            require_mg1(self)


def require_mg1(queue: Any) -> Queue:
    """Return the queue if it is plain M/G/1, and raise an error otherwise."""
    if not (isinstance(queue, Queue) and queue.is_mg1):
        raise InvalidInput(
            f"{brief(queue, 120)} is not an M/G/1 queue. Give Queue(Poisson(rate), service), with "
            "one server and no capacity."
        )
    return queue


def require_question(model: Any, quantity: Any) -> None:
    """Raise an error unless `quantity` can be asked of `model`."""
    hint = " Text goes through parse() first." if str in (type(model), type(quantity)) else ""
    if not isinstance(model, Model):
        raise InvalidInput(
            f"The model is {brief(model)}, which is not a model. "
            f"Give one such as Queue(Poisson(0.5), Exponential(mean=1)).{hint}"
        )
    if not isinstance(quantity, Quantity):
        example = brief(quantity) if isinstance(quantity, Observable) else "wait"
        raise InvalidInput(
            f"The quantity is {brief(quantity)}, which is not a quantity. "
            f"Give one such as E({example}) or P({example} > 2).{hint}"
        )
    model.admit(quantity)
