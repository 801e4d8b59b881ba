"""A Markov model that is given by its variables and the rules of its moves."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from .. import arguments, features
from ..arguments import SUM_TOLERANCE, Array
from ..errors import InvalidInput, brief, located, suggestion
from ..expression import Expression, Quoted
from ..features import Feature
from .faults import diagnose
from .operations import (
    FASTEST_RATE,
    LARGEST_WHOLE,
    Node,
    number,
    operate,
    size_of,
    thresholds_in,
)
from .process import MarkovProcess
from .rules import Reader, checked_params, names_in_rule, truth_as_number
from .syntax import assignments_in, checked_name, syntax_of, tidy_action, tidy_rule

MOST_VARIABLES = 100
MOST_MOVES = 1000
# These are for all the rules together. They bound the time to read them, and to compile them.
MOST_CHARACTERS = 100_000
MOST_INSTRUCTIONS = 30_000


class Move(Expression):
    """One way in which the state of a `MarkovModel` can change, such as an arrival or a repair.

    Parameters
    ----------
    action : str
        What happens to the variables, such as `"n += 1"` or `"orbit -= 1; on = 1"`. Assignments are
        parted by semicolons or line breaks, and are simultaneous: each sees the state before the
        move.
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
    Rules are read against this list, and never run as code. Numbers that only rounding parts count
    as equal: at n = 3, `0.3 - 0.1 * n` is 0 and `0.1 * n <= 0.3` holds.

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
        self.action = tidy_action(action)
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
            self.when = None if when is None else tidy_rule(when)
            self.assignments = assignments_in(self.action)
            texts = [each for each in (self.weight, self.when) if isinstance(each, str)]
            rules = [*self.assignments.values(), *map(syntax_of, texts)]
            self.names = {name for rule in rules for name in names_in_rule(rule)}
        self.length = sum(map(len, [self.action, *texts]))
        condition = {} if when is None else {"when": self.when}
        self._freeze(self.action, **{self.kind: self.weight}, **condition)

    @property
    def name(self) -> str:
        """What a message calls the move."""
        return f"The move {brief(self.action)}"

    @property
    def effort(self) -> int:
        return 20 + self.length // 2


def _weight(kind: str, given: Any) -> float | Quoted:
    """A move's rate or probability, which is checked here if it is a number."""
    if isinstance(given, str):
        return tidy_rule(given)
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
        Up to 1,000 moves, or fewer if their rules are long. Either all have a `rate`, and time is
        continuous; or all have a `probability`, and time goes in steps. What is left over from the
        probabilities stays put.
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
        moves: Iterable[Move],
        params: Mapping[str, Any] | None = None,
    ) -> None:
        start = _checked_start(start)
        self.variables, self.initial = tuple(start), np.array(list(start.values()), float)
        self.moves = _checked_moves(moves)
        self.is_discrete = self.moves[0].kind == "probability"
        self.params = checked_params(params)
        if both := [name for name in self.variables if name in self.params]:
            raise InvalidInput(f"{both[0]} is both a variable and a parameter. Rename one of them.")
        reader = Reader(self.variables, self.params)
        self.weights = tuple(_read_weight(move, reader) for move in self.moves)
        self.actions = tuple(_read_action(move, reader) for move in self.moves)
        self._require_quick_compiling()
        try:
            self.moves_from(self.initial)
        except OverflowError as error:
            raise InvalidInput(f"{error} Choose another unit.") from None
        self._freeze(start, self.moves, **({"params": self.params} if self.params else {}))

    def _require_quick_compiling(self) -> None:
        # A new value is checked and stored too, and is compiled into two functions.
        sizes = [2 * (size_of(rule) + 4) for action in self.actions for _, rule in action]
        size = sum(sizes) + sum(map(size_of, self.weights))
        if size > MOST_INSTRUCTIONS:
            raise InvalidInput(
                f"The rules need about {size:,} machine instructions. The limit is "
                f"{MOST_INSTRUCTIONS:,}: give fewer or plainer moves, or give the model's matrix "
                "to MarkovChain."
            )

    @property
    def _rules(self) -> list[Node]:
        return [*self.weights, *(rule for action in self.actions for _, rule in action)]

    @property
    def largest_threshold(self) -> float:
        return max((size for rule in self._rules for size in thresholds_in(rule)), default=0.0)

    @property
    def effort(self) -> int:
        return 200 + sum(move.effort for move in self.moves) + len(repr(self)) // 50

    def _features(self) -> set[str]:
        time = {Feature.DISCRETE_TIME} if self.is_discrete else set()
        options = features.of_options(self, {"params": Feature.MARKOV_MODEL})
        return {Feature.MARKOV_MODEL, *time, *options}

    def moves_from(self, state: Array) -> list[tuple[str, float, Array]]:
        found, shown = [], self.describe(state)
        for move, rule, action in zip(self.moves, self.weights, self.actions, strict=True):
            where = f"{move.name}, in the state {shown},"
            subject = f"a {move.kind}" if move.when is None else f"a {move.kind} or a condition"
            weight = _defined(rule, state, f"{where} has {subject}", FASTEST_RATE)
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
                f"In the state {shown} the moves' probabilities add up to "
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
                    f"{where} sets {name} to {value!r}, but variables are whole numbers. Use // "
                    "or floor, or count in smaller units."
                )
            after[place] = value
        return after


def _read_weight(move: Move, reader: Reader) -> Node:
    """The rule for the move's rate or probability, which is 0 where it cannot happen."""
    with located(move.name):
        given = move.weight
        weight = reader.read(syntax_of(given)) if isinstance(given, str) else number(given)
        if move.when is None:
            return weight
        return operate("if", reader.read(syntax_of(move.when)), weight, number(0))


def _read_action(move: Move, reader: Reader) -> tuple[tuple[int, Node], ...]:
    """The place of each variable that the move sets, with the rule for its new value."""
    with located(move.name):
        for name in move.assignments:
            if name not in reader.variables:
                raise InvalidInput(
                    f"It sets {brief(name)}, which is not a variable. "
                    f"{suggestion(name, reader.variables)} Or add it to the model's start."
                )
        rules = move.assignments.items()
        return tuple((reader.variables.index(name), reader.read(rule)) for name, rule in rules)


def _defined(rule: Node, state: Array, subject: str, largest: float) -> float:
    """The rule's value, which must exist and be at most `largest` in size."""
    value, cause, has_left_range = diagnose(rule, state)
    if abs(value) <= largest:
        return value
    if has_left_range or not cause:
        raise OverflowError(f"{subject} whose numbers are too large or too small.")
    raise InvalidInput(
        f"{subject} with no finite value: {cause}. Correct the rule, or leave that state out with "
        "when=."
    )


def _checked_start(start: Any) -> dict[str, int]:
    """The start as a dict from valid names to whole numbers."""
    if not (isinstance(start, Mapping) and 0 < len(start) <= MOST_VARIABLES):
        raise InvalidInput(
            f"MarkovModel's start is {brief(start)}. Give 1 to {MOST_VARIABLES} variables with "
            'their values at time 0, such as {"n": 0, "up": 1}.'
        )
    values = {}
    for key, value in start.items():
        name, given = checked_name("variable", key), truth_as_number(value)
        values[name] = arguments.whole(f"The start of {name}", given, -(10**15), 10**15)
    return values


def _checked_moves(given: Any) -> tuple[Move, ...]:
    """The moves as a tuple. All must have rates, or all probabilities."""
    moves = list(islice(given, MOST_MOVES + 1)) if isinstance(given, Iterable) else []
    if not (moves and all(type(each) is Move for each in moves)):
        raise InvalidInput(
            f"MarkovModel's moves are {brief(given)}. Give a list such as "
            '[Move("n += 1", rate=0.8), Move("n -= 1", rate=1, when="n > 0")].'
        )
    if len(moves) > MOST_MOVES or sum(move.length for move in moves) > MOST_CHARACTERS:
        raise InvalidInput(
            f"MarkovModel takes up to {MOST_MOVES:,} moves, with {MOST_CHARACTERS:,} characters "
            "in all. Give fewer, or give the model's matrix to MarkovChain."
        )
    for move in moves:
        if move.kind != moves[0].kind:
            raise InvalidInput(
                f"{moves[0].name} has a {moves[0].kind}, but the move {brief(move.action)} has a "
                f"{move.kind}. Give all the moves rates, for continuous time, or all probabilities."
            )
    return tuple(moves)
