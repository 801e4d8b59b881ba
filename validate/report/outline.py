"""What the report says, whether it is then set as HTML, as Markdown or as LaTeX.

The template page.html calls these functions too.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..studies.results import Finding, Run
from ..verdicts import digits
from ..verdicts.result import Result
from ..verdicts.verdict import Outcome
from .text import shortened

MOST_DETAILS = 5  # The reasons of so many rows of a claim are spelt out, and so many of its notes.
MOST_CHANGES = 200
LONGEST_COMMAND = 2000  # A replay command with as many characters is left to the data files.
UNMET_ERRATUM = (
    'It is recorded as an erratum, but every row passes. Remove expect = "fail", or correct it.'
)
EVIDENCE_TITLES = ["Claimed", "Solved", "Simulated", "Interval", "Verdict", "By", "Routes agree"]
BLANK = "–"  # It fills a cell that has nothing to show.


class Fact(NamedTuple):
    """One labelled line about a claim, above its table. Code is set in a fixed-width font."""

    label: str
    text: str
    is_code: bool = False


class Attention(NamedTuple):
    """A claim that is not a plain pass.

    `total` rows make it so, and `results` has the first of them. `note` is about a known erratum.
    """

    finding: Finding
    note: str
    results: list[Result]
    total: int


class NumberedClaim(NamedTuple):
    """A claim's finding, with its number in the report and that of its figure, or 0 for none."""

    number: int
    finding: Finding
    figure_number: int


def attention(run: Run) -> dict[str, list[Attention]]:
    """Return the claims that are not plain passes, under the headings of the report's sections.

    The headings are "Failures", "Inconclusive" and "Known errata". One with no claims is left out.
    """
    headings = {
        Outcome.FAIL: "Failures",
        Outcome.INCONCLUSIVE: "Inconclusive",
        Outcome.PASS: "Known errata",
    }
    sections: dict[str, list[Attention]] = {heading: [] for heading in headings.values()}
    for finding in run.findings:
        if finding.status is not Outcome.PASS or finding.is_erratum:
            sections[headings[finding.status]].append(_attention_to(finding))
    return {heading: items for heading, items in sections.items() if items}


def _attention_to(finding: Finding) -> Attention:
    """Pick the rows that explain the verdict on a claim which is an erratum or is no pass."""
    verdict = finding.verdict
    if verdict is Outcome.PASS:
        return Attention(finding, note=UNMET_ERRATUM, results=[], total=0)
    rows = [result for result in finding.results if result.verdict is verdict]
    if finding.is_erratum:
        return Attention(finding, note=finding.claim.reason, results=rows[:1], total=len(rows))
    return Attention(finding, note="", results=rows[:MOST_DETAILS], total=len(rows))


def commands(result: Result) -> list[str]:
    """Return the commands that replay a row, apart from any that are too long to show."""
    return [each for each in result.commands if len(each) < LONGEST_COMMAND]


def warning(run: Run) -> str:
    """Return the warning that the two routes disagree in some rows, or "" if they never do."""
    if not run.disagreements:
        return ""
    return (
        f"The solver lies outside the simulated interval in {run.disagreements:,} of these rows. "
        "That should be as rare as a wrong verdict: run again with another seed before you rely "
        "on them."
    )


def about_baseline(run: Run) -> str:
    """Return the sentences that count the changes and the regressions since the baseline."""
    changes = run.changes or []
    regressions = sum(each.is_regression for each in changes)
    counts = f"Changes: {len(changes):,}. Regressions: {regressions:,}."
    return f"{counts} results.json lists all." if len(changes) > MOST_CHANGES else counts


def facts(finding: Finding) -> Iterator[Fact]:
    """Yield what is said above a claim's table: its question, its formula, its routes and so on."""
    claim = finding.claim
    if claim.law:
        yield Fact("Law", claim.law, is_code=True)
        yield Fact("Search", finding.results[0].reason)
        return
    yield Fact("Question", shortened(f"{claim.quantity} in {claim.model}"), is_code=True)
    if claim.formula is not None:
        label = "Approximation" if claim.approximation else "Formula"
        yield Fact(label, shortened(claim.formula), is_code=True)
    elif finding.results[0].printed is None:
        yield Fact("Claim", "queuecheck's own solver")
    if claim.bound:
        yield Fact("Kind", f"{claim.bound} bound")
    if given := {**claim.define, **_fixed_parameters(finding)}:
        equations = ", ".join(f"{name} = {value}" for name, value in given.items())
        yield Fact("With", shortened(equations), is_code=True)
    if claim.source:
        yield Fact("Source", claim.source)
    routes = " and ".join(claim.routes)
    # The solver alone holds an exact claim to its digits, so no tolerance applies then.
    if claim.approximation or claim.routes != ["solver"]:
        routes += f", to {100 * claim.rtol:g}%"
        if claim.atol:
            routes += f" + {claim.atol:g}"
    yield Fact("Routes", routes)
    notes = Counter(note for row in finding.results for note in (row.assumes, row.notice) if note)
    total = len(finding.results)
    for note, count in sorted(notes.items())[:MOST_DETAILS]:
        yield Fact("Note", f"In {count} of {total} rows: {note}" if count < total else note)


def _fixed_parameters(finding: Finding) -> dict[str, object]:
    """Return the parameters that have the same value in all of a claim's rows."""
    first = finding.results[0].parameters
    return {
        name: value
        for name, value in first.items()
        if all(result.parameters.get(name) == value for result in finding.results)
    }


def claim_table(finding: Finding) -> tuple[list[str], Iterator[list[str]]]:
    """Return the header and the rows of a claim's table: the parameters, and then the evidence.

    Parameters that never vary and columns that are blank throughout are left out.
    """
    fixed = _fixed_parameters(finding)
    every_name = dict.fromkeys(name for result in finding.results for name in result.parameters)
    names = [name for name in every_name if name not in fixed]
    filled: set[int] = set()
    for result in finding.results:
        filled.update(i for i, cell in enumerate(_evidence(finding, result)) if cell != BLANK)
    columns = sorted(filled)

    def cells(result: Result) -> list[str]:
        parameters = [shortened(result.parameters.get(name, ""), 120) for name in names]
        evidence = _evidence(finding, result)
        return parameters + [evidence[i] for i in columns]

    return names + [EVIDENCE_TITLES[i] for i in columns], map(cells, finding.results)


def _evidence(finding: Finding, result: Result) -> list[str]:
    """Return a row's cells under `EVIDENCE_TITLES`, with the digits that their errors support."""
    claimed = solved = simulated = interval = BLANK
    if result.solved is not None:
        solved = digits.to_error(result.solved, result.solved_error or 0)
    if result.claim is not None and (result.printed or finding.claim.formula):
        claimed = result.printed or f"{result.claim:.10g}"
    if result.value is not None and result.low is not None and result.high is not None:
        simulated = digits.to_error(result.value, (result.high - result.low) / 2)
        interval = digits.interval(result.low, result.high)
    routes = {"solver": result.solver, "simulation": result.simulation}
    deciding = [name for name, outcome in routes.items() if outcome is result.verdict]
    decided_by = "both" if len(deciding) == 2 else next(iter(deciding), BLANK)
    agree = {True: "yes", False: "NO", None: BLANK}[result.routes_agree]
    return [claimed, solved, simulated, interval, finding.label(result), decided_by, agree]


def how_to_read(run: Run) -> list[str]:
    """Return the paragraphs that say how rows are judged, and how this run was made."""
    simulated = sum(r.simulation is not None for finding in run.findings for r in finding.results)
    return [
        "The solver holds an exact formula to nine digits and a printed value to its last digit. "
        "Simulation passes a claim when its confidence interval lies within the tolerance, and "
        "fails it when the interval lies wholly beyond. A row fails if either route refutes it. "
        "The routes agree when the solved value lies in the interval.",
        f"The error budget is alpha = {run.alpha:g}: the chance of any wrong verdict in this run "
        f"is at most that. It is shared among {simulated:,} simulated rows and every look at their "
        f"data, and is asymptotic. The seed was {run.seed}, and results.json has the command that "
        "replays each row.",
        f"Made with {listed_versions(run.versions)}.",
    ]


def listed_versions(versions: dict[str, str]) -> str:
    """Return the versions of packages as a phrase, such as "numpy 2.1.0, scipy 1.14.1"."""
    return ", ".join(f"{name} {number}" for name, number in versions.items())


def figure_name(number: int, extension: str = "svg") -> str:
    """Return the name of a figure's file. It holds a number, and nothing that a user wrote."""
    return f"figure-{number}.{extension}"


def studies(run: Run) -> list[tuple[str, list[NumberedClaim]]]:
    """Return each study's title with its claims. Claims and figures are numbered from 1 overall."""
    found: list[tuple[str, list[NumberedClaim]]] = []
    figures = 0
    for number, finding in enumerate(run.findings, 1):
        if not found or found[-1][0] != finding.study:
            found.append((finding.study, []))
        if finding.figure:
            figures += 1
        _, claims = found[-1]
        claims.append(NumberedClaim(number, finding, figures if finding.figure else 0))
    return found
