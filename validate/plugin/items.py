"""What the pytest plugin runs: the assertion helper, and a study's claims as tests."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pytest

from ...models import QueuecheckError
from ...simulate.estimate import require_alpha
from ...simulate.workers import Workers
from ..properties.falsify import EXAMPLES, falsify
from ..report import outline
from ..simulators.logs.audit import audit
from ..simulators.replications import check_simulator
from ..studies.plan import Plan
from ..studies.rows import Grid
from ..studies.search import falsify_claim
from ..studies.study_file import Study, read_study
from ..verdicts.band import Band, check_distribution
from ..verdicts.checking import check
from ..verdicts.claim import Claim
from ..verdicts.verdict import Verdict, invert_for_erratum
from .options import option, share_of


class Asserter:
    """Each method is its namesake in `queuecheck`, and fails the test unless it passes.

    A test's k-th call gets 1/(k·(k + 1)) of the test's share of alpha, so any number of them stay
    within it.
    """

    def __init__(self, share: float, seed: int, budget: float | None) -> None:
        self._share, self._calls, self._seed, self._budget = share, 0, seed, budget

    def check(self, *args: Any, **options: Any) -> Verdict:
        __tracebackhide__ = True
        return self._assert(check, args, options, seed=self._seed, budget=self._budget)

    def check_distribution(self, *args: Any, **options: Any) -> Verdict:
        __tracebackhide__ = True
        own = {"seed": self._seed, "budget": self._budget}
        return self._assert(check_distribution, args, options, **own)

    def check_simulator(self, *args: Any, **options: Any) -> Verdict:
        __tracebackhide__ = True
        return self._assert(check_simulator, args, options, seed=self._seed)

    def audit(self, *args: Any, **options: Any) -> Any:
        __tracebackhide__ = True
        return self._assert(audit, args, options)

    def falsify(self, *args: Any, **options: Any) -> Any:
        __tracebackhide__ = True
        return self._assert(falsify, args, options, seed=self._seed, budget=self._budget)

    def _assert(self, function: Any, args: Any, options: dict[str, Any], **defaults: Any) -> Any:
        __tracebackhide__ = True
        self._calls += 1
        alpha = self._share / (self._calls * (self._calls + 1))
        alpha = min(alpha, require_alpha(options.get("alpha", 0.5)))
        found = function(*args, **defaults | options | {"alpha": alpha})
        if not found:
            raise AssertionError(_explained(found))
        return found


def _explained(found: Any) -> str:
    facts = {}
    if isinstance(found, Verdict):
        facts = {"claim": found.claim, "interval": f"[{found.low}, {found.high}]"}
        facts = {} if isinstance(found, Band) or found.low is None else facts
    replay = getattr(getattr(found, "counterexample", found), "replay", "")
    facts |= {"seed": getattr(found, "seed", ""), "replay": replay}
    return "\n".join([str(found), *(f"{k:<9} {v}" for k, v in facts.items() if str(v))])


class StudyFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        try:
            study = read_study(self.path)
            return iter([self._item(study, claim) for claim in study.claims])
        except QueuecheckError as error:
            raise self.CollectError(str(error)) from None

    def _item(self, study: Study, claim: Claim) -> pytest.Item:
        name = outline.shortened(claim.name)
        if claim.formula and any(isinstance(each, dict) for each in claim.params.values()):
            return SearchItem.from_parent(self, name=name, grid=Grid(study, claim))
        plan = Plan([replace(study, claims=[claim], plots=False)])
        return ClaimItem.from_parent(self, name=name, plan=plan)


class SearchItem(pytest.Item):
    """A claim with ranges."""

    def __init__(self, *, grid: Grid, **options: Any) -> None:
        super().__init__(**options)
        self.queuecheck_plan = grid

    def runtest(self) -> None:
        grid, settings = self.queuecheck_plan, (option(self.config, k) for k in ("seed", "budget"))
        found = falsify_claim(grid, EXAMPLES, share_of(self.config), *settings)
        if grid.claim.expect == "fail" and invert_for_erratum(found.verdict) == "pass":
            pytest.xfail(grid.claim.reason or "a known erratum")
        if grid.claim.expect == "fail" or not found:
            pytest.fail(_explained(found), pytrace=False)

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, self.name


class ClaimItem(pytest.Item):
    def __init__(self, *, plan: Plan, **options: Any) -> None:
        super().__init__(**options)
        self.queuecheck_plan = plan

    def runtest(self) -> None:
        seed, budget = (option(self.config, name) for name in ("seed", "budget"))
        with Workers(None) as workers:
            run = self.queuecheck_plan.run(
                seed=seed, alpha=share_of(self.config), budget=budget, workers=workers
            )
        for (item,) in outline.attention(run).values():
            if run:
                pytest.xfail(item.note)
            lines = [f"{run.status}: {run.headline}. Seed {seed}. {item.note}".rstrip()]
            for result in item.results:
                lines += [result.located_reason, *outline.commands(result)]
            pytest.fail("\n".join(lines), pytrace=False)

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, self.name
