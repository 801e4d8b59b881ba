"""Check the replications of a SimPy model of a bank with two tellers, which is an M/M/2 queue.

Run it with `python examples/simpy_bank.py`. The first check passes. The second is of a version
that stops a customer's clock when the service ends instead of when it starts, and it fails.
"""

from collections.abc import Iterator

import numpy as np
import simpy

from queuecheck import E, Exponential, Poisson, Queue, check_simulator, wait

RATE, TELLERS, CUSTOMERS, WARM_UP = 1.0, 2, 2000, 100


def bank(rng: np.random.Generator, stops_clock_late: bool) -> float:
    """Simulate one replication, and return the mean wait after the warm-up."""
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
