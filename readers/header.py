"""Finding the titles and the units above the columns of a long table, a trace or a log.

A header is one row of titles, and may have a row of groups above it and further rows below:

    Exported,2024-03-04     a detail of the export, which is skipped
    Customer,Times,         a row of groups
    id,arrival,service      the titles
    -,s,min                 a row of units
    1,0.5,1.25              the first row of data

Most of the rules are for cells that are separated by spaces. Spaces do not show an empty cell, and
may also lie inside a title.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..models import InvalidInput
from ..models.errors import brief
from .kinds import is_entry, is_marked_note, is_value
from .page import Page, Row
from .splitting import SPACES
from .stamps import shape_of
from .units import NO_UNIT, Unit, read_unit, split_title, title_key


class Header(NamedTuple):
    """A title and a unit for each column, and the line `start` at which the data start.

    `rows` has the cells of the header's own rows, which a long file may repeat on each of its
    pages. It is empty if the file has no header. `notices` are yet to be announced.
    """

    titles: list[str]
    units: list[Unit]
    start: int
    rows: list[list[str]]
    notices: list[str]


def names_one_of(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    """Tell whether some cell is one of the `wanted` titles, whatever its case, signs and unit."""
    keys = {title_key(name) or name for name in wanted}
    names = (name for cell in cells[:1000] for name in (cell, split_title(cell)[0]))
    return bool(keys) and any((title_key(name) or name) in keys for name in names if name)


def find_header(page: Page, wanted: Sequence[str], has_titles: bool | None = None) -> Header:
    """Find the titles, their units and the start of the data.

    The titles are in the row that names a `wanted` column, or else in the last row of words above
    the data. If there is no such row, `has_titles` says whether the first row of numbers holds
    titles, as pandas writes them. None leaves that to the look of the row.
    """
    row = _row_naming_wanted(page, wanted) or _last_row_of_titles(page)
    if row is None:
        return _untitled_header(page, has_titles)
    upper = [each for each in page.rows if each.number < row.number]
    for above in upper:
        if len(above.cells) >= page.width and all(map(is_value, filter(None, above.cells))):
            raise InvalidInput(
                f"{page.path}, line {above.number}: numbers stand above the header. Move them."
            )
    below = _rows_under_titles(page, row)
    start = max(each.number for each in (row, *below)) + 1
    titles = _titles(page, row, start)
    units = [split_title(title)[1] for title in titles]
    notices = []
    for lower in below:
        _add_lower_row(page, lower, titles, units, notices)
    if upper and page.delimiter != SPACES:
        _add_group_row(upper[-1].cells, titles, units)
    own_rows = [each.cells for each in (row, *below)]
    return Header(titles=titles, units=units, start=start, rows=own_rows, notices=notices)


def _is_data(page: Page, row: Row) -> bool:
    """Tell whether the row has an entry or a blank wherever a value belongs, and is not a note.

    It needs at least one entry.
    """
    cells = page.cells_to_width(row)
    filled = sum(place < len(cells) and bool(cells[place]) for place in page.value_places)
    return 0 < page.entries_in(cells) == filled and not is_marked_note(row.line)


def _has_title_for_each_column(page: Page, row: Row) -> bool:
    """Tell whether the row has enough cells to be the titles. Row names need no title.

    Between spaces it may not have too many either, unless some row of data has as many.
    """
    count = len(_without_date_titles(page, page.cells_to_width(row)))
    if _names_of_index(page, row):
        return True
    if count == page.width - 1:
        return _has_row_names(page, row.number + 1)
    if page.delimiter == SPACES and count > page.width:
        return any(len(each.cells) == count and _is_data(page, each) for each in page.rows)
    return count >= page.width


def _names_of_index(page: Page, titles: Row) -> list[str]:
    """Return the titles of pandas' index, which it prints on a line of their own, or `[]`.

    Here the result is `["id"]`:

            arrival  service
        id
        1       0.5     1.25
    """
    below = next((row.cells for row in page.rows if row.number == titles.number + 1), [])
    fills_up = page.delimiter == SPACES and len(titles.cells) + len(below) == page.width
    is_indented = titles.line.startswith("  ")
    return below if fills_up and is_indented and not any(map(is_entry, below)) else []


def _row_naming_wanted(page: Page, wanted: Sequence[str]) -> Row | None:
    """Return the row of titles that names a `wanted` column, or None.

    A caption may name the column too, as `Table 3. The end times` names `end`. So the last such row
    above the data is taken. A comment, such as `# t rho tail`, is taken only if no other row will
    do.
    """
    named: list[Row] = []
    for row in page.top:
        if names_one_of(page.cells_to_width(row), wanted) and not (named and _is_data(page, row)):
            named.append(row)
        elif (
            not row.is_comment
            and _is_data(page, row)
            and any(_has_title_for_each_column(page, r) for r in named)
        ):
            break
    fitting = [
        row for row in named if _has_title_for_each_column(page, row) and not _is_caption(page, row)
    ]
    if chosen := [row for row in fitting if not row.is_comment] or fitting:
        return chosen[-1]
    if _last_row_of_titles(page) is None:
        # No other row could be the header, so this is it, and the data do not fit it.
        return next((row for row in named[::-1] if not row.is_comment), None)
    return None


def _is_caption(page: Page, row: Row) -> bool:
    """Tell whether the row is a caption or a note whose words spaces have split into cells."""
    return page.delimiter == SPACES and is_marked_note(row.line)


def _last_row_of_titles(page: Page) -> Row | None:
    """Return the last row above the data that could hold the titles, or None.

    It has no values, and a cell for each column. A row of units does not displace the titles above
    it, and a comment does not displace titles that are not one.
    """
    found = None
    values_seen = False
    for row in page.top:
        cells = page.cells_to_width(row)
        # Above a header, a line such as `Seed,7` is too short to be the start of the data.
        is_full = len(cells) >= page.width or all(map(is_entry, filter(None, cells)))
        if not row.is_comment and _is_data(page, row) and (found or is_full):
            break
        has_values = any(is_entry(cell) and not _is_unit(cell) for cell in cells)
        values_seen = values_seen or (has_values and found is not None and not found.is_comment)
        if has_values or not _has_title_for_each_column(page, row) or _is_caption(page, row):
            continue
        if found and (_is_row_of_units(cells) or (row.is_comment and not found.is_comment)):
            continue
        if not (values_seen and page.width == 1):
            found = row
    return found


def _is_unit(cell: str) -> bool:
    """Tell whether the cell is a unit such as `min` or `[%]`, or a dash that stands for none."""
    return cell in ("-", "–") or (read_unit(cell) is not None and not is_value(cell))


def _is_row_of_units(cells: list[str]) -> bool:
    """Tell whether most of the filled cells are units, as in `-,s,[kg],bytes`.

    Any word in brackets counts as a unit, and so do the types that R prints, such as `<dbl>`.
    """
    filled = [cell for cell in cells if cell]
    known = sum(_is_unit(cell) or bool(re.fullmatch(r"[(\[<].*[)\]>]", cell)) for cell in filled)
    return 2 * known > len(filled)


def _rows_under_titles(page: Page, titles: Row) -> list[Row]:
    """Return the rows under the titles that still belong to the header.

    They hold units (`s,min`), types (`Int64 Float64`) or the names of an index (`id`). A comment
    belongs only if it is a full row of units, as in `# [h],[min]`.
    """
    below = []
    for row in (each for each in page.top if each.number > titles.number):
        is_units = _is_row_of_units(row.cells)
        if row.is_comment:
            if is_units and len(row.cells) == page.width:
                below.append(row)
            continue
        if not row.cells:
            continue
        fills_blanks = all(not title for title in titles.cells[: len(row.cells)])
        is_words = len(row.cells) > 1 and not any(map(is_entry, row.cells))
        has_unit = any(map(read_unit, row.cells)) and not any(map(is_value, row.cells))
        is_index = fills_blanks or (len(row.cells) == 1 and len(titles.cells) < page.width)
        if not (is_units or is_words or has_unit or (is_index and not is_entry(row.cells[0]))):
            break
        if all(is_entry(cell) for cell in row.cells if cell) and not has_unit:
            break
        below.append(row)
    return below


def _without_date_titles(page: Page, titles: list[str]) -> list[str]:
    """Drop the title of each date that forms one cell with the time after it.

    Between spaces, `25/03/2024 09:00:05 57` is two cells. So of the titles `date time service`,
    only `time` and `service` are kept.
    """
    if page.delimiter != SPACES or len(titles) <= page.width:
        return titles
    data = next(
        (row.cells for row in page.rows if len(row.cells) == page.width and _is_data(page, row)), []
    )
    shapes = map(shape_of, data)
    joined = [place for place, shape in enumerate(shapes) if shape and shape.date and shape.clock]
    if len(titles) != page.width + len(joined):
        return titles
    dates = {place + count for count, place in enumerate(joined)}
    return [title for place, title in enumerate(titles) if place not in dates]


def _has_row_names(page: Page, start: int) -> bool:
    """Tell whether the rows from line `start` on begin with a name that has no title above it.

    R's `write.table` and pandas' `to_string` write such names:

        "arrival" "service"
        "1" 0.5 1.25
        "2" 1.0 2.5

    The names must all differ. They are known by their quotes, by an indented line of titles, or by
    counting the rows, as `1`, `1.`, `1:` and `[1,]` do.
    """
    rows = [row for row in page.rows if row.number >= start and len(row.cells) == page.width]
    names = [row.cells[0] for row in rows]
    if not rows or len(set(names)) < len(names):
        return False
    if all(
        row.line.lstrip().startswith('"') and row.line.count('"') < 2 * page.width for row in rows
    ):
        return True
    if page.delimiter == "," and not any("." in row.line for row in rows):
        return False  # The extra cell may come from a decimal comma.
    if page.delimiter == SPACES and any(
        row.number == start - 1 and row.line[0] == " " != rows[0].line[0] for row in page.rows
    ):
        return True
    return are_row_numbers([name.rstrip(".:") for name in names]) or names[0] == "[1,]"


def are_row_numbers(cells: list[str]) -> bool:
    """Tell whether the cells count upwards from 0 or from 1."""
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _titles(page: Page, row: Row, start: int) -> list[str]:
    """Return the row's titles, with '' for each column of row names."""
    titles = list(_without_date_titles(page, page.cells_to_width(row)))
    if index := _names_of_index(page, row):
        return [""] * len(index) + titles
    if len(titles) == page.width - 1 and _has_row_names(page, start):
        return ["", *titles]
    if page.delimiter == SPACES and page.value_places and not _has_title_for_each_column(page, row):
        raise InvalidInput(
            f"{page.path}, line {row.number}: {brief(row.line.strip(), 40)} has {len(titles)} "
            f"words, but the rows have {page.width} cells. Give each column one title, with two "
            "spaces or a tab between titles."
        )
    return titles


def _add_lower_row(
    page: Page, row: Row, titles: list[str], units: list[Unit], notices: list[str]
) -> None:
    """Add what a row under the titles says to `titles` and `units`, in place.

    A cell is the title of a column that has none yet, and otherwise may be its unit. A row that is
    of no such use adds to `notices`.
    """
    cells = page.cells_to_width(row)
    has_units = any(map(read_unit, cells))
    if page.delimiter == SPACES and has_units and len(cells) != len(titles):
        if len(cells) != len(titles) - 1 or titles[0]:
            raise InvalidInput(
                f"{page.path}, line {row.number}: it has {len(cells)} units for {len(titles)} "
                "columns. Put a dash under each title that has none."
            )
        cells = ["", *cells]
    is_used = has_units or _is_row_of_units(cells)
    for place, cell in enumerate(cells[: len(titles)]):
        if not titles[place] and cell and not cell.startswith("<"):
            titles[place] = cell
            units[place] = split_title(cell)[1]
            is_used = True
        elif unit := read_unit(cell):
            units[place] = units[place].completed_by(unit)
    if not is_used:
        notices.append(f"Line {row.number} holds no values, and is taken for part of the header.")


def _add_group_row(cells: list[str], titles: list[str], units: list[Unit]) -> None:
    """Add what the row above the titles says to `titles` and `units`, in place.

    A group spans the blanks after it. It lends its unit to the columns under it, and tells equal
    titles apart. Here the titles become `Wait mean`, `Wait sd`, `Queue mean` and `Queue sd`:

        Wait,,Queue,
        mean,sd,mean,sd
    """
    if len(cells) < 2 or any(map(is_value, cells)):
        return
    repeated = {title for title in titles if titles.count(title) > 1}
    group = ""
    for place, title in enumerate(titles):
        own = cells[place] if place < len(cells) else ""
        group = own or group
        if not title and own:
            titles[place] = own
            units[place] = split_title(own)[1]
            group = ""  # This title spans two rows, and not several columns.
        elif title and group:
            units[place] = units[place].completed_by(read_unit(group) or split_title(group)[1])
            titles[place] = f"{group} {title}" if title in repeated else title


def _untitled_header(page: Page, has_titles: bool | None) -> Header:
    """Return the header of a file that has no row of words above its data.

    The first row of numbers holds the titles if `has_titles` says so, or by default if it is
    pandas' `,0,1` above an index. Titles that only number the columns are left blank.
    """
    first = next((row for row in page.rows if _may_start_data(page, row)), None)
    if first is None:
        raise InvalidInput(f"{page.path} holds no numbers. Check that it is the right file.")
    width = max(page.width, len(first.cells))
    header = Header(
        titles=[""] * width, units=[NO_UNIT] * width, start=first.number, rows=[], notices=[]
    )
    for row in page.rows[: page.rows.index(first)]:
        if sum(map(is_value, row.cells)) >= max(len(page.value_places), 2):
            header.notices.append(
                f"Line {row.number} is unlike the rows below it, and is left out."
            )
    numbers = [str(i) for i in range(width)]
    has_index = width > 1 and first.cells == ["", *numbers[:-1]] and page.rows[-1].cells[0] != ""
    if has_titles or (has_titles is None and has_index):
        is_counted = [cell for cell in first.cells if cell] in (numbers, numbers[:-1])
        titles = header.titles if is_counted else [*first.cells, *header.titles][:width]
        return header._replace(titles=titles, start=first.number + 1, rows=[first.cells])
    return header


def _may_start_data(page: Page, row: Row) -> bool:
    """Tell whether the row could be the first of the data, in a file that has no titles."""
    if page.delimiter == SPACES:
        if len(row.cells) != page.width or _is_setting(page, row):
            return all(map(is_entry, row.cells))  # Otherwise it is a caption with a number.
        if re.fullmatch(r"[A-Z][a-z]+ \d+", row.line.strip()):
            return 0 not in page.value_places  # Above two columns of numbers, `Run 7` is a caption.
    is_half_values = 2 * page.entries_in(row.cells) >= max(len(page.value_places), 1)
    return _is_data(page, row) or (is_half_values and not is_marked_note(row.line))


def _is_setting(page: Page, row: Row) -> bool:
    """Tell whether the row is like `Seed: 7`, while the page's last row is not."""
    return row.cells[0].endswith(":") and not page.rows[-1].cells[0].endswith(":")
