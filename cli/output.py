"""What the commands print, and their exit statuses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
            click.echo(f"{name:<10} {printable(fact)}")


def print_verdict(verdict: str, reason: str) -> None:
    click.echo(
        f"{click.style(verdict.upper(), fg=COLOURS[verdict], bold=True)}: {printable(reason)}"
    )


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[int, str], None]]:
    """A bar on a terminal; elsewhere a line for each tenth of the work."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    name = TextColumn("{task.description}", markup=False)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), name
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Starting; the first run also compiles", total=total)

        def advance(count: int, name: str) -> None:
            bar.update(task, advance=count, description=printable(name)[:50])
            done = int(bar.tasks[0].completed)
            if not console.is_terminal and 10 * done // total > 10 * (done - count) // total:
                complain(f"{done:,} of {total:,} {unit}")

        yield advance
