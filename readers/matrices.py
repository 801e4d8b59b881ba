"""Reading matrices, and lists of blocks, from any kind of file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput, arguments
from ..models.arguments import Array
from ..models.errors import brief
from .arrays import dense
from .body import BodyReader
from .formats import load_keeping_sparse
from .header import Header, find_header
from .listings import array_in_brackets, without_assignment
from .numbers import numbers_in
from .options import Options
from .page import Page
from .reader import columns_of_body
from .source import MOST_DATA_BYTES
from .sparse import is_sparse


def _read_array(path: Path, decimal: str | None) -> Any:
    """Return the file's numbers in the shape that it gives them. All must be finite."""
    content = load_keeping_sparse(path, MOST_DATA_BYTES)
    if is_sparse(content):
        _require_finite(path, content)
        return content
    if isinstance(content, str):
        content = without_assignment(content)
        # R titles its columns `[,1] [,2]`, which is not the start of a list.
        if content.lstrip().startswith("[") and not content.lstrip().startswith("[,"):
            content = array_in_brackets(path, content, decimal)
        else:
            content = _from_cells(path, content, decimal)
    arguments.every(str(path), content, np.isfinite(content), "is not finite. Correct it")
    return content


def _require_finite(path: Path, matrix: Any) -> None:
    """Name the first entry of a matrix in compressed rows that is not finite, if there is one."""
    is_finite = np.isfinite(matrix.data)
    if not is_finite.all():
        place = np.argmin(is_finite)
        row = np.searchsorted(matrix.indptr, place, side="right") - 1
        raise InvalidInput(
            f"{path}[{row}][{matrix.indices[place]}] is {matrix.data[place]:g}, which is not "
            "finite. Correct it."
        )


def _from_cells(path: Path, text: str, decimal: str | None) -> Array:
    """Read delimited text as a matrix, without any titles and row names."""
    options = Options(decimal=decimal)
    page = Page(path, text, decimal)
    header = find_header(page, wanted=())
    table = columns_of_body(page, header, BodyReader(page, header).read(), options)
    used = table.used
    if used[1:] and used[0] == 0 and _has_row_names(page, header, len(table.lines)):
        used = used[1:]
    found = np.column_stack([numbers_in(table, place) for place in used])
    rows, columns = found.shape
    # A first row of 0, 1, ... is suspect if the rows do not divide into square blocks.
    has_odd_shape = rows > 1 and rows % columns and not header.rows
    if has_odd_shape and np.array_equal(found[0], np.arange(columns)):
        raise InvalidInput(
            f"{table.where(0)} looks like the numbers of the columns. Save it with no header; or, "
            "if they are entries, add a line of titles."
        )
    return found


def _has_row_names(page: Page, header: Header, rows: int) -> bool:
    """Tell whether the first column holds the names of the rows, as R and pandas write them.

    Its title must be blank. If the header has no cell for it, that line may be a mere caption, so
    the rest must also be square, or the names be in quotes or brackets.
    """
    if not header.rows or header.titles[0]:
        return False
    has_corner = len(header.rows[0]) == len(header.titles)
    return has_corner or len(header.titles) == rows + 1 or page.rows[-1].line[0] in '"['


def read_matrix(path: str | Path, *, decimal: str | None = None) -> Any:
    """Read a matrix or a vector from a file, for use in a model such as `MAP` or `MarkovChain`.

    Parameters
    ----------
    path : str or Path
        The file. It may be delimited text, a list in brackets as Python, NumPy or MATLAB writes it,
        a LaTeX matrix, `.xlsx`, `.npy`, `.npz`, `.mat`, Matrix Market or a file of
        `scipy.sparse.save_npz`, and may be packed with gzip or zip. `FILE::NAME` chooses a sheet, a
        variable or a member of an archive.
    decimal : {"comma", "point"}, optional
        The decimal mark, for a file that leaves it unclear.

    Returns
    -------
    ndarray or scipy.sparse.csr_array
        The matrix, without any titles and row names. It is a vector if the file has one row or one
        column. A sparse square matrix of more than 2,000 rows stays sparse, for `MarkovChain`. Any
        other is made dense, so that every model can use it.

    Raises
    ------
    InvalidInput
        If the file cannot be read, has an entry that is not a finite number, or holds several
        matrices. `read_blocks` reads those.

    Examples
    --------
    >>> from pathlib import Path
    >>> from queuecheck import read_matrix
    >>> _ = Path("d0.txt").write_text("D0 = [-3 1; 2 -5]")
    >>> read_matrix("d0.txt").tolist()
    [[-3.0, 1.0], [2.0, -5.0]]
    """
    found = _read_array(Path(path), decimal)
    if is_sparse(found):
        return found
    found = np.atleast_1d(found.squeeze())
    if found.ndim > 2:
        raise InvalidInput(f"{path} holds {len(found)} matrices. Read it as blocks.")
    return found


def read_blocks(path: str | Path, *, width: int | None = None, decimal: str | None = None) -> Array:
    """Read a list of matrices from a file, such as the blocks of an `MG1TypeChain` or a `BMAP`.

    The file may hold a nested list, an array of three dimensions or MATLAB's cells. It may also
    hold one matrix with the blocks side by side, or one below another.

    Parameters
    ----------
    path : str or Path
        The file, in any format that `read_matrix` takes.
    width : int, optional
        The number of columns in a block, for blocks that stand side by side in one matrix. By
        default such blocks are square.
    decimal : {"comma", "point"}, optional
        The decimal mark, for a file that leaves it unclear.

    Returns
    -------
    ndarray
        An array of three dimensions, whose first axis runs over the blocks.

    Raises
    ------
    InvalidInput
        If the file cannot be read, or its matrix does not divide into blocks.

    Examples
    --------
    >>> from pathlib import Path
    >>> from queuecheck import read_blocks
    >>> _ = Path("blocks.txt").write_text("[0.4 0.2 0.3 0.1; 0.1 0.5 0.2 0.2]")
    >>> blocks = read_blocks("blocks.txt")
    >>> blocks.shape
    (2, 2, 2)
    >>> blocks[1].tolist()
    [[0.3, 0.1], [0.2, 0.2]]
    """
    found = np.atleast_2d(dense(Path(path), _read_array(Path(path), decimal), MOST_DATA_BYTES))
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
    if is_stacked:
        return found.reshape(-1, size, size)
    return np.array(np.hsplit(found, columns // size))


def read_named(
    matrices: Mapping[str, Path], blocks: Mapping[str, Path], decimal: str | None
) -> dict[str, Any]:
    """Read matrices and lists of blocks, under the names by which a model's text calls them."""
    for name in (*matrices, *blocks):
        if not name.isidentifier():
            raise InvalidInput(
                f"{brief(name)} cannot name a matrix. Give a word, as in A=blocks.mat."
            )
    found = {name: read_matrix(path, decimal=decimal) for name, path in matrices.items()}
    return found | {name: read_blocks(path, decimal=decimal) for name, path in blocks.items()}
