"""The search for a counterexample to a formula that is a Python function."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...models import InvalidInput
from ...models.errors import brief
from ...simulate.estimate import ALPHA
from ..verdicts.checking import RTOL, require_tolerances, simulation_settings
from ..verdicts.claim import Claim, Values
from .callables import row_maker
from .hunt import CounterexampleSearch, ParameterSpace, Search
from .ranges import Range, read_range
from .search import require_examples

EXAMPLES = 200  # The default number of examples that a search draws.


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
    budget: float | None = None,
) -> Search:
    """Search for parameter values at which a formula is wrong.

    `check` tests a formula at one point. `falsify` tries it at many points across the ranges that
    you give, and if it fails anywhere, returns the simplest counterexample that it can find. For an
    approximation it also finds where the error is worst.

    Parameters
    ----------
    formula : callable
        The formula, which returns one number. It is called with those of the `params` that its
        signature names. A point at which it raises an error or returns NaN is a counterexample.
    model : model or callable
        The model, or a function that builds it from those of the `params` that it names.
    quantity : Quantity or callable
        What the formula is meant to equal, or a function of the `params` that returns it. It must
        have one point, so make a threshold a parameter: `lambda t: P(wait > t)`.
    params : dict
        The values to try, by name. A tuple `(min, max)` is a range. So is a dict with the keys
        `"min"` and `"max"`, to which `"log": True` adds a logarithmic scale and `"whole": True` a
        limit to whole numbers. A list, an array or a `range` gives choices. Anything else is a
        fixed value.
    approximation : bool, default False
        By default the formula is meant to be exact, and must agree with the solver to nine digits.
        If True, it need only be within `rtol` and `atol`.
    rtol : float, default 0.01
        The tolerance as a fraction of the formula's value. It applies to an approximation, and to
        any formula at a point that has to be simulated.
    atol : float, default 0
        A further tolerance, in the quantity's own unit, which applies where `rtol` does.
    examples : int, default 200
        How many points to draw. Shrinking and the search for the worst error try some more.
    alpha : float, default 0.001
        The largest probability that simulation gives a wrong verdict anywhere in the search.
    seed : int, optional
        The same seed repeats the search. By default a fresh seed is drawn, and recorded in the
        result.
    budget : int, optional
        The most samples for each point that is simulated; confirming a counterexample may take four
        times as many. By default a point gets a tenth of the budget of `check`.

    Returns
    -------
    Search
        A fail has a `counterexample`. A pass means that none was found, which is evidence and no
        proof. The result is true only if it is a pass.

    Raises
    ------
    InvalidInput
        If a range is malformed, a function names a parameter that `params` lacks, or every model
        that was tried is unstable.

    Notes
    -----
    Hypothesis draws round values, and steers toward the largest relative error. The solver judges
    each point where it can, and otherwise simulation does. Unstable models are skipped, so the
    ranges need not avoid them. A counterexample is shrunk to the roundest values that still fail.
    Then the corners of the ranges are tried, and steps away from the worst point. A counterexample
    from simulation counts only once fresh random numbers have confirmed it.

    References
    ----------
    D. R. MacIver, Z. Hatfield-Dodds and others, "Hypothesis: A new approach to property-based
    testing".

    Examples
    --------
    The mean wait of M/M/1 is wrong for Erlang service with more than one phase.

    >>> from queuecheck import E, Erlang, Poisson, Queue, falsify, wait
    >>> def queue(lam, k):
    ...     return Queue(Poisson(lam), Erlang(k, mean=1))
    >>> params = {"lam": (0.05, 0.95), "k": [1, 2, 5]}
    >>> result = falsify(lambda lam: lam / (1 - lam), queue, E(wait), params, examples=20, seed=1)
    >>> print(result.verdict, result.counterexample.parameters)
    fail {'k': 2, 'lam': 0.5}
    >>> print(result.counterexample.hint)
    Likely slip: this matches exponential service.

    The Pollaczek-Khinchine formula survives the search.

    >>> def mean_wait(lam, k):
    ...     return lam * (1 + 1 / k) / (2 * (1 - lam))
    >>> print(falsify(mean_wait, queue, E(wait), params, examples=20, seed=1))
    pass: no counterexample among ... examples.
    """
    if not callable(formula) or not isinstance(params, Mapping):
        raise InvalidInput(
            f"falsify got {brief(formula, 40)} and {brief(params, 40)}. Give a function, and a "
            "dict such as {'lam': (0.05, 0.95)}."
        )
    ranges, choices = _read_params(params)
    rtol, atol = require_tolerances(rtol, atol)
    label = getattr(formula, "__name__", "formula")
    space = ParameterSpace(
        claim=Claim(label, formula=label, rtol=rtol, atol=atol, approximation=approximation),
        row=row_maker(formula, model, quantity, list(params)),
        ranges=ranges,
        choices=choices,
    )
    return CounterexampleSearch(space, *search_settings(examples, alpha, seed, budget)).run()


def _read_params(params: Mapping[str, Any]) -> tuple[dict[str, Range], list[list[Values]]]:
    """Sort the parameters into ranges and lists of choices. A fixed value is a list of one."""
    ranges, choices = {}, []
    for name, given in params.items():
        if isinstance(given, range | np.ndarray):
            given = np.asarray(given).tolist()
        if isinstance(given, tuple):
            # A third entry gets a key of its own, so that `read_range` refuses it.
            given = dict(zip(("min", "max", "more"), given, strict=False))
        if isinstance(given, Mapping):
            ranges[name] = read_range(name, dict(given))
            continue
        values = given if isinstance(given, list) else [given]
        if not values:
            raise InvalidInput(f"{name} is an empty list. Give it a value.")
        choices.append([{name: value} for value in values])
    return ranges, choices


def search_settings(
    examples: Any, alpha: Any, seed: Any, budget: Any
) -> tuple[int, float, int, int | None]:
    """Check and return the settings of a search. A seed of None is replaced by a fresh one."""
    return require_examples(examples), *simulation_settings(alpha, seed, budget)
