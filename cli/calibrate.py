"""The command that measures how often the verdicts are wrong."""

from pathlib import Path
from typing import Any

import click

from . import options
from .output import STATUS, print_json, printable, progress


@click.command()
@click.option(
    "--runs", type=options.COUNT, default=100, show_default=True, help="Seeds for each regime."
)
@click.option(
    "--only", metavar="TEXT", help="Only regimes and faults whose names or engines hold this."
)
@options.out("reports")
@options.fixed_seed
@options.workers
@options.scheduler
@click.option("--json", "as_json", is_flag=True, help="Print calibration.json in place of tables.")
def calibrate(
    runs: int, only: str | None, out: Path, seed: int, as_json: bool, **settings: Any
) -> int:
    """Measure our own error rates and detection power."""
    from ..simulate.workers import Workers
    from ..validate.calibration import report
    from ..validate.calibration.campaign import Campaign
    from ..validate.report import folder

    campaign = Campaign(runs, only, seed)
    folder.require_writable(out, report.FILES, [])
    with Workers(settings["workers"], settings["scheduler"]) as workers, folder.held(out):
        with progress(campaign.size, "tasks done") as advance:
            measured = campaign.run(workers, advance)
        report.write(measured, out)
    if as_json:
        print_json(measured)
    else:
        click.echo(report.summary(measured))
        click.echo(f"Report: {printable(out / report.FILES[0])}")
    return STATUS[measured["status"]]
