"""The two routes to an answer, and what a verdict becomes when they are held together."""

import warnings
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...analytic.solution import Solution
from ...analytic.solve import solve, solve_quickly
from ...models import InvalidInput, Notice, Unsupported
from ...models.errors import brief, suggestion, was_interrupted
from ...models.quantities import Quantity
from ...models.queue import Model
from . import digits
from .trial import Terms, located
from .verdict import NUMERICAL, Outcome, Verdict, combine, decide, tolerance

SOLVER, SIMULATION = "solver", "simulation"
ROUTES = (SOLVER, SIMULATION)
ROUNDING = 1e-12  # relative; the routes may differ by this much beyond their stated errors

AnyVerdict = TypeVar("AnyVerdict", bound=Verdict)


def require_routes(routes: Any) -> set[str]:
    """The routes that were asked for. By default, both."""
    if routes is None:
        return set(ROUTES)
    names = [routes] if isinstance(routes, str) else routes
    if not isinstance(names, list | tuple | set) or not names:
        raise InvalidInput(f'routes is {brief(routes)}. Give a list such as ["simulation"].')
    for name in names:
        if name not in ROUTES:
            raise InvalidInput(f"There is no route {brief(name)}. {suggestion(str(name), ROUTES)}")
    return set(names)


def second_opinion(model: Model, quantity: Quantity) -> Solution | None:
    """The solver's answer, if it comes quickly. Its failure never costs the user a verdict."""
    try:
        return solve_quickly(model, quantity)
    except Exception as error:
        if was_interrupted(error):
            raise
        message = (
            f"The solver raised {type(error).__name__}: {error}. That is a fault in queuecheck, so "
            "this verdict rests on simulation alone."
        )
        warnings.warn(message, Notice, stacklevel=3)
        return None


def precise_value(
    model: Model,
    quantity: Quantity,
    method: str | None = None,
    *,
    rtol: float = 1e-6,
    atol: float = 0.0,
) -> Any:
    """The solver's value, for a use that cannot carry its error. A larger error is refused."""
    solution = solve(model, quantity, method)
    if np.any(solution.error > atol + rtol * np.abs(solution.value)):
        raise Unsupported(
            f"The solver gives {brief(quantity)} for {brief(model, 120)} only to within "
            f"{np.max(solution.error):.1g}, which is too rough here. Allow a larger tolerance."
        )
    return solution.value


def contradicts(low: Any, high: Any, value: Any, error: Any) -> Any:
    """Whether a solved value lies outside a simulated interval, by more than its error."""
    slack = error + ROUNDING * np.where(np.isfinite(value), np.abs(value), 0)
    return np.logical_or(value + slack < low, value - slack > high)


def by_solution(terms: Terms, solution: Solution, quantity: Quantity) -> Verdict:
    """The verdict of the solver alone. The solution's error takes the place of an interval."""
    values, errors = np.atleast_1d(solution.value), solution.error + terms.errors
    lows, highs = values - errors, values + errors
    deltas = [tolerance(claim, terms.rtol, terms.atol) for claim in terms.claims]
    each = tuple(map(decide, terms.claims, deltas, lows, highs))
    verdict = combine(each)
    i = each.index(verdict)
    relation = {
        Outcome.PASS: f"within {deltas[i]:.3g} of",
        Outcome.FAIL: f"more than {deltas[i]:.3g} from",
        Outcome.INCONCLUSIVE: f"within its own error of being {deltas[i]:.3g} from",
    }[verdict]
    reason = (
        f"the solver gives {digits.to_error(values[i], errors[i], 12)}, which is {relation} "
        f"the claim {terms.claims[i]:.10g}."
    )
    return Verdict(
        verdict=verdict,
        claim=quantity.shaped(terms.claims),
        value=solution.value,
        low=quantity.shaped(lows),
        high=quantity.shaped(highs),
        reason=located(reason, verdict, quantity, i, "the solver's value"),
        each=each,
        rtol=terms.rtol,
        atol=terms.atol,
        alpha=terms.alpha,
        guarantee=NUMERICAL,
        caveat="",
        assumes="",
        samples=0,
        budget_needed=None,
        solved=solution.value,
        solved_error=solution.error,
        method=solution.method,
    )


def with_solution(
    found: AnyVerdict, solution: Solution | None, quantity: Quantity, is_own: bool = False
) -> AnyVerdict:
    """Simulation's verdict, with the solver's value beside it.

    If the two contradict each other, one of them is wrong, so no claim is judged by them. A claim
    that `is_own` is that solver's value itself, and keeps its verdict.
    """
    if solution is None:
        return found
    columns = found.claim, found.low, found.high, solution.value, solution.error
    claim, low, high, value, error = np.broadcast_arrays(*map(np.atleast_1d, columns))
    apart = contradicts(low, high, value, error)
    found = replace(
        found,
        solved=solution.value,
        solved_error=solution.error,
        method=solution.method,
        routes_agree=None if found.caveat and not apart.any() else not apart.any(),
    )
    if is_own:
        return found
    if apart.any():
        i = int(np.argmax(apart))
        where = f" at {quantity.places[i]:g}" if quantity.shape else ""
        reason = (
            f"our two routes contradict each other{where}: the solver gives "
            f"{digits.to_error(value[i], error[i], 12)}, and simulation "
            f"{digits.interval(low[i], high[i])}. The fault is ours, and says nothing about the "
            "claim. If another seed gives the same, please report it."
        )
        each = (Outcome.INCONCLUSIVE,) * len(found.each)
        unsettled = {"verdict": Outcome.INCONCLUSIVE, "each": each, "budget_needed": None}
        return replace(found, **unsettled, reason=reason)
    if found.verdict is not Outcome.INCONCLUSIVE:
        return found
    alone = {
        decide(c, tolerance(c, found.rtol, found.atol), v - e, v + e)
        for c, v, e in zip(claim, value, error, strict=True)
    }
    if Outcome.FAIL in alone:
        return replace(found, reason=f"{found.reason} The solver alone refutes the claim.")
    if alone == {Outcome.PASS}:
        return replace(found, reason=f"{found.reason} The solver alone confirms the claim.")
    return found
