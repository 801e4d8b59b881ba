"""The row sums of a chain: how far from exact they may be, and what to say when they are not."""

import math
import warnings
from typing import Any

import numpy as np

from ..arguments import Array
from ..errors import InvalidInput, Notice

# Each of these is a distance of a row's sum from its target, relative to the size of the row.
SILENT = 1e-9  # Up to here, floating-point arithmetic explains it, and no notice is given.
ALWAYS_REPAIRED = 1e-5  # Up to here, the row is repaired however many digits it shows.
NEVER_REPAIRED = 0.005  # Beyond this, the row is refused however few digits it shows.


def require_sums(
    name: str, sums: Array, target: float, scales: Array, parts: list[Any]
) -> list[str]:
    """Check that each row's sum is `target`, and return a notice for each that misses by rounding.

    A row that is further off than its printed digits explain raises an error. `scales` is the size
    of each row. `parts` holds the blocks as they were given, with the rows on the last axis but
    one. A part may be a sparse matrix.
    """
    notices = []
    for row in np.flatnonzero(~(np.abs(sums - target) <= SILENT * scales)):
        miss = abs(sums[row] - target)
        allowed = ALWAYS_REPAIRED * scales[row]
        if not miss <= allowed:
            entries = np.concatenate([_row_of(part, int(row)) for part in parts])
            allowed = min(_rounding(entries[entries != 0]), NEVER_REPAIRED * scales[row])
        if not miss <= allowed:
            raise InvalidInput(
                f"Row {row} of {name} sums to {sums[row]:.10g}, not to {target:g}. Correct it, or "
                "write fractions such as 1/3 in place of rounded values."
            )
        notices.append(f"Row {row} of {name} sums to {sums[row]:.10g}")
    return notices


def _row_of(part: Any, row: int) -> Array:
    """The entries in one row of a stack of blocks, or of a matrix in compressed rows."""
    if isinstance(part, np.ndarray):
        return part[..., row, :].ravel()
    return part.data[part.indptr[row] : part.indptr[row + 1]]


def _rounding(entries: Array) -> float:
    """The most that rounding these entries to their decimals can have changed their sum.

    It is 0 for entries that show fewer than three digits, which are taken to be exact, and for
    those with more than six decimals.
    """
    for decimals in range(7):
        if np.allclose(entries, np.round(entries, decimals), rtol=1e-14, atol=0):
            shown = decimals + math.ceil(math.log10(np.abs(entries).max(initial=1)))
            return len(entries) * 0.5 * 10.0**-decimals if shown >= 3 else 0.0
    return 0.0


def announce(notices: list[str], remedy: str) -> str:
    """Warn with one `Notice` about all the repaired rows, and return its text, or '' for none.

    The warning points at the user's line if this is called by a method that a constructor calls.
    """
    if not notices:
        return ""
    others = f", and {len(notices) - 1:,} more miss too" if len(notices) > 1 else ""
    text = f"{notices[0]}{others}. That looks like printed rounding, so {remedy}."
    warnings.warn(text, Notice, stacklevel=4)
    return text
