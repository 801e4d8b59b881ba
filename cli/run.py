"""The command that runs studies and writes the report."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .output import COLOURS, STATUS, complain, printable, progress

if TYPE_CHECKING:
    from ..validate.studies.results import Run
    from ..validate.verdicts.claim import Claim

MOST_CHANGES = 20


@click.command()
@click.argument("studies", metavar="[STUDY]...", nargs=-1, type=click.Path(path_type=Path))
@options.out("reports")
@click.option(
    "--baseline", type=click.Path(path_type=Path), help="An earlier results.json to compare with."
)
@options.fixed_seed
@options.workers
@options.scheduler
@options.alpha
@options.budget
@click.option("--json", "as_json", is_flag=True, help="Print results.json in place of a summary.")
def run(studies: tuple[Path, ...], out: Path, as_json: bool, **settings: Any) -> int:
    """Check studies, or the built-in suite, and write a report."""
    from ..validate.report import data, writers
    from ..validate.run import carry_out
    from ..validate.studies.plan import Plan

    plan, resumed = Plan(studies), []
    with progress(plan.size, "rows checked") as advance:

        def on_rows(claim: "Claim", count: int, is_resumed: bool) -> None:
            if is_resumed and not resumed:
                complain("Resuming: the rows that an earlier run finished are kept.")
                resumed.append(claim)
            advance(count, claim.name)

        finished = carry_out(plan, out, **settings, on_rows=on_rows)
    if as_json:
        click.echo("".join(data.as_json(finished)), nl=False)
    else:
        _print_summary(finished)
        click.echo(f"Report: {printable(out / writers.PAGE)}")
    return STATUS[finished.status]


@click.command()
@click.argument("results", type=click.Path(path_type=Path))
@options.out(None, "The report's folder.  [default: that of RESULTS]")
def report(results: Path, out: Path | None) -> int:
    """Write a report again from its results.json, with no simulation."""
    from ..validate.report.data import load_results
    from ..validate.report.writers import PAGE, write_report

    finished, out = load_results(results), out or (results if results.is_dir() else results.parent)
    write_report(finished, out)
    click.echo(f"{finished.headline}.\nReport: {printable(out / PAGE)}")
    return 0


def _print_summary(finished: "Run") -> None:
    from ..validate.report.outline import about_baseline

    for finding in finished.findings:
        word = "erratum" if finding.is_erratum and finding.status == "pass" else finding.status
        label = click.style(f"{word:<12}", fg=COLOURS[word])
        share = f"{finding.counts[finding.verdict]}/{len(finding.results)}"
        click.echo(f"{label} {share:>7}  {printable(finding.claim.name)}")
        if finding.status != "pass":
            first = next(row for row in finding.results if row.verdict is finding.verdict)
            unmet = "It is recorded as an erratum, but every row passes."
            detail = unmet if finding.verdict == "pass" else first.located_reason
            click.echo(f"{'':22}{printable(detail)}")
    click.echo(f"\n{finished.headline}. Seed {finished.seed}, alpha {finished.alpha:g}.")
    if finished.disagreements:
        click.echo(f"The solver and the simulation disagree in {finished.disagreements:,} of them.")
    if finished.changes is not None:
        click.echo(f"\nAgainst the baseline. {about_baseline(finished)}")
        for change in finished.changes[:MOST_CHANGES]:
            click.echo(
                f"{'REGRESSION' if change.is_regression else 'change':<12} {printable(change)}"
            )
