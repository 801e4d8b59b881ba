"""Whether commas and points mark decimals or thousands, judged by every cell of a file."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .cells import Cells
from .printed import GROUPED

_ENDING = r"(?:[^\d.,\n][^.,\n]*)?"  # an exponent, a unit or a footnote mark
_COMMA_GROUPS = GROUPED % (",", r"\.") + _ENDING
_POINT_GROUPS = GROUPED % (r"\.", ",") + _ENDING
# A comma before exactly three digits could group thousands, so it proves nothing.
_DECIMAL_COMMA = rf"(?!{_COMMA_GROUPS}$)[-+−]?(?:[\d.:'’ \u00a0\u2009\u202f]*\d)?,\d+{_ENDING}"
_DECIMAL_POINT = rf"(?!{_POINT_GROUPS}$)[-+−]?[\d,]*\.\d*{_ENDING}"
# These have two marks, so they show which is which.
_SURE_COMMA_GROUPS = rf"(?=[^,\n]*,\d+[.,]){_COMMA_GROUPS}"
_SURE_POINT_GROUPS = rf"(?=[^.\n]*\.\d+[.,]){_POINT_GROUPS}"


class Doubt(NamedTuple):
    """A cell whose comma or point could be either."""

    row: int
    cell: str


def decimal_mark(own: Cells, every: Iterable[Cells]) -> str | Doubt:
    """'comma' or 'point' for the column `own`. The other columns count where it cannot tell."""
    has_points = own.have(".")
    grouped = own.search(_POINT_GROUPS) if has_points and not own.search(_DECIMAL_POINT) else None
    with_comma = own.search(r"[-+−]?[\d.:'’ \u00a0\u2009\u202f]*,\d.*") if own.have(",") else None
    if not (grouped or with_comma):
        return "point"
    columns = [cells for cells in (own, *every) if cells.have(",")]
    has_decimal_commas = any(cells.search(_DECIMAL_COMMA) for cells in columns)
    if grouped and has_decimal_commas:
        is_sure = any(cells.search(_SURE_POINT_GROUPS) for cells in columns)
        return "comma" if is_sure else Doubt(*grouped)
    if grouped and not with_comma and own.search(r"[1-9]\d\d") and own.search(r"\d+\.\d\d0"):
        return Doubt(*grouped)  # a program that pads 2.100 with zeros would pad 980 too
    if not with_comma:
        return "point"
    if has_decimal_commas and not has_points:
        return "comma"
    if not own.search(_DECIMAL_COMMA) and any(c.search(_SURE_COMMA_GROUPS) for c in columns):
        return "point"
    return Doubt(*with_comma)


def with_decimal_points(block: str, mark: str) -> str:
    """The cells of a block, without marks between thousands and with a point before decimals."""
    between, pattern = (".", _POINT_GROUPS) if mark == "comma" else (",", _COMMA_GROUPS)
    if between in block:
        block = re.sub(f"(?m)^{pattern}$", lambda cell: cell[0].replace(between, ""), block)
    return re.sub(r",(?=\d)", ".", block) if mark == "comma" else block
