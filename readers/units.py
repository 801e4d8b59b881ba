"""Reading what a title says about its column: the name, the scale and the unit of time."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from .printed import TIMES_SIGN, plain_typography

# The seconds in each unit of time.
SECONDS = {
    "nanoseconds": 1e-9,
    "microseconds": 1e-6,
    "milliseconds": 1e-3,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 604800.0,
}
# Other ways to write each unit, in several languages.
_SPELLINGS = {
    "nanoseconds": "ns nsec nanos nanosecond",
    "microseconds": "us μs usec usecs μsec micros microsecond",
    "milliseconds": "ms msec msecs millis millisec millisecond millisekunden",
    "seconds": "s sec secs second sek sekunden secondes seg segundos secondi seconden 秒 с сек",
    "minutes": "m min mins minute mn minuten minuter minutos minuti 分 分钟 мин",
    "hours": "h hr hrs hour stunden heures horas ore uur 小时 時間 ч",
    "days": "d day tage jours días dias giorni dagen",
    "weeks": "wk week wochen",
}
TIME_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}

# The titles of a column that numbers the rows, as `title_key` gives them.
ROW_TITLES = ("", "id", "index", "unnamed0", "row", "no", "nr")

# Patterns for the words that state a scale, such as `% of calls` or `'000`, with their factors.
_SCALE_WORDS = {
    r"(?:%|per ?cent(?:age)?)(?: [^\W\d].*)?|(?:pct|perc)\.?|hundredths": "0.01",
    r"pro[cz]ent|pour ?cent|por ?ci?ento": "0.01",
    r"‰|per ?mill?e?|promille|per thousand|thousandths": "0.001",
    r"bp|basis points|per 10k": "1e-4",
    r"ppm|per million": "1e-6",
    r"hundreds": "1e2",
    r"thousands?|'000s?|1,?000s|000s|tsd\.?|tausend|milliers": "1e3",
    r"millions?": "1e6",
}
# A power of ten: `10^-3`, `10-3`, `10^3`, `1e-3` or `e-03`.
_POWER = r"(?:10\^?[-+]\d{1,2}|10\^\d{1,2}|1(?:\.0)?e[-+]?\d{1,2}|e[-+]\d{1,2})"
# The same, or one that is written out: `1,000`, `0.001`, or `103`, which is 10³ copied from a PDF.
_FACTOR = rf"(?:{_POWER}|1(?:[,_ ]?0)+|0\.0*1|10[1-9])"
# Patterns for how a title says that times are written, such as `mm:ss` or `dd/mm/yyyy`.
_FORMS = {
    r"h+:mm": "h:mm",
    r"m+:ss(?:\.\w+)?|min:sec": "m:ss",
    r"h+:mm:ss(?:\.\w+)?": "h:mm:ss",
    r"hhmm": "hhmm",
    r"hhmmss": "hhmmss",
    r"dd?[-/.]mm?[-/.]yy.*": "day-first",
    r"mm?[-/.]dd?[-/.]yy.*": "month-first",
    r"yy(?:yy)?[-/.]mm?[-/.]dd?.*": "year-first",
}
# Round or square brackets at the end of a title, as in `wait (min)` or `wait [min]`.
_BRACKETS = re.compile(r" *(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^][]*)\])$")
# Rarer brackets in the same position: `wait <ms>`, `wait {ms}` or `wait（分）`.
_OTHER_BRACKETS = re.compile(r"(?:[（【]| [<{])([^()<>{}]+)[）】>}]$")
# These are units wherever they stand in a title. Shorter ones, such as `min`, have other meanings.
_PLAIN_TIME_WORDS = (*SECONDS, "ms", "msec", "secs", "mins")
# A footnote mark at the end of a title, as in `wait*` or `wait (min)^a`.
_TITLE_MARKS = re.compile(r"(?<=[\w)\]]) ?(?:\^?[*∗†‡§]+|[ᵃᵇᶜᵈ]|\^[a-d])$")

# The ways to end a title with a unit and no brackets. The groups are the name and the unit.
_ENDINGS = (
    r"(.*?[^\d ,])(?:,| in)? ?([%‰])",  # `tail %`, `tail in %`
    r"(.*[^._])(?:\.\.|_+)([^\W\d_]+)[._]",  # `wait..min.` from R, `wait_min_` from MATLAB
    r"(.+?)(?:,| in| ?/) ?([^ ,/]+)",  # `wait, min`, `wait in min`, `wait / min`
    r"(.+)[-_. ]([^\W\d_]{2,}|[sh])",  # `wait_ms`, `wait s`
    r"(.*[a-z])([A-Z][a-z]+|MS)",  # `waitMs`
)


class Unit(NamedTuple):
    """How the cells of a column are to be read.

    Attributes
    ----------
    scale : Decimal or None
        A cell times this is the value. It is None if the title has a factor that could multiply or
        divide, as in `tail × 10³`.
    time : str
        The unit of time, as a key of `SECONDS`, or '' if none is stated.
    form : str
        How times are written, where a cell cannot show it: a value of `_FORMS`, "plain" for mere
        numbers, or ''.
    unknown_scale : str
        A word in the title, such as `k` or `dB`, that may be a scale and is not applied.
    """

    scale: Decimal | None = Decimal(1)
    time: str = ""
    form: str = ""
    unknown_scale: str = ""

    def completed_by(self, other: "Unit") -> "Unit":
        """Return this unit, with whatever it does not state taken from the `other`."""
        return Unit(
            scale=other.scale if self.scale == 1 else self.scale,
            time=self.time or other.time,
            form=self.form or other.form,
            unknown_scale=self.unknown_scale or other.unknown_scale,
        )


NO_UNIT = Unit()


def time_unit(word: str) -> str:
    """Return the key of `SECONDS` that a word such as `Min.` spells, or ''."""
    return TIME_UNITS.get(word.casefold().removesuffix("."), "")


def read_unit(text: str) -> Unit | None:
    """Read a unit by itself, such as `min`, `[%]`, `×10⁻³ s` or `mm:ss`, or return None."""
    text = plain_typography(text).casefold().strip()
    if is_bracketed := _BRACKETS.fullmatch(text):
        text = text[1:-1].strip()
    text = _in_standard_wording(text)
    # A unit of time may have more words after it, as in `min per call` or `seconds since start`.
    found = re.fullmatch(r"(\w+) ?(?:; .*|(?:/|per |since |from |after )([^\W\d].{2,}))", text)
    if found and time_unit(found[1]) and not time_unit(found[2] or ""):
        return Unit(time=time_unit(found[1]))
    if unit := time_unit(text):
        return Unit(time=unit)
    for pattern, form in _FORMS.items():
        if re.fullmatch(pattern, text):
            return Unit(form=form)
    if scale := _scale(text):
        return Unit(scale)
    # A scale and one more word may come in either order, as in `10^3 s` or `s, thousands`.
    words = re.split(r",? +(?:of +)?|,(?=\D)", text)
    for word, rest in (words[-1], " ".join(words[:-1])), (words[0], " ".join(words[1:])):
        if (unit := time_unit(word)) and (scale := _scale(rest) or _scale(f"×{rest}")):
            return Unit(scale, unit)
        # `×10³ customers` and `per 1000 calls` are scales, but `10⁶ runs` is a sample's size.
        is_marked = re.match(rf"{TIMES_SIGN}|per |thousands|millions", rest)
        if is_marked and word.isalpha() and (scale := _scale(rest)):
            return Unit(scale)
    if is_bracketed and len(parts := re.split(r"[,;] ", text)) > 1:  # As in `(exact, %)`.
        return read_unit(f"({parts[-1]})") if len(parts[-1]) > 1 or parts[-1] in "%‰" else None
    # A factor such as `(×60)` or `(/1000)` does not say whether it has been applied.
    is_unknown_scale = re.match(r"[×/÷] ?\.?\d|[x*·] ?10\b|1/10+\b|100s$", text)
    return Unit(scale=None) if is_unknown_scale and is_bracketed else None


def _in_standard_wording(text: str) -> str:
    """Reduce the many ways to word a unit, in lower case, to the few that `read_unit` knows."""
    # `in units of 0.001` becomes `×0.001`, and `in minutes` becomes `minutes`.
    text = re.sub(rf"^(?:in units of|units of|in) +(?={_FACTOR}$)", "×", text)
    text = re.sub(r"^(?:in units of|units of|units?:|in|en|decimal) +", "", text)
    # `milli-seconds` becomes `milliseconds`, and `minute(s)` becomes `minute`.
    text = re.sub(r"^(milli|micro|nano)[- ]|(?<=[a-z]{3})\(s\)$", r"\1", text)
    # `1/100 s` becomes `1e-2 s`.
    return re.sub(r"^1/1(0+)(?= \w)", lambda share: f"1e-{len(share[1])}", text)


def _scale(text: str) -> Decimal | None:
    """Return the factor that `thousands`, `×1000`, `10^3` or `per 1000` states, or None."""
    for pattern, scale in _SCALE_WORDS.items():
        if re.fullmatch(pattern, text):
            return Decimal(scale)
    if found := re.fullmatch(rf"{TIMES_SIGN} ?({_FACTOR})|({_POWER})", text):
        return _factor(found[1] or found[2])
    if found := re.fullmatch(rf"per ({_FACTOR})", text):
        return 1 / _factor(found[1])
    return None


def _factor(text: str) -> Decimal:
    """Return the number that a match of `_FACTOR` stands for."""
    return Decimal(re.sub(r"^10(?:\^|(?=[-+1-9]))|^e", "1e", re.sub(r"[,_ ]", "", text)))


def split_title(title: str) -> tuple[str, Unit]:
    """Split a title such as `t (×10³)`, `wait [min]` or `service_ms` into a name and a unit."""
    title = _OTHER_BRACKETS.sub(r" (\1)", _TITLE_MARKS.sub("", title.strip()))
    return (
        _split_at_brackets(title)
        or _split_at_factor(plain_typography(title))
        or _split_at_ending(title)
        or (title, Unit(time=_time_unit_among_words(title)))
    )


def _split_at_brackets(title: str) -> tuple[str, Unit] | None:
    """Split a title that ends in brackets, such as `wait (min)`, or return None."""
    found = _BRACKETS.search(title)
    if not found or not found.start():
        return None
    name, inner = split_title(title[: found.start()])
    is_argument = re.fullmatch(r"[A-Z]\w{0,2}\(\w\)", title)  # The S in `E(S)` is not seconds.
    unit = None if is_argument else read_unit(found[0])
    if word := re.fullmatch(r" +[(\[](k|dB|ln|log[_ ]?\d*)[)\]]", found[0]):
        unit = Unit(unknown_scale=word[1])
    return name, (unit or NO_UNIT).completed_by(inner)


def _split_at_factor(plain: str) -> tuple[str, Unit] | None:
    """Split a title in plain typography that starts or ends with a factor, or return None."""
    # Under `1000 × tail`, `10^3 tail` or `100 P(wait > t)`, the cells have been multiplied.
    if found := re.fullmatch(rf"({_FACTOR}) ?{TIMES_SIGN} ?(\D.*)|({_POWER}) ?([^\W\d].*)", plain):
        return found[2] or found[4], Unit(1 / _factor(found[1] or found[3]))
    if found := re.fullmatch(r"(100+) ?(Pr?|E)", plain):
        return found[2], Unit(1 / _factor(found[1]))
    # Under `% late` or `percentage of calls`, they are percentages.
    if found := re.fullmatch(r"(?i)(?:% ?|percent(?:age)?[ _])(?:of )?([^\W\d].*)", plain):
        return found[1], Unit(Decimal("0.01"))
    # Under `t / 10^3` or `t / 1000 s`, they have been divided.
    if found := re.fullmatch(rf"(.+?) ?/ ?({_FACTOR})(?: (\w+))?", plain):
        return found[1], Unit(_factor(found[2]), time_unit(found[3] or ""))
    # Authors write `tail × 10⁻³` for a unit, but `tail × 10³` for a unit or for a product.
    if found := re.fullmatch(rf"(.+?)(?: ?[×*·]| x) ?({_FACTOR})", plain):
        factor = _factor(found[2])
        return split_title(found[1])[0], Unit(factor if factor < 1 else None)
    return None


def _split_at_ending(title: str) -> tuple[str, Unit] | None:
    """Split a title that ends in a bare unit, such as `service_ms`, or return None."""
    for ending in _ENDINGS:
        found = re.fullmatch(ending, title)
        if found and (unit := read_unit(found[2])):
            # `calls/hour` and `calls per hour` are rates, and `arrival_day` is a date.
            is_rate = re.search(r"(?i)[ _]per$|s ?$" if "/" in title else r"(?i)per$", found[1])
            is_label = found[2].casefold() in ("day", "week", "hour", "minute", "second")
            if not (is_rate or is_label):
                return found[1], unit
    return None


def _time_unit_among_words(title: str) -> str:
    """Return a unit of time that stands anywhere in a title, as in `minutes_in_service`, or ''.

    A rate has none, and nor has a title with a number, such as `last 5 days`.
    """
    words = re.split(r"[-_. ()]+", title.casefold())
    units = {time_unit(word) for word in words if word in _PLAIN_TIME_WORDS}
    is_plain = len(units) == 1 and "per" not in words and not re.search(r"\d", title)
    return units.pop() if is_plain else ""


def name_key(title: str) -> str:
    """Return the `title_key` of a title without its unit, so that `Wait (min)` gives `wait`."""
    return title_key(split_title(title)[0])


def title_key(title: str) -> str:
    """Return the key by which titles are compared, which ignores case, spaces and signs.

    A Greek letter is spelt out, so `ρ` gives `rho`. `λ` and `lambda` both give `lam`.
    """
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).casefold())
    spelt = re.sub(r"[α-ω]", lambda greek: unicodedata.name(greek[0]).split()[-1].lower(), letters)
    return re.sub(r"^(?:lamb?da|lmbda?)", "lam", spelt.replace("varrho", "rho"))
