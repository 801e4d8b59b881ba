"""Checking sparse matrices that come from files, and reading those that SciPy saves."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.markov.process import MOST_STATES

# Every model but `MarkovChain` needs dense matrices, and takes none with more rows than this.
MOST_DENSE_ROWS = 2000


def is_sparse(found: Any) -> bool:
    """Tell a sparse matrix from an array or text, without loading SciPy."""
    return hasattr(found, "toarray")


def stays_sparse(shape: tuple[int, ...]) -> bool:
    """Tell whether a matrix is large and square, and so of use only to a `MarkovChain`."""
    return len(shape) == 2 and shape[0] == shape[1] > MOST_DENSE_ROWS


def require_shape(file: Path, shape: tuple[int, ...], most: int) -> None:
    """Refuse a sparse matrix that is too large, before any memory is set aside for its rows."""
    if not stays_sparse(shape):
        require_few_numbers(file, shape, most)
    elif shape[0] > MOST_STATES:
        raise InvalidInput(
            f"{file} holds a matrix with {shape[0]:,} rows. The limit is {MOST_STATES:,}: give a "
            "smaller chain."
        )


def require_few_numbers(file: Path, shape: tuple[int, ...], most: int) -> None:
    """Refuse a shape whose dense array would take more than `most` bytes."""
    if (count := math.prod(shape)) > most // 8:
        raise InvalidInput(
            f"{file} has {count:,} numbers, in the shape {shape}. The limit is {most // 8:,}, "
            "except for a sparse square matrix that is read as one matrix."
        )


def require_intact(file: Path, matrix: Any) -> None:
    """Refuse indices that point outside the matrix. SciPy's compiled code would follow them."""
    if not hasattr(matrix, "indptr"):
        return  # The other formats are checked when they are made.
    try:
        if np.any(matrix.indptr[1:] < matrix.indptr[:-1]):
            raise ValueError("its index pointers are out of order")
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise InvalidInput(
            f"The sparse matrix in {file} is damaged: {error}. Save it again."
        ) from None


def from_scipy(file: Path, data: bytes) -> Any:
    """Return the matrix that `scipy.sparse.save_npz` wrote. Pickled objects are refused."""
    from scipy.sparse import load_npz

    try:
        return load_npz(io.BytesIO(data))
    except Exception as error:  # A damaged archive raises many kinds.
        raise InvalidInput(
            f"Cannot read {file}: {error}. Save it again with scipy.sparse.save_npz."
        ) from None
