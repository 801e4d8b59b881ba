"""What a state records about one customer: its group of classes, and its phase.

Classes form a group if a state need not tell them apart while they wait. That is so if they behave
alike. It is also so for Poisson classes with the same patience and no priorities: the classes of
those who wait are then independent of everything else, and each is drawn when its service begins.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models import Distribution, Population
from ....models.arguments import Array
from ....models.distributions.base import Phases
from ....models.stations.classes import CustomerClass
from ....models.stations.options import Discipline

# Pairs of a rate or a probability, and the number of a kind or a phase to which it leads.
Choices = list[tuple[float, int]]

_NEVER = Phases(np.ones(1), np.zeros((1, 1)), np.zeros(1))


class Kind(NamedTuple):
    """Customers of one group, in one phase of their patience or of their service.

    Attributes
    ----------
    group
        The place of the group in `Kinds.groups`.
    has_begun
        Whether the service has begun. The phase is then that of the service, which stands still
        while the customer is interrupted.
    moves, exit_rate
        The rates of changing to other kinds, and of completing the service or else abandoning.
    starts
        The probability of each kind that the customer has on getting a server.
    share
        The probability that the customer is of the class that is counted.
    """

    group: int
    has_begun: bool
    moves: Choices
    exit_rate: float
    starts: Choices
    share: float


class Group(NamedTuple):
    """The places of some classes, and their priority, of which 0 is the highest.

    A tagged group is for the one customer who is followed through the station.
    """

    classes: tuple[int, ...]
    rank: int
    is_tagged: bool = False


def phases_of(times: Distribution | None) -> Phases:
    """The phases of a time, of which an exponential one has just one. None is an endless time."""
    if times is None:
        return _NEVER
    assert times.phases is not None
    if times.is_exponential:
        return Phases(np.ones(1), np.zeros((1, 1)), times.phases.exits[:1])
    return times.phases


def choices(weights: Array, first: int = 0) -> Choices:
    """The positive weights, each with its place counted from `first`."""
    return [(float(weights[place]), first + int(place)) for place in np.flatnonzero(weights > 0)]


def _form(times: Distribution | None) -> Hashable:
    """A value that is equal for two times with the same phases, however they were written."""
    return tuple(np.asarray(part, float).tobytes() for part in phases_of(times))


def groups_of(
    classes: Sequence[CustomerClass], discipline: Discipline, apart: Collection[int]
) -> list[Group]:
    """The classes in few groups, from which those in the places `apart` can still be told."""

    def behaviour(place: int) -> Hashable:
        each = classes[place]
        is_alone = place in apart or isinstance(each.arrivals, Population)
        if discipline.ranks_by_class:
            # Two ranks can be merged only if it makes no difference who goes first.
            is_alone |= len(phases_of(each.patience).exits) > 1
            if discipline.interrupts:
                is_alone |= each.patience is not None or not each.service.is_exponential
        return place if is_alone else (_form(each.service), _form(each.patience))

    def behaviour_in_line(place: int) -> Hashable:
        arrivals = classes[place].arrivals
        if isinstance(arrivals, Population) or not arrivals.is_poisson:
            return behaviour(place)
        return "Poisson", _form(classes[place].patience)

    places = range(len(classes))
    if discipline.ranks_by_class:
        neighbours = (tuple(members) for _, members in groupby(places, behaviour))
        return [Group(members, rank) for rank, members in enumerate(neighbours)]
    groupings = []
    for key in (behaviour, behaviour_in_line):
        members = defaultdict(list)
        for place in places:
            members[key(place)].append(place)
        groupings.append([Group(tuple(each), rank=0) for each in members.values()])
    return min(groupings, key=len)


class Kinds:
    """All the kinds of customer in some groups, numbered in the order of the groups.

    `counted` is the place of the class whose customers are counted, or None for all of them.

    Attributes
    ----------
    table
        The kinds.
    entering
        For each group, the probability of each kind that an arrival has.
    """

    def __init__(
        self, classes: Sequence[CustomerClass], groups: Sequence[Group], counted: int | None
    ) -> None:
        self.groups = groups
        self.table: list[Kind] = []
        self.entering: list[Choices] = []
        for number, group in enumerate(groups):
            alike = defaultdict(list)
            for place in group.classes:
                is_counted = counted in (None, place)
                alike[_form(classes[place].service), is_counted].append(classes[place])
            total = sum(each.rate for members in alike.values() for each in members)
            starts, counted_rate = [], 0.0
            for (_, is_counted), members in alike.items():
                rate = sum(each.rate for each in members)
                first = self._add(phases_of(members[0].service), number, None, float(is_counted))
                starts += [(rate / total * probability, kind) for probability, kind in first]
                counted_rate += rate if is_counted else 0
            share = counted_rate / total if counted is not None else 1.0
            patience = phases_of(classes[group.classes[0]].patience)
            self.entering.append(self._add(patience, number, starts, share))

    def _add(self, phases: Phases, group: int, starts: Choices | None, share: float) -> Choices:
        """Add a kind for each phase, and return the first ones. A service has no `starts`."""
        first = len(self.table)
        for phase, exit_rate in enumerate(phases.exits.tolist()):
            kind = Kind(
                group=group,
                has_begun=starts is None,
                moves=choices(phases.moves[phase], first),
                exit_rate=exit_rate,
                starts=starts or [(1.0, first + phase)],
                share=share,
            )
            self.table.append(kind)
        return choices(phases.initial, first)

    def column(self, field: str) -> NDArray[Any]:
        """One numerical field of every kind."""
        return np.array([getattr(kind, field) for kind in self.table])
