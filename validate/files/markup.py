"""Tables pasted from LaTeX or Markdown, as tab-separated text on the same lines."""

import re
from pathlib import Path

from ...models import InvalidInput
from .printed import read_printed

_RULES = re.compile(
    r"\\(?:hline|toprule|midrule|bottomrule|addlinespace|centering|small|footnotesize)\b"
    r"(?:\[[^\]]*\])?|\\c(?:line|midrule)(?:\([a-z]*\))?\{[^}]*\}"
)
_SPAN = re.compile(r"\\multicolumn\s*\{(\d{1,3})\}\s*\{(?:[^{}]|\{[^{}]*\})*\}")
_TALL = re.compile(r"\\multirow\s*\{(\d{1,3})\}\s*(?:\{[^{}]*\}|\*)")
_TABLES = r"(?:tabular|array|longtable|\w?matrix)"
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
    lines, pending, is_inside, spans = [], "", False, {}
    for number, line in enumerate(text.split("\n"), 1):
        line = _RULES.sub("", re.split(r"(?<!\\)%", line)[0])
        is_inside = is_inside or bool(re.search(rf"\\begin\{{{_TABLES}", line))
        is_last = bool(re.search(rf"\\end\{{{_TABLES}", line))
        line = re.sub(r"\\(?:begin|end)\{[^}]*\}(?:\[\w*!?\]|\{(?:[^{}]|\{[^{}]*\})*\})*", "", line)
        line = re.sub(r"\\label\{[^}]*\}|\\end(?:first|last)?(?:head|foot)", "", line)
        if re.match(r"\s*\\caption", line) or not (is_inside or pending or "&" in line):
            lines.append("")
            continue
        row, *later = re.split(r"\\\\(?:\[[^\]]*\])?|\\tabularnewline", f"{pending} {line}")
        if "".join(later).strip():
            raise InvalidInput(f"{file}, line {number}: it holds two rows. Put each on its own.")
        pending, is_inside = "" if later or is_last else row.strip(), is_inside and not is_last
        lines.append(_latex_row(row, spans) if later or is_last else "")
    return "\n".join([*lines, _latex_row(pending, spans)])


def _latex_row(row: str, spans: dict[int, list[str]]) -> str:
    """`spans` holds, by column, the copies of a cell that are due in the rows below it."""
    cells = []
    for cell in re.split(r"(?<!\\)&", row) if row.strip() else ():
        wide, tall = _SPAN.search(cell), _TALL.search(cell)
        text, due = _plain(_TALL.sub("", _SPAN.sub("", cell))), spans.get(len(cells))
        if tall:
            spans[len(cells)] = [text] * (int(tall[1]) - 1) * bool(read_printed(text, True))
        elif due:
            text = text or due[-1]
            due.pop()
        cells += [text] + [""] * (int(wide[1]) - 1 if wide else 0)
    return "\t".join(cells)


def _plain(cell: str) -> str:
    cell = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"\1/\2", cell)
    cell = re.sub(r"\\(?:diagbox|backslashbox)(?:\[[^\]]*\])?\{([^{}]*)\}", r"\1 / ", cell)
    for command, symbol in _SYMBOLS.items():
        cell = cell.replace(command, symbol)
    return " ".join(re.sub(r"(?<![A-Za-z])\\(?=[A-Za-z])", "", _STYLES.sub("", cell)).split())
