"""The rows above the values of a wide table: its parameters, their values and any sub-columns."""

import re
from typing import NamedTuple

from ...models import InvalidInput
from ...models.errors import brief, suggestion
from .header import Header, counts_rows
from .kinds import is_entry, is_marked_note, is_summary_label, is_value
from .page import Page, Row
from .splitting import SPACES, split_at_wide_gaps
from .units import NO_UNIT, Unit, read_unit, split_title, title_key

_CORNER_LINE = r"\s*(?:(?:\\|/|backslash|textbackslash|setminus|↓,?)\s*)+(?![^(\[]*[)\]])"


class WideHeader(NamedTuple):
    """`sides` are the places of the parameters down the side. `tops` has, for the place of each
    column of values, the values of the parameters across the top. `parameters` names both kinds,
    and `units` has theirs and then that of the values."""

    header: Header
    sides: list[int]
    tops: dict[int, list[str]]
    parameters: list[str]
    units: list[Unit]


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


def find_wide_header(
    page: Page, down: str | None, across: str | None, label: str | None
) -> WideHeader:
    """`down` and `across` name the parameters, and `label` the sub-columns that are wanted."""
    levels, sides, start = _find_levels(page, across)
    first, notices = sides[-1] + 1, []
    kept = _columns_of_values(page, levels.own, notices)
    valued, labelled = _further_levels(levels, kept)
    kept = _chosen_columns(page, labelled, kept, label)
    parameters, units = _parameters(page, levels, valued, down, across)
    units.append(_unit_of_values(page, [*levels.upper[-1:], *levels.lower], kept, parameters))
    tops = {first + i: [value_in(level.top[i]) for level in (*valued, levels.own)] for i in kept}
    header_rows = [row.cells for row in page.top if levels.own.row.number <= row.number < start]
    header_rows += [level.row.cells for level in levels.upper[-1:] if any(level.top)]
    header = Header([""] * (first + len(levels.own.top)), units, start, header_rows, notices)
    return WideHeader(header, sides, tops, parameters, units)


def _find_levels(page: Page, across: str | None) -> tuple[Levels, list[int], int]:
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
    is_untitled = not any(level.side[0] for level in levels[at:])
    if len(sides) > 1 and is_untitled and _has_row_numbers(page, start):
        levels, sides = [level._replace(side=level.side[1:]) for level in levels], sides[1:]
    return Levels(levels[:at], levels[at], levels[at + 1 :]), sides, start


def _spelt_out(cell: str, across: str | None) -> str:
    """R and pandas turn the title 0.5 into `X0.5` or `rho_0.5`."""
    if found := re.fullmatch(r"X(\d+\.\d+)", cell):
        return found[1]
    found = re.fullmatch(r"(.+?)[_ .:]+(\d.*)", cell)
    is_named = found and across and title_key(found[1]) == title_key(across) and is_value(found[2])
    return f"{across} = {found[2]}" if found and is_named else cell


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
    """A title that spans several columns stands in the first of them."""
    cells = [*row.cells, *[""] * width][:width]
    return Level(row, cells[margin:first], cells[first:])


def _spread(cells: list[str]) -> list[str]:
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
    if sides < 1 or (sides > max(len(words) + is_numbered, 1) and not lower):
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
        elif len(cells) >= count and (row.number > main.number or len(cells) == count):
            levels.append(
                level(row, cells[:-count], cells[-count:])
                if len(cells) > 1 or read_unit(cells[0])
                else level(row, cells, [])
            )
        elif row.number > main.number:
            levels.append(level(row, cells, []))
        else:
            levels.append(level(row, [], cells))
    return levels


def _words_and_values(cells: list[str]) -> tuple[list[str], list[str]]:
    first = next(place for place, cell in enumerate(cells) if value_in(cell))
    return cells[:first], cells[first:]


def _columns_of_values(page: Page, own: Level, notices: list[str]) -> list[int]:
    """Those of the top that belong to a value. A spoilt value is an error."""
    own.top[:] = _spread(own.top)
    kept = []
    for place, cell in enumerate(own.top):
        if value_in(cell):
            kept.append(place)
        elif is_summary_label(cell):
            notices.append(f"The column {cell!r} is left out as a summary of the others.")
        else:
            raise InvalidInput(
                f"{page.path}, line {own.row.number}: {brief(cell)} is no value of a parameter. "
                "Correct it; or name a column, if only one is meant."
            )
    return kept


def _further_levels(levels: Levels, kept: list[int]) -> tuple[list[Level], list[Level]]:
    """The levels that tell columns apart by another parameter, and those that do so by labels.

    A caption looks like a level too, so one above the values counts only where it is needed.
    """
    valued, labelled = [], []

    def has_twins() -> bool:
        known = (levels.own, *valued, *labelled)
        return len({tuple(level.top[i] for level in known) for i in kept}) < len(kept)

    for level in (*levels.lower, *levels.upper[::-1]):
        level = level._replace(top=_spread(level.top))
        cells = {level.top[i] for i in kept}
        if len(cells) < 2 or "" in cells:
            continue
        if all(map(value_in, cells)) and (level.names or has_twins()):
            valued.insert(0, level)
        elif has_twins():
            labelled.append(level)
    return valued, labelled


def _chosen_columns(
    page: Page, labelled: list[Level], kept: list[int], label: str | None
) -> list[int]:
    labels = {i: " ".join(level.top[i] for level in labelled) for i in kept}
    known = list(dict.fromkeys(labels.values()))
    if not labelled:
        if label is not None:
            raise InvalidInput(
                f"{page.path} has no sub-columns, so none is called {brief(label)}. Keep column "
                "for a long table, or down and across for a wide one."
            )
        return kept
    if label is None:
        raise InvalidInput(
            f"{page.path}, line {labelled[0].row.number}: each value across the top has the "
            f"sub-columns {' and '.join(map(repr, known))}. "
            f'Choose one, as in column = "{known[0]}".'
        )
    for same in (str, title_key, lambda text: title_key(split_title(text)[0])):
        if chosen := [i for i in kept if same(labels[i]) == same(label)]:
            return chosen
    raise InvalidInput(f"{page.path} has no sub-column {brief(label)}. {suggestion(label, known)}")


def _corner(title: str) -> list[str]:
    """The one or two titles in it. In `t / 10³` the stroke divides, and parts nothing."""
    parts = [part.strip("→ ") for part in re.split(_CORNER_LINE, title)]
    is_scale = len(parts) == 2 and (unit := read_unit(parts[1])) and unit.scale != 1
    return [title] if is_scale else parts


def _titles_in_file(levels: Levels) -> tuple[list[str], str]:
    """What the file calls the parameters down the side, and the one across the top, or ''."""
    upper, own, lower = levels
    # pandas names the top in the corner, and the side in a row of its own below it.
    below = [each for each in lower if any(each.side) and not any(map(read_unit, each.side))]
    above = [each for each in upper[-1:] if any(each.top)]
    stacks = zip(*(each.side for each in (*below, own, *above)), strict=True)
    sides = [next(filter(None, stack), "") for stack in stacks]
    sides[-1], *rest_of_corner = _corner(sides[-1])
    candidates = rest_of_corner if len(rest_of_corner) == 1 else list(own.names)
    if below:
        candidates += filter(None, own.side)
    return sides, next(iter(candidates), "")


def _spanning_title(levels: Levels, across: str | None) -> str:
    """The one title above all the top's values, unless it is known to name something else."""
    titles = {cell for level in levels.upper[-1:] for cell in level.top if cell}
    if len(titles) != 1 or value_in(title := titles.pop()):
        return ""
    return title if across is None or _is_named(title, across) else ""


def _is_named(title: str, name: str) -> bool:
    return title_key(split_title(title)[0]) == title_key(name)


def _parameters(
    page: Page, levels: Levels, valued: list[Level], down: str | None, across: str | None
) -> tuple[list[str], list[Unit]]:
    """The names and the units of the parameters down the side, and then of those across the top."""
    place, in_top = f"{page.path}, line {levels.own.row.number}", levels.own.names
    sides, top = _titles_in_file(levels)
    top = top or _spanning_title(levels, across)
    side_names = [*sides[:-1], down or sides[-1]]
    if len(in_top) > 1 or any(_is_named(title, name) for title in in_top for name in side_names):
        raise InvalidInput(
            f"{place}: its titles name {' and '.join(sorted(in_top))}, but the top has one "
            f"parameter, and {side_names[-1] or 'another'} runs down the side. Correct one of them."
        )
    outer = [next(iter(level.names or filter(None, level.side)), "") for level in valued]
    names = [*side_names, *outer, across or top]
    if not all(names):
        raise InvalidInput(
            f"{place}: the table does not name both its parameters. Add, for example, "
            'down = "t" and across = "rho"; or column, if only one column is meant.'
        )
    if across and _is_named(sides[-1], across):  # the corner has them the other way round
        sides[-1], top = top, sides[-1]
    units = [split_title(title)[1] for title in (*sides, *outer, top)]
    for level in levels.lower:
        for i, cell in enumerate(level.side):
            units[i] = units[i].completed_by(read_unit(cell) or NO_UNIT)
    return names, units


def _unit_of_values(
    page: Page, levels: list[Level], kept: list[int], parameters: list[str]
) -> Unit:
    """From a row of units, a sub-column's label or a title that spans the top."""
    keys = {title_key(split_title(name)[0]) for name in parameters}
    result = NO_UNIT
    for level in levels:
        cells = {_spread(level.top)[i] for i in kept}
        units = {
            read_unit(cell) or split_title(cell)[1]
            for cell in cells
            if not value_in(cell) and title_key(split_title(cell)[0]) not in keys
        }
        if len({unit.scale for unit in units}) > 1:
            raise InvalidInput(
                f"{page.path}, line {level.row.number}: the columns have different scales. Write "
                "the scale in each cell, or give each scale a table of its own."
            )
        result = result.completed_by(next(iter(units), NO_UNIT))
    return result
