"""The random variables of a model, and the powers and events that operators make of them."""

from typing import Any, NoReturn

import numpy as np

from . import arguments
from .arguments import Array
from .distributions import Distribution
from .distributions.scipy_laws import as_distribution
from .errors import InvalidInput
from .expression import Expression, text_of

MOST_POINTS = 10_000
HIGHEST_POWER = 20

Points = float | Array


def as_points(name: str, value: Any) -> Points:
    """One number, or a list of them."""
    if isinstance(value, list | tuple | range) or np.ndim(value) > 0:
        return arguments.array(name, value, most=MOST_POINTS)
    return arguments.number(name, value)


class Observable(Expression):
    """A random variable of the model: in the steady state, or at `time` if that is set."""

    __array_ufunc__ = None  # so that `array < wait` comes here
    __hash__ = Expression.__hash__

    def __init__(self, name: str, time: Points | Distribution | None = None) -> None:
        self.name, self.time = name, time
        self._freeze(name, time)

    def _write(self) -> str:
        return self.name if self.time is None else f"{self.name}.at({text_of(self.time)})"

    def __reduce__(self) -> Any:
        return self.name if self.time is None else super().__reduce__()

    @property
    def is_count(self) -> bool:
        """Whether it takes whole values only."""
        return self.name not in ("wait", "sojourn", "workload")

    def at(self, time: Any) -> "Observable":
        """The workload at a fixed time, or at an independent random one."""
        if self is not workload:
            raise InvalidInput(f"{self!r} has no value at a time. Only workload.at(T) has.")
        if isinstance(time, Distribution) or hasattr(time, "dist"):
            return Observable(self.name, as_distribution("The time", time))
        times = as_points("The time", time)
        arguments.within("The earliest time", np.min(times), 0, arguments.LARGEST)
        for each in np.setdiff1d(times, 0):
            arguments.positive("The time", each)
        return Observable(self.name, times)

    def split(self) -> list["Observable"]:
        """One observable for each time, if there are several."""
        if not isinstance(self.time, np.ndarray):
            return [self]
        return [Observable(self.name, time) for time in self.time.tolist()]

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
    return isinstance(x, int | float | list | tuple | range | np.ndarray | np.number)


class Power(Expression):
    """`observable ** k`."""

    def __init__(self, observable: Observable, k: int) -> None:
        self.observable = observable
        self.k = arguments.whole(f"The power of {observable!r}", k, 1, HIGHEST_POWER)
        self._freeze(observable, self.k)

    def _write(self) -> str:
        return f"{self.observable!r}**{self.k}"


class Event(Expression):
    """A comparison of an observable with a threshold."""

    def __init__(self, observable: Observable, relation: str, threshold: Any) -> None:
        self.observable, self.relation = observable, relation
        self.threshold = as_points(f"The threshold of {observable!r}", threshold)
        self._freeze(observable, relation, self.threshold)

    def _write(self) -> str:
        return f"{self.observable!r} {self.relation} {text_of(self.threshold)}"

    def __bool__(self) -> NoReturn:
        raise InvalidInput(
            f"The event {self!r} has no truth value, so it cannot be chained or combined. "
            "Put one comparison in P(), and subtract two tails for a range."
        )


wait = Observable("wait")
sojourn = Observable("sojourn")
blocked = Observable("blocked")
left_behind = Observable("left_behind")
workload = Observable("workload")
in_system = Observable("in_system")
in_queue = Observable("in_queue")
level = Observable("level")
