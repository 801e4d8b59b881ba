"""Reading the arrays that NumPy and MATLAB save."""

import io
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from . import sparse
from .source import Source, choose_part

_COMPRESSED = 15  # The type of a compressed element of a `.mat` file.
_PIECE = 1 << 14  # This many bytes are unpacked at a time.


def from_numpy(file: Path, source: Source) -> Array:
    """Return the array in a `.npy` file. Pickled objects are refused, since they can run code."""
    try:
        found = np.load(io.BytesIO(source.data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InvalidInput(
            f"Cannot read {file}: {error}. Save an array of numbers with numpy.save."
        ) from None
    return _real_array(file, found)


def from_matlab(file: Path, source: Source, most: int) -> Any:
    """Return one variable of a `.mat` file, unless it would take more than `most` bytes.

    A cell array, or an array of three dimensions, holds several matrices. The first axis of the
    result then runs over them. A sparse variable is returned as `checked` returns it.
    """
    from scipy.io import loadmat, whosmat

    if source.data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InvalidInput(
            f"{file} is in MATLAB's format 7.3, which is HDF5. In MATLAB, load it and save it "
            f"again with save('{file.name}', '-v7')."
        )
    try:
        listed = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(source.data))}
        name = choose_part(file, source.part, listed, "variable")
        shape, kind = listed[name]
        if kind == "sparse":
            sparse.require_shape(file, shape, most)
            _require_small_when_unpacked(file, source.data, name, most)
        else:
            sparse.require_few_numbers(file, shape, most)
        found = loadmat(io.BytesIO(source.data), variable_names=[name])[name]
    except InvalidInput:
        raise
    except Exception as error:  # SciPy's reader raises many kinds.
        raise InvalidInput(f"Cannot read {file}: {error}. Save it again with '-v7'.") from None
    if found.dtype != object:
        array = checked(file, found, most)
        return np.moveaxis(array, 2, 0) if array.ndim == 3 else array
    cells = [dense(file, checked(file, cell, most), most // found.size) for cell in found.ravel()]
    if len({cell.shape for cell in cells}) != 1:
        raise InvalidInput(f"The cells of {name} in {file} differ in shape. Save each by itself.")
    return np.array(cells)


def _require_small_when_unpacked(file: Path, data: bytes, name: str, most: int) -> None:
    """Refuse a compressed variable of more than `most` bytes. Its shape does not bound them."""
    from scipy.io.matlab import varmats_from_mat

    if not data.startswith(b"MATLAB "):  # Version 4 has no such header, and no compression.
        return
    element = dict(varmats_from_mat(io.BytesIO(data)))[name].getvalue()[128:]
    order = "little" if data[126:128] == b"IM" else "big"
    if int.from_bytes(element[:4], order) != _COMPRESSED:
        return
    unpacker, size = zlib.decompressobj(), 0
    for start in range(8, len(element), _PIECE):
        size += len(unpacker.decompress(element[start : start + _PIECE]))
        if size > most:
            raise InvalidInput(
                f"{name} in {file} has more than {most:,} bytes when unpacked, which is the limit. "
                "Give a smaller matrix."
            )


def checked(file: Path, found: Any, most: int) -> Any:
    """Return an array or a sparse matrix as doubles. Only a large square matrix stays sparse."""
    if not sparse.is_sparse(found):
        return _real_array(file, found)
    from scipy.sparse import csr_array

    sparse.require_shape(file, found.shape, most)
    sparse.require_intact(file, found)
    if found.data.size:
        found.data = _real_array(file, found.data)
    if sparse.stays_sparse(found.shape):
        return csr_array(found, dtype=float)
    return _real_array(file, found.toarray())


def dense(file: Path, found: Any, most: int) -> Any:
    """Make a sparse matrix an array of at most `most` bytes, and return anything else as it is."""
    if not sparse.is_sparse(found):
        return found
    sparse.require_few_numbers(file, found.shape, most)
    return found.toarray()


def _real_array(file: Path, found: Any) -> Array:
    """Return an array of doubles, and refuse one that is empty or not of real numbers."""
    array = np.asarray(found)
    if array.dtype.kind not in "iuf" or not array.size:
        what = f"values of the type {array.dtype}" if array.size else "an empty array"
        raise InvalidInput(f"{file} holds {what}. Save a plain array of real numbers.")
    if array.dtype in (np.float16, np.float32) and array.size <= 100_000:
        # Going through text keeps 0.22 as it is, where a cast would give 0.219999998807907.
        return array.astype(str).astype(float)
    return array.astype(float)
