"""The search for a counterexample to a formula that is a Python function."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...models import InvalidInput
from ...models.errors import brief
from ...simulate.estimate import ALPHA, require_alpha, require_samples
from ...simulate.streams import settle_seed
from ..verdicts.checking import RTOL, require_tolerances
from ..verdicts.claim import Claim
from .callables import row_maker
from .hunt import Hunt, Search, Space
from .ranges import read_range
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
    return Hunt(space, *search_settings(examples, alpha, seed, budget)).run()


def search_settings(
    examples: Any, alpha: Any, seed: Any, budget: Any
) -> tuple[int, float, int, int | None]:
    budget = None if budget is None else require_samples("budget", budget)
    return require_examples(examples), require_alpha(alpha), settle_seed(seed), budget
