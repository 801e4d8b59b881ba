"""A run as a LaTeX document, with a booktabs table for each claim."""

import re
from collections.abc import Iterator

from ..studies.results import Finding, Run
from . import outline
from .text import latex, shortened

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=18mm]{geometry}
\usepackage{array,booktabs,longtable}
\setlength{\LTcapwidth}{\textwidth}
\begin{document}
\section*{Validation report}
"""

# A number, or an interval such as [1.5e-03, inf], is set as mathematics.
_NUMBERS = re.compile(r"\[?(?:-?(?:[\d.]+(?:e[-+]\d+)?|inf)(?:, )?)+\]?")
_LONGEST_UNWRAPPED = 30  # A parameter with more characters gets a column whose text wraps.
_WRAPPED_WIDTH = 7  # The wrapped columns of a table share this many centimetres.


def as_latex(run: Run) -> Iterator[str]:
    """Yield the text of tables.tex in pieces."""
    yield f"{_PREAMBLE}{latex(run.headline)}. {latex(outline.warning(run))}\n\n"
    yield "\n\n".join(map(latex, outline.how_to_read(run))) + "\n"
    for title, claims in outline.studies(run):
        yield f"\n\\subsection*{{{latex(shortened(title))}}}\n"
        for claim in claims:
            yield from _table(claim.finding)
    yield "\n\\end{document}\n"


def _cell(text: str) -> str:
    """Set a cell: numbers as mathematics with powers of ten, and anything else as text."""
    if not _NUMBERS.fullmatch(text):
        return latex(text).replace(", ", r",\allowbreak\ ")
    powers = re.sub(r"e([-+]\d+)", lambda found: rf"\times10^{{{int(found[1])}}}", text)
    return "$" + powers.replace("inf", r"\infty").replace(", ", r",\ ") + "$"


def _column_formats(finding: Finding, header: list[str]) -> str:
    """Return the table's column specification, in which only long parameters are wrapped."""
    widths = [max(len(str(r.parameters.get(name, ""))) for r in finding.results) for name in header]
    is_wrapped = [width > _LONGEST_UNWRAPPED for width in widths]
    share = _WRAPPED_WIDTH / max(sum(is_wrapped), 1)
    wrapped = rf">{{\raggedright\arraybackslash}}p{{{share:.1f}cm}}"
    return "".join(wrapped if each else "l" for each in is_wrapped)


def _table(finding: Finding) -> Iterator[str]:
    """Yield a claim's table, which may run over several pages, with its facts as the caption."""
    header, rows = outline.claim_table(finding)
    columns = _column_formats(finding, header)
    facts = "; ".join(f"{label}: {text.rstrip('.')}" for label, text, _ in outline.facts(finding))
    titles = "\\toprule\n" + " & ".join(map(latex, header)) + " \\\\\n\\midrule\n"
    yield f"\n{{\\small\n\\begin{{longtable}}{{{columns}}}\n"
    name, about = latex(shortened(finding.claim.name)), latex(shortened(facts, 900))
    yield f"\\caption[]{{\\textbf{{{name}.}} {about}.}}\\\\\n"
    yield f"{titles}\\endfirsthead\n{titles}\\endhead\n\\bottomrule\n\\endfoot\n"
    yield from (" & ".join(map(_cell, row)) + " \\\\\n" for row in rows)
    yield "\\end{longtable}}\n"
