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

BLOCK = 2**15
BLOCKED = -1.0  # in place of a wait

Draws = Iterator[tuple[Array, Array]]
DrawsAndStates = Iterator[tuple[tuple[Array, Array], Indices | None]]


class Block(NamedTuple):
    """Consecutive arrivals. gaps[i] is the time from arrival i to the next one.

    alone[i] says that arrival i found the system empty.
    """

    gaps: Array
    services: Array
    waits: Array
    alone: NDArray[np.bool_]


PathMaker = Callable[[Queue, Draws], Iterator[Block]]


def draws(queue: Queue, streams: Streams, chunk: int, ticks: float | None) -> Draws:
    """Gaps and services without end: in whole ticks if `ticks` is set, otherwise as drawn."""
    return (pair for pair, _ in draws_and_states(queue, streams, chunk, ticks, None))


def draws_and_states(
    queue: Queue, streams: Streams, chunk: int, ticks: float | None, home: int | None
) -> DrawsAndStates:
    """Markovian arrivals start in the state `home`, or in their commonest. Others have no state."""
    for_gaps, for_services = streams.generator(chunk, 0), streams.generator(chunk, 1)
    arrivals = queue.arrivals
    if arrivals.is_renewal:
        blocks = ((arrivals.gaps.sample(for_gaps, BLOCK), None) for _ in repeat(0))
    else:
        first = home or markov.commonest_state(arrivals)
        blocks = markov.gaps_and_states(arrivals, for_gaps, first, BLOCK)
    for gaps, states in blocks:
        services = queue.service.sample(for_services, BLOCK)
        yield (
            (np.rint(gaps * ticks), np.rint(services * ticks)) if ticks else (gaps, services),
            states,
        )


def with_states(
    path: PathMaker, queue: Queue, given: DrawsAndStates
) -> Iterator[tuple[Block, Indices | None]]:
    """Each block of the path with its arrivals' states. An engine may cut the draws differently."""
    pending = np.empty(0, np.int64)

    def noted() -> Draws:
        nonlocal pending
        for pair, states in given:
            pending = pending if states is None else np.append(pending, states)
            yield pair

    for block in path(queue, noted()):
        states, pending = pending[: len(block.gaps)], pending[len(block.gaps) :]
        yield block, states if len(states) else None


def after_a_crowd(
    queue: Queue, given: DrawsAndStates, is_staggered: bool, ticks: float | None
) -> DrawsAndStates:
    """The draws, with the first replaced by a crowd that takes the servers at time 0.

    The crowd finishes all at once, or as evenly spread over the services' period as it can be.
    """
    size = min(math.ceil(queue.load * queue.servers), queue.servers)
    parts = np.arange(1, size + 1) / size if is_staggered else np.ones(size)
    left = parts * service_period(queue)
    left = np.rint(left * ticks) if ticks else left
    for (gaps, services), states in given:
        count = min(len(left), len(gaps))
        gaps[: min(count, max(len(left) - 1, 0))] = 0
        services[:count], left = left[:count], left[count:]
        yield (gaps, services), states
