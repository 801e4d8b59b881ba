"""Numbers as text, with the digits that their error supports."""

import math


def to_error(value: float, error: float, most: int = 10) -> str:
    """`value`, down to the second digit of `error`, in at most `most` digits."""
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
    """The ends, to the second digit of the half-width."""
    margin = (high - low) / 2
    if not math.isfinite(margin):
        return f"[{low:.6g}, {high:.6g}]"
    most = 15 if margin > 1e-14 * abs(high) else 10
    return f"[{', '.join('1' if x == 1 else to_error(x, margin, most) for x in (low, high))}]"
