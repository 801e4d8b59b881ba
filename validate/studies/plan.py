"""The plan of a run: all its rows, grouped into jobs.

Every row is built, and checked for bad input, before any is judged.
"""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...models import InvalidInput
from ...models.display.figure import Figure
from ...simulate.estimate import require_alpha, require_samples
from ...simulate.streams import settle_seed
from ...simulate.workers import Workers, run_single_threaded
from ..verdicts.claim import Claim
from ..verdicts.result import Result
from ..verdicts.routes import SIMULATION
from .figures import figure_of, natural_axis, require_plottable
from .job import Job, Settings, run_job
from .journal import Journal, key_of, versions
from .results import Finding, Run
from .rows import MOST_ROWS, Grid
from .study_file import Study, read_study

SUITE = Path(__file__).parent / "suite"
PATIENCE = 4.0  # After so many seconds, the chunks of a simulation are spread over all workers.

# These are the most rows in one job. A job is large only if its rows share a simulated path.
MOST_SHARING_ROWS = 1000
MOST_SEPARATE_ROWS = 20

# These limit the figures that no claim asks for: the rows of one, and the figures of a run.
MOST_PLOTTED_ROWS = 500
MOST_FIGURES = 30

# It is called after each job, with the claim of its first row, the number of its rows, and whether
# its results came from the journal.
Progress = Callable[[Claim, int, bool], None]


def no_progress(claim: Claim, count: int, is_resumed: bool) -> None:
    """Show nothing. This is the `Progress` of a run that nobody watches."""


class _Entry(NamedTuple):
    """One row of the plan, with its claim and with the key by which the journal knows it.

    The row is kept pickled, as its model would otherwise keep every table made from it.
    """

    claim: Claim
    row: bytes
    key: str


class Plan:
    """The rows of some studies, or of the built-in suite if none is given.

    `grids` has the grid of each claim, and `entries` has the `size` rows of all claims in order.
    """

    def __init__(self, given: Iterable[Path | Study]) -> None:
        sources = list(given) or sorted(SUITE.glob("*.toml"))
        studies = [each if isinstance(each, Study) else read_study(each) for each in sources]
        self.grids: list[Grid] = []
        self.size = 0
        for study in studies:
            for claim in study.claims:
                grid = Grid(study, claim)
                self.grids.append(grid)
                self.size += grid.size
                if self.size > MOST_ROWS:
                    raise InvalidInput(
                        f"{grid.place}: With it the run has {self.size:,} rows. The limit is "
                        f"{MOST_ROWS:,}: split the run."
                    )
        self.entries: list[_Entry] = []
        self._spans: list[range] = []  # Each claim's rows are at these indices of `entries`.
        self._axes: dict[int, str] = {}  # A claim that gets a figure is plotted against this.
        self._groups: dict[object, list[int]] = {}  # The rows of a group may share a job.
        for number, grid in enumerate(self.grids):
            self._spans.append(range(len(self.entries), len(self.entries) + grid.size))
            self._add_rows(number, grid)

    def _add_rows(self, number: int, grid: Grid) -> None:
        """Build the rows of the claim with this number, and choose the axis of its figure."""
        claim = _without_parameters(grid.claim)
        if claim.law:
            self._add_entry(_Entry(claim, row=b"", key=key_of(claim)), group=len(self.entries))
            return
        may_plot_unasked = (
            grid.study.plots and grid.size <= MOST_PLOTTED_ROWS and len(self._axes) < MOST_FIGURES
        )
        plotted = []
        for row in grid.rows():
            # Steady-state rows about one model share a path, even if their claims differ. Other
            # rows are grouped only with those of their own claim.
            is_shared = SIMULATION in claim.routes and row.quantity.is_stationary
            group = hash(repr(row.model)), None if is_shared else number
            self._add_entry(_Entry(claim, row=pickle.dumps(row), key=key_of(claim, row)), group)
            if claim.plot or may_plot_unasked:
                plotted.append(row)
        require_plottable(grid, plotted)
        if plotted and (axis := claim.plot or natural_axis(plotted)):
            self._axes[number] = axis

    def _add_entry(self, entry: _Entry, group: object) -> None:
        """Append a row to the plan, as a member of this group."""
        self._groups.setdefault(group, []).append(len(self.entries))
        self.entries.append(entry)

    @property
    def inputs(self) -> set[Path]:
        """The files that the run reads, which its report must not replace."""
        return {path for grid in self.grids for path in grid.inputs}

    def settings(self, seed: int, alpha: float, budget: int | None) -> Settings:
        """Check a run's arguments, and share `alpha` equally among the rows that are simulated."""
        count = sum(SIMULATION in entry.claim.routes for entry in self.entries)
        share = require_alpha(require_alpha(alpha) / max(count, 1), "Each row's share of alpha")
        return Settings(
            seed=settle_seed(seed),
            alpha=share,
            budget=None if budget is None else require_samples("budget", budget),
        )

    def run(
        self,
        *,
        seed: int,
        alpha: float,
        budget: int | None = None,
        workers: Workers | None = None,
        journal: Journal | None = None,
        on_rows: Progress = no_progress,
    ) -> Run:
        """Judge every row, and compute the figures.

        Jobs that the `journal` holds are not judged again, and the others are added to it.
        """
        settings = self.settings(seed, alpha, budget)
        workers = workers or Workers()
        by_row: dict[int, Result] = {}
        for indices, results, is_resumed in self._judge_jobs(settings, workers, journal):
            by_row.update(zip(indices, results, strict=True))
            on_rows(self.entries[indices[0]].claim, len(indices), is_resumed)
        by_claim = [[by_row[index] for index in span] for span in self._spans]
        figures = self._figures(by_claim, alpha, workers)
        findings = [
            Finding(
                study=grid.study.title,
                claim=_without_parameters(grid.claim),
                results=by_claim[number],
                figure=figures.get(number),
            )
            for number, grid in enumerate(self.grids)
        ]
        return Run(findings, seed=settings.seed, alpha=alpha, versions=versions())

    def _figures(
        self, by_claim: list[list[Result]], alpha: float, workers: Workers
    ) -> dict[int, Figure]:
        """Return the figure of each claim that gets one, under the number of the claim."""

        def tasks() -> Iterator[tuple[object, ...]]:
            for number, axis in self._axes.items():
                rows = [pickle.loads(self.entries[index].row) for index in self._spans[number]]
                yield self.grids[number], axis, rows, by_claim[number], alpha

        return dict(zip(self._axes, workers.in_order(figure_of, tasks()), strict=True))

    def _jobs(self) -> Iterator[list[int]]:
        """Cut each group into jobs, and yield the indices of each job's rows."""
        for group, indices in self._groups.items():
            is_shared = isinstance(group, tuple) and group[1] is None
            size = MOST_SHARING_ROWS if is_shared else MOST_SEPARATE_ROWS
            for start in range(0, len(indices), size):
                yield indices[start : start + size]

    def _judge_jobs(
        self, settings: Settings, workers: Workers, journal: Journal | None
    ) -> Iterator[tuple[list[int], list[Result], bool]]:
        """Yield each job's row indices, its results, and whether those came from the journal."""
        jobs, keys = [], []
        for indices in self._jobs():
            key = key_of(settings, [self.entries[index].key for index in indices])
            if journal and (results := journal.get(key)):
                yield indices, results, True
            else:
                jobs.append(indices)
                keys.append(key)
        for number, results in self._run_jobs(jobs, settings, workers):
            if journal:
                journal.add(keys[number], results)
            yield jobs[number], results, False

    def _run_jobs(
        self, jobs: list[list[int]], settings: Settings, workers: Workers
    ) -> Iterator[tuple[int, list[Result]]]:
        """Yield the number and the results of each job as it finishes.

        Each job goes to one worker. Those that prove long are put aside, and are then finished one
        at a time by all the workers together.
        """
        patience = PATIENCE if workers.count > 1 else math.inf
        tasks = (
            ([(self.entries[i].claim, self.entries[i].row) for i in indices], settings, patience)
            for indices in jobs
        )
        unfinished = []
        for number, outcome in workers.completed(run_job, tasks):
            if isinstance(outcome, Job):
                unfinished.append((number, outcome))
            else:
                yield number, outcome
        while unfinished:
            number, job = unfinished.pop(0)
            yield number, run_single_threaded(job.finish, workers)


def _without_parameters(claim: Claim) -> Claim:
    """Return the claim without the lists that made its rows, which need not travel with each."""
    return replace(claim, params={}, cases=[], value=None)
