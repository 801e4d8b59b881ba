"""The wait in the fitted queue, beside the wait when the data themselves are replayed."""

from typing import NamedTuple

import numpy as np

from ...analytic import solve
from ...models import Distribution, Exponential, InvalidInput, P, Poisson, Queue, arguments, wait
from ...models.arguments import Array
from ...models.arrivals import Arrivals
from ...simulate import replay
from ..figure import Figure, Series
from .sample import rounded

LOAD = 0.5


class Comparison(NamedTuple):
    """P(wait > t) at each level: replayed, and in `queue`."""

    queue: Queue
    levels: list[float]
    trace: list[float]
    fitted: list[float]

    @property
    def figure(self) -> Figure:
        series = Series("", self.levels, [*self.trace], [], [], [], self.levels, self.fitted)
        title, floor = (
            f"The wait at a load of {self.queue.load:.3g}",
            min(self.trace, default=0) / 1e3,
        )
        return Figure(title, "t", "P(wait > t)", [series], scale="loglog", floor=floor)


def _require_load(load: float) -> float:
    return arguments.within("The load", load, 0.001, 0.999)


def scaled(gaps: Array, services: Array, load: float | None) -> Array:
    """Sizes, such as bytes, as the service times that give this load."""
    own = float(services.sum() / len(services) / max(gaps.sum() / max(len(gaps), 1), 1e-300))
    if load is None and own >= 1:
        raise InvalidInput(
            f"These gaps and service times make a load of {own:.3g}, which has no steady state. "
            "If the services are sizes, give a --load to scale them to."
        )
    return services if load is None or not own else services * (_require_load(load) / own)


def compare(
    gaps: Array | None,
    arrivals: Arrivals | None,
    services: Array | None,
    service: Distribution | None,
    load: float | None,
    seed: int,
) -> Comparison:
    """The side without data is Poisson or exponential, and gives the queue its `load`."""
    load = LOAD if load is None else _require_load(load)
    if service and not arrivals:
        arrivals = Poisson(*rounded(load / service.mean))
    if arrivals and not service:
        service = Exponential(mean=rounded(load / arrivals.rate)[0])
    assert arrivals and service
    queue = Queue(arrivals, service)
    levels = np.array(rounded(10 ** np.arange(-1, 9, 0.5) * service.mean, 2))
    given = (arrivals if gaps is None else gaps), (service if services is None else services)
    trace = replay(*given, P(wait > levels), seed=seed)
    levels, trace = levels[trace > 0], trace[trace > 0]
    fitted = solve(queue, P(wait > levels)).value.tolist() if len(levels) else []
    return Comparison(queue, levels.tolist(), trace.tolist(), fitted)
