"""The report of a stress test: a Markdown page, its JSON, and a summary for the terminal."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ...report.text import markdown_table
from ..measurement import Measured
from ..pages import made_by, terminal_table, write_pages
from .campaign import count_compared, count_unlucky
from .examination import CRASH, SOLUTIONS_APART, WRONG_VERDICT

PAGE = "stress.md"
DATA = "stress.json"
FILES = (PAGE, DATA)
TITLES = ["Family", "Models", "Solved", "Wrong", "Inconclusive", "By identity", "No interval"]


def write(measured: Measured, out: Path) -> None:
    """Write `FILES` to the folder `out`."""
    write_pages(out, {PAGE: _page(measured)}, DATA, measured, mark="families")


def summary(measured: Measured) -> str:
    """Return the text for the terminal: the table of families, the totals, and each finding."""
    table = terminal_table(TITLES, _rows(measured))
    findings = (
        f"{each['kind']}: {each['quantity']} in {each['model']}: {each['evidence']}"
        for each in measured["findings"]
    )
    return "\n".join([table, "", _headline(measured), *findings])


def _total(measured: Measured) -> Counter[str]:
    """Add up the counts of all the families."""
    return sum(map(Counter, measured["families"].values()), Counter())


def _share(count: int, whole: int) -> str:
    """Return a count with its percentage of `whole`, or a dash if `whole` is 0."""
    return f"{count:,} ({count / whole:.1%})" if whole else "–"


def _rows(measured: Measured) -> list[list[str]]:
    """Return the cells under `TITLES` for each family, and then for all of them together."""
    rows = []
    for name, given in {**measured["families"], "All": _total(measured)}.items():
        counts = Counter(given)
        solved, compared = counts["against the solver"], counts["against the identity"]
        rows.append(
            [
                name,
                f"{counts['models']:,}",
                f"{solved:,}",
                _share(counts[WRONG_VERDICT], solved),
                _share(counts["inconclusive"], solved),
                f"{compared:,}",
                _share(counts["no interval"], compared),
            ]
        )
    return rows


def _headline(measured: Measured) -> str:
    """Return the sentences that sum the whole stress test up."""
    total = _total(measured)
    solved = total["against the solver"]
    compared = count_compared(total)
    unlucky = count_unlucky(measured["findings"])
    return (
        f"{total['models']:,} models. Of the {solved:,} with a solved answer, "
        f"{_share(total[WRONG_VERDICT], solved)} got a wrong verdict and "
        f"{_share(total['inconclusive'], solved)} an inconclusive one. In all, simulation "
        f"disagreed with the solver or an identity on {unlucky:,} of {compared:,} models, "
        f"where alpha allows about {measured['alpha'] * compared:.2g}. Solutions that broke an "
        f"identity: {total[SOLUTIONS_APART]:,}. Crashes: {total[CRASH]:,}."
    )


def _page(measured: Measured) -> Iterator[str]:
    """Yield the blocks of stress.md."""
    yield "# Stress test"
    yield f"**{_headline(measured)}**"
    yield (
        "Hypothesis draws each model and one question about it. Where a solver answers the "
        "question, or one that an identity makes equal to it, the model counts as *solved*. Seven "
        "claims are then tried on one simulation, with the solver left out: the truth, and on both "
        f"sides 0.99, 1.01 and 2 tolerances away. The tolerance is {measured['rtol']:.0%}, and "
        f"alpha is {measured['alpha']}. A model is *wrong* if any of the seven verdicts is, and "
        "*inconclusive* if the verdict on the truth is. The other models are simulated twice, on "
        "the two sides of an identity, and the intervals must overlap."
    )
    yield markdown_table(TITLES, _rows(measured))
    yield "## Why there was no verdict"
    yield (
        "The budget is short on purpose: a quarter of the default of `estimate`, or up to eight "
        "times as much where the model needs that for any interval. That of `check` is about a "
        "thousand times as large."
    )
    causes = ([cause, f"{count:,}"] for cause, count in measured["causes"].items())
    yield markdown_table(["Cause", "Models"], causes)
    if measured["findings"]:
        yield "## Findings"
        rows = (
            [each["kind"], f"{each['quantity']} in {each['model']}", each["evidence"]]
            for each in measured["findings"]
        )
        yield markdown_table(["Kind", "Question", "Evidence"], rows)
    only = f' --only "{measured["only"]}"' if measured["only"] else ""
    yield made_by(f"stress --models {measured['models']}{only}", measured)
