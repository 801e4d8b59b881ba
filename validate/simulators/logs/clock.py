"""How finely a log's times were written."""

import math
from typing import NamedTuple

import numpy as np

from ....models import Queue
from ....models.arguments import Array
from ....simulate.queues.clock import clock_for


class Clock(NamedTuple):
    """Rounding keeps the order of events, so the rules of a path can do with a finer `tick` than
    the `grain` that the statistics must allow for."""

    noise: float  # of doubles
    tick: float  # times that differ by no more are the same
    grain: float  # a duration may be off by this much

    def under(self, queue: Queue | None) -> "Clock":
        """A model whose times all lie on the clock's own lattice loses nothing to it."""
        if queue is None or not (queue.service.is_discrete and queue.arrivals.gaps.is_discrete):
            return self
        steps = 1 / (clock_for(queue).ticks or math.inf) / (self.grain - self.noise or math.inf)
        is_exact = steps > 0.5 and abs(steps - round(steps)) < 1e-3
        return self._replace(grain=self.noise) if is_exact else self

    def no_finer_than(self, step: float) -> "Clock":
        """Columns in different units are rounded apart, so one moment may differ between them."""
        least = self.noise + 1.01 * step
        return self._replace(tick=max(self.tick, least), grain=max(self.grain, least))


def clock_of(arrivals: Array, starts: Array, departures: Array) -> Clock:
    times, done = np.concatenate([arrivals, starts, departures]), np.isfinite(departures + starts)
    times = np.unique(np.abs(times[np.isfinite(times)]))
    noise = 2e-14 * float(times[-1])
    typical = abs(float(np.mean(departures[done] - starts[done]))) if done.any() else 0.0
    sample = times[:: -(len(times) // 5000 + 1)]
    decimal = decimal_step(sample, noise)
    tick = 1.01 * decimal * (decimal <= 0.011 * typical) if decimal else 1e-9 * typical
    grain = max(decimal, _last_digit(sample[sample > 0], noise), _common_step(times, noise))
    return Clock(noise, noise + tick, noise + grain)


def decimal_step(times: Array, noise: float | None = None) -> float:
    """The last decimal place that the times use, or 0 if they have more than nine."""
    times = times[np.isfinite(times)]
    noise = 2e-14 * float(np.abs(times).max(initial=0)) if noise is None else noise
    return next((10.0**-n for n in range(10) if _is_on(times, 10.0**-n, noise)), 0.0)


def _is_on(times: Array, step: Array | float, noise: float) -> bool:
    return bool(np.all(np.abs(np.rint(times / step) * step - times) <= noise / 20))


def _last_digit(times: Array, noise: float) -> float:
    """At the latest time, if all have few significant digits or are in single precision."""
    if not len(times) or times.max() > 1e38:
        return 0.0
    leading, single = 10.0 ** np.floor(np.log10(times)), times.astype(np.float32)
    digits = next((n for n in range(12) if _is_on(times, leading / 10**n, noise)), math.inf)
    is_single = np.all((single == times) | (single.astype(str).astype(float) == times))
    return max(float(leading.max() / 10**digits), float(np.spacing(single.max())) * is_single)


def _common_step(times: Array, noise: float) -> float:
    """That of a clock in another unit, such as milliseconds written as minutes."""
    gaps = np.diff(times)
    gaps = np.sort(gaps[gaps > noise])[:1000]
    is_lattice = len(gaps) >= 100 and gaps[0] > 100 * noise
    return float(gaps[0]) if is_lattice and _is_on(gaps / gaps[0], 1, 0.2) else 0.0
