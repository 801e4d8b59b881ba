"""The first two moments of the sojourn and the wait in M/G/1 under processor sharing.

A job of size x stays for x/(1 - ρ) on average. By Yashkov's formula, the variance of that time is

    2/(1 - ρ)²·∫_0^x (x - u)·P(W > u) du,

where W is the wait in the same queue under first come, first served. For exponential service this
gives the variance of Coffman, Muntz and Trotter.
"""

import numpy as np

from ....models import Distribution, Queue, sojourn, wait
from ....models.arguments import Array
from ....models.piecewise import graded_edges
from ....models.random_variables import Observable
from ...mg1 import renewal_equation
from ...mg1.pollaczek_khinchine import Wait
from ...numerics.bounded import Bounded
from ...solved_distribution import STOP_LOSS_PRECISION, SolvedDistribution, moment_of
from ..conditions import merged_class
from ..tabulation import tabulate

# This many of the service time's kinks start a table. With more, it settles for fewer digits.
MOST_KINKS = 60


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the mean, the second moment and the variance, of one class or of all."""
    everybody = merged_class(queue.classes)
    own = merged_class(queue.classes_asked(observable)).service
    return _Time(Queue(everybody.arrivals, everybody.service), own, observable.plain is sojourn)


class _Time(SolvedDistribution):
    """The time of a job with the service `own`, among the jobs of the plain queue `in_order`."""

    def __init__(self, in_order: Queue, own: Distribution, has_service: bool) -> None:
        self.in_order, self.own = in_order, own
        basics = Wait(in_order)
        self.load, self.idle = basics.load, basics.idle
        self.slowdown = (1 if has_service else self.load) / self.idle
        self.typical, self.tail_index = own.mean, own.tail_index

    def moment(self, k: int) -> Bounded:
        if k > 2:
            self._lacks()
        of_means = self.slowdown**k * moment_of(self.own, k)
        return of_means if k == 1 else of_means + 2 * self._integral() / self.idle**2

    def _integral(self) -> Bounded:
        """Return ∫ P(W > u)·E[max(S - u, 0)] du for the job's own service S."""
        own, service = self.own, self.in_order.service
        if service.is_exponential:
            return self.load * moment_of(own, 2) / (2 * (1 + self.idle))
        delay, excess = renewal_equation.distribution_of(self.in_order, wait), own.excess()
        # Both factors fall, and P(W > u) ≥ ρ·P(excess > u). So the whole is at least this large.
        near = min(own.mean, service.mean) / 2
        least = near * self.in_order.arrivals.rate * service.stop_loss(near) * own.stop_loss(near)
        end = own.mean
        while True:
            beyond = own.mean * excess.stop_loss(end)
            if beyond > 1e-12 * least and end > 100 * own.mean:
                there = delay.tail(np.array([end]))[0]
                beyond *= there.value + there.error
            if beyond <= 1e-12 * least or end > 1e50 * service.mean:
                break
            end *= max(1.5, (end / own.mean) ** 0.25)

        def integrand(u: Array) -> Bounded:
            tail = delay.tail(np.append(u, end))[:-1]  # With the end, one table serves every call.
            return tail * Bounded(own.stop_loss(u), relative=STOP_LOSS_PRECISION + own.precision)

        kinks = own.kinks[:: len(own.kinks) // MOST_KINKS + 1]
        negligible = least * (1e-13 if len(service.kinks) <= MOST_KINKS else 1e-9)
        table = tabulate(integrand, graded_edges(0.0, end, near, kinks), negligible)
        zero = np.zeros(1)
        return Bounded(table.integral_from(zero)[0], table.integral_error(zero)[0] + beyond)
