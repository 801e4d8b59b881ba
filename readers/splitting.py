"""Splitting lines of text into cells, and finding the delimiter that does so.

Two things make that hard. A space may lie inside a cell, as in `1.76 × 10−6`, and a comma may mark
decimals, so that `1,5` could be one number or two.
"""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from ..models import InvalidInput
from ..models.errors import brief
from .kinds import is_marked_note, is_value
from .printed import GROUPED

# As a delimiter, this stands for any run of spaces and tabs.
SPACES = " "
# A file with one column has no tabs between values, so this delimiter leaves its lines whole.
ONE_COLUMN = "\t"
# This very list is the row of a line that lies inside a quoted cell. It is told by `is`.
CONTINUED: list[str] = []

# This stands for a space inside a cell, while a line is split at the other spaces.
_GLUE = "\x00"
_SPACES_TO_GLUE = str.maketrans(dict.fromkeys(" \t\u00a0\u2009\u202f", _GLUE))
# The name of a month in English, such as `Mar`, `Mar.` or `March`.
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
# What may come before a time: `25-Mar-2024`, `Mon, 25 Mar 2024`, `Mar 25`, `2024-03-25`, `0 days`.
_DATE = (
    rf"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?(?:\d\d?[- /]{_MONTH}[- /]\d{{2,4}}"
    rf"|{_MONTH} +\d\d?(?:,? \d{{4}})?|\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|-?\d+ days?,?)"
)
# A time such as `9:00`, `09:00:05.25`, `9:00 PM` or `09:00:05 +0100`.
_CLOCK = r"\+?\d\d?:\d\d[\d:.,]*(?: [AaPp][Mm]\b)?(?: (?:[-+]\d\d:?[03]0|UTC|GMT)(?!\S))?"
# Text that is one cell although it has spaces. Each pattern comes with some signs, one of which it
# needs, so that a text with none of them is not searched.
_PHRASES = [
    # A time, with any date before it: `2024-03-25 9:00 PM`.
    (":", re.compile(rf"(?<![^\s\[])(?:{_DATE} +)?{_CLOCK}")),
    # A power of ten: `1.76 × 10−6`.
    ("×·⋅∙x*", re.compile(r"(?<=\d) ?[×·⋅∙x*] ?10(?: ?[−–⁻^] ?\d|(?=[-+\d⁰¹²³⁴⁵⁶⁷⁸⁹]))")),
    # An exponent that a PDF has spaced out: `1.84e − 01`, `5.36 E-01`.
    ("−E", re.compile(r"(?<=\d)(?:[eE] ?− ?| E[-+−])(?=\d{1,3}(?!\S))")),
    # Two things joined by a sign: `rho = 0.5`, `1.5 ± 0.1`, `t \ rho`.
    ("=±\\/", re.compile(r"(?<=\S)(?: *[=±] *| +(?:\\|/|\+/-) +)(?=\S)")),
    # Brackets after a title or a number: `wait (in min)`, `t [s]`.
    ("([", re.compile(r"(?<=\S) ?(?:\([^()\n]*\)|\[[^][\n:,]*\])")),
    # A percent sign or a footnote mark: `18.4 %`, `tail in %`, `2.5 *`.
    ("%‰*†‡", re.compile(r"(?<=\S)(?: in)? [%‰*†‡]+(?!\S)")),
    # A narrow or unbreakable space between thousands.
    ("\u00a0\u2009\u202f", re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?:,|\s|$))")),
]
# A cell that starts with a digit and has only the signs of a number, such as `12` or `1.5e-3`.
_BARE_NUMBER = r"[0-9][-+.e0-9]*+"
_QUOTED = re.compile(r'"[^"\n]*"')
# A number with commas between its thousands, such as `1,250.5`.
_WITH_THOUSANDS = GROUPED % (",", r"\.") + "%?"
# Text that is one value or two, as its comma is read: `1,5`, `1,5e-3` or `09:00:11,57`.
_ONE_NUMBER_OR_TWO = r"(?:.*:|[-+−]?)\d+,\d+(?:[eE][-+]?\d+)?"


def with_glued_cells(text: str) -> str:
    """Replace each space inside a cell with `_GLUE`, so that the others separate cells."""
    for signs, phrase in _PHRASES:
        if any(sign in text for sign in signs):
            text = phrase.sub(lambda found: found[0].translate(_SPACES_TO_GLUE), text)
    return text


def split_lines(text: str, delimiter: str) -> list[list[str]]:
    """Return a row of cells for each line. The cells may have spaces around them.

    A quoted cell may run over several lines. Its row then stands at the first of them, and the
    others are `CONTINUED`.
    """
    if delimiter == SPACES:
        return _split_at_spaces(text)
    lines = text.split("\n")
    if '"' not in text:
        return [line.split(delimiter) for line in lines]
    reader = csv.reader((line + " " for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            rows.append(row)
            while len(rows) < reader.line_num:
                rows.append(CONTINUED)
    except csv.Error:  # A quote is never closed.
        rows += [[lines[len(rows)]], *[CONTINUED] * (len(lines) - len(rows) - 1)]
    return rows


def plain_columns(text: str, delimiter: str, width: int) -> list[str] | None:
    """Split lines that each have `width` bare numbers, or return None if any line has not.

    Each column of the result is one string with a cell on each line. Most lines of a long file are
    of this kind, and are split far faster together than one by one.
    """
    line = rf"{_BARE_NUMBER}(?:{re.escape(delimiter)}{_BARE_NUMBER}){{{width - 1}}}"
    if not re.fullmatch(rf"{line}(?:\n{line})*+", text):
        return None
    cells = text.replace("\n", delimiter).split(delimiter)
    return ["\n".join(cells[place::width]) for place in range(width)]


def _split_at_spaces(text: str) -> list[list[str]]:
    """Split each line at the spaces outside quotes and `_PHRASES`, without any final semicolon."""
    text = with_glued_cells(re.sub(r"(?m);[ \t]*$", "", text) if ";" in text else text)
    if '"' in text:
        text = _QUOTED.sub(lambda cell: cell[0][1:-1].translate(_SPACES_TO_GLUE) or _GLUE, text)
    if _GLUE not in text:
        return [line.split() for line in text.split("\n")]
    return [[cell.replace(_GLUE, " ") for cell in line.split()] for line in text.split("\n")]


def trimmed(cells: Sequence[str]) -> list[str]:
    """Return the cells without spaces around them, up to the last that holds anything."""
    result = [cell.strip() for cell in cells]
    while result and not result[-1]:
        result.pop()
    return result


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split a single line into trimmed cells."""
    return trimmed(split_lines(line, delimiter)[0])


def split_at_wide_gaps(line: str) -> list[str]:
    """Split at tabs and at two or more spaces, so that `Ann Lee  0.5` has two cells."""
    return re.split(r"\s{2,}|\t", line.strip())


def cells_by_alignment(line: str, full_line: str) -> list[str] | None:
    """Place the cells of a line that has blanks by the cells of a full line that they stand under.

    Here the second line gives `["", "2", "0.184"]`:

        0.5  0  0.500
             2  0.184

    The result is None unless the line has a wide gap, and each cell overlaps one column of its own.
    """
    columns = [cell.span() for cell in re.finditer(r"\S+", with_glued_cells(full_line))]
    cells = [""] * len(columns)
    for cell in re.finditer(r"\S+", with_glued_cells(line)):
        under = [i for i, (a, b) in enumerate(columns) if a < cell.end() and cell.start() < b]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = cell[0].replace(_GLUE, " ")
    return cells if "  " in line else None


def find_delimiter(path: Path, lines: Sequence[tuple[int, str]], decimal: str | None) -> str:
    """Return the first of tab, semicolon, bar, comma and spaces that sets the values apart.

    A delimiter qualifies if it finds values in over half as many lines as the best one does, or
    over half as many values. If none does, or the lines are single values, the result is
    `ONE_COLUMN`. `lines` are the file's first ones, with their numbers and without comments.
    `decimal` is the decimal mark, if the user gave it.
    """
    lines = [(number, _start_of_line(line)) for number, line in lines]
    body = [line for _, line in lines if re.search(r"\d", line) and not is_marked_note(line)]
    body = body or [line for _, line in lines]
    whole = sum(is_value(line.strip().strip('"')) for line in body)
    counts = {mark: _values_in_lines(body, mark) for mark in ("\t", ";", "|", ",", SPACES)}
    most_lines = max(whole, *map(len, counts.values()))
    most_values = max(whole, *map(sum, counts.values()))
    marks = [
        mark
        for mark, found in counts.items()
        if 2 * len(found) > most_lines or 2 * sum(found) > most_values
    ]
    titles = _line_of_titles([line for _, line in lines])
    for mark in marks:
        # In `a|b,1.5` under the titles `who,dur`, the bar is part of a name.
        is_in_text = (
            mark == "|" and mark not in titles and titles.count(",") == body[-1].count(",") > 0
        )
        if mark in "\t;|" and not is_in_text:
            return mark
    if "," in marks and not _commas_lie_in_values(path, lines, body, titles, decimal):
        return ","
    return SPACES if SPACES in marks and 2 * whole <= most_lines else ONE_COLUMN


def _start_of_line(line: str) -> str:
    """Return enough of a long line to judge it by, cut at the end of a cell."""
    return line if len(line) < 1000 else re.sub(r"[\s;|,][^\s;|,]*$", "", line[:1000])


def _values_in_lines(lines: list[str], delimiter: str) -> list[int]:
    """Count the values in each line that the delimiter splits, leaving out lines with none."""
    rows = (split_lines(line, delimiter)[0] for line in lines)
    counts = (sum(is_value(cell.strip()) for cell in row) for row in rows if len(row) > 1)
    return [count for count in counts if count]


def _line_of_titles(lines: list[str]) -> str:
    """Return the last line of words above a line of values, or else the last of all, or ''."""
    titles = words = ""
    for line in lines:
        has_values = any(map(is_value, cells_of(line, ",")))
        if has_values or all(map(is_value, cells_of(line, SPACES))):
            titles = words
        elif not is_value(line.strip()) and not (words and is_marked_note(line)):
            words = line
    return titles or words


def _commas_lie_in_values(
    path: Path, lines: Sequence[tuple[int, str]], body: list[str], titles: str, decimal: str | None
) -> bool:
    """Tell whether the commas lie inside values, as in `2,5` or `Mar 4, 2024`, and split nothing.

    `body` has the lines with digits, and `titles` is the line of titles, or ''. If nothing shows
    whether `1,5` is one number or two, the error asks for the option `decimal`.
    """
    rows = [line for line in body if "," in line and line is not titles]
    rows = [line for line in rows if any(map(is_value, cells_of(line, ",")))]
    # These are the cells that each row would have if its commas did not split it.
    words = [[line.strip()] if is_value(line.strip()) else cells_of(line, SPACES) for line in rows]
    with_comma = [word for own in words for word in own if "," in word]
    if not rows or any('"' in line for line in rows) or not all(map(is_value, with_comma)):
        return False
    comma_counts = {line.count(",") for line in rows}
    if decimal == "comma":
        return True
    if comma_counts == {len(re.findall(r",(?=\S)", titles))}:
        return False  # The titles have as many commas as every row.
    if decimal == "point" and not all(re.fullmatch(_WITH_THOUSANDS, word) for word in with_comma):
        return False
    if any(len(own) > 1 for own in words):  # Spaces may separate the cells, as in `1 0,5 1,25`.
        has_several = len(with_comma) > len(rows) or len(titles.split()) > 1
        return has_several or all(is_value(word) for own in words for word in own)
    if any("," not in line and is_value(line.strip()) for line in body):
        return True  # A line such as `3` among lines such as `2,5` shows a single column.
    if all("." in word for word in with_comma):
        return False  # `1.250,5` is two numbers, unless other lines have no point.
    # Words such as `1.250,5` prove nothing either way, so the others decide.
    with_comma = [
        word
        for word in with_comma
        if not re.fullmatch(GROUPED % (r"\.", ","), word) or "." not in word
    ]
    if not all(re.fullmatch(_ONE_NUMBER_OR_TWO, word) for word in with_comma):
        return (
            comma_counts != {titles.count(",")}
            and len(comma_counts) == 1
            and _have_words_or_units(words)
        )
    if decimal == "point":
        return False
    if _are_surely_decimals(with_comma) or (titles and "," not in titles):
        return True
    if titles:
        return False
    number, line = next(each for each in lines if each[1] is rows[0])
    raise InvalidInput(
        f"{path}, line {number}: {brief(line.strip(), 40)} could be one number or two. "
        "Set the option decimal to comma or to point, or add a header."
    )


def _have_words_or_units(words: list[list[str]]) -> bool:
    """Tell whether each line has more than digits and signs, and so may be a single value.

    `Mar 4, 2024` and `1,5 s` are single values, but `1,250,500` is three numbers.
    """
    return all(re.search(r"[^\d,.+-]", own[0]) for own in words)


def _are_surely_decimals(words: list[str]) -> bool:
    """Tell whether the commas in words such as `1,5` can only mark decimals.

    Two columns would not give a leading zero after a comma (`1,05`). Nor would they give scientific
    notation (`1,25e-3`) or milliseconds (`09:00:11,570`) in every line.
    """
    for pattern in (r"[-+−]?\d,\d{2,}[eE][-+]?\d+", r".*:\d\d,(?:\d{3}){1,3}"):
        if all(re.fullmatch(pattern, word) for word in words):
            return True
    return any(re.search(r",0\d", word) for word in words)
