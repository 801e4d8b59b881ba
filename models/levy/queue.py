"""The queue that a Lévy process drives."""

import math
from typing import Any

from .. import arguments
from ..errors import InvalidInput, Unstable, brief
from ..quantities import Quantity
from ..queue import Model, Queue
from .jumps import CompoundPoisson
from .process import Drift, require_process


class LevyQueue(Model):
    """The workload Q_t = X_t + max(start, -inf X), with X = `net_input` and inf over [0, t]."""

    def __init__(self, net_input: Any, start: float = 0) -> None:
        self.net_input = require_process("LevyQueue's net input", net_input)
        name = "LevyQueue's start"
        self.start = arguments.within(name, start, 0, arguments.LARGEST)
        self.start = self.start and arguments.positive(name, start)
        self._freeze(net_input, start=self.start)

    def admit(self, quantity: Quantity) -> None:
        if quantity.observable.name != "workload":
            raise InvalidInput(
                f"A LevyQueue has no customers, so it has no {quantity.observable!r}. "
                "Ask about workload or workload.at(T)."
            )
        if not quantity.is_stationary:
            return
        drift = self.net_input.mean
        # A drift that differs from 0 by rounding alone is taken to be 0.
        if math.isfinite(drift) and abs(drift) <= self.net_input.cumulant_error(1):
            drift = 0.0
        if not drift < 0:
            found = "no mean drift" if math.isnan(drift) else f"mean drift {drift:.6g}"
            raise Unstable(
                f"{brief(self.net_input, 120)} has {found}, and a steady state needs a negative "
                "one. Subtract a larger Drift, or ask about workload.at(T), which any drift allows."
            )


def as_levy_queue(model: Model, quantity: Quantity) -> LevyQueue | None:
    """The Lévy queue that this question is about, if any. An M/G/1 `Queue` starts empty."""
    if isinstance(model, LevyQueue):
        return model
    if not isinstance(model, Queue) or quantity.is_stationary:
        return None
    if not model.arrivals.is_poisson or (model.servers, model.capacity) != (1, None):
        return None
    return LevyQueue(CompoundPoisson(model.arrivals.rate, model.service) - Drift(1))
