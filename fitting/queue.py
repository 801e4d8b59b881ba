"""Fitting a whole queue to a trace, and comparing its wait with that along the trace itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..models import Exponential, InvalidInput, Poisson, Queue, arguments
from ..models.display.figure import Figure
from ..simulate.streams import settle_seed
from . import clock
from .arrivals import fit_arrivals, gaps_between
from .comparison import Comparison, Trace, compare
from .sample import Fit, require_times, rounded
from .service import fit_service
from .wait_warnings import wait_warnings

# With data for only one side of the queue, the other side is chosen to give this load.
DEFAULT_LOAD = 0.5


@dataclass(frozen=True)
class TraceFit:
    """A queue that was fitted to a trace, with a comparison of its wait and the trace's.

    `fit_trace` returns one. Its property `model` is the fitted model.

    Attributes
    ----------
    arrivals : Fit or None
        The fit of the arrivals, or None if the trace has none.
    service : Fit or None
        The fit of the service times, or None if the trace has none.
    wait : Comparison
        The wait along the trace, beside the steady-state wait in the fitted queue, `wait.queue`. It
        has `median`, `percentile_99`, `waiting` for P(wait > 0), and `tail[t]` for P(wait > t).
        Each of those has the replayed value as `trace`, and the model's as `fitted`, which has a
        `value` (or None), an interval from `low` to `high`, and a `method`.
    warnings : tuple of str
        The reasons not to trust the fitted wait: its median or 99th percentile differs from the
        trace's by 1.5 times or more, or cannot be found, or the queue is unstable.

    Examples
    --------
    At a load of 0.8, Poisson arrivals find the server busy 80% of the time.

    >>> import numpy as np
    >>> from queuecheck import TraceFit, fit_trace
    >>> times = np.random.default_rng(1).exponential(1, 20_000)
    >>> result = fit_trace(services=times, load=0.8, heavy_tail=False)
    >>> isinstance(result, TraceFit), result.arrivals
    (True, None)
    >>> waiting = result.wait.waiting
    >>> round(waiting.trace, 1), round(waiting.fitted.value, 3)
    (0.8, 0.8)
    """

    arrivals: Fit | None
    service: Fit | None
    wait: Comparison
    warnings: tuple[str, ...]

    @property
    def model(self) -> Any:
        """The fitted `Queue` if both sides had data, or else the model of the one that did."""
        fits = list(self.fits.values())
        return self.wait.queue if len(fits) == 2 else fits[0].model

    @property
    def fits(self) -> dict[str, Fit]:
        """The fits that were made, under the keys `"arrivals"` and `"service"`."""
        both = {"arrivals": self.arrivals, "service": self.service}
        return {name: fit for name, fit in both.items() if fit is not None}

    def plot(self, path: str | Path) -> None:
        """Draw each fit, and below them the tail of the wait in the trace and in the model.

        Parameters
        ----------
        path : str or Path
            The file to write. Its suffix chooses the format: `.svg`, `.pdf` or `.png`.
        """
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

    Give the arrivals, the service times, or both. With only service times, arrivals are Poisson.
    With only arrivals, service is exponential.

    Parameters
    ----------
    gaps : array_like, optional
        The interarrival times. `gaps[i]` is the time from arrival i to the next.
    timestamps : array_like, optional
        The arrival times, in order, in place of `gaps`.
    services : array_like, optional
        The service times of the same customers, in the same unit.
    load : float, optional
        The load of the queue, from 0.001 to 0.999. With data for one side, it sets the other side,
        and is 0.5 by default. With data for both, it scales the services, which may then be sizes
        such as bytes; by default they are not scaled.
    phases : int, optional
        The most phases for `fit_arrivals`, or for `fit_service` if there are no arrivals.
    heavy_tail : bool, default True
        Whether the service distribution may have a Pareto or Lomax tail.
    resolution : float, optional
        The tick of the clock that recorded the arrivals, or the service times if there are no
        arrivals. By default it is read from the data, and 0 says that they are exact.
    service_resolution : float, optional
        The same for the service times.
    seed : int, default 1
        The seed for whatever the comparison simulates. The fits do not depend on it.

    Returns
    -------
    TraceFit
        The fits, the comparison of the waits, and any warnings.

    Raises
    ------
    InvalidInput
        If there are no data, or either side cannot be fitted, or the lengths do not match. Each
        customer needs a service time and a gap, but the last gap may be left out.

    Notes
    -----
    `fit_arrivals` and `fit_service` describe the fits, and `replay` the replay. The wait in the
    fitted queue comes from a solver, or from a bound or a simulation where no solver is accurate
    enough.

    Examples
    --------
    >>> import numpy as np
    >>> from queuecheck import fit_trace
    >>> rng = np.random.default_rng(1)
    >>> gaps, services = rng.exponential(2, 20_000), rng.exponential(1.2, 20_000)
    >>> result = fit_trace(gaps=gaps, services=services, heavy_tail=False)
    >>> round(result.model.load, 1), result.warnings
    (0.6, ())
    """
    seed = settle_seed(seed)
    if load is not None:
        load = arguments.within("The load", load, 0.001, 0.999)
    gaps, services = _require_data(gaps, timestamps, services)
    phase_limit: dict[str, Any] = {} if phases is None else {"phases": phases}
    arrivals = service = None
    if gaps is not None:
        arrivals = fit_arrivals(gaps=gaps, resolution=resolution, **phase_limit)
        phase_limit = {}  # The service times then get the default number of phases.
    if services is not None:
        if gaps is None and service_resolution is None:
            service_resolution = resolution
        tick = clock.settle_tick(services, service_resolution)
        if gaps is not None and load is not None:
            scale = load * float(gaps.mean() / services.mean())
            services, tick = services * scale, tick * scale
        service = fit_service(services, heavy_tail=heavy_tail, resolution=tick, **phase_limit)
    queue = _fitted_queue(arrivals, service, load or DEFAULT_LOAD)
    trace = Trace(
        gaps=queue.arrivals if gaps is None else gaps,
        services=queue.service if services is None else services,
    )
    comparison = compare(trace, queue, seed)
    ticks = arrivals.resolution if arrivals else 0.0, service.resolution if service else 0.0
    warnings = wait_warnings(comparison, trace, ticks, seed)
    return TraceFit(arrivals=arrivals, service=service, wait=comparison, warnings=tuple(warnings))


def _require_data(gaps: Any, timestamps: Any, services: Any) -> tuple[Any, Any]:
    """Return the gaps and the service times as checked arrays, or None for a side with no data."""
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


def _fitted_queue(arrivals: Fit | None, service: Fit | None, load: float) -> Queue:
    """Build the queue. A side with no fit is exponential, and gives the queue this `load`."""
    if arrivals and service:
        return Queue(arrivals.model, service.model)
    if arrivals:
        return Queue(arrivals.model, Exponential(mean=rounded(load / arrivals.model.rate)[0]))
    assert service
    return Queue(Poisson(*rounded(load / service.model.mean)), service.model)
