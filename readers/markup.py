"""Rewriting tables from LaTeX, Markdown or a terminal as delimited text on the same lines."""

import re
from pathlib import Path

from .latex import from_latex, is_latex, plain_cell

# The upright lines of a drawn box count as plain bars.
_BARS = str.maketrans("│┃║┆╎", "|||||")


def as_delimited(file: Path, text: str) -> str:
    """Return the text without its markup, which is recognised from its first 20,000 characters."""
    if re.match(r"\s*```", text):  # Markdown's code fences are dropped.
        text = re.sub(r"^ *```\w* *$", "", text, flags=re.M)
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[\d;]*m", "", text)  # So are a terminal's colours.
    top = text[:20_000]
    if re.search("[│┃║]", top):
        text = text.translate(_BARS)
    if is_latex(top):
        return from_latex(file, text)
    if '"' in top:
        text = _with_unwrapped_titles(_without_quotes_around_lines(text, top))
    if _bars_are_a_frame(top.translate(_BARS)):
        # Stata echoes its command, as in `. list`.
        return re.sub(r"(?m)^\. \w.*", "", text).replace("|", " ")
    if re.search(r"^[ |]*:?-+:? *\|[-:| ]*$", top, re.M):  # Markdown has a rule like `|:--|--:|`.
        return "\n".join(map(_from_markdown, text.split("\n")))
    return text


def _bars_are_a_frame(top: str) -> bool:
    """Tell whether bars only frame the columns, while spaces separate them.

    Stata and Julia print such rows, as in `1. |   4    1.5 |`.
    """
    rows = re.findall(r"(?m)^.*\|.*\d.*", top)
    framed = [row for row in rows if re.search(r"\|[^|]*\d {2,}[-.]*\d", row)]
    return 2 * len(framed) > len(rows) and not re.search(r"[\t;]|\d,", "".join(framed))


def _without_quotes_around_lines(text: str, top: str) -> str:
    """Take the quotes off lines such as `"id,service"` and `"1,1.5"`, if the first 20 are all so.

    A spreadsheet that opened a CSV file as one column saves it in that way.
    """
    lines = top.strip().split("\n")[:20]
    has_titles = re.fullmatch(r'"[^\W\d][^",;]*(?:[,;][^\W\d][^",;]*)+"', lines[0])
    counts = {line.count(";" if ";" in lines[0] else ",") for line in lines}
    if has_titles and len(counts) == 1 and all(re.fullmatch(r'"[^"]*"', line) for line in lines):
        return re.sub(r'(?m)^"([^"\n]*)"$', r"\1", text)
    return text


def _with_unwrapped_titles(text: str) -> str:
    """Put a header on one line, if a quoted title in it runs over several.

    Blank lines take the place of the breaks, so that later lines keep their numbers.
    """
    # A cell is unquoted, or is in quotes with up to three further lines that start with no digit.
    cell = r'(?:"[^"\n]*(?:\n[^"\n\d][^"\n,;\t]*){0,3}"|[^"\n,;\t]*)'
    # The first group is up to nine lines of captions, and the second is a row that has a quote.
    found = re.match(
        rf'((?:(?:[^"\d\n][^"\n]*)?\n){{0,9}}?)((?=.*"){cell}(?:[,;\t]{cell})*)\n', text
    )
    if not found or not (breaks := found[2].count("\n")):
        return text
    return found[1] + found[2].replace("\n", " ") + "\n" * breaks + text[found.end(2) :]


def _from_markdown(line: str) -> str:
    """Return a row of a Markdown table with tabs between its cells. Its rule becomes blank."""
    if re.fullmatch(r"[-:| ]*", line):
        return ""
    cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|").removesuffix("|"))
    return "\t".join(map(_markdown_cell, cells))


def _markdown_cell(cell: str) -> str:
    """Return the cell without emphasis, HTML tags or LaTeX, so that `**0.5**` gives `0.5`.

    An asterisk that has no partner is a footnote mark, and stays.
    """
    cell = re.sub(r"<sup>([^<]*)</sup>", r"^\1", cell.strip())
    cell = re.sub(r"</?(?:b|i|em|strong|sub|u)>|`", "", cell).replace("&nbsp;", " ")
    cell = re.sub(r"(?<![\\\w])(\*{1,3}|_{1,2})(?=[^\s*])(.*?[^\s\\])\1(?!\w)", r"\2", cell)
    return plain_cell(cell.replace("\\*", "*").replace("<br>", " "))
