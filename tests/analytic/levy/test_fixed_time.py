"""The workload of a Lévy-driven queue at a fixed time."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from assertions import assert_agree, assert_solves
from levy_oracles import Ballot, brownian_tail
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.analytic.levy.clock import FixedClock
from queuecheck.analytic.levy.exponent import exponent_of
from queuecheck.analytic.levy.negative import SpectrallyNegative
from queuecheck.analytic.solved_distribution import read_quantity
from queuecheck.models import LST, Density, Drift, E, LevyQueue, P, Quantile, Var, parse, workload

GAMMA = m.GammaProcess(shape=1.7, rate=2.2)
JUMPS = [
    GAMMA,
    m.InverseGaussianProcess(mean=0.9, shape=1.4),
    m.CompoundPoisson(0.6, m.Gamma(2.5, mean=1.2)),
]


@pytest.fixture(autouse=True)
def _digits():
    with mp.workdps(20):
        yield


@pytest.mark.parametrize("jumps", JUMPS, ids=repr)
@pytest.mark.parametrize(
    ("drain", "start", "t"),
    [(1.3, 0, 2.1), (0.5, 0.4, 1.7), (1.25, 1, 0.8), (1.25, 1, 0.8001), (1.25, 1, 0.5)],
    ids=["empty", "overloaded", "on the kink", "just after it", "before it"],
)
def test_jumps_up_against_seals_integrals(jumps, drain, start, t):
    queue, at = LevyQueue(jumps - Drift(drain), start), workload.at(t)
    oracle = Ballot(jumps, drain, start, t)
    assert_solves(solve(queue, E(at)), oracle.mean(), slack=1e-15)
    assert_solves(solve(queue, LST(at, 0.6)), oracle.transform(0.6), slack=1e-14)
    assert_solves(solve(queue, P(at > 0.7)), oracle.tail(0.7), rtol=1e-9)


@pytest.mark.parametrize("jumps", JUMPS, ids=repr)
@pytest.mark.parametrize(("drift", "start", "t", "y"), [(1.3, 0, 2.1, 1.2), (0.5, 0.9, 3, 1.1)])
def test_jumps_down_against_kendalls_integral(jumps, drift, start, t, y):
    found = solve(LevyQueue(Drift(drift) - jumps, start), P(workload.at(t) > y))
    assert_solves(found, Ballot(jumps, drift, start, t).mirrored_tail(y), rtol=1e-9)


@pytest.mark.parametrize("jumps", JUMPS[:2], ids=repr)
def test_far_tails_keep_their_digits(jumps):
    found = solve(LevyQueue(jumps - Drift(1.3), 0.4), P(workload.at(2) > 100))
    assert found.value < 1e-35
    assert_solves(found, Ballot(jumps, 1.3, 0.4, 2).tail(100), rtol=1e-8)


@pytest.mark.parametrize("jumps", JUMPS, ids=repr)
def test_the_atom_at_zero(jumps):
    found = solve(LevyQueue(jumps - Drift(1.25), 1), P(workload.at([0.7, 0.9, 5]) == 0))
    oracle = Ballot(jumps, 1.25, 1, 0)
    assert_solves(found, [oracle.pushing(mp.mpf(t)) / 1.25 for t in (0.7, 0.9, 5)], slack=1e-15)


def test_the_atom_of_the_path_with_no_jump():
    queue = LevyQueue(m.CompoundPoisson(0.6, m.Lomax(shape=2.5, scale=1)) - Drift(0.1), 0.9)
    at, none = workload.at(3), math.exp(-1.8)
    assert_solves(solve(queue, P(at == [0.5, 0.6, 0.7])), [0, none, 0])
    assert_solves(solve(queue, P(at >= 0.6)), 1)
    assert_solves(solve(queue, Quantile(at, none / 2)), 0.6)
    assert_solves(solve(queue, P(workload.at(9) == 0)), math.exp(-5.4))


@pytest.mark.parametrize(
    ("drift", "variance", "start", "t"), [(-0.7, 2, 1.1, 0.8), (0, 0.3, 0, 5), (0.4, 1.5, 0.2, 2)]
)
def test_brownian_motion_by_three_routes(drift, variance, start, t):
    net_input, at = m.Brownian(drift=drift, variance=variance), workload.at(t)
    queue, mirrored = (
        LevyQueue(net_input, start),
        SpectrallyNegative(exponent_of(-net_input), FixedClock(t), start),
    )

    def tail(y):
        return brownian_tail(drift, variance, start, t, y)

    def integral(weight):
        return mp.quad(lambda y: weight(y) * tail(y), [0, 2, 5, 10, 40])

    mean = integral(lambda y: 1)
    for quantity, truth in [
        (P(at > 0.9), tail(0.9)),
        (P(at > 25), tail(25)),
        (P(at <= 0.3), 1 - tail(0.3)),
        (Density(at, [0, 0.9]), [-mp.diff(tail, y) for y in (0, 0.9)]),
        (E(at**3), integral(lambda y: 3 * y * y)),
        (Var(at), integral(lambda y: 2 * y) - mean**2),
        (LST(at, 0.8 / 1.5), 1 - integral(lambda y: 0.8 / 1.5 * mp.exp(-0.8 / 1.5 * y))),
        (Quantile(at, 0.9), mp.findroot(lambda y: tail(y) - 0.1, 2.5)),
    ]:
        assert_solves(
            solve(queue, quantity, "reflection_principle"), truth, rtol=1e-13, slack=1e-17
        )
        assert_solves(solve(queue, quantity, "inversion"), truth, rtol=1e-8)
        with np.errstate(all="ignore"):
            assert_solves(read_quantity(mirrored, quantity), np.atleast_1d(truth), rtol=1e-8)


LATTICES = ["Deterministic(0.7)", "Empirical([0, 0.5, 0.5, 1.25])", "Empirical([0.6, sqrt(2)])"]


@pytest.mark.parametrize("distribution", LATTICES)
@pytest.mark.parametrize(
    ("sign", "start", "rtol"), [(1, 0.33, 1e-8), (-1, 0, 1e-8), (-1, 0.33, 1e-2)]
)
def test_sums_over_atoms_against_inversion(distribution, sign, start, rtol):
    net_input = parse(f"CompoundPoisson(0.9, {distribution}) - Drift(1.1)")
    queue, at = LevyQueue(net_input if sign > 0 else -net_input, start), workload.at(1.9)
    exact = solve(queue, P(at > 0.91))
    assert exact.method == "ballot_sum"
    assert_solves(solve(queue, P(at > 0.91), "inversion"), exact.value, rtol=1e-2)
    # The transform is the integral of the tail between its kinks. It takes one inversion, which is
    # accurate; but two with jumps down and a start, and those are rough with 2.09 so near a kink.
    sums = [0]
    for _ in range(14):
        sums = np.unique(np.add.outer(sums, np.append(0, net_input.ups[0].kinks)).round(12))
    kinks = np.add.outer([0, start - 2.09] if sign > 0 else [2.09, start + 2.09], sign * sums)
    edges = np.unique(np.clip(np.append(kinks, 0), 0, 5))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    y = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    area = (
        np.exp(-5 * y) * solve(queue, P(at > y)).value @ np.outer(np.diff(edges), weights).ravel()
    )
    assert_solves(solve(queue, LST(at, 5)), 1 - 2.5 * area, rtol, slack=1e-10)
    before, after = solve(queue, P(at > [0.91 - 1e-5, 0.91 + 1e-5])).value
    assert_solves(solve(queue, Density(at, 0.91)), (before - after) / 2e-5, slack=1e-9)


def test_m_d_1_on_its_atoms_and_kinks():
    # From 1, with no drift lost before t = 1: no arrival leaves 0, and each adds 1.
    queue, at = LevyQueue(m.CompoundPoisson(0.6, m.Deterministic(1)) - Drift(1), 1), workload.at(1)
    chances = [math.exp(-0.6) * 0.6**n / math.factorial(n) for n in range(3)]
    assert_solves(solve(queue, P(at == [0, 1, 2, 2.5])), [*chances, 0], rtol=1e-11)
    assert_solves(solve(queue, Quantile(at, [0.5, 0.7, 0.95])), [0, 1, 2])
    # Long after, it is the steady state, whose solver is another.
    md1, levels = m.Queue(m.Poisson(0.3), m.Deterministic(1)), [0, 1, 2, 2.5]
    assert_agree(solve(md1, P(workload.at(80) > levels)), solve(md1, P(workload > levels)), 1e-9)


def test_the_mean_of_m_d_1_on_a_kink():
    # E[Q_2] is -0.8 plus the idle time, whose rate is e^{-0.6t}·(1 + 0.6·max(t - 1, 0)).
    idle = mp.quad(lambda t: mp.exp(-0.6 * t) * (1 + 0.6 * max(t - 1, 0)), [0, 1, 2])
    assert_solves(solve(m.Queue(m.Poisson(0.6), m.Deterministic(1)), E(workload.at(2))), idle - 0.8)


def test_a_lattice_far_out_is_not_mistaken_for_a_smooth_distribution():
    queue = LevyQueue(m.CompoundPoisson(1, m.Deterministic(1)) + Drift(0.5))
    quantity = P(workload.at(2000) > 3000.25)
    truth = mp.gammainc(2001, 0, 2000, regularized=True)
    assert_solves(solve(queue, quantity, "inversion"), truth, rtol=1e-6)


@pytest.mark.parametrize("net_input", [GAMMA - Drift(1), Drift(0.5) - GAMMA], ids=repr)
def test_long_after_the_start_it_is_the_steady_state(net_input):
    queue = LevyQueue(net_input, 2)
    for make in (E, Var, lambda x: LST(x, 0.7), lambda x: P(x > 1), lambda x: Density(x, 1)):
        assert_agree(solve(queue, make(workload.at(1e4))), solve(queue, make(workload)), rtol=1e-7)


def test_inputs_that_move_one_way():
    distribution, at = m.Gamma(3.4, rate=2.2), workload.at(2)
    rising, falling = LevyQueue(GAMMA + Drift(0.5), 1), LevyQueue(-GAMMA - Drift(0.5), 4)
    assert_solves(
        solve(rising, P(at > [1, 2, 3, 60])), distribution.tail([-1, 0, 1, 58]), slack=1e-15
    )
    assert_solves(solve(rising, Var(at)), distribution.variance)
    assert_solves(solve(falling, P(at == 0)), distribution.tail(3), slack=1e-15)
    assert_solves(
        solve(falling, E(at)), 3 - distribution.mean + distribution.stop_loss(3), slack=1e-14
    )
    assert_solves(solve(falling, Density(at, 1)), distribution.density(2), slack=1e-15)
    assert_solves(
        solve(LevyQueue(Drift(-0.1), 0.3), E(workload.at([0, 1, 3, 9]))), [0.3, 0.2, 0, 0]
    )


def test_the_variance_far_from_zero_keeps_its_digits():
    for net_input in (GAMMA - Drift(1), Drift(1) - GAMMA):
        found = solve(LevyQueue(net_input, 1000), Var(workload.at(0.01)))
        assert_solves(found, 0.01 * 1.7 / 2.2**2, slack=1e-17)


def test_stable_input_from_empty_is_self_similar():
    # With no drift and no jumps up, the maximum is Mittag-Leffler: its mean is t^{1/a}/Γ(1 + 1/a).
    stable = m.StableProcess(index=1.5, scale=0.7)
    truth = 0.7 * 3 ** (2 / 3) / math.gamma(5 / 3)
    for net_input in (stable, -stable):
        assert_solves(solve(LevyQueue(net_input), E(workload.at(3))), truth, slack=1e-15)
    assert solve(LevyQueue(stable), Var(workload.at([0, 3]))).value.tolist() == [0, math.inf]


@pytest.mark.parametrize("t", [1e3, 1e4, 1e5, 1e6, 1e8])
def test_a_drift_that_carries_the_distribution_far_out_loses_nothing_silently(t):
    queue, quantity = LevyQueue(m.Brownian(drift=1, variance=1)), P(workload.at(t) > t)
    if t <= 1e4:
        assert_solves(solve(queue, quantity, "inversion"), brownian_tail(1, 1, 0, t, t), rtol=1e-8)
    else:
        with pytest.raises(m.Unsupported, match="swamps"):
            solve(queue, quantity, "inversion")


@pytest.mark.parametrize("t", [1e5, 1e6, 1e7, 1e8])
def test_the_ripple_of_a_lattice_is_never_overlooked(t):
    found = solve(LevyQueue(m.CompoundPoisson(1, m.Deterministic(1))), P(workload.at(t) > t + 0.2))
    assert_solves(found, special.pdtrc(t, t), rtol=1e-2, slack=1e-10)


def test_a_quantile_that_underflows():
    found = solve(LevyQueue(m.GammaProcess(shape=1, rate=1)), Quantile(workload.at(1e-3), 0.5))
    assert_solves(found, special.gammaincinv(1e-3, 0.5), atol=1e-40)
