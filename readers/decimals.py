"""Deciding whether commas and points mark decimals or thousands, from every cell of a file."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .cells import Cells
from .printed import GROUPED

# What may follow a number's digits: an exponent, a unit or a footnote mark.
_ENDING = r"(?:[^\d.,\n][^.,\n]*)?"
# A number whose commas could group thousands, such as `1,250` or `1,250.5`.
_COMMA_GROUPS = GROUPED % (",", r"\.") + _ENDING
# A number whose points could group thousands, such as `1.250` or `1.250,5`.
_POINT_GROUPS = GROUPED % (r"\.", ",") + _ENDING
# A number whose comma must mark decimals, such as `2,5`, `0,250` or `1.250,5`, but not `1,250`.
_DECIMAL_COMMA = rf"(?!{_COMMA_GROUPS}$)[-+−]?(?:[\d.:'’ \u00a0\u2009\u202f]*\d)?,\d+{_ENDING}"
# A number whose point must mark decimals, such as `2.5`, `0.250` or `1,250.5`, but not `1.250`.
_DECIMAL_POINT = rf"(?!{_POINT_GROUPS}$)[-+−]?[\d,]*\.\d*{_ENDING}"
# A number whose commas must group thousands, since another mark follows: `1,250.5`, `1,000,000`.
_SURE_COMMA_GROUPS = rf"(?=[^,\n]*,\d+[.,]){_COMMA_GROUPS}"
# The same with points: `1.250,5`, `1.000.000`.
_SURE_POINT_GROUPS = rf"(?=[^.\n]*\.\d+[.,]){_POINT_GROUPS}"


class UnclearCell(NamedTuple):
    """A cell whose comma or point could mark either decimals or thousands."""

    row: int
    cell: str


def decimal_mark(own: Cells, every: Iterable[Cells]) -> str | UnclearCell:
    """Return "comma" or "point" for the column `own`, or else a cell that leaves it unclear.

    Where the column itself cannot tell, `every` column of the file is consulted. So `1,250` has a
    decimal comma if some cell is `2,5`, and is 1250 if some cell is `2,500.5`.
    """
    has_points = own.have(".")
    # These are the first cell like `1.250`, and the first with a comma among its digits.
    grouped = with_comma = None
    if has_points and not own.search(_DECIMAL_POINT):
        grouped = own.search(_POINT_GROUPS)
    if own.have(","):
        with_comma = own.search(r"[-+−]?[\d.:'’ \u00a0\u2009\u202f]*,\d.*")
    if not (grouped or with_comma):
        return "point"
    columns = [cells for cells in (own, *every) if cells.have(",")]
    has_decimal_commas = any(cells.search(_DECIMAL_COMMA) for cells in columns)
    if grouped and has_decimal_commas:
        is_sure = any(cells.search(_SURE_POINT_GROUPS) for cells in columns)
        return "comma" if is_sure else UnclearCell(*grouped)
    if grouped and not with_comma and own.search(r"[1-9]\d\d") and own.search(r"\d+\.\d\d0"):
        return UnclearCell(*grouped)  # A program that pads 2.100 with zeros would pad 980 too.
    if not with_comma:
        return "point"
    if has_decimal_commas and not has_points:
        return "comma"
    if not own.search(_DECIMAL_COMMA) and any(c.search(_SURE_COMMA_GROUPS) for c in columns):
        return "point"
    return UnclearCell(*with_comma)


def with_decimal_points(block: str, mark: str) -> str:
    """Rewrite a block of cells with no marks between thousands, and with decimal points.

    If the `mark` is "comma", `1.250,5` becomes `1250.5`. If it is "point", `1,250.5` does.
    """
    between, pattern = (".", _POINT_GROUPS) if mark == "comma" else (",", _COMMA_GROUPS)
    if between in block:
        block = re.sub(f"(?m)^{pattern}$", lambda cell: cell[0].replace(between, ""), block)
    return re.sub(r",(?=\d)", ".", block) if mark == "comma" else block
