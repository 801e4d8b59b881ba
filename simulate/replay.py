"""Trace-driven simulation: a queue fed with recorded gaps and service times."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..models import (
    LST,
    Deterministic,
    Distribution,
    E,
    InvalidInput,
    P,
    Poisson,
    Quantile,
    Queue,
    Unsupported,
    Var,
    arguments,
)
from ..models.arguments import Array
from ..models.arrivals import Arrivals
from ..models.errors import brief
from ..models.quantities import Quantity
from ..models.queue import require_question
from .streams import Streams, settle_seed

MOST_CUSTOMERS = 50_000_000


def replay(
    gaps: Any,
    services: Any,
    quantity: Quantity,
    *,
    servers: int = 1,
    capacity: int | None = None,
    seed: int | None = None,
) -> Any:
    """The quantity along the one path that these data give, from an empty queue.

    gaps[i] is the time from arrival i to the next. Either argument may be an arrival process or a
    service law in place of data. A trace need not be stationary, so no interval is claimed.
    """
    from .statistics.path_values import value_along

    if not isinstance(quantity, E | Var | P | Quantile | LST) or not quantity.is_stationary:
        raise Unsupported(
            f"A replay does not give {brief(quantity)}. Ask for E, Var, P or Quantile."
        )
    arrivals = gaps if isinstance(gaps, Arrivals) else Poisson(1)
    service = services if isinstance(services, Distribution) else Deterministic(1)
    require_question(Queue(arrivals, service, capacity=1), quantity)
    data = [
        None if given is own else _times(name, given)
        for name, given, own in (("gaps", gaps, arrivals), ("services", services, service))
    ]
    lengths = [len(each) for each in data if each is not None]
    if not lengths:
        raise InvalidInput("Neither the gaps nor the services are data. Use estimate for a model.")
    if len(lengths) == 2 and lengths[1] - lengths[0] not in (0, 1):
        raise InvalidInput(
            f"There are {lengths[0]:,} gaps but {lengths[1]:,} services. Give one of each for "
            "every customer; the last gap may be left out."
        )
    queue, seed = Queue(arrivals, service, servers, capacity), settle_seed(seed)
    return quantity.shaped(
        value_along(lambda: _segments(queue, quantity, data, lengths[-1], seed), quantity)
    )


def _times(name: str, given: Any) -> Array:
    times = arguments.array(name, given, most=MOST_CUSTOMERS)
    arguments.every(name, times, times >= 0, "is negative. Give times of 0 or more")
    return times


def _segments(
    queue: Queue, quantity: Quantity, data: list[Array | None], count: int, seed: int
) -> Iterator[Any]:
    from .queues.observers import observer
    from .queues.path import BLOCK, Draws, draws
    from .queues.recursions import path

    def recorded() -> Draws:
        drawn = draws(queue, Streams(seed, "replay"), 0, None)
        for start, pair in zip(range(0, count, BLOCK), drawn, strict=False):
            size = min(BLOCK, count - start)
            first, second = (
                own[:size] if each is None else np.append(each[start : start + size], 0)[:size]
                for own, each in zip(pair, data, strict=True)
            )
            yield first, second

    observe = observer(queue, quantity.observable)
    for block in path(queue, recorded()):
        yield observe(block, np.array([0, len(block.gaps)]))
