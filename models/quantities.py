"""The numbers that can be asked about an observable."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .arguments import Array
from .errors import InvalidInput, brief
from .expression import Expression
from .observables import Event, Observable, Points, Power, as_points, blocked, left_behind, workload


class Quantity(Expression):
    """A functional of one observable. If `argument` is an array, so is the answer."""

    observable: Observable
    argument: Points = 0.0
    power = 0  # how fast the function that is averaged grows; 0 if it is bounded

    @property
    def is_stationary(self) -> bool:
        return self.observable.time is None

    @property
    def shape(self) -> tuple[int, ...]:
        time = self.observable.time
        return time.shape if isinstance(time, np.ndarray) else np.shape(self.argument)

    @property
    def places(self) -> Array:
        """What tells the entries of the answer apart: the times if there are several."""
        time = self.observable.time
        return time if isinstance(time, np.ndarray) else self.points

    @property
    def points(self) -> Array:
        """The argument as an array, even if it is one number."""
        return np.array(self.argument, dtype=float, ndmin=1)

    def shaped(self, values: Array) -> Any:
        """One value for each point, as a number if the argument was one."""
        return np.array(values, dtype=float) if self.shape else float(values[0])

    def _observe(self, given: Any, example: str) -> None:
        if not isinstance(given, Observable):
            raise InvalidInput(
                f"{type(self).__name__} got {brief(given)}, which is not an observable. "
                f"Write, for example, {example}."
            )
        self.observable = given

    def _freeze(self, *args: Any, **kwargs: Any) -> None:
        if isinstance(self.observable.time, np.ndarray) and np.ndim(self.argument):
            raise InvalidInput(
                f"{type(self).__name__} got a list of times and the list "
                f"{brief(self.points.tolist(), 40)}. Give a list for one of them only."
            )
        super()._freeze(*args, **kwargs)


class E(Quantity):
    """The mean `E(X)`, or the moment `E(X**k)`."""

    def __init__(self, observable: Observable | Power) -> None:
        power = observable if isinstance(observable, Power) else None
        self._observe(power.observable if power else observable, "E(wait) or E(wait**2)")
        self.k = self.power = power.k if power else 1
        self._freeze(observable if self.k > 1 else self.observable)


class Var(Quantity):
    """The variance."""

    power = 2

    def __init__(self, observable: Observable) -> None:
        self._observe(observable, "Var(wait)")
        self._freeze(observable)


class P(Quantity):
    """The probability of a comparison, such as `P(wait > 2)`, or `P(blocked)`."""

    def __init__(self, event: Event | Observable) -> None:
        comparison = blocked > 0 if event is blocked else event
        if not isinstance(comparison, Event):
            raise InvalidInput(
                f"P got {brief(event)}, which is not an event. "
                "Write, for example, P(wait > 2), P(in_system == 0) or P(blocked)."
            )
        self.observable, self.relation = comparison.observable, comparison.relation
        self.argument = comparison.threshold
        self._freeze(event)


class Quantile(Quantity):
    """The smallest x with P(X ≤ x) ≥ p."""

    def __init__(self, observable: Observable, p: ArrayLike) -> None:
        self._observe(observable, "Quantile(wait, 0.95)")
        self.argument = as_points("Quantile's p", p)
        for value in self.points:
            if not 0 < value < 1:
                raise InvalidInput(
                    f"Quantile's p is {value:g}. Give a probability above 0 and below 1, "
                    "such as 0.95."
                )
        self._freeze(observable, self.argument)


class Density(Quantity):
    """The density of the continuous part at y, taken from the right at a jump."""

    def __init__(self, observable: Observable, y: ArrayLike) -> None:
        self._observe(observable, "Density(wait, 2)")
        if observable.is_count:
            raise InvalidInput(
                f"{observable!r} takes whole values, so it has no density. "
                f"Write P({observable!r} == k)."
            )
        self.argument = as_points("Density's y", y)
        self._freeze(observable, self.argument)


class LST(Quantity):
    """The Laplace-Stieltjes transform E[e^{-alpha·X}], for alpha ≥ 0."""

    def __init__(self, observable: Observable, alpha: ArrayLike) -> None:
        self._observe(observable, "LST(wait, 0.5)")
        self.argument = as_points("LST's alpha", alpha)
        for value in self.points[self.points != 0]:
            arguments.positive("LST's alpha", value)
        self._freeze(observable, self.argument)


class JointLST(Quantity):
    """E[exp(-Σ alphas[i]·workload(T_i))], with exponential gaps at `rates` between the T_i."""

    argument = 1.0  # it is the transform of that sum at 1

    def __init__(self, observable: Observable, *, alphas: ArrayLike, rates: ArrayLike) -> None:
        if observable is not workload:
            raise InvalidInput(f"JointLST got {brief(observable)}. It applies to workload only.")
        self.observable = observable
        self.alphas = arguments.array("JointLST's alphas", alphas, most=10_000)
        arguments.every("JointLST's alphas", self.alphas, self.alphas >= 0, "is negative")
        for value in self.alphas[self.alphas != 0]:
            arguments.positive("One of JointLST's alphas", value)
        self.rates = arguments.rates("JointLST's rates", rates, most=10_000)
        arguments.same_length("JointLST's alphas", len(self.alphas), "rates", len(self.rates))
        self._freeze(observable, alphas=self.alphas, rates=self.rates)

    @property
    def is_stationary(self) -> bool:
        return False


class Truncation(Quantity):
    """A fact about cutting the model's chain at `cut`; by default, the exact error.

    docs/background/truncation.md lists the parts. `beta` and `rho` fix the free parameters
    of a bound.
    """

    def __init__(
        self, cut: int, part: str = "error", *, beta: float | None = None, rho: float | None = None
    ) -> None:
        self.observable, self.cut = left_behind, arguments.whole("Truncation's cut", cut, 0, 10**9)
        if not (isinstance(part, str) and part.isidentifier()):
            raise InvalidInput(f"Truncation's part is {brief(part)}. Give a name, such as 'bound'.")
        given = {"beta": beta, "rho": rho}
        self.options: dict[str, Any] = {
            k: arguments.positive(k, v) for k, v in given.items() if v is not None
        }
        self.part = part
        self._freeze(self.cut, *[part] * (part != "error"), **self.options)
