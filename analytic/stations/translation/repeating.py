"""The method `phase_levels`: counts and mean times with no cut, where the levels repeat.

The level is the number in the system, and the phase is the rest of the state. Suppose that all who
wait are of one kind, and that nobody abandons or is interrupted. Then the moves are the same at
every level above the number of servers, and the steady state is matrix-geometric: Neuts,
"Matrix-Geometric Solutions in Stochastic Models". That covers MAP/PH/c at any load below 1.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ....models import Queue, Unsupported, gth, in_queue, in_system, sojourn, utilisation, wait
from ....models.piecewise import EPS
from ....models.random_variables import Observable
from ...budget import charge
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution, moment_of
from ...state_space.matrix_geometric import MatrixGeometric
from ...state_space.quasi_birth_death import (
    MOST_IN_BLOCK,
    Jumps,
    Repeating,
    blocks_of,
    passage_down,
)
from ...state_space.space import Space
from ...state_space.values import Atoms
from .census import Census
from .listing import SECONDS_PER_MOVE, SECONDS_PER_STATE, Listing
from .runs import Runs, length
from .steady import steady_state_within
from .system import State, System

# With more states below the first block, those are most of the work, and a cut may need fewer.
MOST_BELOW = 20_000
_TOO_MANY_BELOW = f"it needs up to {MOST_BELOW:,} states in which nobody waits"

Phase = tuple[tuple[Any, ...], int, Runs]  # the sources' states, the pause, and those in service


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Solve for the distribution of a count, or for the mean of a time or of one class's count."""
    asked = queue.class_asked(observable)
    levels = _Levels(System(queue, counted=asked))
    if observable.plain not in (wait, sojourn):
        return levels.distribution_of(observable.plain)
    count = levels.distribution_of(in_queue if observable.plain is wait else in_system)
    classes: Any = queue.classes if asked is None else [queue.classes[asked]]
    rate = sum((1 / moment_of(each.arrivals.gaps, 1) for each in classes), Bounded(0))
    return _Mean(count.moment(1) / rate)


class _Mean(SolvedDistribution):
    """A time of which Little's law has given the mean."""

    def __init__(self, mean: Bounded) -> None:
        self.mean = mean

    def moment(self, k: int) -> Bounded:
        return self.mean if k == 1 else self._lacks()


class _Levels:
    """A system whose levels repeat from `first` on, in blocks of `span` levels."""

    def __init__(self, system: System) -> None:
        if len(system.kinds.groups) > 1:
            raise Unsupported("it needs classes that are all Poisson, or that are all served alike")
        self.system, servers = system, system.queue.servers
        self.first, self.span = servers + 1, max(each.largest_batch for each in system.sources)
        self._waiting_kind = system.kinds.entering[0][0][1]
        services = len(system.kinds.table) - 1
        sources = math.prod(each.count_states(0) for each in system.sources)
        in_block = (
            self.span * sources * math.comb(servers + services - 1, min(servers, services - 1))
        )
        self._require_small_block(in_block)
        if sources * math.comb(servers + services, services) > MOST_BELOW:
            raise Unsupported(_TOO_MANY_BELOW)
        self._numbers: dict[Phase, int] = {}
        self._jumps: list[tuple[int, int, int, float]] = []
        self._listing = Listing(system.moves, system.coordinates, 1)
        self._list_states()
        self.solved, self._low = self._solve()

    def _require_small_block(self, size: float) -> None:
        if size > MOST_IN_BLOCK:
            raise Unsupported(f"it needs up to {MOST_IN_BLOCK} states in a block of levels")

    def _state_at(self, phase: Phase, level: int) -> State:
        sources, pause, serving = phase
        return sources, (pause, serving, ((self._waiting_kind, level - length(serving)),))

    def _block(self, number: int) -> list[State]:
        """The states of one block, level by level."""
        lowest = self.first + number * self.span
        levels = range(lowest, lowest + self.span)
        return [self._state_at(phase, level) for level in levels for phase in self._numbers]

    def _list_states(self) -> None:
        """List the states up to the end of the first block, and the jumps between the phases."""
        listing, seen = self._listing, 0
        listing.number_of(self.system.first_state())
        while listing.size_inside == 0 or seen < len(listing):
            if not listing.grow(np.array([self.first + self.span - 0.5])):
                raise Unsupported(_TOO_MANY_BELOW)
            for state in listing.states[seen:]:
                if _level_of(state) >= self.first:
                    self._add_phases_from(_phase_of(state))
            seen = len(listing)
            for state in self._block(0):
                listing.number_of(state)

    def _add_phases_from(self, start: Phase) -> None:
        """Number a phase and all that it leads to at high levels, and note their jumps."""
        if start in self._numbers:
            return
        self._numbers[start] = len(self._numbers)
        pending, level = [start], self.first + 1
        while pending:
            phase = pending.pop()
            moves = self.system.moves(self._state_at(phase, level))
            charge(SECONDS_PER_STATE + SECONDS_PER_MOVE * len(moves))
            for rate, state in moves:
                target = _phase_of(state)
                if target not in self._numbers:
                    self._numbers[target] = len(self._numbers)
                    pending.append(target)
                rise = _level_of(state) - level
                self._jumps.append((self._numbers[phase], self._numbers[target], rise, rate))
        self._require_small_block(self.span * len(self._numbers))

    def _solve(self) -> tuple[Repeating, list[State]]:
        """The solution, and the states below the first block."""
        jumps = Jumps(*map(np.array, zip(*self._jumps, strict=True)))
        down, local, up = blocks_of(jumps, len(self._numbers), self.span)
        returns = up @ passage_down(down, local, up)
        # Watched only up to the first block, the chain is finite: it comes back by `returns`.
        space = self._listing.space()
        block = np.array([self._listing.number_of(state) for state in self._block(0)])
        rows, columns = np.nonzero(returns * (1 - np.eye(len(block))))
        entries = returns[rows, columns], (block[rows], block[columns])
        rates = space.rates + sparse.csr_array(entries, shape=space.rates.shape)
        weights = steady_state_within(
            Space(space.states, rates, None, space.is_outside, space.is_stopped)
        )
        low = np.flatnonzero(space.states[:, 0] < self.first)
        solved = Repeating(
            place=0,
            low_states=space.states[low],
            low_weights=weights[low],
            block_states=space.states[block],
            block_weights=weights[block],
            span=self.span,
            ratio=up @ gth.occupation(local + returns, down.sum(axis=1)),
            precision=EPS * (4 + len(block)),
        )
        return solved, [self._listing.states[number] for number in low]

    def distribution_of(self, count: Observable) -> MatrixGeometric:
        """The distribution of a count. For one class, it is that of the mean in each state."""
        system = self.system
        unit = system.queue.servers if count is utilisation else 1
        low, first = (
            Census(system, states).count(count) / unit for states in (self._low, self._block(0))
        )
        slope = (
            system.kinds.table[self._waiting_kind].share if count in (in_system, in_queue) else 0
        )
        steps = np.full(len(first), float(slope * self.span))
        atoms = Atoms(low, self.solved.low_weights)
        return MatrixGeometric(self.solved, atoms, first, steps, count is not utilisation)


def _level_of(state: State) -> int:
    _, serving, waiting = state[1]
    return length(serving) + length(waiting)


def _phase_of(state: State) -> Phase:
    sources, (pause, serving, _) = state
    return sources, pause, serving
