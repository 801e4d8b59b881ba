"""A whole queue from a trace, held against the waits that the trace itself gives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..models import Exponential, InvalidInput, Poisson, Queue, arguments
from ..models.display.figure import Figure
from ..simulate.streams import settle_seed
from . import clock
from .arrivals import fit_arrivals, gaps_between
from .comparison import Comparison, Trace, compare
from .doubts import doubts
from .sample import Fit, require_times, rounded
from .service import fit_service

LOAD = 0.5


@dataclass(frozen=True)
class TraceFit:
    """`arrivals` and `service` are the fits of the two sides, or None for a side with no data.

    `wait` holds the wait along the trace beside that in the fitted queue. `warnings` is empty if
    their medians and their 99th percentiles are known to be within 1.5 times of each other.
    """

    arrivals: Fit | None
    service: Fit | None
    wait: Comparison
    warnings: tuple[str, ...]

    @property
    def model(self) -> Any:
        """The queue if both sides had data, and otherwise the model of the side that had."""
        fits = list(self.fits.values())
        return self.wait.queue if len(fits) == 2 else fits[0].model

    @property
    def fits(self) -> dict[str, Fit]:
        """Those of `arrivals` and `service` that there are, by name."""
        both = {"arrivals": self.arrivals, "service": self.service}
        return {name: fit for name, fit in both.items() if fit is not None}

    def plot(self, path: str | Path) -> None:
        """Draw each fit and the tail of the wait, as SVG, PDF or PNG."""
        from ..models.display.plots import save, stacked

        figures: list[Figure] = [fit.figure for fit in self.fits.values()]
        if tail := self.wait.figure:
            figures.append(tail)
        save(stacked(*figures), Path(path))


def fit_trace(
    *,
    gaps: Any = None,
    timestamps: Any = None,
    services: Any = None,
    load: float | None = None,
    phases: int | None = None,
    heavy_tail: bool = True,
    resolution: float | None = None,
    service_resolution: float | None = None,
    seed: int = 1,
) -> TraceFit:
    """Fit a single-server queue to a trace, and compare its wait with the replayed trace's.

    Give the arrivals as `gaps` or `timestamps`, or the `services`, or both. With only service
    times, arrivals are Poisson. With only arrivals, service is exponential. That side gives the
    queue its `load`, which is 0.5 by default. With both, a `load` scales the services, so they
    may be sizes.

    `phases` and `resolution` go to `fit_arrivals`, or to `fit_service` if there are no arrivals.
    `heavy_tail` and `service_resolution` go to `fit_service`. `seed` drives what is simulated.
    """
    seed = settle_seed(seed)
    if load is not None:
        load = arguments.within("The load", load, 0.001, 0.999)
    gaps, services = _require_data(gaps, timestamps, services)
    limit: dict[str, Any] = {} if phases is None else {"phases": phases}
    arrivals = service = None
    if gaps is not None:
        arrivals, limit = fit_arrivals(gaps=gaps, resolution=resolution, **limit), {}
    if services is not None:
        if gaps is None and service_resolution is None:
            service_resolution = resolution
        tick = clock.settle_tick(services, service_resolution)
        if gaps is not None and load is not None:
            scale = load * float(gaps.mean() / services.mean())
            services, tick = services * scale, tick * scale
        service = fit_service(services, heavy_tail=heavy_tail, resolution=tick, **limit)
    queue = _queue(arrivals, service, load or LOAD)
    trace = Trace(
        queue.arrivals if gaps is None else gaps, queue.service if services is None else services
    )
    comparison = compare(trace, queue, seed)
    ticks = arrivals.resolution if arrivals else 0.0, service.resolution if service else 0.0
    warnings = doubts(comparison, trace, ticks, seed)
    return TraceFit(arrivals, service, comparison, tuple(warnings))


def _require_data(gaps: Any, timestamps: Any, services: Any) -> tuple[Any, Any]:
    """The gaps and the service times as arrays, or None for a side that has no data."""
    if gaps is not None and timestamps is not None:
        raise InvalidInput("fit_trace got both gaps and timestamps. Give only one of them.")
    if timestamps is not None:
        gaps = gaps_between(timestamps)
    if gaps is None and services is None:
        raise InvalidInput("fit_trace got no data. Give gaps or timestamps, or services, or both.")
    if gaps is not None:
        gaps = require_times("The gaps", gaps)
    if services is not None:
        services = require_times("The service times", services)
    if gaps is not None and services is not None and len(services) - len(gaps) not in (0, 1):
        raise InvalidInput(
            f"There are {len(gaps):,} gaps but {len(services):,} service times. Give one of each "
            "for every customer; the last gap may be left out."
        )
    return gaps, services


def _queue(arrivals: Fit | None, service: Fit | None, load: float) -> Queue:
    if arrivals and service:
        return Queue(arrivals.model, service.model)
    if arrivals:
        return Queue(arrivals.model, Exponential(mean=rounded(load / arrivals.model.rate)[0]))
    assert service
    return Queue(Poisson(*rounded(load / service.model.mean)), service.model)
