"""The observables of a Markov model: a rule about its state, and the time until an event."""

import ast
import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from ..errors import InvalidInput, brief, located
from ..expression import call_text
from ..random_variables import Event, Observable, Points, Window, as_times
from .operations import is_condition, is_whole
from .rules import checked_params, names_in_rule, rule_without_model
from .syntax import syntax_of, tidy_rule


class State(Observable):
    """The value of a rule in the model's state. `state` makes it.

    `params` holds the values of names that the rule takes from a study, and not from the model.
    """

    def __init__(
        self,
        rule: str,
        time: Points | Window | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> None:
        self.name, self.time = "state", time
        self.rule, self.params = tidy_rule(rule), dict(params or {})
        with located(f"state({brief(self.rule)})"):
            self.names = names_in_rule(syntax_of(self.rule))
        self._freeze(self.rule, time, self.params)

    def _write_alone(self) -> str:
        return call_text("state", (self.rule,), {"params": self.params} if self.params else {})

    @property
    def is_count(self) -> bool:
        """Whether the values are whole if the parameters are. `Model.is_count` knows those too."""
        return is_whole(rule_without_model(self.rule))

    @property
    def effort(self) -> int:
        return 20 + len(repr(self)) // 2

    def _timed(self, time: Any) -> "State":
        return State(self.rule, time, self.params)

    def at(self, time: Any) -> "State":
        """The value at a time after the start, or at each of a list of times."""
        self._require_no_time()
        if hasattr(time, "tail") or hasattr(time, "dist"):
            raise InvalidInput(f"{self!r} has no value at a random time. Give a number or a list.")
        return self._timed(as_times(time))

    def between(self, start: float, end: float) -> "State":
        """The value over the window from `start` to `end`, weighted by the time that it lasts."""
        self._require_no_time()
        return self._timed(Window(start, end))

    def _require_no_time(self) -> None:
        if self.time is not None:
            raise InvalidInput(f"{self!r} has its time already. Keep one of at and between.")

    def as_event(self) -> Event | None:
        if is_condition(rule_without_model(self.rule)):
            return Event(self, ">", 0)
        # `n > 0 and up` has the value of `up`, which counts as true unless it is 0.
        return Event(self, "!=", 0) if isinstance(syntax_of(self.rule), ast.BoolOp) else None

    def _refuse_to_combine(self, *others: Any) -> NoReturn:
        raise InvalidInput(
            f"{brief(self)} cannot be combined with anything outside its quotes. Put it all inside "
            'one rule, as in state("a + 2 * b") or state("a > 0 and b > 0").'
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __neg__ = _refuse_to_combine
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse_to_combine
    # Python would quietly take `state("a > 0") and state("b > 0")` for the second of the two.
    __bool__ = __and__ = __or__ = _refuse_to_combine


class TimeTo(Observable):
    """The first time at which an event holds. `time_to` makes it."""

    def __init__(self, given: Event | State, event: Event) -> None:
        self.name, self.time = "time_to", None
        self.event = event
        self._freeze(given, event)

    def _write_alone(self) -> str:
        return f"time_to({self._call[0][0]!r})"

    def __lt__(self, x: Any) -> Event:
        if isinstance(x, TimeTo) or (isinstance(x, float) and x == math.inf):
            raise InvalidInput(
                f"{brief(self)} can be compared with finite numbers only. The probability that "
                f"the event ever happens is LST({brief(self)}, 0). For the first of two events, "
                "give the model no moves once either holds."
            )
        return super().__lt__(x)

    @property
    def is_stationary(self) -> bool:
        return False

    @property
    def is_count(self) -> bool:
        """False, though in discrete time it counts steps. `Model.is_count` knows which it is."""
        return False


def state(rule: str, params: Mapping[str, Any] | None = None) -> State:
    """The value of a rule in the state of a `MarkovModel` or a `MarkovChain`.

    By itself it is in the steady state, where each state counts for its long-run share of the time.
    Two methods ask about a time after the start instead, and need no steady state.

    - `state(rule).at(t)` is the value at the time t, or at each of a list of times.
    - `state(rule).between(a, b)` is the value over that window, where each state counts for the
      time spent in it. So `E` gives the mean of the time average, and `P` the mean share of the
      window during which the event holds. In discrete time, the window holds the steps a to b - 1.

    Parameters
    ----------
    rule : str
        An expression in the model's variables and parameters, such as `"a + b"`, in the language of
        a `Move`. A `MarkovChain` has the one variable `i`. A condition such as `"a > 0 and b > 0"`
        is 1 where it holds and 0 elsewhere, and can go into `P` or `time_to` as it is.
    params : mapping, optional
        Values for names that the model does not have. A study fills this in from its parameters.

    Returns
    -------
    observable
        An observable for `E`, `Var`, `P`, `Quantile` or `LST`. Its values may be negative.

    Examples
    --------
    A machine fails at rate 1 and is repaired at rate 4, so it works for 80% of the time.

    >>> from queuecheck import E, MarkovModel, Move, P, solve, state
    >>> fails, repair = Move("up = 0", rate=1), Move("up = 1", rate=4)
    >>> machine = MarkovModel({"up": 1}, [fails, repair])
    >>> round(solve(machine, P(state("up") == 1)).value, 9)
    0.8
    >>> solve(machine, E(state("up").at([0, 0.2]))).value.round(4).tolist()
    [1.0, 0.8736]
    """
    if not isinstance(rule, str):
        raise InvalidInput(f'state got {brief(rule)}. Give a rule in quotes, such as state("n").')
    return State(rule, params=checked_params(params))


def time_to(event: Event | State) -> TimeTo:
    """The first time at which an event holds in a `MarkovModel` or a `MarkovChain`.

    The time is counted from the model's start, and is 0 if the event holds there. In discrete time
    it is a number of steps. The model need not have a steady state.

    Parameters
    ----------
    event : comparison or condition
        A comparison such as `state("n") >= 10`, or a condition such as `state("a == 0 or b == 0")`.

    Returns
    -------
    observable
        An observable for any quantity. If the event may never happen, the time is infinite with
        that probability, and its mean is `inf`.

    Examples
    --------
    Customers arrive at rate 2, so the third comes after a mean time of 1.5.

    >>> from queuecheck import E, MarkovModel, Move, P, solve, state, time_to
    >>> arrivals = MarkovModel({"n": 0}, [Move("n += 1", rate=2)])
    >>> third = time_to(state("n") >= 3)
    >>> round(solve(arrivals, E(third)).value, 9)
    1.5
    >>> round(solve(arrivals, P(third <= 1)).value, 6)
    0.323324
    """
    comparison = event.as_event() if isinstance(event, State) else event
    if not (isinstance(comparison, Event) and isinstance(comparison.observable, State)):
        raise InvalidInput(
            f"time_to got {brief(event)}, which is not an event about the state of a Markov model. "
            'Write, for example, time_to(state("n") >= 10).'
        )
    if comparison.observable.time is not None or np.ndim(comparison.threshold):
        raise InvalidInput(
            f"time_to got {brief(event)}. Give an event with one threshold, and with no time."
        )
    return TimeTo(event, comparison)
