"""A table as papers print it, with one parameter down the side and another across the top."""

import re
import warnings
from pathlib import Path

from ...models import InvalidInput, Notice
from ...models.errors import brief
from .printed import read_printed
from .table import DELIMITERS, Line, Table, split_lines, table_text

_GAPS = ("", "-", "--", "---", "–", "—", "n/a")


def read_wide(path: Path, down: str | None, across: str | None, decimal: str | None) -> Table:
    """The same table in long form, whose last column holds the printed values.

    The parameters are named by `down` and `across`, by a corner such as `t \\ rho`, or by titles
    such as `rho = 0.5`.
    """
    text = table_text(path)
    for delimiter in DELIMITERS:
        lines = _without_margin(list(split_lines(path, text, delimiter)))
        if found := _header(path, lines):
            break
    else:
        raise InvalidInput(
            f"{path} has no line of parameter values across its top. If it has a column of "
            "printed values, the claim needs both table and column."
        )
    (start, header), body = lines[found - 1], lines[found:]
    sides = sum(not _value(cell) for cell in header) if header[0] or len(header) < 2 else 1
    titles, tops = header[:sides] or [""], header[sides:]
    if all(len(cells) == len(header) + 1 for _, cells in body) and not sides:
        titles, tops = [""], header  # spaces cannot show an empty corner
    elif not sides:
        raise InvalidInput(
            f"{path}, line {start}: the corner holds a number. Add a line of parameter "
            f"values; or, for a column of printed values, give both table and column."
        )
    corner = re.split(r"\s*(?:(?:\\|/|backslash)\s*)+", titles[-1])
    named = {top.rpartition("=")[0].strip() for top in tops} - {""}
    titles[-1] = down or corner[0]
    if len(named) > 1 or {name.casefold() for name in named} & {t.casefold() for t in titles}:
        raise InvalidInput(
            f"{path}, line {start}: its titles name {' and '.join(sorted(named))}, but the top has "
            f"one parameter, and {titles[-1] or 'another'} runs down the side. Correct one of them."
        )
    across = across or (corner[1] if len(corner) == 2 else named.pop() if len(named) == 1 else None)
    if not (titles[-1] and across):
        raise InvalidInput(
            f"{path}, line {start}: the table does not name both its parameters. Add, for "
            'example, down = "t" and across = "rho"; or column, if only one column is meant.'
        )
    long, gaps, width = [], [], len(titles) + len(tops)
    for number, cells in body:
        if len(cells) > width or (len(cells) < width and delimiter == " "):
            raise InvalidInput(
                f"{path}, line {number}: it has {len(cells)} cells, but the header has {width}. "
                "Put a dash in each empty cell, and semicolons between decimal commas."
            )
        if len(cells) <= len(titles) and ("=" in cells[0] or not _value(cells[0])):
            raise InvalidInput(
                f"{path}, line {number}: {brief(cells[0], 40)} is no row of values. Remove a note; "
                "give each panel a file of its own, or a column for its parameter."
            )
        cells = cells + [""] * (width - len(cells))
        side = [_value(cell) or cell for cell in cells[: len(titles)]]
        for top, cell in zip(tops, cells[len(titles) :], strict=True):
            if cell.lower() in _GAPS:
                gaps.append(number)
            else:
                long.append((number, [*side, _value(top), cell]))
    if not long:
        raise InvalidInput(f"{path} has a header but no values. Add the printed ones.")
    notice = ""
    if gaps:
        notice = f"{len(gaps)} cells have no value, from line {gaps[0]} on, and are not checked."
        warnings.warn(f"{path}: {notice}", Notice, stacklevel=2)
    return Table(path, [*titles, across, "printed value"], long, decimal, notice)


def _without_margin(lines: list[Line]) -> list[Line]:
    """A sheet's table need not start in its first column."""
    margin = min((list(map(bool, cells)).index(True) for _, cells in lines[-2:]), default=0)
    return [(number, cells if any(cells[:margin]) else cells[margin:]) for number, cells in lines]


def _value(cell: str) -> str:
    """The number in `0.5` or `rho = 0.5`, or ''."""
    text = cell.rpartition("=")[2].strip()
    return text if read_printed(text, True) else ""


def _header(path: Path, lines: list[Line]) -> int:
    """The count of lines up to the first that has a value and is as wide as the last, or 0.

    A spoilt header is an error, or the first row of the body would be taken for it.
    """
    width = max((len(cells) for _, cells in lines[-2:]), default=0)
    for count, (number, cells) in enumerate(lines[:-1], 1):
        kinds = [bool(_value(cell)) for cell in cells]
        # Between spaces, an empty corner leaves the header one cell short.
        if not any(kinds[1:]) or len(cells) + all(kinds) < width:
            continue
        if kinds != sorted(kinds):
            if re.match(r"(?i)tab(?:le|elle|leau|la|\.)?$", cells[0]) or 3 * sum(kinds) < len(
                kinds
            ):
                continue  # a title with a number in it
            raise InvalidInput(
                f"{path}, line {number}: "
                f"{brief(cells[kinds.index(False, kinds.index(True))])} is no "
                "value of a parameter. Correct it; or name a column, if only one is meant."
            )
        return count
    return 0
