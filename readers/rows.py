"""Telling which rows under a header are not data: notes, summaries and repeated headers.

    id,service
    1,2.5
    Subtotal,2.5            a summary
    (continued)             a note
    id,service              a repeated header
    2,1.5
    Celkem,4.0              a summary, since it is last and has a word in place of an id
    Measured by hand.       a note, since it is prose under the data

Among the data, a row is left out only if it says plainly what it is. Under the last row of data the
rules are looser, since that is where notes and summaries usually stand.
"""

import re
from itertools import takewhile

from .header import Header, are_row_numbers
from .kinds import (
    count_entries,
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

# The kinds of row that are not data, in the words that a notice uses.
NOTE = "a note"
SUMMARY = "a summary of other rows"
REPEATED_HEADER = "a repeated header"


class RowKinds:
    """The rules that give a row its kind: `NOTE`, `SUMMARY`, `REPEATED_HEADER`, or '' for data.

    `places` are those at which a row of data has values. An `offset` is where a row starts in the
    page's text.
    """

    def __init__(self, page: Page, header: Header) -> None:
        self.page = page
        self.header = header
        self.width = len(header.titles)
        self.places = [place for place in page.value_places if place < self.width] or [0]

    def entries_in(self, row: Row) -> int:
        """Count the row's entries at the places where values belong."""
        return count_entries(row.cells, self.places)

    def _is_complete(self, row: Row) -> bool:
        """Tell whether the row has an entry wherever a value belongs, and no extra cells."""
        return self.entries_in(row) == len(self.places) and len(row.cells) <= self.width

    def _label(self, row: Row) -> tuple[str, bool]:
        """Return the first cell that has words, or '', and whether a value belongs in its place.

        Under numeric ids, `Total` in `Total,4.5` is in the place of a value. Under names it is not.
        """
        for place, cell in enumerate(row.cells):
            if re.search(r"[^\W\d_]|∑", cell) and not is_entry(cell):
                return cell, place in self.places
        return "", False

    def kind_among_data(self, row: Row) -> str:
        """Return the kind of a row that may stand anywhere under the header, or '' for data.

        Unknown words among the rows, such as `With two servers`, may be a heading that changes the
        meaning of the rows below. So they count as data, and are refused where a value is needed.
        """
        if row.cells in self.header.rows:
            return REPEATED_HEADER
        row = self._without_side_note(row)
        if is_marked_note(row.line) and not self._is_complete(row):
            return NOTE
        label, is_among_values = self._label(row)
        if _may_be_name(label) and not is_among_values and any(row.cells[self.places[0] :][:1]):
            return ""  # In a column of names, `Max,2.5` is a customer.
        if is_among_values or not self._is_complete(row):
            return SUMMARY if is_summary_label(label) or self._has_split_summary_label(row) else ""
        # A complete row is a summary only under a label such as `Subtotal` or `Monday total:`.
        is_total = re.fullmatch(r"(?i)(?:sub-?|.+ )?totals?:?", label)
        return SUMMARY if is_total and self._is_before_values(row, label) else ""

    def _without_side_note(self, row: Row) -> Row:
        """Drop what stands beside the data beyond an empty column, as in `1,1.5,,Mean,2.5`."""
        own, beside = row.cells[: self.width], row.cells[self.width :]
        return row._replace(cells=own) if beside and not beside[0] and any(own) else row

    def _is_before_values(self, row: Row, label: str) -> bool:
        """Tell whether the label stands before the row's values, as a summary's does.

        After them, as in `3,4.75,all`, it is a kind or a status.
        """
        return row.cells.index(label) < self.places[0]

    def _has_split_summary_label(self, row: Row) -> bool:
        """Tell whether spaces have split a summary's label into cells, as in `Grand total 8.5`."""
        words = " ".join(cell for cell in row.cells if not is_entry(cell))
        return self.page.delimiter == SPACES and is_summary_label(words)

    def end_of_data(self, start: int) -> tuple[int, dict[str, list[Row]]]:
        """Return the offset at which the data end, and the notes and summaries below it by kind.

        The lines are read upwards from the end of the text, until one is data or the offset `start`
        is reached. A row with an unknown label is undecided until a summary turns up above it.
        """
        left_out: dict[str, list[Row]] = {}
        text = self.page.text
        stop = end = len(text)
        number = text.count("\n") + 1
        undecided: list[Row] = []
        while end >= start and len(undecided) < 20:
            begin = max(text.rfind("\n", start, end) + 1, start)
            line = text[begin:end]
            row = Row(number, cells_of(line, self.page.delimiter), line)
            end = begin - 1
            number -= 1
            if not row.cells or is_rule(line) or is_comment(line):
                continue
            if line.count('"') % 2 and not is_marked_note(line):
                break  # The line may be the end of a quoted cell of the data.
            if kind := self._kind_under_data(row, begin, has_summary=SUMMARY in left_out):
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

    def _kind_under_data(self, row: Row, offset: int, has_summary: bool) -> str:
        """Return the kind of a row that has no data below it, or '' if it is data itself.

        `has_summary` says whether a summary has been found further down.
        """
        if kind := self.kind_among_data(row):
            return kind
        row = self._without_side_note(row)
        if self._is_last_summary(row, offset, has_summary):
            return SUMMARY
        return NOTE if self._is_prose(row) else ""

    def _is_last_summary(self, row: Row, offset: int, has_summary: bool) -> bool:
        """Tell whether a row under the data is a summary that `kind_among_data` does not know."""
        label, is_among_values = self._label(row)
        if not self.entries_in(row):
            # The label and the value may share a cell, as `Total,120` does in a single column.
            is_labelled = is_among_values and is_summary_label(label, in_phrase=True)
            return is_labelled and label[-1:].isdigit()
        if not label and self.width == 1:
            # The label may stand on the line above.
            return self._follows_summary(offset)
        if not label:
            # A blank may stand in place of an id, as in `,1.5,2.8`.
            return not row.cells[0] and self._has_running_ids()
        if is_among_values:
            # Any words may stand in place of an id, as in `Celkem,4.5,8.5`.
            is_words_for_id = label == row.cells[0] and not re.search(r"\d", label)
            is_known = is_summary_label(label, in_phrase=True) or is_quantile_label(label)
            return is_known or (is_words_for_id and not self._is_prose(row))
        # From here on, the label stands in a column of names or kinds.
        if is_total_label(label):
            return self._is_before_values(row, label) or self._is_new_label(label, offset)
        if not (self._is_before_values(row, label) and self._is_new_label(label, offset)):
            return False
        if _may_be_name(label):
            return has_summary or self._follows_summary(offset)
        first_word = label.split()[0]
        return is_summary_label(label) or (
            is_summary_label(first_word) and not _may_be_name(first_word)
        )

    def _has_running_ids(self) -> bool:
        """Tell whether the first of several columns has a title like `id`, and counts the rows."""
        ids = [row.cells[0] for row in self.page.rows if row.number >= self.header.start]
        ids = list(takewhile(str.isdigit, ids))
        return (
            len(ids) > 2
            and are_row_numbers(ids)
            and self.width > 1
            and title_key(self.header.titles[0]) in ROW_TITLES
        )

    def _is_prose(self, row: Row) -> bool:
        """Tell whether an incomplete row is a sentence, such as `See Smith, 2019, for more`.

        A sentence is split at its spaces or commas, so a number in it can land in a value's place.
        """
        label, is_among_values = self._label(row)
        words = len(re.findall(r"[^\W\d_]+", row.line))
        entries = self.entries_in(row)
        if not label or self._is_complete(row):
            return False
        if is_entry(row.cells[0]) and len(row.cells) <= self.width:
            # A footnote may start with its number, as in `1 Exact values.`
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
        """Tell whether no row above has this label.

        A label that rows of data have too, such as the priority `average`, does not mark a summary.
        """
        as_cell = re.compile(rf'{re.escape(label)}(?=[\t;|, "\n])')
        return not as_cell.search(self.page.text, self.page.offset_of(self.header.start), offset)

    def _follows_summary(self, offset: int) -> bool:
        """Tell whether the nearest line above that is not blank has a summary's label."""
        line = self.page.text[max(offset - 2000, 0) : offset].rstrip().rpartition("\n")[2]
        label = self._label(Row(0, cells_of(line, self.page.delimiter), line))[0]
        return is_summary_label(label)


def _may_be_name(label: str) -> bool:
    """Tell whether a summary's label could as well be the name of a customer or of a class."""
    return label.casefold() in ("max", "min", "sum", "ave", "all", "count")
