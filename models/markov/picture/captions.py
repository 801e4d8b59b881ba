"""The words and numbers on a diagram and in its legend."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import shortened
from .diagram import STAYS, Diagram, Process, State, Transition

# The names of the moves that one arrow stands for. Arrows of one kind are drawn in one style.
Kind = tuple[str, ...]

_MOST_TERMS = 3  # A label with more rates than this shows only their sum.


def number_text(value: float, digits: int = 4) -> str:
    """A rate or a probability. One that is nearly 1 gets the digits that tell it from 1."""
    while digits < 12 and value != 1 and f"{value:.{digits}g}" == "1":
        digits += 1
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return mantissa
    return f"{value:.0f}" if 0 < int(exponent) < 6 else f"{mantissa}e{int(exponent)}"


def weights_text(weights: Sequence[float], digits: int = 4) -> str:
    """The rates of the moves that share an arrow, as in "1 + 0.2"."""
    terms = weights if len(weights) <= _MOST_TERMS else [math.fsum(weights)]
    return " + ".join(number_text(term, digits) for term in terms)


def state_text(state: State) -> str:
    """The values of a state's variables. More than four take several lines."""
    values = [str(value).replace("-", "\N{MINUS SIGN}") for value in state]
    lines = 1 if len(values) <= 4 else round(math.sqrt(len(values) / 2))
    size = math.ceil(len(values) / lines)
    return ",\n".join(",".join(values[i : i + size]) for i in range(0, len(values), size))


def kind_of(model: Process, transition: Transition) -> Kind:
    """The transition's distinct moves. The entries of a matrix are all of one kind."""
    return tuple(dict.fromkeys(transition.names)) if model.moves else ()


def in_order(model: Process, kinds: set[Kind]) -> list[Kind]:
    """The kinds in the order of the model's moves, with single moves before merged ones."""
    names = [*(move.action for move in model.moves), STAYS]
    return sorted(kinds, key=lambda kind: (len(kind), [names.index(name) for name in kind]))


def kind_text(model: Process, kind: Kind) -> str:
    """What the legend says of a kind of arrow: a line for each move that has its action."""
    if kind == (STAYS,):
        return f"{STAYS}, with the probability that is left over"
    if len(kind) > 1:
        return shortened(" and ".join(f"({name})" for name in kind), 80) + ", added up"
    lines = [shortened(_move_text(move), 100) for move in model.moves if move.action in kind]
    if len(lines) > _MOST_TERMS:
        return f"{shortened(''.join(kind), 80)}, by {len(lines)} moves"
    return "\n".join(lines)


def _move_text(move: Any) -> str:
    verb = "at rate" if move.kind == "rate" else "with probability"
    condition = "" if move.when is None else f",  when {move.when}"
    return f"{move.action}   {verb} {rule_text(move.weight)}{condition}"


def rule_text(rule: float | str) -> str:
    """A move's rate or probability as its author gave it."""
    return str(rule) if isinstance(rule, str) else number_text(rule, 10)


def title(diagram: Diagram) -> str:
    """Which states are shown, and which variables their numbers stand for."""
    count, variables = len(diagram.states), diagram.model.variables
    names = variables[0] if len(variables) == 1 else f"({shortened(', '.join(variables), 300)})"
    if diagram.beyond:
        which = f"{count} states near the start" if count > 1 else "The start"
    else:
        which = f"The {count} reachable states" if count > 1 else "The only reachable state"
    return f"{which}, written as {names}"


def parameters_text(model: Process) -> str:
    """The model's parameters, as in "lam = 0.6, mu = [1, 2]", or ''."""
    return ", ".join(f"{name} = {_value_text(value)}" for name, value in model.params.items())


def _value_text(value: Any) -> str:
    if np.isscalar(value):
        return f"{value:.10g}"
    return shortened(f"[{', '.join(map(_value_text, value[:30]))}]", 60)


def subtitle(model: Process, unlabelled: int, width: int) -> str:
    """What the labels mean, in lines of `width` characters. `unlabelled` arrows have none."""
    meaning = "probabilities for one step" if model.is_discrete else "rates"
    parameters = shortened(parameters_text(model), 300).replace(" = ", "\xa0=\xa0")
    words = f"The arrows show {meaning}" + (f", at {parameters}." if parameters else ".")
    if unlabelled:
        words += f" There is no room to label {unlabelled} of them: draw fewer states."
    return textwrap.fill(words, width)
