"""A verdict on one claim, by simulating until the interval decides it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analytic import Solution, solve
from ...models import InvalidInput, Unsupported, arguments
from ...models.arguments import Array
from ...models.errors import brief
from ...models.expression import text_of
from ...models.quantities import Quantity
from ...models.queue import Model
from ...simulate.estimate import (
    ALPHA,
    Engine,
    choose_engine,
    default_size,
    require_alpha,
    require_engine,
    require_samples,
    source_of,
    start,
)
from ...simulate.streams import settle_seed
from ...simulate.workers import Workers
from .routes import SIMULATION, SOLVER, by_solution, require_routes, second_opinion, with_solution
from .shell import quote
from .trial import Terms, Trial, run_until_decided
from .verdict import Outcome, Verdict

if TYPE_CHECKING:
    from ...simulate.experiment import Experiment

RTOL = 0.01


def check(
    claim: Any,
    model: Model,
    quantity: Quantity,
    *,
    rtol: float = RTOL,
    atol: float = 0.0,
    alpha: float = ALPHA,
    engine: str | None = None,
    seed: int | None = None,
    budget: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    routes: Sequence[str] | None = None,
) -> Verdict:
    """Whether `claim` is within atol + rtol·|claim| of the true value.

    `claim` is a number, one number for each point of the quantity, a `Solution`, or None for our
    own solver's answer. The chance of a wrong verdict is at most `alpha`, over all points and all
    looks at the data. `budget` limits the number of samples. `workers` and `scheduler` are as in
    `estimate`.

    Simulation gives the verdict. A solver that answers quickly is asked too, and if the two
    contradict each other the verdict is inconclusive. `routes=["simulation"]` leaves the solver
    out, and `routes=["solver"]` judges by the solver alone.
    """
    asked = require_routes(routes)
    require_engine(engine)
    row = choose_engine(model, quantity, engine) if SIMULATION in asked else None
    rtol, atol = require_tolerances(rtol, atol)
    alpha, seed = require_alpha(alpha), settle_seed(seed)
    budget = None if budget is None else require_samples("budget", budget)
    is_own = claim is None
    if row is None and is_own:
        raise InvalidInput("The solver cannot check its own answer. Give a claim, or both routes.")
    own = _own_solution(model, quantity) if is_own else None
    terms = Terms(*claims_of(own or claim, model, quantity), rtol, atol, alpha)
    if row is None:
        found = _by_solver(terms, model, quantity)
    else:
        with Workers(workers, scheduler) as pool:
            trial = Trial(terms, quantity, start_experiment(row, model, quantity, seed, budget))
            run_until_decided([trial], pool)
        found = with_replay_command(trial, row.name, model, seed, is_own)
        if SOLVER in asked:
            found = with_solution(found, own or second_opinion(model, quantity), quantity, is_own)
        else:
            found = replace(found, replay=f"{found.replay} --routes={SIMULATION}")
    if found.verdict is not Outcome.FAIL or is_own:
        return found
    from .slips import likely_slip

    return replace(found, hint=likely_slip(model, quantity, *[terms.claims] * 2))


def _by_solver(terms: Terms, model: Model, quantity: Quantity) -> Verdict:
    options = {"claim": quantity.shaped(terms.claims), "rtol": terms.rtol, "atol": terms.atol}
    replay = f"{command('check', model, quantity, options)} --routes={SOLVER}"
    return replace(by_solution(terms, solve(model, quantity), quantity), replay=replay)


def start_experiment(
    row: Engine, model: Model, quantity: Quantity, seed: int, budget: int | None
) -> "Experiment":
    source = source_of(row, model, quantity)
    return start(row, source, model, quantity, seed, budget or default_size(row, source, True))


def with_replay_command(
    trial: Trial, engine: str, model: Model, seed: int, is_own: bool = False
) -> Verdict:
    """A finished trial's verdict, with what replays it."""
    assert trial.found is not None
    _, _, rtol, atol, alpha = trial.terms
    options = {} if is_own else {"claim": trial.found.claim}
    options |= {
        "rtol": rtol,
        "atol": atol,
        "alpha": alpha,
        "seed": seed,
        "budget": trial.run.budget,
    }
    replay = f"{command('check', model, trial.quantity, options)} --engine={engine}"
    return replace(trial.found, engine=engine, seed=seed, replay=replay)


def require_tolerances(rtol: Any, atol: Any) -> tuple[float, float]:
    rtol = arguments.number("rtol", rtol)
    if not 0 <= rtol < 1:
        raise InvalidInput(f"rtol is {rtol:g}. Give a fraction from 0 to below 1: 0.01 means 1%.")
    return rtol, arguments.within("atol", atol, 0, 1e300)


def command(name: str, model: Model, quantity: Quantity, options: dict[str, Any]) -> str:
    flags = (f"--{key}={quote(text_of(value))}" for key, value in options.items())
    return " ".join(["queuecheck", name, quote(repr(model)), quote(repr(quantity)), *flags])


def python_call(name: str, options: dict[str, Any]) -> str:
    """A replay whose other arguments are the user's own functions."""
    return f"{name}(..., {', '.join(f'{key}={value!r}' for key, value in options.items())})"


def _own_solution(model: Model, quantity: Quantity) -> Solution:
    try:
        return solve(model, quantity)
    except Unsupported as error:
        cause = str(error).removesuffix(" Simulate it with estimate.")
        raise Unsupported(f"{cause} Give a claim to check, or use estimate.") from None


def claims_of(claim: Any, model: Any, quantity: Quantity) -> tuple[Array, Array]:
    """The claimed value at each point, and its numerical error."""
    if claim is None:
        claim = _own_solution(model, quantity)
    given, error = (claim.value, claim.error) if isinstance(claim, Solution) else (claim, 0.0)
    listed = isinstance(given, list | tuple) or np.ndim(given) > 0
    values = list(given) if listed else [given]
    if len(values) != len(quantity.places):
        raise InvalidInput(
            f"The claim {brief(given)} has {len(values):,} values, but {brief(quantity)} has "
            f"{len(quantity.places):,}. Give one for each point."
        )
    claims = np.array([arguments.number("The claim", value, infinite=True) for value in values])
    return claims, np.zeros(len(claims)) + error
