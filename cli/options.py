"""Options that several commands share."""

from pathlib import Path
from typing import Any

import click


class _Count(click.ParamType):
    """A whole number, which may be written as 1e6 or 1_000_000."""

    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return float(value)
        except ValueError:
            self.fail(f"{value!r} is not a number. Give one such as 1000000 or 1e6.", param, ctx)


COUNT = _Count()

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
engine = click.option(
    "--engine",
    metavar="NAME",
    help="Such as simpy or euler.  [default: the fastest sound one]",
)
seed = click.option("--seed", type=int, help="Replays a run. By default a fresh one is drawn.")
alpha = click.option(
    "--alpha", default=0.001, show_default=True, help="The chance of error that is allowed."
)
budget = click.option(
    "--budget",
    type=COUNT,
    help="The most samples for one verdict.  [default: about a minute's worth]",
)
decimal = click.option(
    "--decimal",
    type=click.Choice(["comma", "point"]),
    help="The file's decimal mark, where it does not show.",
)
fixed_seed = click.option(
    "--seed", default=1, show_default=True, help="The same seed gives the same numbers."
)
rtol = click.option("--rtol", default=0.01, show_default=True, help="The relative tolerance.")
workers = click.option(
    "--workers", type=int, help="Processes to use.  [default: one for each core]"
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")


def solver_budget(default: int) -> Any:
    """The default is only shown, since loading the solvers to read it would slow `--help`."""
    words = f"The most work to spend, in seconds on an ordinary core.  [default: {default}]"
    return click.option("--budget", type=float, metavar="SECONDS", help=words)


def out(default: str | None, words: str = "The report's folder.") -> Any:
    return click.option(
        "--out", type=click.Path(path_type=Path), default=default, show_default=True, help=words
    )


def reading(command: Any) -> Any:
    """The options that settle what a trace or a log leaves unclear."""
    dates = click.option(
        "--dates",
        type=click.Choice(["day-first", "month-first", "year-first"]),
        help="The order in a date such as 04/03/24, where it does not show.",
    )
    units = click.option(
        "--units",
        metavar="COLUMN=UNIT",
        multiple=True,
        help="In place of what the file says: ms, min, 1000, %, m:ss, hhmm and the like.",
    )
    header = click.option(
        "--header/--no-header", default=None, help="Whether a first line of numbers holds titles."
    )
    return decimal(dates(units(header(command))))


def reading_options(settings: dict[str, Any]) -> Any:
    """Takes the options of `reading` out of the settings."""
    from ..readers.options import Options

    units = {}
    for text in settings.pop("units"):
        column, _, unit = text.rpartition("=")
        if not column:
            raise click.BadParameter(
                f"{text!r} names no column. Give one such as service=min, or 1=min for the first.",
                param_hint="--units",
            )
        units[column] = unit
    return Options(
        units=units, **{name: settings.pop(name) for name in ("decimal", "dates", "header")}
    )


def files(command: Any) -> Any:
    for name, words in ("blocks", "A list of blocks"), ("matrix", "A matrix or a vector"):
        words += " from a file, for use in the model."
        command = click.option(f"--{name}", metavar="NAME=FILE", multiple=True, help=words)(command)
    return command


def named_files(settings: dict[str, Any]) -> dict[str, Any]:
    """Takes the options of `files` out of the settings, and reads them."""
    given = [settings.pop(name) for name in ("matrix", "blocks")]
    if not any(given):
        return {}
    from ..readers.matrices import read_named

    pairs = ((text.partition("=") for text in each) for each in given)
    matrices, blocks = ({name: Path(file) for name, _, file in each} for each in pairs)
    return read_named(matrices, blocks, settings.get("decimal"))
