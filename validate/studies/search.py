"""The search for counterexamples to the formulas of a study."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...models import InvalidInput
from ...models.errors import located
from ..properties.falsify import search_settings
from ..properties.hunt import Hunt, Search, Space
from ..verdicts.claim import Claim
from .rows import Grid
from .study_file import read_study


def falsify_studies(
    paths: list[Path], examples: int, alpha: float, seed: int | None, budget: int | None
) -> Iterator[tuple[Claim, Search]]:
    """Every claim that has a formula. They share `alpha`."""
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
    choices = [grid.cases, *([{k: value} for value in v] for k, v in grid.axes.items())]
    space = Space(grid.claim, grid.row, grid.ranges, choices)
    with located(grid.place):
        return Hunt(space, *search_settings(examples, alpha, seed, budget)).run()
