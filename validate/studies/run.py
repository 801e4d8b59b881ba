"""Running studies: every row is built and checked for bad input before any is judged."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ...models import InvalidInput, arguments
from ...simulate.estimate import require_alpha, require_samples
from ...simulate.streams import settle_seed
from ..figure import Figure
from ..verdict import Outcome, combine
from .claim import SIMULATION, Claim, Study, read_study
from .figures import figure_of, require_plottable
from .judge import Result, judge
from .rows import MOST_ROWS, Grid, Row
from .workers import completed

SUITE = Path(__file__).parent.parent / "suite"


@dataclass(frozen=True)
class Finding:
    """The results of one claim's rows."""

    study: Study
    claim: Claim
    results: list[Result]
    figure: Figure | None

    @property
    def verdict(self) -> Outcome:
        return combine(result.verdict for result in self.results)

    @property
    def status(self) -> Outcome:
        """The verdict, turned round for a known erratum, which some row must show."""
        turned = {Outcome.FAIL: Outcome.PASS, Outcome.PASS: Outcome.FAIL}
        return turned.get(self.verdict, self.verdict) if self.is_erratum else self.verdict

    @property
    def is_erratum(self) -> bool:
        return self.claim.expect == "fail"

    @property
    def counts(self) -> Counter[Outcome]:
        return Counter(result.verdict for result in self.results)


@dataclass(frozen=True)
class Run:
    findings: list[Finding]
    seed: int
    alpha: float

    @property
    def status(self) -> Outcome:
        return combine(finding.status for finding in self.findings)

    @property
    def counts(self) -> Counter[str]:
        """Rows by verdict. Those that fail as expected are counted as "erratum"."""
        return Counter(
            "erratum" if finding.is_erratum and result.verdict == "fail" else str(result.verdict)
            for finding in self.findings
            for result in finding.results
        )

    @property
    def figures(self) -> list[Figure]:
        return [finding.figure for finding in self.findings if finding.figure]

    @property
    def disagreements(self) -> int:
        return sum(r.routes_agree is False for finding in self.findings for r in finding.results)


class Plan:
    """The rows of some study files; of the built-in suite, if there are none."""

    def __init__(self, paths: Iterable[Path]) -> None:
        studies = [read_study(path) for path in list(paths) or sorted(SUITE.glob("*.toml"))]
        self.grids: list[Grid] = []
        self.size = 0
        for study in studies:
            for claim in study.claims:
                self.grids.append(grid := Grid(study, claim))
                self.size += grid.size
                if self.size > MOST_ROWS:
                    raise InvalidInput(
                        f"{grid.place}: With it the run has {self.size:,} rows. The limit is "
                        f"{MOST_ROWS:,}: split the run."
                    )
        self._own_rows = [list(grid.rows()) for grid in self.grids]
        self.rows: list[tuple[Claim, Row]] = []
        for grid, rows in zip(self.grids, self._own_rows, strict=True):
            require_plottable(grid, rows)
            self.rows += [(grid.claim, row) for row in rows]

    @property
    def inputs(self) -> set[Path]:
        return {path for g in self.grids for path in (g.study.path, g.table_path) if path}

    def run(
        self,
        *,
        seed: int,
        alpha: float,
        budget: int | None = None,
        workers: int | None = None,
        on_row: Callable[[Claim], None] = lambda claim: None,
    ) -> Run:
        """`alpha` is shared equally among the rows that are simulated."""
        seed, alpha = settle_seed(seed), require_alpha(alpha)
        budget = None if budget is None else require_samples("budget", budget)
        workers = _cores() if workers is None else arguments.whole("workers", workers, 1, 1024)
        share = alpha / max(sum(SIMULATION in claim.routes for claim, _ in self.rows), 1)
        require_alpha(share, "Each row's share of alpha")
        done: dict[int, Result] = {}
        tasks = [(_alone(claim), row, seed, share, budget) for claim, row in self.rows]
        for index, result in completed(judge, tasks, workers):
            done[index] = result
            on_row(self.rows[index][0])
        results = (done[index] for index in range(len(tasks)))
        findings = []
        for grid, rows in zip(self.grids, self._own_rows, strict=True):
            own = [next(results) for _ in rows]
            findings.append(Finding(grid.study, grid.claim, own, figure_of(grid, rows, own, alpha)))
        return Run(findings, seed, alpha)


def _alone(claim: Claim) -> Claim:
    """Without the lists that made its rows, which need not travel with each."""
    return replace(claim, params={}, cases=[], value=None)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
