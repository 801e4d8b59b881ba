"""The engines against the solvers, with which they share only the model."""

import math

import numpy as np
import pytest
from scipy import stats

from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import E, LevyQueue, P, parse, workload
from queuecheck.simulate import estimate, plain_euler
from queuecheck.validate import check

BROWNIAN = "Brownian(drift=-0.7, variance=2)"
GAMMA = "GammaProcess(shape=1.7, rate=2.2) - Drift(1.1)"
MD1 = "CompoundPoisson(0.7, Deterministic(0.3)) - Drift(0.3)"
FALLING = "Drift(1) - CompoundPoisson(2, Erlang(2, mean=0.9))"
JOINT = "JointLST(workload, alphas=[0.3, 0, 0.9], rates=[2, 2, 0.7])"

CASES = [
    (BROWNIAN, "E(workload.at([1.5, 0, 0.2]))", "bridge"),
    (BROWNIAN, "P(workload > [0.5, 3])", "bridge"),
    (BROWNIAN, "Var(workload.at(Erlang(3, mean=1)))", "bridge"),
    (BROWNIAN, "Quantile(workload.at(1), 0.8)", "bridge"),
    (GAMMA, "P(workload.at(0.9) == 0)", "stick_breaking"),
    (GAMMA, JOINT, "stick_breaking"),
    (MD1, "P(workload.at(3) >= [0.3, 0.6])", "event_driven"),
    (MD1, "LST(workload, 2)", "event_driven"),
    (FALLING, "E(workload**2)", "event_driven"),
    (FALLING, JOINT, "event_driven"),
    (FALLING + " + Brownian(variance=1)", "LST(workload.at(Uniform(0.5, 1)), 0.8)", "bridge"),
    ("InverseGaussianProcess(mean=0.6, shape=1) - Drift(1)", "E(workload.at(1))", "stick_breaking"),
    ("StableProcess(index=1.5, scale=0.7) - Drift(1)", "E(workload.at(1))", "stick_breaking"),
    ("StableProcess(index=0.6, scale=0.2) - Drift(1)", "P(workload.at(1) > 1)", "stick_breaking"),
    ("Drift(0.3) - StableProcess(index=1.7, scale=1)", "E(workload.at(1))", "stick_breaking"),
]


def assert_covers(found, truth, width):
    assert not found.caveat
    assert np.all((found.low <= truth) & (truth <= found.high)), (found, truth)
    assert np.all(found.high - found.low <= 2 * width * np.abs(truth))


@pytest.mark.parametrize(("net_input", "quantity", "default"), CASES)
def test_every_engine_covers_the_solver(net_input, quantity, default):
    question = LevyQueue(parse(net_input), 0.6), parse(quantity)
    truth = solve(*question).value
    found = estimate(*question, samples=200_000, seed=1)
    assert found.engine == default
    assert_covers(found, truth, 0.06)
    assert_covers(estimate(*question, engine="euler", samples=30_000, seed=1), truth, 0.2)
    if default != "stick_breaking":
        assert_covers(
            estimate(*question, engine="stick_breaking", samples=50_000, seed=1), truth, 0.2
        )


@pytest.mark.parametrize("net_input", [GAMMA, "StableProcess(index=1.5, scale=0.7) - Drift(1)"])
def test_the_steady_state_by_stick_breaking(net_input):
    question = LevyQueue(parse(net_input)), P(workload > [0.2, 2])
    assert_covers(estimate(*question, samples=100_000, seed=1), solve(*question).value, 0.08)


@pytest.mark.parametrize(("net_input", "y"), [(GAMMA, 0.5), (FALLING, 0.2), (BROWNIAN, 0)])
def test_densities(net_input, y):
    question = LevyQueue(parse(net_input), 0.6), m.Density(workload.at(1), y)
    assert_covers(estimate(*question, samples=10**6, seed=1), solve(*question).value, 0.15)


@pytest.mark.parametrize("engine", ["event_driven", "stick_breaking", "euler"])
def test_a_two_sided_input_against_its_closed_form(engine):
    # With exponential jumps up, the maximum is exponential given that it is positive.
    up, down = (m.CompoundPoisson(a, m.Exponential(rate=b)) for a, b in [(1, 2), (3, 1)])
    queue = LevyQueue(up - down)
    decay = 1.25  # the root of 1/(2 - θ) = 3/(1 + θ)
    truth = (1 - decay / 2) * np.exp(-decay * np.array([0, 1]))
    found = estimate(queue, P(workload > [0, 1]), engine=engine, samples=100_000, seed=1)
    assert_covers(found, truth, 0.06)


def test_a_two_sided_input_with_infinitely_many_jumps():
    queue = parse("LevyQueue(GammaProcess(shape=2, rate=3) - GammaProcess(shape=1, rate=1), 0.2)")
    exact, euler = (
        estimate(queue, E(workload.at(1)), engine=engine, samples=100_000, seed=1)
        for engine in (None, "euler")
    )
    assert exact.low < euler.high and euler.low < exact.high
    assert euler.high - euler.low < 0.04 * euler.value


def test_an_m_g_1_queue_at_a_time():
    queue = m.Queue(m.Poisson(1.4), m.Lognormal(mu=-0.5, sigma=1))  # overloaded
    assert check(None, queue, E(workload.at([1, 5])), seed=1)


@pytest.mark.parametrize(
    ("net_input", "order"), [("Brownian(variance=1)", 0.5), (GAMMA, 1), (FALLING, 1)]
)
def test_the_order_of_eulers_bias(net_input, order):
    question, steps = (LevyQueue(parse(net_input)), E(workload.at(1))), [1 / 8, 1 / 16, 1 / 32]
    truth = solve(*question).value
    biases = [truth - plain_euler(*question, step, samples=10**6, seed=1).value for step in steps]
    assert np.polyfit(np.log(steps), np.log(biases), 1)[0] == pytest.approx(order, abs=0.12)


def test_plain_euler_against_spitzers_identity():
    # The walk's mean maximum is Σ E[S_k⁺]/k, which is 0.4442 at step 0.01 and not 0.5.
    times = 0.01 * np.arange(1, 10_000)
    positive = np.sqrt(times) * stats.norm.pdf(np.sqrt(times)) - times * stats.norm.sf(
        np.sqrt(times)
    )
    truth = np.sum(positive * 0.01 / times)
    assert truth == pytest.approx(0.4442, abs=5e-5)
    queue = LevyQueue(m.Brownian(drift=-1, variance=1))
    assert_covers(plain_euler(queue, E(workload), 0.01, samples=200_000, seed=1), truth, 0.01)
    assert check(0.5, queue, E(workload), engine="euler", rtol=0.02, seed=1)
    assert check(0.4442, queue, E(workload), engine="euler", seed=1).verdict == "fail"


@pytest.mark.parametrize(
    ("net_input", "quantity"),
    [
        (BROWNIAN, "P(workload.at(0.05) <= 0.05)"),
        (BROWNIAN, "P(workload.at(1) > 0)"),
        (MD1, "P(workload.at(2) > 0.3)"),
        ("StableProcess(index=0.9, scale=0.3) - Drift(1)", "P(workload.at(1) == 0)"),
        ("CompoundPoisson(30, Exponential(rate=400)) - Drift(1)", "P(workload.at(0.1) > 0)"),
    ],
)
def test_eulers_step_fails_no_true_claim_even_with_no_tolerance(net_input, quantity):
    question = LevyQueue(parse(net_input)), parse(quantity)
    found = check(None, *question, engine="euler", rtol=1e-9, budget=100_000, seed=1)
    assert found.verdict != "fail"


@pytest.mark.parametrize("engine", ["bridge", "euler"])
def test_coverage(engine):
    question = LevyQueue(parse(BROWNIAN), 0.3), E(workload.at(0.5))
    truth = solve(*question).value
    runs = [estimate(*question, engine=engine, samples=4000, alpha=0.1, seed=i) for i in range(200)]
    misses = sum(not run.low <= truth <= run.high for run in runs)
    assert stats.binomtest(misses, 200, 0.1, alternative="greater").pvalue > 0.01
    assert misses > 0 or engine == "euler"


def test_jumps_too_rare_to_be_seen_are_allowed_for():
    queue = parse(f"LevyQueue({BROWNIAN} + GammaProcess(shape=1e-9, rate=1e-8))")
    without = solve(parse(f"LevyQueue({BROWNIAN})"), E(workload.at(1))).value
    assert not check(without, queue, E(workload.at(1)), budget=300_000, seed=1)
    assert check(None, queue, E(workload.at(1)), budget=300_000, seed=1).verdict != "fail"


@pytest.mark.parametrize(
    ("net_input", "quantity", "words"),
    [
        ("StableProcess(index=1.5, scale=1)", "Var(workload.at(1))", "is infinite"),
        ("CompoundPoisson(1, Lomax(shape=3.5, scale=1)) - Drift(1)", "E(workload)", "variance"),
        (GAMMA, "Density(workload.at(1), 0)", "pole"),
        (MD1, "Density(workload.at(1), 0.1)", "atoms"),
    ],
)
def test_what_cannot_be_estimated_says_so(net_input, quantity, words):
    found = estimate(LevyQueue(parse(net_input)), parse(quantity), samples=10_000, seed=1)
    assert words in found.caveat and found.high == math.inf


def test_an_absurd_amount_of_work_is_refused():
    with pytest.raises(m.Unsupported, match="limit"):
        estimate(parse(f"LevyQueue({MD1})"), E(workload.at(1e12)))


def test_a_long_path_is_drawn_in_pieces(monkeypatch):
    monkeypatch.setattr("queuecheck.simulate.levy.stepper.BLOCK_WORK", 20)
    question = LevyQueue(parse(FALLING), 3), E(workload.at(8))
    assert_covers(estimate(*question, samples=3000, seed=1), solve(*question).value, 0.2)


@pytest.mark.parametrize(
    ("net_input", "event", "truth"),
    [
        ("GammaProcess(shape=1, rate=1) - GammaProcess(shape=1, rate=1)", "> 1", 0.5),
        ("-GammaProcess(shape=1, rate=1)", "< 1", 1),
        ("Drift(5) - GammaProcess(shape=1, rate=1)", ">= 1.1", 0),
    ],
)
def test_jumps_that_rounding_hides_fail_no_true_claim(net_input, event, truth):
    question = LevyQueue(parse(net_input), 1), parse(f"P(workload.at(0.02) {event})")
    assert check(truth, *question, seed=1).verdict == ("pass" if truth != 0.5 else "inconclusive")
