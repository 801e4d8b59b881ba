"""The numbers behind a claim's figure."""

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

EULER_STEP = "step"
MOST_SERIES = 10
VISIBLE = 1e-3  # a point of a curve is left out if its relative error is larger
CURVE_POINTS = 53
EULER_PATHS = 400_000


def require_plottable(grid: Grid, rows: list[Row]) -> None:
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
        elif not all(isinstance(row.parameters.get(claim.plot), int | float) for row in rows):
            hint = suggestion(claim.plot, rows[0].parameters) if rows[0].parameters else "Add one."
            raise InvalidInput(
                f"plot is {brief(claim.plot)}, which is no numeric parameter. {hint}"
            )
        count = len(_groups(rows, claim.plot))
        if claim.plot_methods and (count > 1 or "solver" not in claim.routes):
            raise InvalidInput("plot_methods needs one solved curve. Vary only what is plotted.")
        for method in claim.plot_methods:
            solve(rows[0].model, rows[0].quantity, method)
        if (count := count + len(claim.plot_methods)) > MOST_SERIES:
            raise InvalidInput(
                f"Its plot has {count:,} curves. The limit is {MOST_SERIES}: split the claim."
            )
        _line(grid, rows)


def _is_euler_plot(grid: Grid, rows: list[Row]) -> bool:
    return grid.claim.plot == EULER_STEP and EULER_STEP not in rows[0].parameters


def _groups(rows: list[Row], axis: str) -> dict[str, list[int]]:
    """The rows of each curve, under the values of the other parameters that vary."""
    names = dict.fromkeys(name for row in rows for name in row.parameters if name != axis)
    varying = [name for name in names if len({row.parameters.get(name) for row in rows}) > 1]
    groups: dict[str, list[int]] = {}
    for index, row in enumerate(rows):
        label = ", ".join(f"{name} = {row.parameters.get(name)}" for name in varying)
        groups.setdefault(label, []).append(index)
    return groups


def _line(grid: Grid, rows: list[Row]) -> float | None:
    if (text := grid.claim.plot_line) is None:
        return None
    return formula.evaluate(text, rows[0].names, {}, rows[0].model)[0]


def natural_axis(rows: list[Row]) -> str | None:
    """For a claim that names no plot: the numeric parameter with the most values, if any suits."""
    numeric = {
        name: {row.parameters[name] for row in rows}
        for name in rows[0].parameters
        if all(isinstance(row.parameters.get(name), int | float) for row in rows)
    }
    axis = max(numeric, key=lambda name: len(numeric[name]), default=None)
    return (
        axis
        if axis and len(numeric[axis]) > 1 and len(_groups(rows, axis)) <= MOST_SERIES
        else None
    )


def figure_of(
    grid: Grid, axis: str, rows: list[Row], results: list[Result], alpha: float
) -> Figure:
    claim, groups = grid.claim, _groups(rows, axis).items()
    if _is_euler_plot(grid, rows):
        series = [_euler_bias(label, rows[i], results[i], alpha) for label, (i, *_) in groups]
        label = f"Bias of the plain scheme in {claim.quantity}, without its sign"
        return Figure(claim.name, "Step", label, series, "fitted power", "loglog")
    series = [
        _against(grid, axis, label, [(rows[i], results[i]) for i in members])
        for label, members in groups
    ]
    line = _line(grid, rows), claim.plot_line or ""
    scale, solved = claim.plot_scale, [y for each in series for y in each.curve]
    if claim.plot is None and solved and 0 < 1000 * min(solved) < max(solved):
        scale = "log"
    figure = Figure(claim.name, axis, claim.quantity, series, "solved", scale, *line)
    return _with_methods(figure, grid, rows[0]) if claim.plot_methods else figure


def _with_methods(figure: Figure, grid: Grid, row: Row) -> Figure:
    """Further methods' curves, and below them how far each is from the first."""
    first, curves, errors = figure.series[0], [], [Series("", [], [], [], [])]
    for method in grid.claim.plot_methods:
        found = {}
        for at, exact in zip(first.curve_x, first.curve, strict=True):
            with suppress(QueuecheckError):
                question = grid.question({**row.names, figure.x_label: at})
                value = precise_value(*question, method, rtol=VISIBLE)
                found[at] = value, abs(value / exact - 1) if exact else 0.0
        for series, column in zip(
            (curves, errors), zip(*found.values(), strict=True), strict=False
        ):
            series.append(Series(method, [], [], [], [], [], list(found), list(column)))
    scale = "loglog" if figure.scale == "loglog" else "log"
    below = Figure("", figure.x_label, "Relative error", errors, "", scale, floor=1e-8)
    floor = min(first.curve, default=0) / 100 if figure.scale != "linear" else None
    series = [replace(first, label=grid.claim.method or "exact"), *curves]
    return replace(figure, series=series, floor=floor, below=below)


def _against(grid: Grid, axis: str, label: str, members: list[tuple[Row, Result]]) -> Series:
    members.sort(key=lambda member: member[0].parameters[axis])
    first, results = members[0][0], [result for _, result in members]
    x = [float(row.parameters[axis]) for row, _ in members]
    curve = {at: r.solved for at, r in zip(x, results, strict=True) if r.solved is not None}
    is_discrete = first.quantity.observable.is_count and all(at.is_integer() for at in x)
    if 1 < len(curve) < CURVE_POINTS and not is_discrete:
        with suppress(QueuecheckError):  # the parameter may have to be whole
            # The points crowd toward the ends, where transients and loads near 1 move fastest.
            shares = np.linspace(0, 1, CURVE_POINTS if grid.claim.plot else 25)[1:-1]
            shares = np.sin(np.pi * shares / 2) ** 2
            for at in (x[0] + (x[-1] - x[0]) * shares).tolist():
                question = grid.question({**first.names, axis: at})
                with suppress(Unsupported):
                    curve[at] = precise_value(*question, grid.claim.method, rtol=VISIBLE)
    is_own = grid.claim.formula is None and first.printed is None
    # One bound for all rows would only squeeze the curves.
    is_own |= bool(grid.claim.bound) and len({result.claim for result in results}) == 1
    return Series(
        label,
        x,
        *([getattr(result, name) for result in results] for name in ("value", "low", "high")),
        claimed=[None if is_own else result.claim for result in results],
        curve_x=sorted(curve),
        curve=[curve[at] for at in sorted(curve)],
    )


def _euler_bias(label: str, row: Row, result: Result, alpha: float) -> Series:
    from ...simulate.levy import scales

    queue = as_levy_queue(row.model, row.quantity)
    if queue is None or result.solved is None:
        return Series(f"{label}: no solver", [], [], [], [])
    steps = scales.memory(queue, scales.time_of(row.quantity)) * 2.0 ** np.arange(-6, 0)
    options: dict[str, Any] = {"samples": EULER_PATHS, "seed": result.seed, "alpha": alpha}
    found = [plain_euler(row.model, row.quantity, step, **options) for step in steps]
    bias = np.abs([each.value - result.solved for each in found])
    margin = np.array([(each.high - each.low) / 2 for each in found])
    columns = [a.tolist() for a in (steps, bias, np.maximum(bias - margin, 0), bias + margin)]
    clear = np.flatnonzero(bias > 2 * margin)[:4]
    if len(clear) < 3:
        return Series(label, *columns)
    order, offset = np.polyfit(
        np.log(steps[clear]), np.log(bias[clear]), 1, w=(bias / margin)[clear]
    )
    curve = np.exp(offset) * steps**order
    label = f"{label}: order {order:.2f}".removeprefix(": ")
    return Series(label, *columns, curve_x=steps.tolist(), curve=curve.tolist())
