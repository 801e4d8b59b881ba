"""Running studies, from their files to their report."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..simulate.estimate import ALPHA
from ..simulate.workers import Workers
from .report import folder, writers
from .report.data import load_results
from .studies.baseline import changes
from .studies.journal import Journal
from .studies.plan import Plan, Progress, no_progress
from .studies.results import Run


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
    """Check every claim in some study files, as the command `queuecheck run` does.

    A study is a TOML file of claims: formulas, printed values or tables. Each row of a claim is
    held against the solver and against simulation. It fails if either route refutes it, and passes
    if both confirm it. Where no solver covers a row, simulation alone judges it. The solver holds a
    formula to nine digits unless it is marked as an approximation or a bound.

    Parameters
    ----------
    *studies : str or Path
        The study files. With none, the built-in suite is run.
    out : str or Path, optional
        The folder for the report. If the run is interrupted, the same call resumes it from there.
        By default nothing is written.
    seed : int, default 1
        The same seed gives the same numbers, with any number of workers.
    alpha : float, default 0.001
        The most that the probability of any wrong verdict in the whole run may be. It is shared
        equally among the simulated rows.
    budget : int, optional
        The most samples for one row, where its claim sets no budget. The default depends on the
        engine, and takes about a minute.
    baseline : str or Path, optional
        The results.json of an earlier run, or its folder. A regression from it fails the run.
    workers : int, optional
        The number of processes. By default there is one for each core, or as many as the
        environment variable `QUEUECHECK_WORKERS` says.
    scheduler : str, optional
        The address of a Dask scheduler, whose cluster then does the work.

    Returns
    -------
    Run
        The verdict and the evidence for every row. It is true only if the run passes.

    Raises
    ------
    InvalidInput
        If a study is wrong in itself, or `out` cannot be written. Both are checked before any row
        is judged.

    Examples
    --------
    This study gives the mean wait in M/E2/1 by a right formula and by a wrong one.

    >>> from queuecheck import run_studies
    >>> run = run_studies("examples/mean_wait.toml", seed=1)
    >>> run
    <Run: 6 rows: 3 pass, 3 fail, 0 inconclusive>
    >>> [str(finding.verdict) for finding in run.findings]
    ['pass', 'fail']
    """
    return run_plan(
        Plan(map(Path, studies)),
        None if out is None else Path(out),
        seed=seed,
        alpha=alpha,
        budget=budget,
        baseline=baseline,
        workers=workers,
        scheduler=scheduler,
    )


def run_plan(
    plan: Plan,
    out: Path | None,
    *,
    seed: int,
    alpha: float,
    budget: int | None,
    baseline: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    on_rows: Progress = no_progress,
) -> Run:
    """Run a plan, compare it with any baseline, and write its report if `out` is given.

    The arguments are those of `run_studies`. The folder is locked throughout, and holds the journal
    until the report is complete.
    """
    plan.settings(seed, alpha, budget)  # Bad arguments are refused before anything is started.
    earlier = None if baseline is None else load_results(baseline)
    with ExitStack() as stack:
        pool = stack.enter_context(Workers(workers, scheduler))
        journal = None
        if out is not None:
            folder.require_writable(out, writers.WRITERS, plan.inputs)
            stack.enter_context(folder.locked(out))
            journal = Journal(out / folder.JOURNAL)
        run = plan.run(
            seed=seed, alpha=alpha, budget=budget, workers=pool, journal=journal, on_rows=on_rows
        )
        if earlier is not None:
            run = replace(run, changes=changes(earlier, run))
        if out is not None:
            writers.write(run, out, pool)
            (out / folder.JOURNAL).unlink(missing_ok=True)
    return run
