"""The moments of M/G/1 under shortest job first and shortest remaining processing time.

A job of size x first waits for the work ahead of it, and for all smaller jobs that come meanwhile.
That is a priority queue with a class for each size (Phipps). Under SRPT, a larger job is ahead only
with the last x of its service, and a job with r still to do is interrupted by any that is smaller
than r (Schrage and Miller). A job of the same size goes ahead only if it came earlier.

Each of these times has a moment generating function whose power series has no negative terms. A
series is a list of arrays here, with an entry for each size, and time is in mean service times.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....models import Distribution, Queue, sojourn
from ....models.arguments import Array
from ....models.distributions import tables
from ....models.piecewise import EPS, TINY
from ....models.random_variables import Observable
from ....models.stations.options import Discipline
from ...budget import charge
from ...numerics.bounded import Bounded
from ...solved_distribution import SolvedDistribution, moment_of
from ..conditions import arrival_rate
from .size_grid import SizeGrid, Sizes

Series = list[Array]

STEEPEST = 1.5  # Over one panel, the capacity that smaller jobs leave falls by no larger factor.


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the moments of the wait or the sojourn, of one class or of all."""
    return _Time(queue, observable)


class _Traffic(NamedTuple):
    """The arrivals on a grid: their `rates` at each of the `sizes`, and what lies beyond it."""

    grid: SizeGrid
    sizes: Array
    rates: Array
    rate_beyond: float
    spare: Array  # This is 1 less the load of the jobs up to each size, that size included.


class _Time(SolvedDistribution):
    """The wait or the sojourn, as an average over the size of the customer's own job."""

    def __init__(self, queue: Queue, observable: Observable) -> None:
        self.preempts = queue.discipline is Discipline.SRPT
        self.has_service = observable.plain is sojourn
        self.services = [each.service for each in queue.classes]
        rates = Bounded.join(arrival_rate(each) for each in queue.classes)
        self.load = (rates * Bounded.join(moment_of(each, 1) for each in self.services)).sum()
        self.idle = 1 - self.load
        self.typical = float(self.load.value / rates.value.sum())
        self.rates = rates.value * self.typical
        asked = queue.classes_asked(observable)
        own_rates = np.where([each in asked for each in queue.classes], self.rates, 0)
        self.shares = own_rates / own_rates.sum()
        heaviest = min(each.tail_index for each in self.services)
        # Under SRPT, a job meets no more than its own size of any other.
        self.tail_index = (
            min(c.service.tail_index for c in asked) if self.preempts else heaviest - 1
        )

    def moment(self, k: int) -> Bounded:
        reach = max(tables.reach(each, TINY) for each in self.services)
        end = min(reach, self.typical * 10 ** (200 / (k + 1)))  # Its powers do not overflow.
        sizes = [Sizes(each, end) for each in self.services]
        edges = self._edges(sizes, end)
        results = [self._average(k, SizeGrid(edges, sizes), sizes, is_perturbed=False)]
        if any(each.smooth for each in sizes):
            finer = SizeGrid(np.union1d(edges, (edges[1:] + edges[:-1]) / 2), sizes)
            results += [self._average(k, finer, sizes, each) for each in (True, False)]
        best = results[-1]
        spread = 2 * sum(abs(each.value - best.value) for each in results)
        rounding = EPS * (32 + math.sqrt(len(edges))) + self.load.relative + self.idle.relative
        return (
            Bounded(best.value, best.error + spread, 3 * k * rounding) * Bounded(self.typical) ** k
        )

    def _edges(self, sizes: Sequence[Sizes], end: float) -> Array:
        """Return panels on which all is smooth. Near load 1 they crowd towards the largest jobs."""
        edges = np.unique(np.concatenate([[0, end], *(each.edges for each in sizes)]))
        if any(each.smooth for each in sizes):
            first = math.log2(min(each.mean for each in self.services))
            edges = np.union1d(edges, 2 ** np.arange(first, math.log2(end)))
        for _ in range(60):
            spare = self._traffic(SizeGrid(edges, sizes), sizes, is_perturbed=False).spare
            is_steep = (spare[:, 0] > STEEPEST * spare[:, -2])[1:]
            if not is_steep.any():
                break
            edges = np.union1d(edges, ((edges[1:] + edges[:-1]) / 2)[is_steep])
        return edges

    def _traffic(self, grid: SizeGrid, sizes: Sequence[Sizes], is_perturbed: bool) -> _Traffic:
        """Return the arrivals of all the classes together."""
        end, x = grid.edges[-1], grid.points / self.typical
        rates = np.zeros_like(x)
        for rate, each in zip(self.rates, sizes, strict=True):
            rates += rate * grid.masses(each, is_perturbed)
        rate_beyond = self.rates @ [each.tail(end) for each in self.services]
        excess = self.rates @ [each.stop_loss(end) for each in self.services]
        load_beyond = (end * rate_beyond + excess) / self.typical
        spare = self.idle.value + load_beyond + grid.above(rates * x)
        return _Traffic(grid, x, rates, rate_beyond, spare)

    def _average(
        self, k: int, grid: SizeGrid, sizes: Sequence[Sizes], is_perturbed: bool
    ) -> Bounded:
        """Return moment k on one grid, with the errors of the grid's end and of its slivers."""
        charge((k + 2) * (1e-7 + 1e-9 * k**2) * grid.points.size)
        traffic = self._traffic(grid, sizes, is_perturbed)
        given_size = math.factorial(k) * self._generating_series(k, traffic)[k]
        total = Bounded(0)
        for share, own, service in zip(self.shares, sizes, self.services, strict=True):
            if share == 0:
                continue
            masses = grid.masses(own, is_perturbed)
            # A sliver is taken for an atom, which moves its jobs a little and ties them.
            slivers = grid.lumps(own, np.where(own.widths > 0, own.masses, 0))
            tied = np.minimum(grid.at(traffic.rates) * traffic.sizes / traffic.spare, 1)
            moved = grid.lumps(own, own.masses * own.widths / np.maximum(own.points, self.typical))
            doubt = 2 * k * np.sum((slivers * tied + moved) * given_size)
            within = Bounded(np.sum(masses * given_size), doubt + TINY)
            total += share * (within + self._beyond(k, service, traffic, masses, given_size))
        return total

    def _beyond(
        self, k: int, service: Distribution, traffic: _Traffic, masses: Array, given_size: Array
    ) -> Bounded:
        """Return the part of moment k that is due to one class's jobs beyond the grid.

        So large a job is served at the speed 1 - ρ under SRPT, and waits a bounded time under SJF.
        """
        chance = service.tail(traffic.grid.edges[-1])
        if chance <= TINY:
            return Bounded(0)
        last, size = given_size[-1, -1], traffic.sizes[-1, -1]
        slope = float(self.load.value / self.idle.value) if self.preempts else 0.0
        limit = (slope + 1) ** k if self.has_service else slope**k
        if limit == 0:
            return Bounded(0, 2 * chance * last)
        whole = moment_of(service, k) / Bounded(self.typical) ** k
        left = whole - Bounded(np.sum(masses * traffic.sizes**k), relative=16 * EPS)
        return left * Bounded(limit, 2 * abs(last / size**k - limit))

    def _generating_series(self, k: int, traffic: _Traffic) -> Series:
        """Return E[e^{t·time}] for a job of each size, up to the power t^k."""
        grid, x, rates, rate_beyond, spare = traffic
        larger = grid.above(rates) + rate_beyond
        # Entry j of these is λ·E[S^j]/j!, over the smaller jobs and over those no larger.
        terms = [rates * x**j / math.factorial(j) for j in range(k + 2)]
        smaller = [grid.below(each) for each in terms]
        no_larger = [below + grid.at(each) for below, each in zip(smaller, terms, strict=True)]

        # The work ahead is the workload of M/G/1 for the jobs no larger, plus part of a larger one.
        ahead = [np.ones_like(x)]
        for n in range(1, k + 1):
            if self.preempts:
                residual = no_larger[n + 1] + larger * x ** (n + 1) / math.factorial(n + 1)
            else:
                moments = [each.moment(n + 1) / self.typical ** (n + 1) for each in self.services]
                residual = self.rates @ moments / math.factorial(n + 1)
            ahead.append(
                (residual + sum(no_larger[j + 1] * ahead[n - j] for j in range(1, n))) / spare
            )

        left_by_smaller = spare + grid.at(terms[1])
        powers = _powers_of_stretch(k, smaller, left_by_smaller)
        first_wait = [
            sum((ahead[j] * powers[j][n] for j in range(1, n + 1)), powers[0][n])
            for n in range(k + 1)
        ]
        cumulants = [np.zeros_like(x) for _ in range(k + 1)]
        if self.preempts:
            per_unit = [smaller[1] / left_by_smaller, *powers[1][2:]]
            cumulants[1:] = [grid.below(each * grid.lengths / self.typical) for each in per_unit]
        if self.has_service:
            cumulants[1] = cumulants[1] + x
        return _product(first_wait, _exponential(cumulants))


def _powers_of_stretch(k: int, smaller: Series, spare: Array) -> list[Series]:
    """Return θ(t)^j for j up to k, where θ(t) = t + Σ_j smaller[j]·θ(t)^j.

    θ generates the cumulants of the time that a unit of work takes, if the smaller jobs that arrive
    meanwhile go first. `spare` is 1 - smaller[1].
    """
    zero = np.zeros_like(spare)
    powers = [[zero] * (k + 1) for _ in range(k + 1)]
    powers[0][0], powers[1][1] = np.ones_like(spare), 1 / spare
    for n in range(2, k + 1):
        for j in range(2, n + 1):
            powers[j][n] = sum((powers[1][i] * powers[j - 1][n - i] for i in range(1, n)), zero)
        powers[1][n] = sum(smaller[j] * powers[j][n] for j in range(2, n + 1)) / spare
    return powers


def _product(a: Series, b: Series) -> Series:
    return [sum((a[i] * b[n - i] for i in range(n)), a[n] * b[0]) for n in range(len(a))]


def _exponential(exponent: Series) -> Series:
    """Return the exponential of a series whose constant term is 0."""
    result = [np.ones_like(exponent[0])]
    for n in range(1, len(exponent)):
        result.append(
            sum((j * exponent[j] * result[n - j] for j in range(1, n)), n * exponent[n]) / n
        )
    return result
