"""What a cell or a line is, by its looks: a value, a comment, a note or the label of a summary."""

import re
from functools import lru_cache

from .amounts import read_amount
from .cells import is_missing
from .decimals import with_decimal_points
from .stamps import shape_of
from .units import NO_UNIT

# A sign before a space or a plain word. So neither the id #2 nor #DIV/0! is a comment.
COMMENT = r"[ \t]*(?:(?:#+|%+|//+) |(?:#|%|//)(?:[A-Z]?[a-z][^\d,;\t|\n]*)?$)"
_RULE = re.compile(r"[\s,;|+:]*|[-=_+:~\u2500-\u257f\s,;|]{3,}")
_SPOILT = re.compile(r"[<>≤≥~≈]?=? ?[-+−]?[.,]?\d[\d.,:/ ]*\w{0,2}|#[A-Z/0]+[!?]|###+|.*\d ?±.*")
_MARKED_NOTE = re.compile(
    r"""(?ix) "? (?:
        (?:notes?|sources?|remarks?|n\.?b\.?|caption
            |anmerkung|hinweis|quelle|nota|fuente|注) \s*[:.：]
      | (?:table|tab\.|tabelle|tableau|tabla|figure|fig\.) \s* [A-Z]?[\dIVX]+ (?:[.:]\s|\s[^\W\d]|$)
      | (?:\^?[*∗†‡§¶]+ | [ᵃᵇᶜᵈ¹²³] | \^\w | \(?[a-d]\) | \[\^?\w\]:?) \s* [^\W\d_]
      | \(?continued\b
      | (?:\.\.\.|…|⋮|vdots|cdots|dots|[\s,;|])+ $
    )"""
)
_TOTALS = (
    r"(?:sub|grand)?[ -]?totals?|totale|totaal|totalt|total g[ée]n[ée]ral|summe|gesamt\w*|insgesamt"
    r"|zwischensumme|somme|suma|soma|somma|summa|razem|итого|всего|合计|合計|总计|総計|小計|합계|[σ∑]"
)
_STATISTICS = (
    r"sums?|means?|averages?|avg|ave|median|min(?:imum)?|max(?:imum)?|count|all|overall|summary"
    r"|std|sd|st(?:andard|d)?[ ._]*(?:dev(?:iation)?|err(?:or)?)|var(?:iance)?|mittel(?:wert)?"
    r"|skew(?:ness)?|kurtosis|iqr|s?cv|n(?= ?=)"
    r"|durchschnitt|ergebnis|anzahl|moyenne|media|média|promedio|gemiddelde|среднее|平均值?|평균|ø"
)
_TOTAL = re.compile(rf"(?:{_TOTALS})(?:[ :(=].*|\.)?|.+ (?:total|ergebnis):?")
_STATISTIC = re.compile(rf"(?:{_STATISTICS})(?: ?[:=(].*| of .*|\.)?")
_PHRASE_OF_STATISTIC = re.compile(rf"(?:.+ )?(?:{_STATISTICS}|{_TOTALS})\b.*")


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether the cell is a number, a duration, a date or a time, with either decimal mark."""
    if re.fullmatch(r"-?\d+(?:[.,]\d+)?", cell):
        return True
    if len(cell) > 400 or (cell.isalpha() and cell.lower() not in ("inf", "infinity")):
        return False
    marks = ("point", "comma") if "," in cell else ("point",)
    amounts = (read_amount(with_decimal_points(cell, mark), NO_UNIT) for mark in marks)
    return bool(shape_of(cell)) or any(amounts)


def is_entry(cell: str) -> bool:
    """A value, or what stands in the place of one and must not pass for a title or a note."""
    return bool(cell) and (is_value(cell) or is_missing(cell) or bool(_SPOILT.fullmatch(cell)))


def is_comment(line: str) -> bool:
    return bool(re.match(COMMENT, line))


def is_rule(line: str) -> bool:
    """Or a blank line, or one of bare delimiters."""
    return bool(_RULE.fullmatch(line))


def is_marked_note(line: str) -> bool:
    """Whether the line starts as a note, a footnote or a caption does, or is a row of dots."""
    return bool(_MARKED_NOTE.match(line.lstrip(" \t,;|")[:200]))


def is_total_label(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell.casefold().strip("*_ ")))


def is_quantile_label(cell: str) -> bool:
    return bool(
        re.fullmatch(r"(?i)[pq](?:25|50|75|9[059]9?)|\d\d%|.*(?:percentile|quantile).*", cell)
    )


def is_summary_label(cell: str, in_phrase: bool = False) -> bool:
    """In a column of values a phrase will do. In a column of names, `Max Born` is a name."""
    pattern = _PHRASE_OF_STATISTIC if in_phrase else _STATISTIC
    return is_total_label(cell) or bool(pattern.fullmatch(cell.casefold().strip("*_ ")))
