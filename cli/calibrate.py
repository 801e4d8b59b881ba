"""The commands that measure how often the verdicts are wrong."""

from pathlib import Path
from types import ModuleType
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
    from ..validate.calibration import report
    from ..validate.calibration.campaign import Campaign

    return _measure(Campaign(runs, only, seed), report, "tasks done", out, as_json, settings)


@click.command()
@click.option(
    "--models", type=options.COUNT, default=500, show_default=True, help="How many to draw."
)
@click.option("--only", metavar="TEXT", help="Only families of models whose names hold this.")
@options.out("reports")
@options.fixed_seed
@options.workers
@options.scheduler
@click.option("--json", "as_json", is_flag=True, help="Print stress.json in place of tables.")
def stress(
    models: int, only: str | None, out: Path, seed: int, as_json: bool, **settings: Any
) -> int:
    """Try our own verdicts on hard models that are drawn at random."""
    from ..validate.calibration.stress import report
    from ..validate.calibration.stress.campaign import StressTest

    return _measure(StressTest(models, only, seed), report, "models done", out, as_json, settings)


def _measure(
    campaign: Any, report: ModuleType, unit: str, out: Path, as_json: bool, settings: dict[str, Any]
) -> int:
    from ..simulate.workers import Workers
    from ..validate.report import folder

    folder.require_writable(out, report.FILES, [])
    with Workers(settings["workers"], settings["scheduler"]) as workers, folder.held(out):
        with progress(campaign.size, unit) as advance:
            measured = campaign.run(workers, advance)
        report.write(measured, out)
    if as_json:
        print_json(measured)
    else:
        click.echo(report.summary(measured))
        click.echo(f"Report: {printable(out / report.FILES[0])}")
    return STATUS[measured["status"]]
