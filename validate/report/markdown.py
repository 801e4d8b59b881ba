"""A run as Markdown: the counts, what needs attention, and then every claim."""

from collections import Counter
from collections.abc import Iterator

from ..studies.results import Finding, Run
from . import outline
from .text import markdown, markdown_table, one_line

LABELS = ("pass", "fail", "inconclusive", "erratum")


def as_markdown(run: Run) -> Iterator[str]:
    return (f"{chr(10) * (i > 0)}{block}\n" for i, block in enumerate(_blocks(run)))


def _blocks(run: Run) -> Iterator[str]:
    yield "# Validation report"
    yield f"**{run.headline}.** [report.html](report.html) has the same, with tables to sort."
    yield from [f"**{warning}**"] if (warning := outline.warning(run)) else []
    tallies = (
        (title, Counter(f.label(r) for _, f, _ in claims for r in f.results))
        for title, claims in outline.studies(run)
    )
    rows = ([title, *(counts[label] for label in LABELS)] for title, counts in tallies)
    yield markdown_table(["Study", "Pass", "Fail", "Inconclusive", "Known errata"], rows)
    if run.changes is not None:
        yield from ("## Against the baseline", outline.about_baseline(run))
        shown = run.changes[: outline.MOST_CHANGES]
        rows = ([c.kind, c.place, c.detail, "YES" if c.is_regression else "no"] for c in shown)
        yield from [markdown_table(["Change", "Row", "Detail", "Regression"], rows)] * bool(shown)
    for heading, items in outline.attention(run).items():
        yield f"## {heading}"
        for item in items:
            yield from _details(item)
    for title, claims in outline.studies(run):
        yield f"## {markdown(title)}"
        for _, finding, figure in claims:
            yield from _claim(finding, figure)
    yield "## How to read this"
    yield from map(markdown, outline.method(run))


def _details(item: outline.Attention) -> Iterator[str]:
    yield f"### {markdown(item.finding.claim.name)}"
    yield from [f"In *{markdown(item.finding.study)}*: {markdown(item.note)}"] * bool(item.note)
    for result in item.results:
        yield markdown(result.located_reason)
        if commands := outline.commands(result):
            yield "\n".join(["```sh", *map(one_line, commands), "```"])
    if item.total > len(item.results):
        yield f"The claim's table below has all {item.total:,} such rows."


def _claim(finding: Finding, figure: int) -> Iterator[str]:
    yield f"### {markdown(finding.claim.name)}"
    yield "\n".join(
        f"- {label}: " + (f"`{text.replace('`', chr(39))}`" if is_code else markdown(text))
        for label, text, is_code in outline.facts(finding)
    )
    if figure:
        yield f"![The figure of this claim]({outline.figure_name(figure)})"
    yield markdown_table(*outline.side_by_side(finding))
