"""Answers about a space that is infinite or too large, from growing finite cuts of it.

A cut holds the states within some reach of the start, with a reach for each variable. Each cut has
about twice the states of the last, and grows most in the variables whose probability falls slowest.
The cut's share of an answer's error has two parts. One is an allowance for the flow that leaves the
cut, and the other is the change that is still to come, as judged from the last three cuts.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ...models import MarkovChain, Unsupported
from ...models.arguments import Array
from ...models.markov import scouts
from ...models.markov.dynamics import Region
from ...models.markov.operations import LARGEST_WHOLE, Node
from ...models.markov.process import MarkovProcess
from ..budget import charge, remembered, seconds_left
from ..numerics.bounded import Bounded
from .space import MOST_TRANSITIONS, Space, explore, most_states

FIRST_STATES = 200  # about how many the first cut has
LEAKY = 0.2  # A cut whose allowance is more than this share grows eightfold, and gives no answer.
SAFETY = 8  # the factor by which the time away from a cut is overstated
FEW_STATES = 1000  # A leaky cut with no more is not worth asking why.
SMALL_STATES, LARGE_STATES = 10_000, 200_000
# The cut's share of the relative error should be below the first of these while the cut is small,
# and then below the second. Once it is large, an absolute error below the third suffices too.
FINE, ORDINARY, NEGLIGIBLE = 1e-12, 3e-9, 1e-20

Reach = tuple[float, ...] | None  # None is the whole space.


class Solved(Protocol):
    """Whatever a method has computed on one cut."""

    @property
    def space(self) -> Space: ...


OnCut = TypeVar("OnCut", bound=Solved)


class Reading(NamedTuple):
    """An answer on one cut.

    `found` has the error of the arithmetic alone, and `allowance` is for the flow out of the cut.
    `masses` says how much each state matters, those outside included. They add up to about 1.
    """

    found: Bounded
    allowance: Array | float
    masses: Array


def space_within(model: MarkovProcess, event: Node | None, reach: Reach) -> Space | None:
    """The cut with this reach, or None if it has too many states."""
    return explore(model, event, None if reach is None else region_of(model, reach))


def past_the_limit(model: MarkovProcess) -> str:
    """Words for a model that needs a larger space than the solver takes."""
    return (
        f"the states that matter are past the solver's limit of {most_states(model):,} states and "
        f"{MOST_TRANSITIONS:,} transitions"
    )


def region_of(model: MarkovProcess, reach: tuple[float, ...]) -> Region:
    """The states within this reach of the start."""
    return Region(model.initial.copy(), np.array(reach))


@remembered(32)
def survey_of(model: MarkovProcess, event: Node | None) -> scouts.Survey:
    """The blind walks' findings, which are charged to the budget."""
    charge(5e-3 * len(model.variables))
    return scouts.survey(model, event)


def time_away(model: MarkovProcess, space: Space, times: Array) -> Array:
    """For each state outside the cut, a generous guess at the time spent out there after it.

    `times` is the time in each state inside. Where a tail falls as slowly as a power, the moves
    that a path needs to come back are about its distance from the start, for each unit by which it
    overshot. It is taken to need several times that, at the slower of its last rate and the usual.
    """
    leaks = space.rates[:, space.is_outside].tocoo()
    sources, targets = space.states[leaks.row], space.states[space.is_outside][leaks.col]
    overshoots, distances = (
        np.abs(targets - each).sum(axis=1) for each in (sources, model.initial)
    )
    paces = np.minimum(space.leaving[leaks.row], times @ space.leaving / times.sum())
    stays = SAFETY * overshoots * distances / paces
    flows = times[leaks.row] * leaks.data
    return np.bincount(leaks.col, flows * stays, leaks.shape[1]).astype(float)


class Settling(ABC, Generic[OnCut]):
    """Solved cuts that grow until an answer settles. A subclass makes the first, and the others.

    `objection` is given a cut with its reach, and whether it is leaky. It returns why the cut
    cannot be trusted, or '' if it can, and may raise an error if no cut will do.
    """

    def __init__(
        self, objection: Callable[[OnCut, tuple[float, ...], bool], str] = lambda *_: ""
    ) -> None:
        self._objection = objection
        self._cuts: list[tuple[Reach, OnCut]] = []
        self._objections: dict[int, str] = {}
        self._limit = ""  # why there can be no larger cut, once that is known
        self._last_cost = 0.0

    @abstractmethod
    def _grow(self, masses: Array, is_leaky: bool) -> bool:
        """Add a larger cut, and return whether there is one."""

    def _aim(self, found: Bounded, states: int) -> Array:
        """The share of the error that a cut of this size may leave."""
        relative = FINE if states < SMALL_STATES else ORDINARY
        absolute = NEGLIGIBLE if states > LARGE_STATES else 0
        return np.maximum(relative * np.abs(found.value), np.maximum(found.error, absolute))

    @property
    def largest(self) -> OnCut:
        """The largest cut that has been solved so far."""
        return self._cuts[-1][1]

    def settle(self, read: Callable[[OnCut], Reading]) -> Bounded:
        """Read an answer from larger and larger cuts, until the cut's share of its error is small.

        At the limit on states, or near the end of the budget, it makes do with a larger error.
        """
        history: list[Bounded] = []
        place = max(len(self._cuts) - 3, 0)
        while True:
            cut, before = self._cuts[place][1], seconds_left()
            found, allowance, masses = read(cut)
            if not cut.space.is_outside.any() or np.all(np.isinf(found.value) & (found.error == 0)):
                return found
            history.append(found)
            change, noise = _change_to_come(history)
            answer = Bounded(found.value, found.error + allowance + change)
            is_leaky = not masses[cut.space.is_outside].sum() <= LEAKY
            share = allowance + np.maximum(change - noise, 0)
            is_settled = np.all(share <= self._aim(found, len(cut.space)))
            if is_leaky:
                self._objection_to(place, is_leaky)  # It raises an error if growing is in vain.
            elif is_settled and not self._objection_to(place, is_leaky):
                return answer
            cost = self._last_cost + before - seconds_left()
            is_dear = not is_leaky and 3.5 * cost > seconds_left() and np.isfinite(change).all()
            if place == len(self._cuts) - 1 and (is_dear or not self._grow(masses, is_leaky)):
                return self._last_resort(answer, place, is_leaky)
            place += 1

    def _objection_to(self, place: int, is_leaky: bool) -> str:
        reach, cut = self._cuts[place]
        if reach is None:  # The whole space has states outside only where the rules overflow.
            return ""
        if is_leaky:
            return self._objection(cut, reach, True)
        if place not in self._objections:
            self._objections[place] = self._objection(cut, reach, False)
        return self._objections[place]

    def _last_resort(self, answer: Bounded, place: int, is_leaky: bool) -> Bounded:
        """The answer on the largest cut that can be had, unless there is a reason to refuse it."""
        limit = self._limit or "the budget allows no larger cut"
        if objection := self._objection_to(place, is_leaky):
            raise Unsupported(f"{objection}, and {limit}")
        if is_leaky:
            raise Unsupported(limit)
        if not np.all(answer.error <= np.maximum(np.abs(answer.value), 1e-10)):
            raise Unsupported(
                f"the value has not settled on a cut of {len(self.largest.space):,} states, so it "
                "may be infinite, or lie further out than the solver goes"
            )
        return answer


class Cuts(Settling[OnCut]):
    """The cuts of one model, each solved by `solve_on` when it is first needed.

    `solve_on` returns None for a cut with too many states.
    """

    def __init__(
        self,
        model: MarkovProcess,
        event: Node | None,
        solve_on: Callable[[Reach], OnCut | None],
        objection: Callable[[OnCut, tuple[float, ...], bool], str] = lambda *_: "",
    ) -> None:
        super().__init__(objection)
        self.model, self._solve_on = model, solve_on
        is_matrix = isinstance(model, MarkovChain)
        self._is_unbounded = (
            np.zeros(1, bool) if is_matrix else survey_of(model, event).is_unbounded
        )
        unbounded = int(self._is_unbounded.sum())
        if not unbounded and (whole := solve_on(None)) is not None:
            self._cuts.append((None, whole))
            return
        size = unbounded or len(model.variables)
        # A simplex of this reach has about so many states, in so many variables.
        reach = max((FIRST_STATES * math.factorial(size)) ** (1 / size) - size, 2.0)
        self._add((reach,) * len(model.variables))
        if not self._cuts:
            raise Unsupported(past_the_limit(model))

    def _add(self, reach: tuple[float, ...]) -> bool:
        """Solve the cut with this reach and keep it, unless it has too many states."""
        before = seconds_left()
        cut = self._solve_on(reach)
        if cut is not None:
            self._cuts.append((reach, cut))
            self._last_cost = before - seconds_left()
        return cut is not None

    def _grow(self, masses: Array, is_leaky: bool) -> bool:
        """Add a larger cut, and return whether there is one."""
        reach, cut = self._cuts[-1]
        if reach is None or max(reach) > 10 * LARGEST_WHOLE:
            self._limit = "the rules overflow a double before the probability has thinned out"
        elif not self._limit:
            shares = self._shares_of_growth(cut.space, np.array(reach), masses)
            room = most_states(self.model) / len(cut.space)
            for growth in (8, 2) if is_leaky else (2,):
                # In many variables a small step would add no layer of states at all.
                wider = np.maximum(np.array(reach) * growth**shares, np.add(reach, shares > 0.1))
                if growth <= room and self._add(tuple(wider.tolist())):
                    return True
            self._limit = past_the_limit(self.model)
        return False

    def _shares_of_growth(self, cut: Space, reach: Array, masses: Array) -> Array:
        """The power of the growth in states by which each variable's reach is to grow."""
        distances = np.abs(cut.states - self.model.initial)
        # For a variable that has met its bound, more reach costs few states.
        goes_on = distances[cut.is_outside].max(axis=0) > distances[~cut.is_outside].max(axis=0)
        is_open = goes_on | self._is_unbounded
        if not is_open.any():
            return np.full(len(reach), 1 / len(reach))
        far_mass = np.nan_to_num(masses @ (distances > reach / 2) / masses.sum(), nan=1)
        depths = 1 - np.log(np.clip(far_mass, 1e-200, 1))
        needs = np.where(is_open, depths**-2, 0)
        return np.where(is_open, needs / needs.sum(), 1)


def _change_to_come(history: list[Bounded]) -> tuple[Array, Array]:
    """How far the values may still move as the cut grows, and how much of that is only rounding."""
    last = history[-1]
    if len(history) < 2:
        return np.full(last.value.shape, math.inf), last.error
    change, noise = np.abs(last.value - history[-2].value), last.error + history[-2].error
    before = np.abs(history[-2].value - history[-3].value) if len(history) > 2 else 0 * change
    ratio = change / before
    # The changes are taken to go on falling geometrically, and their sum is doubled.
    factor = np.where(ratio < 0.9, np.maximum(1, 2 * ratio / (1 - ratio)), math.inf)
    return np.where(change <= noise, change, change * factor), noise
