"""Numbers as they are printed, with the rounding that their digits imply."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

# A number with its digits in groups of three, such as `1,250.5`. The two `%s` are for the mark
# between groups and for the decimal mark.
GROUPED = r"[-+−]?[1-9]\d{0,2}(?:%s\d{3})+(?:%s\d*)?"
SHARES = {"%": -2, "‰": -3}  # The power of ten that each sign stands for.
TIMES_SIGN = r"[×xX*·]"

# Typeset and full-width signs, and below them the plain signs that replace them.
_TYPOGRAPHY = str.maketrans(
    "−–‐‑⋅∙•✕⁄’０１２３４５６７８９．，－＋％\u00a0\u2009\u202f\u2007",
    "----···×/'0123456789.,-+%____",
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
# A number such as `-1.5`, `4.2e-005`, `1.5D3`, `1.76×10^-6` or `6.85%`.
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:[0-9]{1,60}\.?[0-9]{0,340}|\.[0-9]{1,340}))"
    rf"(?:(?:[eEdD]|{TIMES_SIGN}10\^?)(?P<exponent>[-+]?[0-9]{{1,3}}))?(?P<share>[%‰])?"
)
# A fraction such as `5/4`.
_FRACTION = re.compile(r"([-+]?[1-9][0-9]{0,14})/([1-9][0-9]{0,14})")
# A footnote mark before a number, as in `*0.5`, or after it: `*`, `†`, `ᵃ`, `^a`, `(b)`, `^(1)`,
# `[1]` or `a)`.
_FOOTNOTE = re.compile(
    r"^[*†‡]+ ?(?=[-−.\d])"
    r"|(?<=[\d%‰⁰¹²³⁴⁵⁶⁷⁸⁹]) ?"
    r"(?:\^?[*∗⋆★†‡§¶#]+|[ᵃᵇᶜᵈᵉᶠ]+|\^[a-z](?:,[a-z])*|\^?\([a-z*†]\)|\^\(\d\)|\[\^?\w{1,2}\]|[a-c]\)?)$"
)
# A raised digit after decimals, as in `2.5²`. After a whole number, it could as well be a power.
_NUMBERED_FOOTNOTE = re.compile(r"(.*[.,]\d+%?) ?(?:[¹²³⁴⁵⁶⁷⁸⁹]|\^[1-9])[)⁾]?")


class Printed(NamedTuple):
    """A number as its `text` prints it. It stands for everything within `rounding` of `value`.

    So `0.184` has a rounding of 0.0005, and `0.1840` one of 0.00005.
    """

    value: float
    rounding: float
    text: str

    def times(self, factor: Decimal, text: str) -> "Printed":
        """Multiply by `factor` in decimal, so that 30.3 hundredths is exactly the double 0.303."""
        value, rounding = (float(Decimal(repr(each)) * factor) for each in self[:2])
        return Printed(value, rounding, text)


def plain_typography(text: str) -> str:
    """Return the text in the signs of a keyboard: `10⁻³`, `10**-3` and `10^{-3}` become `10^-3`.

    A narrow or unbreakable space becomes an underscore between digits, and a space elsewhere.
    """
    if not text.isascii():
        text = re.sub(r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda raised: f"^{raised[0]}", text)
        # Text that is copied from a PDF loses the raising, but keeps the typeset minus.
        text = re.sub(r"^10−(?=\d)", "10^-", text)
        text = text.translate(_SUPERSCRIPTS).translate(_TYPOGRAPHY)
        text = re.sub(r"(?<!\d)_|_(?!\d)", " ", text)
    if "^" in text or "**" in text:
        text = re.sub(r"10 ?(?:\^|\*\*) ?(?:[({]([-+]?\d+)[)}]|([-+]?\d+))", r"10^\1\2", text)
    return text


def read_printed(text: str) -> Printed | None:
    """Read a number with the rounding that its digits imply, or return None if it is not one.

    Infinity is exact, and a fraction such as `1/2` or `½` is exact to the last bit.
    """
    text = text.strip()
    if len(text) == 1 and unicodedata.name(text, "").startswith("VULGAR FRACTION"):
        plain = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    else:
        plain = plain_typography(text)
    found = _NUMBER.fullmatch(plain)
    if not found or "·" in plain:  # A raised point may be a decimal point or a times sign.
        if plain.lower() in ("inf", "+inf", "infinity", "∞", "+∞"):
            return Printed(math.inf, 0.0, text)
        if fraction := _FRACTION.fullmatch(plain):
            value = int(fraction[1]) / int(fraction[2])
            return Printed(value, math.ulp(value), text)
        found = _NUMBER.fullmatch(_in_usual_notation(plain))
        if not found:
            return None
    shift = int(found["exponent"] or 0) + SHARES.get(found["share"], 0)
    last = shift - len(found["digits"].partition(".")[2])
    value = float(f"{found['digits']}e{shift}")
    return Printed(value, float(f"5e{last - 1}"), text) if abs(value) < 1e308 else None


def _in_usual_notation(plain: str) -> str:
    """Rewrite a number so that `_NUMBER` can match it. Two numbers are not joined into one."""
    # The point in `0·184` marks decimals, but that in `5·10^-3` multiplies.
    plain = re.sub(r"^(-?0)·(?=\d)|^(-?\d+)·(?=\d)(?!10[-+^\d])", r"\1\2.", plain)
    plain = re.sub(r"(?<=\d) ?\(([-+]\d+)\)$", r"e\1", plain)  # Older tables print `3.37(-3)`.
    # Digits may be in groups before the point, as in `1'234.5`, or after it, as in `0.123_45`.
    if re.fullmatch(r"[-+]?\d{1,3}(?:[_']\d{3})+|[-+]?\d{1,3}(?:[_' ]\d{3})+\.\d+", plain):
        return re.sub(r"[_' ]", "", plain)
    if re.fullmatch(r"[-+]?\d*\.(?:\d{3}_)+\d{1,3}", plain):
        return plain.replace("_", "")
    # Any other space between digits separates two numbers.
    if re.search(r"[0-9.]\s+[0-9.]", re.sub(rf"{TIMES_SIGN}\s*10", "×", plain)):
        return plain
    return re.sub(r"^10\^", "1e", plain.replace(" ", ""))


def without_footnote(text: str) -> str:
    """Return the text without a footnote mark such as `*`, `†`, `ᵃ` or `[1]`."""
    if numbered := _NUMBERED_FOOTNOTE.fullmatch(text):
        return numbered[1]
    return _FOOTNOTE.sub("", text)
