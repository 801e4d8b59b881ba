"""The command that shows the states near a Markov model's start."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .output import print_columns, print_json, printable

if TYPE_CHECKING:
    from ..models.markov.picture.diagram import Diagram, State

_MOST_ROWS = 2000


@click.command()
@click.argument("model")
@click.option(
    "--out",
    type=options.PATH,
    metavar="FILE",
    help="Draw the diagram in this file, whose name ends in .svg, .png or .pdf.",
)
@click.option(
    "--states",
    type=int,
    metavar="N",
    help="Show this many states, up to 100.  [default: up to 18, to suit the model]",
)
@options.files_and_json
def draw(model: str, out: Path | None, states: int | None, as_json: bool, **settings: Any) -> int:
    """Show the first states of a Markov model, with their rates.

    Use it to see that the rules of a MarkovModel, or the matrix of a MarkovChain, are the model
    that you meant. It prints the transitions out of the states near the start. With --out it also
    draws them as a transition diagram.

    \b
    Example, for M/M/1:
      queuecheck draw "MarkovModel({'n': 0}, [Move('n += 1', 0.8), Move('n -= 1', 1, 'n > 0')])"
    """
    from ..models import InvalidInput, parse
    from ..models.display.plots import require_picture
    from ..models.errors import brief
    from ..models.markov.picture.diagram import diagram_of
    from ..models.markov.process import MarkovProcess

    if out is not None:
        require_picture(out)
    subject = parse(model, options.named_files(settings))
    if not isinstance(subject, MarkovProcess):
        raise InvalidInput(
            f"{brief(subject)} has no states to draw. Give a MarkovModel or a MarkovChain."
        )
    diagram = diagram_of(subject, states)
    if out is not None:
        _save(diagram, out)
    if as_json:
        print_json(_fields(diagram))
    else:
        _print_table(diagram)
        if out is not None:
            click.echo(f"Picture: {printable(out)}")
    return 0


def _save(diagram: "Diagram", path: Path) -> None:
    from ..models.display.plots import require_picture, write_picture
    from ..models.markov.picture import drawing

    write_picture(drawing.picture_of(drawing.draw(diagram), require_picture(path)), path)


def _fields(diagram: "Diagram") -> dict[str, Any]:
    """The diagram for `--json`. A state is a list with the value of each variable."""
    weight = "probability" if diagram.model.is_discrete else "rate"
    transitions = [
        {"from": each.source, "to": each.target, weight: each.total, "moves": each.names}
        for each in diagram.transitions
    ]
    return {
        "variables": diagram.model.variables,
        "states": diagram.states,
        "absorbing": sorted(diagram.absorbing),
        "transitions": transitions,
    }


def _print_table(diagram: "Diagram") -> None:
    """Print a line for each transition, and then which states are special."""
    from ..models.markov.picture import captions

    model, listed = diagram.model, diagram.transitions[:_MOST_ROWS]
    columns = {
        "from": [_text(each.source) for each in listed],
        "to": [_text(each.target) for each in listed],
        "probability" if model.is_discrete else "rate": [
            captions.weights_text(each.weights, 10) for each in listed
        ],
    }
    if model.moves:
        columns["move"] = [printable(" | ".join(each.names)) for each in listed]
    click.echo(f"{captions.title(diagram)}. The start is {_text(diagram.states[0])}.")
    if listed:
        print_columns(columns)
    if more := len(diagram.transitions) - len(listed):
        click.echo(f"There are {more:,} more transitions, which --json lists too.")
    special = {"Absorbing": diagram.absorbing, "Reached, but not listed": diagram.beyond}
    for words, states in special.items():
        if states:
            rest = f" and {len(states) - 10:,} more" if len(states) > 10 else ""
            click.echo(f"{words}: {', '.join(map(_text, sorted(states)[:10]))}{rest}")


def _text(state: "State") -> str:
    return str(state[0]) if len(state) == 1 else str(state)
