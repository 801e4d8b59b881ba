"""Round numbers, for examples that a person can read."""

import math
from typing import Any

import numpy as np
from hypothesis import strategies as st

STEPS = 1000  # A range is divided into this many steps, before its numbers are rounded.


def to_digits(value: float, digits: int = 12) -> float:
    """Round `value` to this many significant digits."""
    return float(f"{value:.{digits}g}")


def tidy(value: Any) -> Any:
    """Round a number or an array to 15 digits, which clears the litter of binary arithmetic."""
    if np.ndim(value):
        return np.vectorize(lambda x: to_digits(x, 15), otypes=[float])(value)
    return to_digits(value, 15)


def roundest(value: float, low: float, high: float, digits: int = 1) -> float:
    """Round `value` to the fewest digits, `digits` at least, that keep it from `low` to `high`.

    If no rounding lies in that range, the value is clipped to it.
    """
    tries = (to_digits(value, count) for count in range(digits, 18))
    return next((each for each in tries if low <= each <= high), min(max(value, low), high))


def numbers(low: float, high: float, log: bool = False) -> st.SearchStrategy[float]:
    """Return a strategy for round numbers from `low` to `high`.

    They are spread evenly, or with `log` evenly in the logarithm. They shrink toward 1 if it is in
    the range, and otherwise toward the middle.
    """
    start, end = (math.log(low), math.log(high)) if log else (low, high)
    # Step 0, toward which Hypothesis shrinks, is at `home`. There are `below` steps under it.
    one = 0.0 if log else 1.0
    home = one if low <= 1 <= high else start / 2 + end / 2
    below = round(STEPS * (home - start) / (end - start)) if end > start else 0

    def number(step: int, digits: int) -> float:
        share = step / (below if step < 0 else max(STEPS - below, 1))
        place = home + share * (home - start if step < 0 else end - home)
        return roundest(math.exp(place) if log else place, low, high, digits)

    return st.builds(number, st.integers(-below, STEPS - below), st.integers(1, 4))
