"""Audit the records of a Ciw model of a clinic with one doctor, which is an M/E3/1 queue.

Run it with `python examples/ciw_clinic.py`. The first audit passes. The second is of a version
that serves the last arrival first, and it fails at the first patient who is seen out of turn.
"""

from collections.abc import Callable
from typing import Any

import ciw

from queuecheck import Erlang, Poisson, Queue, audit


def records(discipline: Callable[..., Any], until: float) -> list[Any]:
    """Simulate the clinic up to the time `until`, and return Ciw's record of each patient."""
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate=0.5)],
        service_distributions=[ciw.dists.Gamma(shape=3, scale=1 / 3)],
        number_of_servers=[1],
        service_disciplines=[discipline],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(until)
    return simulation.get_all_records()


if __name__ == "__main__":
    queue = Queue(Poisson(0.5), Erlang(3, mean=1))
    print(audit(records(ciw.disciplines.FIFO, 100_000), queue, rtol=0.15), end="\n\n")
    print(audit(records(ciw.disciplines.LIFO, 1000)))
