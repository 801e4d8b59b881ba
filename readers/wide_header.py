"""Working out what a wide table's header means: its parameters, their values and sub-columns.

`wide_levels` describes the levels of a header, and their sides and tops.
"""

import re
from typing import NamedTuple

from ..models import InvalidInput
from ..models.errors import brief, suggestion
from .header import Header
from .kinds import is_summary_label
from .page import Page
from .units import NO_UNIT, Unit, name_key, read_unit, split_title, title_key
from .wide_levels import Level, Levels, find_levels, spread, value_in

# What divides the two titles in a corner, as in `t \ rho`, `t/rho` or `t ↓ rho →`. A stroke inside
# brackets, as in `rate (1/s)`, does not.
_CORNER_LINE = r"\s*(?:(?:\\|/|backslash|textbackslash|setminus|↓,?)\s*)+(?![^(\[]*[)\]])"
# The key of a title that means the load, such as `Traffic intensity` or `Utilisation ρ`.
_LOAD = r"(?:server|offered|traffic|system)?(?:load|utili[sz]ation|intensity|occupancy)(?:rho)?"


class WideHeader(NamedTuple):
    """The meaning of a wide table's header.

    Attributes
    ----------
    header : Header
        What `table.read_rows` needs to read the rows. Its titles are blank.
    sides : list of int
        The places of the parameters down the side.
    tops : dict of int to list of str
        For the place of each column of printed values, the values of the parameters across the top.
    parameters : list of str
        The names of the parameters down the side, and then of those across the top.
    units : list of Unit
        The units of the parameters, and last that of the printed values.
    """

    header: Header
    sides: list[int]
    tops: dict[int, list[str]]
    parameters: list[str]
    units: list[Unit]


def find_wide_header(
    page: Page, down: str | None, across: str | None, label: str | None
) -> WideHeader:
    """Read the header of a wide table.

    `down` and `across` name the parameters, in place of the table's own names. `label` chooses
    among sub-columns such as Exact and Simulated.
    """
    levels, sides, start = find_levels(page, across)
    first = sides[-1] + 1
    notices = []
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
    titles = [""] * (first + len(levels.own.top))
    header = Header(titles=titles, units=units, start=start, rows=header_rows, notices=notices)
    return WideHeader(header=header, sides=sides, tops=tops, parameters=parameters, units=units)


def _columns_of_values(page: Page, own: Level, notices: list[str]) -> list[int]:
    """Return the places in the top that have a value of its parameter, after filling its blanks.

    A summary such as pandas' `All` is left out and adds to `notices`. Any other title is an error.
    """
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
    """Return the other levels that have a parameter's values, and those that have labels.

    The first kind is like `c=1,,c=2`, and the second like `Exact,Sim.,Exact,Sim.`. A caption looks
    like a level too. So a level counts only if it names its parameter, or if some columns cannot be
    told apart without it.
    """
    valued, labelled = [], []

    def has_duplicates() -> bool:
        """Tell whether two columns agree in all the levels that have been taken so far."""
        known = (levels.own, *valued, *labelled)
        return len({tuple(level.top[i] for level in known) for i in kept}) < len(kept)

    for level in (*levels.lower, *levels.upper[::-1]):
        level = level._replace(top=spread(level.top))
        cells = {level.top[i] for i in kept}
        if len(cells) < 2 or "" in cells:
            continue
        if all(map(value_in, cells)) and (level.names or has_duplicates()):
            valued.insert(0, level)
        elif has_duplicates():
            labelled.append(level)
    return valued, labelled


def _chosen_columns(
    page: Page, labelled: list[Level], kept: list[int], label: str | None
) -> list[int]:
    """Return those of the `kept` columns that have the `label`, or all if there are no labels."""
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
    for normalise in (str, title_key, name_key):
        if chosen := [i for i in kept if normalise(labels[i]) == normalise(label)]:
            return chosen
    raise InvalidInput(f"{page.path} has no sub-column {brief(label)}. {suggestion(label, known)}")


def _titles_in_corner(title: str) -> list[str]:
    r"""Return the titles in the corner cell: two for `t \ rho`, and one for `t`.

    In `t / 10³` the stroke divides by a scale, so that is one title.
    """
    parts = [part.strip("→ ") for part in re.split(_CORNER_LINE, title)]
    unit = read_unit(parts[1]) if len(parts) == 2 else None
    return [title] if unit and unit.scale != 1 else parts


def _titles_in_file(levels: Levels) -> tuple[list[str], str]:
    """Return the file's titles for the parameters down the side, and for the one across the top.

    A title that the file does not give is ''.
    """
    upper, own, lower = levels
    # pandas names the top in the corner, and the side in a row of its own below it.
    below = [each for each in lower if any(each.side) and not any(map(read_unit, each.side))]
    above = [each for each in upper[-1:] if any(each.top)]
    stacks = zip(*(each.side for each in (*below, own, *above)), strict=True)
    sides = [next(filter(None, stack), "") for stack in stacks]
    sides[-1], *rest_of_corner = _titles_in_corner(sides[-1])
    candidates = rest_of_corner if len(rest_of_corner) == 1 else list(own.names)
    if below:
        candidates += filter(None, own.side)
    return sides, next(iter(candidates), "")


def _spanning_title(levels: Levels, across: str | None) -> str:
    """Return the one title that stands above all the top's values, if it names their parameter.

    If `across` is given, a title that differs from it names something else, such as `Tail (%)`, and
    the result is ''. Any word for the load counts as `rho`.
    """
    titles = {cell for level in levels.upper[-1:] for cell in level.top if cell}
    if len(titles) != 1:
        return ""
    title = titles.pop()
    if value_in(title):
        return ""
    is_load = across == "rho" and re.fullmatch(_LOAD, name_key(title))
    return title if across is None or is_load or _is_named(title, across) else ""


def _is_named(title: str, name: str) -> bool:
    """Tell whether the title is this name, whatever its case, signs and unit."""
    return name_key(title) == title_key(name)


def _parameters(
    page: Page, levels: Levels, valued: list[Level], down: str | None, across: str | None
) -> tuple[list[str], list[Unit]]:
    """Return the names and units of the parameters down the side, and then across the top."""
    where = f"{page.path}, line {levels.own.row.number}"
    in_top = levels.own.names
    sides, top = _titles_in_file(levels)
    top = top or _spanning_title(levels, across)
    side_names = [*sides[:-1], down or sides[-1]]
    if len(in_top) > 1 or any(_is_named(title, name) for title in in_top for name in side_names):
        raise InvalidInput(
            f"{where}: its titles name {' and '.join(sorted(in_top))}, but the top has one "
            f"parameter, and {side_names[-1] or 'another'} runs down the side. Correct one of them."
        )
    outer = [next(iter(level.names or filter(None, level.side)), "") for level in valued]
    names = [*side_names, *outer, across or top]
    if not all(names):
        raise InvalidInput(
            f"{where}: the table does not name both its parameters. Add, for example, "
            'down = "t" and across = "rho"; or column, if only one column is meant.'
        )
    if across and _is_named(sides[-1], across):  # The corner has them the other way round.
        sides[-1], top = top, sides[-1]
    units = [split_title(title)[1] for title in (*sides, *outer, top)]
    for level in levels.lower:
        for i, cell in enumerate(level.side):
            units[i] = units[i].completed_by(read_unit(cell) or NO_UNIT)
    return names, units


def _unit_of_values(
    page: Page, levels: list[Level], kept: list[int], parameters: list[str]
) -> Unit:
    """Return the unit of the printed values. All the `kept` columns must have the same scale.

    It comes from a row of units, a sub-column's label, or a title that spans the top and is not one
    of the `parameters`.
    """
    keys = {name_key(name) for name in parameters if name}
    result = NO_UNIT
    for level in levels:
        cells = {spread(level.top)[i] for i in kept}
        units = {
            read_unit(cell) or split_title(cell)[1]
            for cell in cells
            if not value_in(cell) and name_key(cell) not in keys
        }
        if len({unit.scale for unit in units}) > 1:
            raise InvalidInput(
                f"{page.path}, line {level.row.number}: the columns have different scales. Write "
                "the scale in each cell, or give each scale a table of its own."
            )
        result = result.completed_by(next(iter(units), NO_UNIT))
    return result
