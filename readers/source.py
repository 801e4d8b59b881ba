"""Reading a file's bytes, out of any gzip or zip, and never more of them than a limit."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..models import InvalidInput
from ..models.errors import brief, suggestion

# The largest study or printed table, and the largest trace, log or matrix.
MOST_BYTES = 20_000_000
MOST_DATA_BYTES = 1_000_000_000

# In a path, this comes before the name of a sheet, a variable or a member of an archive.
PART = "::"


class Source(NamedTuple):
    """A file's unpacked bytes, with the suffix of the unpacked file in lower case.

    `part` is the sheet or the variable that is still to be chosen from them, if the path named one.
    """

    data: bytes
    suffix: str
    part: str | None
    is_workbook: bool = False
    is_scipy_matrix: bool = False


def file_of(path: Path) -> Path:
    """Return the file that a path names, so that `chain.mat::A` gives `chain.mat`."""
    return Path(str(path).partition(PART)[0])


def read_source(path: Path, most: int) -> Source:
    """Read and unpack a file, and refuse it if it has more than `most` bytes before or after."""
    file = file_of(path)
    part = str(path).partition(PART)[2] or None
    try:
        if not file.is_file():
            cause = "is not a regular file" if file.exists() else "does not exist"
            raise InvalidInput(f"{file} {cause}. Check the path.")
        _require_size(file, file.stat().st_size, most, "")
        data = file.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InvalidInput):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InvalidInput(f"Cannot read {file}: {cause}. Check the path.") from None
    try:
        return _unpacked(file, data, part, most)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InvalidInput(f"Cannot unpack {file}: {error}. Unpack it, or copy it again.") from None


def _unpacked(file: Path, data: bytes, part: str | None, most: int) -> Source:
    """Unpack gzip, or one member of a zip archive. Each is known by its first bytes.

    A workbook is a zip archive too. It stays packed, and may hold ten times `most` bytes of XML.
    The arrays that make up one of SciPy's sparse matrices stay packed as well.
    """
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most + 1)
        _require_size(file, len(data), most, " or more when unpacked")
        return Source(data, Path(file.stem).suffix.lower(), part)
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return Source(data, file.suffix.lower(), part)
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = {
        each.filename: each
        for each in archive.infolist()
        if not (each.is_dir() or each.filename.startswith("__MACOSX/"))
    }
    if "xl/workbook.xml" in members:
        _require_size(file, sum(m.file_size for m in members.values()), 10 * most, " when unpacked")
        return Source(data, ".xlsx", part, is_workbook=True)
    if part is None and members.keys() >= {"format.npy", "shape.npy", "data.npy"}:
        _require_size(file, sum(m.file_size for m in members.values()), most, " when unpacked")
        return Source(data, ".npz", None, is_scipy_matrix=True)
    if file.suffix.lower() == ".npz":
        members = {name.removesuffix(".npy"): each for name, each in members.items()}
    member = members[choose_part(file, part, members, "file")]
    _require_size(file, member.file_size, most, " when unpacked")
    return Source(archive.read(member), Path(member.filename).suffix.lower(), None)


def choose_part(file: Path, part: str | None, given: Iterable[str], kind: str) -> str:
    """Return the `part` that was named, or the only one there is, among the `given` names.

    `kind` is what a message calls a part: "sheet", "variable" or "file".
    """
    names = list(given)
    if not names:
        raise InvalidInput(f"{file} holds no {kind} with data. Check that it is the right file.")
    if part is None and len(names) > 1:
        raise InvalidInput(
            f"{file} holds more than one {kind}: {brief(names, 200)}. "
            f"Name one, as in {file}{PART}{names[0]}."
        )
    if part is not None and part not in names:
        raise InvalidInput(f"{file} has no {kind} {brief(part)}. {suggestion(part, names[:30])}")
    return part or names[0]


def _require_size(file: Path, size: int, most: int, how: str) -> None:
    """Raise `InvalidInput` if `size` is above `most`. The words `how` follow it in the message."""
    if size > most:
        raise InvalidInput(f"{file} has {size:,} bytes{how}. The limit is {most:,}: give a part.")
