"""A Markov model that is given by its variables and the rules of its moves."""

import keyword
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import arguments, features
from ..arguments import SUM_TOLERANCE, Array
from ..errors import InvalidInput, brief, located, suggestion
from ..expression import Expression, Quoted
from ..features import Feature
from .operations import (
    FASTEST_RATE,
    LARGEST_WHOLE,
    Node,
    evaluate,
    number,
    operate,
    parts_of,
    thresholds_in,
)
from .process import MarkovProcess
from .rules import assignments_in, checked_params, names_in_rule, read_rule

MOST_VARIABLES = 100
MOST_MOVES = 1000
MOST_OPERATIONS = 30_000  # in all the rules together, which bounds the time to compile them


class Move(Expression):
    """One way in which the state of a `MarkovModel` can change, such as an arrival or a repair.

    Parameters
    ----------
    action : str
        What happens to the variables, such as `"n += 1"` or `"orbit -= 1; on = 1"`. Assignments are
        parted by semicolons and are simultaneous: each sees the state before the move.
    rate : float or str
        The rate at which the move happens in continuous time. It is a number, or a rule such as
        `"mu * min(n, c)"`.
    probability : float or str
        In place of a rate, the probability that a step of discrete time makes this move. A step
        makes one move at most, so things that can happen together need a move of their own.
    when : str, optional
        A condition, such as `"n > 0 and up == 1"`. The move can happen only where it holds.

    Notes
    -----
    A rule may use the model's variables and parameters, numbers, `+ - * / // % **`, comparisons,
    `in`, `and`, `or`, `not`, `x if c else y`, and an entry of a list as in `mu[phase]`. Its
    functions are `min`, `max`, `abs`, `floor`, `ceil`, `sqrt`, `exp`, `expm1`, `log`, `log1p`,
    `sin`, `cos`, `tan`, `sinh`, `cosh`, `tanh`, `erf`, `erfc`, `gamma`, `factorial` and `binomial`.
    Rules are read against this list, and never run as code.

    Examples
    --------
    >>> from queuecheck import Move
    >>> Move("n -= 1", rate="mu * min(n, 3)", when="n > 0")
    Move("n -= 1", rate="mu * min(n, 3)", when="n > 0")
    """

    def __init__(
        self,
        action: str,
        rate: float | str | None = None,
        when: str | None = None,
        *,
        probability: float | str | None = None,
    ) -> None:
        if not isinstance(action, str):
            raise InvalidInput(
                f'The action of a Move is {brief(action)}. Give text in quotes, such as "n += 1".'
            )
        self.action = _tidy("; ".join(filter(None, map(str.strip, action.splitlines()))))
        with located(self.name):
            if (rate is None) == (probability is None):
                raise InvalidInput(
                    "It takes exactly one of rate, for continuous time, and probability, for "
                    "discrete time."
                )
            self.kind = "rate" if probability is None else "probability"
            self.weight = _weight(self.kind, rate if probability is None else probability)
            if not isinstance(when, str | None):
                raise InvalidInput(f'when is {brief(when)}. Give text in quotes, such as "n > 0".')
            self.when = None if when is None else _tidy(when)
            self.assignments = assignments_in(self.action)
            rules = [*self.assignments.values(), self.weight, self.when]
            self.names = {name for x in rules if isinstance(x, str) for name in names_in_rule(x)}
        condition = {} if when is None else {"when": self.when}
        self._freeze(self.action, **{self.kind: self.weight}, **condition)

    @property
    def name(self) -> str:
        """What a message calls the move."""
        return f"The move {brief(self.action)}"


def _tidy(text: str) -> Quoted:
    return Quoted(" ".join(text.split()))


def _weight(kind: str, given: Any) -> float | Quoted:
    """A move's rate or probability, which is checked here if it is a number."""
    if isinstance(given, str):
        return _tidy(given)
    if callable(given):
        raise InvalidInput(f'Its {kind} is a function. Give a rule in quotes, such as "mu * n".')
    value = arguments.number(f"Its {kind}", given)
    if value < 0:
        raise InvalidInput(f"Its {kind} is {value:g}, which is negative. Give one of 0 or more.")
    return arguments.within(f"Its {kind}", value, 0, arguments.LARGEST if kind == "rate" else 1)


class MarkovModel(MarkovProcess):
    """A Markov model that you write down yourself, as variables and the moves that change them.

    Its states are all those that the moves can reach from the start, and may be infinitely many.
    Ask about it with `state` and `time_to`.

    Parameters
    ----------
    start : mapping
        The name of each variable, with its whole value at time 0. There may be up to 100.
    moves : list of Move
        Up to 1,000 moves. Either all have a `rate`, and time is continuous; or all have a
        `probability`, and time goes in steps. What is left over from the probabilities stays put.
    params : mapping, optional
        Values for the other names in the rules, each a number or a list of numbers. In a study, the
        rules see the study's parameters too.

    Raises
    ------
    InvalidInput
        If a rule is malformed or uses an unknown name. A rate that is negative in some state, or
        probabilities that add up to more than 1, are reported once that state has been reached.

    Examples
    --------
    In the retrial queue, a customer who finds the server busy joins an orbit and tries again later.

    >>> from queuecheck import E, MarkovModel, Move, solve, state
    >>> moves = [
    ...     Move("on = 1", rate="lam", when="on == 0"),
    ...     Move("orbit += 1", rate="lam", when="on == 1"),
    ...     Move("orbit -= 1; on = 1", rate="theta * orbit", when="on == 0"),
    ...     Move("on = 0", rate=1, when="on == 1"),
    ... ]
    >>> retrial = MarkovModel({"orbit": 0, "on": 0}, moves, params={"lam": 0.6, "theta": 0.5})
    >>> round(solve(retrial, E(state("orbit"))).value, 9)
    2.7
    """

    def __init__(
        self,
        start: Mapping[str, int],
        moves: Sequence[Move],
        params: Mapping[str, Any] | None = None,
    ) -> None:
        start = _checked_start(start)
        self.variables, self.initial = tuple(start), np.array(list(start.values()), float)
        self.moves = _checked_moves(moves)
        self.is_discrete = self.moves[0].kind == "probability"
        self.params = checked_params(params)
        if both := [name for name in self.variables if name in self.params]:
            raise InvalidInput(f"{both[0]} is both a variable and a parameter. Rename one of them.")
        self.weights = tuple(map(self._read_weight, self.moves))
        self.actions = tuple(map(self._read_action, self.moves))
        if sum(1 for rule in self._rules for _ in parts_of(rule)) > MOST_OPERATIONS:
            raise InvalidInput(
                f"The rules have more than {MOST_OPERATIONS:,} operations in all. Give plainer "
                "ones, or give the model's matrix to MarkovChain."
            )
        try:
            self.moves_from(self.initial)
        except OverflowError as error:
            raise InvalidInput(f"{error} Choose another unit.") from None
        self._freeze(start, self.moves, **({"params": self.params} if self.params else {}))

    def _read_weight(self, move: Move) -> Node:
        """The rule for the move's rate or probability, which is 0 where it cannot happen."""
        with located(move.name):
            is_rule = isinstance(move.weight, str)
            weight = self._read(str(move.weight)) if is_rule else number(float(move.weight))
            if move.when is None:
                return weight
            return operate("if", self._read(move.when), weight, number(0))

    def _read_action(self, move: Move) -> tuple[tuple[int, Node], ...]:
        """The place of each variable that the move sets, with the rule for its new value."""
        with located(move.name):
            for name in move.assignments:
                if name not in self.variables:
                    raise InvalidInput(
                        f"It sets {brief(name)}, which is not a variable. "
                        f"{suggestion(name, self.variables)} Or add it to the model's start."
                    )
            rules = move.assignments.items()
            return tuple((self.variables.index(name), self._read(rule)) for name, rule in rules)

    def _read(self, text: str) -> Node:
        return read_rule(text, self.variables, self.params)

    @property
    def _rules(self) -> list[Node]:
        return [*self.weights, *(rule for action in self.actions for _, rule in action)]

    @property
    def largest_threshold(self) -> float:
        return max((size for rule in self._rules for size in thresholds_in(rule)), default=0.0)

    @property
    def effort(self) -> int:
        return 200 + 20 * len(self.moves)

    def _features(self) -> set[str]:
        time = {Feature.DISCRETE_TIME} if self.is_discrete else set()
        options = features.of_options(self, {"params": Feature.MARKOV_MODEL})
        return {Feature.MARKOV_MODEL, *time, *options}

    def moves_from(self, state: Array) -> list[tuple[str, float, Array]]:
        found = []
        for move, rule, action in zip(self.moves, self.weights, self.actions, strict=True):
            where = f"{move.name}, in the state {self.describe(state)},"
            weight = _defined(
                rule, state, f"{where} has a {move.kind} or a condition", FASTEST_RATE
            )
            if weight < 0:
                raise InvalidInput(
                    f"{where} has the {move.kind} {weight:.6g}, which is negative. If it cannot "
                    "happen there, say so with when=. If that state should not exist, give when= "
                    "to the move that leads to it."
                )
            if weight > 0:
                found.append((str(move.action), weight, self._after(action, state, where)))
        total = math.fsum(weight for _, weight, _ in found)
        if self.is_discrete and total > 1 + SUM_TOLERANCE:
            parts = ", ".join(f"{weight:.6g} for {Quoted(name)!r}" for name, weight, _ in found[:8])
            raise InvalidInput(
                f"In the state {self.describe(state)} the moves' probabilities add up to "
                f"{total:.10g}, which is above 1: {parts}. A step makes one move at most, so give "
                "each combination of events a move of its own, or use rate= for continuous time."
            )
        return found

    def _after(self, action: tuple[tuple[int, Node], ...], state: Array, where: str) -> Array:
        """The state after an action. `where` names the move and the state, for a message."""
        after = state.copy()
        for place, rule in action:
            name = self.variables[place]
            value = _defined(rule, state, f"{where} has a rule for {name}", LARGEST_WHOLE)
            if not value.is_integer():
                raise InvalidInput(
                    f"{where} sets {name} to {value:.15g}, but variables are whole numbers. Use // "
                    "or floor, or count in smaller units."
                )
            after[place] = value
        return after


def _defined(rule: Node, state: Array, subject: str, largest: float) -> float:
    """The rule's value, which must exist and be at most `largest` in size."""
    value = float(evaluate(rule, state))
    if abs(value) <= largest:
        return value
    sizes = [abs(float(evaluate(part, state))) for part in parts_of(rule) if part.operands]
    if any(largest < size < math.inf for size in sizes) or _has_overflowed(rule, state):
        raise OverflowError(f"{subject} whose value is too large.")
    raise InvalidInput(
        f"{subject} with no finite value. Look for a division by 0, a logarithm or a root of a "
        "negative number, or a place beyond the end of a list, and rule that state out with when=."
    )


def _has_overflowed(rule: Node, state: Array) -> bool:
    """Whether some part of the rule grew past the largest double from operands that are not 0."""
    return any(
        np.isinf(evaluate(part, state))
        and all(0 < abs(evaluate(each, state)) < math.inf for each in part.operands)
        for part in parts_of(rule)
        if part.operands
    )


def _checked_start(start: Any) -> dict[str, int]:
    """The start as a dict from valid names to whole numbers."""
    if not (isinstance(start, Mapping) and 0 < len(start) <= MOST_VARIABLES):
        raise InvalidInput(
            f"MarkovModel's start is {brief(start)}. Give 1 to {MOST_VARIABLES} variables with "
            'their values at time 0, such as {"n": 0, "up": 1}.'
        )
    values = {}
    for name, value in start.items():
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise InvalidInput(f"{brief(name)} cannot name a variable. Give one word, such as n.")
        given = int(value) if isinstance(value, bool) else value
        values[name] = arguments.whole(f"The start of {name}", given, -(10**15), 10**15)
    return values


def _checked_moves(moves: Any) -> tuple[Move, ...]:
    """The moves as a tuple. All must have rates, or all probabilities."""
    if not (isinstance(moves, list | tuple) and moves and all(type(x) is Move for x in moves)):
        raise InvalidInput(
            f"MarkovModel's moves are {brief(moves)}. Give a list such as "
            '[Move("n += 1", rate=0.8), Move("n -= 1", rate=1, when="n > 0")].'
        )
    if len(moves) > MOST_MOVES:
        raise InvalidInput(f"MarkovModel has {len(moves):,} moves. The limit is {MOST_MOVES:,}.")
    for move in moves:
        if move.kind != moves[0].kind:
            raise InvalidInput(
                f"{moves[0].name} has a {moves[0].kind}, but the move {brief(move.action)} has a "
                f"{move.kind}. Give all the moves rates, for continuous time, or all probabilities."
            )
    return tuple(moves)
