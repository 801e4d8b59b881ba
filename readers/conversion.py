"""Bringing several columns of times to one unit."""

from collections.abc import Sequence

import numpy as np

from ..models.arguments import Array
from .columns import Columns, Measured
from .units import SECONDS, split_title

_YEARS_2000_TO_2040 = np.array([946_684_800, 2_208_988_800])  # In seconds since 1970.
# The range in which a date of those years lies, when it is counted in each unit.
_COUNTS_OF_DATES = {
    "seconds": _YEARS_2000_TO_2040,
    "milliseconds": _YEARS_2000_TO_2040 * 1e3,
    "microseconds": _YEARS_2000_TO_2040 * 1e6,
    "nanoseconds": _YEARS_2000_TO_2040 * 1e9,
    "days": _YEARS_2000_TO_2040 / SECONDS["days"] + 25569,  # A spreadsheet counts from 1900.
}


def unit_of_dates(columns: Columns, place: int, times: Array, is_needed: bool) -> str:
    """Return the unit of plain timestamps that are as large as Unix times or a sheet's dates.

    For example, times near 1,700,000,000 are in seconds, and times near 45,365 in days. The result
    is '' for any other times. It is also '' unless the unit `is_needed` to convert them, and the
    likely unit is then only pointed out.
    """
    low, high = times.min(), times.max()
    title = columns.title(place)
    found = (time for time, (a, b) in _COUNTS_OF_DATES.items() if a <= low and high <= b)
    time = next(found, "")
    # As dates, times that grow by over 3% would span more than about a year.
    if not time or columns.unit(place).form or high > 1.03 * low:
        return ""
    if is_needed:
        columns.announce(
            f"Times such as {low:.15g} are taken for dates that are counted in {time}. If they "
            f"are not, give their unit, as in {columns.options.spell_unit(title, 'min')}."
        )
        return time
    if time != "seconds":
        columns.announce(
            f"Times such as {low:.15g} look like dates that are counted in {time}, and the service "
            "times are taken to be in the same unit. If they are not, give theirs with --units."
        )
    return ""


def in_one_unit(
    columns: Columns, places: Sequence[int], measured: Sequence[Measured]
) -> tuple[list[Array], str]:
    """Return the values of the columns at `places` in a common unit, and that unit.

    It is the unit that they share, or seconds if theirs differ, or '' if none states one. A column
    that states none is taken to be in the common unit, with a notice.
    """
    stated = {column.time for column in measured} - {""}
    common = "seconds" if len(stated) > 1 else next(iter(stated), "")
    result = []
    for place, column in zip(places, measured, strict=True):
        title = columns.title(place)
        if common and not column.time and np.isfinite(column.values).any():
            other = "min" if common != "minutes" else "s"
            option = columns.options.spell_unit(split_title(title)[0], other)
            columns.announce(
                f"The column {title!r} states no unit, and is taken to be in {common}. If it is "
                f"not, say so, as in {option}."
            )
        elif column.time and column.time != common:
            columns.announce(f"The column {title!r} is converted from {column.time} to {common}.")
        size = SECONDS[column.time] if column.time and column.time != common else 1.0
        # Dividing by 1000 rounds once, where multiplying by 0.001 would round twice.
        result.append(column.values * size if size >= 1 else column.values / round(1 / size))
    return result, common
