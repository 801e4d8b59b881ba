"""Warnings about a fitted queue: where its wait is not the trace's, and what may be the cause."""

from collections.abc import Iterator

import numpy as np

from ..models import E, P, Unstable, wait
from ..simulate import replay
from . import clock
from .comparison import LARGEST_RATIO, NEGLIGIBLE_WAIT, PERCENTILES, Comparison, Trace

# To see whether chance explains a difference, this many traces are simulated from the model. If
# the model is right, the real trace lies above them all once in 40 times, and below as often.
SIMULATED_TRACES = 39
LONGEST_SIMULATED_TRACE = 20_000  # In customers.


def wait_warnings(
    comparison: Comparison, trace: Trace, ticks: tuple[float, float], seed: int
) -> Iterator[str]:
    """Yield a warning for each reason not to trust the wait in the fitted queue.

    `ticks` are the resolutions of the gaps and of the service times.
    """
    try:
        comparison.queue.admit(E(wait))
    except Unstable:
        yield (
            f"The fitted queue has a load of {comparison.queue.load:.3g}, so no steady state, and "
            "its wait cannot be compared with the trace's. If the services are sizes, give a load "
            "(--load) to scale them to. If several servers share them, add servers= to the model."
        )
        return
    for name, (_, fitted) in comparison.percentiles.items():
        if fitted.value is None and fitted.high > NEGLIGIBLE_WAIT * comparison.queue.service.mean:
            yield (
                f"Neither a solver nor a short simulation gives the {name} of the wait in the "
                "fitted queue. Try estimate, with many samples."
            )
    if comparison.differing:
        differences = "; ".join(
            f"the {name} is {pair.trace:.3g} in the trace and {pair.fitted} in the model"
            for name, pair in comparison.percentiles.items()
            if name in comparison.differing
        )
        cause = (
            _blame_coarse_clock(comparison, trace, ticks, seed)
            or _blame_short_trace(comparison, trace, seed)
            or "Do not rely on this model for waits: replay the trace instead."
        )
        yield f"The waits differ by {LARGEST_RATIO} times or more: {differences}. {cause}"


def _blame_coarse_clock(
    comparison: Comparison, trace: Trace, ticks: tuple[float, float], seed: int
) -> str | None:
    """Return a sentence that blames the clock, or None if it is not the cause.

    The fit undoes the rounding, and the replay does not. So the clock is the cause if undoing the
    rounding alone changes a replayed percentile by `LARGEST_RATIO` or more.
    """
    gaps, services = trace
    gap_tick, service_tick = ticks
    if isinstance(gaps, np.ndarray):
        gaps = clock.spread_gaps(gaps, gap_tick)
    if isinstance(services, np.ndarray):
        services = clock.spread_times(services, service_tick)
    spread = Trace(gaps, services).percentiles(seed)
    ratios = [
        comparison.ratio(pair.trace, other, other)
        for pair, other in zip(comparison.percentiles.values(), spread, strict=True)
    ]
    if max(ratios) < LARGEST_RATIO:
        return None
    figures = " and ".join(f"a {n} of {x:.3g}" for n, x in zip(PERCENTILES, spread, strict=True))
    return (
        f"A clock that ticks every {max(ticks):.6g} is too coarse to settle the wait: with the "
        f"times spread over their ticks, the trace has {figures}."
    )


def _blame_short_trace(comparison: Comparison, trace: Trace, seed: int) -> str | None:
    """Return a sentence that blames chance, or None if the trace is too long for that.

    Chance is the cause if, for each percentile that differs, some trace of the same length from the
    model itself strays as far in the same direction.
    """
    if trace.customers > LONGEST_SIMULATED_TRACE:
        return None
    queue = comparison.queue
    rng = np.random.default_rng(seed)
    replayed = [comparison.percentiles[name].trace for name in comparison.differing]
    simulated_traces = (
        Trace(queue.arrivals, queue.service.sample(rng, trace.customers))
        for _ in range(SIMULATED_TRACES)
    )
    shares_above = [
        replay(*simulated, P(wait > replayed), seed=int(rng.integers(2**31)))
        for simulated in simulated_traces
    ]
    for name, shares in zip(comparison.differing, np.transpose(shares_above), strict=True):
        pair = comparison.percentiles[name]
        is_simulated_higher = shares > 1 - PERCENTILES[name]
        is_trace_high = pair.trace > pair.fitted.high
        if not np.any(is_simulated_higher == is_trace_high):
            return None
    return (
        f"Traces of {trace.customers:,} customers from the model itself vary that much, so this "
        "one is too short to confirm the model or to refute it."
    )
