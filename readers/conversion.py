"""Several columns of times, brought to one unit."""

from collections.abc import Sequence

import numpy as np

from ..models.arguments import Array
from .columns import Columns, Measured
from .units import SECONDS, split_title

_YEARS_2000_TO_2040 = np.array([946_684_800, 2_208_988_800])  # in seconds since 1970
_COUNTS_OF_DATES = {
    "seconds": _YEARS_2000_TO_2040,
    "milliseconds": _YEARS_2000_TO_2040 * 1e3,
    "microseconds": _YEARS_2000_TO_2040 * 1e6,
    "nanoseconds": _YEARS_2000_TO_2040 * 1e9,
    "days": _YEARS_2000_TO_2040 / SECONDS["days"] + 25569,  # a spreadsheet counts from 1900
}


def unit_of_dates(columns: Columns, place: int, times: Array, is_needed: bool) -> str:
    """The unit of plain timestamps, if their size is that of Unix times or a spreadsheet's dates.

    Unless it `is_needed` to convert them, it is only pointed out, and the result is ''.
    """
    low, high, title = times.min(), times.max(), columns.title(place)
    found = (time for time, (a, b) in _COUNTS_OF_DATES.items() if a <= low and high <= b)
    if not (time := next(found, "")) or columns.unit(place).form or high > 1.03 * low:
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
    """The values in the unit that the columns share, or in seconds if theirs differ; and that
    unit. A column that states none is taken to be in it, with a notice."""
    stated = {own.time for own in measured} - {""}
    common = "seconds" if len(stated) > 1 else next(iter(stated), "")
    result = []
    for place, own in zip(places, measured, strict=True):
        title = columns.title(place)
        if common and not own.time and np.isfinite(own.values).any():
            other = "min" if common != "minutes" else "s"
            option = columns.options.spell_unit(split_title(title)[0], other)
            columns.announce(
                f"The column {title!r} states no unit, and is taken to be in {common}. If it is "
                f"not, say so, as in {option}."
            )
        elif own.time and own.time != common:
            columns.announce(f"The column {title!r} is converted from {own.time} to {common}.")
        size = SECONDS[own.time] if own.time and own.time != common else 1.0
        result.append(own.values * size if size >= 1 else own.values / round(1 / size))
    return result, common
