"""A run as JUnit XML, for continuous integration.

Each row is a test case. A fail is a failure, an inconclusive row is an error, and a known erratum
is skipped. Each regression from a baseline is one more failure.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from ..studies.results import Finding, Run
from ..verdicts.result import Result
from ..verdicts.verdict import Outcome
from . import outline
from .text import one_line

_TAGS = {"fail": "failure", "inconclusive": "error", "erratum": "skipped"}


class _TestCase(NamedTuple):
    """One test case. Unless it passes, it holds an element `tag` whose text is `lines`."""

    classname: str
    name: str
    tag: str | None
    lines: list[str]


def as_junit(run: Run) -> Iterator[str]:
    """Yield the text of junit.xml in pieces, so that a large run is never in memory twice."""
    counts = Counter(case.tag for case in _test_cases(run))
    yield (
        '<?xml version="1.0" encoding="utf-8"?>\n<testsuites>\n'
        f'<testsuite name="queuecheck" tests="{counts.total()}" failures="{counts["failure"]}" '
        f'errors="{counts["error"]}" skipped="{counts["skipped"]}">\n'
    )
    for case in _test_cases(run):
        element = Element("testcase", classname=one_line(case.classname), name=one_line(case.name))
        if case.tag:
            lines = [one_line(line) for line in case.lines]
            SubElement(element, case.tag, message=lines[0]).text = "\n".join(lines)
        yield tostring(element, encoding="unicode") + "\n"
    yield "</testsuite>\n</testsuites>\n"


def _test_cases(run: Run) -> Iterator[_TestCase]:
    """Yield a test case for each row, and then one for each regression."""
    for finding in run.findings:
        is_unmet = finding.is_erratum and finding.verdict is Outcome.PASS
        for result in finding.results:
            at = ", ".join(f"{name}={value}" for name, value in result.parameters.items())
            if is_unmet:
                tag, reason = "failure", outline.UNMET_ERRATUM
            else:
                tag, reason = _tag(finding, result), f"{result.verdict}: {result.located_reason}"
            yield _TestCase(
                classname=finding.study,
                name=f"{finding.claim.name}[{at}]" if at else finding.claim.name,
                tag=tag,
                lines=[f"{reason} Seed {run.seed}.", *outline.commands(result)],
            )
    for change in run.changes or []:
        if change.is_regression:
            yield _TestCase("Baseline", change.place, "failure", [f"{change}. Seed {run.seed}."])


def _tag(finding: Finding, result: Result) -> str | None:
    """Return the name of the element that marks a row which is no pass, or None for a pass."""
    # Once one row has shown a known erratum, it does not matter that another is inconclusive.
    if finding.is_erratum and result.verdict is Outcome.INCONCLUSIVE and finding.status == "pass":
        return "skipped"
    return _TAGS.get(finding.label(result))
