"""Q_T for an input -Y that has no jumps up.

By Theorem 2.2 of Starreveld, Bekker and Mandjes, the transform in time of P(Q_t > y) is

    (1 + e^{-sy}·Z(x) - Z(x - y)) / q,        s = Ψ(q).

Its terms grow like e^{sx}. With the growth cancelled it is the transform of P(x - Y_t > y), plus
e^{-sy} times that of P(Y_t ≥ x): the input ends above y - x, or passes y and then falls by x.
"""

import math

from ..numerics.bounded import Bounded
from .exponent import ExponentValues
from .free import ENOUGH, reciprocal
from .integrals import UNKNOWN, Integrand, Strip
from .transient import Transient


class SpectrallyNegative(Transient):
    """The workload at the time T, for an input that can rise but has no jumps up."""

    sign = -1

    def _moment(self, k: int, less_free: bool) -> Bounded:
        """Return E[Q_T^k], or with `less_free` only what reflection adds to E[(x - Y_T)^k]."""
        pole = {"pole": 0, "order": k + 1, "skips_pole": less_free}
        far = self.start**k / math.factorial(k)

        def size(v: ExponentValues) -> Bounded:
            return (v.s**-k + far) / v.phi

        found = self.free.nested("reflected_moment", k, size, 0, self.start, **pole)
        return found * math.factorial(k)

    def moment(self, k: int) -> Bounded:
        return self._moment(k, less_free=False)

    def variance(self) -> Bounded:
        result = super().variance()
        if result.relative < ENOUGH or not (self.start and self.exponent.abscissa):
            return result
        # Far from 0, the square of the mean swamps the variance.
        first, second = self._moment(1, less_free=True), self._moment(2, less_free=True)
        mean = self.start - self.free.moment(1, 0)
        return result.or_better(self.free.variance() + second - first * (first + 2 * mean))

    def _transform(self, a: float) -> Bounded:
        def from_empty(v: ExponentValues) -> Bounded:
            return v.s / (v.s + a) / v.phi

        return self.free.nested("reflected_transform", a, from_empty, 0, self.start, pole=-a)

    def _added_by_reflection(self, y: float, power: int) -> Bounded:
        """Return what reflection adds to the tail at y (`power` 0) or to the density (`power` 1).

        For a queue that starts empty, it is the whole tail or density.
        """
        if not self.free.reaches(y):
            return Bounded(0)
        level = y or self.free.sliver
        return self.free.nested("tail", power, lambda v: v.s**power / v.phi, level, self.start)

    def _free_tail(self, y: float) -> Bounded:
        """Return P(x - Y_T > y), or 0 for a queue that starts empty."""
        at_floor = self.free.has_floor and self.free.position(self.start, -y) <= 0
        return Bounded(0) if at_floor or not self.start else self.free.cdf(self.start, -y)

    def _tail(self, y: float) -> Bounded:
        return self._free_tail(y) + self._added_by_reflection(y, 0) if y else Bounded(1)

    def _cdf(self, y: float) -> Bounded:
        result = 1 - self._tail(y)
        if not (y and self.start) or result.relative < ENOUGH:
            return result
        return result.or_better(self.free.tail(self.start, -y) - self._added_by_reflection(y, 0))

    def _density(self, y: float) -> Bounded:
        own = self.free.density(self.start, -y, from_above=False) if self.start else 0
        return own + self._added_by_reflection(y, 1)


class NeverRising(SpectrallyNegative):
    """The workload for an input that never rises, which is max(x - Y_T, 0)."""

    def _moment(self, k: int, less_free: bool) -> Bounded:
        strip = (-self.exponent.abscissa, 0) if less_free else (0, math.inf)
        return self._invert_at_start(lambda v: reciprocal(v) * v.s**-k, strip) * math.factorial(k)

    def _transform(self, a: float) -> Bounded:
        return 1 - self._invert_at_start(lambda v: reciprocal(v) * (a / (v.s + a)), (0, math.inf))

    def _invert_at_start(self, g: Integrand, strip: Strip) -> Bounded:
        """Invert g(s)·E[e^{-s·Y_T}] at the start x."""
        position = self.free.position(self.start)
        if position <= 0:
            return UNKNOWN if strip[0] else Bounded(0)
        return self.free.in_space(g, position, strip)

    def _added_by_reflection(self, y: float, power: int) -> Bounded:
        return Bounded(0)

    def _tail(self, y: float) -> Bounded:
        return self._free_tail(y)
