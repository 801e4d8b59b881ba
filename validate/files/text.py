"""A text file's content, whichever program saved it."""

import codecs
import re
from pathlib import Path

from ...models import InvalidInput

MOST_BYTES = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or Windows-1252, with every kind of line end turned into a newline."""
    try:
        if not path.is_file():
            cause = "is not a regular file" if path.exists() else "does not exist"
            raise InvalidInput(f"{path} {cause}. Check the path.")
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InvalidInput(f"{path} has {size:,} bytes. The limit is {MOST_BYTES:,}.")
        data = path.read_bytes()
    except OSError as error:
        raise InvalidInput(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not re.search(r"[\x00-\x08\x0e-\x19]", text):
            return re.sub(r"\r*\n|\r", "\n", text).rstrip("\x1a")
    raise InvalidInput(f"{path} is not a text file. Save it as plain text, in UTF-8.")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]
