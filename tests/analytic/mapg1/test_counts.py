"""The numbers of customers in MAP/G/1 and BMAP/G/1."""

import numpy as np
import pytest

from assertions import assert_agree, assert_solves
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import LST, E, P, Queue, Var, in_queue, in_system, left_behind, wait

D = np.array([[[-3.2, 0.2], [0.1, -0.6]], [[1.5, 0.5], [0.1, 0.1]], [[0.5, 0.5], [0, 0.3]]])
BURSTY = m.MAP(D[0], D[1] + D[2])


@pytest.mark.parametrize(
    "service",
    [m.Deterministic(1), m.Lomax(shape=3.5, scale=2.5), m.Pareto(shape=1.2, minimum=0.15)],
    ids=repr,
)
def test_a_map_that_is_poisson_in_disguise(service):
    hidden = Queue(m.MMPP([[-0.3, 0.3], [0.1, -0.1]], [0.7, 0.7]), service)
    finite = [E(in_system**2), E(left_behind), Var(in_queue)] * (service.tail_index > 3)
    for quantity in (
        P(in_system > [0, 5, 100]),
        P(in_queue == [0, 3]),
        LST(left_behind, 1),
        *finite,
    ):
        found = solve(hidden, quantity, "departure_chain")
        assert_agree(found, solve(Queue(m.Poisson(0.7), service), quantity), rtol=1e-9)


def test_batch_arrivals_against_the_balance_equations():
    rate, levels = 3.5, 400
    generator = sum(np.kron(np.eye(levels, k=k), block) for k, block in enumerate(D))
    generator += np.kron(np.eye(levels, k=-1), rate * np.eye(2))
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    stationary = np.linalg.solve(generator.T, np.eye(2 * levels)[0]).reshape(-1, 2).sum(axis=1)
    queue, n = Queue(m.BMAP(D), m.Exponential(rate=rate)), np.arange(levels)
    for quantity, truth in {
        P(in_system == [0, 1, 7]): stationary[[0, 1, 7]],
        P(in_queue > 4): stationary[6:].sum(),
        P(left_behind <= 2): stationary[1:4].sum() / stationary[1:].sum(),
        E(in_queue**2): stationary[1:] @ n[:-1] ** 2,
        E(wait): stationary[1:] @ n[:-1] / queue.arrivals.rate,
    }.items():
        assert_solves(solve(queue, quantity), truth, rtol=1e-9, slack=1e-9 * truth)


@pytest.mark.parametrize("quantity", [E(wait), E(m.workload), E(m.sojourn)], ids=repr)
def test_littles_law_joins_the_chain_to_the_transform(quantity):
    queue = Queue(BURSTY, m.Lomax(shape=2.5, scale=1))
    found = [solve(queue, quantity, name) for name in ("departure_chain", "matrix_transform")]
    assert_agree(*found, rtol=1e-9)


def test_moments_are_sums_over_the_masses():
    queue, n = Queue(m.BMAP(D), m.Uniform(0, 0.6)), np.arange(250.0)
    for observable in (in_system, left_behind):
        truth = solve(queue, P(observable == n)).value @ n**3
        assert_solves(solve(queue, E(observable**3)), truth, rtol=1e-9, slack=1e-11 * truth)


def test_batch_arrivals_leave_the_waits_distribution_to_simulation():
    with pytest.raises(m.Unsupported, match="estimate"):
        solve(Queue(m.BMAP(D), m.Uniform(0, 0.6)), P(wait > 1))
