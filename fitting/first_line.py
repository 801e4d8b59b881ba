"""The first line of a single column, which may look like a value and be none."""

import re
from pathlib import Path

import numpy as np

from ..readers.cells import Cells
from ..readers.columns import Columns
from ..readers.numbers import numbers_in
from ..readers.source import file_of
from ..readers.summaries import FEWEST_ROWS


def without_first_line(columns: Columns, place: int, kind: str) -> Columns:
    """A single column may start with pandas' title 0, or with the number of its values."""
    cells, count = columns.columns[place], len(columns.lines)
    is_undecided = columns.options.header is None and columns.titles == [""]
    is_at_top = columns.line_word == "line" and columns.lines[0] == 1
    if not (is_undecided and is_at_top and isinstance(cells, Cells) and count >= 3):
        return columns
    if (first := cells[0]) not in ("0", str(count - 1)):
        return columns
    rest = columns.only(np.arange(count) > 0)
    if first == "0" and _is_zero_a_title(rest, place, kind):
        meaning = "the column's number, as pandas writes it"
    elif first != "0" and count > FEWEST_ROWS and not rest.texts(place).search(r"\d+"):
        meaning = "the number of values"
    else:
        if first == "0" and kind != "timestamps" and not rest.texts(place).search("0"):
            columns.announce("The 0 on line 1 is read as a value. If it is a title, say --header.")
        return columns
    rest.announce(
        f"The {first} on line 1 is taken for {meaning}. If it is a value, say --no-header."
    )
    return rest


def _is_zero_a_title(rest: Columns, place: int, kind: str) -> bool:
    """The 0 is a value only where it goes with the `rest`."""
    cells, is_workbook = rest.texts(place), file_of(Path(rest.name)).suffix.lower() == ".xlsx"
    if not is_workbook and cells.search(r"\d+") and cells.search(r"\d*[.,]\d+"):
        return False  # pandas would write 3.0 beside 2.5, and never 3
    if kind != "timestamps":
        return not cells.search("0")
    if not re.fullmatch(r"[\d.,]+", cells[0]):
        return True
    times = numbers_in(rest, place)
    return times[0] > max(np.diff(times).max(), 20 * np.diff(times).mean())
