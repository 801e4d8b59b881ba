"""The rows of a claim whose formula, model and quantity are a user's Python functions."""

from collections.abc import Callable
from typing import Any

from ...models import InvalidInput, arguments
from ...models.errors import brief
from ...models.queue import require_question
from ..verdicts.by_name import bind_by_name
from ..verdicts.claim import Row, Values, shown_value


def row_maker(formula: Any, model: Any, quantity: Any, names: list[str]) -> Callable[[Values], Row]:
    """Return a function that builds the claim's row from a value for each of the `names`.

    An error in the formula is recorded as the row's fault, and so makes a counterexample. An error
    in the model or the quantity is raised.
    """
    claim_of = bind_by_name(formula, names)
    model_of = bind_by_name(model, names)
    quantity_of = bind_by_name(quantity, names)

    def row(values: Values) -> Row:
        subject, asked = model_of(values), quantity_of(values)
        require_question(subject, asked)
        if asked.shape:
            raise InvalidInput(f"{brief(asked)} has several points. Make the point a parameter.")
        claimed = None
        fault = ""
        try:
            claimed = arguments.number("Its value", claim_of(values), infinite=True)
        except Exception as error:
            cause = error if isinstance(error, InvalidInput) else f"{type(error).__name__}: {error}"
            fault = f"The formula has no value here: {cause}"
        shown = {name: shown_value(value) for name, value in values.items()}
        return Row(
            model=subject,
            quantity=asked,
            names=values,
            parameters=shown,
            claimed=claimed,
            error=0.0,
            printed=None,
            fault=fault,
        )

    return row
