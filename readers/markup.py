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
    if '"' in top:
        text = _with_unwrapped_titles(_without_quotes_around_lines(text, top))
    if _bars_are_a_frame(top.translate(_BARS)):
        return re.sub(r"(?m)^\. \w.*", "", text).replace("|", " ")  # Stata repeats its command
    if re.search(r"^[ |]*:?-+:? *\|[-:| ]*$", top, re.M):
        return "\n".join(map(_from_markdown, text.split("\n")))
    return text


def _bars_are_a_frame(top: str) -> bool:
    """Stata and Julia draw bars around the columns, and only spaces between them."""
    rows = re.findall(r"(?m)^.*\|.*\d.*", top)
    framed = [row for row in rows if re.search(r"\|[^|]*\d {2,}[-.]*\d", row)]
    return 2 * len(framed) > len(rows) and not re.search(r"[\t;]|\d,", "".join(framed))


def _without_quotes_around_lines(text: str, top: str) -> str:
    """A spreadsheet that opened a CSV file as one column saves each whole line in quotes."""
    lines = top.strip().split("\n")[:20]
    has_titles = re.fullmatch(r'"[^\W\d][^",;]*(?:[,;][^\W\d][^",;]*)+"', lines[0])
    counts = {line.count(";" if ";" in lines[0] else ",") for line in lines}
    if has_titles and len(counts) == 1 and all(re.fullmatch(r'"[^"]*"', line) for line in lines):
        return re.sub(r'(?m)^"([^"\n]*)"$', r"\1", text)
    return text


def _with_unwrapped_titles(text: str) -> str:
    """A title may run over lines, in quotes. Blank lines take their place, to keep the count."""
    cell = r'(?:"[^"\n]*(?:\n[^"\n\d][^"\n,;\t]*){0,3}"|[^"\n,;\t]*)'
    found = re.match(
        rf'((?:(?:[^"\d\n][^"\n]*)?\n){{0,9}}?)((?=.*"){cell}(?:[,;\t]{cell})*)\n', text
    )
    if not found or not (breaks := found[2].count("\n")):
        return text
    return found[1] + found[2].replace("\n", " ") + "\n" * breaks + text[found.end(2) :]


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
