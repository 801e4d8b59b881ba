"""Checks that turn what a caller passed into plain numbers, or say what is wrong with it."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InvalidInput, brief

Array = NDArray[np.floating[Any]]
Complex = NDArray[np.inexact[Any]]  # Real values are allowed too.
Whole = NDArray[np.integer[Any]]

# Products and ratios of a few such numbers stay within the range of a double.
SMALLEST, LARGEST = 1e-30, 1e30
SUM_TOLERANCE = 1e-9


def number(name: str, value: Any, *, infinite: bool = False) -> float:
    """A real number that is not NaN, and is finite unless `infinite` allows it."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InvalidInput(f"{name} is {brief(value)}, which is not a number. Give a number.")
    try:
        result = float(value)
    except OverflowError:
        raise InvalidInput(f"{name} is {brief(value)}. Give a number below 1e308.") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InvalidInput(f"{name} is {result}, which is not finite. Give a finite number.")
    return result


def positive(name: str, value: Any, least: float = SMALLEST, most: float = LARGEST) -> float:
    """A number above zero, between `least` and `most`."""
    result = number(name, value)
    if result <= 0:
        raise InvalidInput(f"{name} is {result:g}, which is not positive. Give a number above 0.")
    return within(name, result, least, most)


def within(name: str, value: Any, least: float, most: float) -> float:
    """A number from `least` to `most`, both included."""
    result = number(name, value)
    if not least <= result <= most:
        raise InvalidInput(
            f"{name} is {result:.15g}, which is out of range. "
            f"Give a number from {least:g} to {most:g}."
        )
    return result


def whole(name: str, value: Any, least: int, most: int) -> int:
    """A whole number from `least` to `most`. A float such as 1e6 is accepted."""
    result = number(name, value)
    if not result.is_integer() or not least <= int(value) <= most:
        shown = int(value) if result.is_integer() and abs(result) < 1e20 else result
        raise InvalidInput(f"{name} is {shown}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def array(name: str, values: Any, *, most: int, ndim: int = 1) -> Array:
    """A read-only copy of a list (or matrix) of finite numbers, at most `most` long."""
    shape = "a list of numbers" if ndim == 1 else "a list of equally long rows of numbers"
    if hasattr(values, "__len__") and getattr(values, "ndim", 1) and len(values) > most:
        raise InvalidInput(f"{name} has {len(values):,} entries. The limit is {most:,}.")
    try:
        given = np.asarray(values)
        numeric = given.dtype.kind in "iuf" or all(
            isinstance(entry, Real) for entry in given.flat if given.dtype.kind == "O"
        )
        result = given.astype(float) if numeric and given.dtype.kind in "iufO" else None
    except (TypeError, ValueError, OverflowError):
        result = None
    if result is None or result.ndim != ndim or result.size == 0:
        raise InvalidInput(f"{name} is {brief(values)}. Give {shape}, with at least one entry.")
    every(name, result, np.isfinite(result), "is not finite. Give finite numbers")
    result.flags.writeable = False
    return result


def every(name: str, values: Array, holds: NDArray[np.bool_], otherwise: str) -> None:
    """Raise an error that names the first entry for which `holds` is false."""
    if not holds.all():
        where = tuple(np.argwhere(~holds)[0])
        index = "".join(f"[{i}]" for i in where)
        raise InvalidInput(f"{name}{index} is {values[where]:g}, which {otherwise}.")


def rates(name: str, values: Any, *, most: int) -> Array:
    """A list of positive rates."""
    result = array(name, values, most=most)
    for index, rate in enumerate(result):
        positive(f"{name}[{index}]", rate)
    return result


def weights(name: str, values: Any, *, most: int) -> Array:
    """A list of probabilities that sum to 1, exactly as given."""
    result = array(name, values, most=most)
    every(name, result, result >= 0, "is negative. Give probabilities from 0 to 1")
    every(name, result, result <= 1 + SUM_TOLERANCE, "is above 1. Give probabilities that sum to 1")
    total = math.fsum(result)
    if abs(total - 1) > SUM_TOLERANCE:
        raise InvalidInput(
            f"{name} {brief(result.tolist())} sum to {total:.12g}, not to 1. "
            "Correct them, or write fractions such as 1/3 in place of rounded values."
        )
    return result


def same_length(first: str, size: int, second: str, other_size: int) -> None:
    if size != other_size:
        raise InvalidInput(
            f"{first} has length {size}, but {second} has length {other_size}. "
            "Give one entry of each."
        )


def by_keyword(law: str, stray: tuple[Any, ...], usage: str, **given: Any) -> None:
    """Refuse parameters whose meaning would depend on their order, and name missing ones."""
    if stray:
        shown = ", ".join(brief(value, 20) for value in stray)
        raise InvalidInput(
            f"{law} got {shown} without a keyword, and conventions differ on what that means. "
            f"Write {usage}."
        )
    for name, value in given.items():
        if value is None:
            raise InvalidInput(f"{law} has no {name}. Write {usage}.")


def rate_or_mean(law: str, stray: tuple[Any, ...], rate: Any, mean: Any) -> dict[str, float]:
    """The one keyword that sets a law's time scale. `law` is its call up to that keyword."""
    name = law.partition("(")[0]
    shown = brief(stray[0], 20) if stray else "..."
    usage = f"{law}rate={shown}) or {law}mean={shown})"
    by_keyword(name, stray, usage)
    if (rate is None) == (mean is None):
        raise InvalidInput(f"{name} takes exactly one of rate and mean. Write {usage}.")
    key, value = ("rate", rate) if mean is None else ("mean", mean)
    return {key: positive(f"{name}'s {key}", value)}
