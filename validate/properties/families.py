"""The families of models in which laws are tried: how to draw them, and how to recognise them."""

from functools import cache
from typing import Any

import numpy as np
from hypothesis import strategies as st

from ... import models as m
from . import strategies
from .numbers import numbers, tidy


def _two_phases(up: float, down: float, share: float, queue: m.Queue) -> m.Queue:
    """Give a queue two-phase MMPP arrivals, whose phases change about as often as customers come.

    The rates of switching `up` and `down`, and the second phase's arrival rate `share`, are in
    units of the queue's own arrival rate. In stiffer MAPs, the counts take seconds to solve.
    """
    rate = queue.arrivals.rate
    switching = rate * np.array([[-up, up], [down, -down]])
    return queue.but(arrivals=m.MMPP(tidy(switching), tidy([rate, share * rate])))


@cache
def strategies_by_name() -> dict[str, st.SearchStrategy[Any]]:
    """Return the strategy for each family of models that a law can name."""
    queues = strategies.queues
    mild = numbers(0.2, 5, log=True)
    exponential = strategies.phase_types(phases=1)
    capacities = st.integers(1, 12)
    gamma = st.builds(m.Gamma, numbers(0.2, 20, log=True), mean=mild)
    atomic = st.builds(m.Empirical, st.lists(mild, min_size=1, max_size=3))
    brownian = st.builds(m.Brownian, drift=numbers(-5, 5), variance=mild)
    return {
        "M/G/1": queues(),
        "M/light/1": queues(service=strategies.distributions(heavy=False)),
        "M/simple/1": queues(service=gamma | atomic, load=(0.05, 0.999)),
        "M/G/1/K": queues(capacity=capacities),
        "M/M/c": queues(service=exponential, servers=st.integers(1, 50)),
        "M/M/c/K": queues(service=exponential, servers=st.integers(1, 8), capacity=capacities),
        "GI/M/1": queues(arrivals="renewal", service=exponential),
        "MAP/PH/1": queues(arrivals="map", service=strategies.phase_types(phases=3)),
        "MMPP/PH/1": st.builds(
            _two_phases,
            mild,
            mild,
            numbers(0, 1),
            queues(service=strategies.phase_types(phases=2, scales=(1, 1))),
        ),
        "MAP/G/1": queues(arrivals="map"),
        "chain": strategies.chains(),
        "Lévy": strategies.levy_queues(),
        "Brownian": st.builds(m.LevyQueue, brownian, st.just(0.0) | mild),
    }


def is_queue(model: Any) -> bool:
    """Say whether the model is a queue of customers, and not a Lévy queue or a chain."""
    return isinstance(model, m.Queue)


def is_unlimited_queue(model: Any) -> bool:
    """Say whether the model is a queue that never blocks a customer."""
    return is_queue(model) and model.capacity is None


def is_gg1(model: Any) -> bool:
    """Say whether the model is a queue with one server and unlimited room."""
    return is_unlimited_queue(model) and model.servers == 1


def is_gi_g1(model: Any) -> bool:
    """Say whether the model is G/G/1 with independent interarrival times."""
    return is_gg1(model) and model.arrivals.is_renewal


def has_poisson_arrivals(model: Any) -> bool:
    """Say whether the model is M/G/c/K, with any servers and capacity."""
    return is_queue(model) and model.arrivals.is_poisson


def is_mg1(model: Any) -> bool:
    """Say whether the model has Poisson arrivals, one server and unlimited room."""
    return is_gg1(model) and has_poisson_arrivals(model)


def is_levy_queue(model: Any) -> bool:
    """Say whether the model is a queue with Lévy input."""
    return isinstance(model, m.LevyQueue)


def is_brownian_queue(model: Any) -> bool:
    """Say whether the model is a Lévy queue whose input has no jumps."""
    return is_levy_queue(model) and not model.net_input.parts


def is_queue_or_chain(model: Any) -> bool:
    """Say whether the model is of a kind that the laws ask about in its steady state."""
    return is_queue(model) or isinstance(model, m.MG1TypeChain)


def is_model(model: Any) -> bool:
    """Say whether a user's strategy drew any of the three kinds of model."""
    return is_queue_or_chain(model) or is_levy_queue(model)


def has_phases(model: Any) -> bool:
    """Say whether the model is a chain with finitely many blocks, or has non-renewal arrivals."""
    if isinstance(model, m.MG1TypeChain):
        return model.up.end < np.inf and model.leave.end < np.inf
    return is_queue(model) and not model.arrivals.is_renewal
