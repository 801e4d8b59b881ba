"""Dates and times of day, as text.

Cells that differ only in their digits have one shape. Each shape is parsed once, and the digits
of all its cells are then taken from the same places, so millions of stamps take seconds.
"""

import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..models.arguments import Array, Whole
from .cells import Cells, is_missing

DAY = 86400
Span = tuple[int, int]

_NINES = str.maketrans("012345678\u00a0\u202f", "999999999  ")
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
_IDLE_WORDS = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|t|at|of|st|nd|rd|th|um|uhr|de"
    r"|mo|di|mi|do|fr|sa|so"
)
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "UT": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2},
    **{"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "IST": 5.5, "HKT": 8, "SGT": 8},
    **{"JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4},
    **{"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_AFTER_CLOCK = (
    r"(?: ?(?P<half>[AaPp])\.? ?[Mm]\b\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONE_HOURS)})\b)?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hours>99?)(?::?(?P<zone_minutes>99))?(?!9))?"
    r"(?(sign)(?: ?\[[\w/]+\]| \([\w ]+\)| [A-Z]{3,4}$)?)"  # the zone's name, after its offset
)
_WITH_COLONS = r"(?<!9)(?P<hour>9{1,3})[:h](?P<minute>99)(?::(?P<second>99))?"
_WITH_WORDS = r"(?<!9)(?P<hour>99?)[h時时시] ?(?P<minute>99?)[m分분] ?(?P<second>99?)[s秒초]"
_WITH_POINTS = r"(?<=.{7}9[ T_-])(?P<hour>99?)[.-](?P<minute>99)[.-](?P<second>99)"
_COMPACT = (
    r"(?:(?<=T)|(?<=^9{8}[ _-])|(?<=^9{8})(?=9{6}(?:\.9+)?Z)|(?<=^9999-99-99[ _]))"
    r"(?P<hour>99)(?P<minute>99)(?P<second>99)?"
)
_CLOCKS = [
    re.compile(rf"(?<=[9日일] ){_WITH_WORDS}(?P<fraction>9+)?{_AFTER_CLOCK}"),
    re.compile(rf"{_WITH_COLONS}(?:[.,:](?P<fraction>9+))?{_AFTER_CLOCK}"),
    re.compile(rf"{_WITH_POINTS}(?:[.,](?P<fraction>9+))?{_AFTER_CLOCK}"),
    re.compile(rf"{_COMPACT}(?(second)(?:[.,]?(?P<fraction>9+))?){_AFTER_CLOCK}"),
]
_NUMERIC_DATE = re.compile(
    r"(9{4}|99?)([-/.]) ?(99?)\2 ?(9{4}|99?)\.?"
    r"|(9{4})[年년] ?(99?)[月월] ?(99?)[日일]"
    r"|(9{4})(99)(99)"
)


class Shape(NamedTuple):
    """Where the fields of a stamp lie.

    `date` has the three fields as they are written, or as year, month and day if `is_ordered`. A
    whole number stands for a field that has no digits, such as a month with a name.
    """

    date: tuple[Span | int, ...]
    is_ordered: bool
    clock: re.Match[str] | None


class Stamps(NamedTuple):
    """For each cell, its date, its whole seconds since midnight in UTC, and the rest of a second.

    A date is its three fields as one number, with four digits for each; or 0 if there is none.
    `seconds` is NaN where the cell is missing, and infinite where it is no stamp.
    """

    dates: Whole
    seconds: Array
    fractions: Array
    has_zone: Any


def shape_of(cell: str) -> Shape | None:
    """None if the text is not written like a date or a time of day."""
    return _parse_shape(cell.translate(_NINES)) if len(cell) < 80 else None


@lru_cache(maxsize=4096)
def _parse_shape(shape: str) -> Shape | None:
    clock = next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)), None)
    if clock:
        shape = shape[: clock.start()] + " " * len(clock[0]) + shape[clock.end() :]
    months = []
    for word in re.finditer(r"[A-Za-zÀ-ÿ]+", shape):
        name = unicodedata.normalize("NFKD", word[0].lower()).encode("ascii", "ignore").decode()
        if name in _MONTH_NUMBERS:
            months.append(_MONTH_NUMBERS[name])
        elif not _IDLE_WORDS.fullmatch(name):
            return None
        shape = shape[: word.start()] + " " * len(word[0]) + shape[word.end() :]
    shape = re.sub(r"^( +)\.", r"\1 ", shape)  # the point after a weekday, as in `Mo. 25.03.2024`
    if months:
        return _with_named_month(shape, months, clock)
    date = shape.strip(" ,_-:[]()'" if clock else " ")
    if not date:
        # A sign makes it a duration, and a weekday alone does not say which day it is.
        is_alone = clock and clock.string[: clock.start()] in ("", "T", "[")
        return Shape((), True, clock) if is_alone else None
    start = shape.index(date)
    found = _NUMERIC_DATE.fullmatch(shape, start, start + len(date))
    if not found or (date.isdigit() and not clock):
        return None
    spans = [
        found.span(i) for i, field in enumerate(found.groups(), 1) if field and field[0] == "9"
    ]
    first, _, last = (stop - start for start, stop in spans)
    return (
        Shape(tuple(spans), first == 4, clock) if (first == 4) != (last == 4) or last == 2 else None
    )


def _with_named_month(shape: str, months: list[int], clock: re.Match[str] | None) -> Shape | None:
    spans = [digits.span() for digits in re.finditer("9+", shape)]
    lengths = [stop - start for start, stop in spans]
    if len(months) > 1 or shape.strip("9 ,./:_-[]"):
        return None
    if lengths in ([1, 4], [2, 4], [1, 2], [2, 2]):
        return Shape((spans[1], months[0], spans[0]), True, clock)
    if lengths in ([4, 1], [4, 2]):
        return Shape((spans[0], months[0], spans[1]), True, clock)
    if lengths in ([1], [2]) and clock:  # a system log has no year
        return Shape((2001, months[0], spans[0]), True, clock)
    return None


def read_stamps(cells: Cells, form: str = "") -> Stamps:
    """With the `form` m:ss, a time such as 03:20 has minutes and seconds."""
    blocks = [_read_block(block, form) for block in cells.blocks]
    return Stamps._make(np.concatenate(field) for field in zip(*blocks, strict=True))


def _read_block(block: str, form: str) -> Stamps:
    rows_by_shape: dict[str, list[int]] = {}
    for row, text in enumerate(block.translate(_NINES).split("\n")):
        rows_by_shape.setdefault(text, []).append(row)
    cells = np.array(block.split("\n"), object)
    size = len(cells)
    stamps = Stamps(
        np.zeros(size, int), np.full(size, np.inf), np.zeros(size), np.zeros(size, bool)
    )
    for text, rows in rows_by_shape.items():
        if is_missing(text):
            stamps.seconds[rows] = np.nan
        elif shape := shape_of(text):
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
    """The number in each row of digits. It is 0 for the empty span of a field that is left out."""
    if isinstance(span, int):
        return np.full(len(digits), span)
    start, stop = span
    return digits[:, start:stop] @ 10 ** np.arange(stop - start, dtype=np.int64)[::-1]


def _dates(digits: Whole, shape: Shape) -> Whole | int:
    if not shape.date:
        return 0
    first, second, third = (_field(digits, span) for span in shape.date)
    if shape.is_ordered:
        first = np.where(first < 100, full_year(first), first)
    return np.maximum(first * 10**8 + second * 10**4 + third, 1)


def full_year(two_digits: Any) -> Any:
    """From 1969 to 2068, as POSIX has it."""
    return 1969 + (two_digits - 69) % 100


def _seconds(digits: Whole, shape: Shape, form: str) -> Array:
    clock = shape.clock
    assert clock is not None
    hour, minute, second, zone_hours, zone_minutes = (
        _field(digits, clock.span(name))
        for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    is_valid = (minute < 60) & (second <= 60)
    if not clock["second"] and (clock["fraction"] or form == "m:ss"):
        return np.where(is_valid & (not shape.date), 60 * hour + minute, np.inf)
    if clock["half"]:
        is_valid &= hour <= 12
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    if shape.date:  # without one, a timetable or a stopwatch counts on past 24 hours
        is_valid &= hour <= 24
    ahead = 3600 * zone_hours + 60 * zone_minutes
    if not clock["sign"]:
        ahead = 3600 * _ZONE_HOURS.get(clock["zone"], 0)
    seconds = 3600 * hour + 60 * minute + second + (ahead if clock["sign"] == "-" else -ahead)
    return np.where(is_valid, seconds, np.inf)
