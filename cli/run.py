"""The command that runs studies and writes the report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .output import COLOURS, STATUS, complain, printable

if TYPE_CHECKING:
    from ..validate.studies.claim import Claim
    from ..validate.studies.run import Run


@click.command()
@click.argument("studies", metavar="[STUDY]...", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="reports",
    show_default=True,
    help="The report's folder.",
)
@click.option("--seed", default=1, show_default=True, help="The same seed gives the same report.")
@click.option("--workers", type=int, help="Processes to use.  [default: one for each core]")
@options.alpha
@options.budget
@click.option("--json", "as_json", is_flag=True, help="Print results.json in place of a summary.")
def run(studies: tuple[Path, ...], out: Path, as_json: bool, **settings: Any) -> int:
    """Check the claims of study files, or the built-in suite, and write a report."""
    from ..validate.studies.run import Plan

    plan = Plan(studies)
    from ..validate.report import data, folder

    folder.require_writable(out, plan.inputs)
    with _progress(plan.size) as advance:
        finished = plan.run(**settings, on_row=advance)
    for kept in folder.write(finished, out):
        complain(f"A file in the report's way was kept as {kept}.")
    if as_json:
        click.echo(data.as_json(finished), nl=False)
    else:
        _print_summary(finished)
        click.echo(f"Report: {printable(out / folder.PAGE)}")
    return STATUS[finished.status]


@contextmanager
def _progress(total: int) -> Iterator[Callable[["Claim"], None]]:
    """A bar on a terminal; elsewhere a line for each tenth of the rows."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    name = TextColumn("{task.description}", markup=False)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), name
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Starting; the first run also compiles", total=total)

        def advance(claim: "Claim") -> None:
            bar.update(task, advance=1, description=printable(claim.name)[:50])
            done = int(bar.tasks[0].completed)
            if not console.is_terminal and 10 * done // total > 10 * (done - 1) // total:
                complain(f"{done:,} of {total:,} rows checked")

        yield advance


def _print_summary(finished: "Run") -> None:
    from ..validate.report.markdown import headline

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
    click.echo(f"\n{headline(finished)}. Seed {finished.seed}, alpha {finished.alpha:g}.")
    if finished.disagreements:
        click.echo(f"The solver and the simulation disagree in {finished.disagreements:,} of them.")
