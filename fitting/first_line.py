"""The first line of a single column, which may look like a value without being one.

pandas writes the title `0` above a series that has no name, and some traces start with the number
of their values.
"""

import re
from pathlib import Path

import numpy as np

from ..readers.cells import Cells
from ..readers.columns import Columns
from ..readers.numbers import numbers_in
from ..readers.source import file_of
from ..readers.summaries import FEWEST_ROWS


def without_first_line(columns: Columns, place: int, kind: str) -> Columns:
    """Drop the first row of a single column, with a notice, if it is pandas' title 0 or a count.

    `kind` is "service", "gaps" or "timestamps". Nothing is dropped if the user has said whether
    the file has a header.
    """
    cells = columns.columns[place]
    count = len(columns.lines)
    is_undecided = columns.options.header is None and columns.titles == [""]
    is_at_top = columns.line_word == "line" and columns.lines[0] == 1
    if not (is_undecided and is_at_top and isinstance(cells, Cells) and count >= 3):
        return columns
    first = cells[0]
    if first not in ("0", str(count - 1)):
        return columns
    rest = columns.only(np.arange(count) > 0)
    if first == "0" and _is_zero_a_title(rest, place, kind):
        meaning = "the column's number, as pandas writes it"
    elif first != "0" and count > FEWEST_ROWS and not rest.texts(place).search(r"\d+"):
        meaning = "the number of values"  # It is the only whole number in the column.
    else:
        if first == "0" and kind != "timestamps" and not rest.texts(place).search("0"):
            columns.announce("The 0 on line 1 is read as a value. If it is a title, say --header.")
        return columns
    rest.announce(
        f"The {first} on line 1 is taken for {meaning}. If it is a value, say --no-header."
    )
    return rest


def _is_zero_a_title(rest: Columns, place: int, kind: str) -> bool:
    """Tell whether a leading 0 is out of keeping with the `rest` of its column.

    Among durations it is so if no other is 0. Among timestamps it is so if the others are
    date-times, or start far later than their own gaps would explain.
    """
    cells = rest.texts(place)
    is_workbook = file_of(Path(rest.name)).suffix.lower() == ".xlsx"
    if not is_workbook and cells.search(r"\d+") and cells.search(r"\d*[.,]\d+"):
        return False  # pandas would write 3.0 beside 2.5, and never 3.
    if kind != "timestamps":
        return not cells.search("0")
    if not re.fullmatch(r"[\d.,]+", cells[0]):
        return True
    times = numbers_in(rest, place)
    return times[0] > max(np.diff(times).max(), 20 * np.diff(times).mean())
