"""A run as JUnit XML, for continuous integration.

A fail is a failure, an inconclusive row is an error, and a known erratum is skipped.
"""

from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, tostring
from xml.sax.saxutils import quoteattr

from ..studies.results import Finding, Run
from ..verdicts.result import Result
from ..verdicts.verdict import Outcome
from . import outline
from .text import one_line

_TAGS = {"fail": "failure", "inconclusive": "error", "erratum": "skipped"}


def _tag(finding: Finding, result: Result, is_unmet: bool) -> str | None:
    if finding.is_erratum and result.verdict is Outcome.INCONCLUSIVE and finding.status == "pass":
        return "skipped"
    return "failure" if is_unmet else _TAGS.get(finding.label(result))


def _cases(run: Run, finding: Finding) -> Iterator[tuple[str, str, str | None, list[str]]]:
    is_unmet = finding.is_erratum and finding.verdict is Outcome.PASS
    for result in finding.results:
        at = ", ".join(f"{name}={value}" for name, value in result.parameters.items())
        reason = outline.UNMET if is_unmet else f"{result.verdict}: {result.located_reason}"
        lines = [f"{reason} Seed {run.seed}.", *outline.commands(result)]
        yield (
            finding.study,
            finding.claim.name + f"[{at}]" * bool(at),
            _tag(finding, result, is_unmet),
            lines,
        )


def as_junit(run: Run) -> Iterator[str]:
    def every() -> Iterator[tuple[str, str, str | None, list[str]]]:
        for finding in run.findings:
            yield from _cases(run, finding)
        for change in run.changes or []:
            if change.is_regression:
                yield "Baseline", change.place, "failure", [f"{change}. Seed {run.seed}."]

    counts = Counter(tag for _, _, tag, _ in every())
    totals = {"tests": counts.total(), "failures": counts["failure"], "errors": counts["error"]}
    shown = " ".join(
        f"{k}={quoteattr(str(v))}" for k, v in (totals | {"skipped": counts["skipped"]}).items()
    )
    yield (
        f'<?xml version="1.0" encoding="utf-8"?>\n<testsuites>\n<testsuite name="queuecheck" '
        f"{shown}>\n"
    )
    for study, name, tag, lines in every():
        case = Element("testcase", classname=one_line(study), name=one_line(name))
        if tag:
            SubElement(case, tag, message=one_line(lines[0])).text = "\n".join(map(one_line, lines))
        yield tostring(case, encoding="unicode") + "\n"
    yield "</testsuite>\n</testsuites>\n"
