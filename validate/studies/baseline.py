"""The comparison of a run with an earlier one, its baseline."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..verdicts import digits
from ..verdicts.result import Result
from ..verdicts.verdict import Outcome, tolerance
from .results import Change, Finding, Run


class _JudgedRow(NamedTuple):
    """The result of one row, with the finding of the claim to which the row belongs."""

    finding: Finding
    result: Result

    @property
    def label(self) -> str:
        """The row's verdict, or "erratum" if the row fails as its claim expects."""
        return self.finding.label(self.result)

    def change(self, kind: str, detail: str, *, is_regression: bool) -> Change:
        """Return a change that is located by the name of the claim and the row's parameters."""
        parameters = (f"{name} = {value}" for name, value in self.result.parameters.items())
        place = ", ".join([self.finding.claim.name, *parameters])
        return Change(kind=kind, place=place, detail=detail, is_regression=is_regression)


def changes(earlier: Run, later: Run) -> list[Change]:
    """Return how the later run differs from the earlier one, with the regressions first.

    Two rows are taken to be the same if their claims have the same name and their parameters are
    equal.
    """
    before, after = _rows_by_identity(earlier), _rows_by_identity(later)
    found: list[Change] = []
    for key, row in after.items():
        if key in before:
            found += _differences(before[key], row)
        else:
            found.append(row.change("added", f"it is new, and {row.label}", is_regression=False))
    for key, row in before.items():
        if key not in after:
            detail = f"it is gone, and was {row.label}"
            found.append(row.change("removed", detail, is_regression=False))
    return sorted(found, key=lambda change: not change.is_regression)


def _rows_by_identity(run: Run) -> dict[Any, _JudgedRow]:
    """Index the rows by claim name and parameters. Rows that share both are numbered in order."""
    rows = {}
    seen = Counter()
    for finding in run.findings:
        for result in finding.results:
            key = finding.claim.name, repr(sorted(result.parameters.items()))
            seen[key] += 1
            rows[key, seen[key]] = _JudgedRow(finding, result)
    return rows


def _differences(old: _JudgedRow, new: _JudgedRow) -> Iterator[Change]:
    """Yield the changes in one row. Its numbers are compared only if its question is the same."""
    was, now = old.result, new.result
    # The search for a law's counterexample finds its own model, which may differ between runs.
    is_law = bool(new.finding.claim.law)
    is_same_question = is_law or (was.model, was.quantity) == (now.model, now.quantity)
    if not is_same_question:
        detail = f"it was {was.quantity} in {was.model[:200]}"
        yield new.change("question", detail, is_regression=False)
    if old.label != new.label:
        yield _verdict_change(old, new, is_same_question)
    if is_same_question:
        yield from filter(None, (_solver_change(old, new), _estimate_change(old, new)))


def _verdict_change(old: _JudgedRow, new: _JudgedRow, is_same_question: bool) -> Change:
    """Describe a changed verdict. It is a regression if it got worse, and chance is no excuse."""
    detail = f"{old.label} became {new.label}"
    # Near the edge of the tolerance, whether a budget suffices is itself a matter of chance.
    if (
        is_same_question
        and old.result.seed != new.result.seed
        and _terms(old.result) == _terms(new.result)
        and "inconclusive" in (old.label, new.label)
    ):
        return new.change("verdict", f"{detail} with another seed", is_regression=False)
    is_mended = old.label == "fail" or (new.label == "pass" and not new.finding.is_erratum)
    is_worse = new.finding.status is not Outcome.PASS and not is_mended
    return new.change("verdict", detail, is_regression=is_worse)


def _terms(result: Result) -> tuple[object, ...]:
    """Return what a verdict depends on, apart from the question and the seed."""
    budget = result.replay.partition("--budget")[2]
    return result.claim, result.rtol, result.atol, result.solver, budget


def _solver_change(old: _JudgedRow, new: _JudgedRow) -> Change | None:
    """Describe a solved value that has moved by more than the two stated errors allow.

    That is a regression unless the claim asks for another method than it did.
    """
    was, now = old.result, new.result
    if was.solved is None or now.solved is None or was.solved == now.solved:
        return None
    allowed = (was.solved_error or 0) + (now.solved_error or 0) + tolerance(now.solved, 1e-15, 0)
    if abs(now.solved - was.solved) <= allowed:
        return None
    detail = f"{was.solved:.15g} became {now.solved:.15g}, and their errors allow {allowed:.2g}"
    is_same_method = old.finding.claim.method == new.finding.claim.method
    return new.change("solver", detail, is_regression=is_same_method)


def _estimate_change(old: _JudgedRow, new: _JudgedRow) -> Change | None:
    """Describe two simulated intervals that do not overlap, which is always a regression."""
    was, now = old.result, new.result
    if was.low is None or was.high is None or now.low is None or now.high is None:
        return None
    if was.low > now.high or now.low > was.high:
        before, after = digits.interval(was.low, was.high), digits.interval(now.low, now.high)
        detail = f"{before} became {after}, which is beyond chance"
        return new.change("estimate", detail, is_regression=True)
    return None
