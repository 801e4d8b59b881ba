"""The truncated M/G/1 chain, its exact error and the weak perturbation bound."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from example_models import families, loads
from queuecheck import models as m
from queuecheck.analytic import embedded_chain, solve, stationary_vector, truncate, truncation_bound
from queuecheck.models import P, Poisson, Queue, left_behind
from queuecheck.simulate import estimate

MD1, MM1 = Queue(Poisson(0.6), m.Deterministic(1)), Queue(Poisson(1), m.Exponential(rate=2))
ME1 = Queue(Poisson(1), m.Erlang(2, mean=0.5))
MH1 = Queue(Poisson(1), m.Hyperexponential([0.4, 0.6], [2, 2.5]))
HEAVY = Queue(Poisson(0.5), m.Lomax(shape=2.5, scale=1.5))


def test_the_embedded_chain_of_m_d_1():
    a = stats.poisson(0.6)
    expected = [[*a.pmf([0, 1, 2]), a.sf(2)]] * 2 + [
        [0, *a.pmf([0, 1]), a.sf(1)],
        [0, 0, a.pmf(0), a.sf(0)],
    ]
    assert_allclose(embedded_chain(MD1, 3), expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize("queue", [MD1, HEAVY], ids=repr)
def test_the_truncated_chain_is_the_finite_buffer_queue(queue):
    cut = stationary_vector(embedded_chain(queue, 4))
    limited = Queue(queue.arrivals, queue.service, 1, 5)
    found = estimate(limited, P(left_behind == range(5)), engine="simpy", samples=100_000, seed=1)
    assert np.all((found.low < cut) & (cut < found.high) & (found.high < 1.3 * cut))
    full = solve(queue, P(left_behind == range(5))).value
    assert truncation_bound(queue, 4).exact == pytest.approx(
        np.abs(cut - full).sum() + 1 - full.sum()
    )


def test_elimination_survives_a_coupling_of_1e_17():
    e = 1e-17
    distribution = stationary_vector([[0.5 - e, 0.5, e], [0.5, 0.5 - e, e], [e, e, 1 - 2 * e]])
    assert_allclose(distribution, 1 / 3, rtol=1e-15, atol=0)
    with pytest.raises(m.InvalidInput, match="state 0 never leads to state 1"):
        stationary_vector(np.eye(2))


@pytest.mark.parametrize(
    ("queue", "k", "on_a_grid", "drift_only", "exact"),
    [
        (MD1, 10, 4.219, 4.92e-3, 1.123e-4),
        (MD1, 50, 6.036e-14, 8.22e-19, 3.91e-21),
        (MM1, 30, 3.013e-4, 7.98e-8, 9.313e-10),
        (ME1, 30, 1.975e-6, 2.67e-10, 2.695e-12),
        (MH1, 30, 7.933e-6, 2.32e-9, 2.726e-11),
    ],
)
def test_figures_computed_elsewhere(queue, k, on_a_grid, drift_only, exact):
    found = truncation_bound(queue, k)
    assert 0.99 * on_a_grid < found.bound <= on_a_grid
    assert (found.drift_only, found.exact) == pytest.approx((drift_only, exact), rel=2e-3, abs=0)
    for method in ("grid", "random"):
        assert found.bound <= truncation_bound(queue, k, method).bound < 1.1 * found.bound


def test_the_constants_against_the_definitions_at_high_precision():
    beta, rho, k = 2.08, 0.8645, 10
    found = truncation_bound(MD1, k, beta=beta, rho=rho)
    with mp.workdps(40):
        matrix = mp.matrix(embedded_chain(MD1, k).tolist())
        limit = matrix**4096

        def norm(power):
            gap = power - limit
            return max(
                sum(abs(gap[i, j]) * mp.mpf(beta) ** (j - i) for j in range(11)) for i in range(11)
            )

        norms, power = [], mp.eye(11)
        while len(norms) < 2 or norms[-1] > mp.mpf(rho) ** (len(norms) - 1):
            norms.append(norm(power))
            power *= matrix
        second = sorted(abs(value) for value in mp.eig(matrix, right=False))[-2]
    s = len(norms) - 1
    assert found.s == s == 105  # the paper prints 2
    assert (found.C, found.second_eigenvalue) == pytest.approx(
        (max(norms[:s]) / rho ** (s - 1), second), rel=1e-9
    )
    assert found.beta0 == pytest.approx(
        float(-mp.lambertw(-0.6 * mp.exp(-0.6), -1) / 0.6), rel=1e-12
    )
    printed = (found.delta, found.L, found.printed_C, found.printed_bound)
    assert printed == pytest.approx((0.9191, 0.9926, 3.1641, 2.8885), rel=3e-4)
    assert found.Delta == pytest.approx(beta**-11)


def test_the_second_eigenvalue_that_table_3_misprints():
    with mp.workdps(30):
        matrix, vector = mp.matrix(embedded_chain(ME1, 50).tolist()), mp.matrix(list(range(51)))
        inverse = (matrix - 0.8616 * mp.eye(51)) ** -1
        for _ in range(12):
            vector, before = inverse * vector, vector
    assert truncation_bound(ME1, 50).second_eigenvalue == pytest.approx(
        0.8616 + before[50] / vector[50], rel=1e-10
    )


@settings(max_examples=25)
@given(families, loads, st.integers(1, 25))
def test_every_bound_is_at_least_the_exact_error(family, load, k):
    service = family(1.0)
    found = truncation_bound(Queue(Poisson(load / service.mean), service), k)
    bounds = [bound for bound in (found.bound, found.drift_only) if bound is not None]
    assert all(bound >= found.exact for bound in bounds) and (len(bounds) == 2 or found.note)


def test_a_distribution_with_no_closed_transform():
    twin = truncation_bound(Queue(Poisson(1), m.Weibull(shape=1, scale=0.5)), 20)
    assert twin.bound == pytest.approx(truncation_bound(MM1, 20).bound, rel=1e-6)


@pytest.mark.parametrize(
    "distribution",
    [
        HEAVY.service,
        m.Weibull(shape=0.99, scale=1),
        m.Lognormal(mu=0, sigma=0.1),
        stats.weibull_min(0.8),
    ],
)
def test_the_theorem_does_not_apply_to_heavy_tails(distribution):
    found = truncation_bound(Queue(Poisson(0.5), distribution), 10)
    assert found.bound is None and "does not apply" in found.note and 0 < found.exact < 1


@pytest.mark.parametrize(
    ("tol", "cut"), [(1.5, 0), (2**-10, 10), (0.99 * 2**-10, 11), (1e-200, 665)]
)
def test_the_cut_of_m_m_1(tol, cut):
    found = truncate(MM1, tol)
    assert found.cut == cut and found.error == pytest.approx(2.0**-cut, rel=1e-10, abs=0)


def test_bad_input():
    with pytest.raises(m.InvalidInput, match=r"beta is 3.*below 2\.579"):
        truncation_bound(MD1, 10, beta=3)
    with pytest.raises(m.InvalidInput, match="not an M/G/1"):
        truncate(Queue(Poisson(1), m.Deterministic(1), 2), 1e-3)
    with pytest.raises(m.Unstable, match="load 2"):
        truncate(Queue(Poisson(2), m.Deterministic(1)), 1e-3)
