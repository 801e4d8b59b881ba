"""G and the stationary levels of M/G/1-type chains, against plain linear algebra."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import special, stats

from assertions import assert_agree, assert_solves
from chain_oracles import DOWN, RISE, chains, corner, loaded, precise_qbd, precise_stationary
from queuecheck import models as m
from queuecheck.analytic import g_matrix, level_vectors, solve
from queuecheck.models import LST, Decaying, E, MG1TypeChain, P, Quantile, Var, left_behind, level

A = [
    [[0.5, 0.2], [0.1, 0.4]],
    [[0.1, 0.05], [0.1, 0.1]],
    [[0.05, 0], [0.1, 0.1]],
    [[0, 0.1], [0.05, 0.05]],
]
BLOCKS = np.array(A), [np.array(b) for b in ([[0.6]], [[0.1, 0.1]], [[0.15, 0.05]])], [[0.7], [0.5]]


def test_values_from_thirty_digits():
    found = solve(MG1TypeChain(*BLOCKS), P(level == [0, 2, 60]))
    truth = np.array([0.321921808701, 0.177441251365, 1.7990818051e-12])
    assert_solves(found, truth, slack=5e-12 * truth)


def test_every_quantity_against_a_plain_linear_solve():
    stationary = precise_stationary(corner(*BLOCKS, 130))
    masses, k, chain = (
        np.append(stationary[0], stationary[1:].reshape(-1, 2).sum(axis=1)),
        np.arange(131),
        MG1TypeChain(*BLOCKS),
    )
    for quantity, truth in [
        (P(level > [0, 40]), [masses[1:].sum(), masses[41:].sum()]),
        (P(level <= 2.5), masses[:3].sum()),
        (E(level**3), masses @ k**3),
        (Var(level), masses @ k**2 - (masses @ k) ** 2),
        (LST(level, 0.01), masses @ np.exp(-0.01 * k)),
        (Quantile(level, 0.99), np.argmax(masses.cumsum() >= 0.99)),
    ]:
        assert_solves(solve(chain, quantity), truth)
    assert_allclose(level_vectors(chain, 50).vectors.ravel(), stationary[1:101], rtol=1e-12, atol=0)
    assert_solves(solve(chain, P(level > 1e12)), 0)


@pytest.mark.parametrize("method", ["natural", "shifted", "newton"])
def test_butools_published_g(method):
    blocks = [
        [[0.4, 0.2], [0.3, 0.4]],
        [[0, 0.1], [0, 0]],
        [[0, 0.2], [0, 0.2]],
        [[0.1, 0], [0.1, 0]],
    ]
    found = g_matrix(MG1TypeChain(blocks), method)
    assert_allclose(found.value, [[0.60503, 0.39497], [0.45912, 0.54088]], rtol=0, atol=5e-6)
    assert found.residual < 1e-15 and found.method == method
    assert np.abs(found.value - g_matrix(MG1TypeChain(blocks)).value).max() <= found.error < 1e-12


@pytest.mark.parametrize("load", [0.01, 0.9, 0.999])
@pytest.mark.parametrize("coupling", [1, 1e-3, 1e-7])
@pytest.mark.parametrize("seed", range(3))
def test_high_loads_and_slow_mixing_against_high_precision(load, coupling, seed):
    rng = np.random.default_rng(seed)
    weights = np.where(np.equal.outer([0, 0, 1, 2], [0, 0, 1, 2]), 1, coupling)
    blocks = loaded(rng.random((3, 4, 4)) ** 2 * weights, load)
    chain, (masses, mean) = MG1TypeChain(blocks), precise_qbd(blocks, [0, 3, 100])
    assert g_matrix(chain).residual < 1e-15
    for quantity, truth in [(P(level == [0, 3, 100]), masses), (E(level), mean)]:
        found = solve(chain, quantity)
        assert_allclose(found.value, truth, rtol=1e-8, atol=0)
        # A coupling of ε magnifies rounding by up to 1/ε, and the stated error allows for that.
        assert_solves(found, truth, rtol=max(1e-8, 1e-13 / coupling))


def test_slow_mixing_goes_to_newton():
    weights = np.where(np.eye(3), 1, 1e-6)
    blocks = loaded(
        np.array([[0.5, 0.5, 0.5], [1, 1, 1], [0.49, 0.5, 0.51]])[:, None] * weights, 0.999
    )
    assert g_matrix(MG1TypeChain(blocks)).method == "newton"
    assert g_matrix(MG1TypeChain(*BLOCKS)).method == "shifted"


def test_a_periodic_g():
    swap = np.array([[0, 1], [1, 0]])
    chain = MG1TypeChain([0.5002 * swap, 0 * swap, 0.4998 * swap])
    assert_solves(solve(chain, E(level)), 0.4998 / 0.0004, rtol=1e-8, slack=1e-9)


@given(chains())
def test_g_is_stochastic_and_the_balance_equations_hold(made):
    chain, blocks = made
    passage, found = g_matrix(chain), level_vectors(chain, 12)
    assert_allclose(passage.value.sum(axis=1), 1, rtol=0, atol=1e-15)
    assert passage.value.min() >= 0 and passage.residual < 1e-15
    stationary = np.append(found.boundary, found.vectors)
    inner = slice(0, -len(passage.value))
    assert_allclose(
        (stationary @ corner(*blocks, 12))[inner], stationary[inner], rtol=found.error, atol=0
    )
    assert (
        stationary.sum() + found.beyond == pytest.approx(1, abs=found.error) and found.error < 1e-8
    )


def test_many_phases_go_in_groups_of_levels():
    blocks = loaded(np.random.default_rng(1).random((45, 17, 17)), 0.9)
    found = level_vectors(MG1TypeChain(blocks), 70)
    stationary = np.append(found.boundary, found.vectors)
    matrix = corner(blocks, [blocks[0] + blocks[1], *blocks[2:]], blocks[0], 70)
    assert_allclose((stationary @ matrix)[:-17], stationary[:-17], rtol=1e-12, atol=0)


def test_a_generator_gives_time_averages():
    # M/E2/1 with its phase of service.
    chain = MG1TypeChain(
        [[[0, 0], [4, 0]], [[-5.5, 4], [0, -5.5]], 1.5 * np.eye(2)], [-1.5, [[1.5, 0]]], [[0], [4]]
    )
    queue = m.Queue(m.Poisson(1.5), m.Erlang(2, rate=4))
    assert_agree(solve(chain, P(level > [0, 30])), solve(queue, P(m.in_system > [0, 30])))


def test_m_d_1_as_a_function_that_overflows():
    def block(k):
        return math.exp(-0.9) * 0.9 ** (k + 1) / math.factorial(k + 1)

    chain, queue = (
        MG1TypeChain(block, lambda k: block(k - 1)),
        m.Queue(m.Poisson(0.9), m.Deterministic(1)),
    )
    for make in (lambda x: P(x > [0, 300]), lambda x: E(x**2)):
        assert_agree(solve(chain, make(level)), solve(queue, make(left_behind)), rtol=1e-9)


@pytest.mark.parametrize("power", [2.3, 3.5, 4.5])
@pytest.mark.parametrize("as_function", [False, True])
def test_a_heavy_tail_against_the_balance_of_drifts(power, as_function):
    # For a reflected walk, π_0·P(fall) = -drift; and the mean follows from the squares likewise.
    def block(k):
        return 0.9 if k < 0 else 0.1 * (k + 1.0) ** -power / special.zeta(power)

    chain = MG1TypeChain(block if as_function else [0.9, Decaying(0.1, power=-power)])
    zeta = [0.1 * special.zeta(power - j) / special.zeta(power) for j in range(3)]
    spare = 0.9 - (zeta[1] - zeta[0])
    assert_solves(solve(chain, P(level == 0)), spare / 0.9, rtol=1e-9, slack=1e-15)
    if power < 3:
        assert solve(chain, E(level)).value == math.inf
    else:
        mean = (zeta[2] - 2 * zeta[1] + zeta[0] + 0.9 - spare) / (2 * spare)
        assert_solves(solve(chain, E(level)), mean, rtol=1e-9, slack=1e-15)


def test_an_endless_sequence_with_phases_against_a_long_list():
    weights = stats.nbinom(3, 0.02).pmf(np.arange(4000))
    down, rise = 0.996 * DOWN / DOWN.sum(axis=1)[:, None], 0.004 * RISE / RISE.sum(axis=1)[:, None]
    endless = MG1TypeChain(lambda k: down if k < 0 else stats.nbinom.pmf(k, 3, 0.02) * rise)
    listed = MG1TypeChain([down, *(weights[:, None, None] * rise)])
    for quantity in (E(level**2), P(level > [0, 500]), P(level == 300)):
        assert_agree(solve(endless, quantity), solve(listed, quantity), rtol=1e-8)


def test_heavy_tails_with_phases_lose_no_mass():
    chain = MG1TypeChain([DOWN, Decaying(RISE, power=-3.2)])
    found = level_vectors(chain, 600)
    assert found.boundary.sum() + found.vectors.sum() + found.beyond == pytest.approx(1, abs=1e-13)
    # Over a round trip, the falls balance the rises; at level 0 a fall is lost.
    assert found.boundary @ DOWN.sum(axis=1) == pytest.approx(-chain.drift, rel=1e-13, abs=0)
    assert found.beyond > 1e-5


@pytest.mark.parametrize("far", [300, 5001])
def test_a_functions_lone_far_rise_is_found(far):
    chain = MG1TypeChain(lambda k: 0.9 if k < 0 else {1: 0.1 - 1e-6, far: 1e-6}.get(k, 0))
    spare = 0.8 + 1e-6 - 1e-6 * far
    mean = (1 - 1e-6 + 1e-6 * far**2 - spare) / (2 * spare)
    assert_solves(solve(chain, E(level)), mean, slack=1e-15)


def test_a_function_that_hides_probability_is_refused():
    with pytest.raises(m.InvalidInput, match="falls short of its sum by 1e-09"):
        MG1TypeChain(lambda k: 0.9 if k < 0 else {1: 0.1 - 1e-9, 10**9 + 1: 1e-9}.get(k, 0))


@pytest.mark.parametrize(("power", "log_power"), [(3, -1.2), (3, -5), (3.01, 1)])
def test_a_logarithm_decides_a_moment_on_the_edge(power, log_power):
    def weight(k):
        return (k + 1.0) ** -power * np.log(k + 2.0) ** log_power

    def total(order):
        k, start = np.arange(10**6), math.log(1e6 + 0.5)

        def rest(u):  # in u = log(k + 1)
            shape = (1 - mp.exp(-u)) ** order * (u + mp.log1p(mp.exp(-u))) ** log_power
            return mp.exp((order + 1 - mp.mpf(power)) * u) * shape

        far = mp.quad(rest, [start, 40, 100, 400])
        rate = mp.mpf(power) - order - 1
        far += (
            mp.gammainc(log_power + 1, 400 * rate) / rate ** (log_power + 1)
            if rate
            else 400 ** (log_power + 1) / (-log_power - 1)
        )
        return np.sum(weight(k) * k**order) + float(far)

    mass, first, second = map(total, range(3))
    spare = 0.9 - 0.1 * first / mass
    mean = (0.1 * second / mass + 0.9 - spare) / (2 * spare)
    listed = MG1TypeChain([0.9, Decaying(0.1, power=-power, log_power=log_power)])
    function = MG1TypeChain(lambda k: 0.9 if k < 0 else 0.1 * weight(k) / mass)
    for chain in (listed, function):
        assert_solves(solve(chain, E(level)), mean, rtol=1e-8, slack=1e-11 * mean)
    assert (
        solve(MG1TypeChain([0.9, Decaying(0.1, power=-3, log_power=-1)]), E(level)).value
        == math.inf
    )
