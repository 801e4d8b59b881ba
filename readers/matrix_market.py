"""Reading Matrix Market files, which list a sparse matrix's entries or a dense matrix's columns.

The format is that of Boisvert, Pozo and Remington, "The Matrix Market exchange formats: initial
design". SciPy's `mmread` is not used, since it takes `0,5` for 0 and `1.5D+03` for 1.5.
"""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from ..models.errors import brief
from . import sparse

_BANNER = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,100}%%MatrixMarket([^\n]{0,200})", re.IGNORECASE)
_FORM = re.compile(r"matrix (coordinate|array) (?:real|double|integer|unsigned-integer) (\S+)")
# The factor by which an entry gives its mirror image across the diagonal.
_MIRRORS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def is_matrix_market(data: bytes) -> bool:
    return bool(_BANNER.match(data))


def read(file: Path, data: bytes, most: int) -> Any:
    """Return the file's matrix, which is sparse if the file lists entries with their places."""
    banner = _BANNER.match(data)
    assert banner is not None
    words = " ".join(banner[1].decode("latin-1").lower().split())
    form = _FORM.fullmatch(words)
    if form is None or form[2] not in _MIRRORS:
        raise InvalidInput(
            f"{file} is a Matrix Market file of the kind {brief(words)}. Give one with real "
            "values, such as 'matrix coordinate real general'."
        )
    has_places, mirror = form[1] == "coordinate", _MIRRORS[form[2]]
    stream = io.BytesIO(data)
    stream.seek(banner.end())
    rows, columns, *count = _sizes(file, stream, has_places)
    if mirror and rows != columns:
        raise InvalidInput(f"{file} says {form[2]}, but its matrix is not square. Write general.")
    if has_places:
        sparse.require_shape(file, (rows, columns), most)
        return _from_entries(file, _lines(file, stream, count[0], 3), (rows, columns), mirror)
    sparse.require_few_numbers(file, (rows, columns), most)
    if not mirror:
        return _lines(file, stream, rows * columns, 1).reshape(columns, rows).T
    values = _lines(file, stream, rows * (rows + mirror) // 2, 1)
    upper = np.zeros((rows, rows))  # The file has the columns of the lower triangle.
    upper[np.triu_indices(rows, 0 if mirror == 1 else 1)] = values[:, 0]
    return upper.T + mirror * np.triu(upper, 1)


def _sizes(file: Path, stream: io.BytesIO, has_places: bool) -> list[int]:
    """Read on to the first line that is not a comment, and return its two or three sizes."""
    line = next((x for x in map(bytes.strip, stream) if x and not x.startswith(b"%")), b"")
    if not re.fullmatch(rb"\d{1,18}(?:\s+\d{1,18}){%d}" % (2 if has_places else 1), line):
        sizes = "rows, columns and entries" if has_places else "rows and columns"
        raise InvalidInput(
            f"{file} has {brief(line[:100].decode('latin-1'))} after its comments. That line must "
            f"give the numbers of {sizes}."
        )
    return list(map(int, line.split()))


def _lines(file: Path, stream: io.BytesIO, count: int, width: int) -> Array:
    """Read the rest of the file, which must be `count` lines of `width` numbers."""
    start = stream.tell()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy warns if there are no lines.
            found = np.loadtxt(stream, comments="%", ndmin=2, encoding="latin-1")
    except ValueError:
        found = None
    if found is None or (found.size and found.shape[1] != width):
        wanted = "a row, a column and a value" if width == 3 else "one value"
        raise InvalidInput(
            f"{file}{_first_wrong_line(stream, start, width)} cannot be read. Each line must have "
            f"{wanted}, with numbers written as in 0.5 or 5e-1."
        )
    if len(found) != count:
        raise InvalidInput(
            f"{file} should have {count:,} entries by its header, but has {len(found):,}. If it "
            "was cut short, copy it again."
        )
    return found.reshape(count, width)


def _first_wrong_line(stream: io.BytesIO, start: int, width: int) -> str:
    """The number and text of the first line from `start` on that is not `width` numbers, or ''."""
    stream.seek(start)
    for number, line in enumerate(stream, stream.getvalue().count(b"\n", 0, start) + 1):
        try:
            is_right = len([float(x) for x in line.partition(b"%")[0].split()]) in (0, width)
        except ValueError:
            is_right = False
        if not is_right:
            return f", line {number}: {brief(line[:100].decode('latin-1').strip())}"
    return ""


def _from_entries(file: Path, entries: Array, shape: tuple[int, int], mirror: int) -> Any:
    """Make a sparse matrix of lines that each give a row, a column and a value."""
    from scipy.sparse import coo_array

    places, values = entries[:, :2], entries[:, 2]
    is_inside = ((places >= 1) & (places <= shape) & (places == np.floor(places))).all(axis=1)
    if not is_inside.all():
        row, column = places[np.argmin(is_inside)]
        raise InvalidInput(
            f"{file} has an entry in row {row:.15g} and column {column:.15g}, but its matrix is "
            f"{shape[0]:,} by {shape[1]:,}. Number the rows and columns from 1."
        )
    rows, columns = places.T.astype(np.int64) - 1
    if mirror:
        if np.any(rows < columns) and np.any(rows > columns):
            raise InvalidInput(
                f"{file} has entries on both sides of the diagonal, but its first line says that "
                "one side mirrors the other. End that line with general."
            )
        is_off = rows != columns
        values = np.append(values, mirror * values[is_off])
        rows, columns = np.append(rows, columns[is_off]), np.append(columns, rows[is_off])
    return coo_array((values, (rows, columns)), shape=shape)
