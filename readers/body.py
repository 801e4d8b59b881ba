"""Collecting the rows of data under a header, without the comments, notes and totals."""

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
    cells_by_alignment,
    cells_of,
    plain_columns,
    split_at_wide_gaps,
    split_lines,
    trimmed,
)

# The text is split in blocks of `BLOCK` characters, or of about `ROWS_IN_BLOCK` rows if that is
# more. The rows of a small block are freed before the garbage collector would visit them, which
# halves the time.
BLOCK = 2**15
ROWS_IN_BLOCK = 100

SIDE_NOTE = "a note beside the data"


class Body(NamedTuple):
    """The data under a header, as the `cells` of each column and the line number of each row.

    `left_out` has the rows that are not data, by their kind. `short_rows` has up to ten rows that
    are split at spaces and lack a cell, where nothing shows which cell that is.
    """

    cells: list[Cells]
    lines: Whole
    left_out: dict[str, list[Row]]
    short_rows: list[Row]

    @property
    def notices(self) -> list[str]:
        """A notice for each kind of row that was left out, which quotes the first such row."""
        notices = []
        for kind, rows in self.left_out.items():
            first = min(rows)
            others = f", as are {len(rows) - 1:,} more" if len(rows) > 1 else ""
            text = brief(" ".join(first.line.split()), 50)
            notices.append(f"Line {first.number}, {text}, is left out as {kind}{others}.")
        return notices


class BodyReader:
    """A single pass over the lines under a header.

    The rules for a row depend only on that row, the header and the page's usual shape. So they give
    the same result in a file of any length, however it is cut into blocks.
    """

    def __init__(self, page: Page, header: Header) -> None:
        self.page = page
        self.header = header
        self.width = len(header.titles)
        self.kinds = RowKinds(page, header)
        self.places = self.kinds.places
        self.left_out: dict[str, list[Row]] = {}
        self.short_rows: list[Row] = []
        # The latest line that has every cell shows where the columns of aligned text lie.
        self.full_line = ""

    def read(self) -> Body:
        """Split the lines into columns, from the end of the header to any notes under the data."""
        start = self.page.offset_of(self.header.start)
        stop, self.left_out = self.kinds.end_of_data(start)
        blocks: list[list[str]] = [[] for _ in range(self.width)]
        lines = [np.zeros(0, int)]
        number = self.header.start
        for text in self._blocks(start, stop):
            count = text.count("\n") + 1
            if columns := plain_columns(text, self.page.delimiter, self.width):
                numbers = number + np.arange(count)
                self.full_line = text.rpartition("\n")[2]
            else:
                rows, numbers = self._rows_of_data(text, number)
                columns = ["\n".join(map(str.strip, each)) for each in zip(*rows, strict=True)]
            for own, column in zip(blocks, columns, strict=False):
                own.append(column)
            lines.append(numbers)
            number += count
        cells = [Cells(own) for own in blocks]
        return Body(
            cells=cells,
            lines=np.concatenate(lines),
            left_out=self.left_out,
            short_rows=self.short_rows,
        )

    def _blocks(self, start: int, stop: int) -> Iterator[str]:
        """Yield the text between two offsets, in blocks of whole lines."""
        text = self.page.text

        def line_end(offset: int) -> int:
            found = text.find("\n", offset, stop)
            return stop if found < 0 else found

        while start < stop:
            end = line_end(start + max(BLOCK, 10 * ROWS_IN_BLOCK * self.width))
            if text.count('"', start, end) % 2:  # A quoted cell may run on into the next line.
                closing = text.find('"', end, min(stop, end + 100_000))
                end = end if closing < 0 else line_end(closing)
            yield text[start:end]
            start = end + 1

    def _rows_of_data(self, text: str, first_number: int) -> tuple[list[list[str]], Whole]:
        """Return the cells and the line numbers of the rows of data in a block.

        `first_number` is the number of the block's first line.
        """
        if "#" in text or "%" in text or "//" in text:
            text = re.sub(f"(?m)^{COMMENT}.*", "", text)
        rows = split_lines(text, self.page.delimiter)
        lines = text.split("\n")
        # Nearly every row has the right width and a digit where its first value starts. Only the
        # other rows, and those that mention a total, are examined closely.
        key, width = self.places[0], self.width
        unusual = [
            i
            for i, cells in enumerate(rows)
            if len(cells) != width or not cells[key].lstrip()[:1].isdigit()
        ]
        lowered = text.lower()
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
            if cells is not None:
                rows[i] = cells
        if is_data[-1] and all(rows[-1]):
            self.full_line = lines[-1]
        kept = np.flatnonzero(is_data)
        if not is_data.all():
            rows = [rows[i] for i in kept.tolist()]
        return rows, first_number + kept

    def _require_closed_quote(
        self, rows: list[list[str]], lines: list[str], i: int, first_number: int
    ) -> None:
        """Raise an error if line `i`, which lies inside a quoted cell, reads as a row of data.

        Such a quote was left open by mistake, and would swallow the rows below it.
        """
        cells = cells_of(lines[i].replace('"', ""), self.page.delimiter)
        if all(place < len(cells) and is_value(cells[place]) for place in self.places) and (
            '"' not in lines[i] or lines[i].count('"') > 1 or self.places[0] == 0
        ):
            opening = next(j for j in range(i, -1, -1) if rows[j] is not CONTINUED)
            raise InvalidInput(
                f"{self.page.path}, line {first_number + opening}: it has an open quote. Close it."
            )

    def _as_data(self, row: Row) -> list[str] | None:
        """Return the row's cells, one for each column, or None if the row is not data."""
        if not row.cells or is_rule(row.line):
            return None
        if kind := self.kinds.kind_among_data(row):
            self.left_out.setdefault(kind, []).append(row)
            return None
        cells = row.cells
        if self.page.delimiter == SPACES and len(cells) != self.width:
            cells = self._placed_in_columns(row)
        if len(cells) > self.width:
            # An empty cell sets a note apart from the data, as in `2,2.5,,check this`.
            if cells[self.width]:
                raise self._too_many_cells(row)
            self.left_out.setdefault(SIDE_NOTE, []).append(row._replace(line=cells[-1]))
            return cells[: self.width] if any(cells[: self.width]) else None
        return cells + [""] * (self.width - len(cells))

    def _placed_in_columns(self, row: Row) -> list[str]:
        """Use the alignment of a row that its spaces split into too many cells, or too few.

        Spaces do not show an empty cell, nor which of them lie inside a cell, as in `Ann Lee`.
        """
        if len(row.cells) > self.width:
            cells = split_at_wide_gaps(row.line)
            return cells if len(cells) == self.width else row.cells
        cells = cells_by_alignment(row.line, self.full_line)
        if cells and len(cells) == self.width:
            return cells
        if len(row.cells) <= self.places[-1] and len(self.short_rows) < 10:
            self.short_rows.append(row)
        return row.cells

    def _too_many_cells(self, row: Row) -> InvalidInput:
        """Return the error for a row that is wider than the header, with its likeliest remedy."""
        remedy = "Correct it, or start it with # and a space if it is a note."
        if self.page.delimiter == "," and self.kinds.entries_in(row):
            remedy = "If its numbers have decimal commas, separate the cells with semicolons."
        return InvalidInput(
            f"{self.page.path}, line {row.number}: it has {len(row.cells)} cells, but "
            f"{'the header has' if self.header.rows else 'the other lines have'} {self.width}. "
            f"{remedy}"
        )
