"""Tables pasted from LaTeX or Markdown, as tab-separated text on the same lines."""

import re
from pathlib import Path

from ...models import InvalidInput

_RULES = re.compile(
    r"\\(?:hline|toprule|midrule|bottomrule|addlinespace|centering|small|footnotesize)\b"
    r"(?:\[[^\]]*\])?|\\c(?:line|midrule)(?:\([a-z]*\))?\{[^}]*\}"
)
_SPAN = re.compile(r"\\multicolumn\s*\{(\d{1,3})\}\s*\{(?:[^{}]|\{[^{}]*\})*\}")
_SYMBOLS = {r"\times": "×", r"\cdot": "×", r"\%": "%", r"\infty": "inf", r"\_": "_", "~": " "}
_STYLES = re.compile(
    r"\\(?:math(?:rm|bf|it)|text(?:rm|bf|it|tt)?|emph|num|boldsymbol|bm|bf|it)(?![a-z])"
    r"|\\phantom\{[^}]*\}|\\[,;!()]|[${}]"
)


def as_delimited(file: Path, text: str) -> str:
    if re.match(r"\s*```", text):
        text = re.sub(r"^ *```\w* *$", "", text, flags=re.M)
    top = text[:20_000]
    if re.search(r"^[^\n&]*&[^\n]*(?:\\\\|\\tabularnewline)", top, re.M):
        return _from_latex(file, text)
    if re.search(r"^[ |]*:?-+:? *\|[-:| ]*$", top, re.M):
        return "\n".join(map(_from_markdown, text.split("\n")))
    return text


def _from_markdown(line: str) -> str:
    if re.fullmatch(r"[-:| ]*", line):
        return ""
    cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|").removesuffix("|"))
    return "\t".join(_plain(cell.strip().strip("*`")) for cell in cells)


def _from_latex(file: Path, text: str) -> str:
    if len(re.findall(r"\\begin\{(?:tabular|array|longtable)", text)) > 1:
        raise InvalidInput(f"{file} holds more than one table. Give each a file of its own.")
    lines, pending = [], ""
    for number, line in enumerate(text.split("\n"), 1):
        line = _RULES.sub("", re.split(r"(?<!\\)%", line)[0])
        line = re.sub(r"\\(?:begin|end)\{[^}]*\}(?:\[\w*!?\]|\{(?:[^{}]|\{[^{}]*\})*\})*", "", line)
        if re.match(r"\s*\\(?:caption|label)", line) or not (pending or "&" in line):
            lines.append("")
            continue
        row, *later = re.split(r"\\\\(?:\[[^\]]*\])?|\\tabularnewline", f"{pending} {line}")
        if "".join(later).strip():
            raise InvalidInput(f"{file}, line {number}: it holds two rows. Put each on its own.")
        pending = "" if later else row
        lines.append(_latex_row(row) if later else "")
    return "\n".join([*lines, _latex_row(pending)])


def _latex_row(row: str) -> str:
    cells = []
    for cell in re.split(r"(?<!\\)&", row):
        span = _SPAN.search(cell)
        cells += [_plain(_SPAN.sub("", cell))] + [""] * (int(span[1]) - 1 if span else 0)
    return "\t".join(cells)


def _plain(cell: str) -> str:
    for command, symbol in _SYMBOLS.items():
        cell = cell.replace(command, symbol)
    return " ".join(re.sub(r"\\(?=[A-Za-z])", "", _STYLES.sub("", cell)).split())
