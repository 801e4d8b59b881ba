"""The queue, and what makes a question about it well posed."""

import math
from abc import ABC, abstractmethod
from typing import Any

from . import arguments
from .arrivals import Arrivals
from .distributions.scipy_laws import as_distribution
from .errors import InvalidInput, Unstable, brief
from .expression import Expression
from .observables import level
from .quantities import Quantity

MOST_PLACES = 1_000_000


class Model(Expression, ABC):
    """Something that quantities are asked of."""

    notice = ""  # how the input was changed to make it valid

    @abstractmethod
    def admit(self, quantity: Quantity) -> None:
        """Raise an error if the quantity has no meaning in this model."""


class Queue(Model):
    """A first-come-first-served queue with identical servers.

    `capacity` counts the customers in service; an arrival that finds that many is blocked and
    lost. When a departure and an arrival coincide, the departure comes first.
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
                f"the load would be {self.service.mean:g}. Give a law with a positive, finite mean."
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
        """The work offered to each server per unit of time."""
        return self.arrivals.rate * self.service.mean / self.servers

    def admit(self, quantity: Quantity) -> None:
        if quantity.observable is level:
            raise InvalidInput("A Queue has no level. Ask about in_system or left_behind.")
        # A load that differs from 1 by rounding alone is taken to be 1.
        margin = self.service.precision + self.arrivals.gaps.precision
        if quantity.is_stationary and self.capacity is None and self.load >= 1 - margin:
            raise Unstable(
                f"{brief(self, 120)} has load {self.load:.6g}, and a queue with a load of 1 or "
                "more has no steady state. Lower the load, add servers or set a capacity."
            )


def require_question(model: Any, quantity: Any) -> None:
    """Raise an error unless `quantity` can be asked of `model`."""
    hint = " Text goes through parse() first." if str in (type(model), type(quantity)) else ""
    if not isinstance(model, Model):
        raise InvalidInput(
            f"The model is {brief(model)}, which is not a model. "
            f"Give one such as Queue(Poisson(0.5), Exponential(mean=1)).{hint}"
        )
    if not isinstance(quantity, Quantity):
        raise InvalidInput(
            f"The quantity is {brief(quantity)}, which is not a quantity. "
            f"Give one such as E(wait) or P(wait > 2).{hint}"
        )
    model.admit(quantity)
