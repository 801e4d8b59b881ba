"""Finding the rows of a wide table's header, and splitting each into its side and its top.

Each row of the header is a *level*. Its *side* is the cells above the parameters that run down the
side, and its *top* is the cells above the printed values. The table's *own* level is the one that
has the values of the parameter across the top:

    side | top
         | Tail (%)                       an upper level
         | rho=0.5        rho=0.8         the own level
    t    | Exact   Sim.   Exact   Sim.    a lower level
    -----+----------------------------
    2    | 18.4    18.3   53.6    53.7    the first row of the body
"""

import re
from typing import NamedTuple

from ..models import InvalidInput
from .header import are_row_numbers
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
        """The names of the parameters in titles such as `rho = 0.5`."""
        return {cell.rpartition("=")[0].strip() for cell in self.top if value_in(cell)} - {""}


class Levels(NamedTuple):
    """The level that has the values of the parameter across the top, and those around it."""

    upper: list[Level]
    own: Level
    lower: list[Level]


def value_in(cell: str) -> str:
    """Return the text of the value in `0.5` or `rho = 0.5`, or '' if the cell has none."""
    text = cell.rpartition("=")[2].strip()
    return text if is_value(text) else ""


def find_levels(page: Page, across: str | None) -> tuple[Levels, list[int], int]:
    """Return the header's levels, the places of the side's columns, and the line after the header.

    `across` is the name of the parameter across the top, if the user gave it. A first column that
    only numbers the rows, as R and pandas write one, is not part of the side.
    """
    rows = [
        row._replace(cells=[_restored_title(cell, across) for cell in page.cells_to_width(row)])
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
        first = next(places, None)
        if first is None:
            raise _no_top_error(page)
        levels = [_level(row, margin, first, max(page.width, len(main.cells))) for row in above]
    at = above.index(main)
    sides = list(range(margin, margin + len(levels[at].side)))
    is_untitled = all(level.side[0] in ("", across) for level in levels[at:])
    if len(sides) > 1 and is_untitled and _has_row_numbers(page, start):
        levels = [level._replace(side=level.side[1:]) for level in levels]
        sides = sides[1:]
    return Levels(upper=levels[:at], own=levels[at], lower=levels[at + 1 :]), sides, start


def _restored_title(cell: str, across: str | None) -> str:
    """Restore a value that a program has turned into a column's name. Any other cell is kept.

    R's `X0.5` and MATLAB's `x0_5` become `0.5`. If `across` is "rho", then `rho_0.5` and `rho0_5`
    become `rho = 0.5`.
    """
    if found := re.fullmatch(r"X(\d+)\.(\d+)|x(\d+)_(\d+)", cell):
        return ".".join(filter(None, found.groups()))
    found = re.fullmatch(r"(.+?)[_ .:]+(\d.*)", re.sub(r"^([^\W\d_]+)(?=0[._])", r"\1_", cell))
    if not (found and across and title_key(found[1]) == title_key(across)):
        return cell
    value = re.sub(r"^0_", "0.", found[2])
    return f"{across} = {value}" if is_value(value) else cell


def _has_row_numbers(page: Page, start: int) -> bool:
    """Tell whether the first column counts the rows from line `start` on, as an index does."""
    names = [row.cells[0] for row in page.rows if row.number >= start and len(row.cells) > 1]
    return are_row_numbers(names)


def _first_filled(cells: list[str]) -> int:
    """Return the place of the first cell that is not empty."""
    return next(place for place, cell in enumerate(cells) if cell)


def _rows_above_values(page: Page, rows: list[Row], margin: int) -> tuple[list[Row], Row, int]:
    """Return the rows of the header, the one that is its own level, and the line after them.

    The own level, `main`, is the last row with values across its top before the body starts. The
    body starts with a row that has a value in its side. `margin` is the number of empty columns to
    the left of the table.
    """
    above: list[Row] = []
    main = None
    for row in (row for row in rows if row.cells and not is_marked_note(row.line)):
        cells = row.cells[margin:] if not any(row.cells[:margin]) else row.cells
        values = [bool(value_in(cell)) for cell in cells]
        # Between spaces, an empty corner leaves the header short.
        is_short = page.delimiter == SPACES and len(cells) < page.width
        if not is_short and main is None and all(values) and len(row.cells) == page.width - 1:
            # R leaves the empty corner out between any delimiters, as in `"0.5","0.8"`.
            row = row._replace(cells=["", *row.cells])
            cells = ["", *cells]
            values = [False, *values]
        is_body = len(cells) > 1 and values[0] and not row.is_comment
        if main and not row.is_comment and _is_complete_top(main, page.width) and any(values[1:]):
            # Otherwise a first row such as `O,0.500,0.800`, with a letter O, would be a header.
            is_body = True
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
    raise _no_top_error(page)


def _is_complete_top(row: Row, width: int) -> bool:
    """Tell whether the row has a different value for each column, as `t,0.5,0.8` has.

    No further row is then needed to tell the columns apart. A caption such as `Run 7` does not
    count.
    """
    if len(row.cells) < width or is_marked_note(row.line):
        return False
    words, values = _words_and_values(row.cells)
    is_caption = len(values) == 1 and (any(words[1:]) or " " in row.line.strip())
    return all(map(value_in, values)) and len(set(values)) == len(values) and not is_caption


def _is_above_values(upper: Row, cells: list[str], width: int) -> bool:
    """Tell whether `upper` is only a caption or a row of groups, and `cells` are the own level.

    Here `Run 7` has a value, but the line under it is not yet the body:

        Run 7
          0.5   0.8
        0 0.500 0.800
    """
    has_words = not all(map(value_in, upper.cells))
    return len(upper.cells) < width and (has_words or len(upper.cells) < len(cells))


def _no_top_error(page: Page) -> InvalidInput:
    """Return the error for a table in which no own level can be found."""
    return InvalidInput(
        f"{page.path} has no line of parameter values across its top, with rows under it. If it "
        "has a column of printed values, the claim needs both table and column."
    )


def _level(row: Row, margin: int, first: int, width: int) -> Level:
    """Pad or cut a row to `width` cells, and split it at `first`, the top's first place."""
    cells = [*row.cells, *[""] * width][:width]
    return Level(row, cells[margin:first], cells[first:])


def spread(cells: list[str]) -> list[str]:
    """Repeat each title in the blanks that it spans, so that `a,,b,` becomes `a,a,b,b`."""
    result = list(cells)
    for place in range(1, len(result)):
        result[place] = result[place] or result[place - 1]
    return result


def _levels_between_spaces(page: Page, above: list[Row], main: Row) -> list[Level]:
    """Return the levels of a header whose cells are separated by spaces.

    Spaces show no empty cells, so each row's titles are shared evenly among the columns. Here each
    value of ρ spans two of the four columns of printed values:

        ρ = 0.5 ρ = 0.8
        t Exact Sim. Exact Sim.
    """
    words, values = _words_and_values(main.cells)
    lower = [row for row in above if row.number > main.number]
    has_labels = any(len(row.cells) >= len(values) > 0 and len(row.cells) > 1 for row in lower)
    # The top has `count` columns, and the side has the other `sides`.
    count = len(values)
    if has_labels:
        count = len(values) * ((page.width - 1) // len(values))
    sides = page.width - count
    is_numbered = _has_row_numbers(page, main.number + 1)
    if min(sides, count) < 1 or (sides > max(len(words) + is_numbered, 1) and not lower):
        raise InvalidInput(
            f"{page.path}, line {main.number}: it has {len(main.cells)} cells, but the rows have "
            f"{page.width}. Give each column one title."
        )

    def level(row: Row, side: list[str], top: list[str]) -> Level:
        """Fit the cells to the columns. A top that cannot be shared evenly is left blank."""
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
            levels.append(level(row, cells, []))  # pandas prints the side's name on its own line.
        elif len(cells) == count or (len(cells) > count and row.number > main.number):
            levels.append(level(row, cells[:-count], cells[-count:]))
        elif row.number > main.number:
            levels.append(level(row, cells, []))
        else:
            levels.append(level(row, [], cells))
    return levels


def _words_and_values(cells: list[str]) -> tuple[list[str], list[str]]:
    """Split a row before its first value: `Time t 0.5 0.8` has two words and two values."""
    first = next(place for place, cell in enumerate(cells) if value_in(cell))
    return cells[:first], cells[first:]
