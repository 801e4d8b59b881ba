"""How finely a log's times were written, so that the audit can allow for their rounding."""

import math
from typing import NamedTuple

import numpy as np

from ....models import Queue
from ....models.arguments import Array
from ....simulate.queues.clock import clock_for

# The relative error that sums of doubles may have left in a time.
RELATIVE_NOISE = 2e-14


class Clock(NamedTuple):
    """The precision of a log's times, in the log's own unit.

    Rounding keeps the order of events, so the rules of the path can use a `tick` that is finer than
    the `grain` which the statistics must allow for.

    Attributes
    ----------
    noise
        The error that floating-point arithmetic alone may have left in a time.
    tick
        Two times that differ by no more than this are the same moment.
    grain
        A duration, which is the difference of two times, may be off by this much.
    """

    noise: float
    tick: float
    grain: float

    def for_model(self, queue: Queue | None) -> "Clock":
        """Return the clock without its grain, if the model's times are whole numbers of its steps.

        Such a model loses nothing to the rounding.
        """
        if queue is None or not (queue.service.is_discrete and queue.arrivals.gaps.is_discrete):
            return self
        model_step = 1 / (clock_for(queue).ticks or math.inf)
        steps = model_step / (self.grain - self.noise or math.inf)
        is_exact = steps > 0.5 and abs(steps - round(steps)) < 1e-3
        return self._replace(grain=self.noise) if is_exact else self

    def no_finer_than(self, step: float) -> "Clock":
        """Return the clock with its tick and its grain widened to cover `step`.

        Columns in different units are rounded separately, so one moment may differ between them.
        """
        least = self.noise + 1.01 * step
        return self._replace(tick=max(self.tick, least), grain=max(self.grain, least))


def clock_of(arrivals: Array, starts: Array, departures: Array) -> Clock:
    """Infer the precision of a log from its times. A time that has not come yet is infinite."""
    done = np.isfinite(departures + starts)
    times = np.concatenate([arrivals, starts, departures])
    times = np.unique(np.abs(times[np.isfinite(times)]))
    noise = RELATIVE_NOISE * float(times[-1])
    typical = abs(float(np.mean(departures[done] - starts[done]))) if done.any() else 0.0
    sample = times[:: -(len(times) // 5000 + 1)]  # Up to 5,000 times, from the latest back.
    decimal = decimal_step(sample, noise)
    if not decimal:
        tick = 1e-9 * typical
    elif decimal <= 0.011 * typical:
        tick = 1.01 * decimal
    else:
        tick = 0.0  # A step this coarse is a real part of a service, and could hide a fault.
    grain = max(
        decimal, _significant_digit_step(sample[sample > 0], noise), _lattice_step(times, noise)
    )
    return Clock(noise=noise, tick=noise + tick, grain=noise + grain)


def decimal_step(times: Array, noise: float | None = None) -> float:
    """Return the last decimal place that the times use, such as 0.01, or 0 beyond nine places."""
    times = times[np.isfinite(times)]
    if noise is None:
        noise = RELATIVE_NOISE * float(np.abs(times).max(initial=0))
    return next((10.0**-n for n in range(10) if _are_multiples(times, 10.0**-n, noise)), 0.0)


def _are_multiples(times: Array, step: Array | float, noise: float) -> bool:
    """Say whether every time is a whole multiple of `step`, to well within `noise`."""
    return bool(np.all(np.abs(np.rint(times / step) * step - times) <= noise / 20))


def _significant_digit_step(times: Array, noise: float) -> float:
    """Return the rounding step at the latest time, if the times have a fixed relative precision.

    They have one if all are written with at most 12 significant digits, or in single precision.
    Otherwise the result is 0.
    """
    if not len(times) or times.max() > 1e38:
        return 0.0
    leading = 10.0 ** np.floor(np.log10(times))
    digits = next((n for n in range(12) if _are_multiples(times, leading / 10**n, noise)), math.inf)
    step = float(leading.max() / 10**digits)
    single = times.astype(np.float32)
    is_single = np.all((single == times) | (single.astype(str).astype(float) == times))
    return max(step, float(np.spacing(single.max()))) if is_single else step


def _lattice_step(times: Array, noise: float) -> float:
    """Return the step of a lattice on which the sorted times lie, or 0 if they show none.

    This finds a clock that ticks in another unit, such as milliseconds written as minutes.
    """
    gaps = np.diff(times)
    gaps = np.sort(gaps[gaps > noise])[:1000]
    is_lattice = len(gaps) >= 100 and gaps[0] > 100 * noise
    return float(gaps[0]) if is_lattice and _are_multiples(gaps / gaps[0], 1, 0.2) else 0.0
