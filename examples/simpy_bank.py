"""A SimPy model of two tellers, checked against the solver. Its second version has a bug."""

from collections.abc import Iterator

import numpy as np
import simpy

from queuecheck.models import E, Exponential, Poisson, Queue, wait
from queuecheck.validate import check_simulator

RATE, TELLERS, CUSTOMERS, WARM_UP = 1.0, 2, 2000, 100


def bank(rng: np.random.Generator, stops_clock_late: bool) -> float:
    """One replication's mean wait."""
    env, waits = simpy.Environment(), []
    tellers = simpy.Resource(env, TELLERS)

    def visit() -> Iterator[simpy.Event]:
        arrived = env.now
        with tellers.request() as turn:
            yield turn
            called = env.now
            yield env.timeout(rng.exponential(1))
            waits.append((env.now if stops_clock_late else called) - arrived)

    def door() -> Iterator[simpy.Event]:
        for _ in range(CUSTOMERS):
            yield env.timeout(rng.exponential(1 / RATE))
            env.process(visit())

    env.process(door())
    env.run()
    return float(np.mean(waits[WARM_UP:]))


if __name__ == "__main__":
    queue = Queue(Poisson(RATE), Exponential(mean=1), servers=TELLERS)
    for bug in False, True:
        params = {"stops_clock_late": bug}
        print(check_simulator(bank, queue, E(wait), params=params, rtol=0.15, seed=1))
