"""Quantities: the numbers, such as a mean or a tail probability, to ask about an observable."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .arguments import Array
from .errors import InvalidInput, brief
from .expression import Expression
from .observables import left_behind, workload
from .random_variables import Event, Observable, Points, Power, as_points


class Quantity(Expression):
    """The base class of quantities: a number that the distribution of one `observable` decides.

    `argument` is the threshold, probability or transform variable at which it is asked. If that is
    an array, or the observable has an array of times, the answer is an array too.
    """

    observable: Observable
    argument: Points = 0.0
    power = 0  # The function that is averaged grows like x^power. It is 0 for a bounded one.

    @property
    def is_stationary(self) -> bool:
        """Whether the quantity is about the steady state, and not about a given time."""
        return self.observable.is_stationary

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the answer: () for one number, and (n,) for n points or times."""
        time = self.observable.time
        return time.shape if isinstance(time, np.ndarray) else np.shape(self.argument)

    @property
    def places(self) -> Array:
        """The label of each entry of the answer: its time if there are several, else its point."""
        time = self.observable.time
        return time if isinstance(time, np.ndarray) else self.points

    @property
    def points(self) -> Array:
        """The argument as a one-dimensional array, even if it is one number."""
        return np.array(self.argument, dtype=float, ndmin=1)

    def shaped(self, values: Array) -> Any:
        """Give `values` the form of the answer: a float for one number, and otherwise an array."""
        return np.array(values, dtype=float) if self.shape else float(values[0])

    def _refuse_arithmetic(self, other: Any) -> NoReturn:
        raise InvalidInput(
            f"{brief(self)} is a question and not a number, so it has no arithmetic. Solve or "
            "estimate each quantity by itself, and combine the values."
        )

    __add__ = __radd__ = __sub__ = __rsub__ = _refuse_arithmetic
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse_arithmetic

    def _set_observable(self, given: Any, example: str) -> None:
        """Keep `given` as the observable, or refuse it with an `example` of the right call."""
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
    """The mean `E(X)` of an observable, or its moment `E(X**k)`.

    Like every quantity it only states a question. Pass it with a model to `solve`, `estimate` or
    `check`.

    Parameters
    ----------
    observable : observable, or a power of one
        An observable such as `wait`, or `wait**k` for a whole k from 1 to 20.

    Notes
    -----
    A moment that diverges is solved as `inf`. In an M/G/1 queue, moment k of the wait is finite
    only if moment k + 1 of the service time is.

    Examples
    --------
    >>> from queuecheck import E, Exponential, Poisson, Queue, solve, wait
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, E(wait)).value, 9)
    4.0
    >>> round(solve(queue, E(wait**2)).value, 9)
    40.0
    """

    def __init__(self, observable: Observable | Power) -> None:
        if isinstance(observable, Power):
            variable, k = observable.observable, observable.k
        else:
            variable, k = observable, 1
        self._set_observable(variable, "E(wait) or E(wait**2)")
        self.k = self.power = k
        self._freeze(observable if self.k > 1 else self.observable)


class Var(Quantity):
    """The variance of an observable, E[X²] - E[X]².

    It measures the spread of the observable itself, as between one customer's wait and another's.
    It is not the variance of a simulation's estimate.

    Parameters
    ----------
    observable : observable
        An observable such as `wait` or `in_system`.

    Examples
    --------
    The sojourn time in M/M/1 is exponential, here with mean 5.

    >>> from queuecheck import Exponential, Poisson, Queue, Var, sojourn, solve
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, Var(sojourn)).value, 9)
    25.0
    """

    power = 2

    def __init__(self, observable: Observable) -> None:
        self._set_observable(observable, "Var(wait)")
        self._freeze(observable)


class P(Quantity):
    """The probability of an event, such as `P(wait > 2)`, `P(in_system == 0)` or `P(blocked)`.

    Parameters
    ----------
    event : comparison, `blocked`, or a condition on the state
        An observable compared with a threshold by `>`, `>=`, `<`, `<=`, `==` or `!=`. A list of up
        to 10,000 thresholds gives an array of answers, which share their work.

    Notes
    -----
    Strict and weak comparisons differ at an atom: `P(wait > 0)` is the probability of having to
    wait, and `P(wait >= 0)` is 1. Comparisons cannot be chained or combined. For a range, subtract
    two tail probabilities.

    Examples
    --------
    In M/M/1 with unit service rate and load ρ, P(wait > t) = ρ·exp(-(1 - ρ)t).

    >>> from queuecheck import Exponential, P, Poisson, Queue, solve, wait
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> solve(queue, P(wait > [0, 5, 10])).value.round(4).tolist()
    [0.8, 0.2943, 0.1083]
    """

    def __init__(self, event: Event | Observable) -> None:
        comparison = event.as_event() if isinstance(event, Observable) else event
        if not isinstance(comparison, Event):
            examples = "P(wait > 2), P(in_system == 0) or P(blocked)"
            if isinstance(event, Observable) and event.name == "state":
                examples = f"P({brief(event)} > 0)"
            raise InvalidInput(
                f"P got {brief(event)}, which is not an event. Write, for example, {examples}."
            )
        self.observable, self.relation = comparison.observable, comparison.relation
        self.argument = comparison.threshold
        self._freeze(event)


class Quantile(Quantity):
    """The p-quantile of an observable: the smallest x with P(X ≤ x) ≥ p.

    Parameters
    ----------
    observable : observable
        An observable such as `wait` or `in_system`.
    p : float or array_like
        A probability above 0 and below 1, such as 0.95 for the 95th percentile. A list gives an
        array of answers.

    Notes
    -----
    A quantile of the wait is 0 if at least a share p of the customers do not wait. A quantile of a
    count is a whole number.

    Examples
    --------
    The sojourn time in M/M/1 is exponential, here with mean 5, so its median is 5·log 2.

    >>> from queuecheck import Exponential, Poisson, Quantile, Queue, sojourn, solve
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, Quantile(sojourn, 0.5)).value, 6)
    3.465736
    """

    def __init__(self, observable: Observable, p: ArrayLike) -> None:
        self._set_observable(observable, "Quantile(wait, 0.95)")
        self.argument = as_points("Quantile's p", p)
        for value in self.points:
            if not 0 < value < 1:
                raise InvalidInput(
                    f"Quantile's p is {value:g}. Give a probability above 0 and below 1, "
                    "such as 0.95."
                )
        self._freeze(observable, self.argument)


class Density(Quantity):
    """The probability density of an observable at the point y.

    It is the density of the continuous part. An atom, such as that of the wait at 0, is left out,
    so the density may integrate to less than 1. Where the density jumps, this is its limit from the
    right.

    Parameters
    ----------
    observable : observable
        `wait`, `sojourn`, `workload`, `workload.at(T)` or `time_to(event)`. A count has no density:
        ask for `P(in_system == k)` instead.
    y : float or array_like
        The point, in units of time. A list gives an array of answers.

    Examples
    --------
    In M/M/1 with unit service rate and load ρ, the wait has the density ρ(1 - ρ)·exp(-(1 - ρ)y).

    >>> from queuecheck import Density, Exponential, Poisson, Queue, solve, wait
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> round(solve(queue, Density(wait, 5)).value, 6)
    0.058861
    """

    def __init__(self, observable: Observable, y: ArrayLike) -> None:
        self._set_observable(observable, "Density(wait, 2)")
        if observable.is_count:
            raise no_density(observable)
        self.argument = as_points("Density's y", y)
        self._freeze(observable, self.argument)


def no_density(observable: Observable) -> InvalidInput:
    """The error for asking about the density of an observable whose values are all atoms."""
    return InvalidInput(
        f"{observable!r} takes whole values, so it has no density. Write P({observable!r} == k)."
    )


class LST(Quantity):
    """The Laplace-Stieltjes transform E[exp(-alpha·X)] of an observable.

    Parameters
    ----------
    observable : observable
        An observable such as `wait`. For a count, the transform is the probability generating
        function at z = exp(-alpha).
    alpha : float or array_like
        The transform's variable, which is real and 0 or more. A list gives an array of answers.

    Examples
    --------
    The sojourn time in M/M/1 is exponential, here with rate 0.2, so its transform is 0.2/(0.2 +
    alpha).

    >>> from queuecheck import LST, Exponential, Poisson, Queue, sojourn, solve
    >>> queue = Queue(Poisson(0.8), Exponential(mean=1))
    >>> solve(queue, LST(sojourn, [0.2, 0.6])).value.round(9).tolist()
    [0.5, 0.25]
    """

    def __init__(self, observable: Observable, alpha: ArrayLike) -> None:
        self._set_observable(observable, "LST(wait, 0.5)")
        self.argument = as_points("LST's alpha", alpha)
        for value in self.points[self.points != 0]:
            arguments.positive("LST's alpha", value)
        self._freeze(observable, self.argument)


class JointLST(Quantity):
    """The joint transform of the workload at several successive random times.

    It is E[exp(-Σ alphas[i]·Q(T_i))], where Q is the workload. The times between 0, T_0, T_1, ...
    are exponential, and independent of each other and of the input. The model is a `LevyQueue`, or
    an M/G/1 `Queue`, which starts empty.

    Parameters
    ----------
    observable : observable
        This must be `workload`.
    alphas : array_like
        The transform's variable at each time, 0 or more. A 0 leaves that time out of the sum.
    rates : array_like
        The positive rate of the exponential interval that ends at each time. Rates may repeat.

    References
    ----------
    Starreveld, Bekker and Mandjes, "Transient analysis of one-sided Lévy-driven queues", Theorem
    3.1.

    Examples
    --------
    Started empty, this Brownian queue has an exponential workload of rate 3 at the first time.

    >>> from queuecheck import Brownian, JointLST, LevyQueue, solve, workload
    >>> queue = LevyQueue(Brownian(drift=-1, variance=1))
    >>> first_only = JointLST(workload, alphas=[1, 0], rates=[1.5, 2])
    >>> round(solve(queue, first_only).value, 9)
    0.75
    """

    argument = 1.0  # The quantity is the transform at 1 of the weighted sum of workloads.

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
        """Always false, since the times are counted from the model's start."""
        return False


class Truncation(Quantity):
    """The error of truncating a model's Markov chain at `cut`, or a bound on that error.

    For an M/G/1 `Queue`, the chain at departures keeps its states 0 to `cut`. For an
    `MG1TypeChain`, every rise of more than `cut` levels becomes one of `cut`. Only `solve` gives
    this quantity. To find the cut for a tolerance, use `truncate`.

    Parameters
    ----------
    cut : int
        The last state of the queue's chain, or the largest rise of the level.
    part : str, default "error"
        Which number to give. "error" is the sum of the absolute differences between the two
        stationary distributions. A queue also has the numbers of a `TruncationBound`, such as
        "bound" and "drift_only". A chain also has "level_error", the relative error in the
        probability of level 0; "scale" and "limit", which are `scale(cut)` and `constant` of its
        `Convergence`; and "level_ratio" and "total_ratio", which are "level_error" and "error"
        divided by "scale".
    beta, rho : float, optional
        The free parameters of the bound for a queue. Each is chosen to minimise the bound unless it
        is given.

    References
    ----------
    Issaadi, Abbas and Aïssani, "A weak perturbation theory for approximations of invariant measures
    in M/G/1 model".

    Ouchi and Masuyama, "A geometric convergence formula for the level-increment-truncation
    approximation of M/G/1-type Markov chains".

    Examples
    --------
    For M/M/1 at load ρ the error is 2·ρ^(cut + 1).

    >>> from queuecheck import Exponential, Poisson, Queue, Truncation, solve
    >>> queue = Queue(Poisson(0.5), Exponential(mean=1))
    >>> round(solve(queue, Truncation(4)).value, 9)
    0.0625
    """

    def __init__(
        self, cut: int, part: str = "error", *, beta: float | None = None, rho: float | None = None
    ) -> None:
        self.observable = left_behind
        self.cut = arguments.whole("Truncation's cut", cut, 0, 10**9)
        if not (isinstance(part, str) and part.isidentifier()):
            raise InvalidInput(f"Truncation's part is {brief(part)}. Give a name, such as 'bound'.")
        given = {"beta": beta, "rho": rho}
        self.options: dict[str, Any] = {
            k: arguments.positive(k, v) for k, v in given.items() if v is not None
        }
        self.part = part
        written = (self.cut,) if part == "error" else (self.cut, part)
        self._freeze(*written, **self.options)
