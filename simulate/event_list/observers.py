"""The values that an observable takes along a log, whichever engine wrote it."""

import numpy as np

from ...models import Queue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.random_variables import Observable
from ..statistics.scores import Indices, Segments
from .log import ABANDONS, BLOCKED, ENTERS, INTERRUPTED, KINDS, SERVED, STARTS, Log

TIME_AVERAGES = "in_system", "in_queue", "busy", "utilisation", "workload"
TIMES = "wait", "sojourn", "workload", "busy_period"  # Their values are in units of time.
NEED_STARTS = "in_queue", "busy", "utilisation", "workload"  # They depend on who is served.

_FATES = {"served": SERVED, "abandoned": ABANDONS, "blocked": BLOCKED}
_FOLLOWED = *TIME_AVERAGES, "left_behind", "busy_period"
_IN_SYSTEM, _IN_QUEUE, _BUSY, _UTILISATION, _WORKLOAD, _LEFT_BEHIND, _BUSY_PERIOD = range(7)


def _marks(*kinds: int) -> Array:
    """Return a number for each kind of record: 1 for these kinds, and 0 for the others."""
    return np.isin(np.arange(KINDS), kinds).astype(float)


# This is how each kind of record changes the number present, and the number being served.
_PRESENT = _marks(ENTERS) - _marks(SERVED, ABANDONS)
_SERVING = _marks(STARTS) - _marks(INTERRUPTED, SERVED)


class Observer:
    """Turns each block of a log into segments, one for each record. It takes the blocks in order.

    A record that says nothing about the observable is a segment of weight 0. The segments are valid
    only until the next call. `throughput` has the value 1 at each completion, with the weight 1.
    """

    def __init__(self, queue: Queue, observable: Observable, ticks: float | None) -> None:
        self.name, self.servers, self.ticks = observable.name, float(queue.servers), ticks or 1.0
        asked = queue.class_asked(observable)
        self.is_asked = np.array([asked in (None, k) for k in range(len(queue.classes))], float)
        if self.name in _FATES:
            self.counted = _marks(SERVED, ABANDONS, BLOCKED)
        elif self.name == "throughput":
            self.counted = _marks(SERVED)
        elif observable.fate is not None:
            self.counted = _marks(_FATES[observable.fate.name])
        else:
            self.counted = _marks(SERVED, ABANDONS)
        # A customer's value is a constant, plus multiples of its wait and of its service.
        self.terms = np.zeros((3, KINDS))
        if self.name in ("wait", "sojourn"):
            self.terms[1] = 1
            self.terms[2, SERVED] = self.name == "sojourn"
        else:
            self.terms[0, _FATES.get(self.name, SERVED)] = 1
        self.state = np.zeros(4)
        self.out = np.empty((3, 0))

    def __call__(self, log: Log, bounds: Indices) -> Segments:
        if len(log) > self.out.shape[1]:
            self.out = np.empty((3, 2 * len(log)))
        highs, lows, weights = self.out
        segments = Segments(highs, lows if self.name == "workload" else highs, weights, bounds)
        if self.name in _FOLLOWED:
            mode = _FOLLOWED.index(self.name)
            _follow(
                log,
                self.is_asked,
                self.counted,
                mode,
                self.servers,
                self.ticks,
                self.state,
                segments,
            )
        else:
            _of_customers(log, self.is_asked, self.counted, self.terms, self.ticks, segments)
        return segments


@kernel(borrows=True)
def _of_customers(
    log: Log, is_asked: Array, counted: Array, terms: Array, ticks: float, out: Segments
) -> None:
    """Write the value of each customer whose record is of a `counted` kind."""
    for i in range(len(log)):
        record = log[i]
        time = terms[1, record.kind] * record.wait + terms[2, record.kind] * record.service
        out.highs[i] = terms[0, record.kind] + time / ticks
        out.weights[i] = is_asked[record.group] * counted[record.kind]


@kernel(borrows=True)
def _follow(
    log: Log,
    is_asked: Array,
    counted: Array,
    mode: int,
    servers: float,
    ticks: float,
    state: Array,
    out: Segments,
) -> None:
    """Follow who is present, and write the value during the time that ends at each record.

    `state` holds how many of the classes asked about are present and being served, how many of all
    classes are being served, and an amount of time: the workload, or the busy period so far.
    """
    present, serving, all_serving, time = state[0], state[1], state[2], state[3]
    for i in range(len(log)):
        record = log[i]
        kind, own = record.kind, is_asked[record.group]
        busy = serving if all_serving <= servers else serving * servers / all_serving
        after = present + own * _PRESENT[kind]
        weight = record.elapsed / ticks
        if mode == _IN_SYSTEM:
            value = present
        elif mode == _IN_QUEUE:
            value = present - busy
        elif mode == _BUSY:
            value = busy
        elif mode == _UTILISATION:
            value = busy / servers
        elif mode == _WORKLOAD:
            value = time / ticks
            time = max(time - busy * record.elapsed, 0.0)
            out.lows[i] = time / ticks
            if kind != SERVED:
                time = max(time + (after - present) * record.service, 0.0)
        elif mode == _LEFT_BEHIND:
            value, weight = after, own * counted[kind]
        else:
            time += record.elapsed if present else 0.0
            value, weight = time / ticks, 1.0 if present and not after else 0.0
        out.highs[i], out.weights[i] = value, weight
        present, time = after, time if after else 0.0
        serving += own * _SERVING[kind]
        all_serving += _SERVING[kind]
    state[0], state[1], state[2], state[3] = present, serving, all_serving, time
