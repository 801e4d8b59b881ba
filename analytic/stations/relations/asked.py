"""The distribution of an observable that other methods solve, one quantity at a time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ....models import LST, Density, E, InvalidInput, P, Quantile, Queue, Unsupported, Var
from ....models.arguments import Array
from ....models.quantities import Quantity
from ....models.random_variables import MOST_POINTS, Event, Observable
from ...asking import ask
from ...budget import charge
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution


class Asked(SolvedDistribution):
    """The distribution of `observable` in `queue`, by any method but the one named `without`.

    Its tail index is not known, so `moment` and `variance` may return an infinite value.
    """

    def __init__(self, queue: Queue, observable: Observable, without: str = "") -> None:
        self.queue, self.observable, self.without = queue, observable, without
        self.is_integer_valued = queue.is_count(observable)
        self.typical = typical_value(queue, observable)

    def _ask(self, kind: Callable[..., Quantity], *arguments: Any) -> Bounded:
        """Answer the quantity `kind(*arguments)`, or refuse it if it has no meaning here."""
        charge(3e-6 * len(self.queue.classes) ** 2)  # This pays for the tests of stability.
        try:
            quantity = kind(*arguments)
            self.queue.admit(quantity)
        except InvalidInput:
            self._lacks()
        return ask(self.queue, quantity, self.without)

    def _at(self, points: Array, quantity: Callable[[Array], Quantity]) -> Bounded:
        """Answer a quantity at more points than one question may have."""
        pieces = np.array_split(points, math.ceil(len(points) / MOST_POINTS))
        return Bounded.join(self._ask(quantity, piece) for piece in pieces)

    def moment(self, k: int) -> Bounded:
        return self._ask(E, self.observable**k)[0]

    def variance(self) -> Bounded:
        return self._ask(Var, self.observable)[0]

    def probability(self, relation: str, x: Array) -> Bounded:
        return self._at(x, lambda some: P(Event(self.observable, relation, some)))

    def tail(self, x: Array) -> Bounded:
        return self.probability(">", x)

    def cdf(self, x: Array) -> Bounded:
        return self.probability("<=", x)

    def mass(self, x: Array) -> Bounded:
        return self.probability("==", x)

    def density(self, x: Array) -> Bounded:
        return self._at(x, lambda some: Density(self.observable, some))

    def transform(self, s: Array) -> Bounded:
        return self._at(s, lambda some: LST(self.observable, some))

    def quantile(self, p: Array) -> Bounded:
        return self._at(p, lambda some: Quantile(self.observable, some))


def typical_value(queue: Queue, observable: Observable) -> float:
    """Return the scale of the observable's values, beside which an error may be negligible."""
    if observable.is_count or observable.name == "utilisation":
        return 1.0
    if observable.name == "throughput":
        return min(each.rate for each in queue.classes)
    return min(each.service.mean for each in queue.classes)


def mean_of(queue: Queue, observable: Observable) -> Bounded:
    """Return the mean of an observable, which may be infinite."""
    return Asked(queue, observable).moment(1)


def chance_of_zero(queue: Queue, observable: Observable) -> Bounded:
    """Return the probability that an observable is 0, without a subtraction from 1."""
    return Asked(queue, observable).cdf(np.zeros(1))[0]


def chance_above_zero(queue: Queue, observable: Observable) -> Bounded:
    """Return the probability that an observable is positive, or that a fate is met."""
    return Asked(queue, observable).tail(np.zeros(1))[0]


def is_infinite(*moments: Bounded) -> bool:
    """Return whether one of these moments is infinite."""
    return any(np.isinf(each.value).any() for each in moments)


def first_that_answers(*ways: Callable[[], Bounded]) -> Bounded:
    """Return the result of the first of several ways to one number that is not refused."""
    obstacle = ""
    for way in ways:
        try:
            return way()
        except Unsupported as error:
            obstacle = obstacle or str(error)
    raise Unsupported(obstacle)
