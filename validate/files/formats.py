"""Every kind of file that holds numbers, as delimited text or as an array."""

from pathlib import Path

from ...models import InvalidInput
from ...models.arguments import Array
from . import arrays, markup, workbook
from .source import file_of, read_source
from .text import decode


def load(path: Path, most: int) -> str | Array:
    """Text keeps the line numbers of the file, or the row numbers of a sheet."""
    file, source = file_of(path), read_source(path, most)
    if source.is_workbook:
        return workbook.as_text(file, source)
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidInput(f"{file} is an old or encrypted workbook. Save it as .xlsx or as CSV.")
    is_binary = b"\0" in source.data[:600] and not source.data.startswith(b"\xff\xfe")
    if source.data.startswith(b"MATLAB ") or (source.suffix == ".mat" and is_binary):
        return arrays.from_matlab(file, source, most)
    if source.part is not None:
        raise InvalidInput(f"{file} has no parts to choose from. Leave out ::{source.part}.")
    if source.data.startswith(b"\x93NUMPY"):
        return arrays.from_numpy(file, source)
    return markup.as_delimited(file, decode(file, source.data))
