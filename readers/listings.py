"""Reading numbers in the way that Python, NumPy, R and MATLAB list them, as in `c(1.5, 2)`."""

import re
from pathlib import Path

import numpy as np

from ..models import InvalidInput, parse
from ..models.arguments import Array

# A number as a program writes it, such as `-1.5`, `.5` or `2e-3`.
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# The start of a list, perhaps after `x =` or `x <-`: `np.array([`, `c(`, `(`, `[` or `{`.
_OPENING = re.compile(r"\s*(?:[\w.]+ *(?:=|<-) *)?(?:(?:np\.|numpy\.)?array\(\[|c?\(|[\[{])")
# The end of such a list, perhaps with MATLAB's semicolon.
_CLOSING = r"(?:\]\)|[\])}]);?\s*"


def as_rows(text: str) -> str:
    """Rewrite a flat list such as `x <- c(1.5, 2)` as one line of cells.

    Any other text, which includes a matrix in brackets, is returned as it is.
    """
    if re.match(r"\s*\[1\] ", text):  # R prints a vector with an index at the start of each line.
        return " ".join(re.sub(r"(?m)^ *\[\d+\]", "", text).split())
    if not (opening := _OPENING.match(text)):
        return text
    inside = re.sub(rf"{_CLOSING}\Z", "", text[opening.end() :], count=1)
    is_matlab_matrix = opening[0].endswith("[") and "array" not in opening[0] and _has_rows(inside)
    if is_matlab_matrix or len(inside) == len(text) - opening.end():
        return text
    cells = re.split(r"\s*[,;]\s*|\s+", re.sub(r"np\.float64\(([^()]*)\)", r"\1", inside).strip())
    # In `[0,5 0,25]` spaces separate the numbers, so the commas do not.
    has_decimal_commas = re.search(r"\d,\d", inside) and re.search(r"\d[ \t;]+\d", inside)
    if has_decimal_commas or not all(re.fullmatch(_NUMBER, cell) for cell in cells):
        return text
    return "\t".join(cells)


def _has_rows(inside: str) -> bool:
    """Tell whether the text inside brackets is a matrix, such as `-3 1; 2 -5`.

    MATLAB ends a row with a semicolon or a new line. NumPy breaks lines too, when it wraps a long
    vector, but then the first line is long and the last has fewer numbers.
    """
    if re.search(r",\s*\n", inside):
        return False
    rows = [row for row in re.split(r"[;\n]", inside) if row.strip()]
    lengths = [len(row.replace(",", " ").split()) for row in rows]
    is_wrapped = ";" not in inside and bool(rows) and len(rows[0]) > 55 and lengths[-1] < lengths[0]
    return len(rows) > 1 and max(lengths) > 1 and not is_wrapped


def without_assignment(text: str) -> str:
    """Drop a leading `x =` before the numbers, or a label such as `service:` before a single row.

    A caption such as `load = 0.5` above other lines stays.
    """
    # What follows is a new line, a bracket, two numbers, or one number that ends the text.
    before_numbers = rf"(?=\n|\[|[-−+.\d]\S*[ \t,;]+[-−+.\d]|{_NUMBER};?\s*\Z)"
    has_second_row = re.match(r"\s*+[^\n]*+\n\s*+\S", text)
    if not has_second_row:
        text = re.sub(r"\A\s*[^\W\d][\w ]*: +(?=[-−+.\d])", "", text)
    return re.sub(rf"\A(\s*)\w+ *= *{before_numbers}", r"\1", text)


def is_in_brackets(text: str) -> bool:
    """Tell whether the whole text is numbers in square brackets, such as `A = [[1, 2], [3, 4]]`."""
    starts = re.match(r"\s*(?:\w+ *= *)?\[[\[\s]*[-+.\d][^\n:]*(?:\n|$)", text)
    return bool(starts) and text[-100:].rstrip("; \n").endswith("]")


def array_in_brackets(path: Path, text: str, decimal: str | None) -> Array:
    """Parse Python's `[[1, 2], [3, 4]]`, NumPy's `[[1. 2.] [3. 4.]]` or MATLAB's `[1 2; 3 4]`."""
    text = text.strip().removesuffix(";")
    # This matches white space that separates two numbers or two rows, in place of a comma.
    spaces = r"(?<=[\d.\]])\s+(?=[-+]?[\d.]|\[)"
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
