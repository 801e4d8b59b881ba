"""Reading one cell as a number or a duration: `0.184*`, `30.3%`, `200 ms`, `0:03:20`, `PT3M20S`."""

import re
from decimal import Decimal
from typing import NamedTuple

from .printed import SHARES, Printed, read_printed, without_footnote
from .units import SECONDS, Unit, time_unit

# The days before a time with colons, as in `1 day, 0:00:01`, `0 days 00:03:20` or `1.00:00:02`.
_DAYS = r"(?:(?P<days>-?\d+)(?: ?(?:days?|d),? ?\+?|[.:-](?=\d+:\d\d:\d\d)| (?=\d+:\d\d:\d\d)))"
# A duration such as `3:20`, `3:20.5` or `-0:03:20`, perhaps after its days.
_WITH_COLONS = re.compile(
    rf"{_DAYS}?(?P<sign>-)?(?P<parts>\d+(?::[0-5]\d|(?::[0-5]?\d){{2}}))(?P<fraction>\.\d+)?"
)
# A number and a word, which is one term of a duration such as `3m20s` or `1 h 2 min`.
_TERM = r"(\d+(?:\.\d+)?) ?([^\W\d_]+)\.?,? ?"
# A duration in ISO 8601, such as `PT3M20S` or `P1DT1H`.
_ISO_DURATION = re.compile(r"P(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?")
# A time such as `3:20`, which could be hours and minutes, or minutes and seconds.
UNCLEAR_COLON = r"-?\d+:[0-5]\d"


class Amount(NamedTuple):
    """The number in a cell. `time` is the unit of time that the cell itself states, or ''."""

    printed: Printed
    time: str = ""
    has_footnote: bool = False


def read_amount(text: str, unit: Unit) -> Amount | None:
    """Read a cell as a number or a duration, and return None if it is neither.

    Any decimal comma must already have become a point. `unit` is that of the cell's column. A
    duration of several terms is returned in seconds.
    """
    if printed := read_printed(text):
        return Amount(_scaled(printed, unit))
    bare = without_footnote(text)
    if bare != text and (amount := read_amount(bare, unit)):
        return amount._replace(has_footnote=True)
    found = re.fullmatch(r"(.*\d) ?([^\W\d_]+\.?)", text)  # A number and a word, as in `200 ms`.
    if found and (time := time_unit(found[2])) and (printed := read_printed(found[1])):
        return Amount(printed, time)
    if terms := _duration_terms(text, unit.form):
        seconds = sum(Decimal(digits) * Decimal(repr(size)) for digits, size in terms)
        digits, size = terms[-1]
        rounding = size * 0.5 / 10 ** len(digits.partition(".")[2])
        return Amount(Printed(float(seconds), rounding, text), "seconds")
    return None


def _scaled(printed: Printed, unit: Unit) -> Printed:
    """Apply the column's scale, unless the cell has a percent or per-mille sign of its own."""
    if unit.scale is None or unit.scale == 1 or printed.text.endswith(tuple(SHARES)):
        return printed
    ending = "%" if unit.scale == Decimal("0.01") else f" × {float(unit.scale):g}"
    return printed.times(unit.scale, printed.text + ending)


def _duration_terms(text: str, form: str) -> list[tuple[str, float]]:
    """Split a duration into its numbers, each with the seconds in its unit.

    `3m20s` gives `[("3", 60.0), ("20", 1.0)]`, and a text that is no duration gives `[]`. `3:20`
    has hours and minutes if the `form` is "h:mm", and otherwise minutes and seconds.
    """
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
