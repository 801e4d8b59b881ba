"""The rows above the values of a wide table, each split into its side and its top."""

import re
from typing import NamedTuple

from ..models import InvalidInput
from .header import counts_rows
from .kinds import is_entry, is_marked_note, is_value
from .page import Page, Row
from .splitting import SPACES, split_at_wide_gaps
from .units import read_unit, title_key


class Level(NamedTuple):
    """One row of the header, with a cell for each column down the side and each across the top."""

    row: Row
    side: list[str]
    top: list[str]

    @property
    def names(self) -> set[str]:
        """The parameters that titles such as `rho = 0.5` name."""
        return {cell.rpartition("=")[0].strip() for cell in self.top if value_in(cell)} - {""}


class Levels(NamedTuple):
    """The level that has the top's own values, and those above and below it."""

    upper: list[Level]
    own: Level
    lower: list[Level]


def value_in(cell: str) -> str:
    """The number in `0.5` or `rho = 0.5`, or ''."""
    text = cell.rpartition("=")[2].strip()
    return text if is_value(text) else ""


def find_levels(page: Page, across: str | None) -> tuple[Levels, list[int], int]:
    """The header's levels, the places of the columns down the side, and the line after it."""
    rows = [
        row._replace(cells=[_spelt_out(cell, across) for cell in page.fitted(row)])
        for row in page.top
    ]
    # A sheet's table need not start in its first column.
    full = [row.cells for row in page.rows if len(row.cells) == page.width]
    margin = min(map(_first_filled, full), default=0)
    above, main, start = _rows_above_values(page, rows, margin)
    if page.delimiter == SPACES:
        levels = _levels_between_spaces(page, above, main)
    else:
        places = (i for i, cell in enumerate(main.cells) if i > margin and value_in(cell))
        if (first := next(places, None)) is None:
            raise _no_top(page)
        levels = [_level(row, margin, first, max(page.width, len(main.cells))) for row in above]
    at = above.index(main)
    sides = list(range(margin, margin + len(levels[at].side)))
    is_untitled = all(level.side[0] in ("", across) for level in levels[at:])
    if len(sides) > 1 and is_untitled and _has_row_numbers(page, start):
        levels, sides = [level._replace(side=level.side[1:]) for level in levels], sides[1:]
    return Levels(levels[:at], levels[at], levels[at + 1 :]), sides, start


def _spelt_out(cell: str, across: str | None) -> str:
    """R, MATLAB and pandas turn the title 0.5 into `X0.5`, `x0_5`, `rho_0.5` or `rho0_5`."""
    if found := re.fullmatch(r"X(\d+)\.(\d+)|x(\d+)_(\d+)", cell):
        return ".".join(filter(None, found.groups()))
    found = re.fullmatch(r"(.+?)[_ .:]+(\d.*)", re.sub(r"^([^\W\d_]+)(?=0[._])", r"\1_", cell))
    if not (found and across and title_key(found[1]) == title_key(across)):
        return cell
    value = re.sub(r"^0_", "0.", found[2])
    return f"{across} = {value}" if is_value(value) else cell


def _has_row_numbers(page: Page, start: int) -> bool:
    """Whether the first column is an index, as R and pandas write one."""
    names = [row.cells[0] for row in page.rows if row.number >= start and len(row.cells) > 1]
    return counts_rows(names)


def _first_filled(cells: list[str]) -> int:
    return next(place for place, cell in enumerate(cells) if cell)


def _rows_above_values(page: Page, rows: list[Row], margin: int) -> tuple[list[Row], Row, int]:
    """The rows of the header, the one of them that has the top's values, and the line after it."""
    above: list[Row] = []
    main = None
    for row in (row for row in rows if row.cells and not is_marked_note(row.line)):
        cells = row.cells[margin:] if not any(row.cells[:margin]) else row.cells
        values = [bool(value_in(cell)) for cell in cells]
        # Between spaces, an empty corner leaves the header short.
        is_short = page.delimiter == SPACES and len(cells) < page.width
        if not is_short and main is None and all(values) and len(row.cells) == page.width - 1:
            # R leaves the empty corner out between any delimiters.
            row, cells, values = (
                row._replace(cells=["", *row.cells]),
                ["", *cells],
                [False, *values],
            )
        is_body = len(cells) > 1 and values[0] and not row.is_comment
        if main and not row.is_comment and _is_whole_top(main, page.width) and any(values[1:]):
            is_body = True  # or a spoilt first row would pass for the header
        if is_body and main and not (is_short and _is_above_values(main, cells, page.width)):
            return above, main, above[-1].number + 1
        if is_body and not is_short and all(map(is_entry, filter(None, cells[1:]))):
            raise InvalidInput(
                f"{page.path}, line {row.number}: no line of parameter values stands above it. Add "
                "one; or, for a column of printed values, give both table and column."
            )
        if row.is_comment and (not any(values) or (main and len(cells) <= len(main.cells))):
            continue
        above.append(row)
        tops = values if page.delimiter == SPACES else values[1:]
        if any(tops) and (2 * sum(tops) >= sum(map(bool, cells[1:])) or values[-1]):
            main = row
    raise _no_top(page)


def _is_whole_top(row: Row, width: int) -> bool:
    """Whether it has a value of its own for each column, so that no other row is needed."""
    if len(row.cells) < width or is_marked_note(row.line):
        return False
    words, values = _words_and_values(row.cells)
    is_caption = len(values) == 1 and (any(words[1:]) or " " in row.line.strip())
    return all(map(value_in, values)) and len(set(values)) == len(values) and not is_caption


def _is_above_values(upper: Row, cells: list[str], width: int) -> bool:
    """Whether a row with a value is a caption or has groups, so that `cells` are the top's own."""
    has_words = not all(map(value_in, upper.cells))
    return len(upper.cells) < width and (has_words or len(upper.cells) < len(cells))


def _no_top(page: Page) -> InvalidInput:
    return InvalidInput(
        f"{page.path} has no line of parameter values across its top, with rows under it. If it "
        "has a column of printed values, the claim needs both table and column."
    )


def _level(row: Row, margin: int, first: int, width: int) -> Level:
    cells = [*row.cells, *[""] * width][:width]
    return Level(row, cells[margin:first], cells[first:])


def spread(cells: list[str]) -> list[str]:
    """The titles, each repeated in the blanks that it spans."""
    result = list(cells)
    for place in range(1, len(result)):
        result[place] = result[place] or result[place - 1]
    return result


def _levels_between_spaces(page: Page, above: list[Row], main: Row) -> list[Level]:
    """Spaces show no empty cells, so each row's titles are shared evenly among the columns."""
    words, values = _words_and_values(main.cells)
    lower = [row for row in above if row.number > main.number]
    labels = next(
        (row.cells for row in lower if len(row.cells) >= len(values) > 0 and len(row.cells) > 1),
        None,
    )
    count = len(values)
    if labels:
        count = len(values) * ((page.width - 1) // len(values))
    sides, is_numbered = page.width - count, _has_row_numbers(page, main.number + 1)
    if min(sides, count) < 1 or (sides > max(len(words) + is_numbered, 1) and not lower):
        raise InvalidInput(
            f"{page.path}, line {main.number}: it has {len(main.cells)} cells, but the rows have "
            f"{page.width}. Give each column one title."
        )

    def level(row: Row, side: list[str], top: list[str]) -> Level:
        side = [" ".join(side)] if sides == 1 else [*[""] * sides, *side][-sides:]
        if not top or count % len(top):
            return Level(row, side, [""] * count)
        return Level(row, side, [cell for cell in top for _ in range(count // len(top))])

    levels = []
    for row in above:
        cells = row.cells if len(row.cells) <= page.width else split_at_wide_gaps(row.line)
        if row is main:
            levels.append(level(row, words, values))
        elif row.number > main.number and len(cells) == 1 and not read_unit(cells[0]):
            levels.append(level(row, cells, []))  # the name of the side, as pandas prints it
        elif len(cells) == count or (len(cells) > count and row.number > main.number):
            levels.append(level(row, cells[:-count], cells[-count:]))
        elif row.number > main.number:
            levels.append(level(row, cells, []))
        else:
            levels.append(level(row, [], cells))
    return levels


def _words_and_values(cells: list[str]) -> tuple[list[str], list[str]]:
    first = next(place for place, cell in enumerate(cells) if value_in(cell))
    return cells[:first], cells[first:]
