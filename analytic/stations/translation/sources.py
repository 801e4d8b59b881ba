"""Where a class's customers come from: a Markovian arrival process, or a population.

A source has a state of its own, and knows nothing of the station that its customers go to.
"""

import math
from typing import Any, Protocol

import numpy as np

from ....models import Population
from ....models.arrivals import Arrivals
from .kinds import choices, phases_of

# The rate or the probability of a change, the source's state after it, and how many then arrive.
Changes = list[tuple[float, Any, int]]


class Source(Protocol):
    """The arrivals of one class.

    Attributes
    ----------
    first, first_arrivals
        A state to start from, and the number of customers who then arrive at once.
    largest_batch
        The most customers who arrive together.
    """

    first: Any
    first_arrivals: int
    largest_batch: int

    def moves(self, state: Any) -> Changes:
        """The changes that the source makes by itself, with their rates."""
        ...

    def take_back(self, state: Any) -> Changes:
        """The changes when a customer leaves or is blocked, with their probabilities."""
        ...

    def count_states(self, away: int) -> float:
        """The number of states that the source has while so many of its customers are away."""
        ...


class Process:
    """A batch Markovian arrival process, whose state is its phase."""

    first = 0
    first_arrivals = 0

    def __init__(self, arrivals: Arrivals) -> None:
        matrices = arrivals.matrices
        assert matrices is not None
        if arrivals.is_poisson:
            matrices = np.array([[[-arrivals.rate]], [[arrivals.rate]]])
        self.largest_batch = len(matrices) - 1
        # The diagonal of D0 is negative, so it gives no move.
        self._moves = [
            [
                (rate, target, batch)
                for batch in np.flatnonzero((matrices[:, phase] > 0).any(axis=1)).tolist()
                for rate, target in choices(matrices[batch, phase])
            ]
            for phase in range(matrices.shape[1])
        ]

    def moves(self, state: int) -> Changes:
        return self._moves[state]

    def take_back(self, state: int) -> Changes:
        return [(1.0, state, 0)]

    def count_states(self, away: int) -> float:
        return len(self._moves)


class Thinkers:
    """A population, whose state is the number of members in each phase of thinking."""

    first_arrivals = 0
    largest_batch = 1

    def __init__(self, population: Population) -> None:
        phases = phases_of(population.think)
        self._members = population.n
        self._starts, self._exits = choices(phases.initial), phases.exits.tolist()
        self._moves = [choices(rates) for rates in phases.moves]
        self.first = _added((0,) * len(self._exits), self._starts[0][1], population.n)

    def moves(self, state: tuple[int, ...]) -> Changes:
        found: Changes = []
        for phase, count in enumerate(state):
            if count:
                rest = _added(state, phase, -1)
                found += [
                    (count * rate, _added(rest, new, 1), 0) for rate, new in self._moves[phase]
                ]
                if self._exits[phase]:
                    found.append((count * self._exits[phase], rest, 1))
        return found

    def take_back(self, state: tuple[int, ...]) -> Changes:
        return [(probability, _added(state, phase, 1), 0) for probability, phase in self._starts]

    def count_states(self, away: int) -> float:
        others = len(self._exits) - 1
        return min(math.comb(max(self._members - away, 0) + others, others), 10**100)


class Returners:
    """A population whose members come back at once. It has one state."""

    first = 0
    largest_batch = 1

    def __init__(self, population: Population) -> None:
        self.first_arrivals = population.n

    def moves(self, state: int) -> Changes:
        return []

    def take_back(self, state: int) -> Changes:
        return [(1.0, state, 1)]

    def count_states(self, away: int) -> float:
        return 1


def source_of(arrivals: Arrivals | Population) -> Source:
    """The source for one class's arrivals."""
    if not isinstance(arrivals, Population):
        return Process(arrivals)
    return Returners(arrivals) if arrivals.returns_at_once else Thinkers(arrivals)


def _added(counts: tuple[int, ...], place: int, change: int) -> tuple[int, ...]:
    return (*counts[:place], counts[place] + change, *counts[place + 1 :])
