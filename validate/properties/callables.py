"""Rows from a user's Python functions."""

from collections.abc import Callable
from typing import Any

from ...models import InvalidInput, arguments
from ...models.errors import brief
from ...models.queue import require_question
from ..verdicts.by_name import by_name
from ..verdicts.claim import Row, Values, shown_value


def row_maker(formula: Any, model: Any, quantity: Any, names: list[str]) -> Callable[[Values], Row]:
    claim_of, model_of, quantity_of = (by_name(each, names) for each in (formula, model, quantity))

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
