"""Long columns of numbers or times: traces, logs and matrices."""

import io
import re
import warnings
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from ...models import InvalidInput
from ...models.arguments import Array
from ...models.errors import brief, suggestion
from .formats import load
from .layout import COMMENT, ISO_TIME, cells_of, find_layout
from .printed import GROUPED, doubtful_point, has_decimal_commas, read_printed
from .source import MOST_DATA_BYTES

DECIMALS = ("comma", "point")
_SPLIT_TIME = r"(\d{4}-\d\d-\d\d) (\d\d:\d\d)(?=[\d:.,]* +[-+]?\d+(?![\d:]))"  # before a number


class Columns:
    """The frame's index holds the number of each line, and its columns are numbered from 0."""

    def __init__(
        self, name: str, frame: pd.DataFrame, header: list[str], decimal: str | None, unit: str
    ) -> None:
        self.name, self.frame, self.header, self.decimal = name, frame, header, decimal
        self.unit, self.origin = unit, None
        self._is_zoned: bool | None = None

    @classmethod
    def of(cls, name: str, frame: pd.DataFrame) -> "Columns":
        own = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
        return cls(name, own, [str(title) for title in frame.columns], None, "row")

    def place(self, row: int) -> str:
        return f"{self.name}, {self.unit} {self.frame.index[row]}"

    def find(self, title: str) -> int | None:
        for same in (str.strip, lambda text: re.sub(r"[\W_]", "", text.casefold())):
            places = [i for i, own in enumerate(self.header) if same(own) == same(title)]
            if len(places) > 1:
                raise InvalidInput(f"{self.name} has two columns called {title!r}. Rename one.")
            if places:
                return places[0]
        return None

    def choose(self, column: str | int | None, option: str = "column") -> int:
        """By title, or by number from 1. A single column needs neither."""
        used = np.flatnonzero(self.frame.count()).tolist()
        if column is None and len(used) == 1:
            return used[0]
        if column is not None and (place := self.find(str(column))) is not None:
            return place
        if re.fullmatch(r"[0-9]{1,6}", str(column)) and int(str(column)) - 1 in used:
            return int(str(column)) - 1
        titles = [self.title(i) for i in used][:30]
        if column is None:
            raise InvalidInput(
                f"{self.name} has {len(used)} columns. Set the option {option} to one of: "
                f"{', '.join(titles)}."
            )
        hint = suggestion(str(column), titles)
        raise InvalidInput(f"{self.name} has no column {brief(column)}. {hint}")

    def title(self, place: int) -> str:
        return self.header[place] if self.header[place:] and self.header[place] else str(place + 1)

    def numbers(self, place: int, may_lack: bool = False) -> Array:
        """Times of day become seconds, from an origin that all columns share."""
        cells = self.frame[place]
        if cells.dtype.kind == "m":
            values = cells.dt.total_seconds().to_numpy(float)
        elif cells.dtype.kind in "iuf":
            values = cells.to_numpy(float, na_value=np.nan)
        else:
            values = self._seconds(cells) if self.holds_times(place) else self._parsed(cells)
        wrong = ~np.isfinite(values)
        if may_lack and wrong.any():
            blanks = ("", "nan", "na", "nat", "none", "<na>")
            wrong[wrong] = [str(cell).strip().lower() not in blanks for cell in cells[wrong]]
        if wrong.any():
            cell = cells.iloc[row := int(np.argmax(wrong))]
            fault = f"holds {brief(str(cell), 40)}, which is no finite number or ISO 8601 time"
            raise InvalidInput(
                f"{self.place(row)}: the column {self.title(place)!r} "
                f"{'is empty' if pd.isna(cell) else fault}. Correct it, or remove the {self.unit}."
            )
        return values

    def holds_times(self, place: int) -> bool:
        if (cells := self.frame[place]).dtype.kind in "iuf":
            return False
        first = pd.Series(cells.dropna()[:5]).astype(str).str.strip()
        return cells.dtype.kind == "M" or bool(first.str.fullmatch(ISO_TIME).any())

    def _seconds(self, cells: Any) -> Array:
        if cells.dtype.kind == "M":
            zoned = cells.dropna()[:1].notna() & (cells.dt.tz is not None)
        else:
            cells = cells.astype("string").str.strip().str.replace(",", ".")
            zoned = cells.dropna().str.contains(r":\d\d(?:\.\d+)? ?[-+Z]")
        if self._is_zoned is None and len(zoned):
            self._is_zoned = bool(zoned.iloc[0])
        if (others := zoned != self._is_zoned).any():
            raise InvalidInput(
                f"{self.name}, {self.unit} {others.idxmax()}: some times have a zone and others do "
                "not. Give all of them one."
            )
        times = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        self.origin = self.origin or times.min().floor("s")
        return ((times - self.origin) / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan)

    def _parsed(self, cells: Any) -> Array:
        texts = cells.astype("string").fillna("")
        if self.decimal == "comma" or texts.str.contains(",", regex=False).any():
            texts = self._without_commas(texts)
        rough = pd.Series(pd.to_numeric(texts, errors="coerce"))
        plain = np.isfinite(rough.to_numpy(float, na_value=np.nan))
        values = np.full(len(texts), np.nan)
        values[plain] = texts[plain].to_numpy(object).astype(float)  # this rounds correctly
        for row, text in zip(np.flatnonzero(~plain), texts[~plain], strict=True):
            values[row] = printed.value if (printed := read_printed(text)) else np.nan
        return values

    def _without_commas(self, texts: Any) -> Any:
        commas = texts[texts.str.contains(",", regex=False)]
        has_points = texts.str.contains(".", regex=False).any()
        if self.decimal == "point":
            return texts.mask(
                texts.str.fullmatch(GROUPED % (",", r"\.")), texts.str.replace(",", "")
            )
        if self.decimal and has_points:
            is_grouped = texts.str.fullmatch(GROUPED % (r"\.", ","))
            texts = texts.mask(is_grouped, texts.str.replace(".", "", regex=False))
        elif not self.decimal and (
            has_points or all(re.fullmatch(GROUPED % (",", r"\."), text) for text in commas)
        ):
            raise InvalidInput(
                f"{self.name}, {self.unit} {commas.index[0]}: the comma in "
                f"{brief(commas.iloc[0], 40)} could mark decimals or thousands. "
                "Set the option decimal to comma or to point."
            )
        return texts.str.replace(",", ".", regex=False)


def read_columns(path: Path, decimal: str | None = None) -> Columns:
    return columns_of(path, load(path, MOST_DATA_BYTES), decimal)


def columns_of(path: Path, content: str | Array, decimal: str | None) -> Columns:
    if decimal is not None and decimal not in DECIMALS:
        raise InvalidInput(f"decimal is {brief(decimal)}. Give 'comma' or 'point'.")
    if not isinstance(content, str):
        if (array := np.atleast_1d(content.squeeze())).ndim > 2:
            raise InvalidInput(f"{path} has {array.ndim} dimensions. Save a list or a table.")
        frame = pd.DataFrame(array, index=range(1, len(array) + 1))
        return Columns(str(path), frame, [], None, "entry")
    if re.search(_SPLIT_TIME, content[:200_000]):
        content = re.sub(_SPLIT_TIME, r"\1T\2", content)
        content = re.sub(r"(T[\d:]{8}),(\d+ +[-+]?\d)", r"\1.\2", content)
    delimiter, header, width, start = find_layout(path, content, decimal)
    content = content.split("\n", start)[-1]
    if "#" in content or "//" in content or "%" in content:
        content = re.sub(f"(?m)^{COMMENT}.*", "", content)
    mark = _decimal_mark(path, content, delimiter, decimal, start)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                io.BytesIO(content.encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                names=range(max(width, content.split("\n", 1)[0].count(delimiter) + 1) + 1),
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                decimal=mark,
                dtype=str if decimal == "comma" and mark != "," else None,
                float_precision=cast(Any, "round_trip"),
            )
    except pd.errors.ParserError as error:
        found = re.search(r"(?:line|row) (\d+)", str(error))
        place = f"{path}, line {int(found[1]) + start}" if found else str(path)
        raise _ragged(place, width) from None
    frame.index += start + 1
    if (extra := frame.iloc[:, width:].notna().any(axis=1)).any():
        raise _ragged(f"{path}, line {extra.idxmax()}", width)
    return Columns(str(path), _without_empty_lines(frame.iloc[:, :width]), header, decimal, "line")


def _decimal_mark(path: Path, body: str, delimiter: str, decimal: str | None, start: int) -> str:
    """For the fast reader. It leaves a column with any other mark as text."""
    rows = [cells_of(line, delimiter) for line in body[:50_000].split("\n")[:-1]]
    cells = [cell for row in rows for cell in row]
    if not decimal and (cell := doubtful_point(cells)):
        line = start + 1 + next(n for n, row in enumerate(rows) if cell in row)
        raise InvalidInput(
            f"{path}, line {line}: the point in {cell!r} could mark decimals or thousands. "
            "Set the option decimal to comma or to point."
        )
    is_comma = decimal == "comma" or (not decimal and has_decimal_commas(cells))
    return "," if is_comma and delimiter != "," else "."


def _without_empty_lines(frame: pd.DataFrame) -> pd.DataFrame:
    """They make whole numbers floats, which would rename customer 2 as 2.0."""
    kept = frame.dropna(how="all")
    floats = kept.select_dtypes(float).items() if len(kept) < len(frame) else ()
    whole = [place for place, cells in floats if np.all((cells % 1 == 0) & (cells.abs() < 2**53))]
    return kept.astype(dict.fromkeys(whole, "int64"))


def _ragged(place: str, width: int) -> InvalidInput:
    return InvalidInput(
        f"{place}: it has more cells than the {width} of the other lines, or an open quote. "
        "Correct it; or if commas mark decimals, set the option decimal to comma."
    )
