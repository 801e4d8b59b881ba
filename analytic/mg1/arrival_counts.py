"""The number A of Poisson arrivals during one service time.

P(A > k) = λ ∫ Poisson(k; λu)·P(S > u) du needs only the service time's tail, and is never found as
1 minus a sum.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models import Distribution
from ...models.arguments import Array
from ...models.distributions import tables
from ...models.jit import kernel
from ...models.piecewise import EPS, NODES, TINY, WEIGHTS, Piecewise
from ..budget import charge
from ..costs import tail_table
from ..numerics.bounded import Bounded
from ..solved_distribution import STOP_LOSS_PRECISION, transform_of


def largest_count(mean: float) -> float:
    """Return a count beyond which the Poisson probabilities with this mean underflow.

    It is also a mean beyond which the probabilities of counts up to `mean` do.
    """
    return (math.sqrt(mean) + 28) ** 2


class ArrivalCounts(NamedTuple):
    """The distribution of the number A of arrivals during a service, for k = 0, 1, ..."""

    none: Bounded  # P(A = 0)
    more: Bounded  # P(A > k)
    overflow: Bounded  # E[max(A - k, 0)]


def arrival_counts(service: Distribution, rate: Bounded, size: int) -> ArrivalCounts:
    """Compute the distribution of A for k below `size`, at the arrival rate `rate`."""
    lam = float(rate.value)
    end = min(largest_count(size) / lam, tables.reach(service, TINY))
    table = tail_table(
        service, end, tables.narrowest_panel_for(service, 1 / lam), tables.MOST_KINKS
    )
    charge(1e-7 * lam * end)  # This comes before arrays of that length are made.
    # A Poisson probability is a bell of constant width in the square root of its mean.
    edges = np.union1d(table.edges, np.arange(math.sqrt(lam * end)) ** 2 / lam)
    length = max(size, int(largest_count(lam * end)))
    # There are three rules of 16 points on each panel, and each point spreads over its bell.
    charge(2e-3 + 48 * 4e-9 * float(np.sum(300 + 75 * np.sqrt(lam * edges))) + 3e-8 * length)
    coarse, _ = _integrate(table, edges, lam, length)
    fine, inherited = _integrate(
        table, np.union1d(edges, (edges[1:] + edges[:-1]) / 2), lam, length
    )
    noise = (4 + np.sqrt(np.arange(length))) * (2 * EPS + rate.relative)
    more = Bounded(np.maximum(fine, 0), np.abs(fine - coarse) + inherited, noise)
    beyond = Bounded(lam * service.stop_loss(end), 0, STOP_LOSS_PRECISION + service.precision)
    none = transform_of(service, lam)
    none = Bounded(none.value, none.error, rate.relative * -np.log(max(none.value, TINY)))
    return ArrivalCounts(none, more[:size], (more.sums_from() + beyond)[:size])


def _integrate(table: Piecewise, edges: Array, lam: float, length: int) -> tuple[Array, Array]:
    """Return P(A > k) for k below `length` by Gauss's rule, and the error due to `table`."""
    widths = np.diff(edges)[:, None]
    points = (edges[:-1, None] + widths * (NODES + 1) / 2).ravel()
    weights = (lam * widths * WEIGHTS / 2).ravel()
    return _poisson_sums(
        lam * points, weights * table(points), weights * table.error(points), length
    )


@kernel()
def _poisson_sums(means: Array, first: Array, second: Array, length: int) -> tuple[Array, Array]:
    """Return Σ_i w[i]·Poisson(k; means[i]) for each k, for two lists of weights w."""
    firsts, seconds, shape = np.zeros(length), np.zeros(length), np.empty(length)
    for i, mean in enumerate(means):
        low = high = int(mean)
        shape[low] = total = 1.0
        while low > 0 and shape[low] > 1e-300:
            shape[low - 1] = shape[low] * (low / mean)
            low -= 1
            total += shape[low]
        while high < length - 1 and shape[high] > 1e-300:
            shape[high + 1] = shape[high] * (mean / (high + 1))
            high += 1
            total += shape[high]
        _add_to(firsts[low : high + 1], first[i] / total, shape[low : high + 1])
        _add_to(seconds[low : high + 1], second[i] / total, shape[low : high + 1])
    return firsts, seconds


@kernel()
def _add_to(sums: Array, weight: float, terms: Array) -> None:
    """Add weight·terms to `sums` in place, with no temporary array."""
    for k in range(len(sums)):
        sums[k] += weight * terms[k]
