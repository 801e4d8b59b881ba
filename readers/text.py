"""Decoding text from bytes, whichever program saved them."""

import codecs
import re
from pathlib import Path

from ..models import InvalidInput
from .source import MOST_BYTES, read_source

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Text does not hold these control characters, so they show a binary file or a wrong encoding.
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 26))]


def read_text(path: Path, most: int = MOST_BYTES) -> str:
    """Return the text of a file, which may be packed, of at most `most` bytes."""
    return decode(path, read_source(path, most).data)


def decode(path: Path, data: bytes) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, and turn every kind of line end into a newline."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if (
            "\0" in text and text.count("\0") < len(text) / 20
        ):  # Fixed-width exports pad with these.
            text = text.replace("\0", "")
        if not any(control in text for control in _CONTROLS):
            text = re.sub(r"\r+\n", "\n", text) if "\r\r\n" in text else text
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InvalidInput(f"{path} is not a text file. Save it as plain text, in UTF-8.")


def _encodings(data: bytes) -> list[str]:
    """Return the encodings to try, in order, as the first bytes suggest."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # Other code pages differ from Windows-1252 only in letters, which numbers do not hold.
    return ["utf-8", "cp1252", "latin-1"]
