"""The sequential test of a claim: simulate more and more, until the interval decides it.

The sample sizes at which the interval is looked at are fixed beforehand. Alpha is divided equally
among those looks and the quantity's points (Bonferroni's inequality), so the test may stop at the
first look that decides the claim.
"""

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
    """What is claimed at each point, its numerical error, and how strictly it is judged."""

    claims: Array
    errors: Array
    rtol: float
    atol: float
    alpha: float


class _PointEvidence(NamedTuple):
    """The evidence at one point of the quantity.

    `delta` is the claim's tolerance. The other fields are those of a `Look`, with the interval
    widened by the claim's own numerical error.
    """

    claim: float
    delta: float
    value: float
    low: float
    high: float
    caveat: str
    rough_margin: float

    @property
    def outcome(self) -> Outcome:
        """The verdict at this point. With a caveat it cannot be a pass."""
        return decide(self.claim, self.delta, self.low, self.high, not self.caveat)


class Trial:
    """A sequential test of one claim against a growing simulation.

    `run` is the simulation, which several trials may share. `places` then holds the indices of this
    quantity's points among the simulation's; by default they are the same points. `found` is None
    until the trial has ended, and then holds its verdict.
    """

    def __init__(
        self, terms: Terms, quantity: Quantity, run: "Experiment", places: Sequence[int] = ()
    ) -> None:
        self.terms = terms
        self.quantity = quantity
        self.run = run
        self.places = list(places or range(len(terms.claims)))
        self.alpha_each = terms.alpha / len(run.sizes) / len(self.places)
        # The model itself may fix the answer, or show it to be infinite. One look is then enough.
        fixed = np.all(run.least[self.places] == run.most[self.places])
        self.is_certain = run.source.diverges or bool(fixed)
        self.points: list[_PointEvidence] = []
        self.found: Verdict | None = None

    def see(self, look: "Look") -> None:
        """Take in the intervals of one look, and end the trial if it is decided or cannot go on.

        A point keeps the first evidence that decides it.
        """
        claims, errors, rtol, atol, _ = self.terms
        columns = claims, errors, *(column[self.places] for column in look)
        fresh = [
            _PointEvidence(
                claim=claim,
                delta=tolerance(claim, rtol, atol),
                value=value,
                low=low - error,
                high=high + error,
                caveat=caveat,
                rough_margin=margin,
            )
            for claim, error, value, low, high, caveat, margin in zip(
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
        """Gather the evidence. The reason is that of the first point which has this outcome."""
        points, run, quantity = self.points, self.run, self.quantity
        place = [point.outcome for point in points].index(outcome)
        needed = None
        if outcome is Outcome.INCONCLUSIVE:
            needed = _budget_needed(points, run, quantity, self.is_certain)
        # The range of possible answers comes from the model, and needs no central limit theorem.
        by_range = self.is_certain or (outcome is Outcome.FAIL and points[place].caveat)
        return Verdict(
            verdict=outcome,
            claim=quantity.shaped(self.terms.claims),
            value=quantity.shaped(np.array([point.value for point in points])),
            low=quantity.shaped(np.array([point.low for point in points])),
            high=quantity.shaped(np.array([point.high for point in points])),
            reason=reason_at_point(_explain(points[place], run, needed), outcome, quantity, place),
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
    """Simulate until every trial has its verdict, and return whether every one has.

    It gives up after about `patience` seconds, and a later call goes on from there. The trials'
    experiments must have the same engine, model and seed, because they share their paths.
    """
    from ...simulate.experiment import advance

    end = time.monotonic() + patience
    while waiting := [trial for trial in trials if trial.found is None]:
        if time.monotonic() > end:
            return False
        for run in advance(list(dict.fromkeys(trial.run for trial in waiting)), workers):
            look = cache(run.look)  # Trials with the same share of alpha get the same look.
            for trial in waiting:
                if trial.run is run:
                    trial.see(look(trial.alpha_each))
    return True


def run_trial(trial: Trial, workers: Workers | None = None) -> Verdict:
    """Simulate until one trial has its verdict, and return that verdict."""
    run_until_decided([trial], workers)
    assert trial.found is not None
    return trial.found


def _budget_needed(
    points: list[_PointEvidence], run: "Experiment", quantity: Quantity, is_certain: bool
) -> int | None:
    """Project the budget that would settle the undecided points, rounded up to one digit.

    The projection starts from the interval's width so far, which shrinks like one over the square
    root of the samples. It is None if no budget would settle them.
    """
    unsettled = [point for point in points if point.outcome is Outcome.INCONCLUSIVE]
    if run.source.obstacle or is_certain or not all(point.delta for point in unsettled):
        return None
    needed = max(2 * run.samples, 2 * run.budget, 4 * run.source.fewest_samples)
    for point in unsettled:
        factor = min(point.rough_margin / _margin_needed(point), 1e20)
        if math.isfinite(point.rough_margin):
            needed = max(needed, 1.5 * run.samples * factor**2)
        if run.samples < run.source.fewest_samples and not run.source.why_so_many:
            # So short a run says nothing of the spread. A hundredth of a sound one is taken to be
            # worth one independent value.
            ratio = min(4 * abs(point.claim) / point.delta, 1e20)
            needed = max(needed, run.source.fewest_samples / 100 * ratio**2)
        if point.caveat and isinstance(quantity, P) and 0 < point.claim < 1:
            # A rare event must be seen many times, and more often still for a tight tolerance.
            rare = max(min(point.claim, 1 - point.claim), 1e-100)
            needed = max(needed, 100 / rare * max(min(rare / point.delta, 1e20) ** 2, 10))
    unit = 10 ** math.floor(math.log10(needed))
    return math.ceil(needed / unit) * unit


def _margin_needed(point: _PointEvidence) -> float:
    """Return a half-width at which the interval would probably decide this point.

    If the claim may well be exact, that is half of its tolerance. Otherwise it is half of the
    distance from the estimate to the edge of the tolerance, but at least δ/20.
    """
    if point.caveat or point.low <= point.claim <= point.high:
        return point.delta / 2
    to_edge = abs(point.delta - abs(point.value - point.claim))
    return max(to_edge / 2, point.delta / 20)


def _explain(point: _PointEvidence, run: "Experiment", needed: int | None) -> str:
    """Give the reason for the verdict at one point, with advice if it is inconclusive."""
    span = digits.interval(point.low, point.high)
    claim = f"the claim {point.claim:.10g}"
    delta = f"{point.delta:.3g}"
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
    if not run.is_spent and run.samples < run.source.fewest_samples:
        least = f"{run.source.fewest_samples:.0e}"
        return f"the budget is too small: {cause}. A sound interval needs one of at least {least}."
    return f"the budget ended first, at {run.samples:,} samples: {cause}. {advice}"


def reason_at_point(
    reason: str, outcome: Outcome, quantity: Quantity, place: int, evidence: str = "the interval"
) -> str:
    """Start a reason with the point that decided the verdict, if the quantity has several.

    `place` is that point's index. A pass is decided by all the points, so it gets one sentence for
    them all, whose subject is `evidence`.
    """
    if not quantity.shape:
        return reason
    if outcome is Outcome.PASS:
        return f"at all {len(quantity.places):,} points {evidence} lies within the tolerance."
    return f"at {quantity.places[place]:g}, {reason}"
