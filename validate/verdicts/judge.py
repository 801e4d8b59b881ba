"""The verdict on one row, from the solver and from simulation."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...analytic import Solution, solve
from ...analytic.budget import TooMuchWork
from ...analytic.solve import DEFAULT_BUDGET, METHODS
from ...models import QueuecheckError, Unsupported
from ...models.errors import was_interrupted
from ...simulate.workers import LostWorker
from . import digits
from .checking import command
from .claim import Claim, Row
from .result import Result
from .routes import SIMULATION, SOLVER, contradicts
from .slips import likely_slip
from .verdict import Outcome, Verdict, combine, decide, tolerance

EXACT = 1e-9  # the relative difference that an exact formula is allowed
SOLVER_AIM = 1e-8  # a solver this accurate confirms whatever it cannot refute


class Judgement:
    """The solver is asked at once. If there is then a `target`, simulation is to be asked too."""

    def __init__(self, claim: Claim, row: Row, seed: int) -> None:
        self.claim, self.row, self.target = claim, row, None
        self._findings: list[tuple[Outcome, str]] = []
        self.result = Result(
            model=repr(row.model),
            quantity=repr(row.quantity),
            parameters=row.parameters,
            claim=row.claimed,
            printed=row.printed.text if row.printed else None,
            rtol=claim.rtol,
            atol=claim.atol + (row.printed.rounding if row.printed else 0),
            seed=seed,
            notice=" ".join(filter(None, (row.model.notice, row.notice))),
        )
        solution = self._solve() if SOLVER in claim.routes else None
        is_needed = row.claimed is None or SIMULATION not in claim.routes or claim.method
        if row.fault:
            self._findings = [(Outcome.FAIL, row.fault)]
        elif isinstance(solution, str) and is_needed:
            self._findings = [(Outcome.INCONCLUSIVE, solution)]
        elif SIMULATION in claim.routes:
            self.target = solution if row.claimed is None else Solution(row.claimed, row.error, "")

    def _solve(self) -> Solution | str:
        claim, row = self.claim, self.row
        replay = command("solve", row.model, row.quantity, {})
        replay += f" --method={claim.method}" if claim.method else ""
        if claim.solver_budget != DEFAULT_BUDGET:
            replay += f" --budget={claim.solver_budget:g}"
        self.result = replace(self.result, replay=replay)
        try:
            solution = solve(row.model, row.quantity, claim.method, budget=claim.solver_budget)
        except TooMuchWork:
            reason = (
                f"The solver needs more than its budget of {claim.solver_budget:g} s of work. "
                "Give the claim a larger solver_budget."
            )
            self.result = replace(self.result, notice=f"{self.result.notice} {reason}".lstrip())
            return reason
        except Unsupported as error:
            return str(error)
        except Exception as error:
            self._findings.append((Outcome.INCONCLUSIVE, reason := f"The solver {crashed(error)}"))
            return reason
        solved = {"solved": solution.value, "solved_error": solution.error}
        self.result = replace(self.result, **solved, method=solution.method, replay_solver=replay)
        if row.claimed is not None:
            self._findings.append(_by_solver(claim, row, row.claimed, solution, self.result.atol))
            self.result = replace(self.result, solver=self._findings[0][0])
        return solution

    def add_simulation(self, found: Verdict | str) -> None:
        """Simulation's verdict, or why it has none."""
        result = self.result
        if isinstance(found, str):
            self.result = replace(result, simulation=Outcome.INCONCLUSIVE)
            self._findings.append((Outcome.INCONCLUSIVE, f"Simulation {found}"))
            return
        agree = None
        is_exact = not any(m.name == result.method and m.order is not None for m in METHODS)
        if is_exact and result.solved is not None and not found.caveat:
            agree = not contradicts(found.low, found.high, result.solved, result.solved_error or 0)
        carried = "claim value low high alpha guarantee assumes engine samples budget_needed replay"
        evidence = {name: getattr(found, name) for name in carried.split()}
        self.result = replace(result, **evidence, simulation=found.verdict, routes_agree=agree)
        self._findings.append((found.verdict, f"By simulation, {found.reason}"))

    def conclude(self, with_hint: bool = True) -> Result:
        verdict, row, hint = combine(outcome for outcome, _ in self._findings), self.row, ""
        reason = " ".join(why for outcome, why in self._findings if outcome is verdict)
        is_surprise = (
            verdict is Outcome.FAIL and self.claim.expect == "pass" and not self.claim.bound
        )
        if with_hint and is_surprise and row.claimed is not None:
            rounding = np.array([row.printed.rounding if row.printed else 0])
            with suppress(Exception):  # a hint is never worth a verdict
                hint = likely_slip(
                    row.model, row.quantity, row.claimed - rounding, row.claimed + rounding
                )
        return replace(self.result, verdict=verdict, reason=reason, hint=hint)


def crashed(error: Exception) -> str:
    """Words for an error that is one row's own. Any other is raised again."""
    if isinstance(error, MemoryError | LostWorker) or was_interrupted(error):
        raise error
    if isinstance(error, QueuecheckError):
        return f"has no answer: {error}"
    return f"raised {type(error).__name__}: {error}. That is a fault in queuecheck."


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
