"""The distributions of times in M/G/1/K, by inverting the transform of the work.

The cost grows only like the capacity, however rough the service time's density is. But a sum of a
few fixed times has kinks that inversion cannot resolve, so those are left to `residual_service`.
"""

import numpy as np

from ...models import Queue, Unsupported, sojourn, workload
from ...models.arguments import Array, Complex
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..inverted import InvertedSojourn, InvertedWait, Transform, tail_transform_of
from ..numerics.bounded import Bounded
from ..numerics.inversion import Line
from ..solved_distribution import SolvedDistribution
from .residual_service import MOST_ATOMS, Work, work_of


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the wait, the sojourn or the workload, unless service times take few values."""
    has_few_values = queue.service.is_discrete and len(queue.service.atoms[0]) <= MOST_ATOMS
    if observable.is_count or has_few_values:
        raise Unsupported()
    delay = _Inverted(work_of(queue, observable is workload))
    return InvertedSojourn(delay, queue.service) if observable is sojourn else delay


class _Inverted(InvertedWait):
    """The distribution of `work`, with its tail and density found from its transform."""

    spacing = 1.6

    def __init__(self, work: Work) -> None:
        self.work = work
        self.services = [work.service]
        self.empty = work.idle
        self.typical, self.tail_index = work.typical, work.tail_index

    def density_transform(self, s: Complex) -> Bounded:
        of_tail = tail_transform_of(self.work.service, s)
        return self.work.density_transform(s, of_tail, 1 - of_tail * s)

    def tail_transform(self, s: Complex) -> Bounded:
        return (self.work.busy - self.density_transform(s)) / s

    def tail(self, x: Array) -> Bounded:
        return Bounded.where(x == 0, self.work.busy, super().tail(x))

    def on_line(self, transform: Transform, line: Line, y: float, is_integrated: bool) -> Bounded:
        return self.work.with_inherited_error(super().on_line(transform, line, y, is_integrated))

    def decay(self, transform: Transform, y: float) -> float:
        """Return the rate that gives the least Chernoff bound on the value and its error."""
        highest = min(self.work.service.abscissa * (1 - 1e-6), 700 / y)
        if highest * y < 4:
            return 0.0
        rates = np.geomspace(1 / y, highest, 24)
        found = 0.0
        for _ in range(3):
            there = transform(-rates + 0j)
            heights = np.log(np.abs(there.value) + there.error / EPS) - rates * y
            if not np.isfinite(heights).any():
                break
            best = int(np.argmin(np.where(np.isfinite(heights), heights, np.inf)))
            neighbours = rates[max(best - 1, 0) : best + 2]
            found = float(rates[best])
            rates = np.linspace(neighbours[0], neighbours[-1], 12)
        return found if found * y > 2 else 0.0

    def density_at_zero(self) -> Bounded:
        # The work drains to 0 as often as an arrival finds none.
        return self.empty * self.work.rate * self.work.service.tail(0)
