"""Tests of a log's gaps and services: that they are independent, and have the model's laws."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from ....models import Distribution, Queue
from ....models.arguments import Array
from .path import Fault
from .reading import Log

LAGS = 3
FEWEST = 100
BLUR = 30  # grains of noise on each time, which drown the rounding errors, as those are correlated


def input_faults(
    log: Log, blocked: Log, queue: Queue | None, lacks_blocked: bool, slack: float, alpha: float
) -> Iterator[Fault]:
    """`lacks_blocked` says that arrivals may be missing, so that gaps depend on earlier
    services."""
    done = log.departures < np.inf
    if np.count_nonzero(done) < FEWEST:
        return
    every = np.sort(np.append(log.arrivals, blocked.arrivals))
    gaps, services = np.diff(every), log.departures[done] - log.starts[done]
    own = np.searchsorted(every, log.arrivals[done])  # gaps[own] follows each of these customers
    # A clock may be rounded in a way that was not recognised.
    grain = max(log.clock.grain, log.tick, 1e-3 * float(min(np.median(gaps), np.median(services))))
    rng = np.random.default_rng(0)
    gap_ranks, service_ranks = (
        stats.rankdata(each + BLUR * grain * rng.random(len(each))) for each in (gaps, services)
    )
    pairs = {"successive services": (service_ranks[1:], service_ranks[:-1])}
    for shift in range(-LAGS, 0 if lacks_blocked else LAGS):
        inside = (own + shift >= 0) & (own + shift < len(gaps))
        side = f"{-shift} before" if shift < 0 else f"{shift + 1} after"
        pairs[f"a service and the gap {side} its arrival"] = (
            service_ranks[inside],
            gap_ranks[own[inside] + shift],
        )
    has_gaps = queue is not None and queue.arrivals.is_renewal and not lacks_blocked
    if has_gaps:
        pairs["successive gaps"] = gap_ranks[1:], gap_ranks[:-1]
    yield from _correlated(pairs, alpha / 2)
    if queue is not None:
        yield from _strayed("service times", services, queue.service, grain, slack, alpha / 4)
        if has_gaps:
            yield from _strayed("gaps", gaps, queue.arrivals.gaps, grain, slack, alpha / 4)


def _correlated(pairs: dict[str, tuple[Array, Array]], alpha: float) -> Iterator[Fault]:
    """Spearman's correlation. The normal limit gets a further standard error, and what is left of
    the rounding."""
    limit = 1 - special.ndtri(alpha / 2 / len(pairs))
    found = {name: (float(np.corrcoef(a, b)[0, 1]), len(a)) for name, (a, b) in pairs.items()}
    strong = {k: r for k, (r, n) in found.items() if abs(r) > limit / math.sqrt(n) + 3 / BLUR**2}
    if strong:
        name = max(strong, key=lambda key: abs(strong[key]))
        message = (
            f"{name} are correlated (rank correlation {strong[name]:.2g}), as happens when two "
            "generators share a seed"
        )
        yield Fault("correlation", message)


def _strayed(
    name: str, times: Array, law: Distribution, tick: float, slack: float, alpha: float
) -> Iterator[Fault]:
    """By the Dvoretzky-Kiefer-Wolfowitz inequality, which holds at any sample size."""
    ordered, count = np.sort(times), len(times)
    places = np.unique(np.linspace(0, count - 1, 2000).astype(int))
    above = (places + 1) / count - law.cdf(ordered[places] + 2 * tick)
    below = law.cdf(ordered[places] - 2 * tick) - places / count
    distance = float(max(above.max(), below.max()))
    if distance > slack + math.sqrt(math.log(2 / alpha) / (2 * count)):
        message = (
            f"the {name} do not follow {law}: the cdfs are {distance:.2g} apart, and their mean "
            f"is {times.mean():.4g} against {law.mean:.4g}"
        )
        yield Fault("law", message)
