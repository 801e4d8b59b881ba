"""What the pytest plugin runs: the assertion helper, and a study's claims as tests."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pytest

from ...models import InvalidInput, QueuecheckError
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
    """The value of the fixture `queuecheck`: checks that fail the test unless they pass.

    `share` is the test's part of alpha. The test's k-th call gets 1/(k·(k + 1)) of it, and those
    fractions add up to 1, so any number of calls stays within it. `seed` and `budget` are the
    defaults from pytest's options.
    """

    def __init__(self, share: float, seed: int, budget: float | None) -> None:
        self._share = share
        self._seed = seed
        self._budget = budget
        self._calls = 0

    def check(self, *args: Any, **options: Any) -> Verdict:
        """Assert that `queuecheck.check` passes, and return its `Verdict`."""
        __tracebackhide__ = True
        return self._assert(check, args, options, seed=self._seed, budget=self._budget)

    def check_distribution(self, *args: Any, **options: Any) -> Verdict:
        """Assert that `queuecheck.check_distribution` passes, and return its `Band`."""
        __tracebackhide__ = True
        own = {"seed": self._seed, "budget": self._budget}
        return self._assert(check_distribution, args, options, **own)

    def check_simulator(self, *args: Any, **options: Any) -> Verdict:
        """Assert that `queuecheck.check_simulator` passes, and return its `Verdict`."""
        __tracebackhide__ = True
        return self._assert(check_simulator, args, options, seed=self._seed)

    def audit(self, *args: Any, **options: Any) -> Any:
        """Assert that `queuecheck.audit` passes, and return its `Audit`."""
        __tracebackhide__ = True
        return self._assert(audit, args, options)

    def falsify(self, *args: Any, **options: Any) -> Any:
        """Assert that `queuecheck.falsify` passes, and return its `Search`."""
        __tracebackhide__ = True
        return self._assert(falsify, args, options, seed=self._seed, budget=self._budget)

    def _assert(self, function: Any, args: Any, options: dict[str, Any], **defaults: Any) -> Any:
        """Call `function` with this call's part of alpha, and raise unless the result is a pass.

        The test's own `options` override the `defaults`, but can only make alpha smaller.
        """
        __tracebackhide__ = True
        self._calls += 1
        alpha = self._share / (self._calls * (self._calls + 1))
        alpha = min(alpha, require_alpha(options.get("alpha", 0.5)))
        found = function(*args, **defaults | options | {"alpha": alpha})
        if not found:
            raise AssertionError(_failure_message(found))
        return found


def _failure_message(found: Any) -> str:
    """Write the result, then those of its claim, interval, seed and replay that it has."""
    facts = {}
    if isinstance(found, Verdict) and not isinstance(found, Band) and found.low is not None:
        facts = {"claim": found.claim, "interval": f"[{found.low}, {found.high}]"}
    replay = getattr(getattr(found, "counterexample", found), "replay", "")
    facts |= {"seed": getattr(found, "seed", ""), "replay": replay}
    return "\n".join([str(found), *(f"{k:<9} {v}" for k, v in facts.items() if str(v))])


class StudyFile(pytest.File):
    """A study file, which pytest collects as one test for each claim."""

    def collect(self) -> Iterator[pytest.Item]:
        try:
            study = read_study(self.path)
            return iter([self._item(study, claim) for claim in study.claims])
        except QueuecheckError as error:
            raise self.CollectError(str(error)) from None

    def _item(self, study: Study, claim: Claim) -> pytest.Item:
        """Make a claim's test: a search if it is a formula with a range, and otherwise its rows."""
        name = outline.shortened(claim.name)
        if claim.formula and any(isinstance(each, dict) for each in claim.params.values()):
            return SearchItem.from_parent(self, name=name, grid=Grid(study, claim))
        plan = Plan([replace(study, claims=[claim], plots=False)])
        return ClaimItem.from_parent(self, name=name, plan=plan)


class _StudyItem(pytest.Item):
    """A test that comes from one claim of a study.

    Each has an attribute `queuecheck_plan`, by which the plugin counts it among the tests that
    share alpha.
    """

    def settings(self) -> dict[str, Any]:
        """Return the alpha, the seed and the budget that pytest's options give this test."""
        return {
            "alpha": share_of(self.config),
            "seed": option(self.config, "seed"),
            "budget": option(self.config, "budget"),
        }

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, self.name


class SearchItem(_StudyItem):
    """The test of a formula with ranges, which are searched for a counterexample."""

    def __init__(self, *, grid: Grid, **options: Any) -> None:
        super().__init__(**options)
        self.queuecheck_plan = grid

    def runtest(self) -> None:
        """Fail unless the search passes. A known erratum must be refuted, and is then an xfail."""
        grid = self.queuecheck_plan
        found = falsify_claim(grid, EXAMPLES, **self.settings())
        if grid.claim.expect == "fail" and invert_for_erratum(found.verdict) == "pass":
            pytest.xfail(grid.claim.reason or "a known erratum")
        if grid.claim.expect == "fail" or not found:
            pytest.fail(_failure_message(found), pytrace=False)


class ClaimItem(_StudyItem):
    """The test of a claim with a fixed set of rows, judged as `queuecheck run` judges them."""

    def __init__(self, *, plan: Plan, **options: Any) -> None:
        super().__init__(**options)
        self.queuecheck_plan = plan

    def runtest(self) -> None:
        """Fail with the reasons of the rows that need attention. A known erratum is an xfail."""
        settings = self.settings()
        try:
            with Workers(None) as workers:
                run = self.queuecheck_plan.run(**settings, workers=workers)
        except InvalidInput as error:  # The faults of a Markov model show only as it is explored.
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        for (item,) in outline.attention(run).values():
            if run:
                pytest.xfail(item.note)
            lines = [f"{run.status}: {run.headline}. Seed {settings['seed']}. {item.note}".rstrip()]
            for result in item.results:
                lines += [result.located_reason, *outline.commands(result)]
            pytest.fail("\n".join(lines), pytrace=False)
