"""The command that fits a model to a trace."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from . import options
from .output import print_columns, print_facts, print_json

FORMAT = 1


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--kind",
    type=click.Choice(["service", "gaps", "timestamps"]),
    required=True,
    help="What the numbers are.",
)
@click.option("--column", metavar="NAME", help="A title, or a number from 1, if there are several.")
@click.option("--service-column", metavar="NAME", help="The same customers' service times.")
@click.option("--phases", type=int, help="At most this many.  [default: 20 of service, 4 of a MAP]")
@click.option("--no-tail", is_flag=True, help="Fit a phase-type service law alone.")
@click.option(
    "--load",
    type=float,
    help="Of the queue in which the trace is replayed. Beside arrivals, service times are scaled "
    "to it.  [default: the data's own, or 0.5]",
)
@click.option(
    "--plot", type=click.Path(path_type=Path), help="SVG, PDF or PNG.  [default: NAME-fit.svg]"
)
@click.option("--seed", default=1, show_default=True, help="For the side that has no data.")
@options.decimal
@options.as_json
def fit(file: Path, kind: str, plot: Path | None, as_json: bool, **settings: Any) -> int:
    """Fit a service law or a MAP to a trace."""
    from ..validate.files.source import file_of
    from ..validate.fitting.trace import read_trace
    from ..validate.report import plots

    plot = plot or Path(f"{file_of(file).name.split('.')[0]}-fit.svg")
    plots.require_picture(plot)
    columns = (settings.pop(name) for name in ("column", "service_column", "decimal"))
    fits, comparison = _fitted(*read_trace(file, kind, *columns), **settings)
    plots.save(plots.stacked(*(each.figure for each in fits.values()), comparison.figure), plot)
    model = repr(comparison.queue if len(fits) > 1 else next(iter(fits.values())).model)
    if as_json:
        found = {name: vars(replace(each, model=repr(each.model))) for name, each in fits.items()}
        found = {n: {k: v for k, v in each.items() if k != "figure"} for n, each in found.items()}
        replayed = comparison._asdict() | {"queue": repr(comparison.queue)}
        print_json({"format": FORMAT, "model": model, **found, "wait": replayed, "plot": str(plot)})
        return 0
    click.echo(f"{model}\n")
    for name, each in fits.items():
        shown = {n: [f"{x:.5g}" for x in getattr(each, n).values()] for n in ("data", "fitted")}
        print_columns({f"{name}, {each.count:,} values": list(each.data), **shown})
        chosen = (f"{key.replace('_', ' ')} {value:.5g}" for key, value in each.parameters.items())
        distance = f"{each.distance:.2g}: the largest gap between the two cdfs"
        print_facts(distance=distance, chosen=", ".join(chosen), note="; ".join(each.notes))
        click.echo()
    tails = {"trace": comparison.trace, "fitted": comparison.fitted}
    shown = {name: [f"{x:.3g}" for x in values] for name, values in tails.items()}
    print_columns({"P(wait > t), t": [f"{t:g}" for t in comparison.levels], **shown})
    print_facts(queue=repr(comparison.queue) * (len(fits) == 1), plot=plot)
    return 0


def _fitted(
    gaps: Any, services: Any, phases: int | None, no_tail: bool, load: float | None, seed: int
) -> tuple[dict[str, Any], Any]:
    from ..validate import fit_arrivals, fit_service
    from ..validate.fitting.comparison import compare, scaled

    size: dict[str, Any] = {} if phases is None else {"phases": phases}
    fits = {}
    if gaps is not None and services is not None:
        services, load = scaled(gaps, services, load), None
    if gaps is not None:
        fits["arrivals"] = fit_arrivals(gaps=gaps, **size)
    if services is not None:
        fits["service"] = fit_service(services, heavy_tail=not no_tail, **({} if fits else size))
    arrivals, service = (fits[n].model if n in fits else None for n in ("arrivals", "service"))
    return fits, compare(gaps, arrivals, services, service, load, seed)
