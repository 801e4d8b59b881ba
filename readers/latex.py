"""Rewriting a LaTeX table as tab-separated text on the same lines, for any publisher's class."""

import re
from itertools import islice
from pathlib import Path

from ..models import InvalidInput
from .kinds import is_value

# An argument in braces, with up to three further levels of braces inside it.
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*\}"
# An optional argument in square brackets, or nothing.
_OPTION = r"(?:\[[^\]]*\])?"
# The names of the environments that hold a table or a matrix.
_TABLES = r"(?:tabular[*xy]?|tabu|array|longtable|supertabular|NiceTabular|(?:long)?tblr|\w?matrix)"
# The start of a table with its arguments, such as `\begin{tabular}[c]{lll}`, and then its end.
_OPENING = re.compile(rf"\\begin\{{{_TABLES}\}}(?:\s*\[[^\]]*\]|\s*{_GROUP})*|\\startdata")
_CLOSING = re.compile(rf"\\end\{{{_TABLES}\}}|\\enddata")
# The end of a row: `\\`, `\\[2pt]`, `\tabularnewline` or `\cr`.
_ROW_END = re.compile(r"\\\\\*?(?:\[[^\]]*\])?|\\tabularnewline|\\cr(?![a-z])")
# Commands that print no text. First come those that take arguments, such as `\cline{2-3}` and
# `\rowcolor{gray}`, and then those that take none, such as `\toprule` and `\bfseries`.
_INVISIBLE = re.compile(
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
# The start of a cell that spans columns, with their number: `\multicolumn{2}{c}` or `\centre{2}`.
_MULTICOLUMN = re.compile(
    rf"\\multicolumn\s*\{{?(\d{{1,3}})\}}?\s*(?:{_GROUP}|[lcr])|\\centre\{{(\d+)\}}"
)
# The start of a cell that spans rows, with their number: `\multirow{2}{*}`.
_MULTIROW = re.compile(
    rf"\\multirow\s*{_OPTION}\{{(-?\d{{1,3}})\}}\s*{_OPTION}(?:\{{[^{{}}]*\}}|\*){_OPTION}"
)
_CAPTION = re.compile(rf"\\caption{_OPTION}({_GROUP})")
# A cell of several lines, such as `\makecell{Mean \\ wait}`, and then one that is a small table.
_BOX = re.compile(rf"\\(?:makecell|shortstack|thead|tabincell){_OPTION}({_GROUP})")
_INNER_TABLE = re.compile(rf"\\begin\{{tabular\}}{_OPTION}{_GROUP}([^&]*?)\\end\{{tabular\}}")
# The titles of a `deluxetable`, which stand in `\tablehead{...}` before `\startdata`.
_DELUXE_HEAD = re.compile(rf"\\tablehead({_GROUP})(\s*)\\startdata")
# A footnote such as `\tnote{a}` or `\footnotemark`, or a reference after a digit: `0.184\cite{2}`.
_FOOTNOTE_MARK = re.compile(
    rf"\\(?:tnote|footnote|tablefootnote|tablenotemark|tabnoteref|tmark){_GROUP}"
    rf"|(?<=\d)[~ ]?\\(?:[a-z]*(?:note|ref)|cite[a-z]*|tn|fn){_GROUP}"
    rf"|\\(?:footnotemark|tmark){_OPTION}"
)
# The commands whose digits belong to the number before them, as in `0.18\textbf{4}`.
_STYLES = (
    r"(?:text|math|bold)[a-z]*|[a-z]*(?:line|box|bf|frac)|emph|bm|pmb|hl|ul|red|blue|green|gr[ae]y"
    r"|times|cdot|pm"
)
# Digits that follow a number in a subscript or in any other command: `0.184$_{2}$`, `0.18\mark{4}`.
# They may mean anything, so they must not join the digits before them.
_AFTER_DIGIT = re.compile(rf"(?<=\d)\$?(?:_\{{?|\\(?!(?:{_STYLES})\{{)[a-zA-Z]+\{{)(\d+)")
# The text that each of these commands stands for.
_SYMBOLS = {
    **{"times": "×", "cdot": "·", "infty": "inf", "pm": "±", "ast": "*", "star": "*"},
    **{"dagger": "†", "dag": "†", "ddagger": "‡", "ddag": "‡", "textdagger": "†", "S": "§"},
    **{"permil": "‰", "textperthousand": "‰", "percent": "%", "textminus": "-", "mu": "mu"},
    **{"quad": " ", "qquad": " ", "enspace": " ", "textendash": "–", "textemdash": "—"},
    **{"backslash": " \\ ", "textbackslash": " \\ ", "setminus": " \\ ", "downarrow": "↓"},
    **{"rightarrow": "→", "to": "→", "textsuperscript": "^", "vdots": "⋮", "ldots": "…"},
}


def is_latex(top: str) -> bool:
    """Tell whether the `top` of a text opens a LaTeX table, or has a row of one."""
    has_row = re.search(r"^[^\n&]*&[^\n]*(?:\\\\|\\tabularnewline|\\cr\b)", top, re.M)
    return bool(has_row or _OPENING.search(top))


def from_latex(file: Path, text: str) -> str:
    """Return the table as tab-separated text, with any caption on a free first line.

    A row stands on the line where it ends in the source, so that messages name the right line. Rows
    that share a line push the later ones down.
    """
    text = re.sub(r"(?<!\\)%.*", "", text)  # Comments are dropped.
    text = _BOX.sub(lambda box: _ROW_END.sub(" ", box[1]), text)
    caption = _CAPTION.search(text)
    text = _CAPTION.sub(lambda found: "\n" * found[0].count("\n"), text)
    if len(_OPENING.findall(text)) > 1:
        text = _INNER_TABLE.sub(lambda cell: _ROW_END.sub(" ", cell[1]), text)
    text = _DELUXE_HEAD.sub(r"\\startdata \1 \\\\\2", text)
    start, stop = _extent_of_rows(file, text)
    joints = _decimal_joints(text[:start])
    number = text.count("\n", 0, start)
    spans = {}
    rows: list[list[str]] = [[] for _ in range(number)]
    inside = _INVISIBLE.sub(lambda found: "\n" * found[0].count("\n") or " ", text[start:stop])
    for row in _ROW_END.split(inside):
        end = number + row.rstrip().count("\n")
        number += row.count("\n")
        if row.strip(" \t\n{}"):
            rows += [[] for _ in range(end - len(rows))]
            rows.append(_cells(row, spans, rows))
    lines = [
        "\t".join(row)
        for row in _without_spacers([_with_joined_decimals(row, joints) for row in rows])
    ]
    if caption and lines and not lines[0]:  # The caption is kept as it may mention a scale.
        lines[0] = f"Caption: {plain_cell(caption[1])}"
    return "\n".join(lines)


def _without_spacers(rows: list[list[str]]) -> list[list[str]]:
    """Drop the empty columns with which publishers set groups of columns apart."""
    used = {place for row in rows for place, cell in enumerate(row) if cell}
    return [[cell for place, cell in enumerate(row) if place in used] for row in rows]


def _extent_of_rows(file: Path, text: str) -> tuple[int, int]:
    """Return the offsets between which the rows lie.

    Without an environment, they start at the first line that has an ampersand.
    """
    openings = list(_OPENING.finditer(text))
    if len(openings) > 1:
        raise InvalidInput(f"{file} holds more than one table. Give each a file of its own.")
    start = openings[0].end() if openings else text.rfind("\n", 0, text.find("&")) + 1
    closing = _CLOSING.search(text, start)
    return start, closing.start() if closing else len(text)


def _cells(row: str, spans: dict[int, list[str]], above: list[list[str]]) -> list[str]:
    r"""Return the plain text of a row's cells, with blanks under the rest of a `\multicolumn`.

    A value in a `\multirow` is repeated in each row that it spans. `spans` holds, by column, the
    copies that are due in later rows. With a negative height, it is copied into the rows `above`.
    """
    cells = []
    for cell in re.split(r"(?<!\\)&", row):
        wide, tall = _MULTICOLUMN.search(cell), _MULTIROW.search(cell)
        text = plain_cell(_MULTIROW.sub("", _MULTICOLUMN.sub("", cell)))
        due = spans.get(len(cells))
        if tall and is_value(text.rpartition("=")[2].strip()):
            spans[len(cells)] = [text] * (int(tall[1]) - 1)
            for upper in islice(filter(None, reversed(above)), max(-int(tall[1]) - 1, 0)):
                if upper[len(cells) : len(cells) + 1] == [""]:
                    upper[len(cells)] = text
        elif due:
            text = text or due[-1]
            due.pop()
        cells.append(text)
        if wide:
            cells += [""] * (int(wide[1] or wide[2]) - 1)
    return cells


def _decimal_joints(opening: str) -> list[int]:
    """Return the places of the columns whose decimals stand in the next column.

    Authors align numbers with the column type `r@{.}l`, and then write 0.184 as `0&184`. `opening`
    is the text before the rows, which ends in the column types.
    """
    found = re.search(rf"({_GROUP})\Z", opening)
    if not found or not re.search(r"@\{\$?[.,]\$?\}", found[1]):
        return []
    # Repeats such as `*{2}{r@{.}l}` are written out, and then only letters and points are kept.
    kinds = re.sub(
        rf"\*\{{(\d\d?)\}}({_GROUP})", lambda run: int(run[1]) * run[2][1:-1], found[1][1:-1]
    )
    kinds = re.sub(rf"{_GROUP}|\[[^\]]*\]", "", re.sub(r"@\{\$?[.,]\$?\}", ".", kinds))
    columns = re.findall(r"[A-Za-z]\.?", kinds)
    return [place for place, kind in enumerate(columns) if kind.endswith(".")]


def _with_joined_decimals(cells: list[str], joints: list[int]) -> list[str]:
    """Join the cell at each of the `joints` to its decimals in the next cell."""
    for place in reversed(joints):
        cells[place : place + 2] = [".".join(filter(None, cells[place : place + 2]))]
    return cells


def plain_cell(cell: str) -> str:
    r"""Return the text that a LaTeX cell shows: `\textbf{0.5}` gives `0.5`, and `$\rho$` `rho`.

    A command with an argument is taken to style it, and one without to spell a symbol.
    """
    if not re.search(r"[\\${}~]", cell):
        return " ".join(cell.split())
    cell = _FOOTNOTE_MARK.sub("*", _INVISIBLE.sub(" ", cell))
    # Doubtful digits are marked, so that the cell is refused with that cause.
    cell = _AFTER_DIGIT.sub(r"_(\1)", cell)
    # `\frac{1}{2}` and `\tfrac12` become `1/2`, but `1\frac{1}{2}` must not become `11/2`.
    cell = re.sub(r"(?<=\d) ?\\[dt]?frac", " + \\\\frac", cell)
    cell = re.sub(
        r"\\(?:[dts]|nice)?frac\s*(?:\{([^{}]*)\}|(\d))\s*(?:\{([^{}]*)\}|(\d))", r"\1\2/\3\4", cell
    )
    # The corner `\diagbox{t}{rho}` becomes `t / rho`.
    cell = re.sub(rf"\\(?:diagbox|backslashbox|slashbox){_OPTION}({_GROUP})", r"\1 / ", cell)
    # The first arguments of these commands are colours and sizes, which do not show.
    cell = re.sub(
        rf"\\(?:textcolor|colorbox|(?:rotate|raise|par|scale)box){_OPTION}\{{[^{{}}]*\}}", "", cell
    )
    cell = re.sub(rf"\\makebox{_OPTION}{_OPTION}|\\resizebox{_GROUP}{_GROUP}", "", cell)
    # `\SI{200}{ms}` becomes `200 ms`, and `1\,250` keeps a thin space between its thousands.
    cell = re.sub(rf"\\(?:SI|qty){_OPTION}({_GROUP})", r"\1 ", cell)
    cell = re.sub(r"(?<=\d)\\[,;](?=\d{3})", "\u2009", cell)
    # What is left is spacing, dollar signs, other commands, braces and escapes such as `\%`.
    cell = re.sub(r"\\[,;:!() ]|(?<!\\)\$", "", cell).replace("~", " ")
    cell = re.sub(r"\\([A-Za-z]+)(\*?(?:\[[^\]]*\])?(?=\{[^}]))?", _text_of_command, cell)
    cell = re.sub(r"\\([%_&#$])", r"\1", re.sub(r"[{}]", "", cell))
    return re.sub(r"\^\s+", "^", re.sub(r" +", " ", re.sub(r"[\t\n]", " ", cell))).strip()


def _text_of_command(found: re.Match[str]) -> str:
    """Return the text for a command: its symbol, its name, or nothing if it is only a style."""
    name = found[1]
    has_argument = found[2] is not None
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    if has_argument and name not in ("sqrt", "exp", "log", "ln", "dot"):  # Those change a value.
        return ""
    # In `t\rho`, the backslash is the line through a corner.
    return f"\\{name}" if found.string[found.start() - 1 : found.start()].isalpha() else name
