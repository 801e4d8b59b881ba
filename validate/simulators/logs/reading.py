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
from ....readers.moments import read_moments
from ....readers.options import Options
from ....readers.reader import columns_of_frame, read_columns
from ....readers.summaries import without_summaries
from ....readers.units import SECONDS
from .clock import Clock, clock_of, decimal_step

# Titles are matched whatever their case, spaces and underscores.
TITLES = {
    "arrival": "arrival arrivaltime arrivaldate arrived arrive arrivedat",
    "start": "start starttime servicestart servicestarttime servicestartdate started begin",
    "departure": "departure departuretime exitdate departed depart serviceend serviceenddate "
    "endtime end finish finishtime",
    "id": "id customer customerid idnumber",
}
_CIW_KINDS = ("service", "rejection", "incomplete")


class Log(NamedTuple):
    """A time that has not come is infinite. `rejected` is set where the log says so itself."""

    arrivals: Array
    starts: Array
    departures: Array
    rejected: Any
    labels: Any  # a customer's id, or its place in the log from 1
    lines: Any
    unit: str
    clock: Clock

    @property
    def tick(self) -> float:
        return self.clock.tick

    def name(self, i: int) -> str:
        return f"customer {self.labels[i]} ({self.unit} {self.lines[i]})"

    def only(self, kept: Any) -> "Log":
        return Log._make(each[kept] if isinstance(each, np.ndarray) else each for each in self)


def read_log(given: Any, titles: Mapping[str, Any] | None, options: Options, node: Any) -> Log:
    if not isinstance(titles, Mapping | None):
        raise InvalidInput(f"columns is {brief(titles)}. Give a dict, such as {{'arrival': 'in'}}.")
    titles = dict(titles or {})
    for key in titles.keys() - TITLES.keys():
        raise InvalidInput(f"columns has the key {brief(key)}. {suggestion(str(key), TITLES)}")
    table = _at_node(_table(given, titles, options), node)
    places = {role: _place(table, role, titles.get(role)) for role in TITLES}
    timed = [places[role] for role in ("arrival", "start", "departure")]
    moments = read_moments(table, timed)
    if (data := without_summaries(table, [each.values for each in moments])) is not table:
        table, moments = data, read_moments(data, timed)
    rejected = _ciw_rejections(table)
    times, clock = _times(table, timed, moments, rejected)
    arrivals, starts, departures = times
    _require_one_run(table, arrivals)
    labels = table.labels(places["id"]) if places["id"] >= 0 else np.arange(1, len(arrivals) + 1)
    log = Log(arrivals, starts, departures, rejected, labels, table.lines, table.line_word, clock)
    return log.only(np.lexsort((departures, starts, arrivals)))


def _table(given: Any, titles: Mapping[str, Any], options: Options) -> Columns:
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


def _place(table: Columns, role: str, title: Any) -> int:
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


def _times(
    table: Columns, places: list[int], moments: list[Measured], rejected: Any
) -> tuple[list[Array], Clock]:
    """The arrivals, starts and departures in one unit, and the clock that wrote them."""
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
    """Files that were joined end to end each bring their header, and may start the clock again."""
    for line in table.repeated_headers:
        before, after = arrivals[table.lines < line], arrivals[table.lines > line]
        if len(before) and len(after) and after.min() <= np.median(before):
            raise InvalidInput(
                f"{table.name}, line {line}: the header comes again, and the times start again "
                "under it. Audit each run by itself."
            )


def _at_node(table: Columns, node: Any) -> Columns:
    """The records of one station."""
    if (place := table.find("node")) is None:
        if node is not None:
            raise InvalidInput(
                f"{table.name} has no column called node. Leave the option node out."
            )
        return table
    nodes = np.array(list(table.texts(place)), object)
    if (len(set(nodes)) > 1) if node is None else (str(node) not in nodes):
        known = ", ".join(sorted(set(nodes))[:20])
        raise InvalidInput(f"{table.name} has the nodes {known}. Set the option node to one.")
    return table if node is None else table.only(nodes == str(node))


def _ciw_rejections(table: Columns) -> Any:
    if (place := table.find("record_type")) is None:
        return np.zeros(len(table.lines), bool)
    kinds = np.array(list(table.texts(place)))
    if len(strange := np.flatnonzero(~np.isin(kinds, _CIW_KINDS))):
        raise InvalidInput(
            f"{table.where(int(strange[0]))} is a record of the type {str(kinds[strange[0]])!r}, "
            "which a Queue does not have. Audit a run without baulking, reneging or interruptions."
        )
    return kinds == "rejection"
