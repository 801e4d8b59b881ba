"""Tests that a log's inputs are independent, and have the model's distributions.

The inputs are the service times and the gaps, which are the interarrival times.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from ....models import Distribution, Queue
from ....models.arguments import Array
from .path import Fault
from .reading import Log

LAGS = 3  # A service time is compared with this many interarrival times on each side of it.
FEWEST_CUSTOMERS = 100  # With fewer finished customers, the inputs are not tested.
# Rounding errors are themselves correlated. So before the times are ranked, each gets this many
# grains of independent noise, which drowns those errors.
JITTER = 30


def input_faults(
    log: Log, blocked: Log, queue: Queue | None, lacks_blocked: bool, slack: float, alpha: float
) -> Iterator[Fault]:
    """Yield the faults in a log's inputs. The chance of any false alarm is about `alpha` at most.

    Without a `queue`, only the correlations that involve service times are tested. `slack` is how
    far an input's cdf may be from the model's.

    `lacks_blocked` says that blocked customers may be missing from the log. The logged gaps then
    depend on earlier services, so a service is compared only with the gaps before it, and the gaps
    are not tested against the model.
    """
    done = log.departures < np.inf
    if np.count_nonzero(done) < FEWEST_CUSTOMERS:
        return
    all_arrivals = np.sort(np.append(log.arrivals, blocked.arrivals))
    gaps = np.diff(all_arrivals)
    services = log.departures[done] - log.starts[done]
    # The index of the gap that follows each finished customer's arrival.
    next_gap = np.searchsorted(all_arrivals, log.arrivals[done])
    # A clock may be rounded in a way that was not recognised.
    grain = max(log.clock.grain, log.tick, 1e-3 * float(min(np.median(gaps), np.median(services))))
    rng = np.random.default_rng(0)
    gap_ranks, service_ranks = (
        stats.rankdata(each + JITTER * grain * rng.random(len(each))) for each in (gaps, services)
    )
    pairs = {"successive services": (service_ranks[1:], service_ranks[:-1])}
    for shift in range(-LAGS, 0 if lacks_blocked else LAGS):
        inside = (next_gap + shift >= 0) & (next_gap + shift < len(gaps))
        side = f"{-shift} before" if shift < 0 else f"{shift + 1} after"
        pairs[f"a service and the gap {side} its arrival"] = (
            service_ranks[inside],
            gap_ranks[next_gap[inside] + shift],
        )
    tests_gaps = queue is not None and queue.arrivals.is_renewal and not lacks_blocked
    if tests_gaps:
        pairs["successive gaps"] = gap_ranks[1:], gap_ranks[:-1]
    yield from _correlation_fault(pairs, alpha / 2)
    if queue is not None:
        yield from _distribution_fault(
            "service times", services, queue.service, grain, slack, alpha / 4
        )
        if tests_gaps:
            yield from _distribution_fault(
                "gaps", gaps, queue.arrivals.gaps, grain, slack, alpha / 4
            )


def _correlation_fault(pairs: dict[str, tuple[Array, Array]], alpha: float) -> Iterator[Fault]:
    """Yield a fault for the most strongly correlated of the named pairs of ranks, if any is so.

    The statistic is Spearman's correlation, whose standard error under independence is about 1/√n.
    The threshold is the normal quantile plus one further standard error, as the normal limit is not
    exact, plus the correlation that rounding can leave after the jitter.
    """
    limit = 1 - special.ndtri(alpha / 2 / len(pairs))
    strong = {}
    for name, (first, second) in pairs.items():
        correlation = float(np.corrcoef(first, second)[0, 1])
        if abs(correlation) > limit / math.sqrt(len(first)) + 3 / JITTER**2:
            strong[name] = correlation
    if strong:
        name = max(strong, key=lambda key: abs(strong[key]))
        message = (
            f"{name} are correlated (rank correlation {strong[name]:.2g}), as happens when two "
            "generators share a seed"
        )
        yield Fault("correlation", message)


def _distribution_fault(
    name: str, times: Array, distribution: Distribution, grain: float, slack: float, alpha: float
) -> Iterator[Fault]:
    """Yield a fault if the empirical cdf of `times` is further than `slack` from the model's.

    The Kolmogorov distance is taken at up to 2,000 order statistics, each of which may be off by
    two grains. The allowance for chance comes from the Dvoretzky-Kiefer-Wolfowitz inequality, which
    holds at any sample size.
    """
    ordered = np.sort(times)
    count = len(times)
    places = np.unique(np.linspace(0, count - 1, 2000).astype(int))
    above = (places + 1) / count - distribution.cdf(ordered[places] + 2 * grain)
    below = distribution.cdf(ordered[places] - 2 * grain) - places / count
    distance = float(max(above.max(), below.max()))
    if distance > slack + math.sqrt(math.log(2 / alpha) / (2 * count)):
        message = (
            f"the {name} do not follow {distribution}: the cdfs are {distance:.2g} apart, and "
            f"their mean is {times.mean():.4g} against {distribution.mean:.4g}"
        )
        # Programs rely on this kind's name, in which a law is a probability distribution.
        yield Fault("law", message)
