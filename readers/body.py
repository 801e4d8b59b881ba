"""The rows of data under a header, without the comments, notes and totals among them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Whole
from ..models.errors import brief
from .cells import Cells
from .header import Header
from .kinds import COMMENT, is_rule, is_value
from .page import Page, Row
from .rows import RowKinds
from .splitting import (
    CONTINUED,
    SPACES,
    aligned,
    cells_of,
    plain_columns,
    split_at_wide_gaps,
    split_lines,
    trimmed,
)

# Characters that are split at a time, or about so many rows if that is more. The rows of a small
# block are gone before the garbage collector would look at them, which halves the time.
BLOCK, ROWS_IN_BLOCK = 2**15, 100
SIDE_NOTE = "a note beside the data"


class Body(NamedTuple):
    """`left_out` has the rows of each kind that are no data. `short_rows` are those between spaces
    that lack a cell, where nothing shows which."""

    cells: list[Cells]
    lines: Whole
    left_out: dict[str, list[Row]]
    short_rows: list[Row]

    @property
    def notices(self) -> list[str]:
        notices = []
        for kind, rows in self.left_out.items():
            first = min(rows)
            others = f", as are {len(rows) - 1:,} more" if len(rows) > 1 else ""
            text = brief(" ".join(first.line.split()), 50)
            notices.append(f"Line {first.number}, {text}, is left out as {kind}{others}.")
        return notices


class BodyReader:
    """The rules for a row depend on that row, the header and the page's usual shape alone. So they
    give the same result in a file of any length, however it is cut into blocks."""

    def __init__(self, page: Page, header: Header) -> None:
        self.page, self.header, self.width = page, header, len(header.titles)
        self.kinds = RowKinds(page, header)
        self.places = self.kinds.places
        self.left_out: dict[str, list[Row]] = {}
        self.short_rows: list[Row] = []
        self.full_line = ""  # the latest that has every cell

    def read(self) -> Body:
        start = self.page.offset_of(self.header.start)
        stop, self.left_out = self.kinds.end_of_data(start)
        blocks: list[list[str]] = [[] for _ in range(self.width)]
        lines, number = [np.zeros(0, int)], self.header.start
        for text in self._blocks(start, stop):
            count = text.count("\n") + 1
            if columns := plain_columns(text, self.page.delimiter, self.width):
                numbers, self.full_line = number + np.arange(count), text.rpartition("\n")[2]
            else:
                rows, numbers = self._rows_of_data(text, number)
                columns = ["\n".join(map(str.strip, each)) for each in zip(*rows, strict=True)]
            for own, column in zip(blocks, columns, strict=False):
                own.append(column)
            lines.append(numbers)
            number += count
        cells = [Cells(own) for own in blocks]
        return Body(cells, np.concatenate(lines), self.left_out, self.short_rows)

    def _blocks(self, start: int, stop: int) -> Iterator[str]:
        text = self.page.text

        def line_end(offset: int) -> int:
            found = text.find("\n", offset, stop)
            return stop if found < 0 else found

        while start < stop:
            end = line_end(start + max(BLOCK, 10 * ROWS_IN_BLOCK * self.width))
            if text.count('"', start, end) % 2:  # a quoted cell may run on into the next line
                closing = text.find('"', end, min(stop, end + 100_000))
                end = end if closing < 0 else line_end(closing)
            yield text[start:end]
            start = end + 1

    def _rows_of_data(self, text: str, first_number: int) -> tuple[list[list[str]], Whole]:
        if "#" in text or "%" in text or "//" in text:
            text = re.sub(f"(?m)^{COMMENT}.*", "", text)
        rows, lines = split_lines(text, self.page.delimiter), text.split("\n")
        key, width, lowered = self.places[0], self.width, text.lower()
        # Nearly every row is plainly data, and only the others are looked at closely.
        unusual = [
            i
            for i, cells in enumerate(rows)
            if len(cells) != width or not cells[key].lstrip()[:1].isdigit()
        ]
        if "total" in lowered:
            labelled = (i for i, line in enumerate(lowered.split("\n")) if "total" in line)
            unusual = sorted({*unusual, *labelled})
        is_data = np.ones(len(rows), bool)
        for i in unusual:
            if i and is_data[i - 1] and all(rows[i - 1]):
                self.full_line = lines[i - 1]
            if rows[i] is CONTINUED:
                self._require_closed_quote(rows, lines, i, first_number)
            cells = self._as_data(Row(first_number + i, trimmed(rows[i]), lines[i]))
            is_data[i] = cells is not None
            rows[i] = rows[i] if cells is None else cells
        if is_data[-1] and all(rows[-1]):
            self.full_line = lines[-1]
        kept = np.flatnonzero(is_data)
        return rows if is_data.all() else [rows[i] for i in kept.tolist()], first_number + kept

    def _require_closed_quote(
        self, rows: list[list[str]], lines: list[str], i: int, first_number: int
    ) -> None:
        """Otherwise the quote would swallow rows of data."""
        cells = cells_of(lines[i].replace('"', ""), self.page.delimiter)
        if all(place < len(cells) and is_value(cells[place]) for place in self.places) and (
            '"' not in lines[i] or lines[i].count('"') > 1 or self.places[0] == 0
        ):
            opening = next(j for j in range(i, -1, -1) if rows[j] is not CONTINUED)
            raise InvalidInput(
                f"{self.page.path}, line {first_number + opening}: it has an open quote. Close it."
            )

    def _as_data(self, row: Row) -> list[str] | None:
        """The row's cells, one for each column; or None if it is no data."""
        if not row.cells or is_rule(row.line):
            return None
        if kind := self.kinds.among_data(row):
            self.left_out.setdefault(kind, []).append(row)
            return None
        cells = row.cells
        if self.page.delimiter == SPACES and len(cells) != self.width:
            cells = self._placed(row)
        if len(cells) > self.width:
            if cells[self.width]:  # a note beside the data stands apart from them
                raise self._too_many_cells(row)
            self.left_out.setdefault(SIDE_NOTE, []).append(row._replace(line=cells[-1]))
            return cells[: self.width] if any(cells[: self.width]) else None
        return cells + [""] * (self.width - len(cells))

    def _placed(self, row: Row) -> list[str]:
        """Spaces do not show an empty cell, nor which of them lie inside a cell."""
        if len(row.cells) > self.width:
            cells = split_at_wide_gaps(row.line)
            return cells if len(cells) == self.width else row.cells
        cells = aligned(row.line, self.full_line)
        if cells and len(cells) == self.width:
            return cells
        if len(row.cells) <= self.places[-1] and len(self.short_rows) < 10:
            self.short_rows.append(row)
        return row.cells

    def _too_many_cells(self, row: Row) -> InvalidInput:
        remedy = "Correct it, or start it with # and a space if it is a note."
        if self.page.delimiter == "," and self.kinds.entries_in(row):
            remedy = "If its numbers have decimal commas, separate the cells with semicolons."
        return InvalidInput(
            f"{self.page.path}, line {row.number}: it has {len(row.cells)} cells, but "
            f"{'the header has' if self.header.rows else 'the other lines have'} {self.width}. "
            f"{remedy}"
        )
