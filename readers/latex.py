"""A LaTeX table as tab-separated text on the same lines, whichever publisher's class it is for."""

import re
from itertools import islice
from pathlib import Path

from ..models import InvalidInput
from .kinds import is_value

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*\}"
_OPTION = r"(?:\[[^\]]*\])?"
_TABLES = r"(?:tabular[*xy]?|tabu|array|longtable|supertabular|NiceTabular|(?:long)?tblr|\w?matrix)"
_OPENING = re.compile(rf"\\begin\{{{_TABLES}\}}(?:\s*\[[^\]]*\]|\s*{_GROUP})*|\\startdata")
_CLOSING = re.compile(rf"\\end\{{{_TABLES}\}}|\\enddata")
_ROW_END = re.compile(r"\\\\\*?(?:\[[^\]]*\])?|\\tabularnewline|\\cr(?![a-z])")
# Commands that show nothing: first those that take arguments, then those that take none.
_UNSEEN = re.compile(
    r"\\(?:noalign|label|[hv]?phantom|[hv]space\*?|(?:row|cell|arrayrule)?color|rule|hhline"
    r"|c(?:line|midrule|dashline)(?:\([^()]*\))?|crule|specialrule|Xhline|Xcline|setlength"
    rf"|renewcommand|SetCell|SetRow)(?![a-zA-Z]){_OPTION}(?:\([a-z]*\))?"
    rf"(?:(?<=color){_GROUP}|(?:{_GROUP}){{1,3}}?(?!\{{[\d.]+[a-z]{{2}}\}}))"
    rf"|\\fontsize{_GROUP}{_GROUP}|\\kern *-?[\d.]+[a-z]{{2}}"
    rf"|\\begin\{{minipage\}}{_OPTION}{_GROUP}|\\end\{{minipage\}}"
    r"|\\(?:[a-zA-Z]*(?:rule|hline|dashline|strut|rowcolors)|(?:table|top|mid|bot|bottom)line|headrow"
    r"|addlinespace|morecmidrules|selectfont|ph[nds]|br|mr|ms|ns|bs"
    r"|centering|raggedright|raggedleft|arraybackslash|(?:small|med|big)skip|h?fill|relax|protect"
    r"|tiny|(?:script|footnote|normal)size|small|[lL]arge|(?:display|text|script)style|boldmath"
    r"|end(?:first|last)?(?:head|foot)|(?:bf|md)series|(?:it|sl|sc|up)shape|(?:rm|sf|tt)family"
    rf"|up|down|bf|it|rm|sf|tt|em|left|right|0|m)(?![a-zA-Z]){_OPTION}"
)
_SPAN = re.compile(rf"\\multicolumn\s*\{{?(\d{{1,3}})\}}?\s*(?:{_GROUP}|[lcr])|\\centre\{{(\d+)\}}")
_TALL = re.compile(
    rf"\\multirow\s*{_OPTION}\{{(-?\d{{1,3}})\}}\s*{_OPTION}(?:\{{[^{{}}]*\}}|\*){_OPTION}"
)
_CAPTION = re.compile(rf"\\caption{_OPTION}({_GROUP})")
_BOX = re.compile(rf"\\(?:makecell|shortstack|thead|tabincell){_OPTION}({_GROUP})")
_INNER_TABLE = re.compile(rf"\\begin\{{tabular\}}{_OPTION}{_GROUP}([^&]*?)\\end\{{tabular\}}")
_DELUXE_HEAD = re.compile(rf"\\tablehead({_GROUP})(\s*)\\startdata")
_MARK = re.compile(
    rf"\\(?:tnote|footnote|tablefootnote|tablenotemark|tabnoteref|tmark){_GROUP}"
    rf"|(?<=\d)[~ ]?\\(?:[a-z]*(?:note|ref)|cite[a-z]*|tn|fn){_GROUP}"
    rf"|\\(?:footnotemark|tmark){_OPTION}"
)
# A command that is no style may mean anything, so its digits must not join those before it.
_STYLES = (
    r"(?:text|math|bold)[a-z]*|[a-z]*(?:line|box|bf|frac)|emph|bm|pmb|hl|ul|red|blue|green|gr[ae]y"
    r"|times|cdot|pm"
)
_AFTER_DIGIT = re.compile(rf"(?<=\d)\$?(?:_\{{?|\\(?!(?:{_STYLES})\{{)[a-zA-Z]+\{{)(\d+)")
_SYMBOLS = {
    **{"times": "×", "cdot": "·", "infty": "inf", "pm": "±", "ast": "*", "star": "*"},
    **{"dagger": "†", "dag": "†", "ddagger": "‡", "ddag": "‡", "textdagger": "†", "S": "§"},
    **{"permil": "‰", "textperthousand": "‰", "percent": "%", "textminus": "-", "mu": "mu"},
    **{"quad": " ", "qquad": " ", "enspace": " ", "textendash": "–", "textemdash": "—"},
    **{"backslash": " \\ ", "textbackslash": " \\ ", "setminus": " \\ ", "downarrow": "↓"},
    **{"rightarrow": "→", "to": "→", "textsuperscript": "^", "vdots": "⋮", "ldots": "…"},
}


def is_latex(top: str) -> bool:
    """Whether a text that starts in this way has a row of cells between ampersands."""
    has_row = re.search(r"^[^\n&]*&[^\n]*(?:\\\\|\\tabularnewline|\\cr\b)", top, re.M)
    return bool(has_row or _OPENING.search(top))


def from_latex(file: Path, text: str) -> str:
    """A row stands on the line where it ends. Rows that share a line push the later ones down."""
    text = re.sub(r"(?<!\\)%.*", "", text)
    text = _BOX.sub(lambda box: _ROW_END.sub(" ", box[1]), text)
    caption = _CAPTION.search(text)
    text = _CAPTION.sub(lambda found: "\n" * found[0].count("\n"), text)
    if len(_OPENING.findall(text)) > 1:
        text = _INNER_TABLE.sub(lambda cell: _ROW_END.sub(" ", cell[1]), text)
    text = _DELUXE_HEAD.sub(r"\\startdata \1 \\\\\2", text)
    start, stop = _extent(file, text)
    joints = _decimal_joints(text[:start])
    number, spans = text.count("\n", 0, start), {}
    rows: list[list[str]] = [[] for _ in range(number)]
    inside = _UNSEEN.sub(lambda found: "\n" * found[0].count("\n") or " ", text[start:stop])
    for row in _ROW_END.split(inside):
        end = number + row.rstrip().count("\n")
        number += row.count("\n")
        if row.strip(" \t\n{}"):
            rows += [[] for _ in range(end - len(rows))]
            rows.append(_cells(row, spans, rows))
    lines = ["\t".join(row) for row in _without_spacers([_joined(row, joints) for row in rows])]
    if caption and lines and not lines[0]:  # it may mention a scale
        lines[0] = f"Caption: {plain_cell(caption[1])}"
    return "\n".join(lines)


def _without_spacers(rows: list[list[str]]) -> list[list[str]]:
    """Publishers set groups of columns apart with an empty column."""
    used = {place for row in rows for place, cell in enumerate(row) if cell}
    return [[cell for place, cell in enumerate(row) if place in used] for row in rows]


def _extent(file: Path, text: str) -> tuple[int, int]:
    """Where the rows lie. Without an environment, that is from the first with an ampersand."""
    openings = list(_OPENING.finditer(text))
    if len(openings) > 1:
        raise InvalidInput(f"{file} holds more than one table. Give each a file of its own.")
    start = openings[0].end() if openings else text.rfind("\n", 0, text.find("&")) + 1
    closing = _CLOSING.search(text, start)
    return start, closing.start() if closing else len(text)


def _cells(row: str, spans: dict[int, list[str]], above: list[list[str]]) -> list[str]:
    """`spans` holds, by column, the copies of a cell that are due in the rows below it. A cell
    with a negative height is copied into the rows `above`."""
    cells = []
    for cell in re.split(r"(?<!\\)&", row):
        wide, tall = _SPAN.search(cell), _TALL.search(cell)
        text, due = plain_cell(_TALL.sub("", _SPAN.sub("", cell))), spans.get(len(cells))
        if tall and is_value(text.rpartition("=")[2].strip()):
            spans[len(cells)] = [text] * (int(tall[1]) - 1)
            for upper in islice(filter(None, reversed(above)), max(-int(tall[1]) - 1, 0)):
                if upper[len(cells) : len(cells) + 1] == [""]:
                    upper[len(cells)] = text
        elif due:
            text = text or due[-1]
            due.pop()
        cells += [text] + [""] * (int(wide[1] or wide[2]) - 1 if wide else 0)
    return cells


def _decimal_joints(opening: str) -> list[int]:
    """The columns that `r@{.}l` parts from their decimals, which stand in the next column."""
    found = re.search(rf"({_GROUP})\Z", opening)
    if not found or not re.search(r"@\{\$?[.,]\$?\}", found[1]):
        return []
    kinds = re.sub(
        rf"\*\{{(\d\d?)\}}({_GROUP})", lambda run: int(run[1]) * run[2][1:-1], found[1][1:-1]
    )
    kinds = re.sub(rf"{_GROUP}|\[[^\]]*\]", "", re.sub(r"@\{\$?[.,]\$?\}", ".", kinds))
    columns = re.findall(r"[A-Za-z]\.?", kinds)
    return [place for place, kind in enumerate(columns) if kind.endswith(".")]


def _joined(cells: list[str], joints: list[int]) -> list[str]:
    for place in reversed(joints):
        cells[place : place + 2] = [".".join(filter(None, cells[place : place + 2]))]
    return cells


def plain_cell(cell: str) -> str:
    """What the cell shows. A command with an argument is taken to style it, and one without to
    spell a symbol, such as `\\rho`."""
    if not re.search(r"[\\${}~]", cell):
        return " ".join(cell.split())
    cell = _MARK.sub("*", _UNSEEN.sub(" ", cell))
    cell = _AFTER_DIGIT.sub(r"_(\1)", cell)
    cell = re.sub(r"(?<=\d) ?\\[dt]?frac", " + \\\\frac", cell)  # 1½ is not 11/2
    cell = re.sub(
        r"\\(?:[dts]|nice)?frac\s*(?:\{([^{}]*)\}|(\d))\s*(?:\{([^{}]*)\}|(\d))", r"\1\2/\3\4", cell
    )
    cell = re.sub(rf"\\(?:diagbox|backslashbox|slashbox){_OPTION}({_GROUP})", r"\1 / ", cell)
    cell = re.sub(
        rf"\\(?:textcolor|colorbox|(?:rotate|raise|par|scale)box){_OPTION}\{{[^{{}}]*\}}", "", cell
    )
    cell = re.sub(rf"\\makebox{_OPTION}{_OPTION}|\\resizebox{_GROUP}{_GROUP}", "", cell)
    cell = re.sub(rf"\\(?:SI|qty){_OPTION}({_GROUP})", r"\1 ", cell)
    cell = re.sub(r"(?<=\d)\\[,;](?=\d{3})", "\u2009", cell)
    cell = re.sub(r"\\[,;:!() ]|(?<!\\)\$", "", cell).replace("~", " ")
    cell = re.sub(r"\\([A-Za-z]+)(\*?(?:\[[^\]]*\])?(?=\{[^}]))?", _command, cell)
    cell = re.sub(r"\\([%_&#$])", r"\1", re.sub(r"[{}]", "", cell))
    return re.sub(r"\^\s+", "^", re.sub(r" +", " ", re.sub(r"[\t\n]", " ", cell))).strip()


def _command(found: re.Match[str]) -> str:
    name, has_argument = found[1], found[2] is not None
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    if has_argument and name not in ("sqrt", "exp", "log", "ln", "dot"):  # those change a value
        return ""
    # In `t\rho`, the backslash is the line through a corner.
    return f"\\{name}" if found.string[found.start() - 1 : found.start()].isalpha() else name
