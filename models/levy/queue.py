"""The queue that a Lévy process drives."""

import math
from typing import Any

from .. import arguments, features
from ..errors import InvalidInput, Unstable, brief
from ..features import Feature
from ..quantities import Quantity
from ..queue import Model, Queue
from .jumps import CompoundPoisson
from .process import Drift, require_process


class LevyQueue(Model):
    """A store of work that a Lévy process fills and drains, and that never goes below 0.

    It has no customers, so its only observable is `workload`: in the steady state, or at a time
    with `workload.at(T)`. It models a fluid buffer, a dam or a queue in heavy traffic.

    Parameters
    ----------
    net_input : LevyProcess
        The work that comes in less the work that can be done, such as
        `GammaProcess(shape=1, rate=1) - Drift(2)`.
    start : float
        The workload at time 0. By default the store starts empty.

    Notes
    -----
    With X the net input, the workload is Q_t = X_t + max(start, -inf X), where the infimum is over
    [0, t]. A steady state exists only if X has a negative mean drift. Questions at a time allow
    any drift. The solvers need an input whose jumps all go one way, and the engines take any.

    References
    ----------
    Starreveld, Bekker and Mandjes, "Transient analysis of one-sided Lévy-driven queues".

    Examples
    --------
    Reflected Brownian motion has the stationary mean variance / (2·|drift|):

    >>> from queuecheck import Brownian, E, LevyQueue, solve, workload
    >>> queue = LevyQueue(Brownian(drift=-1, variance=3))
    >>> round(solve(queue, E(workload)).value, 9)
    1.5
    """

    def __init__(self, net_input: Any, start: float = 0) -> None:
        self.net_input = require_process("LevyQueue's net input", net_input)
        self.start = arguments.zero_or_positive("LevyQueue's start", start)
        self._freeze(net_input, start=self.start)

    def _features(self) -> set[str]:
        net_input = self.net_input
        has_feature = {
            Feature.LEVY_QUEUE: True,
            Feature.BROWNIAN_PART: net_input.diffusion > 0,
            Feature.JUMPS: bool(net_input.parts),
            Feature.INFINITE_ACTIVITY: net_input.jump_rate == math.inf,
            Feature.TWO_SIDED_JUMPS: bool(net_input.ups and net_input.downs),
        }
        present = {feature for feature, has in has_feature.items() if has}
        return present | features.of_options(self, {"start": Feature.START})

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
    """The Lévy queue that this question is about, or None.

    The workload of M/G/1 at a time is that of a Lévy queue which starts empty.
    """
    if isinstance(model, LevyQueue):
        return model
    if quantity.is_stationary or not (isinstance(model, Queue) and model.is_mg1):
        return None
    return LevyQueue(CompoundPoisson(model.arrivals.rate, model.service) - Drift(1))
