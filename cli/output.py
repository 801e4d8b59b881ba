"""What the commands print, and their exit statuses."""

from typing import Any

import click

STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}
BAD_INPUT, INTERNAL_ERROR, INTERRUPTED = 2, 70, 130
COLOURS = {"pass": "green", "fail": "red", "inconclusive": "yellow", "erratum": "cyan"}


def printable(text: object) -> str:
    """A user's text cannot move the cursor or change colours."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def complain(message: str) -> None:
    click.echo(printable(message), err=True)


def print_json(result: dict[str, Any]) -> None:
    from ..validate.report.strict_json import dumps

    click.echo(dumps(result))


def print_columns(columns: dict[str, list[str]]) -> None:
    from tabulate import tabulate

    click.echo(tabulate(columns, "keys", "plain", disable_numparse=True))


def print_facts(**facts: object) -> None:
    """One line for each fact that is not empty."""
    for name, fact in facts.items():
        if fact != "":
            click.echo(f"{name:<10} {fact}")
