"""Numbers as they are printed, with the rounding that their digits imply."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

# Digits in groups of three, given the mark between groups and the decimal mark.
GROUPED = r"[-+−]?[1-9]\d{0,2}(?:%s\d{3})+(?:%s\d*)?"
SHARES = {"%": -2, "‰": -3}  # the power of ten that each sign stands for
TIMES_SIGN = r"[×xX*·]"

_TYPOGRAPHY = str.maketrans(
    "−–‐‑⋅∙•✕⁄’０１２３４５６７８９．，－＋％\u00a0\u2009\u202f\u2007",
    "----···×/'0123456789.,-+%____",
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:[0-9]{1,60}\.?[0-9]{0,340}|\.[0-9]{1,340}))"
    rf"(?:(?:[eEdD]|{TIMES_SIGN}10\^?)(?P<exponent>[-+]?[0-9]{{1,3}}))?(?P<share>[%‰])?"
)
_FRACTION = re.compile(r"([-+]?[1-9][0-9]{0,14})/([1-9][0-9]{0,14})")
_FOOTNOTE = re.compile(
    r"^[*†‡]+ ?(?=[-−.\d])"
    r"|(?<=[\d%‰⁰¹²³⁴⁵⁶⁷⁸⁹]) ?"
    r"(?:\^?[*∗⋆★†‡§¶#]+|[ᵃᵇᶜᵈᵉᶠ]+|\^[a-z](?:,[a-z])*|\^?\([a-z*†]\)|\^\(\d\)|\[\^?\w{1,2}\]|[a-c]\)?)$"
)
# After a whole number, a raised digit could as well be a power.
_NUMBERED_FOOTNOTE = re.compile(r"(.*[.,]\d+%?) ?(?:[¹²³⁴⁵⁶⁷⁸⁹]|\^[1-9])[)⁾]?")


class Printed(NamedTuple):
    """The value stands for everything within `rounding` of it."""

    value: float
    rounding: float
    text: str

    def times(self, factor: Decimal, text: str) -> "Printed":
        """The product, taken in decimal so that 30.3 hundredths is exactly the double 0.303."""
        value, rounding = (float(Decimal(repr(each)) * factor) for each in self[:2])
        return Printed(value, rounding, text)


def plain_typography(text: str) -> str:
    """The text with the signs of a keyboard: `10⁻³`, `10**-3` and `10^{-3}` become `10^-3`.

    A narrow or unbreakable space becomes an underscore between digits, and a space elsewhere.
    """
    if not text.isascii():
        text = re.sub(r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda raised: f"^{raised[0]}", text)
        text = re.sub(r"^10−(?=\d)", "10^-", text)  # a PDF loses the raising, but keeps this minus
        text = text.translate(_SUPERSCRIPTS).translate(_TYPOGRAPHY)
        text = re.sub(r"(?<!\d)_|_(?!\d)", " ", text)
    if "^" in text or "**" in text:
        text = re.sub(r"10 ?(?:\^|\*\*) ?(?:[({]([-+]?\d+)[)}]|([-+]?\d+))", r"10^\1\2", text)
    return text


def read_printed(text: str) -> Printed | None:
    """None if the text is not a number."""
    text = text.strip()
    if len(text) == 1 and unicodedata.name(text, "").startswith("VULGAR FRACTION"):
        plain = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    else:
        plain = plain_typography(text)
    if not (found := _NUMBER.fullmatch(plain)) or "·" in plain:
        if plain.lower() in ("inf", "+inf", "infinity", "∞", "+∞"):
            return Printed(math.inf, 0.0, text)
        if fraction := _FRACTION.fullmatch(plain):
            value = int(fraction[1]) / int(fraction[2])
            return Printed(value, math.ulp(value), text)
        if not (found := _NUMBER.fullmatch(_in_usual_notation(plain))):
            return None
    shift = int(found["exponent"] or 0) + SHARES.get(found["share"], 0)
    last = shift - len(found["digits"].partition(".")[2])
    value = float(f"{found['digits']}e{shift}")
    return Printed(value, float(f"5e{last - 1}"), text) if abs(value) < 1e308 else None


def _in_usual_notation(plain: str) -> str:
    """Without spaces or marks between groups of digits. Two numbers stay two."""
    plain = re.sub(r"^(-?0)·(?=\d)|^(-?\d+)·(?=\d)(?!10[-+^\d])", r"\1\2.", plain)
    plain = re.sub(r"(?<=\d) ?\(([-+]\d+)\)$", r"e\1", plain)  # 3.37(-3), as in older tables
    if re.fullmatch(r"[-+]?\d{1,3}(?:[_']\d{3})+|[-+]?\d{1,3}(?:[_' ]\d{3})+\.\d+", plain):
        return re.sub(r"[_' ]", "", plain)
    if re.fullmatch(r"[-+]?\d*\.(?:\d{3}_)+\d{1,3}", plain):
        return plain.replace("_", "")
    if re.search(r"[0-9.]\s+[0-9.]", re.sub(rf"{TIMES_SIGN}\s*10", "×", plain)):
        return plain
    return re.sub(r"^10\^", "1e", plain.replace(" ", ""))


def without_footnote(text: str) -> str:
    """The text without a mark such as `*`, `†`, `ᵃ` or `[1]`."""
    if numbered := _NUMBERED_FOOTNOTE.fullmatch(text):
        return numbered[1]
    return _FOOTNOTE.sub("", text)
