"""Calling a user's function with the parameters that it names."""

import inspect
from collections.abc import Callable
from typing import Any

from ...models import InvalidInput
from ...models.errors import brief


def bind_by_name(given: Any, names: list[str]) -> Callable[[dict[str, Any]], Any]:
    """Turn `given` into a function of a dict that has a value for each of the `names`.

    A function is called with just the values that its signature names, or with all of them if it
    takes `**kwargs`. Anything that is not callable is a constant, and is returned as it is.
    """
    if not callable(given):
        return lambda values: given
    parameters = inspect.signature(given).parameters.values()
    takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters)
    for each in parameters:
        is_single = each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        if is_single and each.default is each.empty and each.name not in names:
            raise InvalidInput(f"{brief(given)} takes {each.name}, which params lacks. Add it.")
    wanted = names if takes_all else [each.name for each in parameters if each.name in names]
    return lambda values: given(**{name: values[name] for name in wanted})
