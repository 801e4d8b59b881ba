"""The three verdicts, and the rule that decides between them."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from ...models.display.fields import Displayed

# The kinds of guarantee that a verdict can carry. `Verdict` describes them.
ASYMPTOTIC = "asymptotic"
FINITE_SAMPLE = "finite-sample"
NUMERICAL = "numerical"


class Outcome(StrEnum):
    """The three verdicts: `PASS`, `FAIL` and `INCONCLUSIVE`.

    Each is also a string, so it can be compared with `"pass"`, `"fail"` or `"inconclusive"`.

    Attributes
    ----------
    PASS
        The evidence shows that the claim is within its tolerance of the true value.
    FAIL
        The evidence shows that the claim is further from the true value than its tolerance.
    INCONCLUSIVE
        The evidence shows neither, because the budget ended first or the method's assumptions do
        not hold. Failing to refute a claim is never a pass.

    Notes
    -----
    Like any string that is not empty, every `Outcome` is true. So write `assert check(...)`, which
    tests for a pass, and never `assert check(...).verdict`.

    Examples
    --------
    >>> from queuecheck import E, Exponential, Outcome, Poisson, Queue, check, wait
    >>> queue = Queue(Poisson(0.5), Exponential(mean=1))
    >>> result = check(1, queue, E(wait), routes=["solver"])
    >>> result.verdict is Outcome.PASS
    True
    >>> result.verdict == "pass"
    True
    """

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"


class Judged:
    """The base of every result that has a verdict. Such a result is true only if it is a pass."""

    verdict: Outcome

    def __bool__(self) -> bool:
        return self.verdict is Outcome.PASS


class Explained(Judged):
    """A result that prints as its verdict, followed by the reason for it."""

    reason: str

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


@dataclass(frozen=True)
class Verdict(Explained, Displayed):
    """The verdict on a claim, with all of its evidence.

    `check` and `check_simulator` return one. It is true only if it is a pass, so a test can say
    `assert check(...)`. Printing it gives the verdict and the reason, and `to_frame()` gives a
    table. If the quantity has several points, its claim, values and interval are arrays.

    Attributes
    ----------
    verdict : Outcome
        Pass, fail or inconclusive. With several points, it is a fail if any point fails and a pass
        if all pass.
    claim : float or ndarray
        The claimed value.
    value, low, high : float or ndarray
        The estimate and the ends of its confidence interval, which is widened by any numerical
        error of the claim. If the solver alone judged, they are its value and that value less and
        plus its error. They are None if a user's formula or simulator gave no number.
    reason : str
        Why the verdict is what it is, in words.
    each : tuple of Outcome
        The verdict at each point.
    rtol, atol : float
        The claim was allowed to differ from the true value by `atol + rtol * abs(claim)`.
    alpha : float
        The largest probability that the verdict is wrong.
    guarantee : str
        What that probability rests on: `"asymptotic"` for a confidence interval from the central
        limit theorem; `"finite-sample"` if the verdict needs no such limit, as when the claim lies
        outside the range of possible answers; `"numerical"` for the solver's error estimate.
    caveat : str
        Why the simulation supports no confidence interval, or `""` if it supports one. With a
        caveat, `low` to `high` is the whole range of possible answers.
    assumes : str
        Anything that the estimator takes for granted beyond the model.
    samples : int
        How much was simulated, in customers, steps, paths or replications.
    budget_needed : int or None
        For an inconclusive verdict, a projection of the `budget` that would settle it. It is None
        if the verdict is settled, or if no budget would settle it.
    engine : str
        The name of the engine that simulated the model, or `""` if the solver alone judged.
    seed : int
        The seed of the simulation, whether it was given or drawn.
    replay : str
        A shell command, or the options of a Python call, that gives the same numbers again.
    hint : str
        For a fail, the likely slip: a nearby question to which the wrong value is the right answer.
        It is a guess, and is `""` if no such question was found.
    solved, solved_error : float, ndarray or None
        The solver's value and its numerical error, if the solver answered.
    method : str
        The name of the solver's method, if the solver answered.
    routes_agree : bool or None
        Whether the solver's value lies in the simulated interval. It is None if either is missing,
        or if the value lies in a range that has a `caveat`, which confirms nothing.

    Examples
    --------
    The mean wait in an M/M/1 queue with a load of 0.5 is one mean service time.

    >>> from queuecheck import E, Exponential, Poisson, Queue, Verdict, check, wait
    >>> queue = Queue(Poisson(0.5), Exponential(mean=1))
    >>> result = check(1, queue, E(wait), rtol=0.05, seed=1)
    >>> isinstance(result, Verdict), bool(result)
    (True, True)
    >>> result.low < 1 < result.high
    True
    >>> round(result.solved, 6), result.routes_agree
    (1.0, True)
    """

    verdict: Outcome
    claim: Any
    value: Any
    low: Any
    high: Any
    reason: str
    each: tuple[Outcome, ...]
    rtol: float
    atol: float
    alpha: float
    guarantee: str
    caveat: str
    assumes: str
    samples: int
    budget_needed: int | None
    engine: str = ""
    seed: int = 0
    replay: str = ""
    hint: str = ""
    _: KW_ONLY
    solved: Any = None
    solved_error: Any = None
    method: str = ""
    routes_agree: bool | None = None

    def __str__(self) -> str:
        return f"{super().__str__()} {self.hint}".rstrip()


def crash_verdict(cause: str, claim: Any = None, **settings: Any) -> Verdict:
    """Return the fail for a user's formula or simulator that gave no usable number.

    `cause` says what went wrong. `settings` are fields of `Verdict`, and must include `rtol`,
    `atol`, `alpha` and `seed`.
    """
    return Verdict(
        verdict=Outcome.FAIL,
        claim=claim,
        value=None,
        low=None,
        high=None,
        reason=f"{cause.rstrip('.')} (seed {settings['seed']}).",
        each=(Outcome.FAIL,),
        guarantee=FINITE_SAMPLE,
        caveat="",
        assumes="",
        samples=0,
        budget_needed=None,
        **settings,
    )


def tolerance(claim: float, rtol: float, atol: float) -> float:
    """Return δ = atol + rtol·|claim|. An infinite claim must be exact, so its δ is 0."""
    return atol + rtol * abs(claim) if math.isfinite(claim) else 0.0


def margin_of(value: Any, low: Any, high: Any) -> Any:
    """Return the distance from an estimate to the farther end of its interval, at each point."""
    return np.maximum(high - value, value - low)


def decide(claim: float, delta: float, low: float, high: float, sound: bool = True) -> Outcome:
    """Judge a claim with the tolerance `delta`, given that the truth is from `low` to `high`.

    It is a fail if the whole interval is further than `delta` from the claim, and a pass if the
    whole interval is within `delta` of it. An interval that is not `sound` is only the range of
    possible answers, which can refute a claim but is never taken to confirm one.
    """
    if low > claim + delta or high < claim - delta:
        return Outcome.FAIL
    if sound and claim - delta <= low and high <= claim + delta:
        return Outcome.PASS
    return Outcome.INCONCLUSIVE


def invert_for_erratum(outcome: Outcome) -> Outcome:
    """Swap pass and fail, because a known erratum is expected to fail."""
    return {Outcome.FAIL: Outcome.PASS, Outcome.PASS: Outcome.FAIL}.get(outcome, outcome)


def combine(outcomes: Iterable[Outcome]) -> Outcome:
    """Return a fail if any outcome is one, a pass if all are, and otherwise inconclusive.

    No outcomes at all are inconclusive too.
    """
    found = set(outcomes)
    if Outcome.FAIL in found:
        return Outcome.FAIL
    return Outcome.PASS if found == {Outcome.PASS} else Outcome.INCONCLUSIVE
