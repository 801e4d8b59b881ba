"""Reading a column as numbers or durations, with its decimal mark, scale and unit applied."""

import math
import re
from decimal import Decimal

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from ..models.errors import brief
from .amounts import UNCLEAR_COLON, read_amount
from .cells import Cells, is_missing
from .columns import Columns, Measured
from .decimals import UnclearCell, decimal_mark, with_decimal_points
from .printed import Printed
from .units import SECONDS, Unit, split_title, time_unit, title_key


def measured_in(
    columns: Columns, place: int, may_lack: bool = False, kind: str = "a number"
) -> Measured:
    """Return the column's values, which must be finite, and their unit of time.

    With `may_lack`, a missing value is NaN. The error for a bad cell says that it is not of the
    `kind`.
    """
    found = _parsed(columns, place)
    columns.require(place, np.isfinite(found.values), may_lack, kind)
    return found


def numbers_in(columns: Columns, place: int) -> Array:
    """Return the values of a column that must be complete, without their unit."""
    return measured_in(columns, place).values


def time_unit_in(columns: Columns, place: int) -> str:
    """Return the unit of time that the column's values are in, or '' if it states none."""
    return _parsed(columns, place).time


def printed_in(columns: Columns, place: int) -> list[Printed]:
    """Return the column's values, each with the rounding that its digits imply.

    They are those of `measured_in`, except that they may be infinite.
    """
    found = _parsed(columns, place)
    unit = columns.unit(place)
    columns.require(place, ~np.isnan(found.values), False, "a number")
    result = []
    for cell, value in zip(_cells_with_points(columns, place), found.values.tolist(), strict=True):
        amount = read_amount(cell, unit)
        if amount is None:  # The cell has far more digits than a double.
            result.append(Printed(value, math.ulp(value), cell))
        elif (time := amount.time or unit.time) in ("", found.time):
            result.append(amount.printed)
        else:
            size = SECONDS[time] / SECONDS[found.time]
            result.append(Printed(value, amount.printed.rounding * size, cell))
    return result


def _parsed(columns: Columns, place: int) -> Measured:
    """Return the column's values, with NaN for a cell that is not a number, and cache them."""
    if place not in columns.parsed:
        column, unit = columns.columns[place], columns.unit(place)
        if isinstance(column, np.ndarray):
            columns.parsed[place] = Measured(_scaled(column.astype(float), unit), unit.time)
        else:
            columns.parsed[place] = _parse_text(columns, place, unit)
    return columns.parsed[place]


def _parse_text(columns: Columns, place: int, unit: Unit) -> Measured:
    """Parse a column of text: plain numbers a block at a time, and other cells one by one."""
    cells = _cells_with_points(columns, place)
    _require_clear_colons(columns, place, cells, unit)
    values = np.empty(len(columns.lines))
    sizes = _sizes_beside(columns, place, unit)
    footnoted = []
    start = 0
    for block in cells.blocks:
        texts = block.split("\n")
        plain = _scaled(_plain_numbers(texts, block), unit)
        values[start : start + len(texts)] = plain
        for i in np.flatnonzero(~np.isfinite(plain)).tolist():
            amount = None if is_missing(texts[i]) else read_amount(texts[i], unit)
            values[start + i] = amount.printed.value if amount else np.nan
            if amount and amount.time:
                sizes[start + i] = SECONDS[amount.time]
            if amount and amount.has_footnote:
                footnoted.append(start + i)
        start += len(texts)
    if footnoted:
        columns.announce(
            f"Footnote marks are read past in {len(footnoted):,} of the cells under "
            f"{columns.title(place)!r}, first in {cells[footnoted[0]]!r} on line "
            f"{columns.lines[footnoted[0]]}."
        )
    return _cells_in_one_unit(columns, place, values, sizes, unit.time)


def _sizes_beside(columns: Columns, place: int, unit: Unit) -> Array:
    """Return the seconds in each row's unit, if the next column gives units, and otherwise zeros.

    After `service`, that column may be called `unit`, `units`, `time unit` or `service unit`.
    """
    next_title = title_key("".join(columns.titles[place + 1 : place + 2]))
    own = title_key(columns.titles[place])
    if unit.time or unit.form or not re.fullmatch(rf"(?:{re.escape(own)}|time)?units?", next_title):
        return np.zeros(len(columns.lines))
    cells = list(columns.texts(place + 1))
    sizes = {cell: SECONDS.get(time_unit(cell), 0.0) for cell in set(cells)}
    if not all(size or is_missing(cell) for cell, size in sizes.items()):
        return np.zeros(len(cells))  # They are other units, such as a hospital's.
    return np.array([sizes[cell] for cell in cells])


def _cells_with_points(columns: Columns, place: int) -> Cells:
    """Return the column's cells with decimal points, or raise an error if its mark is unclear."""
    cells = columns.texts(place)
    every = (column for column in columns.columns if isinstance(column, Cells))
    mark = columns.options.decimal or decimal_mark(cells, every)
    if isinstance(mark, UnclearCell):
        raise InvalidInput(
            f"{columns.where(mark.row)}: the {'comma' if ',' in mark.cell else 'point'} in "
            f"{brief(mark.cell, 40)} could mark decimals or thousands. "
            "Set the option decimal to comma or to point."
        )
    return cells.rewritten(lambda block: with_decimal_points(block, mark))


def _require_clear_colons(columns: Columns, place: int, cells: Cells, unit: Unit) -> None:
    """Raise an error if a duration such as `3:20` could be in hours or in minutes.

    Beside `1:02:03` or `3:20.5`, it has minutes and seconds.
    """
    if not cells.have(":") or unit.form in ("h:mm", "m:ss"):
        return
    unclear = cells.search(UNCLEAR_COLON)
    if unclear and not cells.search(r".*:\d\d[:.]\d.*"):
        row, cell = unclear
        name = split_title(columns.title(place))[0]
        hours, minutes = (columns.options.spell_unit(name, form) for form in ("h:mm", "m:ss"))
        raise InvalidInput(
            f"{columns.where(row)}: {cell!r} could be hours and minutes, or minutes and seconds. "
            f"Say {hours} or {minutes}."
        )


def _cells_in_one_unit(
    columns: Columns, place: int, values: Array, sizes: Array, time: str
) -> Measured:
    """Return the values in the unit that their cells share, or in seconds if the units differ.

    `sizes` has the seconds in each cell's own unit, or 0 where it states none. Such a cell is in
    the column's unit, `time`.
    """
    if not sizes.any():
        return Measured(values, time)
    is_bare = (sizes == 0) & np.isfinite(values) & (values != 0)
    if not time:
        columns.require(place, ~is_bare, False, "a duration with a unit, as the others are")
    sizes[is_bare] = SECONDS.get(time, 0)
    own = [name for name, size in SECONDS.items() if (sizes == size).any()]
    if len(own) == 1:
        return Measured(values, own[0])
    columns.announce(
        f"The cells under {columns.title(place)!r} are in {' and '.join(own)}, and are all "
        "converted to seconds."
    )
    return Measured(values * np.where(sizes > 0, sizes, 1), "seconds")


def _scaled(values: Array, unit: Unit) -> Array:
    """Multiply the values by the unit's scale.

    A small scale divides instead: dividing by 100 rounds once, and multiplying by 0.01 twice.
    """
    scale = unit.scale or Decimal(1)
    return values * float(scale) if scale >= 1 else values / float(1 / scale)


def _plain_numbers(texts: list[str], block: str) -> Array:
    """Quickly convert the cells that are numbers in a program's notation. The others are NaN."""
    # Python would also read `1_0`, and the digits of any script. Those are left to stricter rules.
    if "_" in block or not block.isascii():
        texts = ["" if "_" in text or not text.isascii() else text for text in texts]
    try:
        return np.array(texts, float)
    except ValueError:
        return np.array([_float_or_nan(text) for text in texts])


def _float_or_nan(text: str) -> float:
    """Return the number as Python reads it, or NaN if it cannot."""
    try:
        return float(text)
    except ValueError:
        return np.nan
