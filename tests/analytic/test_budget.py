"""The budget of work: long questions are refused, and caches do not change which."""

import pytest

from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.analytic.budget import OverBudget, charge, limited, remembered
from queuecheck.analytic.solve import solve_quickly

MMPP = "MMPP([[-0.1, 0.1], [0.2, -0.2]], [0.5, 1.2])"
GAMMA_INPUT = "LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2), 1)"


@pytest.mark.parametrize(
    ("model", "quantity"),
    [
        ("Queue(Poisson(0.9), Exponential(mean=1), capacity=100000)", "Quantile(wait, 0.99)"),
        ("Queue(Poisson(0.5), Erlang(40, mean=1))", "Quantile(wait, 0.99)"),
        ("Queue(Poisson(0.8), Lomax(shape=2.5, scale=1.5))", "P(wait > 1e6)"),
        ("Queue(Poisson(0.8), Lomax(shape=2.5, scale=1.5))", "P(in_system > 2000)"),
        ("Queue(Poisson(0.9), Uniform(0, 2), capacity=20)", "P(wait > 10)"),
        (f"Queue({MMPP}, Deterministic(1))", "Quantile(wait, 0.9)"),
        (f"Queue({MMPP}, Lomax(shape=2.5, scale=1.5))", "P(in_system > 100)"),
        ("MG1TypeChain([[[0.5]], [[0.0001]], [[0.4999]]])", "P(level > 50000)"),
        (GAMMA_INPUT, "Quantile(workload.at(2), 0.9)"),
    ],
)
def test_a_small_budget_refuses_even_what_is_cached(model, quantity):
    question = m.parse(model), m.parse(quantity)
    assert solve(*question).value > 0
    with pytest.raises(m.Unsupported, match=r"budget of 0\.005 s.*larger budget"):
        solve(*question, budget=0.005)


def test_cached_work_costs_what_it_would_in_a_fresh_process():
    @remembered(2)
    def inner(n):
        charge(n)

    @remembered(2)
    def outer(n):
        charge(100)
        inner(n)
        inner(1)

    def spent():
        with limited(1000) as account:
            for step, n in (outer, 2), (inner, 2), (outer, 4), (outer, 2), (inner, 8), (inner, 2):
                step(n)
        return 1000 - account.left

    # inner(1) is pushed out before the second outer, and inner(2) before the end.
    expected = (100 + 2 + 1) + (100 + 4 + 1) + 8 + 2
    assert [spent(), spent()] == [expected, expected]
    inner.cache_clear()
    assert spent() == expected
    with pytest.raises(OverBudget), limited(102):
        outer(2)


def test_a_quick_answer_is_none_on_any_refusal():
    heavy = m.Queue(m.Poisson(0.8), m.Lomax(shape=2.5, scale=1.5))
    assert solve_quickly(heavy, m.E(m.wait)) == solve(heavy, m.E(m.wait))
    assert solve_quickly(heavy, m.P(m.in_system > 100_000)) is None
    assert solve_quickly(m.Queue(m.Poisson(1), m.Deterministic(1), 2), m.E(m.wait)) is None


@pytest.mark.parametrize("budget", [0, -1, "long", float("nan")])
def test_a_bad_budget_is_named(budget):
    with pytest.raises(m.InvalidInput, match="The budget"):
        solve(m.Queue(m.Poisson(1), m.Deterministic(0.5)), m.E(m.wait), budget=budget)
