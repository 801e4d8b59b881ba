"""The rules that every path of a queue obeys, customer by customer."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....models.arguments import Array
from .reading import Log

LONG = 20  # customers. A shorter log is taken to be whole


@dataclass(frozen=True)
class Fault:
    """The first breach of one rule, and the `count` of all. A statistical one has no customer."""

    kind: str
    message: str
    customer: Any = None
    time: float | None = None
    count: int = 1


class Findings(NamedTuple):
    """The faults in order of time; notes on what was not judged; and what could be either."""

    faults: list[Fault]
    notes: list[str]
    doubts: list[str]


def _count(times: Array, at: Array) -> Any:
    return np.searchsorted(times, at, side="right")


def _first(log: Log, kind: str, wrong: Any, times: Array, what: Any) -> Iterator[Fault]:
    """`what` gives the words for a customer."""
    if len(places := np.flatnonzero(wrong)):
        i = int(places[np.argmin(times[places])])
        label = np.asarray(log.labels[i]).item()
        yield Fault(kind, f"{log.name(i)} {what(i)}", label, float(times[i]), len(places))


def split_blocked(log: Log, capacity: int | None) -> tuple[Log, Log]:
    """Those who were let in, and those turned away.

    With a capacity, one who never starts is taken to be blocked if a later one starts. Of the last
    few, nobody can tell, so they are left out.
    """
    unserved = np.isinf(log.starts) & np.isinf(log.departures) & (capacity is not None)
    overtaken = np.minimum.accumulate(log.starts[::-1])[::-1] < np.inf
    return log.only(~(unserved | log.rejected)), log.only(log.rejected | (unserved & overtaken))


def faults_of(log: Log, blocked: Log, servers: int, capacity: int | None, fifo: bool) -> Findings:
    arrivals, starts, departures, tick = *log[:3], log.tick

    def times(i: int) -> str:
        return (
            f"arrives at {arrivals[i]:.10g}, starts at {starts[i]:.10g} and leaves at "
            f"{departures[i]:.10g}"
        )

    backward = (starts < arrivals - tick) | (departures < starts - tick)
    if (found := list(_first(log, "times", backward, arrivals, times))) or not len(arrivals):
        return Findings(found, [], [])
    begun, gone = np.sort(starts), np.sort(departures)
    busy = np.argsort(np.lexsort((departures, starts))) + 1 - _count(gone, starts + tick)
    found += _first(
        log,
        "overlap",
        (busy > servers) & (starts < np.inf),
        starts,
        lambda i: f"starts at {starts[i]:.10g}, when no server is free: services overlap",
    )
    if fifo:
        latest = np.maximum.accumulate(starts)
        found += _first(
            log,
            "order",
            starts < latest - tick,
            starts,
            lambda i: (
                f"starts at {starts[i]:.10g}, out of order: "
                f"{log.name(int(np.argmax(latest > starts[i] + tick)))} came first and still waits"
            ),
        )
    full = starts[(busy >= servers) & (starts < np.inf)]
    (since, until), likely = _complete_part(log, full, servers)
    idle = list(_idling(log, begun, gone, servers, since, until))
    found += idle
    doubts = [
        f"Perhaps {fault.message}. Or that server holds a customer whom the log lacks: include "
        "those who are unfinished at its end, or there before its start."
        for fault in (() if idle else _idling(log, begun, gone, servers, *likely))
    ]
    outside = (starts > arrivals + tick) & ((arrivals < since) | (starts > until))
    notes = [
        f"{np.count_nonzero(outside):,} waits at the log's ends are not held against idle servers, "
        "as customers from before its start or unfinished at its end may be missing."
    ] * bool(outside.any() and not doubts)
    if idle and len(arrivals) < LONG and (servers > 1 or not fifo):
        notes.append(
            f"A log of under {LONG} customers is taken to be whole. If it lacks any who were "
            "unfinished at its end, include them."
        )
    if capacity is not None:
        found += _first(
            log,
            "capacity",
            np.arange(1, len(arrivals) + 1) - _count(gone, arrivals + tick) > capacity,
            arrivals,
            lambda i: f"is let in at {arrivals[i]:.10g}, beyond the capacity of {capacity}",
        )
    refused = blocked.arrivals
    present = _count(arrivals, refused + tick) - np.searchsorted(gone, refused - tick)
    is_judged = (since <= refused) & (refused <= min(until, arrivals[-1]))
    found += _first(
        blocked,
        "capacity",
        is_judged & (present < (capacity or np.inf)),
        refused,
        lambda i: f"is turned away at {refused[i]:.10g}, with only {present[i]} present",
    )
    return Findings(sorted(found, key=lambda fault: fault.time or 0), notes, doubts)


Window = tuple[float, float]


def _complete_part(log: Log, full: Array, servers: int) -> tuple[Window, Window]:
    """When no customer can be missing, and when none is likely to be.

    A log may lack those who were there at either end. None of them holds a server at a moment when
    the logged ones fill all: at the times `full`. If they never do, a missing service is taken to
    be at most twice the longest, unless the ids show where one is missing.
    """
    done, always = log.departures < np.inf, (-np.inf, np.inf)
    if not done.any():
        return always, always
    skipped = _first_skipped(log, servers)
    since, until = -np.inf, skipped
    if len(log.arrivals) >= LONG:
        reach = 2 * float(np.max(log.departures[done] - log.starts[done]))
        first, last = float(log.starts.min()), float(log.departures[done].max())
        # A run from time 0 has its first arrival after about one gap.
        is_late = log.arrivals[0] > 20 * np.diff(log.arrivals).mean()
        since = first + reach if is_late or first > log.arrivals[0] + log.tick else -np.inf
        until = min(last - reach, skipped)
    if not len(full):
        return (since, until), (-np.inf, skipped)
    sure = full.min() if since > -np.inf else since, full.max() if until < np.inf else until
    return sure, (min(sure[0], since), max(sure[1], until))


def _first_skipped(log: Log, servers: int) -> float:
    """If the ids count the arrivals, the earliest start of the last few whom they skip."""
    if log.labels.dtype.kind not in "iu" or np.any((steps := np.diff(log.labels)) <= 0):
        return np.inf
    return float(log.starts[np.flatnonzero(steps > 1)[-servers:]].min(initial=np.inf))


def _idling(
    log: Log, begun: Array, gone: Array, servers: int, since: float, until: float
) -> Iterator[Fault]:
    events = np.unique(np.concatenate([log.arrivals, begun, gone]))
    events = events[events < np.inf]
    started, at = _count(begun, events[:-1] + log.tick), events[:-1]
    is_idle = started - _count(gone, at) < servers
    wrong = at[is_idle & (_count(log.arrivals, at) > started) & (since <= at) & (at < until)]
    # Each such moment is laid to the earliest arrival who still waits.
    victims, firsts = np.unique(
        _count(np.maximum.accumulate(log.starts), wrong + log.tick), return_index=True
    )
    times = np.full(len(log.arrivals), np.inf)
    times[victims] = wrong[firsts]
    return _first(
        log,
        "idle",
        times < np.inf,
        times,
        lambda i: (
            f"waits at {times[i]:.10g} while a server idles, and starts at {log.starts[i]:.10g}"
        ),
    )
