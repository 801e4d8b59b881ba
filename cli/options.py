"""Options that several commands share."""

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
