"""What a run of studies finds: for each claim, against a baseline, and in all."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any

from ...models.display.figure import Figure
from ..verdicts.claim import Claim
from ..verdicts.result import Result
from ..verdicts.verdict import Outcome, combine, invert_for_erratum

# These fields of a row come first in results.json, in results.csv and in a DataFrame.
_LEADING_FIELDS = [
    "study",
    "name",
    "parameters",
    "verdict",
    "claim",
    "solved",
    "value",
    "low",
    "high",
]


@dataclass(frozen=True)
class Finding:
    """What a run found about one claim.

    Attributes
    ----------
    study : str
        The title of the study that makes the claim.
    claim : Claim
        The claim's keys, without its `params`, `cases` and `value`.
    results : list of Result
        The verdict and the evidence for each row of the claim.
    figure : Figure or None
        The numbers behind the claim's figure, if it has one.
    """

    study: str
    claim: Claim
    results: list[Result]
    figure: Figure | None

    @property
    def verdict(self) -> Outcome:
        """Fail if any row fails, pass if every row passes, and otherwise inconclusive."""
        return combine(result.verdict for result in self.results)

    @property
    def status(self) -> Outcome:
        """The verdict, but with pass and fail exchanged for a known erratum, which should fail."""
        return invert_for_erratum(self.verdict) if self.is_erratum else self.verdict

    @property
    def is_erratum(self) -> bool:
        """Whether the study records the claim as a known erratum, with `expect = "fail"`."""
        return self.claim.expect == "fail"

    @property
    def status_label(self) -> str:
        """The status as a summary shows it: "erratum" for a known erratum that does fail."""
        return "erratum" if self.is_erratum and self.status is Outcome.PASS else str(self.status)

    def label(self, result: Result) -> str:
        """Return a row's verdict as a report shows it: "erratum" if it fails as expected."""
        return "erratum" if self.is_erratum and result.verdict == "fail" else str(result.verdict)

    @property
    def counts(self) -> Counter[Outcome]:
        """The number of rows with each verdict."""
        return Counter(result.verdict for result in self.results)


@dataclass(frozen=True)
class Change:
    """One way in which a row differs from the same row of a baseline.

    Attributes
    ----------
    kind : str
        "added" or "removed" for a whole row. Otherwise it is what changed: "question", "verdict",
        "solver" or "estimate".
    place : str
        The name of the claim and the parameters of the row.
    detail : str
        The old and the new state, in words.
    is_regression : bool
        Whether the change makes the run fail.
    """

    kind: str
    place: str
    detail: str
    is_regression: bool

    def __str__(self) -> str:
        return f"{self.kind}: {self.place}: {self.detail}"


@dataclass(frozen=True, repr=False)
class Run:
    """The results of checking some studies, as `run_studies` and `load_results` return them.

    A run is true only if its `status` is a pass, so `assert run` is a test. A notebook shows it as
    a table with one row for each claim.

    Attributes
    ----------
    findings : list of Finding
        One for each claim, in the order of the study files. A finding has the `claim`, its
        `verdict`, and in `results` the verdict and the evidence for each of its rows.
    seed : int
        The seed from which all random numbers derive.
    alpha : float
        The most that the probability of any wrong verdict in the whole run may be.
    versions : dict
        The version of each package on which the numbers depend, under its name.
    changes : list of Change or None
        The differences from the baseline, with the regressions first. It is None if the run had no
        baseline.

    Examples
    --------
    The table holds P(wait > t) in M/M/1, which equals the load at t = 0.

    >>> from queuecheck import Run, run_studies
    >>> run = run_studies("examples/wide_table.toml", seed=1)
    >>> isinstance(run, Run), bool(run)
    (True, True)
    >>> print(run.headline)
    6 rows: 6 pass, 0 fail, 0 inconclusive
    >>> first = run.findings[0].results[0]
    >>> print(first.parameters["rho"], first.parameters["t"], round(first.solved, 6))
    0.5 0 0.5
    """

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
        """Yield a dict for each row, with its fields and its claim's, as results.json has them."""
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
                yield {name: record[name] for name in (*_LEADING_FIELDS, *record)}

    def to_frame(self) -> Any:
        """Return the rows as a pandas DataFrame, with a column for each field and each parameter.

        A parameter that has the name of a field, such as `alpha`, gets a trailing underscore.
        """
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
        """The counts of rows in one line, such as "6 rows: 5 pass, 1 fail, 0 inconclusive"."""
        counts = self.counts
        parts = [f"{counts[outcome]:,} {outcome}" for outcome in Outcome]
        if counts["erratum"]:
            parts.append(f"{counts['erratum']:,} known errata")
        total = counts.total()
        return f"{total:,} {'row' if total == 1 else 'rows'}: {', '.join(parts)}"

    @property
    def status(self) -> Outcome:
        """The outcome of the whole run, which decides the exit status of `queuecheck run`.

        The run fails if a claim fails, if a known erratum passes in every row, or if there is a
        regression from the baseline. Otherwise it is inconclusive if any claim is, and else a pass.
        """
        regressions = (Outcome.FAIL for change in self.changes or [] if change.is_regression)
        return combine([*regressions, *(finding.status for finding in self.findings)])

    @property
    def counts(self) -> Counter[str]:
        """The number of rows with each verdict. Those that fail as expected count as "erratum"."""
        return Counter(
            finding.label(result) for finding in self.findings for result in finding.results
        )

    @property
    def figures(self) -> list[Figure]:
        """The numbers behind each figure of the report, in the order of the claims."""
        return [finding.figure for finding in self.findings if finding.figure]

    @property
    def disagreements(self) -> int:
        """The number of rows in which the solved value lies outside the simulated interval."""
        return sum(r.routes_agree is False for finding in self.findings for r in finding.results)


def _html_line(finding: Finding) -> str:
    """Return one claim's row of the table that a notebook shows."""
    reasons = (each.located_reason for each in finding.results if each.verdict is not Outcome.PASS)
    return (
        f'<tr><td style="text-align:left">{escape(finding.claim.name)}</td>'
        f"<td>{finding.status_label}</td>"
        f"<td>{len(finding.results)}</td>"
        f'<td style="text-align:left">{escape(next(reasons, ""))}</td></tr>\n'
    )
