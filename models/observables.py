"""Observables, the random variables of a model, and the powers and events made of them."""

import inspect
from typing import Any, NoReturn

import numpy as np

from . import arguments
from .arguments import Array
from .distributions import Distribution
from .distributions.scipy_distributions import as_distribution
from .errors import InvalidInput
from .expression import Expression, call_text, text_of

MOST_POINTS = 10_000
HIGHEST_POWER = 20

Points = float | Array


def as_points(name: str, value: Any) -> Points:
    """The value as one float, or as a read-only array if it is a list of numbers."""
    if isinstance(value, list | tuple | range) or np.ndim(value) > 0:
        return arguments.array(name, value, most=MOST_POINTS)
    return arguments.number(name, value)


def as_times(value: Any) -> Points:
    """The value as a time of 0 or more, or as an array of such times."""
    times = as_points("The time", value)
    arguments.within("The earliest time", np.min(times), 0, arguments.LARGEST)
    for each in np.setdiff1d(times, 0):
        arguments.positive("The time", each)
    return times


class Window(Expression):
    """The stretch of time from `start` to `end`."""

    def __init__(self, start: float, end: float) -> None:
        self.start = arguments.zero_or_positive("The start of the window", start)
        self.end = arguments.zero_or_positive("The end of the window", end)
        if self.end <= self.start:
            raise InvalidInput(
                f"The window from {self.start:g} to {self.end:g} is empty. Give the earlier time "
                "first, or ask about one time with at."
            )
        self._freeze(self.start, self.end)


class Observable(Expression):
    """A random variable of a model: in the steady state, or at `time` if that is set.

    Comparing it with a number gives an `Event` for `P`, and `**` gives a `Power` for `E`.
    """

    __array_ufunc__ = None  # NumPy then leaves `array < wait` to our own comparisons.
    __hash__ = Expression.__hash__

    def __init__(self, name: str, time: Points | Distribution | Window | None = None) -> None:
        self.name, self.time = name, time
        self._freeze(name, time)

    def _write(self) -> str:
        if isinstance(self.time, Window):
            return self._write_alone() + call_text(".between", *self.time._call)
        at = "" if self.time is None else f".at({text_of(self.time)})"
        return self._write_alone() + at

    def _write_alone(self) -> str:
        """Write the observable without its time."""
        return self.name

    def __reduce__(self) -> Any:
        # A name alone is pickled as a reference to this module, so `wait` keeps its identity.
        is_name_alone = type(self) is Observable and self.time is None
        return self.name if is_name_alone else super().__reduce__()

    @property
    def is_stationary(self) -> bool:
        """Whether the observable is in the steady state, and does not depend on the start."""
        return self.time is None

    @property
    def is_count(self) -> bool:
        """Whether the observable takes whole values only."""
        return self.name not in ("wait", "sojourn", "workload")

    def at(self, time: Any) -> "Observable":
        """The value at a given time after the start. Only `workload` and `state` have this.

        Parameters
        ----------
        time : float, array_like or Distribution
            A time of 0 or more; a list of times, which gives an array of answers; or the
            distribution of a random time that is independent of the queue.

        Returns
        -------
        observable
            An observable for any quantity. The model need not be stable.
        """
        if self is not workload:
            raise InvalidInput(
                f"{self!r} has no value at a time. Only workload.at(T) has, and state(...).at(t)."
            )
        if isinstance(time, Distribution) or hasattr(time, "dist"):
            return self._timed(as_distribution("The time", time))
        return self._timed(as_times(time))

    def _timed(self, time: Any) -> "Observable":
        """This observable with another time, which has been checked. None is the steady state."""
        # The steady state is the one object of that name, since observables are told by identity.
        return globals()[self.name] if time is None else Observable(self.name, time)

    def split(self) -> list["Observable"]:
        """A list with one observable for each time, or with just this one if it has no list."""
        if not isinstance(self.time, np.ndarray):
            return [self]
        return [self._timed(time) for time in self.time.tolist()]

    def as_event(self) -> "Event | None":
        """The event that the observable stands for, if its values are true and false."""
        return self > 0 if self is blocked else None

    def __pow__(self, k: int) -> "Power":
        return Power(self, k)

    def __gt__(self, x: Any) -> "Event":
        return Event(self, ">", x)

    def __ge__(self, x: Any) -> "Event":
        return Event(self, ">=", x)

    def __lt__(self, x: Any) -> "Event":
        return Event(self, "<", x)

    def __le__(self, x: Any) -> "Event":
        return Event(self, "<=", x)

    def __eq__(self, x: Any) -> Any:
        return Event(self, "==", x) if _is_numeric(x) else super().__eq__(x)

    def __ne__(self, x: Any) -> Any:
        return Event(self, "!=", x) if _is_numeric(x) else not super().__eq__(x)


def _is_numeric(x: Any) -> bool:
    """Whether `== x` asks for an event, as opposed to comparing two observables."""
    return isinstance(x, int | float | list | tuple | range | np.ndarray | np.number)


class Power(Expression):
    """An observable raised to the whole power k, as `wait**2` makes it for `E`."""

    def __init__(self, observable: Observable, k: int) -> None:
        self.observable = observable
        self.k = arguments.whole(f"The power of {observable!r}", k, 1, HIGHEST_POWER)
        self._freeze(observable, self.k)

    def _write(self) -> str:
        return f"{self.observable!r}**{self.k}"


class Event(Expression):
    """A comparison of an observable with a threshold, as `wait > 2` makes it for `P`."""

    def __init__(self, observable: Observable, relation: str, threshold: Any) -> None:
        self.observable, self.relation = observable, relation
        self.threshold = as_points(f"The threshold of {observable!r}", threshold)
        self._freeze(observable, relation, self.threshold)

    def _write(self) -> str:
        return f"{self.observable!r} {self.relation} {text_of(self.threshold)}"

    def __bool__(self) -> NoReturn:
        remedy = "subtract two tails for a range"
        if self.observable.name == "state":
            remedy = 'write several inside the rule, as in P(state("0 < a <= 3 and b == 0"))'
        raise InvalidInput(
            f"The event {self!r} has no truth value, so it cannot be chained or combined. "
            f"Put one comparison in P(), and {remedy}."
        )

    def __and__(self, other: Any) -> NoReturn:
        self.__bool__()

    __or__ = __and__


def _documented(name: str, docstring: str) -> Observable:
    """A steady-state observable with a docstring of its own, for `help` and for the manual."""
    observable = Observable(name)
    vars(observable)["__doc__"] = inspect.cleandoc(docstring)  # It is frozen against assignment.
    return observable


# Editors do not run the code, so they show the line under each assignment instead.

wait = _documented(
    "wait",
    """The time from a customer's arrival until its service starts.

    Its distribution is that over the admitted customers of a `Queue` in the steady state. Customers
    who are served at once count, with a wait of 0, and blocked customers do not. Books often write
    it W_q. For the wait plus the service, use `sojourn`.

    Examples
    --------
    In M/M/1 at a load of 0.8, four customers in five have to wait.

    >>> from queuecheck import E, Exponential, P, Poisson, Queue, solve, wait
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, P(wait > 0)).value, 9)
    0.8
    >>> round(solve(queue, E(wait)).value, 9)
    4.0
    """,
)
"""The time from a customer's arrival until its service starts."""

sojourn = _documented(
    "sojourn",
    """The time from a customer's arrival until its departure: the wait plus the service.

    It is also called the response time, or the time in the system. Its distribution is that over
    the admitted customers of a `Queue` in the steady state, so blocked customers do not count.

    Examples
    --------
    In M/M/1 the mean is 1/(μ - λ), for the service rate μ and the arrival rate λ.

    >>> from queuecheck import E, Exponential, Poisson, Queue, sojourn, solve
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, E(sojourn)).value, 9)
    5.0
    """,
)
"""The time from a customer's arrival until its departure: the wait plus the service."""

blocked = _documented(
    "blocked",
    """Whether an arriving customer finds the queue full and is lost: 1 if so, and 0 if not.

    `P(blocked)` is the long-run share of all arrivals that are lost, and is 0 for a `Queue` with no
    capacity. With Poisson arrivals that is also the share of time for which the queue is full. With
    other arrivals the two can differ.

    Examples
    --------
    Erlang's loss formula gives 1/5 for two servers, no waiting room and one erlang of traffic.

    >>> from queuecheck import Exponential, P, Poisson, Queue, blocked, solve
    >>> queue = Queue(Poisson(1), Exponential(mean=1), servers=2, capacity=2)
    >>> round(solve(queue, P(blocked)).value, 9)
    0.2
    """,
)
"""Whether an arriving customer finds the queue full and is lost: 1 if so, and 0 if not."""

left_behind = _documented(
    "left_behind",
    """The number of customers in the system just after a departure.

    Its distribution is that over the departures from a `Queue` in the steady state, and the
    customer who leaves is not counted. In M/G/1 it is the state of the embedded Markov chain. With
    Poisson arrivals and no capacity it has the same distribution as `in_system`, but in general the
    two differ.

    Examples
    --------
    In M/G/1 at load ρ, a departure leaves the system empty with probability 1 - ρ.

    >>> from queuecheck import Deterministic, P, Poisson, Queue, left_behind, solve
    >>> queue = Queue(Poisson(0.8), Deterministic(1))
    >>> round(solve(queue, P(left_behind == 0)).value, 9)
    0.2
    """,
)
"""The number of customers in the system just after a departure."""

workload = _documented(
    "workload",
    """The service time that is still owed to all who are present, at a random moment.

    Its distribution is that over time, in the steady state of a `Queue` or a `LevyQueue`. With one
    server it is the virtual waiting time. If the arrivals are Poisson too, and there is no
    capacity, it has the same distribution as `wait`.

    `workload.at(T)` is the workload at the time T after the start, for a `LevyQueue` or an
    initially empty M/G/1 `Queue`. T is a number, a list of numbers or a distribution, and the queue
    need not be stable.

    Examples
    --------
    >>> from queuecheck import E, Exponential, Poisson, Queue, solve, workload
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, E(workload)).value, 9)
    4.0

    A fluid queue that starts at 5 and drains at rate 1 holds 3 at time 2.

    >>> from queuecheck import Drift, LevyQueue
    >>> round(solve(LevyQueue(-Drift(1), start=5), E(workload.at(2))).value, 9)
    3.0
    """,
)
"""The service time that is still owed to all who are present, at a random moment."""

in_system = _documented(
    "in_system",
    """The number of customers who are waiting or in service, at a random moment.

    Its distribution is that over time, in the steady state of a `Queue`. Unless the arrivals are
    Poisson, that can differ from what arriving customers see. Books often write its mean L. For
    those who are waiting only, use `in_queue`.

    Examples
    --------
    In M/M/1 at load ρ, there are n customers with probability (1 - ρ)·ρ^n.

    >>> from queuecheck import Exponential, P, Poisson, Queue, in_system, solve
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> solve(queue, P(in_system == [0, 1, 2])).value.round(9).tolist()
    [0.2, 0.16, 0.128]
    """,
)
"""The number of customers who are waiting or in service, at a random moment."""

in_queue = _documented(
    "in_queue",
    """The number of customers who are waiting, without those in service, at a random moment.

    Its distribution is that over time, in the steady state of a `Queue`. Books often write its mean
    L_q. By Little's law, that mean is the rate of admitted customers times their mean `wait`.

    Examples
    --------
    In M/M/1 at load ρ, the mean is ρ²/(1 - ρ).

    >>> from queuecheck import E, Exponential, Poisson, Queue, in_queue, solve
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, E(in_queue)).value, 9)
    3.2
    """,
)
"""The number of customers who are waiting, without those in service, at a random moment."""

level = _documented(
    "level",
    """The level of an `MG1TypeChain` in its steady state, whatever the phase.

    Its distribution is that over the chain's steps, or over time if the blocks are a generator. It
    is the only observable of such a chain, and no other model has it. For the probabilities of each
    phase within a level, use `level_vectors`.

    Examples
    --------
    This random walk falls twice as often as it rises, so each level is half as likely as the one
    below.

    >>> from queuecheck import MG1TypeChain, P, level, solve
    >>> chain = MG1TypeChain([0.6, 0.1, 0.3])
    >>> solve(chain, P(level == [0, 1, 2])).value.round(9).tolist()
    [0.5, 0.25, 0.125]
    """,
)
"""The level of an `MG1TypeChain` in its steady state, whatever the phase."""
