"""A station joined to the sources of its classes, which makes a Markov chain."""

from collections.abc import Collection, Sequence
from typing import Any

from ....models import Queue
from ...budget import charge
from .kinds import Group, Kinds, groups_of
from .sources import source_of
from .station import NOBODY, Inside, Station

# The state of each class's source, and that of the station. A source whose state is None is silent.
State = tuple[tuple[Any, ...], Inside]
# Something that happens before any arrivals are admitted: its rate, the state after it, the kind of
# customer who has left or else `NOBODY`, and the class and the number of those who then arrive.
Event = tuple[float, State, int, int, int]


class System:
    """The Markov chain of a queue.

    Its states can tell the customers of the class `counted` from the others. One customer of the
    classes `followed` can be tagged.

    Attributes
    ----------
    group_of, tagged_group_of
        The group in which each class's customers arrive, and that for a tagged one.
    axes
        The groups whose sizes vary, and so make the coordinates of a cut.
    """

    def __init__(
        self, queue: Queue, counted: int | None = None, followed: Collection[int] = ()
    ) -> None:
        self.queue, self.counted = queue, counted
        apart = {counted} if counted is not None else set()
        if queue.discipline.ranks_by_class:
            apart.update(followed)
        groups: list[Group] = []
        self.group_of: dict[int, int] = {}
        self.tagged_group_of: dict[int, int] = {}
        self.axes: list[int] = []
        for group in groups_of(queue.classes, queue.discipline, apart):
            if not queue.classes[group.classes[0]].returns_at_once:
                self.axes.append(len(groups))
            self.group_of |= dict.fromkeys(group.classes, len(groups))
            groups.append(group)
            if tagged := tuple(place for place in group.classes if place in followed):
                self.tagged_group_of |= dict.fromkeys(tagged, len(groups))
                groups.append(Group(tagged, group.rank, is_tagged=True))
        self.kinds = Kinds(queue.classes, groups, counted)
        self.station = Station(queue, self.kinds)
        self.sources = [source_of(each.arrivals) for each in queue.classes]
        table = self.kinds.table
        # A group of several classes has no population, so any of its sources can take one back.
        self._source_of_kind = [groups[kind.group].classes[0] for kind in table]
        self._axis_of_kind = [
            self.axes.index(kind.group) if kind.group in self.axes else None for kind in table
        ]

    def first_state(self) -> State:
        """A state in which the station has only the members who never think."""
        inside = self.station.empty[0][1]
        for place, source in enumerate(self.sources):
            charge(5e-6 * source.first_arrivals)
            for _ in range(source.first_arrivals):
                inside = self.station.admit(inside, self.group_of[place])[0][1]
        return tuple(source.first for source in self.sources), inside

    def coordinates(self, state: State) -> list[int]:
        """The number of customers present in each of the `axes`."""
        sizes = [0] * len(self.axes)
        _, serving, waiting = state[1]
        for kind, count in serving + waiting:
            axis = self._axis_of_kind[kind]
            if axis is not None:
                sizes[axis] += count
        return sizes

    def events(self, state: State) -> list[Event]:
        """All that can happen next."""
        phases, inside = state
        found: list[Event] = []
        for rate, after, leaver in self.station.moves(inside):
            place = self._source_of_kind[leaver]
            if leaver == NOBODY or phases[place] is None:
                found.append((rate, (phases, after), leaver, 0, 0))
                continue
            for probability, phase, batch in self.sources[place].take_back(phases[place]):
                changed = _replaced(phases, place, phase)
                found.append((rate * probability, (changed, after), leaver, place, batch))
        for place, source in enumerate(self.sources):
            if phases[place] is not None:
                for rate, phase, batch in source.moves(phases[place]):
                    changed = _replaced(phases, place, phase)
                    found.append((rate, (changed, inside), NOBODY, place, batch))
        return found

    def moves(self, state: State) -> list[tuple[float, State]]:
        """The rate of each move of the chain, and the state after it."""
        return self.outcomes_of(self.events(state))

    def outcomes_of(self, events: Sequence[Event]) -> list[tuple[float, State]]:
        """The moves that these events make, once their arrivals have been admitted or blocked."""
        found = []
        for rate, state, _, place, batch in events:
            if not batch:
                found.append((rate, state))
                continue
            for probability, after in self.arrive(state, place, batch):
                found.append((rate * probability, after))
        return found

    def arrive(
        self, state: State, place: int, batch: int, tagged: int | None = None
    ) -> list[tuple[float, State]]:
        """The states after a batch of a class arrives, of whom as many as have room are admitted.

        `tagged` is the position in the batch of a customer who is admitted and tagged, from 0.
        """
        phases, inside = state
        room = self.station.room(inside)
        if not room:
            return [
                (probability, (_replaced(phases, place, phase), inside))
                for probability, phase, _ in self.sources[place].take_back(phases[place])
            ]
        station, group, admitted = self.station, self.group_of[place], int(min(room, batch))
        outcomes = [(1.0, inside)]
        if tagged is not None:
            outcomes = station.admit_several(outcomes, group, tagged)
            outcomes = station.admit_several(outcomes, self.tagged_group_of[place], 1)
            outcomes = station.admit_several(outcomes, group, admitted - tagged - 1)
        elif admitted > 1:
            outcomes = station.admit_several(outcomes, group, admitted)
        else:
            outcomes = station.admit(inside, group)
        return [(probability, (phases, after)) for probability, after in outcomes]

    def blocking_rate(self, state: State) -> float:
        """The rate at which counted customers are blocked in this state."""
        phases, inside = state
        room = self.station.room(inside)
        return sum(
            rate * max(batch - room, 0)
            for place, source in enumerate(self.sources)
            if self.counted in (None, place) and source.largest_batch > room
            for rate, _, batch in source.moves(phases[place])
        )


def _replaced(phases: tuple[Any, ...], place: int, phase: Any) -> tuple[Any, ...]:
    if phases[place] == phase:
        return phases
    return (*phases[:place], phase, *phases[place + 1 :])
