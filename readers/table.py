"""Reading a long table of printed numbers: a column of values, and one for each parameter."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..models import InvalidInput
from ..models.errors import brief, suggestion
from .body import Body, BodyReader
from .cells import Cells
from .columns import Columns
from .formats import load
from .header import Header, find_header
from .kinds import is_entry
from .options import Options
from .page import Page, Row
from .reader import columns_from_rows, columns_of_body
from .rows import NOTE
from .source import MOST_BYTES
from .units import read_unit, split_title

MOST_VALUES = 100_000  # A run may have this many rows.
_MOST_LINES = MOST_VALUES + 1000  # This leaves room for a header and notes.


def table_page(path: Path, options: Options, titles: Sequence[str] = ()) -> Page:
    """Load a long or a wide table as a `Page`.

    An array is written out with up to 15 digits. It has no titles, so `titles` must have one for
    each of its columns.
    """
    content = load(path, MOST_BYTES, _MOST_LINES)
    if isinstance(content, str):
        return Page(path, content, options.decimal)
    if content.ndim != 2 or content.shape[1] != len(titles):
        raise InvalidInput(
            f"{path} holds an array of the shape {content.shape}, with no titles. Give one for "
            'each column, as in header = ["t", "tail"].'
        )
    require_few_values(path, len(content))
    text = "\n".join("\t".join(f"{x:.15g}" for x in row) for row in content.tolist())
    return Page(path, text, options.decimal)


def require_few_values(path: Path, count: int) -> None:
    """Raise `InvalidInput` if a table has more values than a run may have rows."""
    if count > MOST_VALUES:
        raise InvalidInput(
            f"{path} has {count:,} values. The limit is {MOST_VALUES:,} rows in a run: give a part."
        )


def read_table(page: Page, column: str, options: Options, titles: Sequence[str] = ()) -> Columns:
    """Read a long table, which must have the `column`. `titles` are for a file that has none."""
    if titles and column not in titles:
        raise InvalidInput(f"header has no {brief(column)}. {suggestion(column, titles)}")
    table = None if titles else columns_from_rows(page, options, [column])
    if table is None:
        if titles:
            header = _retitled(page, find_header(page, wanted=(), has_titles=False), titles)
        else:
            header = find_header(page, wanted=[column])
        table = columns_of_body(page, header, read_rows(page, header, options), options)
    if table.find(column) is None:
        known = [title for title in table.titles if title]
        hint = (
            suggestion(column, known[:20])
            if known
            else 'Give titles, as in header = ["t", "tail"].'
        )
        raise InvalidInput(f"{page.path} has no column {column!r}. {hint}")
    require_few_values(page.path, len(table.lines))
    return table


def _retitled(page: Page, header: Header, titles: Sequence[str]) -> Header:
    """Give the header the user's titles. A unit in one of those comes before the file's own."""
    if len(header.titles) != len(titles):
        raise InvalidInput(f"{page.path} does not start with {len(titles)} cells. Correct header.")
    pairs = zip(titles, header.units, strict=True)
    units = [split_title(title)[1].completed_by(own) for title, own in pairs]
    return header._replace(titles=list(titles), units=units)


def read_rows(page: Page, header: Header, options: Options) -> Body:
    """Read the rows of a long or a wide table, more strictly than those of a trace.

    A row that is short of a cell is an error, and so is a heading such as `c = 2`. A scale that
    only a caption or a note mentions adds a notice to the `header`.
    """
    body = BodyReader(page, header).read()
    for number, *cells in zip(body.lines.tolist(), *body.cells, strict=True):
        filled = [cell for cell in cells if cell]
        is_heading = len(filled) == 1 < len(cells) and "=" in filled[0]
        if is_heading or (not any(map(is_entry, filled)) and len(filled) < len(cells)):
            raise InvalidInput(
                f"{page.path}, line {number}: {brief(' '.join(filled), 40)} is no row of values. "
                "If it heads a panel, give each panel a file of its own, or a column for its "
                "parameter. If it is a note, start it with # and a space."
            )
    if body.short_rows:
        row = body.short_rows[0]
        raise InvalidInput(
            f"{page.path}, line {row.number}: it has {len(row.cells)} cells, but the header has "
            f"{len(header.titles)}. Fill each empty cell, with a dash where there is no value."
        )
    captions = [
        row for row in page.rows if row.number < header.start and row.cells not in header.rows
    ]
    if not options.units and all(unit.scale == 1 for unit in header.units):
        header.notices.extend(_unapplied_scale([*captions, *body.left_out.get(NOTE, [])], options))
    return body


def _unapplied_scale(rows: list[Row], options: Options) -> list[str]:
    """Return a notice of the first scale that these captions and notes mention, if any.

    Such a scale is not applied, since they do not say to which column it belongs.
    """
    # A scale may be anything in brackets, words such as `in %` or `in thousands`, or `×10⁻²`.
    phrases = r"\([^()]*\)|\[[^][]*\]|\bin (?:%|‰|per ?\w+|thousands|units of \S+)|[×·] ?10\S+"
    for row in rows:
        for phrase in re.findall(phrases, row.line):
            if (unit := read_unit(phrase.rstrip(".,;"))) and unit.scale != 1:
                option = options.spell_unit("COLUMN", f"{float(unit.scale or 1):g}")
                return [
                    f"Line {row.number} mentions the scale {phrase!r}, which no title has, so it "
                    f"is not applied. To apply it, say {option}."
                ]
    return []


def fill_down(table: Columns, places: Sequence[int]) -> None:
    """Fill each blank or ditto mark in the parameters' columns from the cell above, in place.

    A table prints an outer parameter once for a group of rows. The last of the `places` is the
    innermost parameter, which changes in every row, so it is not filled.
    """
    for place in sorted(places)[:-1]:
        cells = list(table.texts(place))
        blanks = [row for row, cell in enumerate(cells) if cell in ("", '"', "〃", "”")]
        if blanks and blanks[0] > 0:
            for row in blanks:
                cells[row] = cells[row - 1]
            table.columns[place] = Cells.of(cells)
            table.announce(
                f"Blanks under {table.title(place)!r} repeat the value above them, from line "
                f"{table.lines[blanks[0]]} on."
            )
