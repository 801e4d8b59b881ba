"""The steady-state workload of a Lévy-driven queue, and the refusals of the Lévy solvers."""

import math

import mpmath as mp
import pytest

from assertions import assert_agree, assert_solves
from queuecheck import models as m
from queuecheck.analytic import explicit_terms, solve
from queuecheck.models import LST, Density, Drift, E, LevyQueue, P, Quantile, Var, parse, workload


def test_jump_diffusion_against_partial_fractions():
    # φ(s) = s·(s² + 3.5s + 2)/(s + 2), so the tail is a sum of two exponentials.
    queue = parse(
        "LevyQueue(CompoundPoisson(1, Exponential(rate=2)) + Brownian(drift=-1.5, variance=2))"
    )
    slow, fast = ((3.5 + sign * mp.sqrt(4.25)) / 2 for sign in (-1, 1))
    weights = {slow: (2 - slow) / slow / (fast - slow), fast: (fast - 2) / fast / (fast - slow)}

    def total(term):
        return sum(weight * term(rate) for rate, weight in weights.items())

    for y in (0, 0.4, 300):
        tail, density = (total(lambda r, y=y, k=k: r**k * mp.exp(-r * y)) for k in (0, 1))
        assert_solves(solve(queue, P(workload > y)), tail, rtol=1e-8, slack=1e-13 * tail)
        assert_solves(solve(queue, Density(workload, y)), density, 1e-8, slack=1e-13 * density)
    assert_solves(solve(queue, E(workload**3)), total(lambda r: 6 / r**3), slack=1e-13)
    assert_solves(solve(queue, LST(workload, 0.7)), total(lambda r: r / (r + 0.7)), slack=1e-15)


def test_stable_input_gives_a_mittag_leffler_tail():
    queue = LevyQueue(m.StableProcess(index=1.5, scale=1) - Drift(2))
    truth = [mp.exp(4 * y) * mp.erfc(2 * mp.sqrt(y)) for y in (0.01, 1, 1e4)]
    assert_solves(solve(queue, P(workload > [0.01, 1, 1e4])), truth, rtol=1e-8, slack=1e-14)
    assert solve(queue, E(workload)).value == math.inf


def test_gamma_input():
    queue = parse("LevyQueue(GammaProcess(shape=1.5, rate=2) - Drift(1.25), start=7)")
    assert_solves(solve(queue, P(workload == 0)), 0.4)
    assert_solves(solve(queue, E(workload)), 0.375)
    assert_solves(solve(queue, Quantile(workload, 0.3)), 0)


def test_no_jumps_up_gives_an_exponential_distribution():
    queue = parse("LevyQueue(Drift(1.2) - CompoundPoisson(3, Exponential(rate=1.5)))")
    assert_solves(solve(queue, P(workload > 30)), math.exp(-30), slack=1e-26)
    assert_solves(solve(parse("LevyQueue(Brownian(drift=-2, variance=3))"), Var(workload)), 0.5625)
    assert_solves(solve(parse("LevyQueue(-StableProcess(index=0.5, scale=1))"), E(workload)), 0)


def test_compound_poisson_input_is_m_g_1():
    first, second = (m.CompoundPoisson(rate, m.Deterministic(2)) for rate in (0.5, 0.7))
    queue = LevyQueue(first + second - Drift(4))
    twin = m.Queue(m.Poisson(0.3), m.Deterministic(2))
    assert_agree(solve(queue, P(workload > [2, 5])), solve(twin, P(m.wait > [2, 5])))


GAMMA = "GammaProcess(shape=1, rate=1)"
MANY = "LST(workload.at(Erlang(40, mean=1)), 1)"


@pytest.mark.parametrize(
    ("model", "quantity", "method", "kind", "message"),
    [
        (f"LevyQueue({GAMMA} - Drift(1))", "E(workload)", None, m.Unstable, r"drift 0.*\.at\(T\)"),
        (f"LevyQueue({GAMMA} + Drift(1))", "E(workload)", None, m.Unstable, "drift 2"),
        (
            f"LevyQueue({GAMMA} - {GAMMA})",
            "E(workload.at(1))",
            None,
            m.Unsupported,
            "both.*estimate",
        ),
        (
            f"LevyQueue({GAMMA} - Drift(2))",
            MANY,
            "explicit_sum",
            m.Unsupported,
            r"2\^40.*recursion",
        ),
        (f"LevyQueue({GAMMA})", "E(wait)", None, m.InvalidInput, "no customers"),
        (
            "Queue(Poisson(1), Uniform(0, 1), 2)",
            "E(workload.at(1))",
            None,
            m.Unsupported,
            "No solver",
        ),
    ],
)
def test_refusals_name_the_alternative(model, quantity, method, kind, message):
    with pytest.raises(kind, match=message):
        solve(parse(model), parse(quantity), method)


def test_equal_rates_have_no_explicit_terms():
    with pytest.raises(m.Unsupported, match="distinct"):
        explicit_terms(parse(f"LevyQueue({GAMMA} - Drift(2))"), parse(MANY))
