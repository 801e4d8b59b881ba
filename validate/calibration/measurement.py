"""What the campaigns of the calibration and of the stress test share."""

from collections.abc import Callable
from typing import Any, Protocol

from scipy import stats

from ...simulate.workers import Workers

SIGNIFICANCE = 0.01  # This is the level of a campaign's test that errors are too common.
MOST_REPEATS = 10**6  # A campaign has at most so many runs or models, and as many seeds of its own.

# It is what a campaign found, as its JSON file holds it.
Measured = dict[str, Any]

# It is called with the number of steps just done, and with the name of what they were about.
Advance = Callable[[int, str], None]


class Measurement(Protocol):
    """A campaign of `size` steps, as the command line sees it."""

    size: int

    def run(self, workers: Workers, advance: Advance) -> Measured:
        """Do every step, and return the measurements. Their "status" is "pass" or "fail"."""
        ...


def no_progress(count: int, name: str) -> None:
    """Show nothing. This is the `Advance` of a campaign that nobody watches."""


def seeds_from(seed: int, count: int) -> range:
    """Return `count` seeds, none of which a campaign with another `seed` uses."""
    return range(seed * MOST_REPEATS, seed * MOST_REPEATS + count)


def is_selected(name: str, only: str | None) -> bool:
    """Tell whether the name contains the text `only`, in either case. None selects every name."""
    return (only or "").casefold() in name.casefold()


def is_within_alpha(errors: int, tries: int, alpha: float, significance: float) -> bool:
    """Tell whether so many errors in independent tries are compatible with a rate of `alpha`.

    This is the one-sided exact binomial test, at the level `significance`.
    """
    return bool(stats.binom.sf(errors - 1, tries, alpha) >= significance)
