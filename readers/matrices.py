"""Matrices, and lists of blocks, from any kind of file."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..models import InvalidInput, arguments
from ..models.arguments import Array
from ..models.errors import brief
from .body import BodyReader
from .formats import load
from .header import Header, find_header
from .listings import array_in_brackets, without_assignment
from .numbers import numbers_in
from .options import Options
from .page import Page
from .reader import columns_of_body
from .source import MOST_DATA_BYTES


def _array(path: Path, decimal: str | None) -> Array:
    content = load(path, MOST_DATA_BYTES)
    if isinstance(content, str):
        content = without_assignment(content)
        is_list = content.lstrip().startswith("[") and not content.lstrip().startswith("[,")
        content = (array_in_brackets if is_list else _from_cells)(path, content, decimal)
    arguments.every(str(path), content, np.isfinite(content), "is not finite. Correct it")
    return content


def _from_cells(path: Path, text: str, decimal: str | None) -> Array:
    options, page = Options(decimal), Page(path, text, decimal)
    header = find_header(page, wanted=())
    table = columns_of_body(page, header, BodyReader(page, header).read(), options)
    used = table.used
    if used[1:] and used[0] == 0 and _has_row_names(page, header, len(table.lines)):
        used = used[1:]
    found = np.column_stack([numbers_in(table, place) for place in used])
    rows, columns = found.shape
    is_odd = rows > 1 and rows % columns and not header.rows
    if is_odd and np.array_equal(found[0], np.arange(columns)):
        raise InvalidInput(
            f"{table.where(0)} looks like the numbers of the columns. Save it with no header; or, "
            "if they are entries, add a line of titles."
        )
    return found


def _has_row_names(page: Page, header: Header, rows: int) -> bool:
    """As R and pandas write them. Where the corner has no cell, the line may be a mere caption."""
    if not header.rows or header.titles[0]:
        return False
    has_corner = len(header.rows[0]) == len(header.titles)
    return has_corner or len(header.titles) == rows + 1 or page.rows[-1].line[0] in '"['


def read_matrix(path: str | Path, *, decimal: str | None = None) -> Array:
    """A matrix; or a vector, if the file has one row or one column."""
    if (found := np.atleast_1d(_array(Path(path), decimal).squeeze())).ndim > 2:
        raise InvalidInput(f"{path} holds {len(found)} matrices. Read it as blocks.")
    return found


def read_blocks(path: str | Path, *, width: int | None = None, decimal: str | None = None) -> Array:
    """Blocks from a list, or from a matrix that has them side by side or one below another.

    They are square, unless they stand side by side and have another `width`.
    """
    found = np.atleast_2d(_array(Path(path), decimal))
    if found.ndim == 3:
        return found
    rows, columns = found.shape[0], found.shape[-1]
    size = min(rows, columns) if width is None else arguments.whole("width", width, 1, columns)
    is_stacked = width is None and rows > columns
    if found.ndim > 3 or (rows if is_stacked else columns) % size:
        raise InvalidInput(
            f"{path} has the shape {found.shape}, which does not divide into blocks of width "
            f"{size}. Check for a missing row or column, or save the blocks as a list."
        )
    return (
        found.reshape(-1, size, size) if is_stacked else np.array(np.hsplit(found, columns // size))
    )


def read_named(
    matrices: Mapping[str, Path], blocks: Mapping[str, Path], decimal: str | None
) -> dict[str, Array]:
    """Names for the text of a model."""
    for name in (*matrices, *blocks):
        if not name.isidentifier():
            raise InvalidInput(
                f"{brief(name)} cannot name a matrix. Give a word, as in A=blocks.mat."
            )
    found = {name: read_matrix(path, decimal=decimal) for name, path in matrices.items()}
    return found | {name: read_blocks(path, decimal=decimal) for name, path in blocks.items()}
