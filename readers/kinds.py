"""Telling by its looks what a cell or a line is: a value, a comment, a note or a summary."""

import re
from collections.abc import Sequence
from functools import lru_cache

from .amounts import read_amount
from .cells import is_missing
from .decimals import with_decimal_points
from .stamps import shape_of
from .units import NO_UNIT

# The start of a comment: `#`, `%` or `//`, and then a space, or nothing but plain words, as in
# `%end`. So neither the id `#2` nor `#DIV/0!` is a comment.
COMMENT = r"[ \t]*(?:(?:#+|%+|//+) |(?:#|%|//)(?:[A-Z]?[a-z][^\d,;\t|\n]*)?$)"
# A line of bare delimiters such as `,,,`, or a ruled line such as `-----` or `+==+==+`.
_RULE = re.compile(r"[\s,;|+:]*|[-=_+:~\u2500-\u257f\s,;|]{3,}")
# A cell that was meant for a value: `>100`, `1.2.3`, `12x`, `#DIV/0!`, `#####` or `1.5 ± 0.1`.
_SPOILT = re.compile(r"[<>≤≥~≈]?=? ?[-+−]?[.,]?\d[\d.,:/ ]*\w{0,2}|#[A-Z/0]+[!?]|###+|.*\d ?±.*")
# The start of a note. In turn, its five alternatives match a word such as `Note:` or `Source.`, in
# several languages; a caption such as `Table 2. Tails` or `Fig. IV`; a footnote mark before a word,
# as in `* Rounded` or `(a) Exact`; `(continued)`; and a row of dots that stands for more rows.
_MARKED_NOTE = re.compile(
    r"""(?ix) "? (?:
        (?:notes?|sources?|remarks?|n\.?b\.?|caption
            |anmerkung|hinweis|quelle|nota|fuente|注) \s*[:.：]
      | (?:table|tab\.|tabelle|tableau|tabla|figure|fig\.) \s* [A-Z]?[\dIVX]+
            (?:[.:]\s|\s[^\W\d]|[.:]?$)
      | (?:\^?[*∗†‡§¶]+ | [ᵃᵇᶜᵈ¹²³] | \^\w | \(?[a-d]\) | \[\^?\w\]:?) \s* [^\W\d_]
      | \(?continued\b
      | (?:\.\.\.|…|⋮|vdots|cdots|dots|[\s,;|])+ $
    )"""
)
# The words for a total, and below them those for other statistics, in lower case.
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
# A label such as `total`, `total: all days` or `monday total`.
_TOTAL = re.compile(rf"(?:{_TOTALS})(?:[ :(=].*|\.)?|.+ (?:total|ergebnis):?")
# A label such as `mean`, `std. dev.`, `mean (min)` or `average of all times`.
_STATISTIC = re.compile(rf"(?:{_STATISTICS})(?: ?[:=(].*| of .*|\.)?")
# Any phrase with such a word in it, such as `overall mean wait`.
_PHRASE_OF_STATISTIC = re.compile(rf"(?:.+ )?(?:{_STATISTICS}|{_TOTALS})\b.*")


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Tell whether the cell is a number, a duration, a date or a time, in either decimal mark."""
    if re.fullmatch(r"-?\d+(?:[.,]\d+)?", cell):
        return True
    if len(cell) > 400 or (cell.isalpha() and cell.lower() not in ("inf", "infinity")):
        return False
    marks = ("point", "comma") if "," in cell else ("point",)
    amounts = (read_amount(with_decimal_points(cell, mark), NO_UNIT) for mark in marks)
    return bool(shape_of(cell)) or any(amounts)


def is_entry(cell: str) -> bool:
    """Tell whether the cell is a value, or a missing or spoilt one such as `NA` or `>100`.

    Such a cell must not pass for a title or a note. An empty cell is not an entry.
    """
    return bool(cell) and (is_value(cell) or is_missing(cell) or bool(_SPOILT.fullmatch(cell)))


def count_entries(cells: Sequence[str], places: Sequence[int]) -> int:
    """Count the entries at these places of a row, which may be too short to reach them all."""
    return sum(place < len(cells) and is_entry(cells[place]) for place in places)


def is_comment(line: str) -> bool:
    """Tell whether the line starts as `COMMENT` describes."""
    return bool(re.match(COMMENT, line))


def is_rule(line: str) -> bool:
    """Tell whether the line is a ruled line, is blank, or has only delimiters."""
    return bool(_RULE.fullmatch(line))


def is_marked_note(line: str) -> bool:
    """Tell whether the line starts like a note, a footnote or a caption, or is a row of dots."""
    return bool(_MARKED_NOTE.match(line.lstrip(" \t,;|")[:200]))


def is_total_label(cell: str) -> bool:
    """Tell whether the cell labels a total, as `Subtotal`, `**Summe**` and `Monday Total` do."""
    return bool(_TOTAL.fullmatch(cell.casefold().strip("*_ ")))


def is_quantile_label(cell: str) -> bool:
    """Tell whether the cell labels a quantile, as `p95`, `75%` and `90th percentile` do."""
    return bool(
        re.fullmatch(r"(?i)[pq](?:25|50|75|9[059]9?)|\d\d%|.*(?:percentile|quantile).*", cell)
    )


def is_summary_label(cell: str, in_phrase: bool = False) -> bool:
    """Tell whether the cell labels a total or a statistic, as `Mean` and `Std. dev.` do.

    With `in_phrase`, the word may stand anywhere in the cell, as in `Max wait`. That suits a column
    of values, but not a column of names, where `Max Born` is a name.
    """
    pattern = _PHRASE_OF_STATISTIC if in_phrase else _STATISTIC
    return is_total_label(cell) or bool(pattern.fullmatch(cell.casefold().strip("*_ ")))
