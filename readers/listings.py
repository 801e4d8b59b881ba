"""Numbers as Python, NumPy, R and MATLAB list them, as a line of cells."""

import re
from pathlib import Path

import numpy as np

from ..models import InvalidInput, parse
from ..models.arguments import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_OPENING = re.compile(r"\s*(?:[\w.]+ *(?:=|<-) *)?(?:(?:np\.|numpy\.)?array\(\[|c?\(|[\[{])")
_CLOSING = r"(?:\]\)|[\])}]);?\s*"


def as_rows(text: str) -> str:
    """The text as it is, unless it is such a list."""
    if re.match(r"\s*\[1\] ", text):  # R prints a vector with an index at the start of each line
        return " ".join(re.sub(r"(?m)^ *\[\d+\]", "", text).split())
    if not (opening := _OPENING.match(text)):
        return text
    inside = re.sub(rf"{_CLOSING}\Z", "", text[opening.end() :], count=1)
    is_matlab_matrix = opening[0].endswith("[") and "array" not in opening[0] and _has_rows(inside)
    if is_matlab_matrix or len(inside) == len(text) - opening.end():
        return text
    cells = re.split(r"\s*[,;]\s*|\s+", re.sub(r"np\.float64\(([^()]*)\)", r"\1", inside).strip())
    has_decimal_commas = re.search(r"\d,\d", inside) and re.search(r"\d[ \t;]+\d", inside)
    if has_decimal_commas or not all(re.fullmatch(_NUMBER, cell) for cell in cells):
        return text
    return "\t".join(cells)


def _has_rows(inside: str) -> bool:
    """MATLAB ends a row with a semicolon or a line. NumPy wraps a vector into uneven lines."""
    if re.search(r",\s*\n", inside):
        return False
    rows = [row for row in re.split(r"[;\n]", inside) if row.strip()]
    lengths = [len(row.replace(",", " ").split()) for row in rows]
    is_wrapped = ";" not in inside and bool(rows) and len(rows[0]) > 55 and lengths[-1] < lengths[0]
    return len(rows) > 1 and max(lengths) > 1 and not is_wrapped


def without_assignment(text: str) -> str:
    """Without a leading `x =` before the numbers. A caption such as `load = 0.5` stays."""
    before_numbers = rf"(?=\n|\[|[-−+.\d]\S*[ \t,;]+[-−+.\d]|{_NUMBER};?\s*\Z)"
    has_second_row = re.match(r"\s*+[^\n]*+\n\s*+\S", text)
    if not has_second_row:  # a label before the only row is no part of its first cell
        text = re.sub(r"\A\s*[^\W\d][\w ]*: +(?=[-−+.\d])", "", text)
    return re.sub(rf"\A(\s*)\w+ *= *{before_numbers}", r"\1", text)


def is_in_brackets(text: str) -> bool:
    """Whether the text is one list of rows of numbers."""
    starts = re.match(r"\s*(?:\w+ *= *)?\[[\[\s]*[-+.\d][^\n:]*(?:\n|$)", text)
    return bool(starts) and text[-100:].rstrip("; \n").endswith("]")


def array_in_brackets(path: Path, text: str, decimal: str | None) -> Array:
    """As Python, NumPy or MATLAB writes it."""
    text, spaces = text.strip().removesuffix(";"), r"(?<=[\d.\]])\s+(?=[-+]?[\d.]|\[)"
    if re.search(r"\d,\d", text) and (decimal == "comma" or re.search(spaces, text)):
        raise InvalidInput(f"{path}: commas in brackets may mark decimals. Take the brackets off.")
    if text.count("[") == 1 and not re.search(r",\s*\n", text):
        rows = [row for row in re.split(r"[;\n]", text.strip("[]")) if row.strip()]
        text = f"[[{'], ['.join(rows)}]]"
    try:
        return np.array(parse(re.sub(spaces, ", ", text)), float)
    except (ValueError, TypeError) as error:
        cause = error if isinstance(error, InvalidInput) else "Give rows of equal length."
        raise InvalidInput(f"{path} is no list of numbers. {cause}") from None
