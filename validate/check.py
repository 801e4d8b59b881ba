"""A verdict on one claim, by simulating until the interval decides it."""

import math
import shlex
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..analytic import Solution, solve
from ..models import InvalidInput, P, Quantile, Unsupported, arguments
from ..models.arguments import Array
from ..models.errors import brief
from ..models.expression import text_of
from ..models.quantities import Quantity
from ..models.queue import Model
from ..simulate.estimate import (
    ALPHA,
    MOST_SAMPLES,
    choose_engine,
    default_size,
    require_alpha,
    require_samples,
    source_of,
    start,
)
from ..simulate.streams import settle_seed
from . import digits
from .verdict import ASYMPTOTIC, FINITE_SAMPLE, Outcome, Verdict, combine, decide, tolerance

if TYPE_CHECKING:
    from ..simulate.experiment import Experiment

RTOL = 0.01


class _Point(NamedTuple):
    """The evidence at one point of the quantity."""

    claim: float
    delta: float
    value: float
    low: float
    high: float
    caveat: str
    rough_margin: float

    @property
    def outcome(self) -> Outcome:
        return decide(self.claim, self.delta, self.low, self.high, not self.caveat)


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
) -> Verdict:
    """Whether `claim` is within atol + rtol·|claim| of the true value, by simulation.

    `claim` is a number, one number for each point of the quantity, a `Solution`, or None for our
    own solver's answer. The chance of a wrong verdict is at most `alpha`, over all points and all
    looks at the data. `budget` limits the number of samples.
    """
    row = choose_engine(model, quantity, engine)
    rtol, atol = require_tolerances(rtol, atol)
    alpha, seed = require_alpha(alpha), settle_seed(seed)
    budget = None if budget is None else require_samples("budget", budget)
    claims, errors = _claims(claim, model, quantity)

    source = source_of(row, model, quantity)
    budget = budget or default_size(row, source, is_budget=True)
    experiment = start(source, model, quantity, seed, budget)
    points: list[_Point] = []
    for _ in experiment.steps():
        look = experiment.look(alpha / len(experiment.sizes))
        fresh = [
            _Point(c, tolerance(c, rtol, atol), value, low - error, high + error, caveat, margin)
            for c, error, value, low, high, caveat, margin in zip(
                *(column.tolist() for column in (claims, errors, *look)), strict=True
            )
        ]
        points = [
            new if old.outcome is Outcome.INCONCLUSIVE else old
            for old, new in zip(points or fresh, fresh, strict=True)
        ]
        decided = combine(point.outcome for point in points) is not Outcome.INCONCLUSIVE
        if decided or experiment.is_hopeless or experiment.is_certain:
            break

    outcome = combine(point.outcome for point in points)
    place = [point.outcome for point in points].index(outcome)
    needed = _budget_needed(points, experiment, quantity) if outcome == "inconclusive" else None
    reason = _explain(points[place], experiment, needed)
    by_range = experiment.is_certain or (outcome is Outcome.FAIL and points[place].caveat)
    options = {} if claim is None else {"claim": quantity.shaped(claims)}
    options |= {"rtol": rtol, "atol": atol, "alpha": alpha, "seed": seed, "budget": budget}
    return Verdict(
        verdict=outcome,
        claim=quantity.shaped(claims),
        value=quantity.shaped(np.array([point.value for point in points])),
        low=quantity.shaped(np.array([point.low for point in points])),
        high=quantity.shaped(np.array([point.high for point in points])),
        reason=_located(reason, outcome, quantity, place),
        each=tuple(point.outcome for point in points),
        rtol=rtol,
        atol=atol,
        alpha=alpha,
        guarantee=FINITE_SAMPLE if by_range else ASYMPTOTIC,
        caveat=next((point.caveat for point in points if point.caveat), ""),
        assumes=experiment.source.assumes,
        engine=row.name,
        samples=experiment.samples,
        budget_needed=needed,
        seed=seed,
        replay=f"{command('check', model, quantity, options)} --engine={row.name}",
    )


def require_tolerances(rtol: Any, atol: Any) -> tuple[float, float]:
    rtol = arguments.number("rtol", rtol)
    if not 0 <= rtol < 1:
        raise InvalidInput(f"rtol is {rtol:g}. Give a fraction from 0 to below 1: 0.01 means 1%.")
    return rtol, arguments.within("atol", atol, 0, 1e300)


def command(name: str, model: Model, quantity: Quantity, options: dict[str, Any]) -> str:
    flags = (f"--{key}={shlex.quote(text_of(value))}" for key, value in options.items())
    return " ".join([shlex.join(["queuecheck", name, repr(model), repr(quantity)]), *flags])


def _claims(claim: Any, model: Model, quantity: Quantity) -> tuple[Array, Array]:
    """The claimed value at each point, and its numerical error."""
    if claim is None:
        try:
            claim = solve(model, quantity)
        except Unsupported as error:
            cause = str(error).removesuffix(" Simulate it with estimate.")
            raise Unsupported(f"{cause} Give a claim to check, or use estimate.") from None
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


def _budget_needed(points: list[_Point], run: "Experiment", quantity: Quantity) -> int | None:
    """A projection from the width so far, which shrinks like one over the root of the samples."""
    unsettled = [point for point in points if point.outcome is Outcome.INCONCLUSIVE]
    if run.source.obstacle or run.is_certain or not all(point.delta for point in unsettled):
        return None
    needed = max(2 * run.samples, 2 * run.budget, 4 * run.source.fewest_samples)
    for point in unsettled:
        room = abs(point.delta - abs(point.value - point.claim))
        credible = point.caveat or point.low <= point.claim <= point.high
        room = point.delta / 2 if credible else max(room / 2, point.delta / 20)
        factor = min(point.rough_margin / room, 1e20)
        if math.isfinite(point.rough_margin):
            needed = max(needed, 1.5 * run.samples * factor**2)
        if run.samples < run.source.fewest_samples:
            # So short a run says nothing of the spread. A hundredth of a sound one is taken to be
            # worth one independent value.
            ratio = min(4 * abs(point.claim) / point.delta, 1e20)
            needed = max(needed, run.source.fewest_samples / 100 * ratio**2)
        if point.caveat and isinstance(quantity, P) and 0 < point.claim < 1:
            rare = max(min(point.claim, 1 - point.claim), 1e-100)
            needed = max(needed, 100 / rare * max(min(rare / point.delta, 1e20) ** 2, 10))
    unit = 10 ** math.floor(math.log10(needed))
    return math.ceil(needed / unit) * unit


def _explain(point: _Point, run: "Experiment", needed: int | None) -> str:
    span = digits.interval(point.low, point.high)
    claim, delta = f"the claim {point.claim:.10g}", f"{point.delta:.3g}"
    if run.source.diverges and point.caveat:
        ending = "simulation cannot confirm that" if point.claim == math.inf else f"{claim} is not"
        return f"{point.caveat}; {ending}."
    if point.outcome is Outcome.PASS:
        return f"the interval {span} lies within {delta} of {claim}."
    if point.outcome is Outcome.FAIL:
        subject = "the range of possible answers" if point.caveat else "the interval"
        return f"{subject} {span} lies more than {delta} from {claim}."
    if run.source.obstacle:
        return f"the method's assumptions do not hold: {point.caveat}. No budget would settle it."
    cause = point.caveat or f"the interval {span} is neither within {delta} of {claim} nor beyond"
    if needed is None:
        advice = "The tolerance is 0, which simulation cannot confirm. Give an atol."
    elif needed > MOST_SAMPLES:
        advice = f"It would take a budget of about {needed:.0e}, which is out of reach."
    else:
        advice = f"A budget of about {needed:.0e} should settle it"
        is_quantile = isinstance(run.quantity, Quantile)
        advice += ", unless the cdf is flat at exactly p." if is_quantile else "."
    return f"the budget ended first, at {run.samples:,} samples: {cause}. {advice}"


def _located(reason: str, outcome: Outcome, quantity: Quantity, place: int) -> str:
    if not quantity.shape:
        return reason
    if outcome is Outcome.PASS:
        return f"at all {len(quantity.places):,} points the interval lies within the tolerance."
    return f"at {quantity.places[place]:g}, {reason}"
