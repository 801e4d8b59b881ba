"""The wait and the sojourn of M/G/1 with a population, in order of arrival.

A member who finds n present waits for the rest of the service under way, and for n - 1 whole ones.
The chain at departures tells how often a service begins at each count. The age of that service
tells how many have arrived since. Together they give the joint distribution of n and the rest.
"""

import math
from functools import cached_property

import numpy as np

from ....models import Distribution, Queue, Unsupported, wait
from ....models.arguments import Array
from ....models.distributions import tables
from ....models.piecewise import EPS, TINY
from ....models.random_variables import Observable
from ...costs import tail_table
from ...numerics.bounded import Bounded, pointwise
from ...plus_service import PlusService
from ...solved_distribution import SolvedDistribution, moment_of
from ..many_servers.panels import Panels, Tabulated
from ..many_servers.rates import Rates
from .departures import DepartureChain


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the moments of a time, and its whole distribution if the service time is fixed."""
    rates, service = Rates(queue), queue.classes[0].service
    if rates.most == 1:
        raise Unsupported()  # Nobody waits, which another method covers.
    if rates.returns_at_once:
        delay: SolvedDistribution = _OneRound(service, int(rates.members) - 1)
    elif service.is_discrete and len(service.atoms[0]) == 1:
        return _FixedService(DepartureChain(rates), own_services=int(observable.plain is not wait))
    else:
        delay = _Wait(DepartureChain(rates))
    return delay if observable.plain is wait else PlusService(delay, service)


def _moment_of_sums(service: Distribution, counts: Array, k: int) -> Bounded:
    """Return the k-th moment of the sum of each of these numbers of services."""
    # The moment generating function is (1 + m)^n, where m is that of one service, less 1.
    terms = (moment_of(service, j) / float(math.factorial(j)) for j in range(1, k + 1))
    series = Bounded.join([0, *terms])
    power, ways = Bounded(np.arange(k + 1) == 0), Bounded(np.ones_like(counts))
    total = ways * power[k]
    for r in range(1, k + 1):
        power, ways = power.convolve(series)[: k + 1], ways * np.maximum(counts - r + 1, 0) / r
        total += ways * power[k]
    return total * float(math.factorial(k))


class _OneRound(SolvedDistribution):
    """The wait of a member who comes back at once: the services of all the `others`."""

    def __init__(self, service: Distribution, others: int) -> None:
        self.service, self.others = service, others
        self.typical, self.tail_index = service.mean, service.tail_index

    def moment(self, k: int) -> Bounded:
        return _moment_of_sums(self.service, np.array(float(self.others)), k)

    def variance(self) -> Bounded:
        return self.others * Bounded(self.service.variance, 4 * moment_of(self.service, 2).error)


class _Wait(SolvedDistribution):
    """The moments of the wait, and the probability that there is one."""

    def __init__(self, chain: DepartureChain) -> None:
        self.chain, self.service = chain, chain.service
        self.typical, self.tail_index = self.service.mean, self.service.tail_index
        rising = chain.census().completions
        self.admitted = rising.sum()
        self.found = rising / self.admitted
        self.counts = np.arange(float(len(rising)))

    def _arrivals(self, integrals: Bounded) -> Bounded:
        """Turn integrals over one service into expectations over those who find each count."""
        chain = self.chain
        arriving = chain.rates.sources(self.counts) / chain.rates.gap
        return chain.over_services(integrals)[:-1] * arriving / self.admitted

    def _powers_of_the_rest(self, k: int) -> list[Tabulated]:
        """Return E[(S - u)^j; S > u] for j from 0 to k, as functions of a service's age u."""
        service, index = self.service, self.service.tail_index
        end = tables.reach(service, TINY)
        table = tail_table(service, end, self.chain.clock.floor, len(service.atoms[0]) + 1)
        panels = Panels(table.edges)
        found = [Tabulated(panels, Bounded(table(panels.points), table.error(panels.points)))]
        beyond = service.tail(end)
        for j in range(1, k + 1):
            beyond *= j * end / (index - j)  # Only a tail that is a power reaches past the end.
            values = j * found[-1].above(panels.points) + Bounded(beyond, 1e-6 * beyond)
            found.append(Tabulated(panels, values))
        return found

    def moment(self, k: int) -> Bounded:
        clock, whole = self.chain.clock, np.maximum(self.counts - 1, 0)
        total = Bounded(0)
        for j, rest in enumerate(self._powers_of_the_rest(k)):
            integrals = clock.by_arrivals(lambda ages, rest=rest: rest.at(ages.points), clock.edges)
            terms = self._arrivals(integrals) * _moment_of_sums(self.service, whole, k - j)
            total += math.comb(k, j) * terms.sum()
        return total

    def tail(self, x: Array) -> Bounded:
        return self._lacks() if x.any() else self.found[1:].sum() * np.ones_like(x)

    def cdf(self, x: Array) -> Bounded:
        return self._lacks() if x.any() else self.found[0] * np.ones_like(x)


class _FixedService(_Wait):
    """The wait, plus `own_services`, when every service takes the same time D.

    A member who finds n present, in a service of the age u, waits for n·D - u.
    """

    def __init__(self, chain: DepartureChain, own_services: int) -> None:
        super().__init__(chain)
        self.length, self.shift = self.service.mean, own_services * self.service.mean
        self.atoms = np.array([self.shift] * own_services)

    @cached_property
    def _averages(self) -> SolvedDistribution:
        """The same time, with its moments."""
        delay = _Wait(self.chain)
        return PlusService(delay, self.service) if self.shift else delay

    def moment(self, k: int) -> Bounded:
        return self._averages.moment(k)

    def variance(self) -> Bounded:
        return self._averages.variance()

    def _count_and_age(self, y: float) -> tuple[int, float]:
        """Return the n and the u, above 0 and up to D, at which the time is y."""
        whole, rest = divmod(y - self.shift, self.length)
        return int(min(whole + 1, len(self.counts))), self.length - rest

    def _between(self, count: int, youngest: float, oldest: float) -> Bounded:
        """Return the share of members who find this count, in a service of an age in this range."""
        clock = self.chain.clock
        edges = np.unique(np.clip(clock.edges, youngest, oldest))
        if count == len(self.counts) or len(edges) == 1:
            return Bounded(0, TINY)
        # The ages at the ends are rounded.
        rounding = Bounded(1, min(2 * EPS * self.length / (edges[-1] - edges[0]), 1))
        return self._arrivals(clock.by_arrivals(clock.running, edges))[count] * rounding

    def tail(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            count, age = self._count_and_age(y)
            return self.found[count + 1 :].sum() + self._between(count, 0, age)

        return pointwise(lambda y: at(y) if y >= self.shift else Bounded(1), x)

    def cdf(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            count, age = self._count_and_age(y)
            return self.found[:count].sum() + self._between(count, age, self.length)

        return pointwise(lambda y: at(y) if y >= self.shift else Bounded(0), x)

    def mass(self, x: Array) -> Bounded:
        return Bounded.where(x == self.shift, self.found[0], 0)

    def density(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            count, age = self._count_and_age(y)
            if count == len(self.counts):
                return Bounded(0, TINY)
            return self._arrivals(self.chain.clock.arrivals_by(age))[count]

        return pointwise(lambda y: at(y) if y >= self.shift else Bounded(0), x)

    def transform(self, s: Array) -> Bounded:
        def at(z: float) -> Bounded:
            def rest(ages: Panels) -> Bounded:
                return Bounded(z * (ages.points - self.length), EPS * z * self.length).exp()

            clock = self.chain.clock
            edges = np.union1d(clock.edges, self.length - np.arange(700) / z)
            edges = edges[(edges >= 0) & (edges <= clock.end)]
            whole = Bounded(-z * self.length * np.maximum(self.counts - 1, 0), relative=EPS).exp()
            waited = (self._arrivals(clock.by_arrivals(rest, edges)) * whole).sum()
            return (self.found[0] + waited) * Bounded(-z * self.shift, relative=EPS).exp()

        return pointwise(at, s)
