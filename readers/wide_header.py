"""What the header of a wide table means: its parameters, their values and any sub-columns."""

import re
from typing import NamedTuple

from ..models import InvalidInput
from ..models.errors import brief, suggestion
from .header import Header
from .kinds import is_summary_label
from .page import Page
from .units import NO_UNIT, Unit, read_unit, split_title, title_key
from .wide_levels import Level, Levels, find_levels, spread, value_in

_CORNER_LINE = r"\s*(?:(?:\\|/|backslash|textbackslash|setminus|↓,?)\s*)+(?![^(\[]*[)\]])"
_LOAD = r"(?:server|offered|traffic|system)?(?:load|utili[sz]ation|intensity|occupancy)(?:rho)?"


class WideHeader(NamedTuple):
    """`sides` are the places of the parameters down the side. `tops` has, for the place of each
    column of values, the values of the parameters across the top. `parameters` names both kinds,
    and `units` has theirs and then that of the values."""

    header: Header
    sides: list[int]
    tops: dict[int, list[str]]
    parameters: list[str]
    units: list[Unit]


def find_wide_header(
    page: Page, down: str | None, across: str | None, label: str | None
) -> WideHeader:
    """`down` and `across` name the parameters, and `label` the sub-columns that are wanted."""
    levels, sides, start = find_levels(page, across)
    first, notices = sides[-1] + 1, []
    untitled = [place for place, cell in enumerate(levels.own.top) if not cell]
    kept = _columns_of_values(page, levels.own, notices)
    valued, labelled = _further_levels(levels, kept)
    kept = _chosen_columns(page, labelled, kept, label)
    if untitled and not (valued or labelled):
        raise InvalidInput(
            f"{page.path}, line {levels.own.row.number}: column {first + untitled[0] + 1} has no "
            "title. Give it one; or, if the numbers have decimal commas, separate the cells with "
            "semicolons."
        )
    parameters, units = _parameters(page, levels, valued, down, across)
    names = [*parameters, _spanning_title(levels, parameters[-1])]
    units.append(_unit_of_values(page, [*levels.upper[-1:], *levels.lower], kept, names))
    in_side, in_top = _titles_in_file(levels)
    if down and across and _is_named(in_side[-1], across) and _is_named(in_top, down):
        notices.append(
            f"Its header seems to have {across} down the side and {down} across the top. It is "
            "read the other way round, as down and across say."
        )
    tops = {first + i: [value_in(level.top[i]) for level in (*valued, levels.own)] for i in kept}
    header_rows = [row.cells for row in page.top if levels.own.row.number <= row.number < start]
    header_rows += [level.row.cells for level in levels.upper[-1:] if any(level.top)]
    header = Header([""] * (first + len(levels.own.top)), units, start, header_rows, notices)
    return WideHeader(header, sides, tops, parameters, units)


def _columns_of_values(page: Page, own: Level, notices: list[str]) -> list[int]:
    """Those of the top that belong to a value. A spoilt value is an error."""
    own.top[:] = spread(own.top)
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
        level = level._replace(top=spread(level.top))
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
    is_load = across == "rho" and re.fullmatch(_LOAD, title_key(split_title(title)[0]))
    return title if across is None or is_load or _is_named(title, across) else ""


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
    keys = {title_key(split_title(name)[0]) for name in parameters if name}
    result = NO_UNIT
    for level in levels:
        cells = {spread(level.top)[i] for i in kept}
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
