"""The ranges of parameters that a search draws from."""

from typing import Any, NamedTuple

from ...models import InvalidInput, arguments
from ...models.errors import brief


class Range(NamedTuple):
    """The values of a parameter that `falsify` searches."""

    min: float
    max: float
    log: bool = False
    whole: bool = False


def read_range(name: str, given: dict[str, Any]) -> Range:
    flags = {key: given.get(key, False) for key in ("log", "whole")}
    if given.keys() - flags.keys() != {"min", "max"} or not all(
        type(x) is bool for x in flags.values()
    ):
        raise InvalidInput(
            f"{name} is {brief(given)}. Give a range such as {{ min = 0.1, max = 0.9 }}, perhaps "
            "with log = true or whole = true."
        )
    low = arguments.within(f"{name}'s min", given["min"], 1e-300 if flags["log"] else -1e300, 1e300)
    high = arguments.within(f"{name}'s max", given["max"], low, 1e300)
    for end in (low, high) * flags["whole"]:
        arguments.whole(f"An end of {name}", end, -(10**15), 10**15)
    return Range(low, high, **flags)
