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


def events(service: Distribution, rate: float, count: int) -> ArrivalCounts:
    if (phases := service.phases) is None:
        return arrival_counts(service, Bounded(rate), count)
    size = len(phases.exits)
    charge(count * size * 1e-8 + product_seconds(2 * count + 20 * size, size, size))
    step, rows = rate * resolve(phases, rate, np.eye(size)), phases.initial[None]
    while len(rows) <= count:
        rows, step = np.vstack([rows, rows @ step]), step @ step
    precision = (4 + size) * EPS * (1 + np.arange(count) / 4)
    overflow = rows[:count] @ resolve(phases, 0.0, np.full(size, rate))
    more = Bounded(rows[1 : count + 1].sum(axis=1), 0, precision)
    return ArrivalCounts(transform_of(service, rate), more, Bounded(overflow, 0, precision))


def chances(counts: ArrivalCounts) -> Array:
    """Of 0, 1, ..., count events. The last stands for that many or more."""
    more = counts.more.value
    return np.hstack([counts.none.value, np.maximum(-np.diff(more), 0), more[-1]])
