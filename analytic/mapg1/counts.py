"""The numbers of customers in MAP/G/1 and BMAP/G/1, and the means that follow by Little's law.

Over time, the number present is that at the start of a service plus those who have come since.
"""

import math

import numpy as np
from scipy import special

from ...models import Queue, blocked, in_queue, left_behind, sojourn, workload
from ...models.arguments import Array
from ...models.gth import occupation
from ...models.observables import Observable
from ...models.piecewise import EPS
from ..budget import charge
from ..counts import Counts
from ..law import Law, moment_of
from ..numerics.bounded import Bounded, each
from .count_moments import binomial_moments
from .departures import Departures, departures, widened


def law(queue: Queue, observable: Observable) -> Law:
    if observable is blocked:
        return Counts.bernoulli(1, 0)
    return _Number(queue, observable) if observable.is_count else _Mean(queue, observable)


class _Number(Law):
    whole = True

    def __init__(self, queue: Queue, observable: Observable) -> None:
        self.queue, self.observable, self.shift = queue, observable, int(observable is in_queue)
        self.tail_index = queue.service.tail_index - 1

    def _up_to(self, x: Array) -> tuple[Departures, Array]:
        """The levels up to x, or to where they underflow; and the place of each x among them."""
        found = departures(self.queue, last := 32)
        while last < x.max() + self.shift:
            if found.levels.tails(np.array([last])).value[0] < 1e-200:
                break
            found = departures(self.queue, last := last * (4 if 2 * last < x.max() else 2))
        return found, np.minimum(x + self.shift, last).astype(int)

    def _starts(self, found: Departures) -> Array:
        """The chance that a service starts with 1, 2, ... present, in each phase."""
        starts, first = found.levels.levels.copy(), found.levels.boundary @ found.refills
        starts[: len(first)] += first[: len(starts)]
        return starts

    def _bounded(self, found: Departures, values: Array, places: Array) -> Bounded:
        result = found.levels.bounded(values, places) + Bounded(0, 1e-200 * (values < 1e-190))
        return widened(found, result, places, self.queue.load)

    def _masses(self, found: Departures) -> Bounded:
        masses = found.levels.masses.value
        if self.observable is not left_behind:
            charge(2e-10 * len(masses) ** 2 * found.meets.shape[1])
            columns = zip(self._starts(found).T, found.meets[: len(masses)].T, strict=True)
            busy = np.sum([np.convolve(*pair) for pair in columns], axis=0)[: len(masses) - 1]
            masses = np.append(1 - self.queue.load, self.queue.arrivals.rate * busy)
        return self._bounded(found, masses, np.arange(len(masses), dtype=float))

    def mass(self, x: Array) -> Bounded:
        found, places = self._up_to(x)
        masses = self._masses(found)
        return masses[places] + masses[0] * ((x == 0) * self.shift)

    def cdf(self, x: Array) -> Bounded:
        found, places = self._up_to(x)
        return self._masses(found).cumsum()[places]

    def tail(self, x: Array) -> Bounded:
        found, places = self._up_to(x)
        tails = found.levels.tails(places).value
        if self.observable is not left_behind:
            starts, later = self._starts(found), np.cumsum(found.meets[::-1], axis=0)[::-1]
            charge(float(np.sum(2e-5 + 4e-9 * places * found.meets.shape[1])))
            first = (found.levels.boundary @ found.refills).sum(axis=1)
            tails = self.queue.load * (tails + [first[n:].sum() for n in places])
            tails += [self.queue.arrivals.rate * np.sum(starts[:n] * later[n:0:-1]) for n in places]
        return self._bounded(found, tails, places) + Bounded(0, found.levels.precision * tails)

    def moment(self, k: int) -> Bounded:
        found, table = departures(self.queue, 32), self.queue.arrivals.matrices
        assert table is not None
        idle = found.levels.boundary @ occupation(table[0], table[1:].sum(axis=(0, 2)))
        given = self._bounded(found, idle * (1 - self.queue.load) / idle.sum(), np.zeros(1))
        ways = [
            float(special.stirling2(k, j, exact=True)) * math.factorial(j) for j in range(k + 1)
        ]
        return binomial_moments(self.queue, self.observable, given, k).dot(np.array(ways))

    def transform(self, s: Array) -> Bounded:
        def at(rate: float) -> Bounded:
            last = 31
            while True:
                x = np.arange(last + 1.0)
                total = (self.mass(x) * Bounded(-rate * x, 0, EPS).exp()).sum()
                rest = self.tail(x[-1:]).value[0] * math.exp(-rate * last)
                if rest <= 1e-14 * total.value:
                    return total + Bounded(0, rest)
                last = 4 * last + 3

        return each(at, s)


class _Mean(Law):
    def __init__(self, queue: Queue, observable: Observable) -> None:
        self.queue, self.observable = queue, observable
        self.tail_index = queue.service.tail_index - 1

    def moment(self, k: int) -> Bounded:
        if k > 1:
            self._lacks()
        queue, service = self.queue, moment_of(self.queue.service, 1)
        rate = Bounded(queue.arrivals.rate, 0, queue.arrivals.gaps.precision)
        delay = _Number(queue, in_queue).moment(1) / rate
        if self.observable is workload:  # Brumelle's formula
            return rate * (service * delay + moment_of(queue.service, 2) / 2)
        return delay + service * (self.observable is sojourn)
