"""The one way from a file, an array or a DataFrame to its columns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from .body import Body, BodyReader
from .cells import Cells
from .columns import Column, Columns, Instants
from .formats import load
from .header import Header, find_header, names_one_of
from .kinds import is_entry
from .listings import array_in_brackets, is_in_brackets, without_assignment
from .options import Options
from .page import Page
from .rows import REPEATED_HEADER
from .source import MOST_DATA_BYTES
from .units import NO_UNIT, Unit, split_title

# If a file has only a few rows, and they have at least this many cells, each row is a series.
_LONG_ROW = 50


def read_columns(path: Path, options: Options | None = None, wanted: Sequence[str] = ()) -> Columns:
    """Read the columns of a trace or a log from a file of any kind.

    `wanted` has the titles or numbers of the columns that the caller is after. A row that names one
    of them is the header.
    """
    options = options or Options()
    content = load(path, MOST_DATA_BYTES)
    if isinstance(content, str) and is_in_brackets(content):
        content = array_in_brackets(path, without_assignment(content), options.decimal)
    if not isinstance(content, str):
        return columns_of_array(path, content, options)
    page = Page(path, without_assignment(content), options.decimal)
    names = [name for name in wanted if not name.isdigit()]  # The others are columns' numbers.
    if along_rows := columns_from_rows(page, options, names, is_one_series=not wanted):
        return along_rows
    header = find_header(page, names, options.header)
    if options.header is None and not header.rows and _starts_with_column_numbers(page, header):
        header = find_header(page, names, has_titles=True)
        header.notices.append(
            f"Line {header.start - 1} is taken for the numbers of the columns, as pandas writes "
            "them. If it holds data, say --no-header."
        )
    return columns_of_body(page, header, BodyReader(page, header).read(), options)


def columns_of_body(page: Page, header: Header, body: Body, options: Options) -> Columns:
    """Put a header and its body together, and announce what was left out of them."""
    if not len(body.lines):
        raise InvalidInput(f"{page.path} has a header but no rows. Add the values.")
    repeated = [row.number for row in body.left_out.get(REPEATED_HEADER, [])]
    columns = Columns(
        name=str(page.path),
        titles=header.titles,
        units=header.units,
        columns=list(body.cells),
        lines=body.lines,
        options=options,
        repeated_headers=repeated,
    )
    for notice in header.notices + body.notices:
        columns.announce(notice)
    if body.short_rows:
        row = body.short_rows[0]
        columns.announce(
            f"Line {row.number} has only {len(row.cells)} cells, taken for the first ones."
        )
    return columns


def _starts_with_column_numbers(page: Page, header: Header) -> bool:
    """Tell whether the first row is `0,1,...` above a column that has no other whole number."""
    first, *rest = (row.cells for row in page.rows if row.number >= header.start)
    if len(first) < 2 or first != [str(place) for place in range(len(first))] or len(rest) < 3:
        return False
    columns = zip(*(cells for cells in rest if len(cells) == len(first)), strict=True)
    return any(not any(cell.isdigit() for cell in column) for column in columns)


def columns_from_rows(
    page: Page, options: Options, names: Sequence[str], is_one_series: bool = False
) -> Columns | None:
    """Return the columns of a file that has each series along a row, or None for any other file.

    A row may start with its title:

        arrival,0.5,1,3
        service,0.75,1.25,1.75

    A file of at most 20 rows is read in this way if its rows are long, if a title is one of the
    `names`, or if it has one row and the caller expects one series (`is_one_series`).
    """
    rows = [row for row in page.rows if len(row.cells) == page.width]
    if not rows or page.width < 2 or len(page.rows) > 20:
        return None
    has_titles = not any(is_entry(row.cells[0]) for row in rows)
    series = [row.cells[1:] if has_titles else row.cells for row in rows]
    titles = [row.cells[0] if has_titles else "" for row in rows]
    if not all(is_entry(cell) for cells in series for cell in cells[:_LONG_ROW] if cell):
        return None
    is_long = page.width >= max(_LONG_ROW, 10 * len(rows))
    is_only_row = len(page.rows) == 1 and is_one_series
    if not (is_long or is_only_row or names_one_of(titles, names)):
        return None
    for row in page.rows:
        if (
            len(row.cells) != page.width
            and len(row.cells) > 1
            and all(map(is_entry, row.cells[1:]))
        ):
            raise InvalidInput(
                f"{page.path}, line {row.number}: it has {len(row.cells)} cells, but line "
                f"{rows[0].number} has {page.width}. Give each row the same number."
            )
    units = [split_title(title)[1] for title in titles]
    return Columns(
        name=str(page.path),
        titles=titles,
        units=units,
        columns=[*map(Cells.of, series)],
        lines=np.arange(1, len(series[0]) + 1),
        options=options,
        line_word="entry",
    )


def columns_of_array(path: Path, content: Array, options: Options) -> Columns:
    """Return the columns of a matrix, with no titles. A vector is a single column."""
    array = np.atleast_1d(content.squeeze())
    if array.ndim > 2:
        raise InvalidInput(f"{path} has {array.ndim} dimensions. Save a list or a table.")
    columns: list[Column] = list(array.reshape(len(array), -1).T)
    return Columns(
        name=str(path),
        titles=[""] * len(columns),
        units=[NO_UNIT] * len(columns),
        columns=columns,
        lines=np.arange(1, len(array) + 1),
        options=options,
        line_word="entry",
    )


def columns_of_frame(name: str, frame: Any, options: Options | None = None) -> Columns:
    """Return the columns of a pandas DataFrame, which messages call `name`.

    Its titles, its text and Python's own times follow the same rules as those in a file.
    """
    titles, units, columns = [], [], []
    for title, series in frame.items():
        unit = split_title(str(title))[1]
        titles.append(str(title))
        units.append(Unit(time="seconds") if series.dtype.kind == "m" else unit)
        columns.append(_column_of(series))
    return Columns(
        name=name,
        titles=titles,
        units=units,
        columns=columns,
        lines=np.arange(1, len(frame) + 1),
        options=options or Options(),
        line_word="row",
    )


def _column_of(series: Any) -> Column:
    """Return a pandas Series as numbers, as date-times, or failing those as text.

    NumPy's kinds are m for durations, which become seconds, M for date-times, i and u for whole
    numbers, and f for floats.
    """
    if series.dtype.kind == "m":
        return (series / np.timedelta64(1, "s")).to_numpy(float, na_value=np.nan)
    if series.dtype.kind == "M" and isinstance(series.dtype, np.dtype):
        return Instants(series.to_numpy(), has_zone=False)
    if getattr(series.dtype, "tz", None) is not None:
        return Instants(series.dt.tz_convert(None).to_numpy(), has_zone=True)
    if series.dtype.kind in "iu" and not series.hasnans:
        return series.to_numpy(f"{series.dtype.kind}8")
    if series.dtype.kind in "iuf":
        return series.to_numpy(float, na_value=np.nan)
    return Cells.of(series)
