"""MAP/G/1's wait and workload, and the orders of their approximations' errors."""

import mpmath as mp
import numpy as np
import pytest

from assertions import assert_agree, assert_solves
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import LST, Density, E, P, Quantile, Queue, sojourn, wait, workload

BURSTY = m.MAP([[-3.2, 0.2], [0.1, -0.6]], [[2.5, 0.5], [0.1, 0.4]])
CYCLIC = m.MAP(
    -3 * np.eye(3) + 2 * np.roll(np.eye(3), 1, 1) + np.diag([0, 0.5, -1]), np.diag([1, 0.5, 2])
)
ERLANG = m.Renewal(m.Erlang(2, rate=5))


def papers(eps=0.01):
    return Queue(ERLANG, m.Mixture([1 - eps, eps], [m.Exponential(rate=3), m.AbateWhitt(2)]))


SECOND = Queue(
    m.MAP([[-3.2, 0.2], [0.1, -0.6]], [[3, 0], [0, 0.5]]),
    m.Mixture([0.98, 0.02], [m.Erlang(2, mean=0.3), m.Lomax(shape=2.5, scale=2)]),
)


@pytest.mark.parametrize(
    ("queue", "observable", "method", "values"),
    [
        (papers(), workload, None, {0: 0.8375, 5: 0.0614522282709, 50: 0.0092942955954}),
        (papers(), wait, None, {0: 0.788012025037, 5: 0.0593685590299, 20: 0.0149387120457}),
        (papers(), wait, "roots", {0: 0.788012025037, 50: 0.00928483379749}),
        (papers(), workload, "corrected_ph", {0: 0.8375, 5: 0.0616199152386, 20: 0.0147086313914}),
        (SECOND, workload, None, {2: 0.079124451721, 40: 0.000731139860244}),
        (SECOND, wait, None, {2: 0.131726169689, 40: 0.000797339011437}),
        (SECOND, workload, "corrected_ph", {2: 0.0787636900588, 40: 0.000673608299897}),
    ],
)
def test_values_from_high_precision(queue, observable, method, values):
    found, truth = (
        solve(queue, P(observable > list(values)), method),
        np.array(list(values.values())),
    )
    assert_solves(found, truth, atol=1e-10, slack=5e-12 * truth)
    assert np.abs(found.value / truth - 1).max() < 1e-10
    assert found.approximate == (method == "corrected_ph")


@pytest.mark.parametrize("load", [0.05, 0.7, 0.999])
@pytest.mark.parametrize("arrivals", [BURSTY, CYCLIC], ids=["real roots", "complex roots"])
def test_three_routes_for_phase_type_service(arrivals, load):
    queue = Queue(arrivals, m.Erlang(3, mean=load / arrivals.rate))
    for quantity in (
        E(wait),
        E(workload**3),
        LST(sojourn, 0.7),
        P(wait > [0, 2]),
        P(workload > 10),
        P(sojourn > [0, 1.5]),
        Density(wait, [0, 0.3]),
        Density(sojourn, 0.8),
        Quantile(workload, 0.99),
    ):
        first = solve(queue, quantity, "ladder_heights")
        for method in ("matrix_transform", "roots"):
            assert_agree(first, solve(queue, quantity, method), rtol=1e-6)


@pytest.mark.parametrize(
    "service", [m.Deterministic(1), m.Pareto(shape=3.5, minimum=0.7)], ids=repr
)
def test_m_g_1_as_a_map_with_repeated_roots(service):
    # The phases change, but the rate does not. The two roots besides 0 coincide.
    arrivals = m.MMPP(np.ones((3, 3)) - 3 * np.eye(3), [0.7] * 3)
    for quantity in (E(wait**2), P(wait > [0.4, 2.5]), P(workload > 1), P(sojourn >= 1.6)):
        found = solve(Queue(arrivals, service), quantity, "matrix_transform")
        assert_agree(found, solve(Queue(m.Poisson(0.7), service), quantity), rtol=1e-6)
    with pytest.raises(m.Unsupported, match="not distinct"):
        solve(Queue(arrivals, service), E(wait), "roots")


def test_fifty_phases_at_load_0_999_against_gi_m_1():
    queue = Queue(m.Renewal(m.Erlang(50, mean=1)), m.Exponential(mean=0.999))
    for quantity in (E(wait), P(workload > 800)):
        for method in ("ladder_heights", "matrix_transform"):
            assert_agree(
                solve(queue, quantity, method), solve(queue, quantity, "geometric_root"), 1e-6
            )


def test_a_map_is_not_taken_for_a_renewal_process():
    service = m.Exponential(mean=0.7)
    correlated, renewal = (
        solve(Queue(a, service), E(wait)) for a in (BURSTY, m.Renewal(BURSTY.gaps))
    )
    assert correlated.value > 1.1 * renewal.value


@pytest.mark.parametrize(
    ("method", "order"), [("phase_type", 1), ("corrected_ph", 2), ("corrected_ph2", 3)]
)
def test_the_order_of_each_approximations_error(method, order):
    quantity = P(wait > 10)
    misses = [
        solve(papers(e), quantity, method).value - solve(papers(e), quantity).value
        for e in (0.008, 0.004)
    ]
    assert np.log2(misses[0] / misses[1]) == pytest.approx(order, abs=0.1)


def test_the_correction_is_the_exact_tails_slope():
    quantity = P(workload > 20)
    base, near, far = (solve(papers(eps), quantity).value for eps in (0, 1e-5, 2e-5))
    slope = (4 * near - 3 * base - far) / 2e-5
    found = solve(papers(), quantity, "corrected_ph").value
    assert found == pytest.approx(base + 0.01 * slope, rel=1e-6)


def test_corollary_1():
    rate, eps, bulk, heavy = 1.5, 0.03, 1 / 3, 0.5

    def transform(s):
        idle = 1 - rate * bulk
        base = idle / (1 - rate / (3 + s))
        with_heavy, with_bulk = (
            base**2 / (heavy * (2 + mp.sqrt(s)) * (1 + mp.sqrt(s))),
            base**2 * 3 / (3 + s),
        )
        correction = (bulk - heavy) * (1 - base) + heavy * (1 - with_heavy) - bulk * (1 - with_bulk)
        return (1 - base + eps * rate / idle * correction) / s

    queue = Queue(m.Poisson(rate), papers(eps).service)
    with mp.workdps(30):
        truth = mp.invertlaplace(transform, 4, method="talbot")
    assert_solves(solve(queue, P(workload > 4), "corrected_ph"), truth, rtol=1e-8)


def test_the_asymptote_closes_in():
    quantity = P(workload > [1e2, 1e4])
    near, far = solve(papers(), quantity, "asymptote").value / solve(papers(), quantity).value - 1
    assert abs(far) < abs(near) / 50 < 1e-3


@pytest.mark.parametrize(
    ("service", "message"),
    [
        (m.Lomax(shape=3, scale=0.1), "not a mixture"),
        (m.Mixture([0.9, 0.1], [m.Uniform(0, 0.2)] * 2), "first"),
    ],
)
def test_the_correction_needs_its_mixture(service, message):
    with pytest.raises(m.InvalidInput, match=message):
        solve(Queue(BURSTY, service), P(wait > 1), "corrected_ph")
