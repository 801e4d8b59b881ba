"""The reachable states of a Markov model and the rates between them, by breadth-first search."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...models import MarkovChain
from ...models.arguments import Array, Whole
from ...models.jit import kernel
from ...models.markov import dynamics
from ...models.markov.dynamics import Moves, Region, advance, copy_into, dynamics_of, follow
from ...models.markov.operations import Node
from ...models.markov.process import MOST_STATES, MarkovProcess
from ...models.markov.scouts import require_rules
from ...models.piecewise import EPS
from ..budget import charge

# These bound the memory of a search, at about 700 MB.
MOST_TRANSITIONS = 30_000_000
MOST_NUMBERS = 30_000_000  # states times variables

_INSIDE, _OUTSIDE, _STOPPED, _FAILED = range(4)

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Space:
    """A finite set of states, of which the first is the start.

    Attributes
    ----------
    states
        The variables of each state, in rows.
    rates
        The rate from each state to each other, in compressed rows, with nothing on the diagonal.
    stays
        In discrete time, the probability that a step leaves each state as it is. Otherwise None.
    is_outside
        The states just beyond a cut. Moves lead to them, but their own moves are left out.
    is_stopped
        The states where the awaited event holds. Their moves are left out too.
    """

    states: Array
    rates: Any
    stays: Array | None
    is_outside: Mask
    is_stopped: Mask

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def leaving(self) -> Array:
        """The total rate of leaving each state."""
        return self.rates.sum(axis=1)

    def among(self, kept: Mask) -> tuple[Any, Array]:
        """The rates among the kept states, and the rate from each of them to all the others."""
        charge(2e-4 + 1e-8 * self.rates.nnz)
        rows = self.rates[kept]
        return rows[:, kept], rows @ (~kept).astype(float)


def most_states(model: MarkovProcess) -> int:
    """The limit on the size of this model's space."""
    return min(MOST_STATES, MOST_NUMBERS // len(model.variables))


def explore(
    model: MarkovProcess, event: Node | None = None, region: Region | None = None
) -> Space | None:
    """List the states that can be reached within the `region`, and before the `event` holds.

    It returns None if they are too many. If the rules fail in one of them, it raises
    `InvalidInput`. A state in which they merely overflow counts as outside.
    """
    held = dynamics_of(model, event)
    moves = held.moves
    region = region or Region(model.initial.copy(), np.full(len(model.variables), math.inf))
    # The search starts again with more room when it runs out, so a small space needs little memory.
    room = 1024
    while True:
        room = min(16 * room, most_states(model))
        states, kinds = np.empty((room, len(model.variables))), np.empty(room, np.int8)
        states[0] = model.initial
        row_starts, stays = np.empty(room + 1, np.int32), np.empty(room)
        entries = min(room * moves.width, MOST_TRANSITIONS)
        targets, rates = np.empty(entries, np.int32), np.empty(entries)
        table = np.full(2 ** (room.bit_length() + 1), -1, np.int32)
        done, count = _search(
            moves, region, table, states, kinds, stays, row_starts, targets, rates
        )
        used = int(row_starts[done])
        charge(3e-4 + 5e-8 * used + done * (8e-8 + 2.5e-8 * dynamics.cost_of_a_move(model)))
        if done == count:
            break
        if room == most_states(model):
            return None

    states, kinds = states[:count].copy(), kinds[:count]
    # The nearest states come first, and a few suffice to tell faults from overflow.
    for state in states[kinds == _FAILED][:20]:
        require_rules(model, event, state)
    parts = rates[:used].copy(), targets[:used].copy(), row_starts[: count + 1].copy()
    matrix: Any = sparse.csr_array(parts, shape=(count, count))
    matrix.sum_duplicates()
    stays = stays[:count].copy()
    if isinstance(model, MarkovChain) and model.is_discrete:
        # The given diagonal is more precise than what is left over from the other entries.
        stays = np.where(kinds == _INSIDE, model.stays[states[:, 0].astype(int)], 1.0)
    return Space(
        states=states,
        rates=matrix,
        stays=stays if model.is_discrete else None,
        is_outside=(kinds == _OUTSIDE) | (kinds == _FAILED),
        is_stopped=kinds == _STOPPED,
    )


@kernel()
def _search(
    moves: Moves,
    region: Region,
    table: Whole,
    states: Array,
    kinds: Whole,
    stays: Array,
    row_starts: Whole,
    targets: Whole,
    rates: Array,
) -> tuple[int, int]:
    """Fill in the arrays, from the state in row 0. `table` is an empty hash table of row numbers.

    It returns how many states have been dealt with and how many found, which differ if it ran out
    of room.
    """
    weights, successors = np.empty(moves.width + 1), np.empty((moves.width, states.shape[1]))
    table[_slot_of(states[0], table, states)] = 0
    done, found, used = 0, 1, 0
    row_starts[0] = 0
    while done < found:
        state = states[done]
        count, total = advance(moves, state, dynamics.NO_MOVE, weights)
        kind = _INSIDE
        if count == dynamics.STOPPED and total == 0:
            kind = _STOPPED
        elif dynamics.distance_from(region, state) > 1:
            kind = _OUTSIDE
        elif math.isnan(total):
            kind = _FAILED
        for choice in range(count if kind == _INSIDE else 0):
            copy_into(successors[choice], state)
            if weights[choice] > 0 and not follow(moves, successors[choice], choice):
                kind = _FAILED
        kinds[done], stays[done] = kind, 1.0
        if kind == _INSIDE:
            stays[done] = 1 - total if 1 - total > count * EPS else 0.0
            for choice in range(count):
                if weights[choice] == 0:
                    continue
                if found == len(states) or used == len(targets):
                    return done, found + 1
                slot = _slot_of(successors[choice], table, states)
                if table[slot] < 0:
                    table[slot] = found
                    copy_into(states[found], successors[choice])
                    found += 1
                if table[slot] == done:
                    stays[done] += weights[choice]
                else:
                    targets[used], rates[used] = table[slot], weights[choice]
                    used += 1
        done += 1
        row_starts[done] = used
    return done, found


@kernel(inline=True, borrows=True)
def _slot_of(state: Array, table: Whole, states: Array) -> int:
    """The slot of the hash table that holds the state's row number, or the empty one for it."""
    slot = dynamics.key_of(state) & (len(table) - 1)
    while table[slot] >= 0:
        is_same = True
        for place in range(len(state)):
            is_same &= states[table[slot], place] == state[place]
        if is_same:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


def leading_to(rates: Any, goals: Mask) -> Mask:
    """The states from which one of the `goals` can be reached, those included."""
    from scipy.sparse import csgraph

    charge(3e-4 + 3e-8 * rates.nnz)
    # An added state leads to all the goals, and the search goes backwards from it.
    added = sparse.csr_array(goals[None].astype(float))
    backwards: Any = sparse.vstack([rates.T, added], format="csr")
    backwards.resize((len(goals) + 1, len(goals) + 1))
    found = np.zeros(len(goals) + 1, bool)
    found[csgraph.breadth_first_order(backwards, len(goals), return_predecessors=False)] = True
    return found[:-1]
