"""The command that audits a customer log."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from . import options
from .output import STATUS, print_json, print_verdict, printable

FORMAT = 1


def _column(role: str) -> Any:
    return click.option(f"--{role}", metavar="NAME", help=f"The column of {role} times.")


@click.command()
@click.argument("log", type=click.Path(path_type=Path))
@click.argument("model", required=False)
@click.option("--quantity", multiple=True, help="To check.  [default: the wait's mean and law]")
@_column("arrival")
@_column("start")
@_column("departure")
@click.option("--id", metavar="NAME", help="The column that names the customers.")
@click.option("--node", help="In a log of several stations, the one to audit.")
@click.option("--servers", type=int, help="If there is no model.  [default: 1]")
@click.option("--capacity", type=int, help="If there is no model.")
@click.option("--any-order", is_flag=True, help="Service need not be first come, first served.")
@click.option("--warm-up", type=options.COUNT, help="Customers to leave out of the averages.")
@options.rtol
@options.alpha
@options.reading
@options.files
@options.as_json
def audit(
    log: Path, model: str | None, quantity: tuple[str, ...], as_json: bool, **settings: Any
) -> int:
    """Audit a simulator's log of arrival, start and departure times."""
    from ..models import parse
    from ..validate.simulators.logs.audit import audit

    names = options.named_files(settings)
    columns = {role: settings.pop(role) for role in ("arrival", "start", "departure", "id")}
    reading = options.reading_options(settings)
    found = audit(
        log,
        None if model is None else parse(model, names),
        quantities=[parse(each) for each in quantity] or None,
        columns=columns,
        fifo=not settings.pop("any_order"),
        decimal=reading.decimal,
        dates=reading.dates,
        units=reading.units,
        header=reading.header,
        **settings,
    )
    if as_json:
        print_json({"format": FORMAT, **asdict(found)})
    else:
        first, *rest = str(found).split("\n")
        print_verdict(found.verdict, first.partition(": ")[2])
        click.echo("\n".join(map(printable, rest)))
    return STATUS[found.verdict]
