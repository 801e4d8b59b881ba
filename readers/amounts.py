"""One cell as a number or a duration: `0.184*`, `30.3%`, `200 ms`, `0:03:20` or `PT3M20S`."""

import re
from decimal import Decimal
from typing import NamedTuple

from .printed import SHARES, Printed, read_printed, without_footnote
from .units import SECONDS, Unit, time_unit

_DAYS = r"(?:(?P<days>-?\d+)(?: ?(?:days?|d),? ?\+?|[.:-](?=\d+:\d\d:\d\d)| (?=\d+:\d\d:\d\d)))"
_WITH_COLONS = re.compile(
    rf"{_DAYS}?(?P<sign>-)?(?P<parts>\d+(?::[0-5]\d|(?::[0-5]?\d){{2}}))(?P<fraction>\.\d+)?"
)
_TERM = r"(\d+(?:\.\d+)?) ?([^\W\d_]+)\.?,? ?"
_ISO_DURATION = re.compile(r"P(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?")
UNCLEAR_COLON = r"-?\d+:[0-5]\d"  # hours and minutes, or minutes and seconds


class Amount(NamedTuple):
    """`time` is the unit of time that the cell itself states, or ''."""

    printed: Printed
    time: str = ""
    has_footnote: bool = False


def read_amount(text: str, unit: Unit) -> Amount | None:
    """None if the cell is neither. It has a decimal point, and its column has the `unit`."""
    if printed := read_printed(text):
        return Amount(_scaled(printed, unit))
    if (bare := without_footnote(text)) != text and (amount := read_amount(bare, unit)):
        return amount._replace(has_footnote=True)
    found = re.fullmatch(r"(.*\d) ?([^\W\d_]+\.?)", text)
    if found and (time := time_unit(found[2])) and (printed := read_printed(found[1])):
        return Amount(printed, time)
    if terms := _terms(text, unit.form):
        seconds = sum(Decimal(digits) * Decimal(repr(size)) for digits, size in terms)
        digits, size = terms[-1]
        rounding = size * 0.5 / 10 ** len(digits.partition(".")[2])
        return Amount(Printed(float(seconds), rounding, text), "seconds")
    return None


def _scaled(printed: Printed, unit: Unit) -> Printed:
    """A cell with its own percent sign is not scaled again by its title's."""
    if unit.scale is None or unit.scale == 1 or printed.text.endswith(tuple(SHARES)):
        return printed
    ending = "%" if unit.scale == Decimal("0.01") else f" × {float(unit.scale):g}"
    return printed.times(unit.scale, printed.text + ending)


def _terms(text: str, form: str) -> list[tuple[str, float]]:
    """The parts of a duration, each with the seconds in its unit. Empty if it is no duration."""
    if found := _WITH_COLONS.fullmatch(text):
        parts = (found["parts"] + (found["fraction"] or "")).split(":")
        has_hours = len(parts) == 3 or found["days"] or (form == "h:mm" and not found["fraction"])
        sizes = (3600.0, 60.0, 1.0) if has_hours else (60.0, 1.0)
        signed = [(found["sign"] or "") + part for part in parts]
        return [(found["days"] or "0", SECONDS["days"]), *zip(signed, sizes, strict=False)]
    if found := _ISO_DURATION.fullmatch(text):
        pairs = zip(found.groups(), (SECONDS["days"], 3600.0, 60.0, 1.0), strict=True)
        terms = [(digits, size) for digits, size in pairs if digits]
        return terms if all(read_printed(digits) for digits, _ in terms) else []
    if len(text) < 80 and re.fullmatch(f"(?:{_TERM})+", text):
        named = [(digits, time_unit(word)) for digits, word in re.findall(_TERM, text)]
        if all(time for _, time in named):
            return [(digits, SECONDS[time]) for digits, time in named]
    return []
