"""The number of events of a Poisson clock during a service, by which arrivals are uniformised."""

import numpy as np

from ...models import Distribution
from ...models.arguments import Array
from ...models.piecewise import EPS
from ..budget import charge
from ..costs import product_seconds, resolve
from ..mg1.arrival_counts import ArrivalCounts, arrival_counts
from ..numerics.bounded import Bounded
from ..solved_distribution import transform_of


def event_counts(service: Distribution, rate: float, count: int) -> ArrivalCounts:
    """Return the distribution of the number of events at `rate` in a service, below `count`.

    For phase-type service it comes from powers of a matrix, and otherwise from quadrature.
    """
    if (phases := service.phases) is None:
        return arrival_counts(service, Bounded(rate), count)
    size = len(phases.exits)
    charge(count * size * 1e-8 + product_seconds(2 * count + 20 * size, size, size))
    step = rate * resolve(phases, rate, np.eye(size))
    rows = phases.initial[None]  # Row k holds the service's phase at event k.
    while len(rows) <= count:
        rows = np.vstack([rows, rows @ step])
        step = step @ step
    precision = (4 + size) * EPS * (1 + np.arange(count) / 4)
    overflow = rows[:count] @ resolve(phases, 0.0, np.full(size, rate))
    more = Bounded(rows[1 : count + 1].sum(axis=1), 0, precision)
    return ArrivalCounts(transform_of(service, rate), more, Bounded(overflow, 0, precision))


def event_count_pmf(counts: ArrivalCounts) -> Array:
    """Return P(N = k) for each k that `counts` lists, and then the probability of any more."""
    more = counts.more.value
    return np.hstack([counts.none.value, np.maximum(-np.diff(more), 0), more[-1]])
