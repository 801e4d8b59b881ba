"""Checks that turn what a caller passed into plain numbers, or say what is wrong with it.

Each raises `InvalidInput` for a bad value. `name` is what the message calls the argument, as in
"Poisson's rate".
"""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InvalidInput, brief, suggestion

Array = NDArray[np.floating[Any]]
Complex = NDArray[np.inexact[Any]]  # Real values are allowed too.
Whole = NDArray[np.integer[Any]]

# Products and ratios of a few such numbers stay within the range of a double.
SMALLEST, LARGEST = 1e-30, 1e30
SUM_TOLERANCE = 1e-9  # How far from 1 a list of probabilities may sum.


def number(name: str, value: Any, *, infinite: bool = False) -> float:
    """The value as a float. It must not be NaN, nor infinite unless `infinite` allows that."""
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
    """The value as a float above zero, from `least` to `most`."""
    result = number(name, value)
    if result <= 0:
        raise InvalidInput(f"{name} is {result:g}, which is not positive. Give a number above 0.")
    return within(name, result, least, most)


def zero_or_positive(name: str, value: Any) -> float:
    """The value as a float that is either 0 or in the usual range of positive numbers."""
    result = within(name, value, 0, LARGEST)
    return result if result == 0 else positive(name, value)


def one_of(kind: str, given: Any, known: Collection[Any]) -> None:
    """Raise an error, which offers the nearest name, unless `given` is among the `known` ones."""
    if not any(given == name for name in known):
        raise InvalidInput(f"There is no {kind} {brief(given)}. {suggestion(str(given), known)}")


def within(name: str, value: Any, least: float, most: float) -> float:
    """The value as a float from `least` to `most`, both included."""
    result = number(name, value)
    if not least <= result <= most:
        raise InvalidInput(
            f"{name} is {result:.15g}, which is out of range. "
            f"Give a number from {least:g} to {most:g}."
        )
    return result


def whole(name: str, value: Any, least: int, most: int) -> int:
    """The value as an int from `least` to `most`. A whole float such as 1e6 is accepted."""
    result = number(name, value)
    if not result.is_integer() or not least <= int(value) <= most:
        shown = int(value) if result.is_integer() and abs(result) < 1e20 else result
        raise InvalidInput(f"{name} is {shown}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def array(name: str, values: Any, *, most: int, ndim: int = 1) -> Array:
    """A read-only copy of a list (or matrix) of finite numbers, with 1 to `most` entries (rows)."""
    shape = "a list of numbers" if ndim == 1 else "a list of equally long rows of numbers"
    if hasattr(values, "toarray"):
        raise InvalidInput(
            f"{name} is a sparse matrix of the shape {values.shape}, which only MarkovChain takes. "
            f"Give {shape}."
        )
    if hasattr(values, "__len__") and getattr(values, "ndim", 1) and len(values) > most:
        raise InvalidInput(f"{name} has {len(values):,} entries. The limit is {most:,}.")
    result = _as_floats(values)
    if result is None or result.ndim != ndim or result.size == 0:
        raise InvalidInput(f"{name} is {brief(values)}. Give {shape}, with at least one entry.")
    every(name, result, np.isfinite(result), "is not finite. Give finite numbers")
    result.flags.writeable = False
    return result


def _as_floats(values: Any) -> Array | None:
    """A copy of the values as floats, or None unless they form an array of real numbers."""
    try:
        given = np.asarray(values)
        if given.dtype.kind == "O":
            is_numeric = all(isinstance(entry, Real) for entry in given.flat)
        else:
            is_numeric = given.dtype.kind in "iuf"
        return given.astype(float) if is_numeric else None
    except (TypeError, ValueError, OverflowError):
        return None


def every(name: str, values: Array, holds: NDArray[np.bool_], otherwise: str) -> None:
    """Raise an error that names the first entry for which `holds` is false.

    `otherwise` completes the sentence "name[i] is value, which ...".
    """
    if not holds.all():
        where = tuple(np.argwhere(~holds)[0])
        index = "".join(f"[{i}]" for i in where)
        raise InvalidInput(f"{name}{index} is {values[where]:g}, which {otherwise}.")


def rates(name: str, values: Any, *, most: int) -> Array:
    """The values as a read-only array of positive rates."""
    result = array(name, values, most=most)
    for index, rate in enumerate(result):
        positive(f"{name}[{index}]", rate)
    return result


def require_leaving_rates(generator: Array) -> None:
    """Raise an error unless minus each diagonal entry of the generator is a positive rate."""
    for phase, rate in enumerate(-np.diag(generator)):
        positive(f"The rate of leaving phase {phase}", rate)


def probabilities(name: str, values: Any, *, most: int) -> Array:
    """The values as a read-only array of numbers from 0 to 1, whatever their sum."""
    result = array(name, values, most=most)
    every(name, result, (result >= 0) & (result <= 1), "is not from 0 to 1")
    return result


def weights(name: str, values: Any, *, most: int) -> Array:
    """The values as a read-only array of probabilities that sum to 1. They are not rescaled."""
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
    """Raise an error unless the lists called `first` and `second` have the same size."""
    if size != other_size:
        raise InvalidInput(
            f"{first} has length {size}, but {second} has length {other_size}. "
            "Give one entry of each."
        )


def by_keyword(name: str, stray: tuple[Any, ...], usage: str, **given: Any) -> None:
    """Refuse parameters that came without a keyword (`stray`), and any in `given` that is None.

    `name` is the class that was called, and `usage` shows the right call.
    """
    if stray:
        shown = ", ".join(brief(value, 20) for value in stray)
        raise InvalidInput(
            f"{name} got {shown} without a keyword, and conventions differ on what that means. "
            f"Write {usage}."
        )
    for keyword, value in given.items():
        if value is None:
            raise InvalidInput(f"{name} has no {keyword}. Write {usage}.")


def rate_or_mean(opening: str, stray: tuple[Any, ...], rate: Any, mean: Any) -> dict[str, float]:
    """The one keyword, rate or mean, that sets a distribution's time scale, with its value.

    `opening` is the text of the call up to that keyword, such as "Erlang(2, ".
    """
    name = opening.partition("(")[0]
    shown = brief(stray[0], 20) if stray else "..."
    usage = f"{opening}rate={shown}) or {opening}mean={shown})"
    by_keyword(name, stray, usage)
    if (rate is None) == (mean is None):
        raise InvalidInput(f"{name} takes exactly one of rate and mean. Write {usage}.")
    key, value = ("rate", rate) if mean is None else ("mean", mean)
    return {key: positive(f"{name}'s {key}", value)}
