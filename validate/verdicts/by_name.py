"""Calling a user's function with the parameters that it names."""

import inspect
from collections.abc import Callable
from typing import Any

from ...models import InvalidInput
from ...models.errors import brief


def by_name(given: Any, names: list[str]) -> Callable[[dict[str, Any]], Any]:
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
