"""The data that a fit starts from, and the result that it ends in."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..models import Deterministic, InvalidInput, arguments
from ..models.arguments import Array
from ..models.display.figure import Figure, Series
from .trace import as_numbers

FEWEST, MOST = 100, 50_000_000
CONSTANT = 0.01  # times with a smaller coefficient of variation are fitted as a constant


@dataclass(frozen=True)
class Fit:
    """`model` is a distribution or an arrival process, and its `repr` is its text form.

    `distance` is the largest gap between its cdf and the data's. `data` and `fitted` hold the same
    statistics of each, and `parameters` what the fit chose. `resolution` is the tick of the clock
    that recorded the data, or 0 if they show none.
    """

    model: Any
    count: int
    distance: float
    data: dict[str, float]
    fitted: dict[str, float]
    parameters: dict[str, float]
    notes: tuple[str, ...]
    figure: Figure = field(repr=False)
    resolution: float = 0.0

    def plot(self, path: str | Path) -> None:
        """Draw the data and the model, as SVG, PDF or PNG."""
        from ..models.display.plots import save

        save(self.figure, Path(path))


def require_times(name: str, given: Any) -> Array:
    given = as_numbers(name, given)
    is_empty = isinstance(given, np.ndarray) and not given.size
    times = given if is_empty else arguments.array(name, given, most=MOST)
    arguments.every(name, times, times >= 0, "is negative. Give times of 0 or more")
    count = np.count_nonzero(times)
    if count < FEWEST <= len(times):
        raise InvalidInput(
            f"{name} are 0 in {len(times) - count:,} of {len(times):,} cases, which leaves too few "
            f"to fit. Give {FEWEST} or more positive values: use a finer clock or a longer trace, "
            "and check that this is the right column."
        )
    if count < FEWEST:
        raise InvalidInput(
            f"{name} have {count} positive value{'' if count == 1 else 's'}, which are too few to "
            f"fit. Give {FEWEST} or more, or use the values as they are, with Empirical."
        )
    arguments.positive(f"The mean of {name}", times.mean(), 1e-20, 1e20)
    return times


def constant_fit(times: Array, title: str, label: str) -> Fit | None:
    """A `Deterministic` law, if the times vary far less than any phase-type law that is fitted."""
    mean, variation = float(times.mean()), float(times.std() / times.mean())
    if variation >= CONSTANT:
        return None
    law = Deterministic(*rounded(mean))
    is_exact = variation < 1e-5  # but for the last bits of large timestamps
    if is_exact:
        note, ordered = f"every value is {law.value:g}", np.full(len(times), law.value)
    else:
        note = f"the values vary by only {100 * variation:.2g}%, so they were fitted as a constant"
        ordered = np.sort(times)
    return Fit(
        model=law,
        count=len(times),
        distance=distance(ordered, law),
        data={"mean": mean, "scv": 0.0 if is_exact else variation**2},
        fitted={"mean": law.value, "scv": 0.0},
        parameters={"phases": 0},
        notes=(note,),
        figure=tail_figure(title, label, ordered, law),
    )


def rounded(values: Any, digits: int = 6) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in np.ravel(values)]


def rounded_weights(weights: Array) -> list[float]:
    """The largest takes up the rounding."""
    result, largest = rounded(weights / weights.sum()), int(np.argmax(weights))
    result[largest] = round(1 - sum(result) + result[largest], 14)
    return result


def distance(ordered: Array, law: Any) -> float:
    """Kolmogorov's, at up to 2,000 order statistics."""
    x = np.unique(ordered[np.linspace(0, len(ordered) - 1, 2000).astype(int)])
    own = np.array([np.searchsorted(ordered, x, side) for side in ("left", "right")]) / len(ordered)
    return float(np.abs(own - np.array([law.cdf(np.nextafter(x, 0)), law.cdf(x)])).max())


def tail_figure(title: str, label: str, ordered: Array, law: Any) -> Figure:
    positive = ordered[ordered > 0]
    first, last = positive[len(positive) // 50], positive[-1] * (1 - 1e-9)
    if last < 1.1 * first:  # the data are nearly constant, so show both sides of their step
        first, last = first / 2, 2 * last
    grid = np.geomspace(first, last, 161)
    x = grid[::4]
    tails = 1 - np.searchsorted(ordered, x, "right") / len(ordered)
    series = Series(
        "", x.tolist(), tails.tolist(), [], [], [], grid.tolist(), law.tail(grid).tolist()
    )
    floor = 0.1 / len(ordered)
    return Figure(
        title, label, "Tail", [series], "fitted", "loglog", marker_label="data", floor=floor
    )
