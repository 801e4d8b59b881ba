"""The workload of a Lévy-driven queue at a random time, and the paper's explicit sums."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assertions import assert_agree, assert_solves
from levy_oracles import brownian_density_after
from queuecheck import models as m
from queuecheck.analytic import explicit_terms, scale_w, scale_z, solve, start_transform
from queuecheck.models import LST, Density, Drift, E, JointLST, LevyQueue, P, parse, workload

BROWNIAN = m.Brownian(drift=-0.7, variance=2)
GAMMA = m.GammaProcess(shape=1.7, rate=2.2) - Drift(1.1)
INPUTS = [
    BROWNIAN,
    GAMMA,
    parse("InverseGaussianProcess(mean=1.3, shape=0.4) - Drift(1)"),
    parse("StableProcess(index=0.3, scale=0.4) - Drift(2)"),
    parse("StableProcess(index=1.6, scale=0.4) + Drift(0.2)"),
    parse("CompoundPoisson(0.7, Uniform(0.2, 1)) + Brownian(drift=-1, variance=0.1)"),
    parse("CompoundPoisson(0.7, PhaseType([0.3, 0.7], [[-3, 1], [0.2, -0.9]])) - Drift(1)"),
    parse("CompoundPoisson(0.7, Lomax(shape=1.5, scale=0.5)) - Drift(1)"),
]
TIMES = [
    m.Exponential(rate=0.6),
    m.Erlang(6, mean=1.5),
    m.Hypoexponential([2, 2 + 1e-9, 2 - 1e-13, 300]),
    m.Coxian([1, 3, 2], [0.6, 0.5]),
]


@pytest.mark.parametrize("time", TIMES, ids=repr)
@pytest.mark.parametrize("net_input", INPUTS, ids=repr)
def test_the_contour_against_the_papers_sums(net_input, time):
    queue, quantity = LevyQueue(net_input, 0.8), LST(workload.at(time), 0.9)
    first = solve(queue, quantity, "inversion")
    assert_agree(first, solve(queue, quantity, "recursion"))
    mirrored = LevyQueue(-net_input)
    assert_agree(solve(mirrored, quantity, "inversion"), solve(mirrored, quantity, "recursion"))


@pytest.mark.parametrize(("start", "y"), [(0, 0.5), (1.2, 0), (1.2, 1.2), (1.2, 3), (400, 398)])
def test_densities_against_closed_form_scale_functions(start, y):
    rates = [1, 2.5, 0.7]
    with mp.workdps(600):
        truth = brownian_density_after(-0.7, 2, start, rates, y)
    quantity = Density(workload.at(m.Hypoexponential(rates)), y)
    assert_solves(solve(LevyQueue(BROWNIAN, start), quantity), truth, rtol=1e-8)
    if start < 10:
        assert_solves(solve(LevyQueue(BROWNIAN, start), quantity, "explicit_sum"), truth, 1e-8)


@pytest.mark.parametrize("time", TIMES, ids=repr)
@pytest.mark.parametrize("y", [0, 0.3, 0.8, 2])
def test_theorem_3_2_against_the_contour(time, y):
    queue = parse("LevyQueue(Drift(1.4) - CompoundPoisson(2, Erlang(2, mean=0.9)), 0.8)")
    quantity = Density(workload.at(time), y)
    found = solve(queue, quantity)
    assert found.error < 1e-9
    if time is TIMES[2] and y < queue.start:
        # The scale functions grow like e^{Ψ(q)x}, which a rate of 300 makes hopeless.
        with pytest.raises(m.Unsupported, match="swamps"):
            solve(queue, quantity, "explicit_sum")
        return
    explicit = solve(queue, quantity, "explicit_sum")
    assert abs(found.value - explicit.value) <= found.error + explicit.error
    assert explicit.error < 1e-7 or time is TIMES[2]


@pytest.mark.parametrize("net_input", [GAMMA, -GAMMA], ids=repr)
def test_erlang_times_close_in_on_the_fixed_time(net_input):
    # The gap is Var(T)/2 times the second derivative in time, plus terms of order 1/n².
    queue = LevyQueue(net_input, 0.3)
    for make in (E, lambda x: P(x > 0.7)):
        before, at, after = solve(queue, make(workload.at([1.99, 2, 2.01]))).value
        expected = at + (before - 2 * at + after) / 1e-4 * 2 / 4096
        found = solve(queue, make(workload.at(m.Erlang(4096, mean=2))))
        assert abs(found.value - at) > 1e-6
        assert_solves(found, expected, slack=3e-8)


@pytest.mark.parametrize("net_input", [GAMMA, -GAMMA], ids=repr)
def test_any_phase_type_time_against_quadrature_over_fixed_times(net_input):
    time = m.PhaseType([0.8, 0.2, 0], [[-3, 3, 0], [0, -3, 3], [2, 0, -3]])
    nodes, weights = np.polynomial.legendre.leggauss(120)
    times = 10 * ((nodes + 1) / 2) ** 4 * 10
    weights = weights * 200 * ((nodes + 1) / 2) ** 3 * time.density(times)
    for make in (E, lambda x: P(x > 0.0), lambda x: LST(x, 2)):
        truth = solve(LevyQueue(net_input), make(workload.at(times))).value @ weights
        assert_solves(solve(LevyQueue(net_input), make(workload.at(time))), truth, slack=1e-10)


def test_other_times_are_averaged():
    queue, twin = LevyQueue(GAMMA, 0.5), m.Weibull(shape=1, scale=1.5)
    for make in (E, lambda x: P(x > 0.3)):
        found = solve(queue, make(workload.at(twin)))
        assert found.method == "time_average"
        assert_agree(found, solve(queue, make(workload.at(m.Exponential(mean=1.5)))), rtol=1e-7)
    mixed = m.Mixture([0.25, 0.75], [m.Empirical([0, 2]), m.Erlang(300, mean=1)])
    parts = [solve(queue, E(workload.at(time))).value for time in (0, 2, mixed.components[1])]
    assert_solves(solve(queue, E(workload.at(mixed))), np.dot([0.125, 0.125, 0.75], parts))


def test_equation_3_2_and_its_terms():
    (a, b), (p, q), x = (0.3, 0.8), (1.5, 0.6), 0.9

    def phi(s):
        return s * s + 0.7 * s

    r, s = ((math.sqrt(0.49 + 4 * rate) - 0.7) / 2 for rate in (p, q))
    outer, first, second = q / (q - phi(b)), p / (p - phi(a + b)), p / (p - phi(a + s)) * b / s
    coefficients = outer * np.array([first, -first * (a + b) / r, -second, second * (a + s) / r])
    exponents = np.array([a + b, r, a + s, r])
    queue, quantity = LevyQueue(BROWNIAN, x), JointLST(workload, alphas=[a, b], rates=[p, q])
    terms = explicit_terms(queue, quantity)
    assert [(term.sign, term.level) for term in terms] == [(1, 0), (-1, 1), (-1, 2), (1, 1)]
    assert [term.coefficient for term in terms] == pytest.approx(coefficients, rel=1e-13, abs=0)
    assert [term.exponent for term in terms] == pytest.approx(exponents, rel=1e-14, abs=0)
    assert_solves(solve(queue, quantity), coefficients @ np.exp(-exponents * x), slack=1e-13)


def test_the_terms_of_theorem_3_2_add_up_as_documented():
    rates, queue = [1, 2.5, 0.7], LevyQueue(-GAMMA, 0.8)
    quantity = Density(workload.at(m.Hypoexponential(rates)), 0.3)
    first, *others = explicit_terms(queue, quantity)
    total = first.coefficient * scale_w(-GAMMA, 0.5, rates).value
    for term in others:
        weight = term.coefficient * math.exp(-term.exponent * 0.3)
        total += weight * scale_z(-GAMMA, 0.8, rates[: term.level]).value
    assert_solves(solve(queue, quantity), total, rtol=1e-9, slack=1e-10)


epochs = st.lists(
    st.tuples(st.sampled_from([0, 0.2, 1.5]), st.sampled_from([0.5, 2, 2 + 1e-12, 1.1])),
    min_size=1,
    max_size=7,
).map(lambda pairs: JointLST(workload, alphas=[a for a, _ in pairs], rates=[q for _, q in pairs]))


@given(st.sampled_from(INPUTS[:7]), epochs)
def test_the_recursion_against_the_2_to_the_n_terms(net_input, quantity):
    queue = LevyQueue(net_input, 0.6)
    assert_agree(solve(queue, quantity, "recursion"), solve(queue, quantity, "explicit_sum"))


@pytest.mark.parametrize("start", [0, 0.6])
def test_joint_transforms_for_brownian_input_as_either_sign(start):
    quantity = JointLST(workload, alphas=[0.3, 0, 0.5, 0.2], rates=[2, 2, 2, 0.7])
    barely_falling = BROWNIAN - m.CompoundPoisson(1e-20, m.Exponential(rate=1))
    found = solve(LevyQueue(barely_falling, start), quantity)
    assert_agree(found, solve(LevyQueue(BROWNIAN, start), quantity))


def test_joint_transforms_at_equal_rates_for_a_distribution_with_no_closed_form():
    quantity = JointLST(workload, alphas=[0, 0, 0.4, 0, 0, 0.7], rates=[3] * 6)
    twins = m.Weibull(shape=1, scale=0.8), m.Exponential(mean=0.8)
    queues = (
        LevyQueue(m.CompoundPoisson(0.9, distribution) - Drift(1), 0.5) for distribution in twins
    )
    assert_agree(*(solve(queue, quantity) for queue in queues))


def test_thousands_of_equal_rates_in_a_joint_transform():
    quantity = JointLST(workload, alphas=[0] * 4095 + [0.7], rates=[4096] * 4096)
    plain = LST(workload.at(m.Erlang(4096, mean=1)), 0.7)
    assert_agree(solve(LevyQueue(GAMMA, 1), quantity), solve(LevyQueue(GAMMA, 1), plain))


def test_corollary_3_1_against_an_exponential_start():
    # From empty, an epoch at the rate Φ(β) leaves an exponential workload with rate β.
    beta, rates = 3.0, [1, 2.5, 2.5]
    first = 1.1 * beta - 1.7 * math.log1p(beta / 2.2)
    truth = solve(LevyQueue(-GAMMA), LST(workload.at(m.Hypoexponential([first, *rates])), 0.5))
    found = start_transform(-GAMMA, rates=rates, alpha=0.5, beta=beta)
    assert_solves(found, truth.value / beta, slack=truth.error)


def test_scale_functions_against_closed_forms():
    def w(q, x):
        root = mp.sqrt(0.49 + 4 * q)
        return (mp.exp((root + 0.7) / 2 * x) - mp.exp((0.7 - root) / 2 * x)) / root

    def z(q, x):
        return 1 + q * mp.quad(lambda y: w(q, y), [0, x])

    with mp.workdps(25):
        assert_solves(scale_w(BROWNIAN, [-1, 0, 0.1, 50], 1.5), [0, 0, w(1.5, 0.1), w(1.5, 50)])
        assert_solves(scale_w(BROWNIAN, 2), w(0, 2))
        assert_solves(scale_z(BROWNIAN, [-1, 0, 2], 1.5), [1, 1, z(1.5, 2)])
        twice = mp.quad(lambda y: w(1.5, y) * w(1.5, 2 - y), [0, 2])
        assert_solves(scale_w(BROWNIAN, 2, [1.5, 1.5]), twice)
    mixed = mp.quad(lambda y: w(0.4, y) * z(1.5, 2 - y), [0, 2], method="gauss-legendre")
    assert_solves(scale_z(BROWNIAN, 2, [0.4, 1.5]), mixed, slack=1e-14)
    assert_solves(scale_w(-GAMMA, 0, 1), 1 / 1.1)
    with pytest.raises(m.InvalidInput, match="jumps up"):
        scale_w(GAMMA, 1)
