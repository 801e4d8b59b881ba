"""Parsing stamps: dates and times of day that are written as text.

Cells that differ only in their digits have one shape, which is their text with every digit as a 9.
So `2024-03-25 09:00` has the shape `9999-99-99 99:99`, and the patterns here match shapes. Each
shape is parsed once, and the digits of all its cells are then taken from the same positions, so
millions of stamps take seconds.
"""

import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..models.arguments import Array, Whole
from .cells import Cells, is_missing

DAY = 86400  # In seconds.
Span = tuple[int, int]  # Where a field starts and stops in a cell.

_NINES = str.maketrans("012345678\u00a0\u202f", "999999999  ")
# The names of each month in several languages, without accents.
_MONTHS = (
    "january januar janner janvier janv enero ene gennaio gen januari janeiro",
    "february februar fevrier fevr fev febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag mei maio maj",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august aout agosto ago augustus augusti",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dic dicembre dezembro",
)
_MONTH_NUMBERS = {
    name: number for number, names in enumerate(_MONTHS, 1) for name in (names[:3], *names.split())
}
# Words that a stamp may have and that add nothing: English and German weekdays, the T of ISO 8601,
# and small words such as those in `25th of March at 9:00`.
_IGNORED_WORDS = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|t|at|of|st|nd|rd|th|um|uhr|de"
    r"|mo|di|mi|do|fr|sa|so"
)
# The hours by which each time zone is ahead of UTC.
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "UT": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2},
    **{"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "IST": 5.5, "HKT": 8, "SGT": 8},
    **{"JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4},
    **{"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
# What may follow a time, line by line: `PM` or `p.m.`; a zone such as `CET`; an offset such as
# `+01:00`; and after an offset, a zone's name such as `[Europe/Paris]`.
_AFTER_CLOCK = (
    r"(?: ?(?P<half>[AaPp])\.? ?[Mm]\b\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONE_HOURS)})\b)?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hours>99?)(?::?(?P<zone_minutes>99))?(?!9))?"
    r"(?(sign)(?: ?\[[\w/]+\]| \([\w ]+\)| [A-Z]{3,4}$)?)"
)
# A time such as `9:00`, `9h00` or `09:00:05`.
_WITH_COLONS = r"(?<!9)(?P<hour>9{1,3})[:h](?P<minute>99)(?::(?P<second>99))?"
# A time such as `09h00m05s` or `09時00分05秒`.
_WITH_WORDS = r"(?<!9)(?P<hour>99?)[h時时시] ?(?P<minute>99?)[m分분] ?(?P<second>99?)[s秒초]"
# A time such as `09.00.05` or `09-00-05`, which needs a date before it.
_WITH_POINTS = r"(?<=.{7}9[ T_-])(?P<hour>99?)[.-](?P<minute>99)[.-](?P<second>99)"
# A time of bare digits, after a T or a date: `T0950`, `20240325_090005`, `20240325090005Z`.
_COMPACT = (
    r"(?:(?<=T)|(?<=^9{8}[ _-])|(?<=^9{8})(?=9{6}(?:\.9+)?Z)|(?<=^9999-99-99[ _]))"
    r"(?P<hour>99)(?P<minute>99)(?P<second>99)?"
)
# Each form of a time, with any fraction of a second and what follows it. The first match counts.
_CLOCKS = [
    re.compile(rf"(?<=[9日일] ){_WITH_WORDS}(?P<fraction>9+)?{_AFTER_CLOCK}"),
    re.compile(rf"{_WITH_COLONS}(?:[.,:](?P<fraction>9+))?{_AFTER_CLOCK}"),
    re.compile(rf"{_WITH_POINTS}(?:[.,](?P<fraction>9+))?{_AFTER_CLOCK}"),
    re.compile(rf"{_COMPACT}(?(second)(?:[.,]?(?P<fraction>9+))?){_AFTER_CLOCK}"),
]
# A date, line by line: `25/03/2024`, `2024-03-25` or `25.3.24`; `2024年3月25日`; `20240325`.
_NUMERIC_DATE = re.compile(
    r"(9{4}|99?)([-/.]) ?(99?)\2 ?(9{4}|99?)\.?"
    r"|(9{4})[年년] ?(99?)[月월] ?(99?)[日일]"
    r"|(9{4})(99)(99)"
)


class Shape(NamedTuple):
    """Where the fields of a stamp lie in its text.

    `date` has the three fields in their written order, or as year, month and day if `is_ordered`.
    It is empty if there is no date. A whole number stands for a field that has no digits, such as a
    month with a name. `clock` is the match of the time of day, if there is one.
    """

    date: tuple[Span | int, ...]
    is_ordered: bool
    clock: re.Match[str] | None


class Stamps(NamedTuple):
    """A column of stamps, as arrays with an element for each cell.

    `dates` packs a date's three fields into one number, with four digits for each, so that
    `25/03/2024` is 25_0003_2024. It is 0 where there is no date. `seconds` has the whole seconds
    since midnight, in UTC if the cell `has_zone`. It is NaN where the cell is missing, and infinite
    where it is not a stamp. `fractions` has the rest of a second.
    """

    dates: Whole
    seconds: Array
    fractions: Array
    has_zone: Any


def shape_of(cell: str) -> Shape | None:
    """Return where a cell's fields lie, or None if it is not written like a date or a time."""
    return _parse_shape(cell.translate(_NINES)) if len(cell) < 80 else None


@lru_cache(maxsize=4096)
def _parse_shape(shape: str) -> Shape | None:
    """Parse a shape such as `99 Mar 9999 99:99`, or return None if it is not a stamp's.

    The time and then the words are overwritten with spaces, which keeps every position, until only
    the date's digits are left.
    """
    clock = next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)), None)
    if clock:
        shape = shape[: clock.start()] + " " * len(clock[0]) + shape[clock.end() :]
    months = []
    for word in re.finditer(r"[A-Za-zÀ-ÿ]+", shape):
        name = unicodedata.normalize("NFKD", word[0].lower()).encode("ascii", "ignore").decode()
        if name in _MONTH_NUMBERS:
            months.append(_MONTH_NUMBERS[name])
        elif not _IGNORED_WORDS.fullmatch(name):
            return None
        shape = shape[: word.start()] + " " * len(word[0]) + shape[word.end() :]
    # A weekday may leave its point behind, as in `Mo. 25.03.2024`.
    shape = re.sub(r"^( +)\.", r"\1 ", shape)
    if months:
        return _with_named_month(shape, months, clock)
    date = shape.strip(" ,_-:[]()'" if clock else " ")
    if not date:
        # A sign makes it a duration, and a weekday alone does not say which day it is.
        is_alone = clock and clock.string[: clock.start()] in ("", "T", "[")
        return Shape(date=(), is_ordered=True, clock=clock) if is_alone else None
    start = shape.index(date)
    found = _NUMERIC_DATE.fullmatch(shape, start, start + len(date))
    if not found or (date.isdigit() and not clock):
        return None
    spans = [
        found.span(i) for i, field in enumerate(found.groups(), 1) if field and field[0] == "9"
    ]
    first, _, last = (stop - start for start, stop in spans)
    # The year has four digits at just one end, or two digits at the last.
    if (first == 4) != (last == 4) or last == 2:
        return Shape(date=tuple(spans), is_ordered=first == 4, clock=clock)
    return None


def _with_named_month(shape: str, months: list[int], clock: re.Match[str] | None) -> Shape | None:
    """Find the day and the year among the digits that are left beside a month's name."""
    spans = [digits.span() for digits in re.finditer("9+", shape)]
    lengths = [stop - start for start, stop in spans]
    if len(months) > 1 or shape.strip("9 ,./:_-[]"):
        return None
    if lengths in ([1, 4], [2, 4], [1, 2], [2, 2]):
        day, year = spans
    elif lengths in ([4, 1], [4, 2]):
        year, day = spans
    elif lengths in ([1], [2]) and clock:
        # A system log has no year, as in `Mar 25 09:00:05`. This one is not a leap year.
        year, day = 2001, spans[0]
    else:
        return None
    return Shape(date=(year, months[0], day), is_ordered=True, clock=clock)


def read_stamps(cells: Cells, form: str = "") -> Stamps:
    """Parse a column of stamps. With the `form` "m:ss", `03:20` has minutes and seconds."""
    blocks = [_read_block(block, form) for block in cells.blocks]
    return Stamps._make(np.concatenate(field) for field in zip(*blocks, strict=True))


def _read_block(block: str, form: str) -> Stamps:
    """Parse one block of cells, taking all those of the same shape together."""
    rows_by_shape: dict[str, list[int]] = {}
    for row, text in enumerate(block.translate(_NINES).split("\n")):
        rows_by_shape.setdefault(text, []).append(row)
    cells = np.array(block.split("\n"), object)
    size = len(cells)
    stamps = Stamps(
        dates=np.zeros(size, int),
        seconds=np.full(size, np.inf),
        fractions=np.zeros(size),
        has_zone=np.zeros(size, bool),
    )
    for text, rows in rows_by_shape.items():
        if is_missing(text):
            stamps.seconds[rows] = np.nan
        elif shape := shape_of(text):
            # NumPy stores a character in 32 bits, so this is a matrix with a row for each cell.
            digits = cells[rows].astype(str).view(np.int32).reshape(len(rows), -1) - ord("0")
            stamps.dates[rows] = _dates(digits, shape)
            stamps.seconds[rows] = 0
            if clock := shape.clock:
                stamps.seconds[rows] = _seconds(digits, shape, form)
                start, stop = clock.span("fraction")
                stop = min(stop, start + 15)
                stamps.fractions[rows] = _field(digits, (start, stop)) / 10 ** (stop - start)
                stamps.has_zone[rows] = bool(clock["zone"] or clock["sign"])
    return stamps


def _field(digits: Whole, span: Span | int) -> Whole:
    """Return the number that each row of digits has in the span, or 0 if the field is left out."""
    if isinstance(span, int):
        return np.full(len(digits), span)
    start, stop = span
    return digits[:, start:stop] @ 10 ** np.arange(stop - start, dtype=np.int64)[::-1]


def _dates(digits: Whole, shape: Shape) -> Whole | int:
    """Return the date of each row of digits, packed as in `Stamps`, or 0 if the shape has none."""
    if not shape.date:
        return 0
    first, second, third = (_field(digits, span) for span in shape.date)
    if shape.is_ordered:
        first = np.where(first < 100, full_year(first), first)
    return np.maximum(first * 10**8 + second * 10**4 + third, 1)


def full_year(two_digits: Any) -> Any:
    """Return the year from 1969 to 2068 that ends in these two digits, as POSIX has it."""
    return 1969 + (two_digits - 69) % 100


def _seconds(digits: Whole, shape: Shape, form: str) -> Array:
    """Return the whole seconds since midnight for each row of digits, or infinity if invalid."""
    clock = shape.clock
    assert clock is not None
    hour, minute, second, zone_hours, zone_minutes = (
        _field(digits, clock.span(name))
        for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    is_valid = (minute < 60) & (second <= 60)
    if not clock["second"] and (clock["fraction"] or form == "m:ss"):
        # The two fields are minutes and seconds, as in `59:58.5`.
        return np.where(is_valid & (not shape.date), 60 * hour + minute, np.inf)
    if clock["half"]:
        is_valid &= hour <= 12
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    if shape.date:  # Without a date, a timetable or a stopwatch may count on past 24 hours.
        is_valid &= hour <= 24
    ahead = 3600 * zone_hours + 60 * zone_minutes
    if not clock["sign"]:
        ahead = 3600 * _ZONE_HOURS.get(clock["zone"], 0)
    seconds = 3600 * hour + 60 * minute + second + (ahead if clock["sign"] == "-" else -ahead)
    return np.where(is_valid, seconds, np.inf)
