"""Chains that begin at an arrival and run to an end: one customer's visit, or one busy period."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

from ....models import Population
from .runs import Runs, length
from .station import NOBODY, WORKING
from .system import State, System

SERVED, ABANDONED = ENDS = "served", "abandoned"

Moves = list[tuple[float, Hashable]]


class Journey(ABC):
    """A chain that moves of a system start. Its states are those of the system, and the `ENDS`."""

    is_rare = False  # Whether it starts only in a few states, which lie far from a cut's edge.

    def __init__(self, system: System) -> None:
        self.system = system

    @abstractmethod
    def starts_from(self, state: State) -> Moves:
        """The rates at which journeys start from a state of the system, with their first states."""

    @abstractmethod
    def moves(self, state: State) -> Moves:
        """The rate of each move on the journey, and the state after it."""

    def clock(self, state: State) -> float:
        """The rate at which the time that is asked about runs in this state."""
        return 1.0


class BusyPeriod(Journey):
    """From an arrival to an empty system until it is empty again, which counts as `SERVED`."""

    is_rare = True

    def starts_from(self, state: State) -> Moves:
        if not _is_empty(state):
            return []
        return [(rate, after) for rate, after in self.system.moves(state) if not _is_empty(after)]

    def moves(self, state: State) -> Moves:
        moves = self.system.moves(state)
        return [(rate, SERVED if _is_empty(after) else after) for rate, after in moves]


def _is_empty(state: State) -> bool:
    _, serving, waiting = state[1]
    return not (serving or waiting)


class Visit(Journey):
    """The visit of a tagged customer. With `counts_service` its time is the sojourn, else the wait.

    The states leave out the customers and the sources that can have no more effect on it.
    """

    def __init__(self, system: System, counts_service: bool) -> None:
        super().__init__(system)
        self._counts_service = counts_service
        station, groups, queue = system.station, system.kinds.groups, system.queue
        self._is_tagged = [groups[kind.group].is_tagged for kind in system.kinds.table]
        self._is_shared = station.seats > station.servers
        self._class_ranks = [groups[system.group_of[k]].rank for k in range(len(queue.classes))]
        has_population = any(isinstance(each.arrivals, Population) for each in queue.classes)
        # Those behind the tagged customer matter if they take room from arrivals who would go ahead
        # of it, or if they may leave and come back ahead of it.
        if station.newest_first:
            matters = [queue.capacity is not None or has_population for _ in station.ranks]
        else:
            matters = [queue.capacity is not None and rank > 0 for rank in station.ranks]
        self._forgets = [station.line_has_order and not each for each in matters]

    def starts_from(self, state: State) -> Moves:
        system = self.system
        found: Moves = []
        for rate, before, _, place, batch in system.events(state):
            if not batch or place not in system.tagged_group_of:
                continue
            for position in range(int(min(batch, system.station.room(before[1])))):
                for probability, after in system.arrive(before, place, batch, position):
                    found.append((rate * probability, self._essentials(after)))
        return found

    def moves(self, state: State) -> Moves:
        found: Moves = []
        others = []
        for event in self.system.events(state):
            rate, _, leaver, _, _ = event
            if leaver != NOBODY and self._is_tagged[leaver]:
                has_begun = self.system.kinds.table[leaver].has_begun
                found.append((rate, SERVED if has_begun else ABANDONED))
            else:
                others.append(event)
        moves = self.system.outcomes_of(others)
        return found + [(rate, self._essentials(after)) for rate, after in moves]

    def clock(self, state: State) -> float:
        serving = state[1][1]
        if self._counts_service or self._place_in(serving) is None:
            return 1.0
        return max(length(serving) - self.system.station.servers, 0) / length(serving)

    def _place_in(self, line: Runs) -> int | None:
        """The place of the tagged customer's run, if it is in this line."""
        for place, (kind, _) in enumerate(line):
            if self._is_tagged[kind]:
                return place
        return None

    def _essentials(self, state: State) -> Hashable:
        """The state without all that cannot affect the tagged customer."""
        station = self.system.station
        phases, (pause, serving, waiting) = state
        place = self._place_in(serving)
        if place is not None:
            kind = serving[place][0]
            if not (self._is_shared or station.can_be_interrupted[kind]):
                alone = (None,) * len(phases), (WORKING, ((kind, 1),), ())
                return alone if self._counts_service else SERVED
            inside = pause, serving[: place + 1], ()
        else:
            place = self._place_in(waiting)
            assert place is not None
            kind = waiting[place][0]
            inside = pause, serving, waiting[: place + 1]
        if not self._forgets[kind]:
            return state
        if not station.newest_first:
            ranked = zip(phases, self._class_ranks, strict=True)
            phases = tuple(phase if rank < station.ranks[kind] else None for phase, rank in ranked)
        return phases, inside
