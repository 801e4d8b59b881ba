"""Gaps and service times from a file, or from Python's, NumPy's and pandas' own kinds of time."""

import datetime
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...models import InvalidInput
from ...models.arguments import Array
from ..files.cells import Cells
from ..files.columns import Columns, Measured
from ..files.conversion import in_one_unit, unit_of_dates
from ..files.moments import read_moments
from ..files.numbers import measured_in, numbers_in
from ..files.options import Options
from ..files.reader import columns_of_frame, read_columns
from ..files.units import SECONDS

_TIMES = (str, datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_FEWEST_TO_TOTAL = 10  # rows. The last of fewer may equal the sum of the others by chance


def read_trace(
    path: Path,
    kind: str,
    column: str | None,
    service_column: str | None,
    options: Options | None = None,
) -> tuple[Array | None, Array | None]:
    """The gaps and the service times, where the file has them, in one unit."""
    if kind == "service" and column and service_column:
        raise InvalidInput(
            "Both columns would be service times. Say gaps or timestamps, or drop one."
        )
    names = [column or service_column] if kind == "service" else [column]
    names += [service_column] if kind != "service" and service_column else []
    columns = read_columns(path, options, [name for name in names if name])
    places = [columns.choose(name, "--column") for name in names]
    columns = _without_column_number(columns, places[0], kind)
    columns = _without_unlabelled_total(columns, places[1:] if kind == "timestamps" else places)
    first = (
        _gaps_between(columns, places[0])
        if kind == "timestamps"
        else _durations(columns, places[0])
    )
    services = [_durations(columns, place) for place in places[1:]]
    if kind == "timestamps" and services and not first.time:
        times, is_needed = numbers_in(columns, places[0]), bool(services[0].time)
        first = first._replace(time=unit_of_dates(columns, places[0], times, is_needed))
    values, unit = in_one_unit(columns, places, [first, *services])
    if unit:
        columns.announce(f"The model is in {unit}.")
    if kind == "service":
        return None, values[0]
    return values[0], values[1] if services else None


def as_numbers(name: str, given: Any, are_timestamps: bool = False) -> Any:
    """Date-times, durations or their text in seconds, by the rules of a file. Anything else is
    returned as it is."""
    if not _holds_times(given):
        return given
    import pandas as pd

    series = pd.Series(given, dtype=None if hasattr(given, "dtype") else object)
    columns = columns_of_frame(name, series.to_frame(str(series.name or "times")))
    times = read_moments(columns, [0])[0] if are_timestamps else _durations(columns, 0)
    if not times.time:
        return times.values
    columns.announce("The model is in seconds, and any plain numbers beside these must be too.")
    return times.values * SECONDS[times.time]


def _holds_times(given: Any) -> bool:
    is_series = isinstance(given, list | tuple) or getattr(given, "ndim", None) == 1
    if not is_series or not len(given):
        return False
    kind = getattr(given, "dtype", np.dtype(object)).kind
    return kind in "mM" or (kind in "OU" and any(isinstance(each, _TIMES) for each in given))


def _durations(columns: Columns, place: int) -> Measured:
    if columns.holds_dates(place):
        raise InvalidInput(
            f"{columns.name} holds dates or times of day under {columns.title(place)!r}, and no "
            "durations. Say that they are timestamps."
        )
    durations = measured_in(columns, place)
    if (is_negative := durations.values < 0).any():
        row = int(np.argmax(is_negative))
        raise InvalidInput(
            f"{columns.where(row)}: {durations.values[row]:.12g} is negative. "
            "Give times of 0 or more."
        )
    return durations


def _gaps_between(columns: Columns, place: int) -> Measured:
    (moments,) = read_moments(columns, [place])
    gaps, latest = np.diff(moments.values), moments.values.max()
    if gaps.any() and np.spacing(latest) > 1e-3 * np.abs(gaps).mean():
        raise InvalidInput(
            f"{columns.name} has timestamps near {latest:.3g}, whose last digits a double "
            "cannot hold. Subtract the first from all of them."
        )
    if (gaps < 0).any():
        row = int(np.argmax(gaps < 0)) + 1
        cell, remedy = columns.texts(place)[row], "Sort them, or say that they are gaps"
        if re.match(r"\d+:\d\d", cell):
            remedy = "Sort them; or, if a new day starts here, add a column called date"
        raise InvalidInput(
            f"{columns.where(row)}: {cell} is before the timestamp above it. {remedy}."
        )
    return Measured(gaps, moments.time)


def _without_column_number(columns: Columns, place: int, kind: str) -> Columns:
    """pandas gives a single column the title 0. It is a value only where it goes with the rest."""
    cells = columns.columns[place]
    is_undecided = columns.options.header is None and columns.titles == [""]
    if not (
        is_undecided and isinstance(cells, Cells) and columns.lines[0] == 1 and cells[0] == "0"
    ):
        return columns
    if len(columns.lines) < 3 or columns.line_word != "line":
        return columns
    rest = columns.only(np.arange(len(columns.lines)) > 0)
    if rest.texts(place).search(r"\d+") and rest.texts(place).search(r"\d*[.,]\d+"):
        return columns  # pandas would write 3.0 beside 2.5, and never 3
    if kind == "timestamps":
        if re.fullmatch(r"[\d.,]+", cells[1]):
            times = numbers_in(rest, place)
            if times[0] <= max(np.diff(times).max(), 20 * np.diff(times).mean()):
                return columns
    elif rest.texts(place).search("0"):
        return columns
    rest.announce(
        "The 0 on line 1 is taken for the column's number, as pandas writes it. If it is a value, "
        "say --no-header."
    )
    return rest


def _without_unlabelled_total(columns: Columns, places: list[int]) -> Columns:
    """A last duration that is the sum of all the others is their total, whatever its label."""
    if not places or len(columns.lines) <= _FEWEST_TO_TOTAL or columns.holds_dates(places[-1]):
        return columns
    values = measured_in(columns, places[-1], may_lack=True).values
    last, total = values[-1], values[:-1].sum()
    is_last = np.arange(len(values)) == len(values) - 1
    if not (total > 0 and abs(last - total) <= 1e-3 * total):
        return columns
    columns.announce(
        f"{columns.line_word.capitalize()} {columns.lines[-1]} is left out, as {last:.12g} is the "
        "total of the values above it."
    )
    return columns.only(~is_last)
