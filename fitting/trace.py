"""Reading gaps and service times from a file, or from Python's, NumPy's and pandas' times."""

import datetime
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from ..readers.columns import Columns, Measured
from ..readers.conversion import in_one_unit, unit_of_dates
from ..readers.event_times import read_event_times
from ..readers.numbers import measured_in, numbers_in
from ..readers.options import Options
from ..readers.reader import columns_of_frame, read_columns
from ..readers.summaries import without_summaries
from ..readers.units import SECONDS
from .first_line import without_first_line

_TYPES_OF_TIMES = (
    str,
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    np.timedelta64,
)


def read_trace(
    path: Path,
    kind: str,
    column: str | None,
    service_column: str | None,
    options: Options | None = None,
) -> tuple[Array | None, Array | None]:
    """Return the gaps and the service times in a file, in one unit, or None for those it lacks.

    `kind` says what `column` holds: "service", "gaps" or "timestamps". A column is named by its
    title or by its number from 1, and a file with a single column needs neither.
    """
    if kind == "service" and column and service_column:
        raise InvalidInput(
            "Both columns would be service times. Say gaps or timestamps, or drop one."
        )
    if kind == "service":
        names = [column or service_column]
    elif service_column:
        names = [column, service_column]
    else:
        names = [column]
    columns = read_columns(path, options, [name for name in names if name])
    places = [columns.choose(name, "--column") for name in names]
    columns = without_first_line(columns, places[0], kind)
    if (kind != "timestamps" or service_column) and not columns.holds_dates(places[-1]):
        durations = measured_in(columns, places[-1], may_lack=True)
        columns = without_summaries(columns, [durations.values])
    if kind == "timestamps":
        first = _gaps_between(columns, places[0])
    else:
        first = _durations(columns, places[0])
    services = [_durations(columns, place) for place in places[1:]]
    if kind == "timestamps" and services and not first.time:
        # Timestamps that state no unit may show one by their size, as Unix times do.
        times = numbers_in(columns, places[0])
        is_needed = bool(services[0].time)
        first = first._replace(time=unit_of_dates(columns, places[0], times, is_needed))
    values, unit = in_one_unit(columns, places, [first, *services])
    if unit:
        columns.announce(f"The model is in {unit}.")
    if kind == "service":
        return None, values[0]
    return values[0], values[1] if services else None


def as_numbers(name: str, given: Any, are_timestamps: bool = False) -> Any:
    """Convert date-times, durations or their text to seconds, by the same rules as in a file.

    Anything else is returned as it is. `name` is what a message calls the values.
    """
    if not _holds_times(given):
        return given
    import pandas as pd

    series = pd.Series(given, dtype=None if hasattr(given, "dtype") else object)
    columns = columns_of_frame(name, series.to_frame(str(series.name or "times")))
    times = read_event_times(columns, [0])[0] if are_timestamps else _durations(columns, 0)
    if not times.time:
        return times.values
    columns.announce("The model is in seconds, and any plain numbers beside these must be too.")
    return times.values * SECONDS[times.time]


def _holds_times(given: Any) -> bool:
    """Tell whether this is a sequence with date-times, durations or text, and not just numbers."""
    is_series = isinstance(given, list | tuple) or getattr(given, "ndim", None) == 1
    if not is_series or not len(given):
        return False
    kind = getattr(given, "dtype", np.dtype(object)).kind
    # NumPy's kinds are m for durations, M for date-times, O for objects and U for text.
    return kind in "mM" or (
        kind in "OU" and any(isinstance(each, _TYPES_OF_TIMES) for each in given)
    )


def _durations(columns: Columns, place: int) -> Measured:
    """Read a column of durations, and refuse dates and negative values."""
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
    """Read a column of timestamps, which must be in order, and return their differences."""
    (timestamps,) = read_event_times(columns, [place])
    gaps = np.diff(timestamps.values)
    latest = timestamps.values.max()
    if gaps.any() and np.spacing(latest) > 1e-3 * np.abs(gaps).mean():
        raise InvalidInput(
            f"{columns.name} has timestamps near {latest:.3g}, whose last digits a double "
            "cannot hold. Subtract the first from all of them."
        )
    if (gaps < 0).any():
        row = int(np.argmax(gaps < 0)) + 1
        cell = columns.texts(place)[row]
        remedy = "Sort them, or say that they are gaps"
        if re.match(r"\d+:\d\d", cell):  # It starts as a time of day does.
            remedy = "Sort them; or, if a new day starts here, add a column called date"
        raise InvalidInput(
            f"{columns.where(row)}: {cell} is before the timestamp above it. {remedy}."
        )
    return Measured(gaps, timestamps.time)
