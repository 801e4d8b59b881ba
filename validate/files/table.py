"""A table of printed numbers, from delimited text."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...models import InvalidInput
from ...models.errors import brief, suggestion
from .formats import load
from .printed import GROUPED, Printed, doubtful_point, has_decimal_commas, read_printed
from .source import MOST_BYTES

DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 50  # lines
_UNIT = r" *(?:\([^()]*\)|\[[^][]*\]|(?: in)? ?%)$"

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    lines: list[Line]  # each with its number in the file
    decimal: str | None = None
    notice: str = ""

    def find(self, name: str) -> int | None:
        """The column of that name; failing that, in another case, or before a unit."""
        for same in (str, str.casefold, lambda text: re.sub(_UNIT, "", text).casefold()):
            places = [i for i, title in enumerate(self.header) if same(title) == same(name.strip())]
            if len(places) > 1:
                raise InvalidInput(f"{self.path} has two columns called {name!r}. Rename one.")
            if places:
                return places[0]
        return None

    def numbers(self, column: int) -> list[Printed]:
        cells = [(number, cells[column]) for number, cells in self.lines]
        decimal_comma = self._uses_decimal_commas(column)
        result, is_percent = [], re.search(r"%[\])]?$", self.header[column])
        for number, cell in cells:
            if self.decimal:
                grouped = GROUPED % ((r"\.", ",") if decimal_comma else (",", r"\."))
                mark = "." if decimal_comma else ","
                cell = cell.replace(mark, "") if re.fullmatch(grouped, cell) else cell
            cell += "%" * bool(is_percent and cell[-1:].isdigit())
            if (printed := read_printed(cell, decimal_comma)) is None:
                fault = f"holds {brief(cell, 40)}, which is not a number" if cell else "is empty"
                raise InvalidInput(
                    f"{self.path}, line {number}: the column {self.header[column]!r} {fault}. "
                    "Correct it, or remove the line."
                )
            result.append(printed)
        return result

    def _uses_decimal_commas(self, column: int) -> bool:
        if self.decimal:
            return self.decimal == "comma"
        every = [cell for _, cells in self.lines for cell in cells]
        own = [(number, cells[column]) for number, cells in self.lines]
        unclear = [(n, cell) for n, cell in own if "," in cell]
        if unclear and has_decimal_commas(every) and not any("." in cell for _, cell in own):
            return True
        if point := doubtful_point(every):
            unclear = [(n, cell) for n, cell in own if cell == point] or unclear
        for number, cell in unclear:
            raise InvalidInput(
                f"{self.path}, line {number}: the {'comma' if ',' in cell else 'point'} in "
                f"{brief(cell, 40)} could mark decimals or thousands. "
                'Set decimal = "comma" or "point".'
            )
        return False


def table_text(path: Path, header: Sequence[str] = ()) -> str:
    """An array has no titles but those of `header`, and stands for all its digits."""
    content = load(path, MOST_BYTES)
    if isinstance(content, str):
        return content
    if content.ndim != 2 or content.shape[1] != len(header):
        raise InvalidInput(
            f"{path} holds an array of the shape {content.shape}, with no titles. Give one for "
            'each column, as in header = ["t", "tail"].'
        )
    return "\n".join("\t".join(f"{x:.15g}" for x in row) for row in content.tolist())


def read_table(
    path: Path, column: str, decimal: str | None = None, header: Sequence[str] = ()
) -> Table:
    """The header is the first line that names `column`. Only a title may stand above it."""
    text = table_text(path, header)
    if header:
        if column not in header:
            raise InvalidInput(f"header has no {brief(column)}. {suggestion(column, header)}")
        splits = [list(split_lines(path, text, delimiter)) for delimiter in DELIMITERS]
        lines = next((each for each in splits if each and len(each[0][1]) == len(header)), None)
        if lines is None:
            raise InvalidInput(f"{path} does not start with {len(header)} cells. Correct header.")
        body = [(n, _fitted(path, n, cells, list(header))) for n, cells in lines]
        return Table(path, list(header), body, decimal)
    if not re.search(rf"(?im)^(?!# ).*{re.escape(column)}", text):  # as numpy.savetxt writes it
        text = re.sub(rf"(?im)^# +(?=.*{re.escape(column)}.*\n[^#])", "", text, count=1)
    top = "\n".join(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
    starts = [
        (-len(cells), number, rank)
        for rank, delimiter in enumerate(DELIMITERS)
        for number, cells in _header_candidates(path, top, delimiter, column)
    ]
    if not starts:
        firsts = (cells for d in DELIMITERS[:-1] for _, cells in split_lines(path, top, d))
        titles = [title for title in max(firsts, key=len, default=[]) if title]
        hint = suggestion(column, titles[:20]) if titles else "It is empty."
        raise InvalidInput(f"{path} has no column {column!r}. {hint}")
    # Spaces split almost any line, so they are the last resort.
    _, start, rank = min(starts, key=lambda s: (s[0] == -1, DELIMITERS[s[2]] == " ", *s))
    lines = list(split_lines(path, text, DELIMITERS[rank]))
    header = next(cells for number, cells in lines if number == start)
    body = [(n, _fitted(path, n, cells, header)) for n, cells in lines if n > start]
    if not body:
        raise InvalidInput(f"{path} has a header but no rows. Add the printed values.")
    for number, cells in lines:
        if number < start and all(read_printed(cell, True) for cell in cells if cell):
            raise InvalidInput(f"{path}, line {number}: numbers stand above the header. Move them.")
    return Table(path, header, body, decimal)


def _header_candidates(path: Path, top: str, delimiter: str, column: str) -> Iterator[Line]:
    """Lines that name the column, and that a line with a number follows."""
    lines = list(split_lines(path, top, delimiter))
    for (number, cells), following in zip(lines, [*lines[1:], None], strict=False):
        named = column.strip().casefold() in (cell.casefold() for cell in cells)
        titled = following and column.strip().casefold() in (c.casefold() for c in following[1])
        if named and not titled:
            yield number, cells
            return


def split_lines(path: Path, text: str, delimiter: str) -> Iterator[Line]:
    """The lines that hold anything but a comment or a rule, without empty cells at their ends."""
    if delimiter == " ":
        text = re.sub(r" *([=×]) *| +([\\/]) +", r"\1\2", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            is_rule = all(re.fullmatch(r":?-{3,}:?|", cell) for cell in cells)
            if not is_rule and not re.match(r"#( |$)", delimiter.join(cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InvalidInput(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None


def _fitted(path: Path, number: int, cells: list[str], header: list[str]) -> list[str]:
    if len(cells) > len(header):
        raise InvalidInput(
            f"{path}, line {number}: it has {len(cells)} cells, but the header has {len(header)}. "
            "If the numbers have decimal commas, separate the cells with semicolons."
        )
    return cells + [""] * (len(header) - len(cells))
