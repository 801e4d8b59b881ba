"""The rows of data under a header, without the comments, notes and totals among them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...models import InvalidInput
from ...models.arguments import Whole
from ...models.errors import brief
from .cells import Cells
from .header import Header
from .kinds import (
    COMMENT,
    is_comment,
    is_entry,
    is_marked_note,
    is_quantile_label,
    is_rule,
    is_summary_label,
    is_total_label,
    is_value,
)
from .page import Page, Row
from .splitting import (
    CONTINUED,
    SPACES,
    aligned,
    cells_of,
    split_at_wide_gaps,
    split_lines,
    trimmed,
)

# Characters that are split at a time, or about so many rows if that is more. The rows of a small
# block are gone before the garbage collector would look at them, which halves the time.
BLOCK, ROWS_IN_BLOCK = 2**15, 100
NOTE, SUMMARY, REPEATED_HEADER, SIDE_NOTE = (
    "a note",
    "a summary of other rows",
    "a repeated header",
    "a note beside the data",
)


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
        self.places = [place for place in page.value_places if place < self.width] or [0]
        self.left_out: dict[str, list[Row]] = {}
        self.short_rows: list[Row] = []
        self.full_line = ""  # the latest that has every cell

    def read(self) -> Body:
        start = self.page.offset_of(self.header.start)
        blocks: list[list[str]] = [[] for _ in range(self.width)]
        lines, number = [np.zeros(0, int)], self.header.start
        for text in self._blocks(start, self._end_of_data(start)):
            rows, numbers = self._rows_of_data(text, number)
            for own, column in zip(blocks, zip(*rows, strict=True), strict=False):
                own.append("\n".join(map(str.strip, column)))
            lines.append(numbers)
            number += text.count("\n") + 1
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
        if kind := self._kind_among_data(row):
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
        if self.page.delimiter == "," and self._entries_in(row):
            remedy = "If its numbers have decimal commas, separate the cells with semicolons."
        return InvalidInput(
            f"{self.page.path}, line {row.number}: it has {len(row.cells)} cells, but "
            f"{'the header has' if self.header.rows else 'the other lines have'} {self.width}. "
            f"{remedy}"
        )

    def _entries_in(self, row: Row) -> int:
        cells = row.cells
        return sum(place < len(cells) and is_entry(cells[place]) for place in self.places)

    def _is_whole(self, row: Row) -> bool:
        return self._entries_in(row) == len(self.places) and len(row.cells) <= self.width

    def _label(self, row: Row) -> tuple[str, bool]:
        """The first cell with words, and whether it stands in the place of a value."""
        for place, cell in enumerate(row.cells):
            if re.search(r"[^\W\d_]|∑", cell) and not is_entry(cell):
                return cell, place in self.places
        return "", False

    def _kind_among_data(self, row: Row) -> str:
        """What the row is, or '' for data. Other words among the rows may be a heading that
        changes their meaning, so they count as data, and are refused where a value is needed."""
        if row.cells in self.header.rows:
            return REPEATED_HEADER
        if is_marked_note(row.line) and not self._is_whole(row):
            return NOTE
        label, is_among_values = self._label(row)
        if _may_be_name(label) and not is_among_values and any(row.cells[self.places[0] :][:1]):
            return ""
        if is_among_values or not self._is_whole(row):
            return SUMMARY if is_summary_label(label) or self._is_spread_label(row) else ""
        is_total = re.fullmatch(r"(?i)(?:sub-?|.+ )?totals?:?", label)
        return SUMMARY if is_total and self._leads(row, label) else ""

    def _leads(self, row: Row, label: str) -> bool:
        """A summary's label stands before its values. After them, it is a kind or a status."""
        return row.cells.index(label) < self.places[0]

    def _is_spread_label(self, row: Row) -> bool:
        """Between spaces, the words of a label such as `Grand total` fall into several cells."""
        words = " ".join(cell for cell in row.cells if not is_entry(cell))
        return self.page.delimiter == SPACES and is_summary_label(words)

    def _end_of_data(self, start: int) -> int:
        """Where the notes and the summaries under the data begin in the text."""
        text, end = self.page.text, len(self.page.text)
        number, stop = text.count("\n") + 1, len(text)
        undecided: list[Row] = []
        while end >= start and len(undecided) < 20:
            begin = max(text.rfind("\n", start, end) + 1, start)
            line = text[begin:end]
            row = Row(number, cells_of(line, self.page.delimiter), line)
            end, number = begin - 1, number - 1
            if not row.cells or is_rule(line) or is_comment(line):
                continue
            if line.count('"') % 2 and not is_marked_note(line):
                break
            if kind := self._kind_under_data(row, begin, has_summary=SUMMARY in self.left_out):
                # Labelled rows under a summary, such as `95th percentile`, are summaries too.
                if undecided and kind != SUMMARY:
                    break
                self.left_out.setdefault(kind, []).extend([row, *undecided])
                undecided, stop = [], begin
            elif self._label(row)[1] or is_quantile_label(row.cells[0]):
                undecided.append(row)
            else:
                break
        return stop

    def _kind_under_data(self, row: Row, offset: int, has_summary: bool) -> str:
        label, is_among_values = self._label(row)
        if kind := self._kind_among_data(row):
            return kind
        if is_among_values and (
            is_summary_label(label, in_phrase=True) or is_quantile_label(label)
        ):
            return SUMMARY if self._entries_in(row) else NOTE
        if (
            is_summary_label(label)
            and self._leads(row, label)
            and self._is_new_label(label, offset)
        ):
            is_sure = has_summary or not _may_be_name(label) or self._follows_summary(offset)
            return SUMMARY if is_sure else ""
        is_prose = len(re.findall(r"[^\W\d_]+", row.line)) > 1 or re.search(r"[:：。(]", row.line)
        starts_with_value = is_entry(row.cells[0]) and len(row.cells) <= self.width
        if not (label and is_prose) or self._is_whole(row) or starts_with_value:
            return ""
        # A sentence is split at its spaces or commas, and then a number can fall into place.
        return NOTE if is_among_values or not self._entries_in(row) else ""

    def _is_new_label(self, label: str, offset: int) -> bool:
        """A label that rows of data have too, such as the priority `average`, is no summary's."""
        if is_total_label(label):
            return True
        as_cell = re.compile(rf'{re.escape(label)}(?=[\t;|, "\n])')
        return not as_cell.search(self.page.text, self.page.offset_of(self.header.start), offset)

    def _follows_summary(self, offset: int) -> bool:
        line = self.page.text[max(offset - 2000, 0) : offset].rstrip().rpartition("\n")[2]
        label = self._label(Row(0, cells_of(line, self.page.delimiter), line))[0]
        return is_summary_label(label)


def _may_be_name(label: str) -> bool:
    return label.casefold() in ("max", "min", "sum", "ave", "all", "count")
