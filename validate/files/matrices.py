"""Matrices, and lists of blocks, from any kind of file."""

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
    if isinstance(content, str) and content.lstrip().startswith("["):
        try:
            content = np.array(parse(content), float)
        except (ValueError, TypeError) as error:
            cause = error if isinstance(error, InvalidInput) else "Give rows of equal length."
            raise InvalidInput(f"{path} is no list of numbers. {cause}") from None
    if isinstance(content, str):
        from .columns import columns_of

        table = columns_of(path, content, decimal)
        used = np.flatnonzero(table.frame.count()).tolist()
        content = np.column_stack([table.numbers(place) for place in used])
    arguments.every(str(path), content, np.isfinite(content), "is not finite. Correct it")
    return content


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
