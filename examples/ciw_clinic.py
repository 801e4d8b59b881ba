"""A Ciw model's records, audited as they come. Its second version serves the last arrival first."""

from collections.abc import Callable
from typing import Any

import ciw

from queuecheck.models import Erlang, Poisson, Queue
from queuecheck.validate import audit


def records(discipline: Callable[..., Any], until: float) -> list[Any]:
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
