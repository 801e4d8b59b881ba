"""Falsifying a formula, whether it is a Python function or a claim of a study."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...models import InvalidInput
from ...models.errors import brief
from ...simulate.estimate import ALPHA, require_alpha, require_samples
from ...simulate.streams import settle_seed
from ..checking import RTOL, require_tolerances
from ..studies.claim import Claim, located, read_study
from ..studies.rows import Grid, read_range
from .callables import row_maker
from .hunt import Hunt, Search, Space
from .search import require_examples

EXAMPLES = 200


def falsify(
    formula: Callable[..., Any],
    model: Any,
    quantity: Any,
    params: Mapping[str, Any],
    *,
    approximation: bool = False,
    rtol: float = RTOL,
    atol: float = 0.0,
    examples: int = EXAMPLES,
    alpha: float = ALPHA,
    seed: int | None = None,
    budget: int | None = None,
) -> Search:
    """Search for `params` at which `formula` is not the `quantity` of the `model`.

    Each of the three is a function that takes the parameters it names; the last two may be fixed.
    A parameter is a range `(min, max)` or `{"min": , "max": , "log": , "whole": }`, a list of
    choices, or a value. The solver holds the formula to nine digits unless it is an
    `approximation`; then, as simulation does, to `rtol` and `atol`.
    """
    if not callable(formula) or not isinstance(params, Mapping):
        raise InvalidInput(
            f"falsify got {brief(formula, 40)} and {brief(params, 40)}. Give a function, and a "
            "dict such as {'lam': (0.05, 0.95)}."
        )
    ranges, choices = {}, []
    for name, given in params.items():
        if isinstance(given, range | np.ndarray):
            given = np.asarray(given).tolist()
        if isinstance(given, tuple):
            given = dict(zip(("min", "max", "more"), given, strict=False))
        if isinstance(given, Mapping):
            ranges[name] = read_range(name, dict(given))
        elif not (values := given if isinstance(given, list) else [given]):
            raise InvalidInput(f"{name} is an empty list. Give it a value.")
        else:
            choices.append([{name: value} for value in values])
    rtol, atol = require_tolerances(rtol, atol)
    label = getattr(formula, "__name__", "formula")
    claim = Claim(label, formula=label, rtol=rtol, atol=atol, approximation=approximation)
    space = Space(claim, row_maker(formula, model, quantity, [*params]), ranges, choices)
    return Hunt(space, *_settings(examples, alpha, seed, budget)).run()


def falsify_studies(
    paths: list[Path], examples: int, alpha: float, seed: int | None, budget: int | None
) -> Iterator[tuple[Claim, Search]]:
    """Every claim that has a formula. They share `alpha`."""
    examples, alpha, seed, budget = _settings(examples, alpha, seed, budget)
    studies = [read_study(path) for path in paths]
    grids = [Grid(s, claim) for s in studies for claim in s.claims if claim.formula is not None]
    if not grids:
        raise InvalidInput(
            f"No claim of {paths[0]} has a formula. Check tables with queuecheck run."
        )
    for grid in grids:
        yield grid.claim, falsify_claim(grid, examples, alpha / len(grids), seed, budget)


def falsify_claim(grid: Grid, examples: int, alpha: float, seed: Any, budget: Any) -> Search:
    choices = [grid.cases, *([{k: value} for value in v] for k, v in grid.axes.items())]
    space = Space(grid.claim, grid.row, grid.ranges, choices)
    with located(grid.place):
        return Hunt(space, *_settings(examples, alpha, seed, budget)).run()


def _settings(
    examples: Any, alpha: Any, seed: Any, budget: Any
) -> tuple[int, float, int, int | None]:
    budget = None if budget is None else require_samples("budget", budget)
    return require_examples(examples), require_alpha(alpha), settle_seed(seed), budget
