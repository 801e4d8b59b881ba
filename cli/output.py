"""What the commands print, and their exit statuses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}
BAD_INPUT = 2
INTERNAL_ERROR = 70  # This is EX_SOFTWARE of sysexits.h.
INTERRUPTED = 130  # A shell gives this status to a command that Ctrl-C ends.

COLOURS = {"pass": "green", "fail": "red", "inconclusive": "yellow", "erratum": "cyan"}


def printable(text: object) -> str:
    """Blank out control characters, so that a user's text cannot move the cursor or set colours."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def complain(message: str) -> None:
    """Print a line to standard error, where errors, notices and progress go.

    A command at the end of a refusal keeps its own line, so that it is easy to paste.
    """
    words, _, command = message.partition("\n  queuecheck ")
    click.echo(printable(words), err=True)
    if command:
        click.echo(f"  queuecheck {printable(command)}", err=True)


def print_json(result: dict[str, Any]) -> None:
    """Print a result as one line of strict JSON, in which infinity is the string "inf"."""
    from ..validate.report.strict_json import dumps

    click.echo(dumps(result))


def print_columns(columns: dict[str, list[str]]) -> None:
    """Print a table, given the cells of each column under its title."""
    from tabulate import tabulate

    click.echo(tabulate(columns, "keys", "plain", disable_numparse=True))


def print_facts(**facts: object) -> None:
    """Print each fact on a line of its own, after its name. An empty fact is left out."""
    for name, fact in facts.items():
        if fact != "":
            click.echo(f"{name:<10} {printable(fact)}")


def print_verdict(verdict: str, reason: str) -> None:
    """Print a verdict in capitals, and in colour on a terminal, followed by its reason."""
    label = click.style(verdict.upper(), fg=COLOURS[verdict], bold=True)
    click.echo(f"{label}: {printable(reason)}")


def print_report_path(page: Path) -> None:
    """Say which page of a report to open."""
    click.echo(f"Report: {printable(page)}")


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[int, str], None]]:
    """Show progress on standard error: a bar on a terminal, or else a line for each tenth.

    The block gets a function to call with the number of steps just done and with their name.
    `unit` ends each line, as in "10 of 100 rows checked".
    """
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
