"""Running studies, from their files to their report."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..simulate.estimate import ALPHA
from ..simulate.workers import Workers
from .report import folder, writers
from .report.data import load_results
from .studies.baseline import changes
from .studies.journal import Journal
from .studies.plan import Plan
from .studies.results import Run
from .verdicts.claim import Claim

Progress = Callable[[Claim, int, bool], None]


def run_studies(
    *studies: str | Path,
    out: str | Path | None = None,
    seed: int = 1,
    alpha: float = ALPHA,
    budget: int | None = None,
    baseline: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Run:
    """Check the claims of study files, or of the built-in suite.

    With `out`, the report goes to that folder, and an interrupted run resumes from it. `baseline`
    is an earlier results.json.
    """
    return carry_out(
        Plan(map(Path, studies)),
        None if out is None else Path(out),
        seed=seed,
        alpha=alpha,
        budget=budget,
        baseline=baseline,
        workers=workers,
        scheduler=scheduler,
    )


def carry_out(
    plan: Plan,
    out: Path | None,
    *,
    seed: int,
    alpha: float,
    budget: int | None,
    baseline: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    on_rows: Progress = lambda claim, count, resumed: None,
) -> Run:
    plan.settings(seed, alpha, budget)
    earlier = None if baseline is None else load_results(baseline)
    with ExitStack() as stack:
        pool, journal = stack.enter_context(Workers(workers, scheduler)), None
        if out is not None:
            folder.require_writable(out, writers.WRITERS, plan.inputs)
            stack.enter_context(folder.held(out))
            journal = Journal(out / folder.JOURNAL)
        run = plan.run(
            seed=seed, alpha=alpha, budget=budget, workers=pool, journal=journal, on_rows=on_rows
        )
        run = run if earlier is None else replace(run, changes=changes(earlier, run))
        if out is not None:
            writers.write(run, out, pool)
            (out / folder.JOURNAL).unlink(missing_ok=True)
    return run
