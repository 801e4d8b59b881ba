"""Q_T for an input with no jumps down.

Theorem 2.1 of Starreveld, Bekker and Mandjes gives the transform in time of E[e^{-a·Q_t}]:

    (e^{-ax} - (a/s)·e^{-sx}) / (q - φ(a)),        s = ψ(q).

The first term belongs to the free process x + Y. The second is what reflection adds, and
e^{-sx}/s is the transform of the rate at which it pushes. Moments are its Taylor coefficients in a.
"""

import math

from ...models.piecewise import EPS
from ..numerics.bounded import Bounded
from .exponent import ExponentValues
from .free import ENOUGH, reciprocal
from .steady_state import steady_moment
from .transient import Transient


class SpectrallyPositive(Transient):
    """The workload at the time T, as the free process plus what reflection adds to it."""

    sign = 1

    @property
    def _reflects(self) -> bool:
        """Whether the free process can fall below 0 by the time T."""
        return not self.exponent.only_rises and self.free.reaches(self.start)

    def _moment_added(self, k: int, strip: tuple[float, float] | None = None) -> Bounded:
        """Return what reflection adds to the k-th moment, by a path that crosses `strip`."""
        if not self._reflects:
            return Bounded(0)
        steps = [self.exponent.cumulant(i) / math.factorial(i) for i in range(1, k)]

        def coefficient(v: ExponentValues, steps: list[Bounded] = steps) -> Bounded:
            """Return the coefficient of (-a)^(k-1) in 1/(s·(q - φ(a)))."""
            series = [reciprocal(v) / v.phi]
            for _ in steps:
                pairs = zip(steps, reversed(series), strict=False)
                series.append(sum(step * term for step, term in pairs) / v.phi)
            return series[-1]

        def size(v: ExponentValues) -> Bounded:
            """Return `coefficient` with all its terms made positive, to guide the path."""
            positive = v._replace(phi=Bounded(abs(v.phi.value)))
            return coefficient(positive, [Bounded(abs(step.value)) for step in steps])

        strip = strip or (self.exponent.zero, math.inf)
        return self.free.in_time(coefficient, self.start, strip, size) * math.factorial(k)

    def moment(self, k: int) -> Bounded:
        result = self.free.moment(k, self.start) + self._moment_added(k)
        exponent = self.exponent
        if result.relative < ENOUGH or not (self._reflects and exponent.abscissa):
            return result
        if not exponent.process.mean < -exponent.cumulant(1).error:
            return result
        # After a long time the two parts nearly cancel. The pole at 0 holds both the steady state
        # and what cancels, so pass to its other side.
        return result.or_better(
            steady_moment(exponent, k) + self._moment_added(k, (-exponent.abscissa, 0))
        )

    def variance(self) -> Bounded:
        """Add reflection's part to the free variance, so that a large mean does not swamp it."""
        first = self._moment_added(1)
        result = self.free.variance() + self._moment_added(2)
        result -= first * (first + 2 * self.free.moment(1, self.start))
        return result if result.relative < ENOUGH else result.or_better(super().variance())

    def _transform(self, a: float) -> Bounded:
        free = self.free
        there = self.exponent.at(a)

        def pushed(v: ExponentValues) -> Bounded:
            """Return the second term of Theorem 2.1, without its factor e^{-sx}."""
            return a * reciprocal(v) / (there.phi - v.phi)

        result = Bounded(0, math.inf)
        rises = there.slope.value[0] > 0
        if there.phi.value[0] < self.clock.limit:
            result = free.kernel(there, free.position(-self.start))[0]
            if not self._reflects:
                return result
            pole = a if rises else float(self.exponent.root(there.phi.value)[0])
            result += free.in_time(pushed, self.start, (max(pole, a), math.inf))
        if result.relative < ENOUGH or not rises:
            return result
        # To the left of the pole at a, the free term is not needed.
        return result.or_better(free.in_time(pushed, self.start, (0, a)))

    def _push_rate(self) -> Bounded:
        """Return the mean rate at which reflection pushes the workload up at the time T."""
        return self.free.in_time(reciprocal, self.start, (0, math.inf))

    def _empty(self) -> Bounded:
        """Return P(Q_T = 0)."""
        if not self._reflects:
            return self.free.cdf(-self.start)
        bounded = self.exponent.process.has_bounded_variation
        return self._push_rate() / self.exponent.drain if bounded else Bounded(0)

    def _tail_added(self, y: float, power: int) -> Bounded:
        """Return what reflection adds to the tail at y (`power` 0) or to its slope (`power` 1)."""
        if not self._reflects:
            return Bounded(0)
        formula = "density_slope" if power else "density"
        return self.free.nested(formula, -1, lambda v: reciprocal(v) / v.slope, self.start, y)

    def _tail(self, y: float) -> Bounded:
        return self.free.tail(y, -self.start) + self._tail_added(y, 0) if y else 1 - self._empty()

    def _cdf(self, y: float) -> Bounded:
        return self.free.cdf(y, -self.start) - self._tail_added(y, 0) if y else self._empty()

    def _density(self, y: float) -> Bounded:
        process, drain = self.exponent.process, self.exponent.drain
        if y or not self._reflects:
            own = self.free.density(y, -self.start, from_above=True)
            return own if math.isinf(own.value) else own - self._tail_added(y, 1)
        # Just above 0, the crossings down must balance those up and the change of the atom.
        if process.diffusion:
            return 2 * self._push_rate() / process.diffusion
        if math.isinf(process.jump_rate):
            return Bounded(math.inf)
        rate = Bounded(process.jump_rate, 0, 4 * EPS)
        level = self.start or self.free.sliver
        flow = self.free.in_time(lambda v: (v.phi + rate) / v.s, level, (0, math.inf), reciprocal)
        return flow / drain / drain
