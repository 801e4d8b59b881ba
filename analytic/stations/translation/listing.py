"""The states of a chain that is given by a function for its moves, within a reach that grows.

A state has coordinates, and lies within a reach if the coordinates over their reaches add up to no
more than 1. The moves from each state are found once, however often the reach grows.
"""

from array import array
from collections.abc import Callable, Hashable, Sequence
from operator import mul
from typing import Any

import numpy as np
from scipy import sparse

from ....models.arguments import Array
from ...budget import charge
from ...state_space.space import Space

MOST_STATES = 500_000  # They take up to about 500 MB.
SECONDS_PER_STATE, SECONDS_PER_MOVE = 1e-5, 4.5e-6


class Listing:
    """States that are numbered as they are found. The chain stops at the `ends`, which come first.

    `moves_from` gives pairs of a rate and a state, and `coordinates` gives a state's coordinates,
    of which there are `dimension`.
    """

    def __init__(
        self,
        moves_from: Callable[[Any], Sequence[tuple[float, Hashable]]],
        coordinates: Callable[[Any], list[int]],
        dimension: int,
        ends: Sequence[Hashable] = (),
    ) -> None:
        self._moves_from, self._coordinates_of = moves_from, coordinates
        self._dimension, self._ends = dimension, len(ends)
        self.states: list[Any] = list(ends)
        self._numbers = {end: number for number, end in enumerate(ends)}
        self._coordinates = [[0] * dimension for _ in ends]
        self._outside: list[int] = []  # the states whose moves have not been found
        self._sources, self._targets, self._rates = array("i"), array("i"), array("d")

    def __len__(self) -> int:
        return len(self.states)

    @property
    def size_inside(self) -> int:
        """The number of states whose moves have been found, or that have none."""
        return len(self.states) - len(self._outside)

    def number_of(self, state: Hashable) -> int:
        """The state's number. A new state is outside until the listing next grows."""
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
            self._coordinates.append(self._coordinates_of(state))
            self._outside.append(number)
        return number

    def grow(self, reach: Array) -> bool:
        """Find all the states within the reach, or return False if they are too many."""
        weights = (1 / reach).tolist()
        charge(2e-5 + 6e-7 * len(self._outside))
        still_outside = []
        for number in self._outside:  # The list gets longer as states are found.
            distance = sum(map(mul, weights, self._coordinates[number]))
            if distance > 1 or len(self.states) > MOST_STATES:
                still_outside.append(number)
                continue
            moves = self._moves_from(self.states[number])
            charge(SECONDS_PER_STATE + SECONDS_PER_MOVE * len(moves))
            for rate, state in moves:
                target = self.number_of(state)
                if target != number and rate > 0:
                    self._sources.append(number)
                    self._targets.append(target)
                    self._rates.append(rate)
        self._outside = still_outside
        return len(self.states) <= MOST_STATES

    def space(self) -> Space:
        """The states that have been found, by their coordinates, and the rates between them."""
        size = len(self.states)
        charge(3e-4 + 4e-7 * size + 4e-8 * len(self._rates))
        entries = np.array(self._rates), (np.array(self._sources), np.array(self._targets))
        is_outside = np.zeros(size, bool)
        is_outside[self._outside] = True
        return Space(
            states=np.array(self._coordinates, float).reshape(size, self._dimension),
            rates=sparse.csr_array(entries, shape=(size, size)),
            stays=None,
            is_outside=is_outside,
            is_stopped=np.arange(size) < self._ends,
        )
