"""The row sums of a chain: how far from exact they may be, and what to say when they are not."""

import math
import warnings

import numpy as np

from ..arguments import Array
from ..errors import InvalidInput, Notice

SILENT = 1e-9  # a miss that only arithmetic can have caused
ALWAYS_REPAIRED, NEVER_REPAIRED = 1e-5, 0.005


def require_sums(
    name: str, sums: Array, target: float, scales: Array, parts: list[Array]
) -> list[str]:
    """Notices for the rows that miss `target` by printed rounding. Any further off is an error.

    `parts` holds the printed blocks, with the rows on the last axis but one. `scales` is the size
    of each row.
    """
    notices = []
    for row in np.flatnonzero(~(np.abs(sums - target) <= SILENT * scales)):
        miss = abs(sums[row] - target)
        entries = np.concatenate([part[..., row, :].ravel() for part in parts])
        rounding = min(_rounding(entries[entries != 0]), NEVER_REPAIRED * scales[row])
        if not miss <= max(rounding, ALWAYS_REPAIRED * scales[row]):
            raise InvalidInput(
                f"Row {row} of {name} sums to {sums[row]:.10g}, not to {target:g}. Correct it, or "
                "write fractions such as 1/3 in place of rounded values."
            )
        notices.append(f"Row {row} of {name} sums to {sums[row]:.10g}")
    return notices


def _rounding(entries: Array) -> float:
    """How much of a sum the rounding of these can explain, if they show three digits or more."""
    for decimals in range(7):
        if np.allclose(entries, np.round(entries, decimals), rtol=1e-14, atol=0):
            shown = decimals + math.ceil(math.log10(np.abs(entries).max(initial=1)))
            return len(entries) * 0.5 * 10.0**-decimals * (shown >= 3)
    return 0.0


def announce(notices: list[str], remedy: str) -> str:
    if not notices:
        return ""
    others = f", and {len(notices) - 1:,} more miss too" * (len(notices) > 1)
    text = f"{notices[0]}{others}. That looks like printed rounding, so {remedy}."
    warnings.warn(text, Notice, stacklevel=4)
    return text
