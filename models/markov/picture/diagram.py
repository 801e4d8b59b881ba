"""Chooses the states near a model's start, and lists the transitions out of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ... import arguments
from ...arguments import Array
from ...errors import InvalidInput

State = tuple[int, ...]

MOST_SHOWN = 100
MOST_ARROWS = 400  # No more states are added once this many arrows join those that are shown.
STAYS = "stays put"  # This stands for a move's name where a step of discrete time makes no move.
_ROUNDING = 1e-12  # A leftover probability below this comes from rounding.


class Process(Protocol):
    """What a diagram needs of a `MarkovProcess`. A chain that is given by a matrix has no moves."""

    variables: tuple[str, ...]
    initial: Array
    params: dict[str, Any]
    is_discrete: bool
    moves: tuple[Any, ...]

    def moves_from(self, state: Array) -> list[tuple[str, float, Array]]: ...


class Transition(NamedTuple):
    """All the moves from one state to another, with the name and rate or probability of each."""

    source: State
    target: State
    names: tuple[str, ...]
    weights: tuple[float, ...]

    @property
    def total(self) -> float:
        return math.fsum(self.weights)


@dataclass(frozen=True)
class Diagram:
    """Some states of a model, with the start first, and every transition out of them."""

    model: Process
    states: list[State]
    transitions: list[Transition]

    @cached_property
    def beyond(self) -> list[State]:
        """The states that a transition leads to, but whose own transitions are not shown."""
        return sorted({each.target for each in self.transitions} - set(self.states))

    @cached_property
    def absorbing(self) -> set[State]:
        """The states that the model never leaves."""
        left = {each.source for each in self.transitions if each.target != each.source}
        return set(self.states) - left


def diagram_of(model: Process, states: int | None = None) -> Diagram:
    """The diagram of this many states, or of fewer if there are no more or the arrows are too many.

    Each next state is the nearest to the start among those that one more move reaches. So every
    state that is shown can be reached within the picture.
    """
    if states is None:
        count, most_arrows = _usual_limits(model)
    else:
        count, most_arrows = arguments.whole("states", states, 1, MOST_SHOWN), MOST_ARROWS
    search = _Search(model)
    while search.waiting and len(search.shown) < count and search.arrows < most_arrows:
        search.show(min(search.waiting, key=search.order))
    shown = list(search.shown)
    if states is None and search.waiting and model.moves:
        # Leaving out an outer layer that is only partly there gives the grid a straight edge.
        edge = min(map(search.distance, search.waiting))
        inner = [place for place, state in enumerate(shown) if search.distance(state) < edge]
        if inner and 2 * inner[-1] >= len(shown):
            shown = shown[: inner[-1] + 1]
    return Diagram(model, shown, [each for state in sorted(shown) for each in search.shown[state]])


def _usual_limits(model: Process) -> tuple[int, int]:
    """The numbers of states and of arrows that fit on a page, for this sort of model."""
    if not model.moves:
        return 12, 40
    return {1: 8, 2: 16, 3: 18}.get(len(model.variables), 12), 70


class _Search:
    """A search outwards from the start.

    Attributes
    ----------
    shown : dict
        The transitions out of each state that has been chosen.
    waiting : dict
        The states that those lead to, each with the number of moves that first reached it.
    steps : list
        The smallest change of each variable so far, which is its unit of distance.
    arrows : int
        The number of transitions between chosen states.
    """

    def __init__(self, model: Process) -> None:
        self.model, self.start = model, _as_state(model.initial)
        self.shown: dict[State, list[Transition]] = {}
        self.waiting = {self.start: 0}
        self.steps = [math.inf] * len(self.start)
        self.arrows = 0
        self._arrivals: dict[State, int] = {}

    def distance(self, state: State) -> float:
        """How far the farthest variable is from its start. A matrix's numbering means nothing."""
        if not self.model.moves:
            return 0.0
        changes = zip(state, self.start, self.steps, strict=True)
        return max(abs(value - first) / step for value, first, step in changes)

    def order(self, state: State) -> tuple[float, int, State]:
        return self.distance(state), self.waiting[state], state

    def show(self, state: State) -> None:
        depth = self.waiting.pop(state)
        self.shown[state] = _transitions_from(self.model, state)
        self.arrows += self._arrivals.get(state, 0)
        for each in self.shown[state]:
            if each.target in self.shown:
                self.arrows += 1
            else:
                self.waiting.setdefault(each.target, depth + 1)
                self._arrivals[each.target] = self._arrivals.get(each.target, 0) + 1
            changes = zip(self.steps, state, each.target, strict=True)
            self.steps = [min(step, abs(new - old) or math.inf) for step, old, new in changes]


def _transitions_from(model: Process, state: State) -> list[Transition]:
    """One transition for each next state. In discrete time, what is left over stays put."""
    try:
        found = model.moves_from(np.array(state, float))
    except OverflowError as error:
        raise InvalidInput(f"{error} Draw fewer states, or choose another unit.") from None
    moves = [(name, weight, _as_state(target)) for name, weight, target in found]
    if model.is_discrete:
        leftover = 1 - math.fsum(weight for _, weight, _ in moves)
        if leftover > _ROUNDING:
            moves.append((STAYS, leftover, state))
    merged: dict[State, Transition] = {}
    for name, weight, target in moves:
        _, _, names, weights = merged.get(target, (state, target, (), ()))
        merged[target] = Transition(state, target, (*names, name), (*weights, weight))
    return list(merged.values())


def _as_state(values: Iterable[float]) -> State:
    return tuple(map(int, values))
