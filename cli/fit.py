"""The command that fits a model to a trace."""

from pathlib import Path
from typing import Any

import click

from . import options
from .fit_output import print_fit, print_fit_as_json
from .output import print_facts


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--kind",
    type=click.Choice(["service", "gaps", "timestamps"]),
    required=True,
    help="Whether the numbers are service times, interarrival times (gaps) or arrival times.",
)
@click.option(
    "--column",
    metavar="NAME",
    help="The column to read, by its title or its number from 1, if there are several.",
)
@click.option(
    "--service-column",
    metavar="NAME",
    help="Beside arrivals, the column of the same customers' service times.",
)
@click.option(
    "--phases", type=int, help="Fit at most this many phases.  [default: 20 of service, 4 of a MAP]"
)
@click.option(
    "--no-tail", is_flag=True, help="Fit a phase-type distribution alone, with no heavy tail."
)
@click.option(
    "--load",
    type=float,
    help="The load of the queue in which the trace is replayed. Beside arrivals, service times are "
    "scaled to it.  [default: the data's own, or 0.5]",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    help="Write the picture of the fit to this SVG, PDF or PNG file.  [default: NAME-fit.svg]",
)
@click.option(
    "--resolution",
    type=float,
    help="The tick to which the times were rounded, or 0 if they are exact.  "
    "[default: the step that they show]",
)
@click.option(
    "--service-resolution", type=float, help="The tick to which the service column was rounded."
)
@click.option("--seed", default=1, show_default=True, help="The seed of whatever is simulated.")
@options.reading
@options.as_json
def fit(
    file: Path, kind: str, plot: Path | None, no_tail: bool, as_json: bool, **settings: Any
) -> int:
    """Fit a model to measured service times or arrivals.

    It fits a service distribution or a Markovian arrival process (MAP) to a column of FILE, and
    prints the model as text that the other commands take. It also compares the wait in the fitted
    queue with that in a replay of the data, which shows how far to trust the fit.

    \b
    Example, a file of service times:
      queuecheck fit examples/services.csv --kind service --phases 2 --no-tail
    """
    from ..fitting import fit_trace
    from ..fitting.trace import read_trace
    from ..models.display import plots
    from ..readers.source import file_of

    plot = plot or Path(f"{file_of(file).name.split('.')[0]}-fit.svg")
    plots.require_picture(plot)
    column, service_column = settings.pop("column"), settings.pop("service_column")
    reading = options.reading_options(settings)
    gaps, services = read_trace(file, kind, column, service_column, reading)
    result = fit_trace(gaps=gaps, services=services, heavy_tail=not no_tail, **settings)
    # The result is shown first, so that it is not lost if the plot cannot be written.
    if as_json:
        print_fit_as_json(result, plot)
    else:
        print_fit(result)
    result.plot(plot)
    if not as_json:
        print_facts(plot=plot)
    return 0
