"""What every form of the report says, apart from how it is set."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..studies.results import Finding, Run
from ..verdicts import digits
from ..verdicts.result import Result
from ..verdicts.verdict import Outcome
from .text import shortened

MOST_DETAILS = 5  # rows of one claim whose reasons are spelt out
MOST_CHANGES = 200
LONGEST_COMMAND = 2000
UNMET = 'It is recorded as an erratum, but every row passes. Remove expect = "fail", or correct it.'
EVIDENCE = ["Claimed", "Solved", "Simulated", "Interval", "Verdict", "By", "Routes agree"]


class Fact(NamedTuple):
    label: str
    text: str
    is_code: bool = False


class Attention(NamedTuple):
    """A claim that is not a plain pass, with the first of the rows that make it so."""

    finding: Finding
    note: str
    results: list[Result]
    total: int


def attention(run: Run) -> dict[str, list[Attention]]:
    found: dict[str, list[Attention]] = {"Failures": [], "Inconclusive": [], "Known errata": []}
    for finding in run.findings:
        if finding.status is not Outcome.PASS or finding.is_erratum:
            heading = {"fail": "Failures", "inconclusive": "Inconclusive"}.get(finding.status)
            is_unmet = finding.verdict is Outcome.PASS
            rows = [r for r in finding.results if r.verdict is finding.verdict and not is_unmet]
            note = UNMET if is_unmet else finding.claim.reason * finding.is_erratum
            shown = rows[: 1 if finding.is_erratum else MOST_DETAILS]
            found[heading or "Known errata"].append(Attention(finding, note, shown, len(rows)))
    return {heading: items for heading, items in found.items() if items}


def commands(result: Result) -> list[str]:
    return [each for each in result.commands if len(each) < LONGEST_COMMAND]


def warning(run: Run) -> str:
    return (
        f"The solver lies outside the simulated interval in {run.disagreements:,} of these rows. "
        "That should be as rare as a wrong verdict: run again with another seed before you rely "
        "on them."
    ) * bool(run.disagreements)


def about_baseline(run: Run) -> str:
    changes = run.changes or []
    bad, more = sum(each.is_regression for each in changes), len(changes) > MOST_CHANGES
    return f"Changes: {len(changes):,}. Regressions: {bad:,}." + " results.json lists all." * more


def facts(finding: Finding) -> Iterator[Fact]:
    claim = finding.claim
    if claim.law:
        yield Fact("Law", claim.law, True)
        yield Fact("Search", finding.results[0].reason)
        return
    yield Fact("Question", shortened(f"{claim.quantity} in {claim.model}"), True)
    if claim.formula is not None:
        yield Fact(
            "Approximation" if claim.approximation else "Formula", shortened(claim.formula), True
        )
    elif finding.results[0].printed is None:
        yield Fact("Claim", "queuecheck's own solver")
    if claim.bound:
        yield Fact("Kind", f"{claim.bound} bound")
    if given := {**claim.define, **fixed_parameters(finding)}:
        yield Fact("With", shortened(", ".join(f"{k} = {v}" for k, v in given.items())), True)
    if claim.source:
        yield Fact("Source", claim.source)
    extra = f" + {claim.atol:g}" if claim.atol else ""
    has_tolerance = claim.approximation or claim.routes != ["solver"]
    yield Fact(
        "Routes", " and ".join(claim.routes) + f", to {100 * claim.rtol:g}%{extra}" * has_tolerance
    )
    notes = Counter(note for row in finding.results for note in (row.assumes, row.notice) if note)
    for note, count in sorted(notes.items())[:MOST_DETAILS]:
        scope = f"In {count} of {len(finding.results)} rows: " * (count < len(finding.results))
        yield Fact("Note", scope + note)


def fixed_parameters(finding: Finding) -> dict[str, object]:
    first = finding.results[0].parameters
    return {
        name: value
        for name, value in first.items()
        if all(result.parameters.get(name) == value for result in finding.results)
    }


def side_by_side(finding: Finding) -> tuple[list[str], Iterator[list[str]]]:
    """A header, and a row for each result. Columns that say nothing are left out."""
    fixed, results = fixed_parameters(finding), finding.results
    names = [
        name
        for name in dict.fromkeys(k for r in results for k in r.parameters)
        if name not in fixed
    ]
    used = sorted(
        {i for r in results for i, cell in enumerate(_evidence(finding, r)) if cell != "–"}
    )
    rows = (
        [*(shortened(r.parameters.get(name, ""), 120) for name in names), *(cells[i] for i in used)]
        for r in results
        for cells in [_evidence(finding, r)]
    )
    return [*names, *(EVIDENCE[i] for i in used)], rows


def _evidence(finding: Finding, result: Result) -> list[str]:
    claimed = solved = simulated = interval = "–"
    if result.solved is not None:
        solved = digits.to_error(result.solved, result.solved_error or 0)
    if result.claim is not None and (result.printed or finding.claim.formula):
        claimed = result.printed or f"{result.claim:.10g}"
    if result.value is not None and result.low is not None and result.high is not None:
        simulated = digits.to_error(result.value, (result.high - result.low) / 2)
        interval = digits.interval(result.low, result.high)
    routes = {"solver": result.solver, "simulation": result.simulation}
    deciding = [name for name, outcome in routes.items() if outcome is result.verdict]
    by = "both" if len(deciding) == 2 else "".join(deciding) or "–"
    agree = {True: "yes", False: "NO", None: "–"}[result.routes_agree]
    return [claimed, solved, simulated, interval, finding.label(result), by, agree]


def method(run: Run) -> list[str]:
    simulated = sum(r.simulation is not None for finding in run.findings for r in finding.results)
    return [
        "The solver holds an exact formula to nine digits and a printed value to its last digit. "
        "Simulation passes a claim when its confidence interval lies within the tolerance, and "
        "fails it when the interval lies wholly beyond. A row fails if either route refutes it. "
        "The routes agree when the solved value lies in the interval.",
        f"The error budget is alpha = {run.alpha:g}: the chance of any wrong verdict in "
        f"this run is "
        f"at most that. It is shared among {simulated:,} simulated rows and every look at their "
        f"data, and is asymptotic. The seed was {run.seed}, and results.json has the command that "
        "replays each row.",
        "Made with " + ", ".join(f"{name} {number}" for name, number in run.versions.items()) + ".",
    ]


def figure_name(number: int, kind: str = "svg") -> str:
    return f"figure-{number}.{kind}"


def studies(run: Run) -> list[tuple[str, list[tuple[int, Finding, int]]]]:
    """Each title, with its claims: the number of each, itself, and that of its figure or 0."""
    found: list[tuple[str, list[tuple[int, Finding, int]]]] = []
    figures = 0
    for number, finding in enumerate(run.findings, 1):
        if not found or found[-1][0] != finding.study:
            found.append((finding.study, []))
        figures += bool(finding.figure)
        found[-1][1].append((number, finding, figures * bool(finding.figure)))
    return found
