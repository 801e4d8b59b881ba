"""A file's text, and what its first lines show of the table in it."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..models import InvalidInput
from ..models.errors import brief
from .kinds import count_entries, is_comment, is_marked_note, is_rule, is_summary_label, is_value
from .splitting import SPACES, cells_of, find_delimiter, split_at_wide_gaps
from .units import TIME_UNITS

# A file's layout is judged from at most so many of its first lines, characters and columns.
_TOP_LINES = 400
_TOP_CHARACTERS = 1_000_000
_JUDGED_COLUMNS = 200
# The space between a number and a unit of time, as in `57 s`.
_BEFORE_UNIT = re.compile(rf"(?<=\d) (?=(?:{'|'.join(TIME_UNITS)})(?!\S))")
# Lines that show that a file would be misread, each with the cause and the remedy. In turn they
# match `[{"id":` or `<table`; MATLAB's `1.0e+03 *` or `Columns 1 through 8`; a tibble's
# `# ℹ 140 more rows`; and the headers of Matrix Market files and of Octave's other types.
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
    """One line: its `number` from 1, its `cells` up to the last filled one, and its text."""

    number: int
    cells: list[str]
    line: str

    @property
    def is_comment(self) -> bool:
        """Whether the line starts with a comment sign."""
        return is_comment(self.line)


class Page:
    """A file's text, with the layout that its first lines show.

    Attributes
    ----------
    path : Path
        The file, for messages.
    text : str
        The whole text.
    delimiter : str
        What separates the cells.
    top : list of Row
        The first lines that are not blank or ruled. A comment's cells are those after its sign.
    rows : list of Row
        The same without the comments.
    width : int
        The usual number of cells in a row of data.
    value_places : list of int
        The places at which most rows of data have a value.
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
        """Split the first lines into rows, and find the usual shape of a row of data."""
        self.top = [Row(number, self._cells(line), line) for number, line in lines]
        self.rows = [row for row in self.top if row.cells and not row.is_comment]
        self.width, self.value_places = _usual_shape(self.rows)
        if self.delimiter == SPACES:
            self._allow_spaces_in_cells()

    def _has_units_in_cells(self) -> bool:
        """Tell whether the number of titles shows that `57 s` is one cell, and not two."""
        data = next((row for row in self.rows[::-1] if len(row.cells) == self.width), None)
        units = len(_BEFORE_UNIT.findall(data.line)) if data else 0
        lengths = {len(row.cells) for row in self.top if not any(map(is_value, row.cells))}
        return units > 0 and self.width - units in lengths and self.width not in lengths

    def _cells(self, line: str) -> list[str]:
        """Split a line into cells, after dropping any comment sign."""
        if is_comment(line):
            line = re.sub(r"^\s*(?:#+|%+|//+) *(?=[^\t,;])", "", line)
        return cells_of(line, self.delimiter)

    def _allow_spaces_in_cells(self) -> None:
        """Take the width from splitting at wide gaps only, if that makes more rows alike.

        Aligned text may have single spaces inside its cells, as here:

            name     start  end
            Ann Lee  0.5    1.25
            Bo       3.0    4.75
        """
        rows = [row._replace(cells=split_at_wide_gaps(row.line)) for row in self.rows]
        width, places = _usual_shape(rows)
        fitting = sum(len(row.cells) == width for row in rows)
        is_better = fitting > sum(len(row.cells) == self.width for row in self.rows)
        cells = (cell for row in rows for cell in row.cells if " " in cell and not is_value(cell))
        if is_better and places and not any(all(map(is_value, cell.split())) for cell in cells):
            self.width, self.value_places = width, places

    def cells_to_width(self, row: Row) -> list[str]:
        """Return the row's cells, split at wide gaps only if that gives about the usual number."""
        if self.delimiter == SPACES and len(row.cells) > self.width:
            cells = split_at_wide_gaps(row.line.lstrip("#%/ ") if row.is_comment else row.line)
            if len(cells) in (self.width, self.width - 1) and len(cells) > 1:
                return cells
        return row.cells

    def entries_in(self, cells: list[str]) -> int:
        """Count the cells that hold an entry at a place where a value belongs."""
        return count_entries(cells, self.value_places)

    def offset_of(self, number: int) -> int:
        """Return the offset in the text at which the line with this number starts."""
        offset = 0
        for _ in range(number - 1):
            offset = self.text.find("\n", offset) + 1 or len(self.text)
        return offset


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line with its number from 1, without splitting the whole text at once."""
    return enumerate((found[0] for found in re.finditer(r"(?m)^.*", text)), 1)


def _first_lines(text: str) -> list[tuple[int, str]]:
    """Return the numbered lines by which the layout is judged.

    Blank lines, ruled lines and Excel's `sep=;` are skipped. Comments are kept, but do not count
    towards the limits.
    """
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
    """Raise `InvalidInput` if the lines are of a format that only looks like a plain table."""
    for number, line in lines:
        for pattern, cause in _NOT_PLAIN.items():
            if re.match(pattern, line):
                raise InvalidInput(f"{path}, line {number}: {brief(line.strip(), 40)} {cause}.")
    if sum(line.startswith("# name: ") for _, line in lines) > 1:
        raise InvalidInput(f"{path} holds several variables as text. Save it with '-v7'.")


def _usual_shape(rows: list[Row]) -> tuple[int, list[int]]:
    """Return the usual number of cells in a row of data, and the places that hold values.

    The usual width is that of the rows that together hold the most values. A place holds values if
    it does so in half of those rows, or as often as any other place. Notes and summaries count only
    if no other row has a value.
    """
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
