"""The draws that go into an engine, and the path that comes out."""

import math
from collections.abc import Callable, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import Queue
from ...models.arguments import Array
from ..slow_modes.rhythms import service_period
from ..statistics.scores import Indices
from ..streams import Streams
from . import markov

BLOCK = 2**15  # the customers that are drawn at a time
BLOCKED = -1.0  # in place of the wait of a customer who is turned away

# Draws are blocks of gaps and services. Markovian arrivals also have a state at each customer.
Draws = Iterator[tuple[Array, Array]]
DrawsAndStates = Iterator[tuple[tuple[Array, Array], Indices | None]]


class Block(NamedTuple):
    """A stretch of a queue's path, with an entry for each of some consecutive arrivals.

    gaps[i] is the time from arrival i to the next one. finds_empty[i] says that arrival i found the
    system empty.
    """

    gaps: Array
    services: Array
    waits: Array
    finds_empty: NDArray[np.bool_]


PathMaker = Callable[[Queue, Draws], Iterator[Block]]


def draws(queue: Queue, streams: Streams, chunk: int, ticks: float | None) -> Draws:
    """Return gaps and services without end: in whole ticks if `ticks` is set, or else as drawn."""
    return (pair for pair, _ in draws_and_states(queue, streams, chunk, ticks, None))


def draws_and_states(
    queue: Queue, streams: Streams, chunk: int, ticks: float | None, home: int | None
) -> DrawsAndStates:
    """Yield the same as `draws`, each block with the states of its arrivals.

    Markovian arrivals start in the state `home`, or else in their commonest. Renewal arrivals have
    None in place of states.
    """
    for_gaps, for_services = streams.generator(chunk, 0), streams.generator(chunk, 1)
    arrivals = queue.arrivals
    if arrivals.is_renewal:
        blocks = ((arrivals.gaps.sample(for_gaps, BLOCK), None) for _ in repeat(0))
    else:
        first = home or markov.commonest_state(arrivals)
        blocks = markov.gaps_and_states(arrivals, for_gaps, first, BLOCK)
    for gaps, states in blocks:
        services = queue.service.sample(for_services, BLOCK)
        if ticks:
            yield (np.rint(gaps * ticks), np.rint(services * ticks)), states
        else:
            yield (gaps, services), states


def with_states(
    path: PathMaker, queue: Queue, given: DrawsAndStates
) -> Iterator[tuple[Block, Indices | None]]:
    """Yield each block of the path with the states of its arrivals.

    An engine may cut its blocks differently from the draws, so the states wait in a buffer.
    """
    pending = np.empty(0, np.int64)

    def noted() -> Draws:
        nonlocal pending
        for pair, states in given:
            if states is not None:
                pending = np.append(pending, states)
            yield pair

    for block in path(queue, noted()):
        states, pending = pending[: len(block.gaps)], pending[len(block.gaps) :]
        yield block, states if len(states) else None


def with_initial_crowd(
    queue: Queue, given: DrawsAndStates, is_staggered: bool, ticks: float | None
) -> DrawsAndStates:
    """Yield the draws, with the first ones replaced by a crowd that takes the servers at time 0.

    The crowd finishes all at once or, if it `is_staggered`, evenly spread over the services'
    period.
    """
    size = min(math.ceil(queue.load * queue.servers), queue.servers)
    parts = np.arange(1, size + 1) / size if is_staggered else np.ones(size)
    crowd_services = parts * service_period(queue)
    if ticks:
        crowd_services = np.rint(crowd_services * ticks)
    for (gaps, services), states in given:
        count = min(len(crowd_services), len(gaps))
        gaps[: min(count, max(len(crowd_services) - 1, 0))] = 0
        services[:count] = crowd_services[:count]
        crowd_services = crowd_services[count:]
        yield (gaps, services), states
