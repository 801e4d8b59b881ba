"""The error covers the conditioning of the input, and one that swamps the value is a refusal."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from assertions import assert_agree, assert_solves
from qbd_oracle import inverse, precise, stationary, visits, with_diagonal
from queuecheck import models as m
from queuecheck.analytic import solve, truncate
from queuecheck.analytic.mapg1.tail_only import TailOnly
from queuecheck.models import Density, E, P, Quantile, Queue, sojourn, wait, workload

UNIT = m.Exponential(mean=1)
BURSTY = m.MMPP([[-0.1, 0.1], [0.2, -0.2]], [0.5, 1.2])


@pytest.mark.parametrize("quantity", [E(wait), Quantile(wait, 0.5), P(wait > 1e14)], ids=repr)
def test_a_load_within_rounding_of_1_is_refused(quantity):
    with pytest.raises(m.Unsupported, match=r"swamps|told apart"):
        solve(Queue(m.Poisson(1 - 4e-15), UNIT), quantity)


def test_the_swamped_point_of_an_array_is_named():
    queue = m.LevyQueue(m.Brownian(drift=1, variance=1))
    with pytest.raises(m.Unsupported, match=r"at the point 100000, the numerical error"):
        solve(queue, P(workload.at([1, 1e5]) > 1e5), "inversion")


def test_a_value_below_a_negligible_error_is_an_answer():
    assert_solves(solve(Queue(BURSTY, m.Deterministic(1)), P(sojourn <= 0.5)), 0, atol=1e-13)
    far = solve(Queue(BURSTY, m.Lognormal(mu=-0.5, sigma=0.5)), P(wait > 1e4))
    assert far.value <= far.error < 1e-10


def test_the_error_covers_an_exit_rate_that_is_a_difference():
    service = m.PhaseType([1, 0], [[-1000000.001, 1000000], [1000000, -1000000]])
    # The first phase lasts for 1/0.001 in all, and the second for as long.
    assert_solves(solve(Queue(m.Poisson(1e-4), service), P(wait > 0)), 0.2, rtol=1e-6)


def test_the_error_covers_a_tail_index_just_above_the_moment():
    shape = Fraction("2.000000001")
    truth = shape / (shape - 2) / 8 / (1 - shape / (shape - 1) / 4)
    queue = Queue(m.Poisson(0.25), m.Pareto(shape=float(shape), minimum=1))
    assert_solves(solve(queue, E(wait)), float(truth), rtol=1e-6)


def test_a_transform_far_out_keeps_its_relative_accuracy():
    gaps, service = m.Erlang(3, mean=1), m.Exponential(mean=1e-7)
    found = solve(Queue(m.Renewal(TailOnly(gaps)), service), P(wait > 0))
    assert_agree(found, solve(Queue(m.Renewal(gaps), service), P(wait > 0)), rtol=1e-9)


def test_a_normal_distribution_that_is_cut_on_one_side():
    distribution = m.parse("scipy.stats.truncnorm(-5, inf, loc=5, scale=1)")
    assert m.parse(repr(distribution)) == distribution
    assert_solves(solve(Queue(m.Poisson(0.16), distribution), E(wait)), 10.4000153, slack=5e-8)


@pytest.mark.parametrize(
    "distribution", [stats.foldnorm(np.inf), stats.geninvgauss(2, np.inf), stats.exponnorm(np.inf)]
)
def test_parameters_at_which_scipy_fails_are_refused(distribution):
    with pytest.raises(
        m.InvalidInput, match=f"SciPy cannot compute the median of {distribution.dist.name}"
    ):
        Queue(m.Poisson(0.1), distribution)


def test_a_cut_at_0_may_miss_it_by_rounding():
    distribution = stats.truncnorm(-0.7 / 0.3, np.inf, loc=0.7, scale=0.3)
    assert distribution.support()[0] < 0
    truth = distribution.moment(2) / 2 / (1 - distribution.mean())
    assert_solves(solve(Queue(m.Poisson(1), distribution), E(wait)), truth, slack=1e-13)


def test_a_long_buffer_with_a_singular_density():
    # At this load fewer than 1e-16 of the customers find the buffer full.
    arrivals, service = m.Poisson(0.3), m.Gamma(0.25, mean=1)
    for quantity in Quantile(sojourn, 0.99), P(wait > [0, 1, 50]), Density(workload, [0, 2]):
        found = solve(Queue(arrivals, service, capacity=100), quantity, "buffer_inversion")
        assert_agree(found, solve(Queue(arrivals, service), quantity), rtol=1e-8)


@pytest.mark.parametrize("load", [0.7, 1, 2])
def test_inversion_of_a_long_buffer_against_birth_and_death(load):
    x = np.array([0, 0.5, 20, 60, 90])
    for quantity in P(workload > x), P(sojourn <= x[2:]), Density(wait, x[2:]):
        found = solve(Queue(m.Poisson(load), UNIT, capacity=60), quantity, "buffer_inversion")
        exact = solve(Queue(m.Poisson(load), UNIT, capacity=60), quantity)
        assert_agree(found, exact, rtol=1e-7, atol=1e-11)


def test_inversion_owns_up_to_the_copies_of_a_far_larger_bulk():
    queue, quantity = Queue(m.Poisson(2), m.Gamma(10.7, mean=1), capacity=17), Density(sojourn, 1.5)
    found = [solve(queue, quantity, name) for name in ("buffer_inversion", "residual_service")]
    assert_agree(*found, rtol=1e-3)


def test_a_chain_whose_phases_are_hardly_coupled():
    down, up = np.diag([1.0, 1.0]), np.diag([0.2, 1.000001])
    local = np.array([[-1.2, 1e-14], [1e-13, -2.000001]])
    chain = m.MG1TypeChain([down, local, up])
    down, local, up = map(precise, (down, local, up))
    local = with_diagonal(local, down, up)
    ratio = up @ visits(down, local, up)
    boundary, geometric = stationary(local + down + ratio @ down), inverse(np.eye(2) - ratio)
    truth = (boundary @ ratio @ geometric @ geometric).sum() / (boundary @ geometric).sum()
    assert_solves(solve(chain, E(m.level)), float(truth), rtol=1e-5)


def test_truncate_has_a_budget():
    queue = Queue(m.Poisson(0.8), m.Lomax(shape=2.5, scale=1.5))
    with pytest.raises(m.Unsupported, match=r"budget of 0\.01 s"):
        truncate(queue, 1e-5, budget=0.01)
