"""The result of a fit, and the steps that the fits of service times and of arrivals share."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..models import Deterministic, InvalidInput, arguments
from ..models.arguments import Array
from ..models.display.figure import Figure, Series
from .trace import as_numbers

# A fit needs at least this many positive values, and takes at most this many in all.
FEWEST_VALUES = 100
MOST_VALUES = 50_000_000

# Times with a smaller coefficient of variation than this are fitted as a constant.
LEAST_VARIATION = 0.01


@dataclass(frozen=True)
class Fit:
    """A fitted service distribution or arrival process, with measures of how well it fits.

    `fit_service` and `fit_arrivals` return one.

    Attributes
    ----------
    model : Distribution or Arrivals
        The fitted model, ready for `Queue`. Its `repr` is the text that the commands accept.
    count : int
        The number of service times or interarrival times that were fitted.
    distance : float
        The Kolmogorov distance: the largest difference between the distribution functions of the
        model and of the data, taken at up to 2,000 order statistics.
    data : dict of str to float
        Statistics of the data, such as `"scv"`, the squared coefficient of variation.
    fitted : dict of str to float
        The same statistics of the model.
    parameters : dict of str to float
        What the fit chose or found, such as `"phases"` and, with a heavy tail, `"tail_index"`.
    notes : tuple of str
        Remarks on the fit, such as how tied values were treated.
    figure : Figure
        The numbers that `plot` draws.
    resolution : float
        The tick of the clock that recorded the data. It is 0 if they show none, or are constant.

    Examples
    --------
    >>> import numpy as np
    >>> from queuecheck import Fit, fit_arrivals
    >>> gaps = np.random.default_rng(1).exponential(0.5, 5000)
    >>> fit = fit_arrivals(gaps=gaps)
    >>> isinstance(fit, Fit), fit.count, fit.distance < 0.02
    (True, 5000, True)
    >>> round(fit.data["scv"]), round(fit.fitted["scv"])
    (1, 1)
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
        """Draw the tail probabilities of the data and of the model.

        A fit of arrivals that are not constant has a second panel, for the correlation of the
        interarrival times.

        Parameters
        ----------
        path : str or Path
            The file to write. Its suffix chooses the format: `.svg`, `.pdf` or `.png`.
        """
        from ..models.display.plots import save

        save(self.figure, Path(path))


def require_times(name: str, given: Any) -> Array:
    """Return the durations as an array, or raise `InvalidInput` if they cannot be fitted.

    `name` is what a message calls them, such as "The gaps".
    """
    given = as_numbers(name, given)
    is_empty = isinstance(given, np.ndarray) and not given.size
    times = given if is_empty else arguments.array(name, given, most=MOST_VALUES)
    arguments.every(name, times, times >= 0, "is negative. Give times of 0 or more")
    count = np.count_nonzero(times)
    if count < FEWEST_VALUES <= len(times):
        raise InvalidInput(
            f"{name} are 0 in {len(times) - count:,} of {len(times):,} cases, which leaves too few "
            f"to fit. Give {FEWEST_VALUES} or more positive values: use a finer clock or a longer "
            "trace, and check that this is the right column."
        )
    if count < FEWEST_VALUES:
        raise InvalidInput(
            f"{name} have {count} positive value{'' if count == 1 else 's'}, which are too few to "
            f"fit. Give {FEWEST_VALUES} or more, or use the values as they are, with Empirical."
        )
    arguments.positive(f"The mean of {name}", times.mean(), 1e-20, 1e20)
    return times


def constant_fit(times: Array, title: str, label: str) -> Fit | None:
    """Return a `Deterministic` fit if the times are nearly constant, and otherwise None.

    Such times vary far less than any phase-type distribution that is fitted. `title` and `label`
    are for the figure.
    """
    mean = float(times.mean())
    variation = float(times.std() / times.mean())
    if variation >= LEAST_VARIATION:
        return None
    distribution = Deterministic(*rounded(mean))
    # Equal gaps between large timestamps still differ in their last bits.
    is_exact = variation < 1e-5
    if is_exact:
        note = f"every value is {distribution.value:g}"
        ordered = np.full(len(times), distribution.value)
    else:
        note = f"the values vary by only {100 * variation:.2g}%, so they were fitted as a constant"
        ordered = np.sort(times)
    return Fit(
        model=distribution,
        count=len(times),
        distance=kolmogorov_distance(ordered, distribution),
        data={"mean": mean, "scv": 0.0 if is_exact else variation**2},
        fitted={"mean": distribution.value, "scv": 0.0},
        parameters={"phases": 0},
        notes=(note,),
        figure=tail_figure(title, label, ordered, distribution),
    )


def rounded(values: Any, digits: int = 6) -> list[float]:
    """Round the values to so many significant digits, which keeps a model's text short."""
    return [float(f"{value:.{digits}g}") for value in np.ravel(values)]


def rounded_weights(weights: Array) -> list[float]:
    """Return the weights as rounded probabilities, with the largest adjusted to make the sum 1."""
    result = rounded(weights / weights.sum())
    largest = int(np.argmax(weights))
    result[largest] = round(1 - sum(result) + result[largest], 14)
    return result


def kolmogorov_distance(ordered: Array, distribution: Any) -> float:
    """Return the largest difference between the cdfs of the sorted data and of the distribution.

    The two are compared at up to 2,000 order statistics, and just below each, as either may jump.
    """
    x = np.unique(ordered[np.linspace(0, len(ordered) - 1, 2000).astype(int)])
    counts = np.array([np.searchsorted(ordered, x, side) for side in ("left", "right")])
    fitted = np.array([distribution.cdf(np.nextafter(x, 0)), distribution.cdf(x)])
    return float(np.abs(counts / len(ordered) - fitted).max())


def tail_figure(title: str, label: str, ordered: Array, distribution: Any) -> Figure:
    """Return a log-log figure of P(X > x): the sorted data as points, and the fit as a curve."""
    positive = ordered[ordered > 0]
    first = positive[len(positive) // 50]
    last = positive[-1] * (1 - 1e-9)
    if last < 1.1 * first:  # The data are nearly constant, so show both sides of their step.
        first, last = first / 2, 2 * last
    grid = np.geomspace(first, last, 161)
    x = grid[::4]
    tails = 1 - np.searchsorted(ordered, x, "right") / len(ordered)
    series = Series(
        label="",
        x=x.tolist(),
        value=tails.tolist(),
        low=[],
        high=[],
        curve_x=grid.tolist(),
        curve=distribution.tail(grid).tolist(),
    )
    return Figure(
        title=title,
        x_label=label,
        y_label="Tail",
        series=[series],
        curve_label="fitted",
        scale="loglog",
        marker_label="data",
        floor=0.1 / len(ordered),
    )
