"""The numbers behind a claim's figure.

The usual figure draws solved curves over the simulated intervals and claimed values, against one
parameter. `plot_methods` adds the curves of further methods, and `plot = "step"` draws the bias of
the Euler scheme against its step instead.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...analytic import solve
from ...models import InvalidInput, QueuecheckError, Unsupported
from ...models.display.figure import Figure, Series
from ...models.errors import brief, located, suggestion
from ...models.levy.queue import as_levy_queue
from ...simulate import plain_euler
from ..verdicts.claim import Row
from ..verdicts.result import Result
from ..verdicts.routes import precise_value
from . import formula
from .rows import Grid

MOST_SERIES = 10
CURVE_RTOL = 1e-3  # A point of a curve is left out if its relative error is larger.
CURVE_POINTS = 53  # These make a smooth curve, in a figure that the claim asks for.
UNASKED_CURVE_POINTS = 25
LOG_SCALE_RATIO = 1000  # A figure that nobody asked for is logarithmic if its curves span more.

EULER_STEP = "step"  # This value of `plot` asks for the bias of the Euler scheme.
EULER_PATHS = 400_000


def require_plottable(grid: Grid, rows: list[Row]) -> None:
    """Raise `InvalidInput` if the claim asks for a figure that cannot be drawn from these rows."""
    claim = grid.claim
    with located(grid.place):
        if claim.plot is None:
            if claim.plot_line is not None or claim.plot_methods:
                key = "plot_methods" if claim.plot_methods else "plot_line"
                raise InvalidInput(f"It has {key} but no plot. Name the parameter to plot.")
            return
        if _is_euler_plot(grid, rows):
            if claim.engine != "euler" or "solver" not in claim.routes:
                raise InvalidInput('plot = "step" needs engine = "euler" and the solver\'s route.')
        elif not _is_numeric(rows, claim.plot):
            hint = suggestion(claim.plot, rows[0].parameters) if rows[0].parameters else "Add one."
            raise InvalidInput(
                f"plot is {brief(claim.plot)}, which is no numeric parameter. {hint}"
            )
        count = len(_rows_by_series(rows, claim.plot))
        if claim.plot_methods and (count > 1 or "solver" not in claim.routes):
            raise InvalidInput("plot_methods needs one solved curve. Vary only what is plotted.")
        for method in claim.plot_methods:
            solve(rows[0].model, rows[0].quantity, method)  # It raises if the method is unfit.
        count += len(claim.plot_methods)
        if count > MOST_SERIES:
            raise InvalidInput(
                f"Its plot has {count:,} curves. The limit is {MOST_SERIES}: split the claim."
            )
        _line_height(grid, rows)


def _is_euler_plot(grid: Grid, rows: list[Row]) -> bool:
    """Tell whether "step" means the Euler scheme's step, and not a parameter of that name."""
    return grid.claim.plot == EULER_STEP and EULER_STEP not in rows[0].parameters


def _is_numeric(rows: list[Row], name: str) -> bool:
    """Tell whether the parameter of this name is a finite number in every row."""
    values = (row.parameters.get(name) for row in rows)
    return all(isinstance(value, int | float) and math.isfinite(value) for value in values)


def _rows_by_series(rows: list[Row], axis: str) -> dict[str, list[int]]:
    """Return the indices of each series' rows, under a label that gives its other parameters.

    A parameter that is the same in all rows is left out of the labels.
    """
    names = dict.fromkeys(name for row in rows for name in row.parameters if name != axis)
    varying = [name for name in names if len({row.parameters.get(name) for row in rows}) > 1]
    groups: dict[str, list[int]] = {}
    for index, row in enumerate(rows):
        label = ", ".join(f"{name} = {row.parameters.get(name)}" for name in varying)
        groups.setdefault(label, []).append(index)
    return groups


def _line_height(grid: Grid, rows: list[Row]) -> float | None:
    """Return the value of the formula `plot_line` in the first row, or None if there is none."""
    if grid.claim.plot_line is None:
        return None
    return formula.evaluate(grid.claim.plot_line, rows[0].names, {}, rows[0].model)[0]


def natural_axis(rows: list[Row]) -> str | None:
    """Choose the parameter to plot against, for a claim that names none.

    It is the numeric parameter with the most values. The result is None if no number varies, or if
    the other parameters would make too many series.
    """
    value_counts = {
        name: len({row.parameters[name] for row in rows})
        for name in rows[0].parameters
        if _is_numeric(rows, name)
    }
    axis = max(value_counts, key=lambda name: value_counts[name], default=None)
    if axis and value_counts[axis] > 1 and len(_rows_by_series(rows, axis)) <= MOST_SERIES:
        return axis
    return None


def figure_of(
    grid: Grid, axis: str, rows: list[Row], results: list[Result], alpha: float
) -> Figure:
    """Return the figure of a claim's results against the parameter `axis`.

    `alpha` is the level of the further intervals that a figure of the Euler scheme simulates.
    """
    claim = grid.claim
    groups = _rows_by_series(rows, axis).items()
    if _is_euler_plot(grid, rows):
        return Figure(
            title=claim.name,
            x_label="Step",
            y_label=f"Bias of the plain scheme in {claim.quantity}, without its sign",
            series=[_euler_bias(label, rows[i], results[i], alpha) for label, (i, *_) in groups],
            curve_label="fitted power",
            scale="loglog",
        )
    series = [
        _series(grid, axis, label, [(rows[i], results[i]) for i in members])
        for label, members in groups
    ]
    scale = claim.plot_scale
    solved = [y for each in series for y in each.curve]
    if claim.plot is None and solved and 0 < LOG_SCALE_RATIO * min(solved) < max(solved):
        scale = "log"
    figure = Figure(
        title=claim.name,
        x_label=axis,
        y_label=claim.quantity,
        series=series,
        curve_label="solved",
        scale=scale,
        line=_line_height(grid, rows),
        line_label=claim.plot_line or "",
    )
    return _with_methods(figure, grid, rows[0]) if claim.plot_methods else figure


def _curve(label: str, points: dict[float, float]) -> Series:
    """Return a series that has a curve through these points, and nothing simulated or claimed."""
    return Series(
        label, x=[], value=[], low=[], high=[], curve_x=list(points), curve=list(points.values())
    )


def _with_methods(figure: Figure, grid: Grid, row: Row) -> Figure:
    """Add a curve for each of `plot_methods`, and a panel below with their relative errors.

    The errors are measured from the figure's own solved curve.
    """
    first = figure.series[0]
    # The empty series stands for the solved curve, so that a method has one colour in both panels.
    curves, error_curves = [], [_curve("", {})]
    for method in grid.claim.plot_methods:
        values, errors = {}, {}
        for at, exact in zip(first.curve_x, first.curve, strict=True):
            with suppress(QueuecheckError):
                question = grid.question({**row.names, figure.x_label: at})
                values[at] = precise_value(*question, method, rtol=CURVE_RTOL)
                errors[at] = abs(values[at] / exact - 1) if exact else 0.0
        if values:
            curves.append(_curve(method, values))
            error_curves.append(_curve(method, errors))
    below = Figure(
        title="",
        x_label=figure.x_label,
        y_label="Relative error",
        series=error_curves,
        curve_label="",
        scale="loglog" if figure.scale == "loglog" else "log",
        floor=1e-8,
    )
    floor = min(first.curve, default=0) / 100 if figure.scale != "linear" else None
    series = [replace(first, label=grid.claim.method or "exact"), *curves]
    return replace(figure, series=series, floor=floor, below=below)


def _series(grid: Grid, axis: str, label: str, members: list[tuple[Row, Result]]) -> Series:
    """Return the series of some rows that differ only in the parameter `axis`."""
    members = sorted(members, key=lambda member: member[0].parameters[axis])
    first = members[0][0]
    results = [result for _, result in members]
    x = [float(row.parameters[axis]) for row, _ in members]
    curve = {at: r.solved for at, r in zip(x, results, strict=True) if r.solved is not None}
    is_discrete = first.model.is_count(first.quantity.observable) and all(
        at.is_integer() for at in x
    )
    if 1 < len(curve) < CURVE_POINTS and not is_discrete:
        curve |= _solved_between(grid, axis, first, x[0], x[-1])
    claims_the_solver = grid.claim.formula is None and first.printed is None
    # One bound for all rows would only squeeze the curves.
    is_one_bound = bool(grid.claim.bound) and len({result.claim for result in results}) == 1
    return Series(
        label,
        x=x,
        value=[result.value for result in results],
        low=[result.low for result in results],
        high=[result.high for result in results],
        claimed=[None if claims_the_solver or is_one_bound else each.claim for each in results],
        curve_x=sorted(curve),
        curve=[curve[at] for at in sorted(curve)],
    )


def _solved_between(grid: Grid, axis: str, row: Row, low: float, high: float) -> dict[float, float]:
    """Solve the row's question at further values of `axis`, strictly between `low` and `high`."""
    shares = np.linspace(0, 1, CURVE_POINTS if grid.claim.plot else UNASKED_CURVE_POINTS)[1:-1]
    # The points crowd toward the ends, where transients and loads near 1 move fastest.
    shares = np.sin(np.pi * shares / 2) ** 2
    solved = {}
    with suppress(QueuecheckError):  # The parameter may have to be a whole number.
        for at in (low + (high - low) * shares).tolist():
            question = grid.question({**row.names, axis: at})
            with suppress(Unsupported):
                solved[at] = precise_value(*question, grid.claim.method, rtol=CURVE_RTOL)
    return solved


def _euler_bias(label: str, row: Row, result: Result, alpha: float) -> Series:
    """Return the absolute bias of the plain Euler scheme at six steps, each twice the one before.

    A power of the step is fitted to the smallest four steps whose bias stands clear of the
    sampling error, if there are at least three. Its exponent is the scheme's order, and is added to
    the label.
    """
    from ...simulate.levy import scales

    queue = as_levy_queue(row.model, row.quantity)
    if queue is None or result.solved is None:
        return _curve(f"{label}: no solver", {})
    steps = scales.memory(queue, scales.time_of(row.quantity)) * 2.0 ** np.arange(-6, 0)
    options: dict[str, Any] = {"samples": EULER_PATHS, "seed": result.seed, "alpha": alpha}
    estimates = [plain_euler(row.model, row.quantity, step, **options) for step in steps]
    bias = np.abs([each.value - result.solved for each in estimates])
    margin = np.array([(each.high - each.low) / 2 for each in estimates])
    series = Series(
        label,
        x=steps.tolist(),
        value=bias.tolist(),
        low=np.maximum(bias - margin, 0).tolist(),
        high=(bias + margin).tolist(),
    )
    clear = np.flatnonzero(bias > 2 * margin)[:4]
    if len(clear) < 3:
        return series
    order, offset = np.polyfit(
        np.log(steps[clear]), np.log(bias[clear]), 1, w=(bias / margin)[clear]
    )
    curve = np.exp(offset) * steps**order
    label = f"{label}: order {order:.2f}".removeprefix(": ")
    return replace(series, label=label, curve_x=steps.tolist(), curve=curve.tolist())
