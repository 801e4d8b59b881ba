"""Finding the tick of the clock that recorded some times, and undoing its rounding.

A likelihood or a least-squares fit takes every tie for a fact about the system. Left alone, it
explains the ties with phases that are far faster than the clock could have shown.
"""

from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..models import arguments
from ..models.arguments import Array

# A time that was rounded to 0 lasted a quarter of a tick on average. The data can show nothing
# shorter, so at most this many mean phases fit into a tick.
PHASES_IN_A_TICK = 4

# A value may miss a multiple of the tick by this share of a tick, since the tick may itself be
# rounded in print, as 1/64 s is to milliseconds. A tick that is a decimal place is allowed less.
JITTER = 0.1
DECIMAL_JITTER = 0.01

# Arithmetic on doubles can leave this share of a tick in place of 0.
FLOAT_ERROR = 1e-6


def settle_tick(times: Array, resolution: Any) -> float:
    """Return the `resolution` that the caller gave, or else the tick that the times show."""
    if resolution is None:
        return tick_of(times)
    return arguments.within("The resolution", resolution, 0, 2 * float(times.max()))


def tick_of(times: Array) -> float:
    """Return the coarsest step of which all these durations are multiples, or 0 if they show none.

    The steps that are tried are distances between neighbouring values, and then decimal places.
    """
    values = np.unique(times)
    if len(values) < 2:
        return 0.0
    distances = np.sort(np.diff(values))
    # Values on the same tick are far closer together than values on neighbouring ticks.
    after_jump = distances[1:][distances[1:] > 4 * distances[:-1]]
    for guess in [*after_jump[::-1], distances[0]]:
        if guess > 1e-12 * values[-1]:
            step = _refined_step(values, float(guess))
            if _are_multiples(values, step, JITTER):
                return float(f"{step:.9g}")
    for places in range(13):
        step = 10.0**-places
        if step > 1e-12 * values[-1] and _are_multiples(values, step, DECIMAL_JITTER):
            return step
    return 0.0


def _refined_step(values: Array, step: float) -> float:
    """Improve a rough step by least squares, over ever larger values.

    A rough step tells which multiple a value is only for small values. Those give a better step,
    which then reaches further.
    """
    reach = 2.5 * step
    while True:
        near = values[: np.searchsorted(values, reach, "right")]
        multiples = np.rint(near / step)
        if multiples.any():
            step = float(near @ multiples / (multiples @ multiples))
        if len(near) == len(values):
            return step
        reach *= 4


def _are_multiples(values: Array, step: float, jitter: float) -> bool:
    """Tell whether every value is within `jitter` steps of a multiple, and not all are 0.

    A value near 0 must be a true tie. Otherwise the short gaps within bursts would pass for ties.
    """
    multiples = np.rint(values / step)
    allowed = np.where(multiples == 0, FLOAT_ERROR, jitter)
    return bool(multiples.any() and np.all(np.abs(values / step - multiples) <= allowed))


def are_ties(times: Array, tick: float) -> Any:
    """Return a mask of the durations that were recorded as 0."""
    return times <= FLOAT_ERROR * tick


def most_in_a_tick(gaps: Array, tick: float) -> int:
    """Return the largest number of arrivals that share one timestamp."""
    last_of_each = np.flatnonzero(np.append(~are_ties(gaps, tick), True))
    return int(np.diff(last_of_each, prepend=-1).max())


def spread_gaps(gaps: Array, tick: float) -> Array:
    """Return the gaps after moving each arrival to a random point of its tick, if any are tied.

    That turns the rounded timestamps of a Poisson process into a Poisson process again. The seed is
    fixed, so the same data always give the same fit.
    """
    if not tick or not are_ties(gaps, tick).any():
        return gaps
    arrivals = np.append(0, np.cumsum(gaps))
    arrivals += tick * np.random.default_rng(0).random(len(arrivals))
    return np.diff(np.sort(arrivals))


def spread_times(times: Array, tick: float) -> Array:
    """Return the durations with those of each tick spread smoothly over it, and their mean kept.

    The cumulative hazard is known at the edges of the ticks and is interpolated between them, so
    that a rounded exponential sample becomes an exponential one again.
    """
    if not tick:
        return times
    # Equal values are ranked at random, so that their order in the trace makes no trend.
    shuffled = np.random.default_rng(0).permutation(len(times))
    order = shuffled[np.argsort(times[shuffled], kind="stable")]
    multiples = np.rint(times[order] / tick)
    occupied = np.unique(multiples)
    edges = np.union1d(np.maximum(occupied - 0.5, 0), occupied + 0.5)
    below = np.searchsorted(multiples, edges, "left")
    size = len(times) + 0.5
    hazard = PchipInterpolator(edges, -np.log1p(-below / size))
    wanted = -np.log1p(-(np.arange(len(times)) + 0.5) / size)
    # Bisection finds the point of its tick at which each value has the hazard of its rank.
    low, high = np.maximum(multiples - 0.5, 0), multiples + 0.5
    for _ in range(20):
        middle = (low + high) / 2
        is_short = hazard(middle) < wanted
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    spread = np.empty(len(times))
    spread[order] = (low + high) / 2
    return spread * (times.mean() / spread.mean())
