"""Rates many decades apart, and large arrival batches."""

import numpy as np
import pytest

from assertions import assert_agree, assert_solves
from qbd_oracle import NumberInSystem
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.analytic.mapg1.tail_only import TailOnly
from queuecheck.models import E, P, Quantile, Queue, Var, in_queue, in_system, sojourn, wait

UNIT = m.Exponential(mean=1)
RARE_RUSH = m.MMPP([[-1e-12, 1e-12], [1e-6, -1e-6]], [0.5, 2])
BURSTS = m.MMPP([[-0.0001, 0.0001], [100, -100]], [0.1, 10000])
FITTED = m.MAP(
    np.diag([-7.1381613132, -20836515.44, -4.139168]),
    [[7.1149, 7.3132e-06, 0.023254], [515.44, 4746000, 16090000], [0.018457, 0.088711, 4.032]],
)
STIFF = {
    "a rare overload": Queue(RARE_RUSH, UNIT),
    "bursts": Queue(BURSTS, UNIT),
    "a very fast phase": Queue(FITTED, m.Erlang(2, mean=0.1)),
    "two slow phases": Queue(m.MMPP([[-1e-11, 1e-11], [3e-11, -3e-11]], [0.3, 0.8]), UNIT),
    "a slow phase at load 1": Queue(m.MMPP([[-1e-9, 1e-9], [1e-8, -1e-8]], [0.2, 1]), UNIT),
    "fast switching": Queue(m.MMPP([[-1e9, 1e9], [2e9, -2e9]], [1e-8, 2]), UNIT),
    "rare long services": Queue(BURSTS, m.Hyperexponential([1 - 1e-7, 1e-7], [1, 1e-6])),
    "batches": Queue(
        m.BMAP([[[-0.2 - 1e-9, 1e-9], [1e3, -1.1e4]], [[0.2, 0], [0, 0]], [[0, 0], [0, 1e4]]]), UNIT
    ),
}


def batches(size, rate):
    return m.BMAP([-rate, *[0] * (size - 1), rate])


@pytest.mark.parametrize("name", STIFF)
def test_against_high_precision_with_and_without_the_services_phases(name):
    queue = STIFF[name]
    truth, places = NumberInSystem(queue), [0, 3, 20]
    for service in queue.service, TailOnly(queue.service):
        written = Queue(queue.arrivals, service)
        assert_solves(solve(written, E(in_queue)), truth.mean_waiting(), rtol=1e-8)
        delay = truth.mean_waiting() / queue.arrivals.rate
        assert_solves(solve(written, E(wait)), delay, rtol=1e-8, slack=1e-15 * delay)
        tails = [truth.tail(n) for n in places]
        assert_solves(solve(written, P(in_system > places)), tails, rtol=1e-7)


@pytest.mark.parametrize("name", [name for name in STIFF if name != "batches"])
def test_inversion_agrees_with_the_ladder_heights(name):
    queue = STIFF[name]
    points = queue.service.mean * np.array([0, 0.1, 3, 1e3, 1e6])
    for quantity in P(wait > points), P(sojourn <= points), Var(m.workload):
        found = solve(Queue(queue.arrivals, TailOnly(queue.service)), quantity)
        assert found.method == "matrix_transform"
        assert_agree(found, solve(queue, quantity, "ladder_heights"), rtol=1e-6, atol=1e-8)


def test_a_rare_overload_with_a_scipy_distribution():
    queue = Queue(RARE_RUSH, m.parse("scipy.stats.weibull_min(1)"))
    assert_solves(solve(queue, E(wait)), 6.999998000059, slack=5e-13)


def test_a_fitted_model_with_a_very_fast_phase():
    parts = [m.Erlang(4, mean=0.0517349), m.Erlang(16, mean=0.215384)]
    queue = Queue(FITTED, m.Mixture([0.653151, 0.346849], parts))
    assert_solves(solve(queue, Quantile(sojourn, 0.99)), 1.52, slack=5e-3)
    assert_solves(solve(queue, P(wait > 0.011)), 0.624, slack=5e-4)


def test_the_mean_number_in_bursts():
    assert_solves(solve(Queue(BURSTS, UNIT), E(in_system)), 1.24706588, slack=5e-9)


def test_moments_of_a_heavy_tail_beside_slow_phases():
    service = m.Pareto(shape=3.01, minimum=0.5)
    hidden = Queue(m.MMPP([[-1e-9, 1e-9], [1e-7, -1e-7]], [0.9, 0.9]), service)
    for quantity in E(wait**2), Var(in_system):
        assert_agree(solve(hidden, quantity), solve(Queue(m.Poisson(0.9), service), quantity), 1e-9)


def test_phases_that_oscillate_during_a_service():
    """Erlang gaps go round in a circle. Without phases, GI/M/1 needs no matrix at all."""
    queue = Queue(m.Renewal(m.Erlang(30, mean=1)), m.Exponential(mean=0.9))
    written = Queue(queue.arrivals, TailOnly(queue.service))
    assert_agree(solve(written, E(wait**2)), solve(queue, E(wait**2)), rtol=1e-9)


@pytest.mark.parametrize(("size", "service"), [(200, UNIT), (1000, m.Deterministic(1))])
def test_the_mean_wait_in_large_arrival_batches(size, service):
    # At load 1/2 an arrival batch waits for the second moment of its own work, times its rate.
    rate = 0.5 / size
    truth = rate * (size * service.variance + size**2) + (size - 1) / 2
    assert_solves(solve(Queue(batches(size, rate), service), E(wait)), truth)


@pytest.mark.parametrize("service", [UNIT, m.Weibull(shape=1, scale=1)], ids=repr)
def test_a_high_quantile_in_large_arrival_batches(service):
    # Each level is crossed downward as often as an arrival batch passes over it.
    masses = [0.01]
    for _ in range(12_000):
        masses.append(0.0198 * sum(masses[-50:]))
    assert np.searchsorted(np.cumsum(masses), 0.99) == 11_686
    assert_solves(solve(Queue(batches(50, 0.0198), service), Quantile(in_system, 0.99)), 11_686)


def test_the_gaps_keep_a_rate_that_the_diagonal_rounds_away():
    arrivals = m.MMPP([[-1e9, 1e9], [1e9, -1e9]], [1e-8, 3e-8])
    assert arrivals.gaps.mean == pytest.approx(5e7, rel=1e-14, abs=0)
