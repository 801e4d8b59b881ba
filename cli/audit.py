"""The command that audits a customer log."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from . import options
from .output import STATUS, print_json, print_verdict, printable

FORMAT = 1


def _column(role: str, contents: str) -> options.Decorator:
    """Return the option that names the log's column for this role."""
    words = f"Read {contents} from the column with this title."
    return click.option(f"--{role}", metavar="NAME", help=words)


@click.command()
@click.argument("log", type=options.PATH)
@click.argument("model", required=False)
@click.option(
    "--quantity",
    metavar="QUANTITY",
    multiple=True,
    help="Check this quantity against MODEL. Repeat it for several.  [default: the mean wait, its "
    "distribution, and any probability of blocking]",
)
@_column("arrival", "the arrival times")
@_column("start", "the times at which service starts")
@_column("departure", "the departure times")
@_column("id", "the customers' names or numbers")
@click.option("--node", metavar="NAME", help="Audit this station, in a log that has several.")
@click.option(
    "--servers", type=int, help="Give the number of servers, if there is no MODEL.  [default: 1]"
)
@click.option(
    "--capacity",
    type=int,
    help="Give the most customers that fit, with those in service, if there is no MODEL.  "
    "[default: no limit]",
)
@click.option("--any-order", is_flag=True, help="Do not require first come, first served.")
@click.option(
    "--warm-up",
    type=options.COUNT,
    help="Leave this many of the first customers out of the averages.  "
    "[default: a twentieth of them or more]",
)
@options.rtol
@options.alpha()
@options.reading
@options.files
@options.as_json
def audit(
    log: Path, model: str | None, quantity: tuple[str, ...], as_json: bool, **settings: Any
) -> int:
    """Look for faults in a simulator's log of its customers.

    LOG is a file with each customer's arrival, start and departure time. Its columns are found by
    their titles, unless options name them. The audit looks for what a queue cannot do, such as a
    server that idles while somebody waits. Given the MODEL that the simulator is meant to follow,
    it also checks the log's inputs and averages against that.

    \b
    Example, on a faulty log from the examples folder of queuecheck's source:
      queuecheck audit examples/log.csv
    """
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
