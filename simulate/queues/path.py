"""The draws that go into an engine, and the path that comes out."""

import math
from collections.abc import Callable, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import Queue
from ...models.arguments import Array
from ...models.lattice import lattice_steps
from ..statistics.scores import Indices
from ..streams import Streams
from . import markov

BLOCK = 2**15
BLOCKED = -1.0  # in place of a wait

Draws = Iterator[tuple[Array, Array]]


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
) -> Iterator[tuple[tuple[Array, Array], Indices | None]]:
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
    path: PathMaker, queue: Queue, given: Iterator[tuple[tuple[Array, Array], Indices | None]]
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


def ticks_per_unit(queue: Queue) -> float | None:
    """A clock on which arrivals and departures that should coincide do so exactly.

    In doubles, three gaps of 0.1 outlast a service of 0.3. So where both laws have atoms on a
    common lattice, time is counted in whole ticks of about a billionth of a mean.
    """
    laws = queue.arrivals.gaps, queue.service
    gap_atoms, service_atoms = (law.atoms[0] for law in laws)
    if not (queue.arrivals.is_renewal and len(gap_atoms) and service_atoms.any()):
        return None
    points = np.setdiff1d(np.append(gap_atoms, service_atoms), 0)
    if not (steps := lattice_steps(points)):
        return None
    per_unit = steps / points.min()
    finer = 30 - math.floor(math.log2(per_unit * min(law.mean for law in laws)))
    return per_unit if all(law.is_discrete for law in laws) else per_unit * 2.0 ** max(finer, 0)
