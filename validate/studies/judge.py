"""The verdict on one row, from the solver and from simulation."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ...analytic import Solution, solve
from ...analytic.solve import METHODS
from ...models import Unsupported
from .. import digits
from ..check import check, command
from ..verdict import FINITE_SAMPLE, Outcome, combine, decide, tolerance
from .claim import SIMULATION, SOLVER, Claim
from .rows import Row

EXACT = 1e-9  # the relative difference that an exact formula is allowed
SOLVER_AIM = 1e-8  # a solver this accurate confirms whatever it cannot refute


@dataclass(frozen=True, kw_only=True)
class Result:
    """One row of results.json. docs/reports.md describes the fields."""

    verdict: Outcome = Outcome.INCONCLUSIVE
    reason: str = ""
    model: str
    quantity: str
    parameters: dict[str, Any]
    claim: float | None
    printed: str | None
    solver: Outcome | None = None
    solved: float | None = None
    solved_error: float | None = None
    method: str | None = None
    simulation: Outcome | None = None
    value: float | None = None
    low: float | None = None
    high: float | None = None
    routes_agree: bool | None = None
    rtol: float
    atol: float
    alpha: float | None = None
    guarantee: str = FINITE_SAMPLE
    assumes: str = ""
    notice: str = ""
    engine: str | None = None
    samples: int = 0
    budget_needed: int | None = None
    seed: int
    replay: str = ""
    replay_solver: str | None = None

    @property
    def located_reason(self) -> str:
        at = ", ".join(f"{name} = {value}" for name, value in self.parameters.items())
        return f"At {at}: {self.reason}" if at else self.reason


def judge(claim: Claim, row: Row, seed: int, alpha: float, budget: int | None) -> Result:
    """`budget` applies if the claim sets none."""
    result = Result(
        model=repr(row.model),
        quantity=repr(row.quantity),
        parameters=row.parameters,
        claim=row.claimed,
        printed=row.printed.text if row.printed else None,
        rtol=claim.rtol,
        atol=claim.atol + (row.printed.rounding if row.printed else 0),
        seed=seed,
        notice=row.model.notice,
    )
    solution, findings = None, []
    if SOLVER in claim.routes:
        replay = command("solve", row.model, row.quantity, {})
        replay += f" --method={claim.method}" if claim.method else ""
        try:
            solution = solve(row.model, row.quantity, claim.method)
        except Unsupported as error:
            if row.claimed is None or SIMULATION not in claim.routes or claim.method:
                return replace(result, reason=str(error), replay=replay)
        else:
            solved = {"solved": solution.value, "solved_error": solution.error}
            result = replace(result, **solved, method=solution.method)
            result = replace(result, replay=replay, replay_solver=replay)
            if row.claimed is not None:
                findings.append(_by_solver(claim, row, row.claimed, solution, result.atol))
                result = replace(result, solver=findings[0][0])
    if SIMULATION in claim.routes:
        own = None if row.claimed is None else Solution(row.claimed, row.error, "claim")
        result = _by_simulation(result, claim, row, own or solution, alpha, claim.budget or budget)
        assert result.simulation is not None
        findings.append((result.simulation, f"By simulation, {result.reason}"))
    verdict = combine(outcome for outcome, _ in findings)
    reason = " ".join(why for outcome, why in findings if outcome is verdict)
    return replace(result, verdict=verdict, reason=reason)


def _by_solver(
    claim: Claim, row: Row, claimed: float, solution: Solution, atol: float
) -> tuple[Outcome, str]:
    value, error = solution.value, solution.error + row.error
    loose = tolerance(claimed, claim.rtol, atol)
    if claim.bound is not None:
        return _as_bound(claim.bound, claimed, row, value, error)
    if claim.approximation:
        delta, standard = loose, f"the tolerance {loose:.3g}"
    elif row.printed:
        delta, standard = tolerance(claimed, 1e-13, row.printed.rounding), "the printed digits"
    else:
        delta, standard = tolerance(claimed, EXACT, 0), "what an exact formula is allowed"
    outcome = decide(claimed, delta, value - error, value + error)
    if outcome is Outcome.INCONCLUSIVE and error <= max(SOLVER_AIM * abs(value), 1e-280):
        outcome = Outcome.PASS
    shown = f"The solver gives {digits.to_error(value, error, 12)}"
    if outcome is Outcome.PASS:
        return outcome, f"{shown}, which confirms the claim."
    if outcome is Outcome.INCONCLUSIVE:
        return outcome, f"{shown}, but its error of {error:.1g} is too large to decide."
    gap = abs(claimed - value)
    size = f"{gap:.2g}" + (f" ({100 * gap / value:.2g}%)" if 0 < gap < value < math.inf else "")
    close = gap <= loose and not row.printed
    hint = " If it is meant as an approximation, set approximation = true." if close else ""
    return outcome, f"{shown}. The claim is off by {size}, which is beyond {standard}.{hint}"


def _as_bound(
    side: str, claimed: float, row: Row, value: float, error: float
) -> tuple[Outcome, str]:
    """A bound may be attained, so it gets the slack of a claim of equality."""
    slack = row.printed.rounding if row.printed else tolerance(claimed, EXACT, 0)
    room = 0.0 if claimed == value else (claimed - value) * (1 if side == "upper" else -1) + slack
    shown = f"The solver gives {digits.to_error(value, error, 12)}"
    if room + error < 0:
        return Outcome.FAIL, f"{shown}, so the claim is no {side} bound."
    if room >= error or error <= SOLVER_AIM * abs(value):
        return Outcome.PASS, f"{shown}, of which the claim is a valid {side} bound."
    return Outcome.INCONCLUSIVE, f"{shown}, but its error of {error:.1g} is too large to decide."


def _by_simulation(
    result: Result, claim: Claim, row: Row, target: Any, alpha: float, budget: int | None
) -> Result:
    options = {"rtol": result.rtol, "atol": result.atol, "alpha": alpha, "seed": result.seed}
    try:
        found = check(
            target, row.model, row.quantity, **options, engine=claim.engine, budget=budget
        )
    except Unsupported as error:
        return replace(result, simulation=Outcome.INCONCLUSIVE, reason=f"no answer: {error}")
    agree = None
    is_exact = not any(each.name == result.method and each.order is not None for each in METHODS)
    if (
        is_exact
        and result.solved is not None
        and result.solved_error is not None
        and not found.caveat
    ):
        slack = result.solved_error + tolerance(result.solved, 1e-12, 0)
        agree = found.low - slack <= result.solved <= found.high + slack
    carried = "claim value low high reason alpha guarantee assumes engine samples budget_needed"
    evidence = {name: getattr(found, name) for name in carried.split()}
    return replace(
        result, **evidence, simulation=found.verdict, routes_agree=agree, replay=found.replay
    )
