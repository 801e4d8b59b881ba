"""What a run finds: for each row, for each claim, and in all."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any

from ...models.display.figure import Figure
from ..verdicts.claim import Claim
from ..verdicts.result import Result
from ..verdicts.verdict import Outcome, combine, invert_for_erratum

_FIRST = ["study", "name", "parameters", "verdict", "claim", "solved", "value", "low", "high"]


@dataclass(frozen=True)
class Finding:
    """The results of one claim's rows."""

    study: str  # its title
    claim: Claim
    results: list[Result]
    figure: Figure | None

    @property
    def verdict(self) -> Outcome:
        return combine(result.verdict for result in self.results)

    @property
    def status(self) -> Outcome:
        """The verdict, turned round for a known erratum, which some row must show."""
        return invert_for_erratum(self.verdict) if self.is_erratum else self.verdict

    @property
    def is_erratum(self) -> bool:
        return self.claim.expect == "fail"

    def label(self, result: Result) -> str:
        return "erratum" if self.is_erratum and result.verdict == "fail" else str(result.verdict)

    @property
    def counts(self) -> Counter[Outcome]:
        return Counter(result.verdict for result in self.results)


@dataclass(frozen=True)
class Change:
    """How one row differs from a baseline."""

    kind: str
    place: str
    detail: str
    is_regression: bool

    def __str__(self) -> str:
        return f"{self.kind}: {self.place}: {self.detail}"


@dataclass(frozen=True, repr=False)
class Run:
    """It is true only if its `status` is a pass. `changes` is None if it had no baseline."""

    findings: list[Finding]
    seed: int
    alpha: float
    versions: dict[str, str] = field(default_factory=dict)
    changes: list[Change] | None = None

    def __bool__(self) -> bool:
        return self.status is Outcome.PASS

    def __repr__(self) -> str:
        return f"<Run: {self.headline}>"

    def records(self) -> Iterator[dict[str, Any]]:
        """Each row's fields and those of its claim, as results.json holds them."""
        for finding in self.findings:
            claim = finding.claim
            about_claim = {
                "formula": claim.formula,
                "approximation": claim.approximation,
                "bound": claim.bound,
                "expect": claim.expect,
                "erratum": claim.reason,
                "source": claim.source,
            }
            for result in finding.results:
                record = {"study": finding.study, "name": claim.name, **vars(result), **about_claim}
                yield {name: record[name] for name in (*_FIRST, *record)}

    def to_frame(self) -> Any:
        """A pandas DataFrame with a line for each row, and a column for each parameter too."""
        import pandas as pd

        frame = pd.DataFrame(self.records())
        parameters = pd.DataFrame(list(frame.pop("parameters")))
        suffix = "_"
        while any(f"{name}{suffix}" in parameters for name in parameters if name in frame):
            suffix += "_"
        parameters = parameters.rename(
            columns=lambda name: name + suffix if name in frame else name
        )
        return pd.concat([frame.iloc[:, :2], parameters, frame.iloc[:, 2:]], axis=1)

    def _repr_html_(self) -> str:
        titles = "Claim", "Status", "Rows", "First row that is no pass"
        header = "".join(f"<th>{title}</th>" for title in titles)
        lines = "".join(map(_html_line, self.findings))
        return (
            f"<p><b>{self.headline}.</b> Seed {self.seed}, alpha {self.alpha}.</p>\n"
            f"<table>\n<tr>{header}</tr>\n{lines}</table>"
        )

    @property
    def headline(self) -> str:
        counts = self.counts
        parts = [f"{counts[outcome]:,} {outcome}" for outcome in Outcome]
        parts += [f"{counts['erratum']:,} known errata"] if counts["erratum"] else []
        total = counts.total()
        return f"{total:,} {'row' if total == 1 else 'rows'}: {', '.join(parts)}"

    @property
    def status(self) -> Outcome:
        regressions = (Outcome.FAIL for change in self.changes or [] if change.is_regression)
        return combine([*regressions, *(finding.status for finding in self.findings)])

    @property
    def counts(self) -> Counter[str]:
        """Rows by verdict. Those that fail as expected are counted as "erratum"."""
        return Counter(
            finding.label(result) for finding in self.findings for result in finding.results
        )

    @property
    def figures(self) -> list[Figure]:
        return [finding.figure for finding in self.findings if finding.figure]

    @property
    def disagreements(self) -> int:
        return sum(r.routes_agree is False for finding in self.findings for r in finding.results)


def _html_line(finding: Finding) -> str:
    """One claim's line in the table that a notebook shows."""
    is_shown_erratum = finding.is_erratum and finding.status is Outcome.PASS
    reasons = (each.located_reason for each in finding.results if each.verdict is not Outcome.PASS)
    return (
        f'<tr><td style="text-align:left">{escape(finding.claim.name)}</td>'
        f"<td>{'erratum' if is_shown_erratum else finding.status}</td>"
        f"<td>{len(finding.results)}</td>"
        f'<td style="text-align:left">{escape(next(reasons, ""))}</td></tr>\n'
    )
