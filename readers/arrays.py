"""Reading the arrays that NumPy and MATLAB save."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from .source import Source, choose_part


def from_numpy(file: Path, source: Source) -> Array:
    """Return the array in a `.npy` file. Pickled objects are refused, since they can run code."""
    try:
        found = np.load(io.BytesIO(source.data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InvalidInput(
            f"Cannot read {file}: {error}. Save an array of numbers with numpy.save."
        ) from None
    return _real_array(file, found)


def from_matlab(file: Path, source: Source, most: int) -> Array:
    """Return one variable of a `.mat` file, unless it would take more than `most` bytes.

    A cell array, or an array of three dimensions, holds several matrices. The first axis of the
    result then runs over them.
    """
    from scipy.io import loadmat, whosmat

    if source.data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InvalidInput(
            f"{file} is in MATLAB's format 7.3, which is HDF5. In MATLAB, load it and save it "
            f"again with save('{file.name}', '-v7')."
        )
    try:
        shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(source.data))}
        name = choose_part(file, source.part, shapes, "variable")
        if (count := math.prod(shapes[name])) > most // 8:
            raise InvalidInput(f"{file} has {count:,} numbers. The limit is {most // 8:,}.")
        found = loadmat(io.BytesIO(source.data), variable_names=[name])[name]
    except InvalidInput:
        raise
    except Exception as error:  # SciPy's reader raises many kinds.
        raise InvalidInput(f"Cannot read {file}: {error}. Save it again with '-v7'.") from None
    if found.dtype != object:
        array = _real_array(file, found)
        return np.moveaxis(array, 2, 0) if array.ndim == 3 else array
    cells = [_real_array(file, cell) for cell in found.ravel()]
    if len({cell.shape for cell in cells}) != 1:
        raise InvalidInput(f"The cells of {name} in {file} differ in shape. Save each by itself.")
    return np.array(cells)


def _real_array(file: Path, found: Any) -> Array:
    """Return a dense array of doubles, and refuse one that is empty or not of real numbers."""
    array = found.toarray() if hasattr(found, "toarray") else np.asarray(found)
    if array.dtype.kind not in "iuf" or not array.size:
        what = f"values of the type {array.dtype}" if array.size else "an empty array"
        raise InvalidInput(f"{file} holds {what}. Save a plain array of real numbers.")
    if array.dtype in (np.float16, np.float32) and array.size <= 100_000:
        # Going through text keeps 0.22 as it is, where a cast would give 0.219999998807907.
        return array.astype(str).astype(float)
    return array.astype(float)
