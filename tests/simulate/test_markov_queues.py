import numpy as np
import pytest
from scipy import stats

from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import E, P, Queue, blocked, level, wait, workload
from queuecheck.simulate import estimate
from queuecheck.validate import check

D0, D1 = np.array([[-3.2, 0.2], [0.1, -0.6]]), np.array([[2.5, 0.5], [0.1, 0.4]])
BURSTY = m.MAP(D0, D1)
PAPERS = Queue(
    m.Renewal(m.Erlang(2, rate=5)),
    m.Mixture([0.99, 0.01], [m.Exponential(rate=3), m.AbateWhitt(2)]),
)


def covers(found, truth):
    return not found.caveat and np.all((found.low <= truth) & (truth <= found.high))


@pytest.mark.parametrize(("engine", "samples"), [("compiled", 2 * 10**6), ("simpy", 50_000)])
@pytest.mark.parametrize("quantity", [E(wait), P(workload > 1)], ids=repr)
def test_both_engines_cover_the_solver(engine, samples, quantity):
    queue = Queue(BURSTY, m.Uniform(0.1, 0.7))
    found = estimate(queue, quantity, engine=engine, samples=samples, seed=1)
    assert covers(found, solve(queue, quantity).value) and found.high < 1.3 * found.low


def test_batches_against_their_chain():
    matrices = [D0, 0.7 * D1, 0 * D1, 0.3 * D1]
    served = 3 * np.eye(2)
    chain = m.MG1TypeChain([served, D0 - served, *matrices[1:]])
    found = estimate(
        Queue(m.BMAP(matrices), m.Exponential(rate=3)), P(m.in_system > [0, 5]), seed=1
    )
    assert covers(found, solve(chain, P(level > [0, 5])).value)


def test_a_loss_system_that_never_empties():
    # Every phase has the same rate, so Erlang's formula holds.
    arrivals, service = m.MMPP([[-1, 1], [2, -2]], [30, 30]), m.Exponential(rate=1)
    truth = solve(Queue(m.Poisson(30), service, 32, 32), P(blocked)).value
    assert covers(estimate(Queue(arrivals, service, 32, 32), P(blocked), seed=1), truth)


def test_table_1_is_settled_in_spite_of_infinite_variance():
    exact = check(0.014979, PAPERS, P(workload > 20), seed=1)
    assert exact and exact.engine == "crossings"
    assert check(0.014091, PAPERS, P(workload > 20), seed=1).verdict == "fail"


@pytest.mark.parametrize(
    ("service", "quantity"),
    [
        (m.Uniform(0.1, 0.9), E(wait)),
        (m.Lomax(shape=1.5, scale=0.2), P(wait > 1)),
        (m.Lomax(shape=1.5, scale=0.2), P(workload <= 0)),
    ],
    ids=repr,
)
def test_coverage(service, quantity):
    queue = Queue(BURSTY, service)
    truth = solve(queue, quantity).value
    runs = [estimate(queue, quantity, samples=100_000, alpha=0.1, seed=i) for i in range(150)]
    misses = sum(not covers(run, truth) for run in runs)
    assert misses and stats.binomtest(misses, 150, 0.1, alternative="greater").pvalue > 0.01


def test_a_rare_burst_that_a_run_cannot_contain_is_no_pass():
    queue = Queue(m.MMPP([[-1e-9, 1e-9], [1e-4, -1e-4]], [0.5, 3]), m.Exponential(rate=1))
    assert solve(queue, E(wait)).value > 2  # it is 1 without the bursts
    assert check(1, queue, E(wait), budget=10**7, seed=1).verdict == "inconclusive"
