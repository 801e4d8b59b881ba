"""The search for counterexamples to the formulas of a study."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...models import InvalidInput
from ...models.errors import located
from ..properties.falsify import search_settings
from ..properties.hunt import CounterexampleSearch, ParameterSpace, Search
from ..verdicts.claim import Claim
from .rows import Grid
from .study_file import read_study


def falsify_studies(
    paths: list[Path], examples: int, alpha: float, seed: int | None, budget: int | None
) -> Iterator[tuple[Claim, Search]]:
    """Search for a counterexample to each claim that has a formula, and yield what was found.

    Each claim is tried at up to `examples` choices of its parameters. The claims share `alpha`
    equally.
    """
    examples, alpha, seed, budget = search_settings(examples, alpha, seed, budget)
    studies = [read_study(path) for path in paths]
    grids = [Grid(s, claim) for s in studies for claim in s.claims if claim.formula is not None]
    if not grids:
        raise InvalidInput(
            f"No claim of {paths[0]} has a formula. Check tables with queuecheck run."
        )
    for grid in grids:
        yield grid.claim, falsify_claim(grid, examples, alpha / len(grids), seed, budget)


def falsify_claim(grid: Grid, examples: int, alpha: float, seed: Any, budget: Any) -> Search:
    """Search one claim's ranges, lists and cases for parameters at which its formula fails."""
    choices = [grid.cases]
    for name, values in grid.axes.items():
        choices.append([{name: value} for value in values])
    space = ParameterSpace(grid.claim, grid.row, grid.ranges, choices)
    with located(grid.place):
        return CounterexampleSearch(space, *search_settings(examples, alpha, seed, budget)).run()
