"""The data that a fit starts from, and the result that it ends in."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...models import InvalidInput, arguments
from ...models.arguments import Array
from ..figure import Figure, Series

FEWEST, MOST = 100, 50_000_000


@dataclass(frozen=True)
class Fit:
    """`model` is a distribution or an arrival process, and its `repr` is its text form.

    `distance` is the largest gap between its cdf and the data's. `data` and `fitted` hold the same
    statistics of each, and `parameters` what the fit chose.
    """

    model: Any
    count: int
    distance: float
    data: dict[str, float]
    fitted: dict[str, float]
    parameters: dict[str, float]
    notes: tuple[str, ...]
    figure: Figure = field(repr=False)

    def plot(self, path: str | Path) -> None:
        """Draw the data and the model, as SVG, PDF or PNG."""
        from ..report.plots import save

        save(self.figure, Path(path))


def require_times(name: str, given: Any) -> Array:
    times = arguments.array(name, given, most=MOST)
    arguments.every(name, times, times >= 0, "is negative. Give times of 0 or more")
    if (count := np.count_nonzero(times)) < FEWEST:
        raise InvalidInput(
            f"{name} has {count} positive values, which are too few to fit. Give {FEWEST} or more."
        )
    arguments.positive(f"The mean of {name}", times.mean(), 1e-20, 1e20)
    return times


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
    grid = np.geomspace(positive[len(positive) // 50], positive[-1] * (1 - 1e-9), 161)
    x = grid[::4]
    tails = 1 - np.searchsorted(ordered, x, "right") / len(ordered)
    series = Series(
        "", x.tolist(), tails.tolist(), [], [], [], grid.tolist(), law.tail(grid).tolist()
    )
    floor = 0.1 / len(ordered)
    return Figure(
        title, label, "Tail", [series], "fitted", "loglog", marker_label="data", floor=floor
    )
