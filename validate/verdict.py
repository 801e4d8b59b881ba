"""The three verdicts, and the rule that decides between them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

ASYMPTOTIC, FINITE_SAMPLE = "asymptotic", "finite-sample"


class Outcome(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class Verdict:
    """A verdict and its evidence. It is true only if it is a pass.

    For an array, `each` holds the verdict at every point, and `verdict` is a fail if any is and a
    pass if all are. `caveat` and `assumes` are as in `Estimate`. `budget_needed` is set if more
    samples would settle an inconclusive verdict.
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
    engine: str
    samples: int
    budget_needed: int | None
    seed: int
    replay: str

    def __bool__(self) -> bool:
        return self.verdict is Outcome.PASS

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


def tolerance(claim: float, rtol: float, atol: float) -> float:
    return atol + rtol * abs(claim) if math.isfinite(claim) else 0.0


def decide(claim: float, delta: float, low: float, high: float, sound: bool = True) -> Outcome:
    """An interval that is not `sound` is only the range of possible answers. It can refute."""
    if low > claim + delta or high < claim - delta:
        return Outcome.FAIL
    if sound and claim - delta <= low and high <= claim + delta:
        return Outcome.PASS
    return Outcome.INCONCLUSIVE


def combine(outcomes: Iterable[Outcome]) -> Outcome:
    """A fail if any is, and a pass if there are some and all are."""
    found = set(outcomes)
    if Outcome.FAIL in found:
        return Outcome.FAIL
    return Outcome.PASS if found == {Outcome.PASS} else Outcome.INCONCLUSIVE
