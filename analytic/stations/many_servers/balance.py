"""Erlang A and Engset's models, from the balance equations of the birth-and-death process.

With n present, customers arrive at the rate λ, or (N - n)/E[think] from a population of N. They
leave at the rate min(n, c)·μ + max(n - c, 0)·θ, where θ is the rate of the exponential patience.
The order of service does not matter, so long as it does not look at the service times.
"""

import math

import numpy as np

from ....models import Queue, Unsupported
from ....models.piecewise import EPS, TINY
from ....models.random_variables import Observable
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution, moment_of
from .census import Census
from .rates import Rates

LONGEST_LINE = 4_000_000


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of a count or a fate, or the mean of a time."""
    return census_of(Rates(queue)).distribution_of(observable)


def census_of(rates: Rates) -> Census:
    """Solve the balance equations, as far as the probabilities are within the range of a double."""
    if rates.patience is None and rates.most == math.inf:
        found = rates.found_by_arrivals(rates.serving(np.arange(1, rates.servers + 1)))
        spare = 1 - 1 / (rates.gap * rates.service * rates.servers)
        return Census.from_departures(rates, found, Bounded(np.zeros(len(found))), spare)
    impatience = Bounded(0) if rates.patience is None else 1 / moment_of(rates.patience, 1)
    present = np.arange(1, _last_count(rates, float(impatience.value)) + 1)
    serving = rates.serving(present)
    giving_up = np.maximum(present - rates.servers, 0) * impatience.value
    leaving = serving + giving_up
    precision = float(impatience.relative) + 2 * EPS
    # As many departures leave n behind as there are admitted customers who find n.
    found = rates.found_by_arrivals(leaving[:-1], precision)
    completions, abandonments = (
        found * Bounded(part / leaving, relative=precision + rates.precision)
        for part in (serving, giving_up)
    )
    return Census.from_departures(rates, completions, abandonments)


def _last_count(rates: Rates, impatience: float) -> int:
    """Return the most customers present, or a count beyond which the probabilities underflow."""
    if rates.returns_at_once:
        return int(rates.most)
    lines = np.append(0, np.ceil(2 ** np.arange(0, math.log2(LONGEST_LINE), 1 / 8)))
    present = np.minimum(rates.servers + lines, rates.most)
    ratios = rates.arriving(present) / (rates.serving(present) + lines * impatience)
    # The ratios of successive probabilities never rise, so this is a bound on the fall from the
    # peak.
    falls = np.cumsum(np.diff(lines) * np.log(np.clip(ratios[:-1], TINY, 1)))
    is_enough = (falls < -720) | (present[1:] == rates.most)
    if not is_enough.any():
        raise Unsupported(f"the line may grow beyond {LONGEST_LINE:,} customers")
    return int(present[1:][np.argmax(is_enough)])
