"""A seeded slice of the stress test, and proof that it can fail."""

import json

import pytest

from queuecheck.analytic import Solution
from queuecheck.analytic.state_space import quasi_birth_death
from queuecheck.cli import main
from queuecheck.models import parse
from queuecheck.simulate.queues import steady_state
from queuecheck.simulate.queues.clock import Clock
from queuecheck.simulate.statistics import ratio
from queuecheck.simulate.workers import Workers
from queuecheck.validate.calibration.stress import examination
from queuecheck.validate.calibration.stress.campaign import StressTest, draw_questions
from queuecheck.validate.calibration.stress.identities import twins
from queuecheck.validate.calibration.stress.questions import FAMILIES, Question


def question(model, quantity):
    return Question(parse(f"Queue({model})"), parse(quantity))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_slice_of_each_family(family):
    measured = StressTest(6, family, 1).run(Workers())
    counts = measured["families"][family]
    assert measured["findings"] == [] and counts["models"] == 6
    assert counts.get("against the solver", 0) + counts.get("against the identity", 0) >= 4


def test_a_seed_gives_the_same_distinct_models():
    first, again, other = (draw_questions("Rare phases", 30, seed) for seed in (1, 1, 2))
    assert first == again != other and len({each.model for each in first}) == 30


@pytest.mark.parametrize(
    ("model", "quantity", "identities"),
    [
        ("Poisson(0.3), Uniform(0, 4)", "E(wait)", ["Little", "PASTA", "Rescaling"]),
        ("Poisson(0.3), Erlang(2, mean=2)", "Density(workload, 1)", ["PASTA", "Rescaling"]),
        ("Poisson(3), Exponential(mean=2), 4, 4", "E(in_system)", ["Little", "Rescaling"]),
        ("Poisson(3), Uniform(0, 1), 1, 1", "P(blocked)", ["Insensitivity", "PASTA", "Rescaling"]),
        ("Renewal(Erlang(2, mean=2)), Exponential(mean=1)", "LST(wait, 2)", ["Rescaling"]),
    ],
)
def test_the_identities_hold_between_solutions(model, quantity, identities):
    asked = question(model, quantity)
    assert [twin.identity for twin in twins(asked)] == identities
    for twin in twins(asked):
        implied = examination._solved(twin.question).through(twin)
        assert not implied.is_apart_from(examination._solved(asked))


def batches(kind="rate", room=""):
    """The text of a queue whose customers come in pairs, and whose server breaks down."""
    return f"""MarkovModel({{"n": 1, "up": 1}}, [
        Move("n += 2", {kind}=0.1{room}),
        Move("n -= 1", {kind}="0.5 * up", when="n > 0"),
        Move("up = 1 - up", {kind}="0.1 if up else 0.3"),
    ])"""


ROOM = ', when="n < 4"'
RING = "MarkovChain(generator=[[-2, 2, 0], [1, -4, 3], [5, 0, -5]], start=1)"


@pytest.mark.parametrize(
    ("model", "quantity", "identities"),
    [
        (batches(), 'Var(state("n - up"))', ["Mirror", "Rescaling", "Second method"]),
        (batches(), 'P(state("0.1 * n").between(1, 4) <= 0.3)', ["Mirror", "Rescaling"]),
        (batches("rate", ROOM), 'E(state("n").at(2))', ["Matrix", "Mirror", "Rescaling"]),
        (
            batches("probability", ROOM),
            'E(time_to(state("n > 2 and not up")))',
            ["Matrix", "Mirror", "Steps as rates"],
        ),
        (batches("probability", ROOM), 'Var(time_to(state("n") == 0))', ["Matrix", "Mirror"]),
        (RING, 'Density(time_to(state("i") == 0), 0.5)', ["Rescaling"]),
    ],
)
def test_the_identities_hold_between_solutions_of_markov_models(model, quantity, identities):
    asked = Question(parse(model), parse(quantity))
    truth, found = examination._solved(asked), list(twins(asked))
    assert [twin.identity for twin in found] == identities
    for twin in found:
        implied = examination._solved(twin.question, twin.method).through(twin)
        assert not implied.is_apart_from(truth)
        assert implied.high - implied.low < 1e-6 * truth.high


def test_it_notices_a_fault_in_one_method_by_the_other(monkeypatch):
    right = quasi_birth_death.passage_down
    monkeypatch.setattr(quasi_birth_death, "passage_down", lambda *blocks: 0.9 * right(*blocks))
    asked = Question(parse(batches()), parse('E(state("n"))'))
    quasi_birth_death.solve_repeating.cache_clear()
    faults = examination.examine(asked, 1).faults
    quasi_birth_death.solve_repeating.cache_clear()
    assert "Second method" in faults[examination.SOLUTIONS_APART]


def test_it_notices_intervals_that_are_too_narrow(monkeypatch):
    monkeypatch.setattr(ratio, "_critical", lambda residuals, alpha: 0.3)
    assert StressTest(10, "Ordinary", 1).run(Workers())["status"] == "fail"


def test_it_notices_an_atom_that_rounding_moves(monkeypatch):
    monkeypatch.setattr(steady_state, "clock_for", lambda queue: Clock())
    asked = question("BMAP([-0.1, 0, 0, 0, 0.1]), Deterministic(1 / 3), 2", "P(sojourn > 2 / 3)")
    assert examination.INTERVALS_APART in examination.examine(asked, 1).faults


def test_it_notices_a_wrong_solver_and_a_crash(monkeypatch):
    asked = question("Poisson(0.5), Exponential(mean=1)", "E(wait)")
    monkeypatch.setattr(examination, "solve", lambda *_, **__: Solution(1.2, 0.0, "wrong"))
    assert set(examination.examine(asked, 1).faults) == {
        examination.WRONG_VERDICT,
        examination.MISSED_TRUTH,
        examination.SOLUTIONS_APART,
    }
    monkeypatch.setattr(examination, "solve", lambda *_, **__: [][0])
    assert "IndexError" in examination.examine(asked, 1).faults[examination.CRASH]


def test_the_command_writes_its_report(tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["stress", "--models=5", "--only=ordinary", "--out", str(tmp_path)])
    assert "5 models" in capsys.readouterr().out
    assert json.loads((tmp_path / "stress.json").read_text())["format"] == 1
    assert "| Ordinary queues | 5 |" in (tmp_path / "stress.md").read_text()
    with pytest.raises(SystemExit, match="2"):
        main(["stress", "--only=nothing", "--out", str(tmp_path)])
