"""Escaping for a report, so that what a user wrote is shown as text and never acts as markup."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_MARKDOWN_MARKUP = re.compile(
    r"""
    [\\`*|\#~$]                      # A sign that can be markup anywhere,
    | (?<![^\W_])_ | _(?![^\W_])     # an underscore that is not inside a word,
    | \](?=[(\[:])                   # or a bracket that would make a link.
    """,
    re.VERBOSE,
)


def one_line(text: object) -> str:
    """Collapse all white space to single spaces, and drop characters that cannot be printed."""
    return "".join(c for c in " ".join(str(text).split()) if c.isprintable())


def markdown(text: object) -> str:
    """Escape text for Markdown, as one line with no emphasis, link, formula or HTML."""
    line = _MARKDOWN_MARKUP.sub(r"\\\g<0>", one_line(text))
    return line.replace("&", "&amp;").replace("<", "&lt;")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table, with every cell escaped."""
    lines = [f"| {' | '.join(map(markdown, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def shortened(text: object, most: int = 400) -> str:
    """Return text as one line of at most `most` characters, which ends in "..." if it was cut."""
    line = one_line(text)
    return line if len(line) <= most else line[: most - 3] + "..."


_LATEX_SIGNS = {
    **{c: f"\\{c}" for c in "#$%&_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},
    **{c: f"${c}$" for c in "<>|"},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", '"': "''", "`": "'", "ß": r"\ss{}"},
    **{"–": "--", "—": "---", "−": "$-$", "’": "'", "‘": "'", "“": "``", "”": "''", "ø": r"\o{}"},
    **{"×": r"$\times$", "·": r"$\cdot$", "≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$"},
    **{"²": "$^2$", "³": "$^3$", "ł": r"\l{}", "±": r"$\pm$"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].title()}$" for c in "ΓΔΘΞΠΣΦΨΩ"},
    **{"λ": r"$\lambda$", "Λ": r"$\Lambda$"},
}
# Each of Unicode's combining accents has the letter or sign of its LaTeX command.
_LATEX_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True)
)


def latex(text: object) -> str:
    """Escape text for LaTeX, as one line of ASCII, which every version of TeX reads.

    A character that has no such form is shown by its Unicode number, as in (U+5F85).
    """

    def sign(c: str) -> str:
        if c in _LATEX_SIGNS or c.isascii():
            return _LATEX_SIGNS.get(c, c)
        base, *marks = unicodedata.normalize("NFD", c)
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
            return f"\\{_LATEX_ACCENTS[marks[0]]}{{{base}}}"
        return f"(U+{ord(c):04X})"

    return "".join(map(sign, one_line(text)))
