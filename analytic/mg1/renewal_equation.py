"""Tails and densities of the M/G/1 wait for any service law, without a transform.

With k(x) = λ·P(S > x), the tail T and the density w solve

    T(x) = ∫_x^∞ k + (k * T)(x),        w(x) = (1 - ρ)·k(x) + (k * w)(x).
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...models import Queue, Unsupported, sojourn
from ...models.arguments import Array
from ...models.distributions import tables
from ...models.observables import Observable
from ...models.piecewise import TINY, Piecewise
from ..law import Law
from ..numerics.bounded import Bounded
from ..numerics.convolution import evaluate
from ..numerics.renewal import FULL_ACCURACY, kink_sums, solve_renewal
from .pollaczek_khinchine import Wait
from .tabulated import TabulatedSojourn, TabulatedWait, horizon


def law(queue: Queue, observable: Observable) -> Law:
    if observable.is_count:
        raise Unsupported()

    def keeping(steps: int) -> Law:
        delay = _wait(queue, steps)
        return TabulatedSojourn(delay, queue.service) if observable is sojourn else delay

    if len(queue.service.atoms[0]) <= tables.MOST_KINKS:
        return keeping(tables.MOST_KINKS)
    return _TwoResolutions(keeping(tables.MOST_KINKS), keeping(tables.MOST_KINKS // 2 - 1))


class RenewalWait(Wait, TabulatedWait):
    """`steps` is the number of the service law's atoms that the kernel follows exactly."""

    def __init__(self, queue: Queue, steps: int) -> None:
        super().__init__(queue)
        self.steps, self.smoothed = steps, len(self.service.atoms[0]) > steps
        self.floor = tables.floor_for(self.service, np.inf)

    def _service_tail(self, end: float) -> Piecewise:
        end = min(end, tables.reach(self.service, TINY))
        return tables.tail_table(self.service, end, self.floor, self.steps)

    def tabulate(self, end: float, density: bool) -> Piecewise:
        table, rate = self._service_tail(end), float(self.rate.value)
        beyond = self.service.stop_loss(table.edges[-1])
        # The table and the rest must add up to the mean; any miss is charged to the kernel.
        miss = abs((table.areas.sum() + beyond) / self.service.mean - 1) + float(self.load.relative)
        kernel = replace(
            table,
            coefficients=rate * table.coefficients,
            absolute=rate * table.absolute,
            relative=table.relative + miss,
        )

        def forcing(x: Array) -> Bounded:
            if density:
                return self.idle * evaluate(kernel, x)
            rest = Bounded(rate * beyond, 0, 2e-13 + self.service.precision)
            return Bounded(kernel.integral_from(x), kernel.integral_error(x)) + rest

        kinks = np.intersect1d(self.service.kinks, table.edges)
        stops, smooth = kink_sums(kinks, end)
        tolerance = FULL_ACCURACY if smooth else 2e-9 if density else 3e-11
        return solve_renewal(kernel, forcing, stops, self.typical / 2, self.floor, tolerance)

    def _smoothed_away(self, x: Array) -> tuple[Array, Array]:
        """The kernel less its table, and the integral of that from x on."""
        table = self._service_tail(horizon(x, self.typical))
        inside = self.service.stop_loss(x) - self.service.stop_loss(table.edges[-1])
        steps = self.service.tail(x) - evaluate(table, x).value
        return self.rate.value * steps, self.rate.value * (inside - table.integral_from(x))

    # The leading effect of the smoothed steps is known, and is put back.

    def tail(self, x: Array) -> Bounded:
        if not self.smoothed:
            return super().tail(x)
        return super().tail(x) + self.idle * self._smoothed_away(x)[1]

    def density(self, x: Array) -> Bounded:
        if not self.smoothed:
            return super().density(x)
        steps, integral = self._smoothed_away(x)
        start = self.rate.value * self.service.tail(0)
        return super().density(x) + self.idle * (steps - 2 * start * integral)


_wait = lru_cache(maxsize=8)(RenewalWait)


class _TwoResolutions(Law):
    """The finer of two smoothings, with their difference near x added to the error."""

    def __init__(self, fine: Law, coarse: Law) -> None:
        self.fine, self.coarse = fine, coarse
        self.typical, self.atoms, self.tail_index = fine.typical, fine.atoms, fine.tail_index
        self.moment, self.transform, self.mass = fine.moment, fine.transform, fine.mass

    def _compared(self, name: str, x: Array) -> Bounded:
        near = np.concatenate([x * factor for factor in (1, 0.9993, 0.9981, 0.9957)])
        fine, coarse = (getattr(each, name)(near) for each in (self.fine, self.coarse))
        difference = np.nan_to_num(np.abs(fine.value - coarse.value)).reshape(-1, len(x))
        return fine[: len(x)] + Bounded(0, 4 * difference.max(axis=0))

    def tail(self, x: Array) -> Bounded:
        return self._compared("tail", x)

    def cdf(self, x: Array) -> Bounded:
        return self._compared("cdf", x)

    def density(self, x: Array) -> Bounded:
        return self._compared("density", x)
