"""The three verdicts, and the rule that decides between them."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Any

from ...models.display.fields import Displayed

ASYMPTOTIC, FINITE_SAMPLE, NUMERICAL = "asymptotic", "finite-sample", "numerical"


class Outcome(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class Verdict(Displayed):
    """A verdict and its evidence. It is true only if it is a pass.

    For an array, `each` holds the verdict at every point, and `verdict` is a fail if any is and a
    pass if all are. `caveat` and `assumes` are as in `Estimate`. `budget_needed` is set if more
    samples would settle an inconclusive verdict. `hint` is the likely slip behind a fail.

    Where a solver answered too, `solved`, `solved_error` and `method` are its `Solution`, and
    `routes_agree` says whether that lies in the simulated interval.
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

    def __bool__(self) -> bool:
        return self.verdict is Outcome.PASS

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason} {self.hint}".rstrip()


def crash_verdict(cause: str, claim: Any = None, **settings: Any) -> Verdict:
    """The fail of a formula or a simulator that gave no number."""
    reason = f"{cause.rstrip('.')} (seed {settings['seed']})."
    evidence = {"value": None, "low": None, "high": None, "samples": 0, "budget_needed": None}
    notes = {"each": (Outcome.FAIL,), "guarantee": FINITE_SAMPLE, "caveat": "", "assumes": ""}
    known: dict[str, Any] = {**evidence, **notes, **settings}
    return Verdict(Outcome.FAIL, claim, reason=reason, **known)


def tolerance(claim: float, rtol: float, atol: float) -> float:
    return atol + rtol * abs(claim) if math.isfinite(claim) else 0.0


def decide(claim: float, delta: float, low: float, high: float, sound: bool = True) -> Outcome:
    """An interval that is not `sound` is only the range of possible answers. It can refute."""
    if low > claim + delta or high < claim - delta:
        return Outcome.FAIL
    if sound and claim - delta <= low and high <= claim + delta:
        return Outcome.PASS
    return Outcome.INCONCLUSIVE


def invert_for_erratum(outcome: Outcome) -> Outcome:
    """For a known erratum, which is meant to fail."""
    return {Outcome.FAIL: Outcome.PASS, Outcome.PASS: Outcome.FAIL}.get(outcome, outcome)


def combine(outcomes: Iterable[Outcome]) -> Outcome:
    """A fail if any is, and a pass if there are some and all are."""
    found = set(outcomes)
    if Outcome.FAIL in found:
        return Outcome.FAIL
    return Outcome.PASS if found == {Outcome.PASS} else Outcome.INCONCLUSIVE
