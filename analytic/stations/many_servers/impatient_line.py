"""The counts of M/M/c+G in order of arrival, by the formula of Brandt and Brandt.

Given the offered wait x, the line that an arrival finds is Poisson with the mean λ·H(x), or
binomial for a population, and is cut off at the capacity. See `offered_wait` for the symbols.
"""

import math

import numpy as np

from ....models import Queue, Unsupported
from ....models.arguments import Array
from ....models.piecewise import EPS, TINY
from ....models.random_variables import Observable
from ...mg1.arrival_counts import largest_count
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution
from .balance import LONGEST_LINE
from .bells import mixtures
from .in_order import census_of
from .offered_wait import OfferedWait, Sample
from .rates import Rates


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of a count, a fate or the workload."""
    rates = Rates(queue)
    if rates.most == rates.servers:
        raise Unsupported()
    offered = OfferedWait(rates)
    return census_of(offered, *_lines_found(offered)).distribution_of(observable)


def _lines_found(offered: OfferedWait) -> tuple[Bounded, Bounded]:
    """Return the shares of delayed customers who find l waiting and are served, or abandon."""
    rates = offered.rates
    if rates.returns_at_once:
        is_found = np.arange(rates.servers, rates.most) == rates.most - 1
        return offered.served.total * is_found, offered.abandoning.total * is_found
    joining = _joining_rates(offered)
    sample = offered.sample
    for _ in range(3):
        sample = offered.sampled_with(sample.panels.split(_pieces(offered, sample)))
    coarse = _integrate(joining, sample)
    fine = _integrate(joining, offered.sampled_with(sample.panels.split(2)))
    precision = offered.patience.precision + rates.precision + 4 * EPS
    noise = (20 + 10 * np.sqrt(np.arange(len(joining) + 1))) * precision
    found = Bounded(fine[:2], np.abs(fine[:2] - coarse[:2]) + fine[2:] + TINY, noise)
    return found[0], found[1]


def _joining_rates(offered: OfferedWait) -> Array:
    """Return λ_{c+1}, λ_{c+2}, ..., up to the capacity or to where the probabilities underflow."""
    rates, (panels, _, stays, _) = offered.rates, offered.sample
    mean = float(rates.arriving(rates.servers) * np.sum(stays.value * panels.weights))
    end = min(rates.most, rates.servers + math.ceil(largest_count(mean)))
    if end - rates.servers > LONGEST_LINE:
        raise Unsupported(f"the line may grow beyond {LONGEST_LINE:,} customers")
    return rates.arriving(np.arange(rates.servers + 1, end))


def _pieces(offered: OfferedWait, sample: Sample) -> Array:
    """Return how finely to cut each panel, so that the line moves by about a deviation on each."""
    panels, density, stays, _ = sample
    h = np.append(0, np.cumsum(np.sum(stays.value * panels.weights, axis=1)))
    means = h * offered.growth(h)
    # The variance of the line is the derivative of its mean in log H.
    logarithms = np.minimum(np.diff(np.log(np.maximum(h, TINY))), 4)
    deviations = np.sqrt(np.abs(np.diff(means) * logarithms))
    # A line that is far longer than its mean is most likely where H is nearly at its largest.
    pieces = np.ceil(np.maximum(deviations / 2, 16 * np.diff(h) / max(h[-1], TINY)))
    return np.where(density.value.max(axis=1) > 0, np.maximum(pieces, 1), 1)


def _integrate(joining: Array, sample: Sample) -> Array:
    """Return four rows by the length of the line: served, abandoning, and the error of each."""
    panels, density, stays, leaves = sample
    staying, leaving = density * stays, density * leaves
    rows = np.array([staying.value, leaving.value, staying.error, leaving.error]) * panels.weights
    h = np.maximum(panels.running(stays.value), 0)
    return mixtures(joining, h.ravel(), rows.reshape(4, -1))
