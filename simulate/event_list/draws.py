"""The draws that go into an engine: one endless sequence for each random input of a station."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...models import Distribution, Population, Queue
from ...models.arguments import Array
from ...models.stations.options import Discipline
from ..queues import markov
from ..queues.clock import Clock, clock_of
from ..streams import Streams

BLOCK = 2**15  # the draws of one input that are made at a time
SMALLEST_BLOCK = 2**10
INPUTS_IN_CACHE = 8  # With more inputs than this, each has smaller blocks.


class Role(IntEnum):
    """What a draw is for."""

    GAP = 0  # the time until a class's next arrival, or a member's time to think
    SERVICE = 1
    PATIENCE = 2
    VACATION = 3
    SETUP = 4
    CHOICE = 5  # a number in [0, 1) that picks a customer for service in random order


class Input(NamedTuple):
    """One sequence of draws. `place` is that of its class, or 0 if it belongs to the station."""

    role: Role
    place: int = 0


# Every arrival takes a service time and a patience, even if it is blocked.
Draws = dict[Input, Iterator[Array]]


def times_of(queue: Queue) -> dict[Input, Distribution]:
    """Return the distribution of each input that is a time."""
    found = {Input(Role.VACATION): queue.vacation, Input(Role.SETUP): queue.setup}
    for place, each in enumerate(queue.classes):
        source = each.arrivals
        gaps = source.think if isinstance(source, Population) else source.gaps
        found[Input(Role.GAP, place)] = gaps
        found[Input(Role.SERVICE, place)] = each.service
        found[Input(Role.PATIENCE, place)] = each.patience
    return {key: times for key, times in found.items() if times is not None}


def shortest_mean(queue: Queue) -> float:
    """Return the least positive mean of the times that go into the queue."""
    return min(each.mean or math.inf for each in times_of(queue).values())


def clock_for(queue: Queue) -> Clock:
    """Return the clock on which sums of the queue's atoms are exact.

    Even one atom needs it, since a wait or a busy period can be a sum of whole services.
    """
    times = list(times_of(queue).values())
    return clock_of(times) if any(each.atoms[0].any() for each in times) else Clock()


def draws_of(queue: Queue, streams: Streams, chunk: int, ticks: float | None) -> Draws:
    """Return each input's blocks of draws. Times are in whole ticks, if `ticks` is set."""
    times = times_of(queue)
    size = max(BLOCK // math.ceil(len(times) / INPUTS_IN_CACHE), SMALLEST_BLOCK)

    def generator(key: Input) -> np.random.Generator:
        return streams.generator(chunk, key.place * len(Role) + key.role)

    def blocks(key: Input) -> Iterator[Array]:
        rng, source = generator(key), queue.classes[key.place].arrivals
        if key.role is Role.GAP and not (isinstance(source, Population) or source.is_renewal):
            first = markov.commonest_state(source)
            yield from (gaps for gaps, _ in markov.gaps_and_states(source, rng, first, size))
        while True:
            yield times[key].sample(rng, size)

    def in_ticks(key: Input) -> Iterator[Array]:
        return (np.rint(block * ticks) for block in blocks(key)) if ticks else blocks(key)

    def choices(rng: np.random.Generator) -> Iterator[Array]:
        while True:
            yield rng.random(size)

    draws = {key: in_ticks(key) for key in times}
    if queue.discipline is Discipline.RANDOM:
        draws[Input(Role.CHOICE)] = choices(generator(Input(Role.CHOICE)))
    return draws
