"""Whatever the user wrote, as text and never as markup."""

import re
import unicodedata
from collections.abc import Iterable, Sequence


def one_line(text: object) -> str:
    return "".join(c for c in " ".join(str(text).split()) if c.isprintable())


def markdown(text: object) -> str:
    line = re.sub(r"([\\`*|#~$]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[:]))", r"\\\1", one_line(text))
    return line.replace("&", "&amp;").replace("<", "&lt;")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(markdown, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def shortened(text: object, most: int = 400) -> str:
    line = one_line(text)
    return line if len(line) <= most else line[: most - 3] + "..."


_LATEX = {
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
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True)
)


def latex(text: object) -> str:
    """In ASCII, which every engine reads. A sign with no such form is shown by its number."""

    def sign(c: str) -> str:
        if c in _LATEX or c.isascii():
            return _LATEX.get(c, c)
        base, *marks = unicodedata.normalize("NFD", c)
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
        return f"(U+{ord(c):04X})"

    return "".join(map(sign, one_line(text)))
