"""Rewriting a sheet of an xlsx workbook as text, with the digits that its cells show."""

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
    """Return the chosen sheet, or the only one in use, with tabs between its cells.

    The text ends as soon as it has more than `most_rows` rows with a number.
    """
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions.
            book = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state them wrongly.
            used = [s.title for s in book.worksheets if any(map(_is_filled, s.values))]
            name = choose_part(file, source.part, used, "sheet")
            lines, blanks, filled = [], set(), 0
            for row in book[name].iter_rows():
                lines.append("\t".join(map(_text_of_cell, row)))
                blanks |= {cell.coordinate for cell in row if _is_stored_without_value(cell)}
                filled += bool(re.search(r"\d", lines[-1]))
                if most_rows is not None and filled > most_rows:
                    return "\n".join(lines)
            if blanks:
                with_formulas = load_workbook(io.BytesIO(source.data), read_only=True)
                _require_calculated(file, with_formulas[name], blanks)
            return "\n".join(lines)
    except InvalidInput:
        raise
    except Exception as error:  # openpyxl raises many kinds.
        raise InvalidInput(f"Cannot read {file}: {error}. Save it again, or as CSV.") from None


def _is_stored_without_value(cell: Any) -> bool:
    """Tell whether the file has this cell but no value for it, as for an uncalculated formula."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _require_calculated(file: Path, formulas: Any, blanks: set[str]) -> None:
    """Raise `InvalidInput` if the sheet has a formula at one of the coordinates in `blanks`."""
    formulas.reset_dimensions()
    for cell in (cell for row in formulas.iter_rows() for cell in row):
        if cell.data_type == "f" and cell.coordinate in blanks:
            raise InvalidInput(
                f"{file}, cell {cell.coordinate}: its formula was never calculated. Open the "
                "workbook in a spreadsheet program, and save it."
            )


def _is_filled(row: Any) -> bool:
    """Tell whether any cell of the row has a value."""
    return any(value is not None for value in row)


def _text_of_cell(cell: Any) -> str:
    """Return a cell as text: a date in ISO 8601, a duration as h:mm:ss, a number by its format."""
    value = cell.value
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        # This is a duration of a day or more, under a format for times of day.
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
    return _text_of_number(value, (cell.number_format or "").split(";")[0])


def _text_of_number(value: float, style: str) -> str:
    """Return a number as its Excel format, `style`, shows it, but never with digits hidden.

    So the format `0.000` turns 0.2 into `0.200`, and leaves 0.18394 as it is. A unit or a percent
    sign in quotes is only shown. A bare percent sign also multiplies by 100.
    """
    # Literal text in a format is in quotes, or follows a backslash.
    shown = "".join(a or b for a, b in re.findall(r'"([^"]*)"|\\(.)', style)).strip()
    # A comma after the digits shows thousands, so the unit is not that of the stored value.
    is_unit = time_unit(shown) and not re.search(r"[0#],(?![0#])", style)
    sign = f" {shown}" if is_unit else "".join(re.findall("[%‰]", shown)[:1])
    # Without literals, colours and padding, a format is like `#,##0.00`, `0.0E+00` or `0.0%`.
    style = re.sub(r'"[^"]*"|\[[^\]]*\]|[_*\\].|[ $()]', "", style)
    found = re.fullmatch(r"[-+]?[#,0?]*(?:\.(0*)[#?]*)?(E[+-]0+|%)?", style, re.I)
    if found:
        places = len(found[1] or "")
        if found[2] == "%":
            text = f"{value:.{places}%}"
        elif found[2]:
            text = f"{value:.{places}e}"
        else:
            text = f"{value:.{places}f}"
        if abs(float(text.replace("%", "e-2")) - value) <= 4e-16 * abs(value):
            # A format of zeros alone, such as `0000`, pads the number with leading zeros.
            return (text.zfill(len(style)) if not style.strip("0") else text) + sign
    return f"{100 * value:.15g}%" if "%" in style else f"{value:.15g}{sign}"
