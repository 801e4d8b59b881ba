"""What a title says about its column: the name, the scale and the unit of time."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from .printed import TIMES_SIGN, plain_typography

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

ROW_TITLES = ("", "id", "index", "unnamed0", "row", "no", "nr")  # as `title_key` gives them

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
_POWER = r"(?:10\^?[-+]\d{1,2}|10\^\d{1,2}|1(?:\.0)?e[-+]?\d{1,2}|e[-+]\d{1,2})"
_FACTOR = rf"(?:{_POWER}|1(?:[,_ ]?0)+|0\.0*1|10[1-9])"  # 103 is a PDF's 10³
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
_BRACKETS = re.compile(r" *(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^][]*)\])$")
_OTHER_BRACKETS = re.compile(r"(?:[（【]| [<{])([^()<>{}]+)[）】>}]$")
# These are units wherever they stand in a title. Shorter ones, such as `min`, have other meanings.
_PLAIN_TIME_WORDS = (*SECONDS, "ms", "msec", "secs", "mins")
_TITLE_MARKS = re.compile(r"(?<=[\w)\]]) ?(?:\^?[*∗†‡§]+|[ᵃᵇᶜᵈ]|\^[a-d])$")


class Unit(NamedTuple):
    """A cell times `scale` is the value, in the unit `time`: a key of SECONDS, or ''.

    `scale` is None if the title has a factor that could multiply or divide. `form` says how times
    are written, where a cell cannot show it: a value of _FORMS, or 'plain' for mere numbers.
    `unknown_scale` is a word in the title, such as `k` or `dB`, that may be a scale.
    """

    scale: Decimal | None = Decimal(1)
    time: str = ""
    form: str = ""
    unknown_scale: str = ""

    def completed_by(self, other: "Unit") -> "Unit":
        scale = other.scale if self.scale == 1 else self.scale
        unknown_scale = self.unknown_scale or other.unknown_scale
        return Unit(scale, self.time or other.time, self.form or other.form, unknown_scale)


NO_UNIT = Unit()


def time_unit(word: str) -> str:
    return TIME_UNITS.get(word.casefold().removesuffix("."), "")


def read_unit(text: str) -> Unit | None:
    """A unit by itself, such as `min`, `[%]`, `×10⁻³ s` or `mm:ss`. None if it is not one."""
    text = plain_typography(text).casefold().strip()
    if is_bracketed := _BRACKETS.fullmatch(text):
        text = text[1:-1].strip()
    text = re.sub(rf"^(?:in units of|units of|in) +(?={_FACTOR}$)", "×", text)
    text = re.sub(r"^(?:in units of|units of|units?:|in|en|decimal) +", "", text)
    text = re.sub(r"^(milli|micro|nano)[- ]|(?<=[a-z]{3})\(s\)$", r"\1", text)
    text = re.sub(r"^1/1(0+)(?= \w)", lambda share: f"1e-{len(share[1])}", text)  # `1/100 s`
    found = re.fullmatch(r"(\w+) ?(?:; .*|(?:/|per |since |from |after )([^\W\d].{2,}))", text)
    if found and time_unit(found[1]) and not time_unit(found[2] or ""):  # as in `min per call`
        return Unit(time=time_unit(found[1]))
    if unit := time_unit(text):
        return Unit(time=unit)
    for pattern, form in _FORMS.items():
        if re.fullmatch(pattern, text):
            return Unit(form=form)
    if scale := _scale(text):
        return Unit(scale)
    words = re.split(r",? +(?:of +)?|,(?=\D)", text)
    for word, rest in (words[-1], " ".join(words[:-1])), (words[0], " ".join(words[1:])):
        if (unit := time_unit(word)) and (scale := _scale(rest) or _scale(f"×{rest}")):
            return Unit(scale, unit)
        # `×10³ customers` and `per 1000 calls` are scales, but `10⁶ runs` is a sample's size.
        is_marked = re.match(rf"{TIMES_SIGN}|per |thousands|millions", rest)
        if is_marked and word.isalpha() and (scale := _scale(rest)):
            return Unit(scale)
    if is_bracketed and len(parts := re.split(r"[,;] ", text)) > 1:  # as in `(exact, %)`
        return read_unit(f"({parts[-1]})") if len(parts[-1]) > 1 or parts[-1] in "%‰" else None
    is_unknown_scale = re.match(r"[×/÷] ?\.?\d|[x*·] ?10\b|1/10+\b|100s$", text)
    return Unit(scale=None) if is_unknown_scale and is_bracketed else None


def _scale(text: str) -> Decimal | None:
    for pattern, scale in _SCALE_WORDS.items():
        if re.fullmatch(pattern, text):
            return Decimal(scale)
    if found := re.fullmatch(rf"{TIMES_SIGN} ?({_FACTOR})|({_POWER})", text):
        return _factor(found[1] or found[2])
    if found := re.fullmatch(rf"per ({_FACTOR})", text):
        return 1 / _factor(found[1])
    return None


def _factor(text: str) -> Decimal:
    return Decimal(re.sub(r"^10(?:\^|(?=[-+1-9]))|^e", "1e", re.sub(r"[,_ ]", "", text)))


def split_title(title: str) -> tuple[str, Unit]:
    """The name in a title such as `t (×10³)`, `wait [min]` or `service_ms`, and its unit."""
    title = _OTHER_BRACKETS.sub(r" (\1)", _TITLE_MARKS.sub("", title.strip()))
    if (found := _BRACKETS.search(title)) and found.start():
        name, inner = split_title(title[: found.start()])
        is_argument = re.fullmatch(r"[A-Z]\w{0,2}\(\w\)", title)  # as in E(S)
        unit = None if is_argument else read_unit(found[0])
        if word := re.fullmatch(r" +[(\[](k|dB|ln|log[_ ]?\d*)[)\]]", found[0]):
            unit = Unit(unknown_scale=word[1])
        return name, (unit or NO_UNIT).completed_by(inner)
    plain = plain_typography(title)
    if found := re.fullmatch(rf"({_FACTOR}) ?{TIMES_SIGN} ?(\D.*)|({_POWER}) ?([^\W\d].*)", plain):
        return found[2] or found[4], Unit(1 / _factor(found[1] or found[3]))
    if found := re.fullmatch(r"(100+) ?(Pr?|E)", plain):  # as in 100 P(wait > t)
        return found[2], Unit(1 / _factor(found[1]))
    if found := re.fullmatch(r"(?i)(?:% ?|percent(?:age)?[ _])(?:of )?([^\W\d].*)", plain):
        return found[1], Unit(Decimal("0.01"))
    if found := re.fullmatch(rf"(.+?) ?/ ?({_FACTOR})(?: (\w+))?", plain):
        return found[1], Unit(_factor(found[2]), time_unit(found[3] or ""))
    if found := re.fullmatch(rf"(.+?)(?: ?[×*·]| x) ?({_FACTOR})", plain):
        # Authors write `tail × 10⁻³` for a unit, but `tail × 10³` for a unit or for a product.
        factor = _factor(found[2])
        return split_title(found[1])[0], Unit(factor if factor < 1 else None)
    endings = (
        r"(.*?[^\d ,])(?:,| in)? ?([%‰])",
        r"(.*[^._])(?:\.\.|_+)([^\W\d_]+)[._]",  # R and MATLAB rewrite `wait (min)` in this way
        r"(.+?)(?:,| in| ?/) ?([^ ,/]+)",
        r"(.+)[-_. ]([^\W\d_]{2,}|[sh])",
        r"(.*[a-z])([A-Z][a-z]+|MS)",
    )
    for ending in endings:
        if (found := re.fullmatch(ending, title)) and (unit := read_unit(found[2])):
            # `calls/hour` and `calls per hour` are rates, and `arrival_day` is a date.
            is_rate = re.search(r"(?i)[ _]per$|s ?$" if "/" in title else r"(?i)per$", found[1])
            is_label = found[2].casefold() in ("day", "week", "hour", "minute", "second")
            if not (is_rate or is_label):
                return found[1], unit
    return title, Unit(time=_time_unit_among_words(title))


def _time_unit_among_words(title: str) -> str:
    """As in `minutes_in_service`. A rate has none, and nor has a length such as `last 5 days`."""
    words = re.split(r"[-_. ()]+", title.casefold())
    units = {time_unit(word) for word in words if word in _PLAIN_TIME_WORDS}
    is_plain = len(units) == 1 and "per" not in words and not re.search(r"\d", title)
    return units.pop() if is_plain else ""


def title_key(title: str) -> str:
    """What is left without case, spaces and signs. A Greek letter is spelt out."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).casefold())
    spelt = re.sub(r"[α-ω]", lambda greek: unicodedata.name(greek[0]).split()[-1].lower(), letters)
    return re.sub(r"^(?:lamb?da|lmbda?)", "lam", spelt.replace("varrho", "rho"))
