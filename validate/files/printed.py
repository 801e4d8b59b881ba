"""Numbers as they are printed, with the rounding that their digits imply."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

# Digits in groups of three, given the mark between groups and the decimal mark.
GROUPED = r"\s*[-+]?[1-9]\d{0,2}(?:%s\d{3})+(?:%s\d*)?\s*"
_TYPOGRAPHY = str.maketrans("−–⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "--0123456789-+", " \u00a0\u2009\u202f")
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:[0-9]{1,60}\.?[0-9]{0,340}|\.[0-9]{1,340}))"
    r"(?:(?:[eEdD]|[×x*·]10\^?)(?P<exponent>[-+]?[0-9]{1,3}))?(?P<percent>%)?"
)


class Printed(NamedTuple):
    """The value stands for everything within `rounding` of it."""

    value: float
    rounding: float
    text: str


def read_printed(text: str, decimal_comma: bool = False) -> Printed | None:
    """None if the text is not a number."""
    text = text.strip()
    if re.search(r"[0-9.,]\s+[0-9.,]|[0-9][⁰¹²³⁴⁵⁶⁷⁸⁹]", re.sub(r"[×x*·]\s*10", "×", text)):
        return None  # two numbers, or one with a footnote mark
    plain = re.sub(r"^10\^", "1e", text.translate(_TYPOGRAPHY))
    if plain.lower() in ("inf", "+inf", "infinity", "∞"):
        return Printed(math.inf, 0.0, text)
    if not (found := _NUMBER.fullmatch(plain.replace(",", ".") if decimal_comma else plain)):
        return None
    shift = int(found["exponent"] or 0) - 2 * bool(found["percent"])
    last = shift - len(found["digits"].partition(".")[2])
    value = float(f"{found['digits']}e{shift}")
    return Printed(value, float(Decimal(5).scaleb(last - 1)), text) if abs(value) < 1e308 else None


def has_decimal_commas(cells: Iterable[str]) -> bool:
    """A comma before exactly three digits could group thousands, so it proves nothing."""
    unsure = GROUPED % (",", r"\.")
    return any("," in c and not re.fullmatch(unsure, c) and read_printed(c, True) for c in cells)


def doubtful_point(cells: Sequence[str]) -> str | None:
    """Beside decimal commas, a number such as 1.250 may have its thousands marked."""
    dotted = [cell for cell in cells if "." in cell and re.fullmatch(r"[-+]?[\d.,]+", cell)]
    are_grouped = dotted and all(re.fullmatch(GROUPED % (r"\.", ","), cell) for cell in dotted)
    return dotted[0] if are_grouped and has_decimal_commas(cells) else None
