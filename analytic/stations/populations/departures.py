"""The counts of M/G/1 with a population, from the chain at departures.

A service that begins with n present spends a known mean time at each count from n on. The count
falls from n to n - 1 as often as it rises from n - 1 to n. That gives the services that begin at
each count from those that begin lower down, as a sum of positive terms.

The times for one thinker fewer follow from those for m by leaving out one of the m at random. So
only the times for N - 1 thinkers are integrated.
"""

import math

import numpy as np

from ....models import Queue, Unsupported
from ....models.arguments import Array
from ....models.jit import kernel
from ....models.piecewise import EPS, TINY
from ....models.random_variables import Observable
from ...budget import charge
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution, transform_of
from ..many_servers.census import Census
from ..many_servers.rates import Rates
from .service_clock import ServiceClock


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of a count or a fate, or the mean of a time."""
    rates = Rates(queue)
    if rates.most == 1 or rates.returns_at_once:
        return _without_choice(rates).distribution_of(observable)
    return DepartureChain(rates).census().distribution_of(observable)


def _without_choice(rates: Rates) -> Census:
    """Return the census if every departure leaves the same number behind."""
    completions = Bounded(np.arange(rates.most) == rates.most - 1)
    return Census.from_departures(rates, completions, Bounded(np.zeros(len(completions))))


class DepartureChain:
    """The steady state of the chain. Its unit of time is the mean service time.

    Attributes
    ----------
    times : Bounded
        The time spent at each count, as far as it does not underflow.
    starts : Bounded
        The number of services that begin at each count in that time.
    """

    def __init__(self, rates: Rates) -> None:
        self.rates, self.service = rates, rates.queue.classes[0].service
        self.members, think = int(rates.members), float(rates.gap.value)
        self.clock = ServiceClock(self.service, self.members - 1, think)
        self.thinking = self.service.mean / think
        spent = self.clock.times() / self.service.mean
        spent = spent[: np.flatnonzero(spent.value > 1e-300)[-1] + 1]
        # The count does not start to fall until those who still think load the server below 1.
        levels = max(self.members - round(1 / self.thinking), len(spent), 0) + 256
        while True:
            levels = min(levels, int(rates.most))
            charge(2 * 3e-9 * levels * len(spent))
            quiet = transform_of(self.service, rates.arriving(np.arange(levels + 1)))
            found = self._solve(spent.value, np.maximum(quiet.value, TINY))
            if levels == rates.most or found[0, -1] < 1e-300:
                break
            levels *= 2
        # Fewer arrivals in a service move the whole distribution down.
        moved = self._solve(np.maximum(spent.value - spent.error, 0), quiet.value + quiet.error)
        counts, mode = np.arange(levels + 1), np.argmax(found[0])
        rounding = (np.abs(counts - mode) + 4) * (rates.precision + EPS * np.sqrt(counts))
        both = Bounded(found, 2 * np.abs(moved - found) + TINY, rounding)
        self.times, self.starts = both[0], both[1]

    def _solve(self, spent: Array, quiet: Array) -> Array:
        """Return the rows `times` and `starts`, for a total time of 1."""
        times, starts, scales = _climb(spent.copy(), quiet, self.members, self.thinking)
        times[0] = quiet[1] / (self.members * self.thinking)
        found = np.ldexp(np.array([times, starts]), scales - scales[-1])
        if not np.isfinite(found).all():
            raise Unsupported("the think time is too far from the service time for a double")
        return found / found[0].sum()

    def over_services(self, integrals: Bounded) -> Bounded:
        """Add up, for each count, what all the services gather while that many are present.

        `integrals[k]` is what one gathers after k arrivals, if it begins with one present.
        """
        width = np.flatnonzero(integrals.value + integrals.error > 0).max(initial=0) + 1
        own, starts = integrals[:width] / self.service.mean, self.starts
        charge(2 * 3e-9 * len(starts) * width)
        value = _gather(own.value.copy(), starts.value, self.members)
        most = _gather(own.value + own.error, starts.value + starts.error, self.members)
        return Bounded(value, most - value, 4 * EPS * np.sqrt(np.arange(len(value)) + 1))

    def census(self) -> Census:
        """Return the census, in the queue's own unit of time."""
        rates = self.rates
        rising = self.times[:-1] * rates.sources(np.arange(len(self.times) - 1)) / rates.gap
        return Census(rates, self.times, rising, Bounded(np.zeros(len(rising))))


@kernel()
def _climb(
    spent: Array, quiet: Array, members: int, thinking: float
) -> tuple[Array, Array, np.ndarray]:
    """Return the time and the starts at each count n, in units of 2^scales[n], and those scales.

    `spent[k]` is the mean time after k arrivals in a service that begins with one present. It is
    overwritten. `quiet[n]` is the probability of no arrival in a service that begins with n. The
    last count stands for all higher ones.
    """
    top, width = len(quiet) - 1, len(spent)
    times, starts, scales = np.zeros(top + 1), np.zeros(top + 1), np.zeros(top + 1, np.int32)
    starts[1] = 1.0
    for n in range(1, top):
        thinkers = members - n
        if n > 1:
            rises = thinkers * thinking * times[n]
            shift = max(math.frexp(rises)[1] - math.frexp(quiet[n])[1], 0) if rises > 0 else 0
            if shift:
                times[n : n + width] *= math.ldexp(1.0, -shift)
            starts[n] = math.ldexp(rises, -shift) / quiet[n]
            scales[n] = scales[n - 1] + shift
        _add_and_thin(times[n:], starts[n], spent, thinkers)
    scales[top] = scales[top - 1]
    return times, starts, scales


@kernel()
def _gather(integrals: Array, starts: Array, members: int) -> Array:
    """Do the sums of `over_services`. `integrals` is overwritten."""
    sums = np.zeros(len(starts))
    for n in range(1, len(starts) - 1):
        _add_and_thin(sums[n:], starts[n], integrals, members - n)
    return sums


@kernel()
def _add_and_thin(sums: Array, weight: float, terms: Array, thinkers: int) -> None:
    """Add weight·terms to `sums`, and then turn `terms` into those for one thinker fewer.

    What lies beyond the last of the sums is added to that one.
    """
    width = min(len(terms), thinkers + 1)
    for k in range(width):
        sums[min(k, len(sums) - 1)] += weight * terms[k]
        following = terms[k + 1] if k + 1 < width else 0.0
        terms[k] = (terms[k] * (thinkers - k) + following * (k + 1)) / thinkers
