"""The range that a model alone gives each observable."""

import numpy as np
import pytest

from queuecheck.models import E, P, blocked, in_queue, in_system, left_behind, parse, wait, workload
from queuecheck.simulate.queues.limits import support
from queuecheck.validate import check

NOBODY_WAITS = [
    "Queue(Renewal(Uniform(1, 2)), Uniform(0, 1))",
    "Queue(Renewal(Deterministic(1)), Uniform(0.5, 2.5), servers=3)",
    "Queue(Renewal(Deterministic(0.1)), Deterministic(0.3), servers=3, capacity=3)",
    "Queue(Renewal(Pareto(shape=3, minimum=2)), Empirical([1, 4]), servers=2, capacity=5)",
    "Queue(Renewal(Deterministic(2)), Uniform(0, 1))",
]


@pytest.mark.parametrize("text", NOBODY_WAITS)
@pytest.mark.parametrize("quantity", [E(wait), P(wait > 0), E(in_queue), P(blocked)])
def test_a_queue_in_which_nobody_can_wait_gets_a_verdict(text, quantity):
    verdicts = [check(x, parse(text), quantity, seed=1, budget=10**5).verdict for x in (0, 1e-9)]
    assert verdicts == ["pass", "fail"]


def test_a_slightly_longer_service_makes_some_customers_wait():
    queue = parse("Queue(Renewal(Deterministic(1)), Uniform(0, 2.1), servers=2)")
    assert check(0, queue, P(wait > 0), seed=1, budget=10**6).verdict == "fail"


@pytest.mark.parametrize("text", NOBODY_WAITS[:2] + NOBODY_WAITS[3:])
def test_the_range_is_that_of_a_path_with_unlimited_servers(text):
    queue, rng = parse(text), np.random.default_rng(1)
    arrivals = np.cumsum(queue.arrivals.gaps.sample(rng, 2000))
    departures = arrivals + queue.service.sample(rng, 2000)

    def work_left(moments):
        has_come = arrivals <= moments[:, None]
        return has_come * np.maximum(departures - moments[:, None], 0)

    assert np.count_nonzero(work_left(arrivals), axis=1).max() == support(queue, in_system)[1]
    assert np.count_nonzero(work_left(departures), axis=1).max() <= support(queue, left_behind)[1]
    assert work_left(arrivals).sum(axis=1).max() <= support(queue, workload)[1]
