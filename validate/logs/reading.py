"""A customer log from a file, a DataFrame or Ciw's records, in order of arrival."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models import InvalidInput
from ...models.arguments import Array
from ...models.errors import brief, suggestion
from ..files.columns import Columns, read_columns
from .clock import Clock, clock_of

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


def read_log(given: Any, titles: Mapping[str, Any] | None, decimal: str | None, node: Any) -> Log:
    table = _table(given, decimal)
    if not isinstance(titles, Mapping | None):
        raise InvalidInput(f"columns is {brief(titles)}. Give a dict, such as {{'arrival': 'in'}}.")
    titles = dict(titles or {})
    for key in titles.keys() - TITLES.keys():
        raise InvalidInput(f"columns has the key {brief(key)}. {suggestion(str(key), TITLES)}")
    rejected = _ciw_rejections(table, node)
    places = {role: _place(table, role, titles.get(role)) for role in TITLES}
    arrivals, starts, departures = (
        np.nan_to_num(table.numbers(places[role], may_lack=role != "arrival"), nan=np.inf)
        for role in ("arrival", "start", "departure")
    )
    starts[starts > 1e300], departures[(departures > 1e300) | rejected] = np.inf, np.inf
    named = places["id"] >= 0
    labels = table.frame[places["id"]].to_numpy() if named else np.arange(1, len(arrivals) + 1)
    clock = clock_of(arrivals, starts, departures)
    lines = table.frame.index.to_numpy()
    log = Log(arrivals, starts, departures, rejected, labels, lines, table.unit, clock)
    return log.only(np.lexsort((departures, starts, arrivals)))


def _table(given: Any, decimal: str | None) -> Columns:
    if isinstance(given, str | Path):
        table = read_columns(Path(given), decimal)
    else:
        try:
            table = Columns.of("The log", pd.DataFrame(given))
        except (ValueError, TypeError):
            raise InvalidInput(
                f"The log is {brief(given)}. Give a path, a DataFrame or a list of records."
            ) from None
    if not len(table.frame):
        raise InvalidInput(f"{table.name} has no customers. Run the simulator for longer.")
    return table


def _place(table: Columns, role: str, title: Any) -> int:
    if title is not None:
        return table.choose(title)
    for place in map(table.find, TITLES[role].split()):
        if place is not None:
            return place
    if role == "id":
        return -1
    known = ", ".join(table.title(i) for i in range(min(table.frame.shape[1], 20)))
    raise InvalidInput(
        f"{table.name} has no column called {role}. Name it with columns={{{role!r}: ...}}, or "
        f"--{role}, as one of: {known}."
    )


def _ciw_rejections(table: Columns, node: Any) -> Any:
    """Keeps one node's records only."""
    if (place := table.find("node")) is not None:
        nodes = table.frame[place].astype(str)
        if (nodes.nunique() > 1) if node is None else (str(node) not in nodes.to_numpy()):
            known = ", ".join(sorted(set(nodes))[:20])
            raise InvalidInput(f"{table.name} has the nodes {known}. Set the option node to one.")
        table.frame = table.frame if node is None else table.frame.loc[nodes == str(node)]
    elif node is not None:
        raise InvalidInput(f"{table.name} has no column called node. Leave the option node out.")
    if (place := table.find("record_type")) is None:
        return np.zeros(len(table.frame), bool)
    kinds = table.frame[place].to_numpy(str)
    if len(strange := np.flatnonzero(~np.isin(kinds, _CIW_KINDS))):
        raise InvalidInput(
            f"{table.place(int(strange[0]))} is a record of the type {str(kinds[strange[0]])!r}, "
            "which a Queue does not have. Audit a run without baulking, reneging or interruptions."
        )
    return kinds == "rejection"
