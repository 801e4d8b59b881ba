"""Numbers as text, with the digits that their error supports."""

import math


def to_error(value: float, error: float, most: int = 10) -> str:
    """Write `value` down to the place of the second digit of `error`, in at most `most` digits.

    At least two digits are written, and a number below a million keeps all of its whole digits.
    """
    if not (math.isfinite(value) and value):
        return f"{value:g}"
    digits = 3 if not math.isfinite(error) else most
    if 0 < error < math.inf:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    if digits >= most:
        return f"{value:.{most}g}"
    whole_digits = math.floor(math.log10(abs(value))) + 1
    digits = max(digits, 2, whole_digits if whole_digits <= 6 else 0)
    return f"{value:#.{digits}g}".rstrip(".")


def interval(low: float, high: float) -> str:
    """Write an interval as [low, high], down to the second digit of its half-width."""
    margin = (high - low) / 2
    if not math.isfinite(margin):
        return f"[{low:.6g}, {high:.6g}]"
    most = 15 if margin > 1e-14 * abs(high) else 10
    ends = ["1" if end == 1 else to_error(end, margin, most) for end in (low, high)]
    return f"[{', '.join(ends)}]"
