from dataclasses import replace

import pytest

from queuecheck.analytic import Solution
from queuecheck.models import Exponential, InvalidInput
from queuecheck.validate import load_results, run_studies
from queuecheck.validate.studies.baseline import changes
from queuecheck.validate.verdicts import judge

KEYS = {
    "model": '"Queue(Poisson(lam), Exponential(rate=1))"',
    "formula": '"lam / (1 - lam)"',
    "params": "{ lam = [0.3, 0.5] }",
    "rtol": "0.05",
}


@pytest.fixture
def against(study, tmp_path, monkeypatch):
    monkeypatch.setattr("queuecheck.validate.studies.plan.MOST_FIGURES", 0)
    run_studies(study(**KEYS), out=tmp_path / "old")

    def kinds(seed=1, **keys):
        run = run_studies(study(**KEYS | keys), seed=seed, baseline=tmp_path / "old/results.json")
        return run.status, [(change.kind, change.is_regression) for change in run.changes]

    return kinds


def test_another_seed_is_no_change(against):
    assert all(against(seed) == ("pass", []) for seed in range(2, 12))


def test_changed_verdicts(against):
    assert against(formula='"1"') == ("fail", [("verdict", True)])
    assert against(budget="100") == ("fail", [("verdict", True)] * 2)


def test_added_and_removed_rows_are_reported(against):
    assert against(params="{ lam = [0.3, 0.4] }") == (
        "pass",
        [("added", False), ("removed", False)],
    )


def test_a_solver_that_moved_is_a_regression_though_every_row_passes(against, monkeypatch):
    real = judge.solve
    monkeypatch.setattr(
        judge, "solve", lambda *a, **k: Solution(real(*a, **k).value * (1 + 1e-11), 1e-15, "x")
    )
    assert against() == ("fail", [("solver", True)] * 2)


def test_a_sampler_that_moved_is_a_regression(against, monkeypatch):
    monkeypatch.setattr(
        Exponential, "_sample", lambda service, rng, n: rng.gamma(1.3, service.mean / 1.3, n)
    )
    assert ("estimate", True) in against()[1]


def test_a_mended_row_and_a_budget_that_ran_out_by_chance_are_no_regressions(run):
    good = run(formula='"1"')
    assert [c.is_regression for c in changes(run(formula='"2"'), good)] == [False]
    (finding,) = good.findings
    unlucky = replace(finding.results[0], verdict=type(good.status)("inconclusive"), seed=2)
    (change,) = changes(good, replace(good, findings=[replace(finding, results=[unlucky])]))
    assert not change.is_regression and "another seed" in change.detail


def test_changes_are_stored_and_shown(study, tmp_path):
    run_studies(study(formula='"1"'), out=tmp_path)
    run = run_studies(study(formula='"2"'), out=tmp_path, baseline=tmp_path)
    assert load_results(tmp_path).changes == run.changes
    assert all(
        "pass became fail" in (tmp_path / f).read_text()
        for f in ("report.md", "report.html", "junit.xml")
    )


def test_a_newer_baseline_is_refused_before_the_run(study, tmp_path):
    (tmp_path / "new.json").write_text('{"format": 2, "results": []}')
    with pytest.raises(InvalidInput, match="format 2"):
        run_studies(study(), baseline=tmp_path / "new.json", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
