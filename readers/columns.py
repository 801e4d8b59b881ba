"""The columns of a table, a trace, a log or a matrix, with their titles and units."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ..models import InvalidInput, Notice
from ..models.arguments import Array, Whole
from ..models.errors import brief, suggestion
from .cells import Cells, is_missing
from .options import Options
from .stamps import shape_of
from .units import ROW_TITLES, Unit, split_title, title_key

_WITH_ERROR = r"[-−\d.,]+ ?(?:(?:±|\+/-) ?[\d.,]+|\(±? ?[\d.,]+\))"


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

    A column's place counts from 0. A title is '' where the file has none. `parsed`
    keeps the values of the columns that have been read as numbers.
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
    parsed: dict[int, Measured] = field(default_factory=dict, init=False, repr=False)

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
        if title_key(self.titles[place]) not in ROW_TITLES:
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
        if unit.unknown_scale:
            self.announce(
                f"The scale {unit.unknown_scale!r} of {name!r} is not applied. If it is a factor, "
                f"give it, as in {self.options.spell_unit(name, '1000')}."
            )
        return unit

    def holds_dates(self, place: int) -> bool:
        column = self.columns[place]
        if isinstance(column, Cells):
            return bool((shape := shape_of(column.first())) and shape.date)
        return isinstance(column, Instants)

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
                remedy = f"Correct it, or remove the {self.line_word}."
                if re.fullmatch(_WITH_ERROR, cell):
                    remedy = "It seems to come with its error. Keep only the digits that are sure."
                elif re.search(r"\d_\(\d+\)", cell):  # as the LaTeX reader marks them
                    remedy = (
                        "Its last digits are a subscript, or inside an unknown LaTeX command. "
                        "Write them plainly if they belong to the number, or remove them."
                    )
                raise InvalidInput(
                    f"{self.where(row)}: the column {self.title(place)!r} {fault}. {remedy}"
                )


def _rows_of(column: Column, kept: Any) -> Column:
    if isinstance(column, Instants):
        return column._replace(times=column.times[kept])
    return column.only(kept) if isinstance(column, Cells) else column[kept]
