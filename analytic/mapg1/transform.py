"""The workload and the wait of MAP/G/1, from Theorem 2.1 of Vatamidou, Adan, Vlasiou and Zwart.

Jointly with the phase, the workload has the transform V(s) = s·u·M(s)^{-1}, where
M(s) = s·I + D0 + D1·F̃(s). The weights e give the time average, and D1·e/λ what arrivals see.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...models import Queue, Unsupported, blocked, sojourn, workload
from ...models.arguments import Array
from ...models.distributions.base import Complex
from ...models.observables import Observable
from ...models.piecewise import EPS, TINY
from ..budget import charge
from ..costs import continued
from ..counts import Counts
from ..law import Law, moment_of
from ..mg1.pollaczek_khinchine import PlusService
from ..numerics.bounded import Bounded, each
from ..numerics.inversion import MOST, Stretch, invert, line_beside
from ..ripple import ripple_of
from .boundary import Boundary, boundary_of


def law(queue: Queue, observable: Observable, known: Boundary | None = None) -> Law:
    if observable is blocked:
        return Counts.bernoulli(1, 0)
    if observable.is_count:
        raise Unsupported()
    seen = Seen(queue, observable is not workload, known or boundary_of(queue))
    return _Sojourn(seen) if observable is sojourn else seen


def times(row: Bounded, matrix: Array) -> Bounded:
    return row[None].dot(matrix.T)


def _divided(rows: Any, matrices: Any, inverses: Any) -> tuple[Any, Array]:
    """rows·matrices^{-1}, and the size of its residual.

    Where the rates are far apart, pivoting spoils the small entries. One refinement restores them.
    """

    def product(left: Any, right: Any) -> Any:
        return np.einsum("...i,...ij->...j", left, right)

    found = product(rows, inverses)
    found += product(rows - product(found, matrices), inverses)
    return found, np.abs(rows - product(found, matrices))


class Seen(Law):
    """The workload over time, or at arrivals."""

    def __init__(self, queue: Queue, at_arrivals: bool, known: Boundary) -> None:
        self.service, self.laws, self.known = queue.service, [queue.service], known
        self.rates = self.known.arriving.sum(axis=1)
        self.weights = self.rates / queue.arrivals.rate if at_arrivals else np.ones(len(self.rates))
        self.empty = self.known.idle.dot(self.weights) * Bounded(
            1, self.known.phase_law.relative.max()
        )
        self.typical, self.tail_index = self.service.mean, self.service.tail_index - 1

    def moment(self, k: int) -> Bounded:
        """The terms of V's series. Each has a multiple of π that only the next one settles."""
        silent, arriving, law, idle, _, spare, _ = self.known
        matrix = np.outer(np.ones(len(silent)), law.value) * -silent.diagonal().min()
        inverse = np.linalg.inv(matrix := matrix - silent - arriving)
        rounding = 4 * EPS * np.abs(matrix) @ np.abs(inverse)
        services = [moment_of(self.service, j) for j in range(k + 2)]
        terms = [law]

        def carried(n: int, first: int) -> Any:
            return sum(math.comb(n, j) * services[j] * terms[n - j] for j in range(first, n + 1))

        for n in range(1, k + 1):
            right = times(carried(n, 1), arriving) - n * terms[-1] + idle * (n == 1)
            row, residual = _divided(right.value, matrix, inverse)
            own = Bounded(row, (right.error + residual) @ np.abs(inverse) + np.abs(row) @ rounding)
            lacking = (
                carried(n + 1, 2).dot(self.rates) / (n + 1)
                - (own * (1 - services[1] * self.rates)).sum()
            )
            terms.append(own + law * (lacking / spare))
        return terms[k].dot(self.weights)

    def divider(self, s: Complex) -> tuple[Bounded, Callable[[Bounded, Array], Bounded]]:
        """T̃(s), and the function left·M(s)^{-1}·right, where `left` has a row for each s."""
        silent, arriving, *_ = self.known
        of_tail = Bounded(continued(self.service, s)[0], 0, self.service.continued_precision)
        lost, identity = of_tail * s, np.eye(len(silent))
        charge(len(s) * (1e-6 + len(silent) ** 2 * (1e-7 + 5e-10 * len(silent))))
        varying = s[:, None, None] * identity - lost.value[:, None, None] * arriving
        inverses = np.linalg.inv(matrices := silent + arriving + varying)

        def divide(left: Bounded, right: Array) -> Bounded:
            row, residual = _divided(left.value, matrices, inverses)
            # The error of a linear solve: the row, times the matrix's error, times the columns.
            size = np.abs(row)
            spread = 4 * EPS * (size @ (np.abs(silent) + arriving) + np.abs(s)[:, None] * size)
            spread += lost.error[:, None] * (size @ arriving) + left.error + residual
            return Bounded(row @ right, np.einsum("si,sij->sj", spread, np.abs(inverses @ right)))

        return of_tail, divide

    def solved(self, s: Complex, for_tail: bool) -> Bounded:
        """V(s)·weights; or the transform of the tail, (π - u - π·D1·T̃(s))·M(s)^{-1}·weights."""
        _, arriving, law, idle, *_ = self.known
        of_tail, divide = self.divider(s)
        left = idle * s[:, None]
        if for_tail:
            left = law - idle - of_tail[:, None] * times(law, arriving)
        return divide(left, self.weights[:, None])[:, 0]

    def transform(self, s: Array) -> Bounded:
        # M is singular at its roots, though V is not. So it is read off a small circle around s.
        def at(point: float) -> Bounded:
            circle = point * (1 + 0.25 * np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32))
            return self.solved(circle, False).dot(np.full(32, 1 / 32)).real + Bounded(0, 1e-19)

        return each(at, s)

    @cached_property
    def _decay(self) -> float:
        """A little less than the rate at which the tail falls, if the service law lets us tell."""
        if len(self.laws) > 1 or not self.service.abscissa:
            return 0.0

        def is_below(theta: float) -> bool:
            growth = theta * continued(self.service, np.array([-theta + 0j]))[0].real[0]
            matrix = self.known.silent + (1 + growth) * self.known.arriving
            return math.isfinite(growth) and np.linalg.eigvals(matrix).real.max() < theta

        low, high = 0.0, min(self.service.abscissa, 100 / self.service.mean)
        for _ in range(40):
            low, high = (
                ((low + high) / 2, high) if is_below((low + high) / 2) else (low, (low + high) / 2)
            )
        return low

    def inverse(self, transform: Callable[[Complex], Bounded], y: float) -> Bounded:
        def terms(stretch: Stretch) -> Bounded:
            parts = np.array_split(
                stretch.points, 1 + len(stretch.points) * len(self.rates) ** 2 // 10**6
            )
            return Bounded.join(map(transform, parts)) * Bounded(stretch.points * y, 0, EPS).exp()

        most = min(MOST // 16, 10**9 // len(self.rates) ** 3)
        line = line_beside(-self._decay, y)
        return invert(terms, line, ripple_of(self.laws), most) + Bounded(0, TINY)

    def tail(self, x: Array) -> Bounded:
        transform = partial(self.solved, for_tail=True)
        return each(lambda y: self.inverse(transform, y) if y else 1 - self.empty, x)

    def while_busy(self, s: Complex) -> Bounded:
        return self.solved(s, False) - self.empty

    def cdf(self, x: Array) -> Bounded:
        return Bounded.where(x == 0, self.empty, 1 - self.tail(x))

    def density(self, x: Array) -> Bounded:
        # Just above 0, the work drains into the idle state as fast as that state is left.
        known = self.known
        leaving = -times(known.idle, known.silent + self.service.cdf(0) * known.arriving)
        return each(
            lambda y: self.inverse(self.while_busy, y) if y else leaving.dot(self.weights), x
        )


class _Sojourn(PlusService):
    """Those who do not wait are taken apart, so what is inverted has no jumps."""

    def __init__(self, seen: Seen) -> None:
        super().__init__(seen, seen.service)
        self.seen = seen

    def _of_tail(self, s: Complex) -> Bounded:
        return Bounded(continued(self.service, s)[0], 0, self.service.continued_precision)

    def _own(self, values: Array) -> Bounded:
        return self.seen.empty * Bounded(values, TINY, 1e-13 + self.service.precision)

    def tail(self, x: Array) -> Bounded:
        def transform(s: Complex) -> Bounded:
            own = self._of_tail(s)
            return own * (1 - self.seen.empty) + (1 - own * s) * self.seen.solved(s, True)

        rest = each(lambda y: self.seen.inverse(transform, y) if y else 1 - self.seen.empty, x)
        return rest + self._own(self.service.tail(x))

    def mass(self, x: Array) -> Bounded:
        points, chances = self.service.atoms
        return self._own(np.array([chances[points == y].sum() for y in x]))

    def density(self, x: Array) -> Bounded:
        def transform(s: Complex) -> Bounded:
            return (1 - self._of_tail(s) * s) * self.seen.while_busy(s)

        at_zero = self.seen.density(np.zeros(1)) * self.service.cdf(0)
        rest = each(lambda y: self.seen.inverse(transform, y) if y else at_zero, x)
        return rest + self._own(self.service.density(x))
