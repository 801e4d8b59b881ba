"""A verdict on a user's own simulator."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...analytic.solution import Solution
from ...analytic.solve import solve_quickly
from ...models import E, InvalidInput
from ...models.errors import brief
from ...models.expression import call_text
from ...models.quantities import Quantity
from ...models.queue import Model, require_question
from ...simulate.estimate import ALPHA, require_alpha, require_samples
from ...simulate.experiment import Experiment
from ...simulate.outside import Misbehaved, Replications, Result
from ...simulate.replication_allowance import ReplicationAllowance
from ...simulate.streams import Streams, settle_seed
from ..verdicts.by_name import by_name
from ..verdicts.checking import RTOL, claims_of, python_call, require_tolerances
from ..verdicts.slips import HINT_ALPHA, VAGUE, likely_slip
from ..verdicts.trial import Terms, Trial, run_until_decided
from ..verdicts.verdict import Verdict, crash_verdict


def check_simulator(
    simulator: Callable[..., Any],
    truth: Any,
    quantity: Quantity | None = None,
    *,
    params: Mapping[str, Any] | None = None,
    rtol: float = RTOL,
    atol: float = 0.0,
    alpha: float = ALPHA,
    seed: int | None = None,
    budget: int = 10_000,
    random: bool = True,
) -> Verdict:
    """Whether the mean of `simulator(rng, **params)` over replications is the `truth`.

    That is a model with a `quantity`, which we solve; or a number, a list, a `Solution`, or a
    function of the `params`. `budget` limits the replications. A simulator that is meant to give
    the same result every time needs `random=False`. One that misbehaves fails, and raises nothing.
    """
    if not callable(simulator):
        raise InvalidInput(f"The simulator is {brief(simulator)}. Give a function of a generator.")
    rtol, atol = require_tolerances(rtol, atol)
    alpha, seed, budget = require_alpha(alpha), settle_seed(seed), require_samples("budget", budget)
    if not isinstance(params, Mapping | None):
        raise InvalidInput(f"params is {brief(params)}. Give a dict, such as {{'rate': 0.5}}.")
    params = dict(params or {})
    at = f"At {call_text('', (), params)[1:-1]}, " if params else ""
    settings = {"rtol": rtol, "atol": atol, "alpha": alpha, "seed": seed, "engine": "replications"}
    if isinstance(truth, Model) or quantity is not None:
        require_question(truth, quantity)
        assert quantity is not None
        shape, claimed = quantity.shape, claims_of(None, truth, quantity)
    else:
        formula = by_name(truth, list(params))
        try:
            shape, claimed = _claimed(formula(params))
        except Exception as error:
            if not callable(truth):
                raise
            return crash_verdict(
                f"{at}the formula gave {type(error).__name__}: {error}", **settings
            )

    source = Replications(partial(simulator, **params), shape, seed, random)
    if quantity is not None:
        source.obstacle = _infinite_variance(truth, quantity)
        source.allowance = ReplicationAllowance(truth, quantity)
    run = Experiment(source, Result(shape), Streams(seed), budget, 2**16)
    trial = Trial(Terms(claimed[0], claimed[1], rtol, atol, alpha), run.quantity, run)
    try:
        run_until_decided([trial])
        assert trial.found is not None
        is_wrong = trial.found.verdict == "fail" and quantity is not None
        hint = _hint(run, truth, quantity) if is_wrong else ""
    except Misbehaved as error:
        return crash_verdict(
            f"{at}the simulator {error}", run.quantity.shaped(claimed[0]), **settings
        )
    found, notes = trial.found, [trial.found.assumes]
    if random and not (source.allowance and source.allowance.views):
        once = math.ceil(found.samples / -math.log(alpha))
        notes.append(f"results that come less than once in {once:,} do not move the mean")
    options = {"params": params} if params else {}
    options |= {"rtol": rtol, "atol": atol, "alpha": alpha, "seed": seed, "budget": budget}
    options |= {} if random else {"random": False}
    return replace(
        found,
        engine="replications",
        seed=seed,
        replay=python_call("check_simulator", options),
        hint=hint,
        assumes="; ".join(filter(None, notes)),
    )


def _infinite_variance(model: Model, quantity: Quantity) -> str:
    if not quantity.power:
        return ""
    square = E(quantity.observable ** min(2 * quantity.power, 20))
    solution = solve_quickly(model, square)
    if solution is None or not np.isinf(solution.value).any():
        return ""
    return f"a replication's variance is infinite, because {square} is"


def _claimed(truth: Any) -> tuple[tuple[int, ...], Any]:
    value = truth.value if isinstance(truth, Solution) else truth
    if value is None:
        raise InvalidInput("The truth is None. Give a number, or a model and a quantity.")
    shape = (len(value),) if isinstance(value, list | tuple) or np.ndim(value) else ()
    return shape, claims_of(truth, None, Result(shape))


def _hint(run: Experiment, model: Any, quantity: Any) -> str:
    """A verdict can come before the interval is narrow enough to name a slip, so it goes on."""
    most, steps = 6 * run.samples, run.steps()
    while True:
        look = run.look(HINT_ALPHA)
        is_sharp = np.all(look.high - look.low <= VAGUE * np.abs(look.value))
        if is_sharp or run.samples > most or next(steps, math.inf):
            return likely_slip(model, quantity, look.low, look.high)
