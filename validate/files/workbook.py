"""A sheet of an xlsx workbook as text, with the digits that its cells show."""

import datetime
import io
import re
import warnings
from pathlib import Path
from typing import Any

from ...models import InvalidInput
from .source import Source, choose_part


def as_text(file: Path, source: Source) -> str:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            used = [s.title for s in book.worksheets if any(map(_is_filled, s.values))]
            rows = book[choose_part(file, source.part, used, "sheet")].iter_rows()
            return "\n".join("\t".join(map(_shown, row)) for row in rows)
    except InvalidInput:
        raise
    except Exception as error:  # its reader raises many kinds
        raise InvalidInput(f"Cannot read {file}: {error}. Save it again, or as CSV.") from None


def _is_filled(row: Any) -> bool:
    return any(value is not None for value in row)


def _shown(cell: Any) -> str:
    """A format such as 0.0000 restores trailing zeros. It never hides digits that are stored."""
    value = cell.value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else " ".join(str(value).replace('"', "").split())
    found = re.fullmatch(r"[#,]*0(?:\.(0+))?(E[+-]0+|%)?", cell.number_format or "", re.I)
    if found:
        places, kind = len(found[1] or ""), found[2] or ""
        text = format(value, f".{places}{'%' if kind == '%' else 'e' if kind else 'f'}")
        if abs(float(text.replace("%", "e-2")) - value) <= 4e-16 * abs(value):
            return text
    return f"{value:.15g}"
