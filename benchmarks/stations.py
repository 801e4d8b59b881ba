"""Benchmarks of the event-list engine beside Ciw, and of Erlang A at many servers."""

from collections.abc import Iterator
from statistics import fmean, median
from typing import Any

import ciw

from queuecheck import E, P, abandoned, estimate, parse, solve, wait
from scale import QUEUECHECK, cost_of
from timing import Comparison, duration, require, timed

PRIORITIES = (
    'Queue({"a": Poisson(0.4), "b": Poisson(0.4)}, Exponential(mean=1), discipline="priority")'
)
CALL_CENTRE = "Queue(Poisson({0}), Exponential(mean=1), servers={0}, patience=Exponential(mean=2))"
OUR_CUSTOMERS, CIW_CUSTOMERS = 3 * 10**7, 10**5
ROUNDS = 5


def _ciw_networks() -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield each model's name, its text, and the arguments that build it in Ciw."""
    exponential = ciw.dists.Exponential
    yield (
        "M/M/1 with two priorities",
        PRIORITIES,
        {
            "arrival_distributions": {name: [exponential(0.4)] for name in "ab"},
            "service_distributions": {name: [exponential(1)] for name in "ab"},
            "priority_classes": {"a": 0, "b": 1},
            "number_of_servers": [1],
        },
    )
    yield (
        "M/M/10+M",
        CALL_CENTRE.format(10),
        {
            "arrival_distributions": [exponential(10)],
            "service_distributions": [exponential(1)],
            "reneging_time_distributions": [exponential(0.5)],
            "number_of_servers": [10],
        },
    )


def _ciw_wait(settings: dict[str, Any]) -> float:
    """Return the mean wait of all who were served or abandoned, from Ciw."""
    ciw.seed(1)
    run = ciw.Simulation(ciw.create_network(**settings))
    run.simulate_until_max_customers(CIW_CUSTOMERS, method="Arrive")
    return fmean(record.waiting_time for record in run.get_all_records())


def stations() -> Iterator[Comparison]:
    """Compare a whole call of `estimate` with Ciw. They take turns, and the medians count."""
    for name, text, settings in _ciw_networks():
        model = parse(text)
        truth = solve(model, E(wait)).value

        def ours(model: Any = model) -> Any:
            return estimate(model, E(wait), samples=OUR_CUSTOMERS, seed=1, workers=1)

        ours()
        our_paces, their_paces = [], []
        for _ in range(ROUNDS):
            found, seconds = timed(ours, repeats=1, warm=False)
            our_paces.append(found.samples / seconds)
            mean, seconds = timed(lambda s=settings: _ciw_wait(s), repeats=1, warm=False)
            their_paces.append(CIW_CUSTOMERS / seconds)
            require(found.low < truth < found.high and abs(mean / truth - 1) < 0.15, name)
        pace, peer = median(our_paces), median(their_paces)
        yield Comparison(
            f"{name}, customers",
            f"{pace / 1e6:.1f} million/s",
            f"Ciw: {peer:,.0f}/s",
            pace / peer,
            300,
        )


def station_memory() -> Iterator[Comparison]:
    """Compare the peak memory of a run with that of one a hundred times as short."""
    words = *QUEUECHECK, "estimate", CALL_CENTRE.format(10), "E(wait)", "--workers=1"
    cost_of(*words, "--samples=1e5")  # This compiles the kernels, which takes memory of its own.
    short, long = (cost_of(*words, f"--samples={count}") for count in (2e6, 2e8))
    yield Comparison(
        "Memory for 2e8 customers of M/M/10+M",
        str(long),
        f"2e6 customers: {short}",
        short.megabytes / long.megabytes,
    )


def erlang_a() -> Iterator[Comparison]:
    """Compare the time of Erlang A at 10,000 servers with that at 10."""
    small, large = (
        timed(lambda n=servers: solve(parse(CALL_CENTRE.format(n)), P(abandoned)))[1]
        for servers in (10, 10_000)
    )
    yield Comparison(
        "Erlang A at 10,000 servers",
        duration(large),
        f"10 servers: {duration(small)}",
        small / large,
    )
