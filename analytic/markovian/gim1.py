"""GI/M/1, in which an arrival finds a geometric number of customers.

The ratio σ of that distribution solves σ = Ã(μ(1 - σ)), where Ã is the transform of the
interarrival time and μ is the service rate. Below, `gap` is 1 - σ.
"""

from typing import Any

import numpy as np

from ...models import Queue, Unsupported, in_queue, in_system, left_behind, sojourn, wait, workload
from ...models.random_variables import Observable
from ..budget import remembered
from ..costs import tail_transform
from ..counts import Counts
from ..numerics.bounded import Bounded
from ..phase_distribution import SolvedPhaseType
from ..solved_distribution import SolvedDistribution, moment_of, transform_of


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the steady-state distribution of an observable, which is geometric or exponential."""
    sigma, gap = _root(queue)
    load = moment_of(queue.service, 1) / moment_of(queue.arrivals.gaps, 1)
    decay = gap / moment_of(queue.service, 1)
    present = Counts(Bounded.join([1 - load, load * gap]), sigma, gap)
    builders = {
        wait: lambda: SolvedPhaseType.exponential(gap, sigma, decay),
        sojourn: lambda: SolvedPhaseType.exponential(0, Bounded(1), decay),
        workload: lambda: SolvedPhaseType.exponential(1 - load, load, decay),
        in_system: lambda: present,
        in_queue: lambda: present.beyond(1),
        left_behind: lambda: Counts(Bounded.join([1]), sigma, gap),
    }
    return builders[observable]() if observable in builders else Counts.always_zero()


@remembered(32)
def _root(queue: Queue) -> tuple[Bounded, Bounded]:
    """Return σ and 1 - σ, each to its own relative accuracy."""
    from scipy.optimize import brentq

    gaps = queue.arrivals.gaps
    rate = 1 / queue.service.mean
    noise = gaps.transform_precision + queue.service.precision

    def excess(gap: float) -> float:
        """Return the equation's residual, in a form that decreases and lacks the root σ = 1."""
        return rate * tail_transform(gaps, rate * gap) - 1

    low = 0.5
    while excess(low) <= noise:
        low /= 16
        if low < 1e-28:
            raise Unsupported("the load is too close to 1 to find the root")
    gap: Any = 1.0
    if excess(1) < 0:
        gap = brentq(excess, low, 1, xtol=1e-300, rtol=np.float64(1e-15))
    # Widen the margin until the residual's sign is beyond doubt on both sides of the root.
    margin = noise * gap
    while excess(max(gap - margin, low)) <= noise or excess(gap + margin) >= -noise:
        margin *= 2
    sigma, largest = (transform_of(gaps, rate * max(u, 0)) for u in (gap, gap - margin))
    return sigma + Bounded(0, abs(largest.value - sigma.value)), Bounded(gap, margin)
