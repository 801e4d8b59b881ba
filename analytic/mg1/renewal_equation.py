"""Tails and densities of the M/G/1 wait for any service time, without a transform.

With k(x) = λ·P(S > x), the tail T and the density w solve

    T(x) = ∫_x^∞ k + (k * T)(x),        w(x) = (1 - ρ)·k(x) + (k * w)(x).

A service time with many atoms gives w too many kinks to tabulate. Then w comes from T, which is one
derivative smoother, by counting the crossings of a level: w(x) = λ·(P(W + S > x) - T(x)).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...models import Queue, Unsupported, sojourn
from ...models.arguments import Array
from ...models.distributions import tables
from ...models.piecewise import EPS, TINY, Piecewise
from ...models.random_variables import Observable
from ..budget import charge, remembered
from ..costs import tail_table
from ..numerics.bounded import Bounded
from ..numerics.convolution import evaluate
from ..numerics.quantile import continuous_quantile
from ..numerics.renewal import FULL_ACCURACY, kink_sums, solve_renewal
from ..solved_distribution import STOP_LOSS_PRECISION, SolvedDistribution
from .pollaczek_khinchine import Wait
from .tabulated import TabulatedSojourn, TabulatedWait, horizon

MOST_STEPS = 320  # The kernel follows this many atoms exactly, and smooths any others.
# These tolerances hold where the kinks are too many to list.
_ROUGH_TAIL = 3e-11
_ROUGH_DENSITY = 2e-7


def distribution_of(queue: Queue, observable: Observable) -> SolvedDistribution:
    """Return the wait, the workload or the sojourn, at two resolutions if atoms are smoothed."""
    if observable.is_count:
        raise Unsupported()

    def keeping(steps: int) -> SolvedDistribution:
        """Return the observable's distribution when `steps` atoms are followed exactly."""
        delay = _wait(queue, steps)
        return _Sojourn(delay) if observable is sojourn else delay

    if len(queue.service.atoms[0]) <= MOST_STEPS:
        return keeping(MOST_STEPS)
    return _TwoResolutions(keeping(MOST_STEPS), keeping(MOST_STEPS // 2 - 1))


class RenewalWait(Wait, TabulatedWait):
    """The M/G/1 wait, tabulated by solving its renewal equation.

    The kernel follows `steps` of the service time's atoms exactly. If there are more, it is
    `smoothed`. The leading effect of that smoothing is known, and is put back into each answer.
    """

    def __init__(self, queue: Queue, steps: int) -> None:
        super().__init__(queue)
        self.steps = steps
        self.smoothed = len(self.service.atoms[0]) > steps
        self.busy = self.load
        self.floor = tables.narrowest_panel_for(self.service, np.inf)

    def _service_tail(self, end: float) -> Piecewise:
        """Tabulate P(S > x) up to `end`, or to where it underflows."""
        end = min(end, tables.reach(self.service, TINY))
        return tail_table(self.service, end, self.floor, self.steps)

    def tabulate(self, end: float, density: bool) -> Piecewise:
        """Solve the renewal equation of the tail or the density on [0, end]."""
        table = self._service_tail(end)
        rate = float(self.rate.value)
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
            """Return the equation's first term: (1 - ρ)·k(x), or the integral of k from x on."""
            if density:
                return self.idle * evaluate(kernel, x)
            rest = Bounded(rate * beyond, 0, STOP_LOSS_PRECISION + self.service.precision)
            return Bounded(kernel.integral_from(x), kernel.integral_error(x)) + rest

        stops, smooth = self._stops(end)
        tolerance = FULL_ACCURACY
        if not smooth:
            tolerance = _ROUGH_DENSITY if density else _ROUGH_TAIL
        return solve_renewal(kernel, forcing, stops, self.typical / 2, self.floor, tolerance)

    def _stops(self, end: float) -> tuple[Array, bool]:
        """Return where the solution has kinks, and whether those are all that matter."""
        edges = self._service_tail(end).edges
        if self.smoothed:
            return np.append(edges[(edges > 0) & (edges < end)], end), False
        return kink_sums(np.intersect1d(self.service.kinks, edges), end)

    def tail(self, x: Array) -> Bounded:
        if not self.smoothed:
            return super().tail(x)
        lost = self._lost(horizon(x, self.typical), density=False)(x)
        return super().tail(x) + Bounded(
            lost, 16 * EPS * self.rate.value * self.service.stop_loss(x)
        )

    def lost_after_service(self, x: Array, density: bool) -> Array:
        """Return what the tail or density table lacks at x - S, averaged over the atoms S ≤ x."""
        if not self.smoothed:
            return np.zeros_like(x)
        points, masses = self.service.atoms
        lost = self._lost(horizon(x, self.typical), density)
        counts = np.searchsorted(points, x, side="right")
        charge(1e-7 * float(counts.sum()))
        return np.array([masses[:n] @ lost(y - points[:n]) for y, n in zip(x, counts, strict=True)])

    def _lost(self, end: float, density: bool) -> Callable[[Array], Array]:
        """Return the function that smoothing takes from the tail or density, to leading order."""
        table = self._service_tail(end)
        factor = self.idle.value * self.rate.value
        if density:
            return lambda y: factor * (self.service.tail(y) - evaluate(table, y).value)
        area = table.remaining_area
        beyond = self.service.stop_loss(table.edges[-1])
        return lambda y: factor * (self.service.stop_loss(y) - beyond - evaluate(area, y).value)

    def density(self, x: Array) -> Bounded:
        """Tabulate the density if its kinks can be listed, and else count level crossings."""
        if self._stops(horizon(x, self.typical))[1]:
            start = self.idle * self.rate * Bounded(self.service.tail(0), 0, self.service.precision)
            return Bounded.where(x == 0, start, super().density(x))
        return self.rate * (_Sojourn(self).tail(x) - self.tail(x))


class _Sojourn(TabulatedSojourn):
    """The sojourn that goes with a `RenewalWait`, with the effect of smoothing put back."""

    def __init__(self, delay: RenewalWait) -> None:
        super().__init__(delay, delay.service)
        self._delay = delay

    def tail(self, x: Array) -> Bounded:
        return super().tail(x) + self._delay.lost_after_service(x, density=False)

    def _small_cdf(self, x: Array) -> Bounded:
        return super()._small_cdf(x) - self._delay.lost_after_service(x, density=False)

    def density(self, x: Array) -> Bounded:
        result = super().density(x)
        if not self._delay.smoothed:
            return result
        result += self._delay.lost_after_service(x, density=True)
        # Atoms on a grid leave a ripple that is the same at both resolutions.
        return Bounded(result.value, result.error, _ROUGH_DENSITY)


_wait = remembered(8)(RenewalWait)


class _TwoResolutions(SolvedDistribution):
    """The finer of two smoothings, with their difference near x added to the error."""

    def __init__(self, fine: SolvedDistribution, coarse: SolvedDistribution) -> None:
        self.fine, self.coarse = fine, coarse
        self.typical, self.atoms, self.tail_index = fine.typical, fine.atoms, fine.tail_index
        self.moment, self.transform, self.mass = fine.moment, fine.transform, fine.mass

    def _compared(self, name: str, x: Array) -> Bounded:
        """Return the named function of the finer one, with the difference in its error."""
        # At any one point the two may agree by chance.
        near = np.outer([1, 0.9981, 0.9943, 0.9871, 0.9737, 0.9511, 0.9127], x).ravel()
        fine, coarse = (getattr(each, name)(near) for each in (self.fine, self.coarse))
        difference = np.nan_to_num(np.abs(fine.value - coarse.value)).reshape(-1, len(x))
        sizes = np.maximum(np.abs(fine.value), TINY).reshape(difference.shape)
        difference *= np.fmin(sizes[0] / sizes, 1)
        return fine[: len(x)] + Bounded(0, 4 * difference.max(axis=0))

    def tail(self, x: Array) -> Bounded:
        return self._compared("tail", x)

    def cdf(self, x: Array) -> Bounded:
        return self._compared("cdf", x)

    def density(self, x: Array) -> Bounded:
        return self._compared("density", x)

    def quantile(self, p: Array) -> Bounded:
        return continuous_quantile(self.surplus, p, self.typical, self.atoms, self.fine.surplus)
