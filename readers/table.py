"""A long table of printed numbers: one column of values, and one for each parameter."""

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
from .reader import columns_of_body, turned_columns
from .rows import NOTE
from .source import MOST_BYTES
from .units import read_unit, split_title

MOST_VALUES = 100_000  # as many as a run has rows
_MOST_LINES = MOST_VALUES + 1000  # with a header and notes


def table_page(path: Path, options: Options, titles: Sequence[str] = ()) -> Page:
    """An array has no titles but the given ones, and stands for all its digits."""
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
    if count > MOST_VALUES:
        raise InvalidInput(
            f"{path} has {count:,} values. The limit is {MOST_VALUES:,} rows in a run: give a part."
        )


def read_table(page: Page, column: str, options: Options, titles: Sequence[str] = ()) -> Columns:
    """The table that has the `column`. `titles` are for a file that has none."""
    if titles and column not in titles:
        raise InvalidInput(f"header has no {brief(column)}. {suggestion(column, titles)}")
    table = None if titles else turned_columns(page, options, [column])
    if table is None:
        header = find_header(page, () if titles else [column], False if titles else None)
        if titles:
            header = _retitled(page, header, titles)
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
    if len(header.titles) != len(titles):
        raise InvalidInput(f"{page.path} does not start with {len(titles)} cells. Correct header.")
    pairs = zip(titles, header.units, strict=True)
    units = [split_title(title)[1].completed_by(own) for title, own in pairs]
    return header._replace(titles=list(titles), units=units)


def read_rows(page: Page, header: Header, options: Options) -> Body:
    """The rows of a long or a wide table. Each must be whole, and none may be a heading."""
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
    for row in body.short_rows:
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
    """A caption or a note does not say to which column its scale belongs."""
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
    """A table prints an outer parameter once, and leaves it blank in the rows that repeat it."""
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
