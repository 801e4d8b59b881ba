"""Which rows under a header are no data: notes, summaries and repeated headers."""

import re
from itertools import takewhile

from .header import Header, counts_rows
from .kinds import (
    is_comment,
    is_entry,
    is_marked_note,
    is_quantile_label,
    is_rule,
    is_summary_label,
    is_total_label,
)
from .page import Page, Row
from .splitting import SPACES, cells_of
from .units import ROW_TITLES, title_key

NOTE, SUMMARY, REPEATED_HEADER = "a note", "a summary of other rows", "a repeated header"


class RowKinds:
    """A row's kind is one of the three above, or '' for data. `places` are those of values."""

    def __init__(self, page: Page, header: Header) -> None:
        self.page, self.header, self.width = page, header, len(header.titles)
        self.places = [place for place in page.value_places if place < self.width] or [0]

    def entries_in(self, row: Row) -> int:
        cells = row.cells
        return sum(place < len(cells) and is_entry(cells[place]) for place in self.places)

    def _is_whole(self, row: Row) -> bool:
        return self.entries_in(row) == len(self.places) and len(row.cells) <= self.width

    def _label(self, row: Row) -> tuple[str, bool]:
        """The first cell with words, and whether it stands in the place of a value."""
        for place, cell in enumerate(row.cells):
            if re.search(r"[^\W\d_]|∑", cell) and not is_entry(cell):
                return cell, place in self.places
        return "", False

    def among_data(self, row: Row) -> str:
        """What the row is, or '' for data. Other words among the rows may be a heading that
        changes their meaning, so they count as data, and are refused where a value is needed."""
        if row.cells in self.header.rows:
            return REPEATED_HEADER
        row = self._without_side_note(row)
        if is_marked_note(row.line) and not self._is_whole(row):
            return NOTE
        label, is_among_values = self._label(row)
        if _may_be_name(label) and not is_among_values and any(row.cells[self.places[0] :][:1]):
            return ""
        if is_among_values or not self._is_whole(row):
            return SUMMARY if is_summary_label(label) or self._is_spread_label(row) else ""
        is_total = re.fullmatch(r"(?i)(?:sub-?|.+ )?totals?:?", label)
        return SUMMARY if is_total and self._leads(row, label) else ""

    def _without_side_note(self, row: Row) -> Row:
        """A sheet may have its summaries beside the data, beyond an empty column."""
        own, beside = row.cells[: self.width], row.cells[self.width :]
        return row._replace(cells=own) if beside and not beside[0] and any(own) else row

    def _leads(self, row: Row, label: str) -> bool:
        """A summary's label stands before its values. After them, it is a kind or a status."""
        return row.cells.index(label) < self.places[0]

    def _is_spread_label(self, row: Row) -> bool:
        """Between spaces, the words of a label such as `Grand total` fall into several cells."""
        words = " ".join(cell for cell in row.cells if not is_entry(cell))
        return self.page.delimiter == SPACES and is_summary_label(words)

    def end_of_data(self, start: int) -> tuple[int, dict[str, list[Row]]]:
        """Where the notes and the summaries under the data begin in the text, and those rows."""
        left_out: dict[str, list[Row]] = {}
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
            if kind := self._under_data(row, begin, has_summary=SUMMARY in left_out):
                # Labelled rows under a summary, such as `95th percentile`, are summaries too.
                if undecided and kind != SUMMARY:
                    break
                left_out.setdefault(kind, []).extend([row, *undecided])
                undecided, stop = [], begin
            elif self._label(row)[1] or is_quantile_label(row.cells[0]):
                undecided.append(row)
            else:
                break
        return stop, left_out

    def _under_data(self, row: Row, offset: int, has_summary: bool) -> str:
        if kind := self.among_data(row):
            return kind
        row = self._without_side_note(row)
        if self._is_last_summary(row, offset, has_summary):
            return SUMMARY
        return NOTE if self._is_prose(row) else ""

    def _is_last_summary(self, row: Row, offset: int, has_summary: bool) -> bool:
        """Under the data, more rows are summaries than their labels alone would show."""
        label, is_among_values = self._label(row)
        if not self.entries_in(row):  # then label and value share a cell, as in `Total,120`
            is_labelled = is_among_values and is_summary_label(label, in_phrase=True)
            return is_labelled and label[-1:].isdigit()
        if not label and self.width == 1:  # its label may stand on the line above
            return self._follows_summary(offset)
        if not label:
            return not row.cells[0] and self._has_running_ids()
        if is_among_values:
            is_words_for_id = label == row.cells[0] and not re.search(r"\d", label)
            is_known = is_summary_label(label, in_phrase=True) or is_quantile_label(label)
            return is_known or (is_words_for_id and not self._is_prose(row))
        if is_total_label(label):
            return self._leads(row, label) or self._is_new_label(label, offset)
        if not (self._leads(row, label) and self._is_new_label(label, offset)):
            return False
        if _may_be_name(label):
            return has_summary or self._follows_summary(offset)
        first_word = label.split()[0]
        return is_summary_label(label) or (
            is_summary_label(first_word) and not _may_be_name(first_word)
        )

    def _has_running_ids(self) -> bool:
        ids = [row.cells[0] for row in self.page.rows if row.number >= self.header.start]
        ids = list(takewhile(str.isdigit, ids))
        return (
            len(ids) > 2
            and counts_rows(ids)
            and self.width > 1
            and title_key(self.header.titles[0]) in ROW_TITLES
        )

    def _is_prose(self, row: Row) -> bool:
        """A sentence is split at its spaces or commas, and then a number can fall into place."""
        label, is_among_values = self._label(row)
        words, entries = len(re.findall(r"[^\W\d_]+", row.line)), self.entries_in(row)
        if not label or self._is_whole(row):
            return False
        if is_entry(row.cells[0]) and len(row.cells) <= self.width:
            # Such as a footnote that starts with its number.
            return (
                self.page.delimiter == SPACES
                and words > 1
                and entries == 1
                and row.line.endswith(".")
            )
        if not entries and is_among_values and self.width > 1:
            return True
        is_sentence = words > 1 or bool(re.search(r"[:：。(]", row.line))
        return is_sentence and (is_among_values or not entries)

    def _is_new_label(self, label: str, offset: int) -> bool:
        """A label that rows of data have too, such as the priority `average`, is no summary's."""
        as_cell = re.compile(rf'{re.escape(label)}(?=[\t;|, "\n])')
        return not as_cell.search(self.page.text, self.page.offset_of(self.header.start), offset)

    def _follows_summary(self, offset: int) -> bool:
        line = self.page.text[max(offset - 2000, 0) : offset].rstrip().rpartition("\n")[2]
        label = self._label(Row(0, cells_of(line, self.page.delimiter), line))[0]
        return is_summary_label(label)


def _may_be_name(label: str) -> bool:
    return label.casefold() in ("max", "min", "sum", "ave", "all", "count")
