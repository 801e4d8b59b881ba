"""Loading every kind of file that holds numbers, as delimited text or as an array."""

import re
from itertools import islice
from pathlib import Path
from typing import Any

from ..models import InvalidInput
from ..models.arguments import Array
from . import arrays, listings, markup, matrix_market, sparse, workbook
from .kinds import COMMENT
from .source import file_of, read_source
from .text import decode


def load(path: Path, most: int, most_rows: int | None = None) -> str | Array:
    """Return a file's contents as delimited text, or as an array if its format holds one.

    The text keeps the line numbers of the file, or the row numbers of a sheet, for messages. More
    than `most` bytes, or more than `most_rows` rows with a number, are refused before any is
    parsed. The format is told mainly by the first bytes, since a file's suffix may mislead.
    """
    return arrays.dense(file_of(path), load_keeping_sparse(path, most, most_rows), most)


def load_keeping_sparse(path: Path, most: int, most_rows: int | None = None) -> Any:
    """Do as `load` does, but leave a large, square, sparse matrix in compressed rows."""
    file = file_of(path)
    source = read_source(path, most)
    if source.is_scipy_matrix:
        return arrays.checked(file, sparse.from_scipy(file, source.data), most)
    if source.is_workbook:
        return _require_few_rows(file, workbook.as_text(file, source, most_rows), most_rows)
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidInput(f"{file} is an old or encrypted workbook. Save it as .xlsx or as CSV.")
    # Text in UTF-16 has zero bytes too, but starts with a byte order mark.
    is_binary = b"\0" in source.data[:600] and not source.data.startswith(b"\xff\xfe")
    if source.data.startswith(b"MATLAB ") or (source.suffix == ".mat" and is_binary):
        return arrays.from_matlab(file, source, most)
    if source.part is not None:
        raise InvalidInput(f"{file} has no parts to choose from. Leave out ::{source.part}.")
    if source.data.startswith(b"\x93NUMPY"):
        return arrays.from_numpy(file, source)
    if matrix_market.is_matrix_market(source.data):
        return arrays.checked(file, matrix_market.read(file, source.data, most), most)
    text = _require_few_rows(file, decode(file, source.data), most_rows)
    return markup.as_delimited(file, listings.as_rows(text))


def _require_few_rows(file: Path, text: str, most_rows: int | None) -> str:
    """Return the text, unless more than `most_rows` lines have a digit and are not comments."""
    if most_rows is not None and text.count("\n") > most_rows:
        rows = re.finditer(rf"(?m)^(?!{COMMENT})[^\d\n]*\d", text)
        if next(islice(rows, most_rows, None), None):
            raise InvalidInput(
                f"{file} has more than {most_rows:,} rows, which is beyond the limit. Give a part."
            )
    return text
