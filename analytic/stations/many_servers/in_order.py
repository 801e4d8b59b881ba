"""Times, fates and moments of counts in M/M/c+G, as integrals of the offered wait."""

import math

import numpy as np

from ....models import (
    Queue,
    Unsupported,
    abandoned,
    in_queue,
    in_system,
    served,
    sojourn,
    wait,
)
from ....models.random_variables import FATES, Observable
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution
from ..derived import MeanOnly
from .census import Census, require_a_chance
from .line_moments import LineMoments
from .offered_wait import OfferedWait
from .rates import Rates
from .times_by_fate import Abandoning, Part, ServedSojourn, ServedWait, TimeByFate


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of an observable, or only moments if it counts the line."""
    rates, plain = Rates(queue), observable.plain
    # Other methods count the blocked customers, and answer where nobody waits.
    if rates.most == rates.servers or (rates.can_block and plain.name in FATES):
        raise Unsupported()
    offered = OfferedWait(rates)
    if plain is wait or plain is sojourn:
        return time_of(offered, observable)
    if plain in (in_system, in_queue) and rates.most == math.inf:
        return LineMoments(offered, with_servers=plain is in_system)
    # This census does not tell one length of the line from another.
    census = census_of(offered, offered.served.total, offered.abandoning.total)
    if plain is in_system or plain is in_queue:
        time = time_of(offered, sojourn if plain is in_system else wait)
        return MeanOnly(census.admission_rate * time.moment(1))
    return census.distribution_of(observable)


def census_of(offered: OfferedWait, staying: Bounded, leaving: Bounded) -> Census:
    """Return the census, from the shares of delayed customers who are served and who abandon.

    Each is listed by the length of the line that they find. Those who find n are as many as the
    departures with the same fate who leave n behind.
    """
    completions = Bounded.join([offered.immediate, offered.delayed * staying])
    abandonments = Bounded.join([np.zeros(len(offered.immediate)), offered.delayed * leaving])
    return Census.from_departures(offered.rates, completions, abandonments)


def time_of(offered: OfferedWait, observable: Observable) -> TimeByFate:
    """Return the distribution of the wait or the sojourn, for one fate or for both."""
    patience = offered.rates.patience
    typical = offered.typical if patience is None else min(offered.typical, patience.typical)
    if observable.fate is abandoned:
        require_a_chance(offered.abandoning.total)
        return TimeByFate([Abandoning(offered, Bounded(1))], typical)
    parts: list[Part] = [ServedWait(offered)]
    if observable.plain is sojourn:
        parts = [ServedSojourn(offered)]
        typical += 1 / float(offered.rates.service.value)
    if observable.fate is not served and patience is not None:
        parts.append(Abandoning(offered, offered.delayed))
    return TimeByFate(parts, typical)
