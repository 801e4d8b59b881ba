"""Trace-driven simulation: a queue fed with recorded interarrival and service times."""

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
from ..models.coverage import ANY_STATION, G_G_C_K
from ..models.errors import brief
from ..models.features import of_quantity
from ..models.quantities import Quantity
from ..models.queue import require_question
from ..models.stations.options import MOST_PLACES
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
    """Feed recorded times through a queue, and return a quantity along the path that they give.

    Use it to ask what the same customers would have met with another number of servers, or to
    compare a fitted model with its data.

    Parameters
    ----------
    gaps : array_like or arrival process
        Interarrival times: `gaps[i]` is the time from arrival i to the next. The last may be left
        out. Given a process such as `Poisson(2)`, they are drawn from it.
    services : array_like or Distribution
        Each customer's service time, in the same unit. Given a distribution, they are drawn from
        it. A frozen `scipy.stats` distribution is not accepted here. At least one of `gaps` and
        `services` must be data.
    quantity : Quantity
        An `E`, `Var`, `P`, `Quantile` or `LST`, such as `E(wait)`. Its observable is `wait`,
        `sojourn`, `workload`, `in_system`, `in_queue`, `left_behind` or `blocked`.
    servers : int, default 1
        The number of servers, who serve in order of arrival.
    capacity : int, optional
        The most customers present, counting those in service. By default there is no limit.
    seed : int, optional
        The seed for the side that is drawn, if one is. By default it is a fresh one.

    Returns
    -------
    float or numpy.ndarray
        The value over these customers, or over their time. An array argument gives an array.

    Raises
    ------
    InvalidInput
        If a time is negative, the lengths do not match, or neither side is data.
    Unsupported
        If the quantity or its observable is of another kind, or is asked at a given time, for one
        class or for one fate.

    Notes
    -----
    The queue starts empty, and no warm-up is removed. A trace need not be stationary, so no
    confidence interval is given.

    References
    ----------
    Lindley, "The theory of queues with a single server", and Kiefer and Wolfowitz, "On the theory
    of queues with many servers", for the recursions that give the waits.

    Examples
    --------
    Three customers arrive a minute apart and need five minutes each. They wait 0, 4 and 8 minutes
    for one server. With two servers only the last one waits, for 3 minutes.

    >>> from queuecheck import E, replay, wait
    >>> replay([1, 1], [5, 5, 5], E(wait))
    4.0
    >>> replay([1, 1], [5, 5, 5], E(wait), servers=2)
    1.0
    """
    from .statistics.path_values import value_along

    if not isinstance(quantity, E | Var | P | Quantile | LST) or not quantity.is_stationary:
        raise Unsupported(
            f"A replay does not give {brief(quantity)}. Ask for E, Var, P, Quantile or LST."
        )
    features = frozenset(of_quantity(quantity))
    if features <= ANY_STATION.handles and not features <= G_G_C_K.handles:
        raise Unsupported(
            f"A replay does not give {brief(quantity)}: it {G_G_C_K.why_not(features)}. Ask about "
            "wait, sojourn, workload, in_system, in_queue, left_behind or blocked, or use estimate "
            "with Empirical times."
        )
    servers = arguments.whole("servers", servers, 1, MOST_PLACES)
    # A side that is data gets a placeholder in the model, whose draws the data then replace.
    arrivals = gaps if isinstance(gaps, Arrivals) else Poisson(1)
    service = services if isinstance(services, Distribution) else Deterministic(1)
    # The capacity keeps the placeholders from being refused as an unstable queue.
    require_question(Queue(arrivals, service, capacity=1), quantity)
    data = [
        None if gaps is arrivals else _times("gaps", gaps),
        None if services is service else _times("services", services),
    ]
    lengths = [len(each) for each in data if each is not None]
    if not lengths:
        raise InvalidInput("Neither the gaps nor the services are data. Use estimate for a model.")
    if len(lengths) == 2 and lengths[1] - lengths[0] not in (0, 1):
        raise InvalidInput(
            f"There are {lengths[0]:,} gaps but {lengths[1]:,} services. Give one of each for "
            "every customer; the last gap may be left out."
        )
    queue = Queue(arrivals, service, servers, capacity)
    seed = settle_seed(seed)
    return quantity.shaped(
        value_along(lambda: _segments(queue, quantity, data, lengths[-1], seed), quantity)
    )


def _times(name: str, given: Any) -> Array:
    """Return the argument called `name` as an array of times, none of which may be negative."""
    times = arguments.array(name, given, most=MOST_CUSTOMERS)
    arguments.every(name, times, times >= 0, "is negative. Give times of 0 or more")
    return times


def _segments(
    queue: Queue, quantity: Quantity, data: list[Array | None], count: int, seed: int
) -> Iterator[Any]:
    """Yield the observable's path over `count` customers, block by block.

    `data` holds the gaps and the services, with None for a side that is drawn from the queue.
    """
    from .queues.observers import observer
    from .queues.path import BLOCK, Draws, draws
    from .queues.recursions import path

    def recorded() -> Draws:
        """Yield blocks of gaps and services. A last gap that was left out counts as 0."""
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
