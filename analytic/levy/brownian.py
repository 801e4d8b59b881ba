"""Reflected Brownian motion at a fixed time, in closed form.

With drift d and variance v, and N(m) a normal variable with mean m and variance v·t,

    P(Q_t > y) = P(N(x + dt) > y) + e^{2dy/v}·P(N(-x - dt) > y).

Moments and transforms are integrals of this. Their closed forms divide by d and by 2d/v - a, so
they are evaluated in ball arithmetic, with 2d/v moved off those points by far less than a double
can show.
"""

from collections.abc import Callable

from flint import arb, ctx

from ...models import LevyQueue, Unsupported
from ...models.arguments import Array
from ...models.piecewise import TINY
from ...models.random_variables import Observable
from ..budget import charge
from ..numerics.bounded import Bounded, pointwise
from ..solved_distribution import SolvedDistribution
from .precise import Ball, rounded


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    """Return the workload at a fixed time, if the input is Brownian motion with a drift."""
    net_input, time = queue.net_input, observable.time
    if net_input.parts or not (net_input.diffusion and isinstance(time, float) and time):
        raise Unsupported()
    return _Reflected(queue, time)


class _Reflected(SolvedDistribution):
    """Reflected Brownian motion at the time t. Below, N is normal with the variance v·t."""

    def __init__(self, queue: LevyQueue, t: float) -> None:
        self.queue, self.t = queue, t
        self.typical = queue.start + (queue.net_input.diffusion * t) ** 0.5

    def _precisely(self, formula: Callable[[], Ball]) -> Bounded:
        """Evaluate a formula with more and more bits, until it is as precise as a double.

        The formula may read `centre` (x + dt), `spread` (√(vt)), `tilt` (2d/v) and `off_tilt`,
        which is `tilt` moved off the singular points. They are set afresh at each precision.
        """
        drift, variance = self.queue.net_input.drift, self.queue.net_input.diffusion
        for bits in (256, 1024, 4096, 16384):
            charge(1e-4 * (bits / 256) ** 1.5)
            with ctx.workprec(bits):
                self.centre = self.queue.start + arb(drift) * self.t
                self.spread = (arb(variance) * self.t).sqrt()
                self.tilt = 2 * arb(drift) / variance
                self.off_tilt = self.tilt * (1 + arb(2.0**-80)) if drift else 2.0**-80 / self.spread
                result = rounded(formula())
            if result.error < 3e-16 * abs(result.value) + TINY:
                return result + Bounded(0, TINY)
        raise Unsupported("its closed form cancels beyond 16,384 bits")

    def _normal_tail(self, centre: Ball, y: Ball) -> Ball:
        """Return P(N > y), where N has the mean `centre`."""
        return ((y - centre) / (self.spread * arb(2).sqrt())).erfc() / 2

    def _normal_density(self, centre: Ball, y: Ball) -> Ball:
        """Return the density of N at y, where N has the mean `centre`."""
        z = (y - centre) / self.spread
        return (-z * z / 2).exp() / (self.spread * (2 * arb.pi()).sqrt())

    def _mirrored(self, y: float) -> Ball:
        """Return the second term of the tail, which the reflection adds."""
        return (self.tilt * y).exp() * self._normal_tail(-self.centre, y)

    def tail(self, x: Array) -> Bounded:
        return pointwise(
            lambda y: self._precisely(
                lambda: self._normal_tail(self.centre, y) + self._mirrored(y)
            ),
            x,
        )

    def cdf(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            return self._precisely(lambda: self._normal_tail(-self.centre, -y) - self._mirrored(y))

        return pointwise(lambda y: at(y) if y else Bounded(0), x)

    def density(self, x: Array) -> Bounded:
        def at(y: float) -> Ball:
            mirrored = (self.tilt * y).exp() * self._normal_density(-self.centre, y)
            return self._normal_density(self.centre, y) + mirrored - self.tilt * self._mirrored(y)

        return pointwise(lambda y: self._precisely(lambda: at(y)), x)

    def _partial_moments(self, centre: Ball, tilt: Ball, count: int) -> list[Ball]:
        """Return E[N^j·e^{tilt·N}; N > 0] for j below `count`, where N has this centre."""
        variance = self.spread**2
        moved = centre + tilt * variance
        factor = (tilt * (centre + tilt * variance / 2)).exp()
        moments = [self._normal_tail(moved, 0)]
        moments.append(moved * moments[0] + variance * self._normal_density(moved, 0))
        for j in range(2, count):
            moments.append(moved * moments[-1] + (j - 1) * variance * moments[-2])
        return [factor * moment for moment in moments[:count]]

    def _integral(self, centre: Ball, tilt: Ball, power: int) -> Ball:
        """Return ∫ y^power·e^{tilt·y}·P(N > y) dy over y > 0, by integrating by parts."""
        first, *others = self._partial_moments(centre, tilt, power + 1)
        total = (first - self._normal_tail(centre, 0)) / tilt
        for j, moment in enumerate(others, 1):
            total = (moment - j * total) / tilt
        return total

    def _moment(self, k: int) -> Ball:
        """Return E[Q_t^k] as a ball, at the working precision."""
        mirrored = self._integral(-self.centre, self.off_tilt, k - 1)
        return self._partial_moments(self.centre, arb(0), k + 1)[k] + k * mirrored

    def moment(self, k: int) -> Bounded:
        return self._precisely(lambda: self._moment(k))

    def variance(self) -> Bounded:
        return self._precisely(lambda: self._moment(2) - self._moment(1) ** 2)

    def transform(self, s: Array) -> Bounded:
        def at(a: float) -> Ball:
            # This form has no 1 to subtract from, so a small value keeps its digits.
            free = self._partial_moments(self.centre, arb(-a), 1)[0] + self._normal_tail(
                -self.centre, 0
            )
            return free - a * self._integral(-self.centre, self.off_tilt - a, 0)

        return pointwise(lambda a: self._precisely(lambda: at(a)), s)
