"""The rules that every sample path of a queue obeys, tested customer by customer.

These tests involve no chance: one breach is a fault. Times within one `tick` of the log's clock
count as the same moment.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....models.arguments import Array
from .reading import Log

LONG_LOG = 20  # A log with fewer customers than this is taken to lack nobody at its ends.

# A stretch of time, by its start and its end.
Window = tuple[float, float]


@dataclass(frozen=True)
class Fault:
    """The first breach of one rule of an audit.

    Attributes
    ----------
    kind : str
        The rule that is broken. `Audit` lists the kinds.
    message : str
        What happened, in words.
    customer : optional
        The id of the first customer concerned. It is None for a fault in the inputs.
    time : float or None
        When that customer met the fault. It is None for a fault in the inputs.
    count : int
        The number of customers who show such a breach, or 1 for a fault in the inputs.
    """

    kind: str
    message: str
    customer: Any = None
    time: float | None = None
    count: int = 1


class PathFindings(NamedTuple):
    """What the rules of the path found.

    `faults` are in order of time. `notes` say what was not judged. `doubts` say what is either a
    fault or the sign of a missing customer, and they make an audit inconclusive.
    """

    faults: list[Fault]
    notes: list[str]
    doubts: list[str]


def _count_up_to(times: Array, at: Array) -> Any:
    """Count the sorted `times` that are at or before each of the moments `at`."""
    return np.searchsorted(times, at, side="right")


def _first_breach(
    log: Log, kind: str, wrong: Any, times: Array, describe: Callable[[int], str]
) -> Iterator[Fault]:
    """Yield one fault for the earliest of the customers who are marked `wrong`, if there are any.

    `times` has the time of each customer's breach, and `describe(i)` says what customer i does.
    """
    places = np.flatnonzero(wrong)
    if len(places):
        i = int(places[np.argmin(times[places])])
        label = np.asarray(log.labels[i]).item()
        yield Fault(
            kind=kind,
            message=f"{log.name(i)} {describe(i)}",
            customer=label,
            time=float(times[i]),
            count=len(places),
        )


def split_blocked(log: Log, capacity: int | None) -> tuple[Log, Log]:
    """Split a log into the customers who were let in and those who were turned away.

    With a capacity, a customer who never starts is taken to be blocked if a later one starts. The
    last few who never start may be either blocked or still waiting, so they are in neither part.
    """
    unserved = np.isinf(log.starts) & np.isinf(log.departures) & (capacity is not None)
    later_one_starts = np.minimum.accumulate(log.starts[::-1])[::-1] < np.inf
    return log.only(~(unserved | log.rejected)), log.only(
        log.rejected | (unserved & later_one_starts)
    )


def path_faults(
    log: Log, blocked: Log, servers: int, capacity: int | None, fifo: bool
) -> PathFindings:
    """Test the path against every rule. `log` has the admitted customers, and `blocked` the rest.

    If some customer's times run backwards, the other rules mean nothing and are not tested.
    """
    faults = list(_backward_times(log))
    if faults or not len(log.arrivals):
        return PathFindings(faults=faults, notes=[], doubts=[])
    starts = log.starts
    sorted_starts, sorted_departures = np.sort(starts), np.sort(log.departures)
    # The number in service just after each customer starts, that customer included.
    started = np.argsort(np.lexsort((log.departures, starts))) + 1
    in_service = started - _count_up_to(sorted_departures, starts + log.tick)
    faults += _first_breach(
        log,
        "overlap",
        (in_service > servers) & (starts < np.inf),
        starts,
        lambda i: f"starts at {starts[i]:.10g}, when no server is free: services overlap",
    )
    if fifo:
        faults += _overtaking(log)

    all_busy = starts[(in_service >= servers) & (starts < np.inf)]
    complete, likely_complete = _complete_windows(log, all_busy, servers)
    idle = list(_idling(log, sorted_starts, sorted_departures, servers, complete))
    faults += idle
    doubts = []
    if not idle:
        doubts = [
            f"Perhaps {fault.message}. Or that server holds a customer whom the log lacks: include "
            "those who are unfinished at its end, or there before its start."
            for fault in _idling(log, sorted_starts, sorted_departures, servers, likely_complete)
        ]
    notes = [] if doubts else _notes_on_unjudged_waits(log, complete)
    if idle and len(log.arrivals) < LONG_LOG and (servers > 1 or not fifo):
        notes.append(
            f"A log of under {LONG_LOG} customers is taken to be whole. If it lacks any who were "
            "unfinished at its end, include them."
        )

    if capacity is not None:
        faults += _overfilling(log, sorted_departures, capacity)
    faults += _needless_blocking(log, blocked, sorted_departures, capacity, complete)
    faults.sort(key=lambda fault: fault.time or 0)
    return PathFindings(faults=faults, notes=notes, doubts=doubts)


def _backward_times(log: Log) -> Iterator[Fault]:
    """Yield a fault if a customer starts before arriving, or leaves before starting."""
    arrivals, starts, departures = log.arrivals, log.starts, log.departures
    return _first_breach(
        log,
        "times",
        (starts < arrivals - log.tick) | (departures < starts - log.tick),
        arrivals,
        lambda i: (
            f"arrives at {arrivals[i]:.10g}, starts at {starts[i]:.10g} and leaves at "
            f"{departures[i]:.10g}"
        ),
    )


def _overtaking(log: Log) -> Iterator[Fault]:
    """Yield a fault if a customer starts while one who arrived earlier still waits."""
    starts = log.starts
    latest = np.maximum.accumulate(starts)

    def describe(i: int) -> str:
        overtaken = int(np.argmax(latest > starts[i] + log.tick))
        return (
            f"starts at {starts[i]:.10g}, out of order: {log.name(overtaken)} came first and "
            "still waits"
        )

    return _first_breach(log, "order", starts < latest - log.tick, starts, describe)


def _overfilling(log: Log, sorted_departures: Array, capacity: int) -> Iterator[Fault]:
    """Yield a fault if a customer is let in when the system is already full."""
    arrivals = log.arrivals
    present = np.arange(1, len(arrivals) + 1) - _count_up_to(sorted_departures, arrivals + log.tick)
    return _first_breach(
        log,
        "capacity",
        present > capacity,
        arrivals,
        lambda i: f"is let in at {arrivals[i]:.10g}, beyond the capacity of {capacity}",
    )


def _needless_blocking(
    log: Log, blocked: Log, sorted_departures: Array, capacity: int | None, complete: Window
) -> Iterator[Fault]:
    """Yield a fault if a customer is turned away with room to spare, when nobody can be missing.

    Anybody who arrives or leaves at that very moment is counted as present.
    """
    since, until = complete
    refused = blocked.arrivals
    arrived = _count_up_to(log.arrivals, refused + log.tick)
    present = arrived - np.searchsorted(sorted_departures, refused - log.tick)
    is_judged = (since <= refused) & (refused <= min(until, log.arrivals[-1]))
    return _first_breach(
        blocked,
        "capacity",
        is_judged & (present < (capacity or np.inf)),
        refused,
        lambda i: f"is turned away at {refused[i]:.10g}, with only {present[i]} present",
    )


def _notes_on_unjudged_waits(log: Log, complete: Window) -> list[str]:
    """Return a note if some customers wait outside the window in which idling is judged."""
    since, until = complete
    waited = log.starts > log.arrivals + log.tick
    count = np.count_nonzero(waited & ((log.arrivals < since) | (log.starts > until)))
    if not count:
        return []
    return [
        f"{count:,} waits at the log's ends are not held against idle servers, "
        "as customers from before its start or unfinished at its end may be missing."
    ]


def _complete_windows(log: Log, all_busy: Array, servers: int) -> tuple[Window, Window]:
    """Return the window in which no customer can be missing, and the one in which none is likely.

    A log may lack customers who were present at its start or unfinished at its end. None of them
    can hold a server at the times `all_busy`, when the logged customers fill every server. So the
    sure window runs from the first such time to the last, at whichever ends the log may be cut.

    The likely window takes a missing service to be at most twice the longest in the log, and ends
    early if the ids show that somebody is missing. If the servers are never all busy, that window
    counts as the sure one, and only a skipped id limits the other.
    """
    done = log.departures < np.inf
    if not done.any():
        return (-np.inf, np.inf), (-np.inf, np.inf)
    skipped = _first_skipped(log, servers)
    since, until = -np.inf, skipped
    if len(log.arrivals) >= LONG_LOG:
        reach = 2 * float(np.max(log.departures[done] - log.starts[done]))
        first = float(log.starts.min())
        last = float(log.departures[done].max())
        # A run from time 0 has its first arrival after about one gap.
        is_late = log.arrivals[0] > 20 * np.diff(log.arrivals).mean()
        first_one_waits = first > log.arrivals[0] + log.tick
        if is_late or first_one_waits:
            since = first + reach
        until = min(last - reach, skipped)
    if not len(all_busy):
        return (since, until), (-np.inf, skipped)
    sure_since = all_busy.min() if since > -np.inf else since
    sure_until = all_busy.max() if until < np.inf else until
    return (sure_since, sure_until), (min(sure_since, since), max(sure_until, until))


def _first_skipped(log: Log, servers: int) -> float:
    """Return the time from which a customer whose id is skipped may hold a server, or infinity.

    This applies only if the ids are whole numbers that rise with the arrivals. At most `servers`
    customers are in service at the log's end, so only that many of the last skips count.
    """
    if log.labels.dtype.kind not in "iu":
        return np.inf
    steps = np.diff(log.labels)
    if np.any(steps <= 0):
        return np.inf
    return float(log.starts[np.flatnonzero(steps > 1)[-servers:]].min(initial=np.inf))


def _idling(
    log: Log, sorted_starts: Array, sorted_departures: Array, servers: int, window: Window
) -> Iterator[Fault]:
    """Yield a fault if, after some event in the window, a server is free while somebody waits."""
    since, until = window
    events = np.unique(np.concatenate([log.arrivals, sorted_starts, sorted_departures]))
    events = events[events < np.inf]
    at = events[:-1]
    started = _count_up_to(sorted_starts, at + log.tick)
    is_idle = started - _count_up_to(sorted_departures, at) < servers
    somebody_waits = _count_up_to(log.arrivals, at) > started
    wrong = at[is_idle & somebody_waits & (since <= at) & (at < until)]
    # Each such moment is reported for the earliest arrival who still waits.
    waiting, firsts = np.unique(
        _count_up_to(np.maximum.accumulate(log.starts), wrong + log.tick), return_index=True
    )
    times = np.full(len(log.arrivals), np.inf)
    times[waiting] = wrong[firsts]
    return _first_breach(
        log,
        "idle",
        times < np.inf,
        times,
        lambda i: (
            f"waits at {times[i]:.10g} while a server idles, and starts at {log.starts[i]:.10g}"
        ),
    )
