"""Finding totals and means that have no label, so that only their values show what they are."""

from collections.abc import Sequence

import numpy as np

from ..models.arguments import Array
from .columns import Columns

# With this many rows or fewer, one may equal the sum or the mean of the others by chance.
FEWEST_ROWS = 10
# Summaries are sought among this many last rows.
_MOST_SUMMARIES = 8


def without_summaries(columns: Columns, series: Sequence[Array]) -> Columns:
    """Drop a first row that is a total, or the last rows from a total or a mean on, with a notice.

    `series` has the values of some columns, with NaN or a huge number where one is missing. A row
    must be a summary in each of them. If none is, the very same `columns` are returned.
    """
    count = len(columns.lines)
    if count <= FEWEST_ROWS:
        return columns
    series = [np.where(np.abs(values) < 1e100, values, np.nan) for values in series]
    if all(_is_total(values[0], values[1:]) for values in series):
        _announce(columns, 0, f"{series[-1][0]:.12g} is the total of the values below it")
        return columns.only(np.arange(count) > 0)
    for row in range(max(count - _MOST_SUMMARIES, FEWEST_ROWS), count):
        if summary := _summary_at(row, series):
            below = ". So are the rows under it" if row < count - 1 else ""
            reason = f"{series[-1][row]:.12g} is the {summary} of the values above it{below}"
            _announce(columns, row, reason)
            return columns.only(np.arange(count) < row)
    return columns


def _summary_at(row: int, series: Sequence[Array]) -> str:
    """Return "total" or "mean" if the row is that of the rows above it, and otherwise ''.

    A value may equal the mean by chance, so a mean must be the last row or come just before a
    total.
    """

    def has_totals(at: int) -> bool:
        return all(_is_total(values[at], values[:row]) for values in series)

    if has_totals(row):
        return "total"
    may_be_mean = row == len(series[0]) - 1 or has_totals(row + 1)
    return "mean" if may_be_mean and all(_is_mean(v[row], v[:row]) for v in series) else ""


def _is_total(value: float, data: Array) -> bool:
    """Tell whether the value is the sum of the data, to within 0.1%."""
    total = data.sum(where=~np.isnan(data))
    return bool(total > 0 and abs(value - total) <= 1e-3 * total)


def _is_mean(value: float, data: Array) -> bool:
    """Tell whether the value is the mean of the data, rounded to about four digits or more.

    A value that is common in the data does not count.
    """
    data = data[~np.isnan(data)]
    if not len(data) or np.count_nonzero(data == value) > 1 + len(data) / 1000:
        return False
    mean = float(data.mean())
    is_rounded = any(abs(value - round(mean, places)) <= 1e-12 * mean for places in range(16))
    return is_rounded and abs(value - mean) < 3e-4 * min(float(data.std()), mean)


def _announce(columns: Columns, row: int, reason: str) -> None:
    """Give the notice that a row is left out, and why."""
    word = columns.line_word.capitalize()
    columns.announce(f"{word} {columns.lines[row]} is left out, as {reason}.")
