"""The ranges of parameters that a search draws from."""

from typing import Any, NamedTuple

from ...models import InvalidInput, arguments
from ...models.errors import brief


class Range(NamedTuple):
    """The values of one parameter that a search may try, from `min` to `max` inclusive.

    With `whole` they are whole numbers. Otherwise `log` spreads them evenly in the logarithm.
    """

    min: float
    max: float
    log: bool = False
    whole: bool = False


def read_range(name: str, given: dict[str, Any]) -> Range:
    """Check the range that a user gave for the parameter `name`, and return it."""
    flags = {key: given.get(key, False) for key in ("log", "whole")}
    has_just_both_ends = given.keys() - flags.keys() == {"min", "max"}
    if not has_just_both_ends or not all(type(flag) is bool for flag in flags.values()):
        raise InvalidInput(
            f"{name} is {brief(given)}. Give a range such as {{ min = 0.1, max = 0.9 }}, perhaps "
            "with log = true or whole = true."
        )
    low = arguments.within(f"{name}'s min", given["min"], 1e-300 if flags["log"] else -1e300, 1e300)
    high = arguments.within(f"{name}'s max", given["max"], low, 1e300)
    if flags["whole"]:
        for end in (low, high):
            arguments.whole(f"An end of {name}", end, -(10**15), 10**15)
    return Range(low, high, **flags)
