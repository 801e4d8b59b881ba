"""A file's text, and what its first lines show of the table in it."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..models import InvalidInput
from ..models.errors import brief
from .kinds import is_comment, is_entry, is_marked_note, is_rule, is_summary_label, is_value
from .splitting import SPACES, cells_of, find_delimiter, split_at_wide_gaps
from .units import TIME_UNITS

_TOP_LINES, _TOP_CHARACTERS = 400, 1_000_000
_JUDGED_COLUMNS = 200
_BEFORE_UNIT = re.compile(rf"(?<=\d) (?=(?:{'|'.join(TIME_UNITS)})(?!\S))")
_NOT_PLAIN = {
    r'\s*\[?\s*\{\s*"\w+" ?:|\s*<(?:table|html)': "is JSON or HTML. Save the data as CSV",
    r"\s*1\.0*e[-+]\d+ \*\s*$|\s*Columns? \d+(?: through \d+)?:?\s*$": (
        "is from MATLAB's display, which scales, rounds or splits a matrix. Use writematrix or save"
    ),
    r"# \D{0,8}[\d,]+ more rows": "shows that rows are left out. Save them all as CSV",
    r"%%MatrixMarket|# (?:type: (?!matrix|scalar)|ndims:)": (
        "starts a form that is no plain table. Save the full matrix as CSV, .npy or with '-v7'"
    ),
}


class Row(NamedTuple):
    """A line's number from 1, its cells up to the last that holds anything, and its text."""

    number: int
    cells: list[str]
    line: str

    @property
    def is_comment(self) -> bool:
        return is_comment(self.line)


class Page:
    """`top` has the first rows that hold anything. A comment's cells are those after its sign.

    The rows of data have `width` cells, and mostly values at the places `value_places`.
    """

    def __init__(self, path: Path, text: str, decimal: str | None) -> None:
        self.path, self.text = path, text
        lines = _first_lines(text)
        _require_plain(path, lines)
        plain = [(number, line) for number, line in lines if not is_comment(line)]
        if not plain:
            raise InvalidInput(f"{path} is empty. Check that it is the right file.")
        self.delimiter = find_delimiter(path, plain, decimal)
        self._split(lines)
        if self.delimiter == SPACES and self._has_units_in_cells():
            self.text = _BEFORE_UNIT.sub("", text)
            self._split(_first_lines(self.text))

    def _split(self, lines: list[tuple[int, str]]) -> None:
        self.top = [Row(number, self._cells(line), line) for number, line in lines]
        self.rows = [row for row in self.top if row.cells and not row.is_comment]
        self.width, self.value_places = _usual_shape(self.rows)
        if self.delimiter == SPACES:
            self._allow_spaces_in_cells()

    def _has_units_in_cells(self) -> bool:
        """Whether the titles show that `57 s` is one cell, and not a number and a kind."""
        data = next((row for row in self.rows[::-1] if len(row.cells) == self.width), None)
        units = len(_BEFORE_UNIT.findall(data.line)) if data else 0
        lengths = {len(row.cells) for row in self.top if not any(map(is_value, row.cells))}
        return units > 0 and self.width - units in lengths and self.width not in lengths

    def _cells(self, line: str) -> list[str]:
        if is_comment(line):
            line = re.sub(r"^\s*(?:#+|%+|//+) *(?=[^\t,;])", "", line)
        return cells_of(line, self.delimiter)

    def _allow_spaces_in_cells(self) -> None:
        """Aligned text may be regular only if single spaces are taken to lie within cells."""
        rows = [row._replace(cells=split_at_wide_gaps(row.line)) for row in self.rows]
        width, places = _usual_shape(rows)
        fitting = sum(len(row.cells) == width for row in rows)
        is_better = fitting > sum(len(row.cells) == self.width for row in self.rows)
        cells = (cell for row in rows for cell in row.cells if " " in cell and not is_value(cell))
        if is_better and places and not any(all(map(is_value, cell.split())) for cell in cells):
            self.width, self.value_places = width, places

    def fitted(self, row: Row) -> list[str]:
        """The row's cells, split in whichever way gives the usual number of them."""
        if self.delimiter == SPACES and len(row.cells) > self.width:
            cells = split_at_wide_gaps(row.line.lstrip("#%/ ") if row.is_comment else row.line)
            if len(cells) in (self.width, self.width - 1) and len(cells) > 1:
                return cells
        return row.cells

    def entries_in(self, cells: list[str]) -> int:
        """How many of the places of values hold one, or a spoilt one."""
        return sum(place < len(cells) and is_entry(cells[place]) for place in self.value_places)

    def offset_of(self, number: int) -> int:
        """Where a line starts in the text."""
        offset = 0
        for _ in range(number - 1):
            offset = self.text.find("\n", offset) + 1 or len(self.text)
        return offset


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    return enumerate((found[0] for found in re.finditer(r"(?m)^.*", text)), 1)


def _first_lines(text: str) -> list[tuple[int, str]]:
    lines, count, size = [], 0, 0
    for number, line in numbered_lines(text):
        if is_rule(line) or (number == 1 and re.fullmatch(r'"?sep=."?', line)):
            continue
        lines.append((number, line))
        if not is_comment(line):
            count, size = count + 1, size + len(line)
        if count >= _TOP_LINES or (size > _TOP_CHARACTERS and count >= 25):
            break
    return lines


def _require_plain(path: Path, lines: list[tuple[int, str]]) -> None:
    for number, line in lines:
        for pattern, cause in _NOT_PLAIN.items():
            if re.match(pattern, line):
                raise InvalidInput(f"{path}, line {number}: {brief(line.strip(), 40)} {cause}.")
    if sum(line.startswith("# name: ") for _, line in lines) > 1:
        raise InvalidInput(f"{path} holds several variables as text. Save it with '-v7'.")


def _usual_shape(rows: list[Row]) -> tuple[int, list[int]]:
    """The width of the rows that hold the most values, and the places where most have one."""
    values_by_width: Counter[int] = Counter()
    places_by_width: dict[int, list[list[int]]] = {}
    plain = [r for r in rows if not (is_marked_note(r.line) or is_summary_label(r.cells[0]))]
    for row in plain if any(is_value(cell) for r in plain for cell in r.cells) else rows:
        places = [i for i, cell in enumerate(row.cells[:_JUDGED_COLUMNS]) if is_value(cell)]
        if places:
            values_by_width[len(row.cells)] += len(places)
            places_by_width.setdefault(len(row.cells), []).append(places)
    if not values_by_width:
        return max((len(row.cells) for row in rows), default=1), []
    width = values_by_width.most_common(1)[0][0]
    shares = Counter(place for places in places_by_width[width] for place in places)
    least = min(len(places_by_width[width]) / 2, max(shares.values()))
    return width, sorted(place for place, count in shares.items() if count >= least)
