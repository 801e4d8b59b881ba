"""Matrices, and lists of blocks, from any kind of file."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...models import InvalidInput, arguments, parse
from ...models.arguments import Array
from ...models.errors import brief
from .formats import load
from .source import MOST_DATA_BYTES


def _array(path: Path, decimal: str | None) -> Array:
    content = load(path, MOST_DATA_BYTES)
    if isinstance(content, str):
        content = re.sub(r"^(\s*)\w+ *= *", r"\1", content)
        is_list = content.lstrip().startswith("[")
        content = (_from_list if is_list else _from_cells)(path, content, decimal)
    arguments.every(str(path), content, np.isfinite(content), "is not finite. Correct it")
    return content


def _from_list(path: Path, text: str, decimal: str | None) -> Array:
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


def _from_cells(path: Path, text: str, decimal: str | None) -> Array:
    from .columns import columns_of

    table = columns_of(path, text, decimal)
    used = np.flatnonzero(table.frame.count()).tolist()
    if used[1:] and table.header[:1] == [""] and used[0] == 0:
        used = used[1:]  # the names of the rows, as R writes them
    found = np.column_stack([table.numbers(place) for place in used])
    rows, columns = found.shape
    is_odd = rows > 1 and rows % columns and not table.header
    if is_odd and np.array_equal(found[0], np.arange(columns)):
        raise InvalidInput(
            f"{table.place(0)} looks like the numbers of the columns. Save it with no header; or, "
            "if they are entries, add a line of titles."
        )
    return found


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
