"""A customer log from a file, a DataFrame or Ciw's records, in order of arrival."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....models import InvalidInput
from ....models.arguments import Array
from ....models.errors import brief, suggestion
from ....readers.columns import Columns, Measured
from ....readers.conversion import in_one_unit
from ....readers.event_times import read_event_times
from ....readers.options import Options
from ....readers.reader import columns_of_frame, read_columns
from ....readers.summaries import without_summaries
from ....readers.units import SECONDS
from ...verdicts.checking import require_dict
from .clock import Clock, clock_of, decimal_step

# The usual titles of each column. They are matched whatever their case, spaces and underscores.
TITLES = {
    "arrival": "arrival arrivaltime arrivaldate arrived arrive arrivedat",
    "start": "start starttime servicestart servicestarttime servicestartdate started begin",
    "departure": "departure departuretime exitdate departed depart serviceend serviceenddate "
    "endtime end finish finishtime",
    "id": "id customer customerid idnumber",
}
_CIW_KINDS = ("service", "rejection", "incomplete")


class Log(NamedTuple):
    """The customers of a log in order of arrival, with one entry for each in every array.

    Attributes
    ----------
    arrivals, starts, departures
        The three times, in one unit. A time that has not come yet is infinite.
    rejected
        Whether the log itself says that the customer was turned away, as Ciw's records do.
    labels
        The customer's id, or else their position in the log, counted from 1.
    lines, line_word
        Where the customer is in the source, and the word for such a place, such as "line".
    clock
        How finely the times were written.
    """

    arrivals: Array
    starts: Array
    departures: Array
    rejected: Any
    labels: Any
    lines: Any
    line_word: str
    clock: Clock

    @property
    def tick(self) -> float:
        """The largest difference at which two times are still the same moment."""
        return self.clock.tick

    def name(self, i: int) -> str:
        """Name customer i for a message, as in "customer 2 (line 3)"."""
        return f"customer {self.labels[i]} ({self.line_word} {self.lines[i]})"

    def only(self, kept: Any) -> "Log":
        """Return the log of the customers that a mask or an array of indices selects."""
        return Log._make(each[kept] if isinstance(each, np.ndarray) else each for each in self)


def read_log(given: Any, titles: Mapping[str, Any] | None, options: Options, node: Any) -> Log:
    """Read the customers of one run at one station, and sort them by their times.

    `titles` is the argument `columns` of `audit`. Rows of totals or means are left out.
    """
    titles = require_dict("columns", titles, "{'arrival': 'in'}")
    for key in titles.keys() - TITLES.keys():
        raise InvalidInput(f"columns has the key {brief(key)}. {suggestion(str(key), TITLES)}")
    table = _at_node(_read_table(given, titles, options), node)
    places = {role: _column_of(table, role, titles.get(role)) for role in TITLES}
    time_columns = [places[role] for role in ("arrival", "start", "departure")]
    moments = read_event_times(table, time_columns)
    data = without_summaries(table, [each.values for each in moments])
    if data is not table:
        table = data
        moments = read_event_times(table, time_columns)
    rejected = _ciw_rejections(table)
    times, clock = _times_and_clock(table, time_columns, moments, rejected)
    arrivals, starts, departures = times
    _require_one_run(table, arrivals)
    labels = table.labels(places["id"]) if places["id"] >= 0 else np.arange(1, len(arrivals) + 1)
    log = Log(
        arrivals=arrivals,
        starts=starts,
        departures=departures,
        rejected=rejected,
        labels=labels,
        lines=table.lines,
        line_word=table.line_word,
        clock=clock,
    )
    return log.only(np.lexsort((departures, starts, arrivals)))


def _read_table(given: Any, titles: Mapping[str, Any], options: Options) -> Columns:
    """Read a file, or anything that pandas can make a DataFrame of, as a table of columns."""
    if isinstance(given, str | Path):
        title = titles.get("arrival")
        wanted = TITLES["arrival"].split() if title is None else [str(title)]
        return read_columns(Path(given), options, wanted)
    try:
        frame = pd.DataFrame(given)
    except (ValueError, TypeError):
        raise InvalidInput(
            f"The log is {brief(given)}. Give a path, a DataFrame or a list of records."
        ) from None
    if not len(frame):
        raise InvalidInput("The log has no customers. Run the simulator for longer.")
    return columns_of_frame("The log", frame, options)


def _column_of(table: Columns, role: str, title: Any) -> int:
    """Return the index of the column for a key of `TITLES`, by the user's title or a usual one.

    The ids are optional, so their index is -1 if the table has none.
    """
    if title is not None:
        return table.choose(title)
    for place in map(table.find, TITLES[role].split()):
        if place is not None:
            return place
    if role == "id":
        return -1
    known = ", ".join(map(table.title, range(min(len(table.titles), 20))))
    raise InvalidInput(
        f"{table.name} has no column called {role}. Name it with columns={{{role!r}: ...}}, or "
        f"--{role}, as one of: {known}."
    )


def _times_and_clock(
    table: Columns, places: list[int], moments: list[Measured], rejected: Any
) -> tuple[list[Array], Clock]:
    """Return the arrivals, starts and departures in one unit, and the clock that wrote them."""
    converted, unit = in_one_unit(table, places, moments)
    times = [np.where(np.isnan(each) | (each > 1e300), np.inf, each) for each in converted]
    times[2][rejected] = np.inf
    clock = clock_of(*times)
    if len({each.time for each in moments} - {""}) > 1:
        table.announce(f"The log is audited in {unit}.")
        steps = [decimal_step(each.values) * SECONDS[each.time or unit] for each in moments]
        clock = clock.no_finer_than(max(steps))
    return times, clock


def _require_one_run(table: Columns, arrivals: Array) -> None:
    """Refuse a log that consists of several runs, joined end to end.

    Each file that was joined brings its header. That alone is harmless, but not if the times start
    again under it.
    """
    for line in table.repeated_headers:
        before, after = arrivals[table.lines < line], arrivals[table.lines > line]
        if len(before) and len(after) and after.min() <= np.median(before):
            raise InvalidInput(
                f"{table.name}, line {line}: the header comes again, and the times start again "
                "under it. Audit each run by itself."
            )


def _at_node(table: Columns, node: Any) -> Columns:
    """Keep the records of the station `node`. Without one, the log must have only one station."""
    if (place := table.find("node")) is None:
        if node is not None:
            raise InvalidInput(
                f"{table.name} has no column called node. Leave the option node out."
            )
        return table
    nodes = np.array(list(table.texts(place)), object)
    is_ambiguous = node is None and len(set(nodes)) > 1
    is_absent = node is not None and str(node) not in nodes
    if is_ambiguous or is_absent:
        known = ", ".join(sorted(set(nodes))[:20])
        raise InvalidInput(f"{table.name} has the nodes {known}. Set the option node to one.")
    return table if node is None else table.only(nodes == str(node))


def _ciw_rejections(table: Columns) -> Any:
    """Mark the records that Ciw calls rejections, and refuse any kind that a Queue cannot have."""
    if (place := table.find("record_type")) is None:
        return np.zeros(len(table.lines), bool)
    kinds = np.array(list(table.texts(place)))
    strange = np.flatnonzero(~np.isin(kinds, _CIW_KINDS))
    if len(strange):
        raise InvalidInput(
            f"{table.where(int(strange[0]))} is a record of the type {str(kinds[strange[0]])!r}, "
            "which a Queue does not have. Audit a run without baulking, reneging or interruptions."
        )
    return kinds == "rejection"
