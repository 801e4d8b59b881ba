"""A claim on trial: it watches a simulation grow until the interval decides it."""

import math
import time
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...models import P, Quantile
from ...models.arguments import Array
from ...models.quantities import Quantity
from ...simulate.estimate import MOST_SAMPLES
from ...simulate.workers import Workers
from . import digits
from .verdict import ASYMPTOTIC, FINITE_SAMPLE, Outcome, Verdict, combine, decide, tolerance

if TYPE_CHECKING:
    from ...simulate.experiment import Experiment, Look


class Terms(NamedTuple):
    """What is claimed at each point, with its numerical error, and how strictly it is judged."""

    claims: Array
    errors: Array
    rtol: float
    atol: float
    alpha: float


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


class Trial:
    """The quantity's points are those of the experiment's at `places`; by default, all of them."""

    def __init__(
        self, terms: Terms, quantity: Quantity, run: "Experiment", places: Sequence[int] = ()
    ) -> None:
        self.terms, self.quantity, self.run = terms, quantity, run
        self.places = list(places or range(len(terms.claims)))
        self.alpha_each = terms.alpha / len(run.sizes) / len(self.places)
        fixed = np.all(run.least[self.places] == run.most[self.places])
        self.is_certain = run.source.diverges or bool(fixed)
        self.points: list[_Point] = []
        self.found: Verdict | None = None

    def see(self, look: "Look") -> None:
        """A point keeps the first evidence that decides it."""
        claims, errors, rtol, atol, _ = self.terms
        columns = claims, errors, *(column[self.places] for column in look)
        fresh = [
            _Point(c, tolerance(c, rtol, atol), value, low - error, high + error, caveat, margin)
            for c, error, value, low, high, caveat, margin in zip(
                *(column.tolist() for column in columns), strict=True
            )
        ]
        self.points = [
            new if old.outcome is Outcome.INCONCLUSIVE else old
            for old, new in zip(self.points or fresh, fresh, strict=True)
        ]
        outcome = combine(point.outcome for point in self.points)
        is_last = self.run.is_spent or self.run.is_hopeless or self.is_certain
        if is_last or outcome is not Outcome.INCONCLUSIVE:
            self.found = self._verdict(outcome)

    def _verdict(self, outcome: Outcome) -> Verdict:
        points, run, quantity = self.points, self.run, self.quantity
        place, needed = [point.outcome for point in points].index(outcome), None
        if outcome is Outcome.INCONCLUSIVE:
            needed = _budget_needed(points, run, quantity, self.is_certain)
        by_range = self.is_certain or (outcome is Outcome.FAIL and points[place].caveat)
        return Verdict(
            verdict=outcome,
            claim=quantity.shaped(self.terms.claims),
            value=quantity.shaped(np.array([point.value for point in points])),
            low=quantity.shaped(np.array([point.low for point in points])),
            high=quantity.shaped(np.array([point.high for point in points])),
            reason=located(_explain(points[place], run, needed), outcome, quantity, place),
            each=tuple(point.outcome for point in points),
            rtol=self.terms.rtol,
            atol=self.terms.atol,
            alpha=self.terms.alpha,
            guarantee=FINITE_SAMPLE if by_range else ASYMPTOTIC,
            caveat=next((point.caveat for point in points if point.caveat), ""),
            assumes=run.source.assumes,
            samples=run.samples,
            budget_needed=needed,
        )


def run_until_decided(
    trials: Sequence[Trial], workers: Workers | None = None, patience: float = math.inf
) -> bool:
    """Simulate until all are decided, or for about `patience` seconds. Returns whether they are.

    Their experiments have one engine, model and seed.
    """
    from ...simulate.experiment import advance

    end = time.monotonic() + patience
    while waiting := [trial for trial in trials if trial.found is None]:
        if time.monotonic() > end:
            return False
        for run in advance(list(dict.fromkeys(trial.run for trial in waiting)), workers):
            look = cache(run.look)
            for trial in waiting:
                if trial.run is run:
                    trial.see(look(trial.alpha_each))
    return True


def _budget_needed(
    points: list[_Point], run: "Experiment", quantity: Quantity, is_certain: bool
) -> int | None:
    """A projection from the width so far, which shrinks like one over the root of the samples."""
    unsettled = [point for point in points if point.outcome is Outcome.INCONCLUSIVE]
    if run.source.obstacle or is_certain or not all(point.delta for point in unsettled):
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


def located(
    reason: str, outcome: Outcome, quantity: Quantity, place: int, evidence: str = "the interval"
) -> str:
    """The reason for a verdict, with the point of the quantity that decided it."""
    if not quantity.shape:
        return reason
    if outcome is Outcome.PASS:
        return f"at all {len(quantity.places):,} points {evidence} lies within the tolerance."
    return f"at {quantity.places[place]:g}, {reason}"
