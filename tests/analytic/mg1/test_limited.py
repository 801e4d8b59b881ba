"""M/G/1/K against Markov chains, direct sums and its limits."""

import mpmath as mp
import numpy as np
import pytest

import oracles
from assertions import assert_agree, assert_solves
from example_models import GENERATOR, INITIAL
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import LST, Density, E, P, Poisson, Queue, sojourn, wait, workload

X = [0, 0.3, 1, 2, 2.5, 9]


@pytest.mark.parametrize("rate", [0.01, 0.7, 4])
@pytest.mark.parametrize("capacity", [1, 2, 6])
def test_phase_type_service(rate, capacity):
    queue = Queue(Poisson(rate), m.PhaseType(INITIAL, GENERATOR), capacity=capacity)
    present, *tails = oracles.phase_queue(rate, INITIAL, GENERATOR, capacity, X)
    assert_solves(solve(queue, P(m.in_system == range(capacity + 2))), [*present, 0])
    assert_solves(solve(queue, P(m.blocked)), present[-1])
    for time, tail in zip((wait, sojourn, workload), tails, strict=True):
        assert_solves(solve(queue, P(time > X)), tail, slack=1e-14 * tail)


@pytest.mark.parametrize("samples", [[1], [0, 0.5, 1.25]], ids=str)
@pytest.mark.parametrize(("rate", "capacity"), [(0.7, 2), (0.7, 5), (4, 5)])
def test_service_with_atoms(samples, rate, capacity):
    truth = np.array([oracles.finite_discrete_wait_tail(rate, samples, capacity, x) for x in X])
    queue = Queue(Poisson(rate), m.Empirical(samples), capacity=capacity)
    assert_solves(solve(queue, P(wait > X)), truth, atol=1e-14, slack=1e-14 * truth)


@pytest.mark.parametrize(("rate", "capacity"), [(1e-6, 12), (0.8, 1), (1, 30), (3, 4)])
@pytest.mark.parametrize("time", [wait, sojourn, workload], ids=repr)
def test_exponential_service_against_birth_and_death(rate, capacity, time):
    queue = Queue(Poisson(rate), m.Exponential(mean=1.25), capacity=capacity)
    alphas = [1e-3, rate, 1, 100]
    for quantity in (E(time**3), m.Var(time), P(time > X), Density(time, X), LST(time, alphas)):
        assert_agree(solve(queue, quantity, "residual_service"), solve(queue, quantity), 1e-8)


def test_heavy_service_with_one_waiting_place():
    # The only customer who waits is the first to arrive during a service.
    queue, x = Queue(Poisson(2), m.Lomax(shape=1.5, scale=1), capacity=2), [0, 3, 1e6]
    with mp.workdps(30):
        truth = [2 * mp.exp(2 * (1 + y)) * mp.expint(1.5, 2 * (1 + y)) / mp.sqrt(1 + y) for y in x]
    assert_solves(solve(queue, P(wait > x)), truth)


def test_a_loss_system_depends_on_the_mean_service_only():
    queue = Queue(Poisson(3), m.Pareto(shape=1.5, minimum=1), capacity=1)
    assert_solves(solve(queue, P(m.blocked)), 0.9)
    assert_solves(solve(queue, P(workload > 4)), 0.9 / 3)


@pytest.mark.parametrize(
    ("service", "capacity", "for_tails"),
    [(m.Deterministic(1), 500, "residual_service"), (m.Gamma(2.5, mean=1), 80, "buffer_inversion")],
    ids=repr,
)
def test_a_large_buffer_acts_like_none(service, capacity, for_tails):
    limited, unlimited = (Queue(Poisson(0.5), service, capacity=k) for k in (capacity, None))
    for quantity in (P(wait > [0, 0.5, 12]), E(sojourn**2), LST(workload, 0.3)):
        found = solve(limited, quantity, for_tails if isinstance(quantity, P) else None)
        assert_agree(found, solve(unlimited, quantity), rtol=1e-9)


@pytest.mark.parametrize(("samples", "capacity"), [([1], 1000), ([0.3, 0.71, 1.13], 10**6)])
def test_a_huge_buffer_that_never_fills(samples, capacity):
    queue = Queue(Poisson(0.6), m.Empirical(samples), capacity=capacity)
    truth = [oracles.discrete_wait_tail(0.6, samples, x) for x in X]
    assert_solves(solve(queue, P(wait > X), budget=2), truth)
    found = solve(queue, m.Quantile(wait, 0.99), budget=2)
    ends = found.value - found.error, found.value + found.error
    before, after = (oracles.discrete_wait_tail(0.6, samples, x) for x in ends)
    assert before >= 1 - 0.99 >= after
    assert found.error < 1e-9


@pytest.mark.parametrize(("rate", "capacity"), [(0.3, 17), (0.7, 60), (0.99, 2500)])
@pytest.mark.parametrize("time", [wait, sojourn, workload], ids=repr)
def test_the_error_of_an_ample_buffer_covers_the_blocking(rate, capacity, time):
    queue = Queue(Poisson(rate), m.Exponential(mean=1), capacity=capacity)
    quantity = P(time > np.array([0, 0.1, 0.5]) * capacity)
    assert_agree(solve(queue, quantity, "ample_buffer"), solve(queue, quantity), atol=1e-6)


def test_a_tail_that_the_capacity_cuts_off_is_left_to_the_other_methods():
    queue = Queue(Poisson(0.3), m.Deterministic(1), capacity=20)
    assert solve(queue, P(wait > 1)).method == "ample_buffer"
    assert_solves(solve(queue, P(wait > 19.5)), 0, atol=1e-200)


def test_errors_stay_small_through_many_levels_of_a_heavy_tail():
    queue = Queue(Poisson(0.5), m.Lomax(shape=2.5, scale=1.5), capacity=100)
    # Up to a level that the buffer hardly ever reaches, this is M/G/1, rescaled.
    unlimited = Queue(queue.arrivals, queue.service)
    ratio = (
        solve(queue, P(wait <= [0, 0.5, 8])).value / solve(unlimited, P(wait <= [0, 0.5, 8])).value
    )
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-11, atol=0)
    assert solve(queue, P(wait > 8)).error < 1e-11


def test_a_huge_overloaded_buffer_loses_the_surplus():
    queue = Queue(Poisson(2), m.Deterministic(1), capacity=100_000)
    assert_solves(solve(queue, P(m.blocked)), 0.5, rtol=1e-8)
    wide = Queue(Poisson(2), m.Exponential(mean=1), capacity=100_000)
    for quantity in (E(wait), LST(workload, 1e-5)):
        assert_agree(solve(wide, quantity, "residual_service"), solve(wide, quantity), 1e-7)


def test_the_chance_of_waiting_beside_a_pole_of_the_density():
    queue = Queue(Poisson(1), m.Gamma(0.25, rate=0.25), capacity=2)
    assert_solves(solve(queue, P(wait > 0)), 1 - 5**-0.25)
