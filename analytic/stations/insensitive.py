"""Stations whose counts depend on the service times through their means alone.

These are Kelly's symmetric queues with Poisson arrivals: processor sharing, infinitely many
servers, Erlang's loss system, and one server under preemptive last come, first served. The number
present is that of M/M/c/K. Each customer's class is an independent draw, in proportion to the
offered loads, and what is left of its service has the stationary-excess distribution.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...models import Queue, Unsupported, blocked, in_queue, left_behind, workload
from ...models.arguments import Array
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ...models.stations.classes import CustomerClass
from ...models.stations.observables import busy, utilisation
from ..counts import Counts
from ..markovian.erlang_mixture import ErlangMixture
from ..mg1.arrival_counts import largest_count
from ..numerics.bounded import Bounded
from ..numerics.unimodal import weights_from_ratios
from ..solved_distribution import SolvedDistribution, moment_of, real_tail_transform_of
from .class_share import ClassShare
from .conditions import are_alike, arrival_rate
from .thinning import Thinned, binomial_moments, share_of

MOST_ERLANGS = 5e6


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the distribution of a count or of `blocked`, or the moments of the workload."""
    plain, place = observable.plain, queue.class_asked(observable)
    loads = [_offered(each) for each in queue.classes]
    present, admitted_find, full = counts(queue, Bounded.join(loads).sum())
    if plain is blocked:
        return full
    is_of_a_class = place is not None and len(loads) > 1
    shares = share_of(loads, place or 0)
    if plain in (busy, utilisation):
        if not is_of_a_class:
            raise Unsupported()
        return ClassShare(present, shares, queue.servers, plain)
    if plain is in_queue and is_of_a_class and not queue.is_count(observable):
        return ClassShare(present, shares, queue.servers, plain)
    count = admitted_find if plain is left_behind else present
    if plain is in_queue:
        count = present.beyond(min(queue.servers, present.last))
    own = Thinned(count, *shares) if is_of_a_class else count
    if plain is not workload:
        return own
    classes = queue.classes_asked(observable)
    services = [each.service for each in classes]
    if not is_of_a_class and are_alike(services) and services[0].is_exponential:
        return ErlangMixture(present, 1 / moment_of(services[0], 1))
    return _Workload(own, classes)


def _offered(customers: CustomerClass) -> Bounded:
    return arrival_rate(customers) * moment_of(customers.service, 1)


def counts(queue: Queue, offered: Bounded) -> tuple[Counts, Counts, Counts]:
    """Return the number present, the number that an admitted customer finds, and `blocked`."""
    last = queue.capacity or queue.servers
    if last == math.inf:
        if offered.value > MOST_ERLANGS:
            raise Unsupported(f"it needs a sum over {offered.value:.3g} levels")
        last = int(largest_count(float(offered.value)))
    at_work = np.minimum(np.arange(1, last + 1), queue.servers)
    weights = weights_from_ratios(offered.value / at_work, float(offered.relative))
    if queue.capacity is not None:
        full = Counts.bernoulli(weights[:-1].sum(), weights[-1])
        return Counts(weights), Counts(weights[:-1]), full
    load = offered / queue.servers if queue.servers < math.inf else Bounded(0)
    present = Counts(weights, load, 1 - load)
    return present, present, Counts.always_zero()


class _Workload(SolvedDistribution):
    """The sum of a number `count` of remaining services, each from one of the `classes`."""

    def __init__(self, count: SolvedDistribution, classes: Sequence[CustomerClass]) -> None:
        self.count, self.classes = count, classes
        self.offered = Bounded.join(map(_offered, classes)).sum()
        self.tail_index = min(each.service.tail_index for each in classes) - 1
        self.typical = min(each.service.mean for each in classes)

    def _remaining_moment(self, j: int) -> Bounded:
        """Return moment j of one remaining service."""
        terms = (arrival_rate(each) * moment_of(each.service, j + 1) for each in self.classes)
        return Bounded.join(terms).sum() / (self.offered * (j + 1))

    def moment(self, k: int) -> Bounded:
        """Expand E[M(t)^N] in powers of M(t) - 1, where M generates one term's moments."""
        choices = binomial_moments(self.count, k)
        assert choices is not None
        one = [self._remaining_moment(j) for j in range(k + 1)]
        total, power = Bounded(0), [Bounded(float(n == 0)) for n in range(k + 1)]
        for j in range(k):
            power = [
                Bounded.of(sum(math.comb(n, i) * power[i] * one[n - i] for i in range(n)))
                for n in range(k + 1)
            ]
            total += choices[j] * power[k]
        return total

    def variance(self) -> Bounded:
        first, second = self._remaining_moment(1), self._remaining_moment(2)
        within = self.count.moment(1) * (second - first * first)
        return within + self.count.variance() * first * first

    def transform(self, s: Array) -> Bounded:
        terms = (arrival_rate(c) * real_tail_transform_of(c.service, s) for c in self.classes)
        one = sum(terms) / self.offered
        # The count's transform is monotone, so the two ends of that range bound the result.
        low, high = (
            self.count.transform(-np.log(np.clip(one.value + sign * one.error, 1e-300, 1 - EPS)))
            for sign in (-1, 1)
        )
        return (low + high) / 2 + Bounded(0, np.abs(high.value - low.value))
