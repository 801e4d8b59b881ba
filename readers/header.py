"""The titles and the units above the columns of a long table, a trace or a log."""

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
    """A title and a unit for each column. The data start at the line `start`.

    `rows` are the header's own rows, which a long file may repeat on each of its pages.
    """

    titles: list[str]
    units: list[Unit]
    start: int
    rows: list[list[str]]
    notices: list[str]


def names_one_of(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    keys = {title_key(name) or name for name in wanted}
    names = (name for cell in cells[:1000] for name in (cell, split_title(cell)[0]))
    return bool(keys) and any((title_key(name) or name) in keys for name in names if name)


def find_header(page: Page, wanted: Sequence[str], has_titles: bool | None = None) -> Header:
    """The titles are in the row that names a `wanted` column, or else in the last above the data.

    `has_titles` says whether a first row of numbers holds titles, as pandas writes them.
    """
    row = _named_row(page, wanted) or _last_row_of_titles(page)
    if row is None:
        return _without_titles(page, has_titles)
    for above in (each for each in page.rows if each.number < row.number):
        if len(above.cells) >= page.width and all(map(is_value, filter(None, above.cells))):
            raise InvalidInput(
                f"{page.path}, line {above.number}: numbers stand above the header. Move them."
            )
    below = _rows_under_titles(page, row)
    start = max(each.number for each in (row, *below)) + 1
    titles, notices = _titles(page, row, start), []
    units = [split_title(title)[1] for title in titles]
    for lower in below:
        _add_lower_row(page, lower, titles, units, notices)
    upper = [each for each in page.rows if each.number < row.number]
    if upper and page.delimiter != SPACES:
        _add_group_row(upper[-1].cells, titles, units)
    return Header(titles, units, start, [each.cells for each in (row, *below)], notices)


def _is_data(page: Page, row: Row) -> bool:
    """Whether every place of a value holds one, or is empty."""
    cells = page.fitted(row)
    filled = sum(place < len(cells) and bool(cells[place]) for place in page.value_places)
    return 0 < page.entries_in(cells) == filled and not is_marked_note(row.line)


def _fits(page: Page, row: Row) -> bool:
    """Whether the row has a title for each column, but perhaps for the names of the rows."""
    count = len(_without_date_titles(page, page.fitted(row)))
    if _names_of_index(page, row):
        return True
    if count == page.width - 1:
        return _has_row_names(page, row.number + 1)
    if page.delimiter == SPACES and count > page.width:
        return any(len(each.cells) == count and _is_data(page, each) for each in page.rows)
    return count >= page.width


def _names_of_index(page: Page, titles: Row) -> list[str]:
    """Between spaces, pandas prints them on a line of their own under the other titles."""
    below = next((row.cells for row in page.rows if row.number == titles.number + 1), [])
    fills_up = page.delimiter == SPACES and len(titles.cells) + len(below) == page.width
    is_indented = titles.line.startswith("  ")
    return below if fills_up and is_indented and not any(map(is_entry, below)) else []


def _named_row(page: Page, wanted: Sequence[str]) -> Row | None:
    """A caption may name the column too, so of such rows the last above their data is taken."""
    named: list[Row] = []
    for row in page.top:
        if names_one_of(page.fitted(row), wanted) and not (named and _is_data(page, row)):
            named.append(row)
        elif not row.is_comment and _is_data(page, row) and any(_fits(page, r) for r in named):
            break
    fitting = [row for row in named if _fits(page, row) and not _is_caption(page, row)]
    if chosen := [row for row in fitting if not row.is_comment] or fitting:
        return chosen[-1]
    if _last_row_of_titles(page) is None:  # then the header is there, and the rows do not fit it
        return next((row for row in named[::-1] if not row.is_comment), None)
    return None


def _is_caption(page: Page, row: Row) -> bool:
    return page.delimiter == SPACES and is_marked_note(row.line)


def _last_row_of_titles(page: Page) -> Row | None:
    found, values_seen = None, False
    for row in page.top:
        cells = page.fitted(row)
        # Above a header, a line such as `Seed,7` is no data yet.
        is_full = len(cells) >= page.width or all(map(is_entry, filter(None, cells)))
        if not row.is_comment and _is_data(page, row) and (found or is_full):
            break
        has_values = any(is_entry(cell) and not _is_unit(cell) for cell in cells)
        values_seen = values_seen or (has_values and found is not None and not found.is_comment)
        if has_values or not _fits(page, row) or _is_caption(page, row):
            continue
        if found and (_is_row_of_units(cells) or (row.is_comment and not found.is_comment)):
            continue
        if not (values_seen and page.width == 1):
            found = row
    return found


def _is_unit(cell: str) -> bool:
    return cell in ("-", "–") or (read_unit(cell) is not None and not is_value(cell))


def _is_row_of_units(cells: list[str]) -> bool:
    """Beside known units, it may have others in brackets, and a few bare words such as `bytes`."""
    filled = [cell for cell in cells if cell]
    known = sum(_is_unit(cell) or bool(re.fullmatch(r"[(\[<].*[)\]>]", cell)) for cell in filled)
    return 2 * known > len(filled)


def _rows_under_titles(page: Page, titles: Row) -> list[Row]:
    """Those that still belong to the header: units, types, or the names of an index."""
    below = []
    for row in (each for each in page.top if each.number > titles.number):
        is_units = _is_row_of_units(row.cells)
        if row.is_comment:
            below += [row] if is_units and len(row.cells) == page.width else []
            continue
        fills_blanks = all(not title for title in titles.cells[: len(row.cells)])
        is_words = len(row.cells) > 1 and not any(map(is_entry, row.cells))
        has_unit = any(map(read_unit, row.cells)) and not any(map(is_value, row.cells))
        if not row.cells:
            continue
        is_index = fills_blanks or (len(row.cells) == 1 and len(titles.cells) < page.width)
        if not (is_units or is_words or has_unit or (is_index and not is_entry(row.cells[0]))):
            break
        if all(is_entry(cell) for cell in row.cells if cell) and not has_unit:
            break
        below.append(row)
    return below


def _without_date_titles(page: Page, titles: list[str]) -> list[str]:
    """Between spaces, a date and its time are one cell, although each may have a title."""
    if page.delimiter != SPACES or len(titles) <= page.width:
        return titles
    data = next(
        (row.cells for row in page.rows if len(row.cells) == page.width and _is_data(page, row)), []
    )
    joined = [i for i, cell in enumerate(data) if (s := shape_of(cell)) and s.date and s.clock]
    if len(titles) != page.width + len(joined):
        return titles
    dates = {place + count for count, place in enumerate(joined)}
    return [title for place, title in enumerate(titles) if place not in dates]


def _has_row_names(page: Page, start: int) -> bool:
    """As R's write.table and pandas' to_string put them first, with no title."""
    rows = [row for row in page.rows if row.number >= start and len(row.cells) == page.width]
    names = [row.cells[0] for row in rows]
    if not rows or len(set(names)) < len(names):
        return False
    if all(
        row.line.lstrip().startswith('"') and row.line.count('"') < 2 * page.width for row in rows
    ):
        return True
    if page.delimiter == "," and not any("." in row.line for row in rows):
        return False  # the cell too many may come from a decimal comma
    if page.delimiter == SPACES and any(
        row.number == start - 1 and row.line[0] == " " != rows[0].line[0] for row in page.rows
    ):
        return True
    return counts_rows([name.rstrip(".:") for name in names]) or names[0] == "[1,]"


def counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _titles(page: Page, row: Row, start: int) -> list[str]:
    titles = list(_without_date_titles(page, page.fitted(row)))
    if index := _names_of_index(page, row):
        return [""] * len(index) + titles
    if len(titles) == page.width - 1 and _has_row_names(page, start):
        return ["", *titles]
    if page.delimiter == SPACES and page.value_places and not _fits(page, row):
        raise InvalidInput(
            f"{page.path}, line {row.number}: {brief(row.line.strip(), 40)} has {len(titles)} "
            f"words, but the rows have {page.width} cells. Give each column one title, with two "
            "spaces or a tab between titles."
        )
    return titles


def _add_lower_row(
    page: Page, row: Row, titles: list[str], units: list[Unit], notices: list[str]
) -> None:
    cells = page.fitted(row)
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
            titles[place], units[place], is_used = cell, split_title(cell)[1], True
        elif unit := read_unit(cell):
            units[place] = units[place].completed_by(unit)
    if not is_used:
        notices.append(f"Line {row.number} holds no values, and is taken for part of the header.")


def _add_group_row(cells: list[str], titles: list[str], units: list[Unit]) -> None:
    """A title that spans several columns tells equal titles apart, and lends them its unit."""
    if len(cells) < 2 or any(map(is_value, cells)):
        return
    group, repeated = "", {title for title in titles if titles.count(title) > 1}
    for place, title in enumerate(titles):
        own = cells[place] if place < len(cells) else ""
        group = own or group
        if not title and own:
            titles[place], units[place] = own, split_title(own)[1]
            group = ""  # it spans rows, and not columns
        elif title and group:
            units[place] = units[place].completed_by(read_unit(group) or split_title(group)[1])
            titles[place] = f"{group} {title}" if title in repeated else title


def _without_titles(page: Page, has_titles: bool | None) -> Header:
    def is_setting(row: Row) -> bool:
        """Such as `Seed: 7`, unless every row is like that."""
        return row.cells[0].endswith(":") and not page.rows[-1].cells[0].endswith(":")

    def is_start(row: Row) -> bool:
        if page.delimiter == SPACES and (len(row.cells) != page.width or is_setting(row)):
            return all(map(is_entry, row.cells))  # or else it is a caption with a number
        if page.delimiter == SPACES and re.fullmatch(r"[A-Z][a-z]+ \d+", row.line.strip()):
            return 0 not in page.value_places  # such as `Run 7`
        is_half_values = 2 * page.entries_in(row.cells) >= max(len(page.value_places), 1)
        return _is_data(page, row) or (is_half_values and not is_marked_note(row.line))

    first = next(filter(is_start, page.rows), None)
    if first is None:
        raise InvalidInput(f"{page.path} holds no numbers. Check that it is the right file.")
    width = max(page.width, len(first.cells))
    header = Header([""] * width, [NO_UNIT] * width, first.number, [], [])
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
