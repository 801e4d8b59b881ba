"""Rows from a user's Python functions."""

import inspect
from collections.abc import Callable
from typing import Any

from ...models import InvalidInput, arguments
from ...models.errors import brief
from ...models.queue import require_question
from ..studies.rows import Row, Values, shown_value


def _by_name(given: Any, names: list[str]) -> Callable[[Values], Any]:
    """A function gets the parameters that it names. Anything else stands for itself."""
    if not callable(given):
        return lambda values: given
    slots = inspect.signature(given).parameters.values()
    takes_all = any(slot.kind is slot.VAR_KEYWORD for slot in slots)
    for slot in slots:
        is_single = slot.kind not in (slot.VAR_KEYWORD, slot.VAR_POSITIONAL)
        if is_single and slot.default is slot.empty and slot.name not in names:
            raise InvalidInput(f"{brief(given)} takes {slot.name}, which params lacks. Add it.")
    wanted = names if takes_all else [slot.name for slot in slots if slot.name in names]
    return lambda values: given(**{name: values[name] for name in wanted})


def row_maker(formula: Any, model: Any, quantity: Any, names: list[str]) -> Callable[[Values], Row]:
    claim_of, model_of, quantity_of = (_by_name(each, names) for each in (formula, model, quantity))

    def row(values: Values) -> Row:
        subject, asked = model_of(values), quantity_of(values)
        require_question(subject, asked)
        if asked.shape:
            raise InvalidInput(f"{brief(asked)} has several points. Make the point a parameter.")
        claimed, fault = None, ""
        try:
            claimed = arguments.number("Its value", claim_of(values), infinite=True)
        except Exception as error:
            cause = error if isinstance(error, InvalidInput) else f"{type(error).__name__}: {error}"
            fault = f"The formula has no value here: {cause}"
        shown = {name: shown_value(value) for name, value in values.items()}
        return Row(subject, asked, values, shown, claimed, 0.0, None, fault)

    return row
