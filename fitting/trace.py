"""Gaps and service times from a file, or from Python's, NumPy's and pandas' own kinds of time."""

import datetime
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from ..readers.columns import Columns, Measured
from ..readers.conversion import in_one_unit, unit_of_dates
from ..readers.moments import read_moments
from ..readers.numbers import measured_in, numbers_in
from ..readers.options import Options
from ..readers.reader import columns_of_frame, read_columns
from ..readers.summaries import without_summaries
from ..readers.units import SECONDS
from .first_line import without_first_line

_TIMES = (str, datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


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
    columns = without_first_line(columns, places[0], kind)
    if (kind != "timestamps" or service_column) and not columns.holds_dates(places[-1]):
        durations = measured_in(columns, places[-1], may_lack=True)
        columns = without_summaries(columns, [durations.values])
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
