"""The commands that measure how often queuecheck's own verdicts are wrong."""

from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import click

from . import options
from .output import STATUS, print_json, print_report_path, progress

if TYPE_CHECKING:
    from ..validate.calibration.measurement import Measurement


def _measuring_options(selected: str, data_file: str) -> options.Decorator:
    """Return the options of both commands. `selected` says what `--only` chooses among."""
    return options.combined(
        click.option("--only", metavar="TEXT", help=f"Try only the {selected} contain this text."),
        options.out("reports"),
        options.fixed_seed,
        options.parallel,
        options.json_flag(f"Print {data_file} in place of the tables."),
    )


@click.command()
@click.option(
    "--runs",
    type=options.COUNT,
    default=100,
    show_default=True,
    help="Simulate each regime this many times, with different seeds.",
)
@_measuring_options("regimes and faults whose names or engines", "calibration.json")
def calibrate(runs: int, only: str | None, seed: int, **settings: Any) -> int:
    """Measure how often queuecheck's own verdicts are wrong.

    It repeats checks on regimes, which are hard questions with known answers, and counts the wrong
    verdicts. It then tries a catalogue of planted faults, each beside the same work done right. It
    writes calibration.md, detection.md and calibration.json.

    The exit status is 1 if errors are significantly commoner than alpha in any regime, if a fault
    is missed, or if right work does not pass.

    \b
    Example, for one regime:
      queuecheck calibrate --runs 60 --only "load 0.5" --out my-calibration
    """
    from ..validate.calibration import report
    from ..validate.calibration.campaign import Calibration

    return _measure(Calibration(runs, only, seed), report, "tasks done", **settings)


@click.command()
@click.option(
    "--models",
    type=options.COUNT,
    default=500,
    show_default=True,
    help="Draw this many models, shared equally among the families.",
)
@_measuring_options("families of models whose names", "stress.json")
def stress(models: int, only: str | None, seed: int, **settings: Any) -> int:
    """Try queuecheck's own verdicts on hard models drawn at random.

    The models come from families such as rare phases, far tails and many servers. The simulation of
    each is held against the solver, or against an identity such as Little's law. It writes
    stress.md and stress.json.

    The exit status is 1 after a crash, if two solutions break an identity, or if simulation errs
    significantly more often than alpha allows.

    \b
    Example, for one family:
      queuecheck stress --models 5 --only ordinary --out my-stress-test
    """
    from ..validate.calibration.stress import report
    from ..validate.calibration.stress.campaign import StressTest

    return _measure(StressTest(models, only, seed), report, "models done", **settings)


def _measure(
    campaign: "Measurement",
    report: ModuleType,
    unit: str,
    *,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> int:
    """Run a campaign, write and print its report, and return the exit status.

    `report` is the campaign's own module, with `FILES`, `PAGE`, `write` and `summary`.
    """
    from ..simulate.workers import Workers
    from ..validate.report import folder

    folder.require_writable(out, report.FILES, [])
    with Workers(workers, scheduler) as pool, folder.locked(out):
        with progress(campaign.size, unit) as advance:
            measured = campaign.run(pool, advance)
        report.write(measured, out)
    if as_json:
        print_json(measured)
    else:
        click.echo(report.summary(measured))
        print_report_path(out / report.PAGE)
    return STATUS[measured["status"]]
