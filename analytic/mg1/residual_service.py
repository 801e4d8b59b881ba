"""Waits, sojourns and the workload of M/G/1/K, from the residual service time R.

Whoever finds n customers waits for R and n - 1 more services. With q_n the rate at which services
start with n present, r_n(t) = P(N = n, R > t) solves, for 0 < n < K,

    -r_n'(t) = λ·r_{n-1}(t) - λ·r_n(t) + q_n·P(S > t),

and -r_K' = λ·r_{K-1} (or q_1·P(S > t) if K = 1). Everything below is divided by the rate of
departures over λ, so that r_n(0) is the probability of leaving n behind.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from ...models import Queue, Unsupported, sojourn, workload
from ...models.arguments import Array, Complex
from ...models.distributions import tables
from ...models.piecewise import EPS, TINY, Piecewise, fit, graded_edges
from ...models.random_variables import Observable
from ..budget import charge, remembered
from ..costs import tail_table
from ..numerics.bounded import Bounded
from ..numerics.convolution import Table, as_table, correlate
from ..numerics.elementary import poisson_pmf
from ..numerics.renewal import kink_sums
from ..solved_distribution import (
    STOP_LOSS_PRECISION,
    SolvedDistribution,
    arrival_rate_of,
    moment_of,
    real_tail_transform_of,
    transform_of,
)
from .arrival_counts import arrival_counts
from .buffer_transform import COUNTS_PER_PLACE, busy_transform
from .level_crossing import finite_buffer
from .tabulated import TabulatedSojourn, TabulatedWait, after_service

MOST_CAPACITY = 500
MOST_ATOMS = 20


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the wait or the sojourn of admitted customers, or the time-average workload."""
    if observable.is_count:
        raise Unsupported()
    delay = work_of(queue, observable is workload)
    return TabulatedSojourn(delay, queue.service) if observable is sojourn else delay


class Work(TabulatedWait):
    """The work that admitted customers find in M/G/1/K, which is their wait.

    With `with_full`, it is the work that all arrivals find, full buffers included, which is the
    time-average workload. `found` holds the r_n(0), `lost` is the mean number blocked during a
    service, `starts` holds the q_n, and `top` is K - 1.
    """

    def __init__(self, queue: Queue, with_full: bool) -> None:
        self.service, self.with_full = queue.service, with_full
        self.rate = arrival_rate_of(queue)
        self.found, self.lost = finite_buffer(queue)
        self.total = 1 + self.lost if with_full else Bounded(1)
        self.idle = self.found[0] / self.total
        self.busy = (self.found[1:].sum() + (self.lost if with_full else 0)) / self.total
        # Services start with 1, ..., K - 1 present; with 1 if K = 1.
        self.starts = Bounded.join([self.found[:2].sum(), self.found[2:]])
        self.top = len(self.found) - 1
        self._room = self.top - np.arange(
            len(self.starts)
        )  # So many places are free at each start.
        self.typical = self.service.mean
        self.floor = tables.narrowest_panel_for(self.service, 1 / float(self.rate.value))
        if with_full or self.top:
            self.tail_index = self.service.tail_index - with_full

    def moment(self, k: int) -> Bounded:
        """Expand the moment of a residual service plus the whole services behind it."""
        residuals = self._residual_moments(k + self.with_full)
        ahead = self._sums_of_services(k)
        total = Bounded(0)
        for j in range(k + 1):
            level = self.starts.convolve(residuals[j][1 : self.top + 2])[: self.top]
            full: Bounded | float = 0.0
            if self.with_full:
                full = (self.starts * residuals[j + 1][self._room]).sum() * self.rate / (j + 1)
            total += math.comb(k, j) * (Bounded.join([level, full]) * ahead[k - j]).sum()
        return total / self.total

    def _residual_moments(self, k: int) -> list[Bounded]:
        """Return the residual service time's moments up to k, by the number of arrivals so far.

        For one service, entry [j][i+1] is λ∫ E[R^j; i arrivals so far] dt, and [j][0] is E[S^j].
        Each list holds the tail sums of the one before, times j/λ. They are added from the far end
        if that has underflowed, and otherwise subtracted from the total.
        """
        counts = arrival_counts(self.service, self.rate, self.top + 2000)
        moments = [Bounded.join([1, counts.more])]
        for j in range(1, k + 1):
            terms = moments[-1][1:] * j / self.rate
            if counts.overflow.value[-1] < 1e-200:
                moments.append(Bounded.join([terms.sums_from(), 0]))
            else:
                moments.append(moment_of(self.service, j) - Bounded.join([0, terms.cumsum()]))
        return moments

    def _sums_of_services(self, k: int) -> list[Bounded]:
        """Return the moments 0, ..., k of the sums of 0, ..., K - 1 service times."""
        moments = [Bounded(np.ones(self.top + 1))]
        for j in range(1, k + 1):
            step = Bounded(0)
            for i in range(1, j + 1):
                step += math.comb(j, i) * moment_of(self.service, i) * moments[j - i]
            moments.append(Bounded.join([0, step[:-1].cumsum()]))
        return moments

    def transform(self, s: Array) -> Bounded:
        of_tail = real_tail_transform_of(self.service, s)
        busy = self.density_transform(s, of_tail, transform_of(self.service, s)).real
        return self.idle + self.with_inherited_error(busy)

    def with_inherited_error(self, part: Bounded) -> Bounded:
        """Add the error of `starts` to a positive combination that took them as exact."""
        is_seen = self.starts.value > TINY
        inherited = np.max(self.starts.relative, where=is_seen, initial=0) + self.total.relative
        return Bounded(part.value, part.error + TINY, inherited)

    def density_transform(self, s: Complex, of_tail: Bounded, served: Bounded) -> Bounded:
        """Return the density's transform, from those of the service time's tail and of itself.

        Its error lacks what `with_inherited_error` adds, which an inversion does not magnify.
        """
        given = self.rate, self.starts.value, self._exceedances(), self.with_full
        return busy_transform(s, of_tail, served, *given) / self.total.value

    @remembered(4)
    def _exceedances(self) -> Bounded:
        """Return P(A > i), as far out as `busy_transform` needs it."""
        return arrival_counts(self.service, self.rate, COUNTS_PER_PLACE * (self.top + 1)).more

    def tabulate(self, end: float, density: bool) -> Piecewise:
        """Tabulate the tail or the density on [0, end], from the highest level down."""
        if self.top >= MOST_CAPACITY or len(self.service.kinks) > MOST_ATOMS:
            raise Unsupported(
                f"with a capacity, the distribution of a time needs a capacity of at most "
                f"{MOST_CAPACITY:,} and a service time with at most {MOST_ATOMS} atoms"
            )
        residuals = self._residuals(end, density)
        stops, smooth = kink_sums(self.service.kinks, end, most=200)
        # With few kinks, their multiples are listed for every number of services in the buffer.
        if len(self.service.kinks) < 3:
            stops = np.union1d(stops, np.outer(np.arange(self.top + 2), self.service.kinks))
        edges = graded_edges(0.0, end, self.typical, stops)
        later = Bounded.join([self.found[2:], self.lost if self.with_full else 0]).sums_from()
        # Horner's scheme: the levels above n add one more service to the work at level n.
        work = None
        for n in range(len(residuals), 0, -1):

            def at(x: Array, n: int = n, above: Piecewise | None = work) -> Bounded:
                """Return level n's own part, plus that of the levels above after one service."""
                total = residuals[n - 1](x)
                if above is not None:
                    total += after_service(above, self.service, x, self.floor)
                    total += 0 if density else later[n - 1] * self._service_tail(x)
                return total / self.total if n == 1 else total

            work = _tabulate(at, edges, self.floor, smooth)
        return work or _tabulate(lambda x: Bounded(0 * x), edges, self.floor, smooth)

    def _service_tail(self, x: Array) -> Bounded:
        """Return P(S > x), with its error."""
        return Bounded(self.service.tail(x), 0, 1e-14 + self.service.precision)

    def _residuals(self, end: float, density: bool) -> list[Callable[[Array], Bounded]]:
        """Return the functions r_1, r_2, ... on [0, end], or with `density` minus their slopes.

        Each is ∫ g(u)·P(S > t + u) du, where g is the rate of the services that have brought the
        system to n by the age u. So no level inherits the error of another.
        """
        lam = float(self.rate.value)
        reach = tables.reach(self.service, TINY)
        oldest = min((math.sqrt(self.top) + 8) ** 2 / lam, reach)  # By then the buffer is full.
        tail = as_table(
            tail_table(self.service, min(end + oldest, reach), self.floor, tables.MOST_KINKS)
        )

        @lru_cache(maxsize=2)
        def ages(n: int) -> Table:
            """Tabulate g for level n."""
            return as_table(_age_rates(self.starts[:n], n, self.rate, oldest, n > self.top))

        def level(n: int, x: Array) -> Bounded:
            """Return r_n(x)."""
            return correlate(ages(n), tail, x) if n else Bounded(0 * x)

        def inflow(n: int, x: Array) -> Bounded:
            """Return what flows into level n, by an arrival or by the start of a service."""
            starts = self.starts[n - 1] if n <= len(self.starts) else 0
            return self.rate * (level(n - 1, x) + starts * self._service_tail(x))

        def full(x: Array) -> Bounded:
            """Return r_K(x), or with `density` minus its slope."""
            if density:
                return inflow(self.top + 1, x)
            older = Bounded(
                self.service.stop_loss(x + oldest), 0, STOP_LOSS_PRECISION + self.service.precision
            )
            return level(self.top + 1, x) + self.rate * older

        def own(n: int) -> Callable[[Array], Bounded]:
            """Return the function r_n, or with `density` minus its slope, for n < K."""
            return lambda x: inflow(n, x) - self.rate * level(n, x) if density else level(n, x)

        residuals = [own(n) for n in range(1, self.top + 1)]
        if self.with_full:
            residuals.append(full)
        return residuals


def _age_rates(starts: Bounded, n: int, rate: Bounded, oldest: float, full: bool) -> Piecewise:
    """Tabulate λ·Σ_j q_j·P(n - j arrivals by the age u) up to `oldest`; if `full`, or more."""
    lam = float(rate.value)
    needed = n - 1 - np.arange(len(starts))

    def at(u: Array) -> Array:
        charge(3e-4 + len(u) * len(needed) * (2e-7 if full else 2e-8))
        mean = lam * u[:, None]
        if full:
            probabilities = np.where(needed > 0, special.gammainc(np.maximum(needed, 1), mean), 1)
        else:
            probabilities = poisson_pmf(needed, mean)
        return lam * (probabilities @ starts.value)

    edges = np.linspace(0, math.sqrt(oldest), 2 + int(math.sqrt(lam * oldest))) ** 2
    rounding = 1e-13 + (n + 4) * (float(rate.relative) + EPS * math.log(n + 4))
    table = fit(at, edges, edges[1] / 2**20, rounding, spread=100)
    inherited = np.max(starts.relative, where=starts.value > TINY, initial=0)
    return replace(table, relative=table.relative + rounding + inherited)


work_of = remembered(8)(Work)


def _tabulate(
    function: Callable[[Array], Bounded], edges: Array, floor: float, smooth: bool = True
) -> Piecewise:
    """Fit a piecewise polynomial, whose error includes that of the values it was made from."""
    curve = fit(lambda x: function(x).value, edges, floor, 3e-13 if smooth else 1e-10)
    points = curve.edges[:-1, None] + curve.widths[:, None] * np.array([0.02, 0.5, 0.98])
    inherited = function(points.ravel())
    size = np.maximum(np.abs(inherited.value), TINY).reshape(points.shape)
    # As a relative error it does not grow by the panel's range at each level.
    errors = inherited.error.reshape(points.shape)
    relative = (errors / size).max(axis=1)
    tame = (relative < 1e-6) & (size.min(axis=1) > size.max(axis=1) / 50)
    return replace(
        curve,
        absolute=curve.absolute + np.where(tame, 0, 1.1 * errors.max(axis=1)),
        relative=curve.relative + np.where(tame, 1.002 * relative, 0),
    )
