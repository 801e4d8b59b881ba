"""The workload and the wait of MAP/G/1, from Theorem 2.1 of Vatamidou, Adan, Vlasiou and Zwart.

Jointly with the phase, the workload has the transform V(s) = s·u·M(s)^{-1}, where
M(s) = s·I + D0 + D1·F̃(s). The weights e give the time average, and D1·e/λ what arrivals see.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...models import Queue, Unsupported, blocked, sojourn, workload
from ...models.arguments import Array, Complex
from ...models.gth import is_transient
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..budget import charge
from ..costs import continued
from ..counts import Counts
from ..inverted import InvertedSojourn, InvertedWait, Transform, tail_transform_of
from ..numerics.bounded import Bounded, pointwise
from ..numerics.row_sums import divide
from ..solved_distribution import SolvedDistribution
from .boundary import Boundary, boundary_of
from .ladder import workload_moment
from .moments import row_times_matrix, series_moment


def distribution_of(
    queue: Queue, observable: Observable, boundary: Boundary | None = None
) -> SolvedDistribution:
    """Return the workload, the wait or the sojourn. A given `boundary` replaces the usual u."""
    if observable is blocked:
        return Counts.always_zero()
    if observable.is_count:
        raise Unsupported()
    work = MapWorkload(queue, observable is not workload, boundary or boundary_of(queue))
    return InvertedSojourn(work, queue.service) if observable is sojourn else work


class MapWorkload(InvertedWait):
    """The workload of MAP/G/1, as a time average or as arrivals see it, which is the wait."""

    def __init__(self, queue: Queue, at_arrivals: bool, boundary: Boundary) -> None:
        self.queue, self.boundary = queue, boundary
        self.service = queue.service
        self.services = [queue.service]
        self.rates = self.boundary.arriving.sum(axis=1)
        self.weights = self.rates / queue.arrivals.rate if at_arrivals else np.ones(len(self.rates))
        rounding = boundary.phase_probabilities.relative.max()
        self.empty = boundary.idle.dot(self.weights) * Bounded(1, rounding)
        self.typical = self.service.mean
        self.tail_index = self.service.tail_index - 1
        self.most_nodes = min(self.most_nodes, 10**9 // len(self.rates) ** 3)
        self.stride = 10**6 // len(self.rates) ** 2

    def moment(self, k: int) -> Bounded:
        """Use the quick series if it is precise enough, and else the ladder heights too."""
        quick = series_moment(self.service, self.boundary, self.weights, k)
        # With many phases the other way is too slow to be worth a digit or two.
        enough = 1e-10 if len(self.rates) <= 8 else 1e-8
        if quick.relative <= k * (enough + 4 * self.boundary.spare.relative):
            return quick
        found = workload_moment(self.queue, self.boundary, self.weights, k)
        # The idle probabilities may have come from elsewhere, with an error of their own.
        inherited = k * found.value * self.boundary.idle.relative.max()
        return quick.or_better(found + Bounded(0, inherited))

    def divider(self, s: Complex) -> tuple[Bounded, Callable[[Bounded, Array], Bounded]]:
        """Return T̃(s), and the function left·M(s)^{-1}·right of a `left` with a row for each s."""
        silent, arriving, *_ = self.boundary
        of_tail = tail_transform_of(self.service, s)
        served = 1 - of_tail * s
        moves = silent + served[:, None, None] * arriving
        sums = (1 - of_tail[:, None] * Bounded(self.rates, 0, EPS)) * s[:, None]
        return of_tail, lambda left, right: divide(left, moves, sums, right)

    def solved(self, s: Complex, for_tail: bool) -> Bounded:
        """Return the transform V(s)·weights, or with `for_tail` the transform of the tail.

        The latter is (π - u - π·D1·T̃(s))·M(s)^{-1}·weights.
        """
        _, arriving, pi, idle, *_ = self.boundary
        of_tail, divided = self.divider(s)
        left = idle * s[:, None]
        if for_tail:
            left = pi - idle - of_tail[:, None] * row_times_matrix(pi, arriving)
        return divided(left, self.weights[:, None])[:, 0]

    def transform(self, s: Array) -> Bounded:
        # M is singular at its roots, though V is not. So it is read off a small circle around s.
        def at(point: float) -> Bounded:
            circle = point * (1 + 0.25 * np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32))
            return self.solved(circle, for_tail=False).dot(np.full(32, 1 / 32)).real + Bounded(
                0, 1e-19
            )

        return pointwise(at, s)

    @cached_property
    def _decay(self) -> float:
        """A little less than the rate at which the tail falls, or 0 if that cannot be told."""
        if len(self.services) > 1 or not self.service.abscissa:
            return 0.0

        def is_below(theta: float) -> bool:
            """Return whether theta is below that rate: -M(-theta) is a nonsingular M-matrix."""
            of_tail = continued(self.service, np.array([-theta + 0j]))[0].real[0]
            moves = self.boundary.silent + (1 + theta * of_tail) * self.boundary.arriving
            charge(2e-5 + 1e-9 * len(moves) ** 3)
            return 0 < of_tail < math.inf and is_transient(
                moves, theta * (1 - of_tail * self.rates)
            )

        high = min(self.service.abscissa, 100 / self.service.mean)
        low = high * 2.0**-100
        for _ in range(40):
            middle = math.sqrt(low) * math.sqrt(high)
            low, high = (middle, high) if is_below(middle) else (low, middle)
        # Near a load of 1, rounding moves the rate as much as it moves 1 - ρ.
        return low * max(1 - 4 * float(self.boundary.spare.relative), 0)

    def decay(self, transform: Transform, y: float) -> float:
        return self._decay

    def tail_transform(self, s: Complex) -> Bounded:
        return self.solved(s, for_tail=True)

    def density_transform(self, s: Complex) -> Bounded:
        return self.solved(s, for_tail=False) - self.empty

    def density_at_zero(self) -> Bounded:
        # Just above 0, the work drains into the idle state as fast as that state is left.
        boundary = self.boundary
        leaving = -row_times_matrix(
            boundary.idle, boundary.silent + self.service.cdf(0) * boundary.arriving
        )
        return leaving.dot(self.weights)
