"""The commands that run studies and write their report: `run` and `report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .output import COLOURS, STATUS, complain, print_report_path, printable, progress

if TYPE_CHECKING:
    from ..validate.studies.results import Finding, Run
    from ..validate.verdicts.claim import Claim

MOST_CHANGES = 20  # The summary shows so many changes since the baseline.


@click.command()
@click.argument("studies", metavar="[STUDY]...", nargs=-1, type=options.PATH)
@options.out("reports")
@click.option(
    "--baseline",
    type=options.PATH,
    metavar="RESULTS",
    help="Compare with the results.json of an earlier run, and fail if there is a regression.",
)
@options.alpha("any wrong verdict in the whole run")
@options.budget("each row whose claim sets no budget")
@options.fixed_seed
@options.parallel
@options.json_flag("Print results.json in place of the summary.")
def run(studies: tuple[Path, ...], out: Path, as_json: bool, **settings: Any) -> int:
    """Check all the claims in study files, and write a report.

    A STUDY is a TOML file of claims: formulas, printed values or tables, each with its model and
    parameters. Every row is held against the solver and against simulation. With no STUDY, the
    built-in suite of published results is run. If a run is interrupted, the same command resumes
    it.

    \b
    Example, on a table from the examples folder of queuecheck's source:
      queuecheck run examples/wide_table.toml --out my-report
    """
    from ..validate.report import data, writers
    from ..validate.run import run_plan
    from ..validate.studies.plan import Plan

    plan = Plan(studies)
    has_resumed = False
    with progress(plan.size, "rows checked") as advance:

        def on_rows(claim: "Claim", count: int, is_resumed: bool) -> None:
            nonlocal has_resumed
            if is_resumed and not has_resumed:
                complain("Resuming: the rows that an earlier run finished are kept.")
                has_resumed = True
            advance(count, claim.name)

        finished = run_plan(plan, out, **settings, on_rows=on_rows)
    if as_json:
        click.echo("".join(data.as_json(finished)), nl=False)
    else:
        _print_summary(finished)
        print_report_path(out / writers.PAGE)
    return STATUS[finished.status]


@click.command()
@click.argument("results", type=options.PATH)
@options.out(None, "Write the report to this folder.  [default: that of RESULTS]")
def report(results: Path, out: Path | None) -> int:
    """Write a report again from the results of an earlier run.

    RESULTS is the results.json that run wrote, or its folder. The pages, tables and figures are all
    made from that file, so nothing is solved or simulated.

    \b
    Example, after the run that makes the results:
      queuecheck run examples/wide_table.toml --out my-report
      queuecheck report my-report/results.json --out my-copy
    """
    from ..validate.report.data import load_results
    from ..validate.report.writers import PAGE, write_report

    finished = load_results(results)
    if out is None:
        out = results if results.is_dir() else results.parent
    write_report(finished, out)
    click.echo(f"{finished.headline}.")
    print_report_path(out / PAGE)
    return 0


def _print_summary(finished: "Run") -> None:
    """Print each claim's status, then the totals, and then any changes since the baseline."""
    from ..validate.report.outline import about_baseline

    for finding in finished.findings:
        _print_finding(finding)
    click.echo(f"\n{finished.headline}. Seed {finished.seed}, alpha {finished.alpha:g}.")
    if finished.disagreements:
        click.echo(f"The solver and the simulation disagree in {finished.disagreements:,} of them.")
    if finished.changes is not None:
        click.echo(f"\nAgainst the baseline. {about_baseline(finished)}")
        for change in finished.changes[:MOST_CHANGES]:
            label = "REGRESSION" if change.is_regression else "change"
            click.echo(f"{label:<12} {printable(change)}")


def _print_finding(finding: "Finding") -> None:
    """Print a claim's status and how many rows have its verdict, with a reason unless it passes."""
    label = click.style(f"{finding.status_label:<12}", fg=COLOURS[finding.status_label])
    share = f"{finding.counts[finding.verdict]}/{len(finding.results)}"
    click.echo(f"{label} {share:>7}  {printable(finding.claim.name)}")
    if finding.status == "pass":
        return
    if finding.verdict == "pass":
        reason = "It is recorded as an erratum, but every row passes."
    else:
        first = next(row for row in finding.results if row.verdict is finding.verdict)
        reason = first.located_reason
    click.echo(f"{'':22}{printable(reason)}")
