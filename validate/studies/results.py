"""What a run finds: for each row, for each claim, and in all."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

from ..figure import Figure
from ..verdict import FINITE_SAMPLE, Outcome, combine, turned
from .claim import Claim

_NUMBERS = ("claim", "solved", "solved_error", "value", "low", "high", "rtol", "atol", "alpha")


@dataclass(frozen=True, kw_only=True)
class Result:
    """One row of results.json. docs/reports.md describes the fields."""

    verdict: Outcome = Outcome.INCONCLUSIVE
    reason: str = ""
    hint: str = ""
    model: str
    quantity: str
    parameters: dict[str, Any]
    claim: float | None
    printed: str | None
    solver: Outcome | None = None
    solved: float | None = None
    solved_error: float | None = None
    method: str | None = None
    simulation: Outcome | None = None
    value: float | None = None
    low: float | None = None
    high: float | None = None
    routes_agree: bool | None = None
    rtol: float
    atol: float
    alpha: float | None = None
    guarantee: str = FINITE_SAMPLE
    assumes: str = ""
    notice: str = ""
    engine: str | None = None
    samples: int = 0
    budget_needed: int | None = None
    seed: int
    replay: str = ""
    replay_solver: str | None = None

    @property
    def located_reason(self) -> str:
        at = ", ".join(f"{name} = {value}" for name, value in self.parameters.items())
        reason = f"{self.reason} {self.hint}".rstrip()
        return f"At {at}: {reason}" if at else reason

    @property
    def commands(self) -> list[str]:
        return list(dict.fromkeys(filter(None, (self.replay_solver, self.replay))))

    @classmethod
    def read(cls, stored: dict[str, Any]) -> "Result":
        """From its JSON, in which infinity is a string."""
        known = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        for name, value in known.items():
            if value is not None and name in ("verdict", "solver", "simulation"):
                known[name] = Outcome(value)
            elif value is not None and name in _NUMBERS:
                known[name] = float(value)
        found = cls(**known)
        kinds = {"parameters": dict, "verdict": str, "model": str, "quantity": str, "reason": str}
        for name, kind in kinds.items():
            if not isinstance(getattr(found, name), kind):
                raise ValueError(f"a row's {name} is {getattr(found, name)!r:.40}")
        return found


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
        return turned(self.verdict) if self.is_erratum else self.verdict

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

    def to_frame(self) -> Any:
        """A pandas DataFrame with a line for each row, and a column for each parameter too."""
        from ..report.data import as_frame

        return as_frame(self)

    def _repr_html_(self) -> str:
        from ..report.page import for_notebook

        return for_notebook(self)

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
