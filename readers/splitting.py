"""Lines of text as rows of cells, and the delimiter that splits them."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from ..models import InvalidInput
from ..models.errors import brief
from .kinds import is_marked_note, is_value
from .printed import GROUPED

SPACES = " "  # as a delimiter, any run of spaces and tabs
ONE_COLUMN = "\t"  # lines that have no delimiter are split at the tabs that they lack
CONTINUED: list[str] = []  # the row of a line that lies inside a quoted cell

_GLUE = "\x00"  # stands for a space inside a cell, while a line is split
_SPACES_TO_GLUE = str.maketrans(dict.fromkeys(" \t\u00a0\u2009\u202f", _GLUE))
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    rf"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?(?:\d\d?[- /]{_MONTH}[- /]\d{{2,4}}"
    rf"|{_MONTH} +\d\d?(?:,? \d{{4}})?|\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|-?\d+ days?,?)"
)
_CLOCK = r"\+?\d\d?:\d\d[\d:.,]*(?: [AaPp][Mm]\b)?(?: (?:[-+]\d\d:?[03]0|UTC|GMT)(?!\S))?"
# What is one cell although it has spaces. Each comes with signs without which it cannot occur.
_PHRASES = [
    (":", re.compile(rf"(?<![^\s\[])(?:{_DATE} +)?{_CLOCK}")),
    ("×·⋅∙x*", re.compile(r"(?<=\d) ?[×·⋅∙x*] ?10(?: ?[−–⁻^] ?\d|(?=[-+\d⁰¹²³⁴⁵⁶⁷⁸⁹]))")),
    ("−E", re.compile(r"(?<=\d)(?:[eE] ?− ?| E[-+−])(?=\d{1,3}(?!\S))")),
    ("=±\\/", re.compile(r"(?<=\S)(?: *[=±] *| +(?:\\|/|\+/-) +)(?=\S)")),
    ("([", re.compile(r"(?<=\S) ?(?:\([^()\n]*\)|\[[^][\n:,]*\])")),
    ("%‰*†‡", re.compile(r"(?<=\S)(?: in)? [%‰*†‡]+(?!\S)")),
    ("\u00a0\u2009\u202f", re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?:,|\s|$))")),
]
_BARE_NUMBER = r"[0-9][-+.e0-9]*+"
_QUOTED = re.compile(r'"[^"\n]*"')
_WITH_THOUSANDS = GROUPED % (",", r"\.") + "%?"
_ONE_NUMBER_OR_TWO = r"(?:.*:|[-+−]?)\d+,\d+(?:[eE][-+]?\d+)?"


def glued(text: str) -> str:
    """The text with each space inside a cell replaced, so that the others split it."""
    for signs, phrase in _PHRASES:
        if any(sign in text for sign in signs):
            text = phrase.sub(lambda found: found[0].translate(_SPACES_TO_GLUE), text)
    return text


def split_lines(text: str, delimiter: str) -> list[list[str]]:
    """A row for each line. The cells may have spaces around them.

    A quoted cell may run over several lines. Its row then stands at the first of them.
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
    except csv.Error:  # a quote is never closed
        rows += [[lines[len(rows)]], *[CONTINUED] * (len(lines) - len(rows) - 1)]
    return rows


def plain_columns(text: str, delimiter: str, width: int) -> list[str] | None:
    """Each column with a cell on each line; or None unless every line is `width` bare numbers.

    Most lines of a long file are, and are split far faster together than one by one.
    """
    line = rf"{_BARE_NUMBER}(?:{re.escape(delimiter)}{_BARE_NUMBER}){{{width - 1}}}"
    if not re.fullmatch(rf"{line}(?:\n{line})*+", text):
        return None
    cells = text.replace("\n", delimiter).split(delimiter)
    return ["\n".join(cells[place::width]) for place in range(width)]


def _split_at_spaces(text: str) -> list[list[str]]:
    text = glued(re.sub(r"(?m);[ \t]*$", "", text) if ";" in text else text)
    if '"' in text:
        text = _QUOTED.sub(lambda cell: cell[0][1:-1].translate(_SPACES_TO_GLUE) or _GLUE, text)
    if _GLUE not in text:
        return [line.split() for line in text.split("\n")]
    return [[cell.replace(_GLUE, " ") for cell in line.split()] for line in text.split("\n")]


def trimmed(cells: Sequence[str]) -> list[str]:
    """The cells without spaces around them, up to the last that holds anything."""
    result = [cell.strip() for cell in cells]
    while result and not result[-1]:
        result.pop()
    return result


def cells_of(line: str, delimiter: str) -> list[str]:
    return trimmed(split_lines(line, delimiter)[0])


def split_at_wide_gaps(line: str) -> list[str]:
    """In aligned text, a single space may lie inside a title or a name."""
    return re.split(r"\s{2,}|\t", line.strip())


def aligned(line: str, full_line: str) -> list[str] | None:
    """The cells of a line with blanks, each under the one cell of a full line that it overlaps."""
    columns = [cell.span() for cell in re.finditer(r"\S+", glued(full_line))]
    cells = [""] * len(columns)
    for cell in re.finditer(r"\S+", glued(line)):
        under = [i for i, (a, b) in enumerate(columns) if a < cell.end() and cell.start() < b]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = cell[0].replace(_GLUE, " ")
    return cells if "  " in line else None


def find_delimiter(path: Path, lines: Sequence[tuple[int, str]], decimal: str | None) -> str:
    """The first of tab, semicolon, bar, comma and spaces that sets values apart in most lines.

    `lines` are the file's first ones, with their numbers, and without comments.
    """
    lines = [(number, _beginning(line)) for number, line in lines]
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
        is_in_text = (
            mark == "|" and mark not in titles and titles.count(",") == body[-1].count(",") > 0
        )
        if mark in "\t;|" and not is_in_text:
            return mark
    if "," in marks and not _commas_lie_in_values(path, lines, body, titles, decimal):
        return ","
    return SPACES if SPACES in marks and 2 * whole <= most_lines else ONE_COLUMN


def _beginning(line: str) -> str:
    """Enough of a long line to judge it by, up to the end of a cell."""
    return line if len(line) < 1000 else re.sub(r"[\s;|,][^\s;|,]*$", "", line[:1000])


def _values_in_lines(lines: list[str], delimiter: str) -> list[int]:
    """How many values each line has, of those that the delimiter splits and that have any."""
    rows = (split_lines(line, delimiter)[0] for line in lines)
    counts = (sum(is_value(cell.strip()) for cell in row) for row in rows if len(row) > 1)
    return [count for count in counts if count]


def _line_of_titles(lines: list[str]) -> str:
    """The last line of words that stands above a line of values, or ''."""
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
    """Whether the commas mark decimals, or belong to dates, and do not separate cells."""
    rows = [line for line in body if "," in line and line is not titles]
    rows = [line for line in rows if any(map(is_value, cells_of(line, ",")))]
    words = [[line.strip()] if is_value(line.strip()) else cells_of(line, SPACES) for line in rows]
    with_comma = [word for own in words for word in own if "," in word]
    if not rows or any('"' in line for line in rows) or not all(map(is_value, with_comma)):
        return False
    comma_counts = {line.count(",") for line in rows}
    if decimal == "comma":
        return True
    if comma_counts == {len(re.findall(r",(?=\S)", titles))}:
        return False
    if decimal == "point" and not all(re.fullmatch(_WITH_THOUSANDS, word) for word in with_comma):
        return False
    if any(len(own) > 1 for own in words):  # then spaces separate the cells
        has_several = len(with_comma) > len(rows) or len(titles.split()) > 1
        return has_several or all(is_value(word) for own in words for word in own)
    if any("," not in line and is_value(line.strip()) for line in body):
        return True
    if all("." in word for word in with_comma):
        return False  # such as 1.250,5, which is two numbers unless others have no thousands
    with_comma = [
        word
        for word in with_comma
        if not re.fullmatch(GROUPED % (r"\.", ","), word) or "." not in word
    ]
    if not all(re.fullmatch(_ONE_NUMBER_OR_TWO, word) for word in with_comma):
        return comma_counts != {titles.count(",")} and len(comma_counts) == 1 and _are_whole(words)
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


def _are_whole(words: list[list[str]]) -> bool:
    """Lines such as `1,250,500` are three numbers, but `Mar 4, 2024` or `1,5 s` is one value."""
    return all(re.search(r"[^\d,.+-]", own[0]) for own in words)


def _are_surely_decimals(words: list[str]) -> bool:
    """Two columns would give no 0 after the comma, no exponents alike, and no milliseconds."""
    for pattern in (r"[-+−]?\d,\d{2,}[eE][-+]?\d+", r".*:\d\d,(?:\d{3}){1,3}"):
        if all(re.fullmatch(pattern, word) for word in words):
            return True
    return any(re.search(r",0\d", word) for word in words)
