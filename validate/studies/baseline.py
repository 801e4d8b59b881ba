"""What has changed since an earlier run."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ..verdicts import digits
from ..verdicts.result import Result
from ..verdicts.verdict import Outcome, tolerance
from .results import Change, Finding, Run


def changes(earlier: Run, later: Run) -> list[Change]:
    """Regressions first. A row is known by its claim's name and its parameters."""
    before, after, found = _rows(earlier), _rows(later), []
    for key, (finding, result) in after.items():
        place = _place(finding, result)
        if key in before:
            differences = _differences(*before[key], finding, result)
            found += [Change(kind, place, detail, bad) for kind, detail, bad in differences]
        else:
            found.append(Change("added", place, f"it is new, and {finding.label(result)}", False))
    for key in (key for key in before if key not in after):
        finding, result = before[key]
        detail = f"it is gone, and was {finding.label(result)}"
        found.append(Change("removed", _place(finding, result), detail, False))
    return sorted(found, key=lambda change: not change.is_regression)


def _rows(run: Run) -> dict[Any, tuple[Finding, Result]]:
    rows, seen = {}, Counter()
    for finding in run.findings:
        for result in finding.results:
            key = finding.claim.name, repr(sorted(result.parameters.items()))
            seen[key] += 1
            rows[key, seen[key]] = finding, result
    return rows


def _place(finding: Finding, result: Result) -> str:
    return ", ".join([finding.claim.name, *(f"{k} = {v}" for k, v in result.parameters.items())])


def _differences(
    old_finding: Finding, old: Result, finding: Finding, new: Result
) -> Iterator[tuple[str, str, bool]]:
    is_same = (old.model, old.quantity) == (new.model, new.quantity) or bool(finding.claim.law)
    if not is_same:
        yield "question", f"it was {old.quantity} in {old.model[:200]}", False
    if (was := old_finding.label(old)) != (now := finding.label(new)):
        # Near the edge of the tolerance, whether a budget suffices is itself a matter of chance.
        terms = [
            (r.claim, r.rtol, r.atol, r.solver, r.replay.partition("--budget")[2])
            for r in (old, new)
        ]
        is_luck = (
            is_same
            and old.seed != new.seed
            and terms[0] == terms[1]
            and "inconclusive" in (was, now)
        )
        is_worse = finding.status is not Outcome.PASS and (now == "fail" or was != "fail")
        is_worse &= now != "pass" or finding.is_erratum
        yield (
            "verdict",
            f"{was} became {now}" + " with another seed" * is_luck,
            is_worse and not is_luck,
        )
    if not is_same:
        return
    if old.solved is not None and new.solved is not None and old.solved != new.solved:
        allowed = (
            (old.solved_error or 0) + (new.solved_error or 0) + tolerance(new.solved, 1e-15, 0)
        )
        if not abs(new.solved - old.solved) <= allowed:
            detail = (
                f"{old.solved:.15g} became {new.solved:.15g}, and their errors allow {allowed:.2g}"
            )
            yield "solver", detail, old_finding.claim.method == finding.claim.method
    if old.low is None or old.high is None or new.low is None or new.high is None:
        return
    if old.low > new.high or new.low > old.high:
        spans = digits.interval(old.low, old.high), digits.interval(new.low, new.high)
        yield "estimate", f"{spans[0]} became {spans[1]}, which is beyond chance", True
