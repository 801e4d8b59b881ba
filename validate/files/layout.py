"""How a long file of numbers is laid out, judged by its first lines."""

import csv
import re
from collections import Counter
from itertools import product
from pathlib import Path
from typing import NamedTuple

from ...models import InvalidInput
from ...models.errors import brief
from .printed import read_printed

ISO_TIME = (
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)?(?: ?(?:Z|[-+]\d\d(?::?\d\d)?))?"
)
# A sign before a space or a plain word. So neither the id #2 nor #DIV/0! is a comment.
COMMENT = r"[ \t]*(?:(?:#+|%+|//+) |(?:#|%|//)(?:[A-Z]?[a-z][^\d,;\t|\n]*)?$)"
_UNIT = r"[\[(]?(?:[mµun]?s|secs?|seconds|mins?|minutes|h|hours|d|days|-)?[\])]?"
_NOT_PLAIN = {
    r"\s*1\.0*e[-+]\d+ \*\s*$|\s*Columns? \d+(?: through \d+)?:?\s*$": (
        "is from MATLAB's display, which scales, rounds or splits a matrix. Use writematrix or save"
    ),
    r"%%MatrixMarket|# (?:type: (?!matrix|scalar)|ndims:)": (
        "starts a form that is no plain table. Save the full matrix as CSV, .npy or with '-v7'"
    ),
}
_QUOTED = re.compile(r'"[^"]*"')
_WITH_COMMA = r"[-+−]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?"


class Layout(NamedTuple):
    """`start` lines come before the data. The delimiter ' ' stands for any run of spaces."""

    delimiter: str
    header: list[str]
    width: int
    start: int


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    """Or a spoilt one, which must not pass for a header."""
    is_missing = cell.lower() in ("nan", "na", "n/a", "#n/a", "null", "none", "-")
    number = r"[<>≤≥~≈]?=? ?[-+−]?[\d.,][\d.,:/ ]*\w{0,2}"
    spoilt = re.fullmatch(rf"{ISO_TIME}|{number}|#[A-Z/0]+[!?]|###+", cell)
    return bool(is_missing or spoilt or read_printed(cell, True))


def find_layout(path: Path, text: str, decimal: str | None) -> Layout:
    top = text[:200_000].split("\n")
    top = top[:-1] if len(text) > 200_000 and len(top) > 1 else top
    filled = [(n, line) for n, line in enumerate(top) if line.strip(" \t;,|")]
    for (n, line), (pattern, cause) in product(filled[:100], _NOT_PLAIN.items()):
        if re.match(pattern, line):
            raise InvalidInput(f"{path}, line {n + 1}: {brief(line.strip(), 40)} {cause}.")
    if sum(line.startswith("# name: ") for _, line in filled) > 1:
        raise InvalidInput(f"{path} holds several variables as text. Save it with '-v7'.")
    lines = [(n, line) for n, line in filled if not re.match(COMMENT, line)]
    body = [line for _, line in lines if re.search(r"\d", line)][-200:]
    if not body:
        raise InvalidInput(f"{path} holds no numbers. Check that it is the right file.")
    body = body[len(body) // 2 :]
    delimiter = _delimiter(path, lines, body, decimal)
    rows = [cells_of(line, delimiter) for line in body]
    width = max(count for count, _ in Counter(map(len, rows)).most_common(1))
    shares = Counter(i for row in rows for i, cell in enumerate(row) if _is_value(cell))
    numeric = [i for i, count in shares.items() if 2 * count >= len(rows)]
    for start, line in lines:
        row = cells_of(line, delimiter)
        if 2 * sum(i < len(row) and _is_value(row[i]) for i in numeric) >= max(len(numeric), 1):
            if delimiter == " " and len(row) != width and not all(map(_is_value, row)):
                continue  # a title with a number in it
            header, first = _header([each for each in filled if each[0] < start], delimiter, width)
            first = start if first is None else first
            return Layout(delimiter, header, max(width, len(header), len(row)), first)
    raise InvalidInput(
        f"{path}, line {lines[-1][0] + 1}: {brief(lines[-1][1], 40)} is not a row of numbers. "
        "Separate the cells by commas, semicolons, tabs or spaces."
    )


def _header(
    above: list[tuple[int, str]], delimiter: str, width: int
) -> tuple[list[str], int | None]:
    """The titles, and the first line of any data that lie above the first plain row of numbers."""
    header, data, is_comment = [], None, True
    for n, line in above:
        cells = cells_of(re.sub(r"^\s*(?:#+|%+|//) *(?=[^\t,;])", "", line), delimiter)
        own_comment = bool(re.match(COMMENT, line))
        fits = len(cells) == width if delimiter == " " else len(cells) >= width
        if not line.strip("-=+ \t|") or (header and all(re.fullmatch(_UNIT, c) for c in cells)):
            continue
        if fits and not any(map(_is_value, cells)):
            if is_comment or not own_comment:
                header, data, is_comment = cells, None, own_comment
        elif data is None and not own_comment:
            is_data = all(_is_value(cell) for cell in cells if cell)
            data = n if is_data or (header and not is_comment and width > 1) else None
    return header, data


def _delimiter(
    path: Path, lines: list[tuple[int, str]], body: list[str], decimal: str | None
) -> str:
    def is_common(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line.strip())) for line in body) > len(body)

    body = [_QUOTED.sub(lambda text: re.sub(r"[\t;|]", " ", text[0]), line) for line in body]
    titles = next((line for _, line in lines[::-1] if not re.search(r"\d", line)), "")
    for mark in "\t;|":
        is_in_text = mark == "|" and "," in titles and mark not in titles
        if 2 * sum(mark in line for line in body) > len(body) and not is_in_text:
            return mark
    if is_common(f"^{ISO_TIME}$"):
        return "\t"
    if (
        is_common(",")
        and decimal != "comma"
        and not _commas_mark_decimals(path, lines, body, decimal)
    ):
        return ","
    return " " if is_common(r"\d\s+[-+−.]?\d") and not is_common("×") else "\t"


def _commas_mark_decimals(
    path: Path, lines: list[tuple[int, str]], body: list[str], decimal: str | None
) -> bool:
    words = [word for line in body for word in line.split()]
    if decimal or not all(re.fullmatch(_WITH_COMMA, word) for word in words):
        return False
    if len(words) > len(body) or any("," not in word for word in words):
        return True
    titles = [line for _, line in lines if not _is_value(line.split()[0])]
    if titles:
        return not re.search(r",\S", titles[-1]) and ("," not in titles[-1] or _is_sure(words))
    if _is_sure(words):
        return True
    raise InvalidInput(
        f"{path}, line {lines[0][0] + 1}: {brief(lines[0][1].strip(), 40)} could be one number or "
        "two. Set the option decimal to comma or to point, or add a header."
    )


def _is_sure(words: list[str]) -> bool:
    """Two columns would give neither a leading 0 after the comma nor plain scientific notation."""
    is_scientific = all(re.fullmatch(r"[-+−]?\d,\d{2,}[eE][-+]?\d+", word) for word in words)
    return is_scientific or any(re.search(r",0\d", word) for word in words)
