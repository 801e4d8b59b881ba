from importlib import import_module

import pytest

from queuecheck.models import InvalidInput, Unsupported
from queuecheck.validate import run_studies
from queuecheck.validate.studies.plan import SUITE, Plan

MM1 = '"Queue(Poisson(lam), Exponential(mean=m))"'
# No solver gives this. One service in four outlasts the gap, and so blocks one arrival.
UNSOLVED = {
    "model": '"Queue(Renewal(Deterministic(3)), Uniform(0, 4), capacity=1)"',
    "quantity": '"P(blocked)"',
}
SOLVER = '["solver"]'


def only(finished):
    (result,) = finished.findings[0].results
    return result


@pytest.mark.parametrize(
    ("keys", "solver", "simulation", "verdict"),
    [
        ({"formula": '"0.5 / (1 - 0.5)"'}, "pass", "pass", "pass"),
        ({"formula": '"1.000001"'}, "fail", "pass", "fail"),
        ({"formula": '"1.004"', "approximation": "true"}, "pass", "pass", "pass"),
        ({"formula": '"1.05"', "approximation": "true"}, "fail", "fail", "fail"),
        ({"formula": '"1"', "budget": "100"}, "pass", "inconclusive", "inconclusive"),
        ({"formula": '"2"', "budget": "100"}, "fail", "inconclusive", "fail"),
        ({"formula": '"1"', "routes": SOLVER}, "pass", None, "pass"),
        ({"formula": '"1.001"', "routes": '["simulation"]'}, None, "pass", "pass"),
        ({**UNSOLVED, "formula": '"1/5"'}, None, "pass", "pass"),
        ({**UNSOLVED, "formula": '"0"', "routes": SOLVER}, None, None, "inconclusive"),
        ({}, None, "pass", "pass"),
    ],
)
def test_a_row_is_held_against_both_routes(run, keys, solver, simulation, verdict):
    result = only(run(**keys))
    assert (result.solver, result.simulation, result.verdict) == (solver, simulation, verdict)


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("0.07", "pass"),
        ("0.070", "fail"),
        ("0.0685", "pass"),
        ("0.0684", "fail"),
        ('"6.85 × 10−2"', "pass"),
        ("6.8484033345e-2", "pass"),
        ("6.8484033346e-2", "fail"),
    ],
)
def test_a_printed_value_stands_for_its_rounding_interval(run, printed, verdict):
    model = '"Queue(Poisson(0.6), Deterministic(1))"'
    assert run(model=model, quantity='"P(wait > 2.5)"', value=printed).status == verdict


@pytest.mark.parametrize("printed", ["0.12", "0.13"])
def test_a_tie_may_be_rounded_either_way(run, printed):
    assert run(quantity='"P(in_system == 2)"', value=printed, routes=SOLVER).status == "pass"


def test_a_wrong_solver_shows_as_a_disagreement(run, monkeypatch):
    from queuecheck.analytic import Solution
    from queuecheck.validate.verdicts import judge

    assert only(run(formula='"1"')).routes_agree is True
    monkeypatch.setattr(judge, "solve", lambda *_, **__: Solution(1.2, 1e-15, "planted"))
    finished = run(formula='"1.2"')
    assert (finished.status, finished.disagreements) == ("fail", 1)


def test_lists_cases_and_definitions_are_crossed(run):
    results = (
        run(
            model=MM1,
            formula='"rho * m / (1 - rho)"',
            params='{ rho = "linspace(0.2, 0.6, 3)" }',
            cases='[{ m = 2 }, { m = "1/4" }]',
            define='{ lam = "rho / m" }',
            routes=SOLVER,
        )
        .findings[0]
        .results
    )
    expected = [{"m": m, "rho": rho} for m in (2, 0.25) for rho in (0.2, 0.4, 0.6)]
    assert [result.parameters for result in results] == expected
    assert {result.verdict for result in results} == {"pass"}


def test_a_tables_columns_are_parameters(run, tmp_path):
    (tmp_path / "t.csv").write_text("note,lam,Wq,P\nlight,0.1,0.50,x\nheavy,0.4,8.10,y\n")
    finished = run(model=MM1, params="{ m = 2 }", table='"t.csv"', column='"Wq"', routes=SOLVER)
    assert [(r.printed, r.verdict) for r in finished.findings[0].results] == [
        ("0.50", "pass"),
        ("8.10", "fail"),
    ]


@pytest.mark.parametrize(("formula", "status"), [("2", "pass"), ("1", "fail")])
def test_a_known_erratum_must_fail(run, formula, status):
    finished = run(
        formula=f'"{formula}"', expect='"fail"', reason='"A lost factor."', routes=SOLVER
    )
    assert finished.status == status


def test_one_error_budget_covers_the_run_and_workers_change_nothing(study):
    path = study(model=MM1, params="{ lam = [0.2, 0.3, 0.4, 0.45], m = 2 }", rtol="0.05")
    alone, shared = (run_studies(path, seed=7, alpha=0.01, workers=n) for n in (1, 2))
    assert alone == shared
    assert sum(result.alpha for result in alone.findings[0].results) == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"formla": '"1"'}, "Did you mean 'formula'"),
        ({"model": None}, "It has no model"),
        ({"solver_budget": "0"}, "solver_budget is 0"),
        ({"model": "3"}, "model is 3"),
        ({"model": '"E(wait)"'}, "not a model"),
        ({"formula": '"1"', "value": "1"}, "both formula and value"),
        ({"formula": '"lamb"', "params": "{ lam = 1 }"}, "Did you mean 'lam'"),
        ({"formula": '"9**9**9"'}, "too large"),
        ({"formula": "\"__import__('os').getcwd()\""}, "never run as code"),
        ({"params": "{ x = { min = 0, max = 1 } }"}, "x is a range, which queuecheck falsify"),
        ({"params": "{ x = { min = 2, max = 1 } }"}, "x's max is 1"),
        ({"params": "{ x = { low = 0, high = 1 } }"}, "Give a range such as"),
        ({"law": '"little"'}, "takes no model"),
        ({"law": '"litle"', "model": None, "quantity": None}, "Did you mean 'little'"),
        ({"model": MM1, "params": "{ lam = [0.5, 1.2], m = 1 }"}, "at lam = 1.2.*load 1.2"),
        ({"model": MM1, "params": "{ lam = nan, m = 1 }"}, "lam is nan"),
        (
            {"params": '{ a = "range(1000)", b = "range(1000)", c = "range(1000)" }'},
            "1000000000 rows",
        ),
        ({"params": "{ a = [] }"}, "empty list"),
        ({"params": "{ lambda = 1 }"}, "such as lam"),
        ({"params": "{ a = 1 }", "cases": "[{ a = 2 }]"}, "two of params"),
        ({"quantity": '"P(wait > [1, 2])"'}, "several points"),
        ({"value": "[1, 2]"}, "2 numbers"),
        ({"table": '"none.csv"', "column": '"x"'}, "none.csv does not exist"),
        ({"column": '"x"'}, "column but no table"),
        ({"formula": '"1"', "routes": '["solve"]'}, "Did you mean 'solver'"),
        ({"formula": '"1"', "routes": "[]"}, "no route"),
        ({"formula": '"1"', "expect": '"fail"'}, "no reason"),
        ({"engine": '"compild"'}, "Did you mean 'compiled'"),
        ({"rtol": "-1"}, "rtol is -1"),
    ],
)
def test_a_broken_claim_is_named_with_its_file(study, keys, words):
    with pytest.raises(InvalidInput, match=rf"study\.toml, claim 'Mine'.*{words}"):
        Plan([study(**keys)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no claims"),
        ("[claim]\nname = 'x'", "no claims"),
        ("[[claims]]", "Did you mean 'claim'"),
        ("[[claim]]\nname = x", "not valid TOML.*line 2"),
        ("format = 2", "Upgrade"),
        ("x = " + "[" * 5000, "nested too deeply"),
    ],
    ids=range(6),
)
def test_a_broken_file_is_named(tmp_path, text, words):
    (path := tmp_path / "study.toml").write_text(text)
    with pytest.raises(InvalidInput, match=rf"study\.toml: .*{words}"):
        Plan([path])


@pytest.mark.parametrize("path", sorted(SUITE.glob("*.toml")), ids=lambda path: path.stem)
def test_the_built_in_suite_passes(path):
    finished = Plan([path]).run(seed=1, alpha=0.001)
    assert finished.status == "pass" and set(finished.counts) <= {"pass", "erratum"}
    assert finished.disagreements == 0


@pytest.mark.parametrize(
    ("side", "verdicts"), [("upper", ["fail", "pass", "pass"]), ("lower", ["pass", "pass", "fail"])]
)
def test_a_claim_can_be_a_bound(run, side, verdicts):
    keys = {"formula": '"x"', "params": "{ x = [0.999, 1, 3] }", "bound": f'"{side}"'}
    assert [row.verdict for row in run(**keys, routes='"solver"').findings[0].results] == verdicts
    with pytest.raises(InvalidInput, match="Only the solver"):
        run(**keys)


@pytest.mark.parametrize("formula", ["1 / (x - 1)", "sqrt(x - 2) + 1", "1 + 0 * log(x - 1)"])
def test_a_formula_with_no_value_fails_its_own_row_only(run, formula):
    good, bad = run(formula=f'"{formula}"', params="{ x = [2, 1] }").findings[0].results
    assert (good.verdict, bad.verdict, bad.seed) == ("pass", "fail", 1)
    assert bad.located_reason.startswith("At x = 1: The formula has no value here")


@pytest.mark.parametrize(
    "where",
    ["verdicts.judge.solve", "studies.job.start_experiment", "studies.job.run_until_decided"],
)
def test_a_crash_of_our_own_spoils_one_row_and_passes_none(study, monkeypatch, where):
    module, name = where.rsplit(".", 1)
    owner = import_module(f"queuecheck.validate.{module}")
    real, calls = getattr(owner, name), iter([0, 1])
    monkeypatch.setattr(owner, name, lambda *args, **keys: 1 / next(calls) and real(*args, **keys))
    path = study(model=MM1, formula='"lam / (1 - lam)"', params="{ lam = [0.2, 0.3], m = 1 }")
    monkeypatch.setattr("queuecheck.validate.studies.plan.MOST_FIGURES", 0)
    first, second = run_studies(path).findings[0].results
    assert (first.verdict, second.verdict) == ("inconclusive", "pass")
    assert "ZeroDivisionError" in first.reason


def test_a_failed_row_names_the_likely_slip(run):
    model = '"Queue(Poisson(0.3), Erlang(2, mean=1))"'
    assert "exponential service" in only(run(model=model, value="0.43", routes=SOLVER)).hint


COSTLY = {
    "model": '"Queue(Poisson(0.9), Deterministic(1))"',
    "quantity": '"P(in_system > 300)"',
}


def test_a_claim_sets_the_solvers_budget(run):
    starved = only(run(**COSTLY, value="0.5", routes=SOLVER, solver_budget="1e-6"))
    assert starved.verdict == "inconclusive" and "larger solver_budget" in starved.reason
    enough = only(run(**COSTLY, value="0.5", routes=SOLVER, solver_budget="60"))
    assert enough.verdict == "fail" and enough.replay_solver.endswith("--budget=60")


def test_a_row_says_when_its_budget_left_the_solver_out(run):
    keys = COSTLY | {"quantity": '"P(in_system > 0)"', "formula": '"0.9"'}
    result = only(run(**keys, solver_budget="1e-9"))
    assert (result.verdict, result.solved) == ("pass", None)
    assert "larger solver_budget" in result.notice


def test_the_solvers_budget_holds_inside_a_formula(run):
    with pytest.raises(Unsupported, match="larger solver_budget"):
        run(**COSTLY, formula='"P(in_system >= 301)"', routes=SOLVER, solver_budget="1e-6")
