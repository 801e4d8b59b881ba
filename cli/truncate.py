"""The command that says where a chain may be cut."""

from typing import Any

import click

from . import options
from .output import print_facts, print_json


@click.command()
@click.argument("model")
@click.option(
    "--tol",
    default=1e-6,
    show_default=True,
    metavar="EPS",
    help="Allow the absolute errors of all the stationary probabilities to add up to this.",
)
@options.solver_budget(120)
@options.files_and_json
def truncate(model: str, tol: float, budget: float | None, as_json: bool, **settings: Any) -> int:
    """Find where an M/G/1 queue or an M/G/1-type chain may be cut.

    A numerical method needs a finite model. This finds a cut that keeps the stationary distribution
    within the tolerance: the last state to keep for a queue, or the largest rise in one step for a
    chain. It prints the error at that cut, beside what published theorems say about it.

    \b
    Example, for M/D/1:
      queuecheck truncate "Queue(Poisson(0.5), Deterministic(1))" --tol 1e-4
    """
    from .. import analytic
    from ..models import Queue, parse
    from ..validate.verdicts.digits import to_error

    subject = parse(model, options.named_files(settings))
    found = analytic.truncate(subject, tol, **options.solver_limits(budget))
    if as_json:
        print_json(vars(found))
        return 0

    def shown(value: float | None, meaning: str) -> str:
        return "" if value is None else f"{value:.4g}: {meaning}"

    if isinstance(subject, Queue):
        meaning = f"keep the states 0 to {found.cut:,}, as in a queue of capacity {found.cut + 1:,}"
    else:
        meaning = f"no step rises by more than {found.cut:,}"
    error = to_error(found.error, found.precision, 4)
    print_facts(
        cut=f"{found.cut}: {meaning}",
        error=f"{error}: the sum of the absolute differences in the stationary distribution",
        drift=shown(found.drift_only, "the bound from the drift condition alone"),
        theorem=shown(found.bound, "the weak perturbation bound, Theorem 3.6"),
        level=shown(found.level_error, "the relative error of level 0"),
        theory="" if found.n_star is None else f"{found.n_star}: N*, which aims at that error only",
        note=found.note,
    )
    return 0
