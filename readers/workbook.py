"""A sheet of an xlsx workbook as text, with the digits that its cells show."""

import datetime
import io
import re
import warnings
from pathlib import Path
from typing import Any

from ..models import InvalidInput
from .source import Source, choose_part
from .units import time_unit


def as_text(file: Path, source: Source, most_rows: int | None = None) -> str:
    """The text ends as soon as it has more than `most_rows` rows with a number."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            used = [s.title for s in book.worksheets if any(map(_is_filled, s.values))]
            name = choose_part(file, source.part, used, "sheet")
            lines, blanks, filled = [], set(), 0
            for row in book[name].iter_rows():
                lines.append("\t".join(map(_shown, row)))
                blanks |= {cell.coordinate for cell in row if _is_bare(cell)}
                filled += bool(re.search(r"\d", lines[-1]))
                if most_rows is not None and filled > most_rows:
                    return "\n".join(lines)
            if blanks:
                _require_values(file, load_workbook(io.BytesIO(source.data), True)[name], blanks)
            return "\n".join(lines)
    except InvalidInput:
        raise
    except Exception as error:  # its reader raises many kinds
        raise InvalidInput(f"Cannot read {file}: {error}. Save it again, or as CSV.") from None


def _is_bare(cell: Any) -> bool:
    """Stored, but with no value."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _require_values(file: Path, formulas: Any, blanks: set[str]) -> None:
    formulas.reset_dimensions()
    for cell in (cell for row in formulas.iter_rows() for cell in row):
        if cell.data_type == "f" and cell.coordinate in blanks:
            raise InvalidInput(
                f"{file}, cell {cell.coordinate}: its formula was never calculated. Open the "
                "workbook in a spreadsheet program, and save it."
            )


def _is_filled(row: Any) -> bool:
    return any(value is not None for value in row)


def _shown(cell: Any) -> str:
    """A format such as 0.0000 restores trailing zeros. It never hides digits that are stored."""
    value = cell.value
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        # A duration of a day or more, under a format for times of day.
        from openpyxl.utils.datetime import to_excel

        value = datetime.timedelta(milliseconds=round(86_400_000 * (to_excel(value) or 0)))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value), datetime.timedelta(minutes=1))
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{str(seconds).rpartition(':')[2]}"
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else " ".join(str(value).replace('"', "").split())
    return _number(value, (cell.number_format or "").split(";")[0])


def _number(value: float, style: str) -> str:
    """A unit or a percent sign in quotes is only shown. A bare sign also multiplies by 100."""
    shown = "".join(a or b for a, b in re.findall(r'"([^"]*)"|\\(.)', style)).strip()
    is_unit = time_unit(shown) and not re.search(r"[0#],(?![0#])", style)  # that comma divides
    sign = f" {shown}" if is_unit else "".join(re.findall("[%‰]", shown)[:1])
    style = re.sub(r'"[^"]*"|\[[^\]]*\]|[_*\\].|[ $()]', "", style)
    found = re.fullmatch(r"[-+]?[#,0?]*(?:\.(0*)[#?]*)?(E[+-]0+|%)?", style, re.I)
    if found:
        places, kind = len(found[1] or ""), found[2] or ""
        text = format(value, f".{places}{'%' if kind == '%' else 'e' if kind else 'f'}")
        if abs(float(text.replace("%", "e-2")) - value) <= 4e-16 * abs(value):
            return (text.zfill(len(style)) if not style.strip("0") else text) + sign
    return f"{100 * value:.15g}%" if "%" in style else f"{value:.15g}{sign}"
