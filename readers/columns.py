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

# A number with its error, such as `1.5 ± 0.1`, `1.5 +/- 0.1` or `1.5 (0.1)`.
_WITH_ERROR = r"[-−\d.,]+ ?(?:(?:±|\+/-) ?[\d.,]+|\(±? ?[\d.,]+\))"


class Measured(NamedTuple):
    """Values with their unit of time, which is a key of `SECONDS`, or '' if none is stated."""

    values: Array
    time: str = ""


class Instants(NamedTuple):
    """A column of NumPy's or pandas' own date-times. If they have a zone, they are in UTC."""

    times: Any
    has_zone: bool


Column = Cells | Array | Instants


@dataclass
class Columns:
    """The contents of a file or a DataFrame, column by column.

    Attributes
    ----------
    name : str
        What a message calls the source, such as the file's path.
    titles : list of str
        The title of each column, or '' where the file has none.
    units : list of Unit
        What the header says of each column's scale and unit.
    columns : list of Cells, arrays or Instants
        The columns, which are text unless they came from an array or a DataFrame.
    lines : array of int
        The number by which a message calls each row.
    options : Options
        What the user has said about the file.
    line_word : str
        The word before that number: "line", "entry" in a series, or "row" in a DataFrame.
    repeated_headers : list of int
        The lines on which the header comes again.
    notices : list of str
        The notices that have been given so far.
    parsed : dict of int to Measured
        The columns that have been read as numbers, by place, so that none is parsed twice.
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
        """Give a `Notice` warning and record it, unless the same one has been given before."""
        if notice not in self.notices:
            self.notices.append(notice)
            warnings.warn(f"{self.name}: {notice}", Notice, stacklevel=2)

    def where(self, row: int) -> str:
        """Name a row for a message, as in `log.csv, line 7`."""
        return f"{self.name}, {self.line_word} {self.lines[row]}"

    def title(self, place: int) -> str:
        """Return the column's title, or its number from 1 if it has none."""
        return self.titles[place] or str(place + 1)

    def only(self, kept: Any) -> "Columns":
        """Return a copy that has just the rows at which `kept` is true."""
        columns = [_rows_of(column, kept) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[kept])

    def find(self, name: str, loosely: bool = True) -> int | None:
        """Return the place of the column with this name, or None.

        The title is matched exactly, then in any case, and then, if `loosely`, whatever its spaces
        and signs. If that fails the titles are tried without their units, so that `wait` finds
        `Wait (min)`.
        """
        normalisers: list[Callable[[str], str]] = [str.strip, lambda text: text.strip().casefold()]
        if loosely:
            normalisers.append(title_key)
        for normalise in normalisers:
            if (place := self._only_match(name, normalise, self.titles)) is not None:
                return place
        names = [split_title(title)[0] for title in self.titles]
        for normalise in normalisers:
            if (place := self._only_match(name, normalise, names)) is not None:
                return place
        return None

    def _only_match(
        self, name: str, normalise: Callable[[str], str], titles: list[str]
    ) -> int | None:
        """Return the place of the title that matches, or None. Two matches are an error."""
        places = [i for i, title in enumerate(titles) if normalise(title) == normalise(name) != ""]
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
        """Return the place of the column that the user named, by title or by number from 1.

        A file with one column, apart from row numbers, needs no name. Otherwise the error asks for
        the `option`.
        """
        used = self.used
        if column is None:
            candidates = [i for i in used if not self._numbers_the_rows(i)] or used
            if len(candidates) == 1:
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
        """Tell whether the column is an index, as pandas and R write one, or a running id."""
        if title_key(self.titles[place]) not in ROW_TITLES:
            return False
        cells = self.columns[place]
        if not isinstance(cells, Cells) or cells.first() not in ("0", "1"):
            return False
        return all(cell == str(number) for number, cell in enumerate(cells, int(cells.first())))

    def texts(self, place: int) -> Cells:
        """Return the column as text, however it is stored."""
        column = self.columns[place]
        if isinstance(column, Cells):
            return column
        return Cells.of(column.times if isinstance(column, Instants) else column.tolist())

    def labels(self, place: int) -> Any:
        """Return the column as an array of ids: whole numbers if all are such, or else text."""
        column = self.columns[place]
        if isinstance(column, np.ndarray):
            return column
        blocks = self.texts(place).blocks
        try:
            return np.concatenate([np.array(each.split("\n"), np.int64) for each in blocks])
        except (ValueError, OverflowError):
            return np.array(list(self.texts(place)), object)

    def unit(self, place: int) -> Unit:
        """Return the unit that the option `units` gives the column, or else the header's.

        A scale in the header gets a notice, unless it is per cent or per mille. One that could
        multiply or divide is an error.
        """
        for column in self.options.units:
            if self.choose(column) == place:
                return self.options.unit_of(column)
        unit = self.units[place]
        title = self.title(place)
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
        """Tell whether the column holds dates, with or without times, judging by its first."""
        column = self.columns[place]
        if isinstance(column, Cells):
            shape = shape_of(column.first())
            return bool(shape and shape.date)
        return isinstance(column, Instants)

    def require(self, place: int, is_right: Any, may_lack: bool, kind: str) -> None:
        """Raise `InvalidInput` for the first cell of the column at which `is_right` is false.

        With `may_lack`, a missing cell is let through. `kind` says what the cell should have been,
        such as "a number".
        """
        if is_right.all():
            return
        rows = np.flatnonzero(~is_right).tolist()
        for row, cell in zip(rows, self.texts(place).only(~is_right), strict=True):
            if not (may_lack and is_missing(cell)):
                raise self._wrong_cell(place, row, cell, kind)

    def _wrong_cell(self, place: int, row: int, cell: str, kind: str) -> InvalidInput:
        """Return the error for a cell that is not of the `kind`, with its likeliest remedy."""
        if not cell or (cell == "nan" and not isinstance(self.columns[place], Cells)):
            fault = "is empty"
        else:
            fault = f"holds {brief(cell, 40)}, which is not {kind}"
        if re.fullmatch(_WITH_ERROR, cell):
            remedy = "It seems to come with its error. Keep only the digits that are sure."
        elif re.search(r"\d_\(\d+\)", cell):  # `latex` marks doubtful digits as in `0.18_(4)`.
            remedy = (
                "Its last digits are a subscript, or inside an unknown LaTeX command. "
                "Write them plainly if they belong to the number, or remove them."
            )
        else:
            remedy = f"Correct it, or remove the {self.line_word}."
        return InvalidInput(
            f"{self.where(row)}: the column {self.title(place)!r} {fault}. {remedy}"
        )


def _rows_of(column: Column, kept: Any) -> Column:
    """Return the rows at which `kept` is true, of a column of any of the three kinds."""
    if isinstance(column, Instants):
        return column._replace(times=column.times[kept])
    return column.only(kept) if isinstance(column, Cells) else column[kept]
