"""The columns of a table, a trace, a log or a matrix, and the numbers in them."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ...models import InvalidInput, Notice
from ...models.arguments import Array, Whole
from ...models.errors import brief, suggestion
from .amounts import UNCLEAR_COLON, read_amount
from .cells import Cells, is_missing
from .decimals import Doubt, decimal_mark, with_decimal_points
from .options import Options
from .printed import Printed
from .stamps import shape_of
from .units import SECONDS, Unit, split_title, title_key


class Measured(NamedTuple):
    """Values, and their unit of time: a key of SECONDS, or '' if the file states none."""

    values: Array
    time: str = ""


class Instants(NamedTuple):
    """A column of NumPy's or pandas' own date-times. If they have a zone, they are in UTC."""

    times: Any
    has_zone: bool


Column = Cells | Array | Instants


@dataclass
class Columns:
    """`lines` has the number by which a message calls each row, after the word `line_word`.

    A column's place counts from 0. A title is '' where the file has none.
    """

    name: str
    titles: list[str]
    units: list[Unit]
    columns: list[Column]
    lines: Whole
    options: Options = field(default_factory=Options)
    line_word: str = "line"
    repeated_headers: list[int] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    _parsed: dict[int, Measured] = field(default_factory=dict, init=False, repr=False)

    def announce(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)
            warnings.warn(f"{self.name}: {notice}", Notice, stacklevel=2)

    def where(self, row: int) -> str:
        return f"{self.name}, {self.line_word} {self.lines[row]}"

    def title(self, place: int) -> str:
        return self.titles[place] or str(place + 1)

    def only(self, kept: Any) -> "Columns":
        """The rows at which `kept` is true."""
        columns = [_rows_of(column, kept) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[kept])

    def find(self, name: str, loosely: bool = True) -> int | None:
        """The column of that title; failing that, in another case, or before a unit; or, loosely,
        whatever its spaces and signs."""
        ways: list[Callable[[str], str]] = [str.strip, lambda text: text.strip().casefold()]
        ways += [title_key] if loosely else []
        for same in ways:
            if (place := self._only_match(name, same, self.titles)) is not None:
                return place
        names = [split_title(title)[0] for title in self.titles]
        for same in ways:
            if (place := self._only_match(name, same, names)) is not None:
                return place
        return None

    def _only_match(self, name: str, same: Callable[[str], str], titles: list[str]) -> int | None:
        places = [i for i, title in enumerate(titles) if same(title) == same(name) != ""]
        if len(places) > 1:
            first, second = (self.titles[place] for place in places[:2])
            remedy = "Rename one." if first == second else f"Say {first!r} or {second!r}."
            raise InvalidInput(f"{self.name} has two columns called {name!r}. {remedy}")
        return places[0] if places else None

    @property
    def used(self) -> list[int]:
        """The places of the columns that hold anything."""
        cells = enumerate(self.columns)
        return [i for i, column in cells if not (isinstance(column, Cells) and column.is_empty)]

    def choose(self, column: str | int | None, option: str = "column") -> int:
        """By title, or by number from 1. A single column beside row numbers needs neither."""
        used = self.used
        if column is None:
            if len(candidates := [i for i in used if not self._numbers_the_rows(i)] or used) == 1:
                return candidates[0]
            raise InvalidInput(
                f"{self.name} has {len(used)} columns. Set the option {option} to one of: "
                f"{', '.join(map(self.title, used[:30]))}."
            )
        if (place := self.find(str(column))) is not None:
            return place
        if re.fullmatch(r"[0-9]{1,6}", str(column)) and int(str(column)) - 1 in used:
            return int(str(column)) - 1
        hint = suggestion(str(column), map(self.title, used[:30]))
        raise InvalidInput(f"{self.name} has no column {brief(column)}. {hint}")

    def _numbers_the_rows(self, place: int) -> bool:
        """Whether the column is an index, as pandas and R write one, or a running id."""
        if title_key(self.titles[place]) not in ("", "id", "index", "unnamed0", "row", "no", "nr"):
            return False
        cells = self.columns[place]
        if not isinstance(cells, Cells) or cells.first() not in ("0", "1"):
            return False
        return all(cell == str(number) for number, cell in enumerate(cells, int(cells.first())))

    def texts(self, place: int) -> Cells:
        column = self.columns[place]
        if isinstance(column, Cells):
            return column
        return Cells.of(column.times if isinstance(column, Instants) else column.tolist())

    def labels(self, place: int) -> Any:
        """The column as whole numbers if all its cells are such, or else as it is written."""
        column = self.columns[place]
        if isinstance(column, np.ndarray):
            return column
        blocks = self.texts(place).blocks
        try:
            return np.concatenate([np.array(each.split("\n"), np.int64) for each in blocks])
        except (ValueError, OverflowError):
            return np.array(list(self.texts(place)), object)

    def unit(self, place: int) -> Unit:
        """That of the option units, or else the one that the header states."""
        for column in self.options.units:
            if self.choose(column) == place:
                return self.options.unit_of(column)
        unit, title = self.units[place], self.title(place)
        name = split_title(title)[0]
        if unit.scale is None:
            larger, smaller = (self.options.spell_unit(name, each) for each in ("1000", "0.001"))
            raise InvalidInput(
                f"{self.name}: the title {title!r} leaves open whether the cells are to be "
                "multiplied by its factor or divided. Give what to multiply them by, as in "
                f"{larger} or {smaller}."
            )
        if unit.scale != 1 and unit.scale != Decimal("0.01") and not re.search("‰|mille", title):
            self.announce(
                f"The cells under {title!r} are multiplied by {float(unit.scale):g}. "
                f"{self.options.spell_unit(name, '1')} would take them as they stand."
            )
        return unit

    def holds_dates(self, place: int) -> bool:
        column = self.columns[place]
        if isinstance(column, Cells):
            return bool((shape := shape_of(column.first())) and shape.date)
        return isinstance(column, Instants)

    def measured(self, place: int, may_lack: bool = False) -> Measured:
        """The column's numbers or durations. With `may_lack`, a missing one is NaN."""
        found = self._measured(place)
        self.require(place, np.isfinite(found.values), may_lack, "a number")
        return found

    def numbers(self, place: int) -> Array:
        return self.measured(place).values

    def time_unit(self, place: int) -> str:
        return self._measured(place).time

    def printed(self, place: int) -> list[Printed]:
        """The same numbers as `measured` gives, each with its digits. They may be infinite."""
        found, unit = self._measured(place), self.unit(place)
        self.require(place, ~np.isnan(found.values), False, "a number")
        result = []
        for cell, value in zip(self._with_points(place), found.values.tolist(), strict=True):
            amount = read_amount(cell, unit)
            assert amount is not None
            time = amount.time or unit.time
            size = SECONDS[time] / SECONDS[found.time] if time else 1
            if size == 1:
                result.append(amount.printed)
            else:
                result.append(Printed(value, amount.printed.rounding * size, cell))
        return result

    def require(self, place: int, is_right: Any, may_lack: bool, kind: str) -> None:
        """Refuse the first cell that is not right, unless it is missing and may be."""
        if is_right.all():
            return
        for row, cell in zip(
            np.flatnonzero(~is_right).tolist(), self.texts(place).only(~is_right), strict=True
        ):
            if not (may_lack and is_missing(cell)):
                fault = f"holds {brief(cell, 40)}, which is not {kind}" if cell else "is empty"
                if cell == "nan" and not isinstance(self.columns[place], Cells):
                    fault = "is empty"
                raise InvalidInput(
                    f"{self.where(row)}: the column {self.title(place)!r} {fault}. "
                    f"Correct it, or remove the {self.line_word}."
                )

    def _with_points(self, place: int) -> Cells:
        cells = self.texts(place)
        every = (column for column in self.columns if isinstance(column, Cells))
        mark = self.options.decimal or decimal_mark(cells, every)
        if isinstance(mark, Doubt):
            raise InvalidInput(
                f"{self.where(mark.row)}: the {'comma' if ',' in mark.cell else 'point'} in "
                f"{brief(mark.cell, 40)} could mark decimals or thousands. "
                "Set the option decimal to comma or to point."
            )
        return cells.rewritten(lambda block: with_decimal_points(block, mark))

    def _measured(self, place: int) -> Measured:
        """NaN stands for a cell that is no number."""
        if place not in self._parsed:
            self._parsed[place] = self._parse(place)
        return self._parsed[place]

    def _parse(self, place: int) -> Measured:
        column, unit = self.columns[place], self.unit(place)
        if isinstance(column, np.ndarray):
            return Measured(_scaled(column.astype(float), unit), unit.time)
        cells = self._with_points(place)
        self._require_clear_colons(place, cells, unit)
        values, sizes = np.empty(len(self.lines)), np.zeros(len(self.lines))
        start, marked = 0, []
        for block in cells.blocks:
            texts = block.split("\n")
            rows = slice(start, start + len(texts))
            values[rows] = _scaled(_plain_numbers(texts, block), unit)
            for row in (start + np.flatnonzero(~np.isfinite(values[rows]))).tolist():
                amount = (
                    None
                    if is_missing(texts[row - start])
                    else read_amount(texts[row - start], unit)
                )
                values[row] = amount.printed.value if amount else np.nan
                sizes[row] = SECONDS[amount.time] if amount and amount.time else 0
                marked += [row] if amount and amount.has_footnote else []
            start = rows.stop
        if marked:
            self.announce(
                f"Footnote marks are read past in {len(marked):,} of the cells under "
                f"{self.title(place)!r}, first in {cells[marked[0]]!r} on line "
                f"{self.lines[marked[0]]}."
            )
        return self._in_one_unit(place, values, sizes, unit.time)

    def _require_clear_colons(self, place: int, cells: Cells, unit: Unit) -> None:
        """Beside 1:02:03 or 3:20.5, the duration 3:20 has minutes and seconds."""
        if not cells.have(":") or unit.form in ("h:mm", "m:ss"):
            return
        unclear = cells.search(UNCLEAR_COLON)
        if unclear and not cells.search(r".*:\d\d[:.]\d.*"):
            title = split_title(self.title(place))[0]
            raise InvalidInput(
                f"{self.where(unclear[0])}: {unclear[1]!r} could be hours and minutes, or minutes "
                f"and seconds. Say {self.options.spell_unit(title, 'h:mm')} or "
                f"{self.options.spell_unit(title, 'm:ss')}."
            )

    def _in_one_unit(self, place: int, values: Array, sizes: Array, time: str) -> Measured:
        """`sizes` has the seconds in each cell's own unit, or 0 where it states none."""
        if not sizes.any():
            return Measured(values, time)
        is_bare = (sizes == 0) & np.isfinite(values) & (values != 0)
        if not time:
            self.require(place, ~is_bare, False, "a duration with a unit, as the others are")
        sizes[is_bare] = SECONDS.get(time, 0)
        own = {name for name, size in SECONDS.items() if (sizes == size).any()}
        common = own.pop() if len(own) == 1 else "seconds"
        return Measured(values * np.where(sizes > 0, sizes / SECONDS[common], 1), common)


def _rows_of(column: Column, kept: Any) -> Column:
    if isinstance(column, Instants):
        return column._replace(times=column.times[kept])
    return column.only(kept) if isinstance(column, Cells) else column[kept]


def _scaled(values: Array, unit: Unit) -> Array:
    """Dividing by 100 rounds once, where multiplying by 0.01 would round twice."""
    scale = unit.scale or Decimal(1)
    return values * float(scale) if scale >= 1 else values / float(1 / scale)


def _plain_numbers(texts: list[str], block: str) -> Array:
    """The cells that are numbers in a program's own notation, quickly. The others are NaN."""
    if "_" in block or not block.isascii():  # Python reads more of these than a table may hold
        texts = ["" if "_" in text or not text.isascii() else text for text in texts]
    try:
        return np.array(texts, float)
    except ValueError:
        return np.array([_float_or_nan(text) for text in texts])


def _float_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
