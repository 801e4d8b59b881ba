"""How a long file of numbers is laid out, judged by its first lines."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from ...models import InvalidInput
from ...models.errors import brief
from .printed import read_printed

ISO_TIME = (
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)?(?: ?(?:Z|[-+]\d\d(?::?\d\d)?))?"
)
COMMENT = r"\s*(?:#|%|//)"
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
    spoilt = re.fullmatch(rf"{ISO_TIME}|[-+−]?[\d.,][\d.,:/ ]*\w{{0,2}}", cell)
    return bool(is_missing or spoilt or read_printed(cell, True))


def find_layout(path: Path, text: str, decimal: str | None) -> Layout:
    top = text[:200_000].split("\n")
    top = top[:-1] if len(text) > 200_000 and len(top) > 1 else top
    filled = [(n, line) for n, line in enumerate(top) if line.strip(" \t;,|")]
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
            above = [re.sub(f"^{COMMENT}", "", line) for n, line in filled if n < start]
            header = cells_of(above[-1], delimiter) if above else []
            header = header if len(header) >= width else []
            header = [] if delimiter == " " and len(header) != width else header
            return Layout(delimiter, header, max(width, len(header), len(row)), start)
    raise InvalidInput(
        f"{path}, line {lines[-1][0] + 1}: {brief(lines[-1][1], 40)} is not a row of numbers. "
        "Separate the cells by commas, semicolons, tabs or spaces."
    )


def _delimiter(
    path: Path, lines: list[tuple[int, str]], body: list[str], decimal: str | None
) -> str:
    def is_common(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line.strip())) for line in body) > len(body)

    for mark in "\t;|":
        if 2 * sum(mark in line for line in body) > len(body):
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
    sure = (re.search(r",0\d|[eE]", word) or "," not in word for word in words)
    if len(words) > len(body) or any(sure):
        return True
    titles = [line for _, line in lines if not _is_value(line.split()[0])]
    if titles:
        return "," not in titles[-1]
    raise InvalidInput(
        f"{path}, line {lines[0][0] + 1}: {brief(lines[0][1].strip(), 40)} could be one number or "
        "two. Set the option decimal to comma or to point, or add a header."
    )
