"""The tick of the clock that recorded some times, and the times with its rounding undone.

A likelihood or a least-squares fit takes every tie for a fact about the system. Left alone, it
explains the ties with phases that are far faster than the clock could have shown.
"""

from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..models import arguments
from ..models.arguments import Array

# A time that was rounded to 0 lasted a quarter of a tick on average. Nothing shorter shows.
PHASES_IN_A_TICK = 4

# A tick may itself be rounded in print, as 1/64 s is to milliseconds. Both are shares of a tick.
JITTER, DECIMAL_JITTER = 0.1, 0.01
ROUNDING = 1e-6  # the share of a tick that arithmetic on doubles can leave in place of 0


def settle_tick(times: Array, resolution: Any) -> float:
    """The `resolution` that the caller gave, or else the one that the times show."""
    if resolution is None:
        return tick_of(times)
    return arguments.within("The resolution", resolution, 0, 2 * float(times.max()))


def tick_of(times: Array) -> float:
    """The coarsest step of which all these durations are multiples, or 0 if they show none.

    The step is a distance between two of the values, or else a decimal place.
    """
    values = np.unique(times)
    if len(values) < 2:
        return 0.0
    distances = np.sort(np.diff(values))
    # Values on the same tick are far closer together than values on neighbouring ticks.
    after_jump = distances[1:][distances[1:] > 4 * distances[:-1]]
    for guess in [*after_jump[::-1], distances[0]]:
        if guess > 1e-12 * values[-1]:
            step = _refined(values, float(guess))
            if _are_multiples(values, step, JITTER):
                return float(f"{step:.9g}")
    for places in range(13):
        step = 10.0**-places
        if step > 1e-12 * values[-1] and _are_multiples(values, step, DECIMAL_JITTER):
            return step
    return 0.0


def _refined(values: Array, step: float) -> float:
    """A rough step counts only small multiples rightly, and those give a better step."""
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
    multiples = np.rint(values / step)
    allowed = np.where(multiples == 0, ROUNDING, jitter)
    return bool(multiples.any() and np.all(np.abs(values / step - multiples) <= allowed))


def are_ties(times: Array, tick: float) -> Any:
    """Which of the durations were recorded as 0."""
    return times <= ROUNDING * tick


def most_in_a_tick(gaps: Array, tick: float) -> int:
    """The largest number of arrivals that share one timestamp."""
    last_of_each = np.flatnonzero(np.append(~are_ties(gaps, tick), True))
    return int(np.diff(last_of_each, prepend=-1).max())


def spread_gaps(gaps: Array, tick: float) -> Array:
    """The gaps, with each arrival moved to a random moment of its tick if any two are tied.

    That turns the rounded timestamps of a Poisson process into a Poisson process again.
    """
    if not tick or not are_ties(gaps, tick).any():
        return gaps
    arrivals = np.append(0, np.cumsum(gaps))
    arrivals += tick * np.random.default_rng(0).random(len(arrivals))
    return np.diff(np.sort(arrivals))


def spread_times(times: Array, tick: float) -> Array:
    """The durations, with those of each tick spread smoothly over it. The mean is kept.

    The cumulative hazard is known at the ticks' edges and is interpolated between them, so that
    a rounded exponential sample becomes an exponential one again.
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
    low, high = np.maximum(multiples - 0.5, 0), multiples + 0.5
    for _ in range(20):
        middle = (low + high) / 2
        is_short = hazard(middle) < wanted
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    spread = np.empty(len(times))
    spread[order] = (low + high) / 2
    return spread * (times.mean() / spread.mean())
