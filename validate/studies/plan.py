"""The work of a run. Every row is built, and checked for bad input, before any is judged."""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...models import InvalidInput
from ...simulate.estimate import require_alpha, require_samples
from ...simulate.streams import settle_seed
from ...simulate.workers import Workers, alone
from ..verdicts.claim import Claim
from ..verdicts.result import Result
from ..verdicts.routes import SIMULATION
from .batch import Batch, Settings, attempt
from .figures import figure_of, natural_axis, require_plottable
from .journal import Journal, key_of, versions
from .results import Finding, Run
from .rows import MOST_ROWS, Grid
from .study_file import Study, read_study

SUITE = Path(__file__).parent / "suite"
PATIENCE = 4.0  # seconds of simulation, after which its chunks are spread over all workers
MOST_SHARING, MOST_SOLVED = 1000, 20  # rows in a batch
MOST_PLOTTED, MOST_FIGURES = 500, 30  # rows and figures, where no plot was asked for


class _Entry(NamedTuple):
    """A row is kept pickled, as its model would otherwise keep every table made from it."""

    claim: Claim
    row: bytes
    key: str


class Plan:
    """The rows of some study files; of the built-in suite, if there are none."""

    def __init__(self, given: Iterable[Path | Study]) -> None:
        sources = list(given) or sorted(SUITE.glob("*.toml"))
        studies = [each if isinstance(each, Study) else read_study(each) for each in sources]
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
        self.entries: list[_Entry] = []
        self._axes: dict[int, str] = {}
        self._groups: dict[object, list[int]] = {}
        self._firsts = [self._add(number, grid) for number, grid in enumerate(self.grids)]

    def _add(self, number: int, grid: Grid) -> int:
        first, claim, kept = len(self.entries), bare(grid.claim), []
        if claim.law:
            self._groups[first] = [first]
            self.entries.append(_Entry(claim, b"", key_of(claim)))
            return first
        may_plot = grid.study.plots and grid.size <= MOST_PLOTTED and len(self._axes) < MOST_FIGURES
        for row in grid.rows():
            is_shared = SIMULATION in claim.routes and row.quantity.is_stationary
            group = hash(repr(row.model)), is_shared or number
            self._groups.setdefault(group, []).append(len(self.entries))
            self.entries.append(_Entry(claim, pickle.dumps(row), key_of(claim, row)))
            kept += [row] * bool(claim.plot or may_plot)
        require_plottable(grid, kept)
        if kept and (axis := claim.plot or natural_axis(kept)):
            self._axes[number] = axis
        return first

    @property
    def inputs(self) -> set[Path]:
        return {path for grid in self.grids for path in grid.inputs}

    def settings(self, seed: int, alpha: float, budget: int | None) -> Settings:
        """`alpha` is shared equally among the rows that are simulated."""
        count = sum(SIMULATION in entry.claim.routes for entry in self.entries)
        share = require_alpha(require_alpha(alpha) / max(count, 1), "Each row's share of alpha")
        return Settings(
            settle_seed(seed), share, None if budget is None else require_samples("budget", budget)
        )

    def run(
        self,
        *,
        seed: int,
        alpha: float,
        budget: int | None = None,
        workers: Workers | None = None,
        journal: Journal | None = None,
        on_rows: Callable[[Claim, int, bool], None] = lambda claim, count, resumed: None,
    ) -> Run:
        settings, workers = self.settings(seed, alpha, budget), workers or Workers()
        done: dict[int, Result] = {}
        for places, results, resumed in self._judged(settings, workers, journal):
            done.update(zip(places, results, strict=True))
            on_rows(self.entries[places[0]].claim, len(places), resumed)
        spans = [range(a, a + grid.size) for a, grid in zip(self._firsts, self.grids, strict=True)]
        own = [[done[place] for place in span] for span in spans]
        tasks = (
            (
                self.grids[n],
                axis,
                [pickle.loads(self.entries[i].row) for i in spans[n]],
                own[n],
                alpha,
            )
            for n, axis in self._axes.items()
        )
        figures = dict(zip(self._axes, workers.in_order(figure_of, tasks), strict=True))
        findings = [
            Finding(grid.study.title, bare(grid.claim), own[n], figures.get(n))
            for n, grid in enumerate(self.grids)
        ]
        return Run(findings, settings.seed, alpha, versions())

    def _batches(self) -> Iterator[list[int]]:
        for group, places in self._groups.items():
            size = MOST_SHARING if isinstance(group, tuple) and group[1] is True else MOST_SOLVED
            yield from (places[start : start + size] for start in range(0, len(places), size))

    def _judged(
        self, settings: Settings, workers: Workers, journal: Journal | None
    ) -> Iterator[tuple[list[int], list[Result], bool]]:
        """Batches go to a worker each. Those that prove long are then finished by all together."""
        wanted, long = [], []
        for places in self._batches():
            key = key_of(settings, [self.entries[place].key for place in places])
            if journal and (results := journal.get(key)):
                yield places, results, True
            else:
                wanted.append((places, key))
        patience = PATIENCE if workers.count > 1 else math.inf
        tasks = (
            ([self.entries[i][:2] for i in places], settings, patience) for places, _ in wanted
        )

        def finished() -> Iterator[tuple[int, list[Result]]]:
            for index, found in workers.completed(attempt, tasks):
                if isinstance(found, Batch):
                    long.append((index, found))
                else:
                    yield index, found
            while long:
                index, batch = long.pop(0)
                yield index, alone(batch.work, workers)

        for index, results in finished():
            if journal:
                journal.add(wanted[index][1], results)
            yield wanted[index][0], results, False


def bare(claim: Claim) -> Claim:
    """Without the lists that made its rows, which need not travel with each."""
    return replace(claim, params={}, cases=[], value=None)
