"""A verdict on a user's own simulator, from the mean of its independent replications."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...analytic import Solution, solve
from ...analytic.solve import solve_quickly
from ...models import E, InvalidInput, throughput
from ...models.errors import brief
from ...models.expression import call_text
from ...models.markov.process import MarkovProcess
from ...models.quantities import Quantity
from ...models.queue import Model, require_question
from ...models.remedies import Refusal, advice, is_simulated
from ...simulate.estimate import ALPHA, require_alpha, require_samples
from ...simulate.experiment import Experiment
from ...simulate.outside import ReplicationResult, Replications, SimulatorMisbehaved
from ...simulate.replication_allowance import ReplicationAllowance
from ...simulate.streams import Streams, settle_seed
from ..verdicts.by_name import bind_by_name
from ..verdicts.checking import (
    RTOL,
    claims_of,
    has_several_values,
    python_call,
    require_dict,
    require_tolerances,
)
from ..verdicts.slips import HINT_ALPHA, MOST_UNCERTAINTY, likely_slip
from ..verdicts.trial import Terms, Trial, run_trial
from ..verdicts.verdict import Outcome, Verdict, crash_verdict

ENGINE = "replications"  # What a verdict on a user's simulator gives as its engine.
CHUNK = 2**16  # The usual number of replications in one chunk.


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
    """Check that your own simulator gives the right answer on average.

    The simulator is run again and again, each time with a fresh random generator, until the
    confidence interval for its mean result lies within the tolerance of the truth (a pass) or
    wholly beyond it (a fail). To examine a single run customer by customer, use `audit`.

    Parameters
    ----------
    simulator : callable
        `simulator(rng, **params)` runs one replication with the NumPy generator `rng`, and returns
        a number or a list of numbers. It must leave its own warm-up out of the result.
    truth : model, float, sequence of float, Solution or callable
        What the mean result should be. A model is solved for `quantity`. A function is called with
        those of the `params` that it names.
    quantity : Quantity, optional
        What the simulator estimates, such as `E(wait)`. Give it if and only if `truth` is a model.
    params : dict, optional
        Keyword arguments for the simulator, and for `truth` if that is a function.
    rtol : float, default 0.01
        The tolerance as a fraction of the truth.
    atol : float, default 0
        A further tolerance, in the unit of the result.
    alpha : float, default 0.001
        The largest probability of a wrong verdict.
    seed : int, optional
        Replication i gets the generator `numpy.random.default_rng([seed, i])`. By default a fresh
        seed is drawn, and recorded in the result.
    budget : int, default 10000
        The most replications to use.
    random : bool, default True
        Give False if the simulator is meant to return the same result every time. Otherwise
        identical results suggest that it ignores `rng`, and the verdict is inconclusive.

    Returns
    -------
    Verdict
        Its `claim` is the truth, and its `value` is the simulator's mean. A simulator that raises
        an error, or returns NaN or the wrong shape, gives a fail that names the generator with
        which it did so. No exception is raised.

    Notes
    -----
    The test is sequential, as in `check`. If the truth is a model, the interval also allows for
    rare services, jumps and phases that the replications are too few to have met, and a fail may
    have a `hint`. Without a model nothing can reveal a huge result that is very rare, and `assumes`
    says how rare. The same holds for the rare moves of a `MarkovModel` or a `MarkovChain`.

    References
    ----------
    S. Asmussen and P. W. Glynn, "Stochastic Simulation: Algorithms and Analysis", for confidence
    intervals from independent replications.

    Examples
    --------
    A job that forks into three exponential tasks takes 1 + 1/2 + 1/3 on average.

    >>> from queuecheck import check_simulator
    >>> def fork_join(rng, tasks):
    ...     return rng.exponential(size=(1000, tasks)).max(axis=1).mean()
    >>> def harmonic(tasks):
    ...     return sum(1 / k for k in range(1, tasks + 1))
    >>> print(check_simulator(fork_join, harmonic, params={"tasks": 3}, seed=1))
    pass: the interval [...] lies within 0.0183 of the claim 1.833333333.
    """
    if not callable(simulator):
        raise InvalidInput(f"The simulator is {brief(simulator)}. Give a function of a generator.")
    rtol, atol = require_tolerances(rtol, atol)
    alpha = require_alpha(alpha)
    seed = settle_seed(seed)
    budget = require_samples("budget", budget)
    params = require_dict("params", params, "{'rate': 0.5}")
    settings = {"rtol": rtol, "atol": atol, "alpha": alpha, "seed": seed}
    at = f"At {call_text('', (), params)[1:-1]}, " if params else ""

    if isinstance(truth, Model) or quantity is not None:
        require_question(truth, quantity)
        assert quantity is not None
        shape = quantity.shape
        claims, errors = claims_of(_solved_truth(truth, quantity), quantity)
    else:
        formula = bind_by_name(truth, list(params))
        try:
            value = formula(params)
            shape = _shape_of(value)
            claims, errors = claims_of(value, ReplicationResult(shape))
        except Exception as error:
            if not callable(truth):
                raise
            cause = f"{at}the formula gave {type(error).__name__}: {error}"
            return crash_verdict(cause, engine=ENGINE, **settings)

    source = Replications(partial(simulator, **params), shape, seed, random)
    if quantity is not None:
        source.obstacle = _infinite_variance(truth, quantity)
        # The hazards of a Markov model are measured in moves, and nothing tells how many of those a
        # user's replication makes.
        if not isinstance(truth, MarkovProcess):
            source.allowance = ReplicationAllowance(truth, quantity)
            source.obstacle = source.obstacle or source.allowance.obstacle
    run = Experiment(source, ReplicationResult(shape), Streams(seed), budget, CHUNK)
    terms = Terms(claims=claims, errors=errors, rtol=rtol, atol=atol, alpha=alpha)
    try:
        found = run_trial(Trial(terms, run.quantity, run))
        if found.verdict is Outcome.FAIL and quantity is not None:
            found = replace(found, hint=_hint(run, truth, quantity))
    except SimulatorMisbehaved as error:
        cause = f"{at}the simulator {error}"
        return crash_verdict(cause, run.quantity.shaped(claims), engine=ENGINE, **settings)

    assumptions = [found.assumes]
    if random and not (source.allowance and source.allowance.views):
        # A result of probability p is missed by n replications with probability about exp(-n·p).
        once = math.ceil(found.samples / -math.log(alpha))
        assumptions.append(f"results that come less than once in {once:,} do not move the mean")
    options: dict[str, Any] = {"params": params} if params else {}
    options |= {**settings, "budget": budget}
    if not random:
        options["random"] = False
    return replace(
        found,
        engine=ENGINE,
        seed=seed,
        replay=python_call("check_simulator", options),
        assumes="; ".join(filter(None, assumptions)),
    )


def _infinite_variance(model: Model, quantity: Quantity) -> str:
    """Say why a replication's variance is infinite, if the solver shows that it is, or return "".

    An estimate of a k-th moment has infinite variance if the moment of order 2k is infinite.
    """
    if not quantity.power or quantity.observable.plain is throughput:
        return ""
    square = E(quantity.observable ** min(2 * quantity.power, 20))
    solution = solve_quickly(model, square)
    if solution is None or not np.isinf(solution.value).any():
        return ""
    return f"a replication's variance is infinite, because {square} is"


def _solved_truth(model: Model, quantity: Quantity) -> Solution:
    """Solve the question that a simulator is held to. A refusal says how else to give the truth."""
    try:
        return solve(model, quantity)
    except Refusal as refusal:
        remedy = "Give the true value as a number in place of the model, and no quantity."
        if is_simulated(model, quantity):
            remedy += " " + advice(
                "A long simulation gives that value", "estimate", model, quantity
            )
        raise refusal.with_remedy(remedy) from None


def _shape_of(truth: Any) -> tuple[int, ...]:
    """Return the shape that a replication's result must have, to be compared with `truth`."""
    value = truth.value if isinstance(truth, Solution) else truth
    if value is None:
        raise InvalidInput("The truth is None. Give a number, or a model and a quantity.")
    return (len(value),) if has_several_values(value) else ()


def _hint(run: Experiment, model: Any, quantity: Any) -> str:
    """Return the likely slip behind a simulator's fail.

    A verdict can come before the interval is narrow enough to identify a slip. So the replications
    go on until it is, or until there are about six times as many, or until the budget ends.
    """
    most = 6 * run.samples
    steps = run.steps()
    while True:
        look = run.look(HINT_ALPHA)
        is_sharp = np.all(look.high - look.low <= MOST_UNCERTAINTY * np.abs(look.value))
        if is_sharp or run.samples > most or run.is_spent:
            return likely_slip(model, quantity, look.low, look.high)
        next(steps)
