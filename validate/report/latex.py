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


def as_latex(run: Run) -> Iterator[str]:
    yield f"{_PREAMBLE}{latex(run.headline)}. {latex(outline.warning(run))}\n\n"
    yield "\n\n".join(map(latex, outline.method(run))) + "\n"
    for title, claims in outline.studies(run):
        yield f"\n\\subsection*{{{latex(shortened(title))}}}\n"
        for _, finding, _ in claims:
            yield from _table(finding)
    yield "\n\\end{document}\n"


def _cell(text: str) -> str:
    if not re.fullmatch(r"\[?(?:-?(?:[\d.]+(?:e[-+]\d+)?|inf)(?:, )?)+\]?", text):
        return latex(text).replace(", ", r",\allowbreak\ ")
    powers = re.sub(r"e([-+]\d+)", lambda found: rf"\times10^{{{int(found[1])}}}", text)
    return "$" + powers.replace("inf", r"\infty").replace(", ", r",\ ") + "$"


def _table(finding: Finding) -> Iterator[str]:
    header, rows = outline.side_by_side(finding)
    widths = [max(len(str(r.parameters.get(name, ""))) for r in finding.results) for name in header]
    wide = rf">{{\raggedright\arraybackslash}}p{{{7 / max(sum(w > 30 for w in widths), 1):.1f}cm}}"
    columns = "".join(wide if width > 30 else "l" for width in widths)
    facts = "; ".join(f"{label}: {text.rstrip('.')}" for label, text, _ in outline.facts(finding))
    titles = "\\toprule\n" + " & ".join(map(latex, header)) + " \\\\\n\\midrule\n"
    yield f"\n{{\\small\n\\begin{{longtable}}{{{columns}}}\n"
    name, about = latex(shortened(finding.claim.name)), latex(shortened(facts, 900))
    yield f"\\caption[]{{\\textbf{{{name}.}} {about}.}}\\\\\n"
    yield f"{titles}\\endfirsthead\n{titles}\\endhead\n\\bottomrule\n\\endfoot\n"
    yield from (" & ".join(map(_cell, row)) + " \\\\\n" for row in rows)
    yield "\\end{longtable}}\n"
