"""A run as a page to read: the counts, what needs attention, and then every claim."""

import re
from collections.abc import Iterator
from itertools import count, groupby

import pandas as pd

from ..studies.run import Finding, Run
from ..verdict import Outcome
from . import cells
from .data import versions
from .plots import file_name

MOST_DETAILS = 5  # rows of one claim whose reasons are spelt out


def as_markdown(run: Run) -> str:
    return "\n\n".join(_blocks(run)) + "\n"


def headline(run: Run) -> str:
    counts = run.counts
    parts = [f"{counts[outcome]:,} {outcome}" for outcome in Outcome]
    parts += [f"{counts['erratum']:,} known errata"] if counts["erratum"] else []
    total = counts.total()
    return f"{total:,} {'row' if total == 1 else 'rows'}: {', '.join(parts)}"


def _blocks(run: Run) -> Iterator[str]:
    yield "# Validation report"
    yield f"**{headline(run)}.**"
    if run.disagreements:
        yield (
            f"**The solver lies outside the simulated interval in {run.disagreements:,} of them.** "
            "That should be as rare as a wrong verdict: run again with another seed before you "
            "rely on those rows."
        )
    overview = [
        {"Study": f.study.title, "Claim": f.claim.name}
        | {outcome.title(): str(f.counts[outcome]) for outcome in Outcome}
        for f in run.findings
    ]
    yield _table(pd.DataFrame(overview))
    for heading, chosen in (
        ("Failures", [f for f in run.findings if f.status is Outcome.FAIL]),
        ("Inconclusive", [f for f in run.findings if f.status is Outcome.INCONCLUSIVE]),
        ("Known errata", [f for f in run.findings if f.is_erratum and f.status is Outcome.PASS]),
    ):
        yield from [f"## {heading}"] if chosen else []
        for finding in chosen:
            yield from _details(finding)
    numbers = count(1)
    for title, findings in groupby(run.findings, lambda finding: finding.study.title):
        yield f"## {_text(title)}"
        for finding in findings:
            yield from _claim(finding, numbers)
    yield from _method(run)


def _details(finding: Finding) -> Iterator[str]:
    yield f"### {_text(finding.claim.name)}"
    most = 1 if finding.is_erratum else MOST_DETAILS
    if finding.is_erratum:
        yield f"Recorded in *{_text(finding.study.title)}*: {_text(finding.claim.reason)}"
    if finding.verdict is Outcome.PASS:
        yield 'But every row passes. Remove `expect = "fail"`, or correct the claim.'
        return
    rows = [result for result in finding.results if result.verdict is finding.verdict]
    for result in rows[:most]:
        yield _text(result.located_reason)
        commands = dict.fromkeys(filter(None, (result.replay_solver, result.replay)))
        if 0 < sum(map(len, commands)) < 2000:
            yield "\n".join(["```sh", *commands, "```"])
    if len(rows) > most:
        yield f"The claim's table below has all {len(rows):,} such rows."


def _claim(finding: Finding, figure_numbers: Iterator[int]) -> Iterator[str]:
    claim = finding.claim
    yield f"### {_text(claim.name)}"
    facts = [f"{_code(claim.quantity)} in {_code(claim.model)}"]
    if claim.formula is not None:
        facts.append(
            f"{'Approximation' if claim.approximation else 'Formula'}: {_code(claim.formula)}"
        )
    elif claim.table is None and claim.value is None:
        facts.append("The claim is queuecheck's own solver")
    if claim.bound:
        facts.append(f"The claim is {'an' if claim.bound == 'upper' else 'a'} {claim.bound} bound")
    if given := {**claim.define, **cells.fixed_parameters(finding)}:
        facts.append("With " + ", ".join(_code(f"{k} = {v}") for k, v in given.items()))
    if claim.source:
        facts.append(f"Source: {_text(claim.source)}")
    extra = f" + {claim.atol:g}" if claim.atol else ""
    has_tolerance = claim.approximation or claim.routes != ["solver"]
    tolerance = f". Tolerance: {100 * claim.rtol:g}%{extra}" * has_tolerance
    facts.append(f"Routes: {' and '.join(claim.routes)}{tolerance}")
    notes = {_text(note) for r in finding.results for note in (r.assumes, r.notice)}
    facts += [f"Note: {note}" for note in sorted(notes - {""})]
    yield "\n".join(f"- {fact}" for fact in facts)
    if finding.figure:
        yield f"![The figure of this claim]({file_name(next(figure_numbers))})"
    yield _table(cells.side_by_side(finding))


def _method(run: Run) -> Iterator[str]:
    results = [result for finding in run.findings for result in finding.results]
    simulated = sum(result.simulation is not None for result in results)
    yield "## How to read this"
    yield (
        "The solver holds an exact formula to nine digits and a printed value to its last digit. "
        "Simulation passes a claim when its confidence interval lies within the tolerance, and "
        "fails it when the interval lies wholly beyond. A row fails if either route refutes it. "
        "The routes agree when the solved value lies in the interval."
    )
    yield (
        f"The chance of any wrong verdict in this run is at most {run.alpha:g}. That is shared "
        f"among {simulated:,} simulated rows and every look at their data, and is asymptotic. "
        f"The run took {sum(result.samples for result in results):,} samples, with seed "
        f"{run.seed}. `results.json` has the command that replays each row."
    )
    yield "Made with " + ", ".join(f"{name} {number}" for name, number in versions().items()) + "."


def _table(frame: pd.DataFrame) -> str:
    safe = frame.map(_text).rename(columns=_text)
    return str(safe.to_markdown(index=False, disable_numparse=True))


def _one_line(text: object) -> str:
    return "".join(c for c in " ".join(str(text).split()) if c.isprintable())


def _text(text: object) -> str:
    """Whatever the user wrote, as text and never as markup."""
    line = re.sub(r"([\\`*|#~$]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[:]))", r"\\\1", _one_line(text))
    return line.replace("&", "&amp;").replace("<", "&lt;")


def _code(text: str) -> str:
    line = _one_line(text).replace("`", "'")
    return f"`{line if len(line) <= 400 else line[:397] + '...'}`"
