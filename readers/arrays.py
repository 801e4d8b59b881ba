"""Arrays saved by NumPy and MATLAB."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from .source import Source, choose_part


def from_numpy(file: Path, source: Source) -> Array:
    try:
        found = np.load(io.BytesIO(source.data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InvalidInput(
            f"Cannot read {file}: {error}. Save an array of numbers with numpy.save."
        ) from None
    return _real(file, found)


def from_matlab(file: Path, source: Source, most: int) -> Array:
    """Blocks come first in the result, whether they were cells or pages."""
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
    except Exception as error:  # its reader raises many kinds
        raise InvalidInput(f"Cannot read {file}: {error}. Save it again with '-v7'.") from None
    if found.dtype != object:
        return np.moveaxis(array, 2, 0) if (array := _real(file, found)).ndim == 3 else array
    cells = [_real(file, cell) for cell in found.ravel()]
    if len({cell.shape for cell in cells}) != 1:
        raise InvalidInput(f"The cells of {name} in {file} differ in shape. Save each by itself.")
    return np.array(cells)


def _real(file: Path, found: Any) -> Array:
    array = found.toarray() if hasattr(found, "toarray") else np.asarray(found)
    if array.dtype.kind not in "iuf" or not array.size:
        what = f"values of the type {array.dtype}" if array.size else "an empty array"
        raise InvalidInput(f"{file} holds {what}. Save a plain array of real numbers.")
    if array.dtype in (np.float16, np.float32) and array.size <= 100_000:
        return array.astype(str).astype(float)  # so 0.22 is not held to 0.219999998807907
    return array.astype(float)
