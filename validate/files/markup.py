"""Tables pasted from LaTeX, Markdown or a terminal, as delimited text on the same lines."""

import re
from pathlib import Path

from .latex import from_latex, is_latex, plain_cell

_BARS = str.maketrans("│┃║┆╎", "|||||")


def as_delimited(file: Path, text: str) -> str:
    if re.match(r"\s*```", text):
        text = re.sub(r"^ *```\w* *$", "", text, flags=re.M)
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[\d;]*m", "", text)  # a terminal's colours
    top = text[:20_000]
    if re.search("[│┃║]", top):
        text = text.translate(_BARS)
    if is_latex(top):
        return from_latex(file, text)
    if re.search(r"^[ |]*:?-+:? *\|[-:| ]*$", top, re.M):
        return "\n".join(map(_from_markdown, text.split("\n")))
    return text


def _from_markdown(line: str) -> str:
    if re.fullmatch(r"[-:| ]*", line):
        return ""
    cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|").removesuffix("|"))
    return "\t".join(map(_markdown_cell, cells))


def _markdown_cell(cell: str) -> str:
    """Without emphasis. An asterisk that has no partner is a footnote mark, and stays."""
    cell = re.sub(r"<sup>([^<]*)</sup>", r"^\1", cell.strip())
    cell = re.sub(r"</?(?:b|i|em|strong|sub|u)>|`", "", cell).replace("&nbsp;", " ")
    cell = re.sub(r"(?<![\\\w])(\*{1,3}|_{1,2})(?=[^\s*])(.*?[^\s\\])\1(?!\w)", r"\2", cell)
    return plain_cell(cell.replace("\\*", "*").replace("<br>", " "))
