"""GI/M/1. An arrival finds a geometric number of customers.

Its ratio σ solves σ = Ã(μ(1-σ)), where Ã is the transform of the gaps and μ the service rate.
"""

from typing import Any

import numpy as np

from ...models import Queue, Unsupported, in_queue, in_system, left_behind, sojourn, wait, workload
from ...models.observables import Observable
from ..budget import remembered
from ..costs import tail_transform
from ..counts import Counts
from ..numerics.bounded import Bounded
from ..phase_distribution import PhaseLaw
from ..solved_distribution import SolvedDistribution, moment_of, transform_of


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    sigma, gap = _root(queue)
    load = moment_of(queue.service, 1) / moment_of(queue.arrivals.gaps, 1)
    decay = gap / moment_of(queue.service, 1)
    present = Counts(Bounded.join([1 - load, load * gap]), sigma, gap)
    laws = {
        wait: lambda: PhaseLaw.exponential(gap, sigma, decay),
        sojourn: lambda: PhaseLaw.exponential(0, Bounded(1), decay),
        workload: lambda: PhaseLaw.exponential(1 - load, load, decay),
        in_system: lambda: present,
        in_queue: lambda: present.beyond(1),
        left_behind: lambda: Counts(Bounded.join([1]), sigma, gap),
    }
    return laws[observable]() if observable in laws else Counts.bernoulli(1, 0)


@remembered(32)
def _root(queue: Queue) -> tuple[Bounded, Bounded]:
    """σ and 1 - σ, each to its own relative accuracy."""
    from scipy.optimize import brentq

    gaps, rate = queue.arrivals.gaps, 1 / queue.service.mean
    noise = gaps.transform_precision + queue.service.precision

    def excess(gap: float) -> float:
        """Decreasing, and free of the spurious root σ = 1."""
        return rate * tail_transform(gaps, rate * gap) - 1

    low = 0.5
    while excess(low) <= noise:
        low /= 16
        if low < 1e-28:
            raise Unsupported("the load is too close to 1 to find the root")
    gap: Any = 1.0
    if excess(1) < 0:
        gap = brentq(excess, low, 1, xtol=1e-300, rtol=np.float64(1e-15))
    margin = noise * gap
    while excess(max(gap - margin, low)) <= noise or excess(gap + margin) >= -noise:
        margin *= 2
    sigma, largest = (transform_of(gaps, rate * max(u, 0)) for u in (gap, gap - margin))
    return sigma + Bounded(0, abs(largest.value - sigma.value)), Bounded(gap, margin)
