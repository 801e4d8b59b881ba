"""`check` with the solver beside the simulation."""

import json
import shlex

import pytest

from queuecheck.analytic import Solution
from queuecheck.cli import main
from queuecheck.models import E, InvalidInput, Notice, P, Unsupported, parse, wait
from queuecheck.validate import check, check_distribution
from queuecheck.validate.verdicts import routes

TEXT = "Queue(Poisson(0.5), Exponential(mean=1))"
MM1 = parse(TEXT)


@pytest.fixture
def faulty_solver(monkeypatch):
    """Makes the solver's second opinion 10% too high."""
    right = routes.solve_quickly

    def too_high(model, quantity):
        found = right(model, quantity)
        return Solution(1.1 * found.value, found.error, found.method)

    monkeypatch.setattr(routes, "solve_quickly", too_high)


def run(capsys, *words):
    with pytest.raises(SystemExit) as ending:
        main(list(words))
    return ending.value.code, capsys.readouterr().out


@pytest.mark.parametrize(("claim", "expected"), [(1, "pass"), (2, "fail"), (None, "pass")])
def test_the_solvers_value_is_shown(claim, expected):
    found = check(claim, MM1, E(wait), seed=1)
    assert (found.verdict, found.method, found.routes_agree) == (expected, "birth_death", True)
    assert found.solved == pytest.approx(1, rel=1e-12) and found.solved_error < 1e-12


def test_leaving_the_solver_out_changes_no_number():
    both, one = (check(1, MM1, E(wait), seed=1, routes=names) for names in (None, ["simulation"]))
    assert (one.solved, one.method, one.routes_agree) == (None, "", None)
    assert (one.low, one.high, one.samples) == (both.low, both.high, both.samples)


def test_a_model_with_no_solver_is_judged_by_simulation():
    lossy = parse("Queue(Renewal(Deterministic(3)), Uniform(0, 4), capacity=1)")
    found = check(0.2, lossy, parse("P(blocked)"), seed=1)
    assert found and found.solved is None


@pytest.mark.parametrize("claim", [1, 1.1, 3])
def test_routes_that_contradict_each_other_judge_no_claim(faulty_solver, claim):
    found = check(claim, MM1, E(wait), seed=1)
    assert (found.verdict, found.routes_agree, found.hint) == ("inconclusive", False, "")
    assert "The fault is ours" in found.reason and found.budget_needed is None
    assert check(claim, MM1, E(wait), seed=1, routes=["simulation"]).verdict != "inconclusive"


def test_a_contradiction_at_one_point_or_in_a_band(faulty_solver):
    found = check([0.5, 0.9], MM1, P(wait > [0, 2]), seed=1)
    assert found.each == ("inconclusive",) * 2 and "at 0" in found.reason
    exact = {"cdf": MM1, "atol": 0.02, "seed": 1}
    assert "The fault is ours" in check_distribution(MM1, **exact).reason
    assert check_distribution(MM1, **exact, routes=["simulation"])


@pytest.mark.parametrize(("claim", "words"), [(1, "confirms"), (2, "refutes")])
def test_one_route_alone_decides_only_when_asked_to(claim, words):
    starved = check(claim, MM1, E(wait), seed=1, budget=100)
    assert starved.verdict == "inconclusive" and f"The solver alone {words}" in starved.reason
    alone = check(claim, MM1, E(wait), routes=["solver"])
    assert (bool(alone), alone.samples, alone.guarantee) == (claim == 1, 0, "numerical")


def test_a_solver_that_crashes_costs_no_verdict(monkeypatch):
    monkeypatch.setattr(routes, "solve_quickly", lambda model, quantity: 1 / 0)
    with pytest.warns(Notice, match="ZeroDivisionError"):
        assert check(1, MM1, E(wait), seed=1)


@pytest.mark.parametrize(
    ("claim", "names", "words"),
    [
        (1, ["simulate"], "Did you mean 'simulation'"),
        (1, [], "Give a list"),
        (None, ["solver"], "its own answer"),
    ],
)
def test_bad_routes_are_named(claim, names, words):
    with pytest.raises(InvalidInput, match=words):
        check(claim, MM1, E(wait), routes=names)


@pytest.mark.parametrize("names", ["simulation", "solver", "solver,simulation"])
def test_the_command_and_its_replay(capsys, names):
    words = ["check", TEXT, "E(wait)", "--claim=1", "--seed=1", f"--routes={names}"]
    status, text = run(capsys, *words)
    assert status == 0 and ("birth_death" in text) == ("solver" in names)
    first = json.loads(run(capsys, *words, "--json")[1])
    assert json.loads(run(capsys, *shlex.split(first["replay"])[1:], "--json")[1]) == first


def test_a_solved_distribution_that_is_too_rough_is_not_used_as_a_claim(monkeypatch):
    right = routes.solve
    monkeypatch.setattr(routes, "solve", lambda *asked: Solution(right(*asked).value, 0.02, ""))
    with pytest.raises(Unsupported, match=r"only to within 0\.02"):
        check_distribution(MM1, seed=1)


def test_a_misspelt_engine_is_named_though_only_the_solver_is_asked():
    with pytest.raises(InvalidInput, match="Did you mean 'simpy'"):
        check(1, MM1, E(wait), routes=["solver"], engine="simpi")
