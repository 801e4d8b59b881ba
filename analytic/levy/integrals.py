"""Integrals of the kernel K(s) = E[e^{T·φ(s)}], from which every transient answer is made.

`in_space` inverts a transform of Y_T. `in_time` inverts a transform in time that is written in
terms of s = ψ(q), and averages it over T:

    (1/2πi) ∫ K(s)·φ'(s)·e^{-s·level}·g(s) ds.

For a fixed time, the path is a vertical line. For a random one it is a hyperbola around the poles
of K. A wedge at a real point maps under φ to a wedge at least as wide, so the hyperbola encloses
them if the same wedge encloses the poles of T's own transform. Nothing divides by a difference of
rates, so they may be equal.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...models.arguments import Array
from ...models.piecewise import EPS, TINY
from ..numerics.bounded import Bounded
from ..numerics.inversion import ALIASING, FIRST_NODES, Line, best_line, invert
from .clock import Clock, FixedClock, RandomClock
from .exponent import STRIDE, Exponent, ExponentValues, select_points

if TYPE_CHECKING:
    from .resolvent import InnerInverse

Integrand = Callable[[ExponentValues], Bounded]
Strip = tuple[float, float]  # The real parts between which a path may cross the real axis.

UNDERFLOWED = Bounded(0, TINY)
UNKNOWN = Bounded(0, math.inf)
MOST_NESTED = FIRST_NODES * 2**4  # The most nodes on a line, if each needs an inversion of its own.


class Integrals:
    """The contour integrals of the kernel K for one process Y and one time T."""

    def __init__(self, exponent: Exponent, clock: Clock) -> None:
        self.exponent, self.clock = exponent, clock
        self.is_fixed = isinstance(clock, FixedClock)
        self.octave = exponent.octave(clock.mean)
        # At level 0, an integral around the poles may converge only as a limit.
        self.sliver = 0.0 if self.is_fixed else 2.0 ** (-self.octave - 90)

    def position(self, *shifts: float) -> float:
        """Return the sum of the shifts, plus the distance drained by T if T is fixed."""
        return self.clock.position(self.exponent, *shifts)

    def reaches(self, level: float) -> bool:
        """Return whether Y can fall below -level by the time T."""
        bounded = self.is_fixed and self.exponent.process.has_bounded_variation
        return not bounded or self.position(-level) > 0

    def kernel(self, there: ExponentValues, position: float, offset: float = 0.0) -> Bounded:
        """Return K(s)·e^{s·shift + offset}, where `position` is that of the shift."""
        q = there.rest if self.is_fixed else there.phi
        return self.clock.growth(q, Bounded(there.s * position + offset, 0, EPS))

    def log_kernel(self, there: ExponentValues, position: float) -> Array:
        """Return the logarithm of `kernel` at real points, to guide the choice of a path."""
        q = there.rest if self.is_fixed else there.phi
        return self.clock.log_growth(q.value) + there.s * position

    def rungs(self, strip: Strip, position: float) -> ExponentValues:
        """Evaluate φ at real points of the strip at which the kernel is finite."""
        position = position if abs(position) > self.sliver else 0
        near = -math.floor(math.log2(abs(position)) / STRIDE) * STRIDE if position else self.octave
        first, last = min(self.octave, near - STRIDE), max(self.octave + STRIDE, near)
        there = self.exponent.rungs(*strip, first - STRIDE, last + STRIDE)
        return select_points(there, there.phi.value < self.clock.limit)

    def in_space(self, g: Integrand, position: float, strip: Strip) -> Bounded:
        """Return (1/2πi)·∫ K(s)·e^{s·shift}·g(s) ds, for a g of one sign on the strip."""
        there = self.rungs(strip, position)
        heights = self.log_kernel(there, position) + np.log(np.abs(g(there).value))
        return self.on_line(lambda v: self.kernel(v, position) * g(v), there.s, heights)

    def on_line(self, terms: Integrand, rungs: Array, heights: Array) -> Bounded:
        """Integrate `terms` on the line that its logarithms `heights` at `rungs` favour."""
        line = _line_or_answer(rungs, heights)
        return self._vertical(terms, line) if isinstance(line, Line) else line

    def _vertical(self, terms: Integrand, line: Line, most: float = math.inf) -> Bounded:
        """Integrate `terms` on this line, with no more than about `most` nodes."""
        exponent = self.exponent
        nodes = int(min(most, exponent.most_nodes))
        return invert(lambda part: terms(exponent.on(part)), line, exponent.ripple, nodes)

    def nested(
        self,
        formula: str,
        parameter: float,
        at_zero: Integrand,
        level: float,
        height: float,
        **pole: Any,
    ) -> Bounded:
        """Return `in_time` of the named formula of `resolvent`, inverted in space at `height`.

        `at_zero` is the integrand at height 0, or a function of its size, and guides the choice of
        the path. `parameter` and `pole` are passed on to `InnerInverse`.
        """
        strip = self.exponent.zero, math.inf
        if not height:
            return self.in_time(at_zero, level, strip)
        from . import resolvent  # It loads numba, so it is imported only when needed.

        inner = resolvent.InnerInverse(
            self.exponent, vars(resolvent)[formula], parameter, height, **pole
        )
        return self.in_time(inner, level, strip, at_zero)

    def in_time(
        self,
        g: "Integrand | InnerInverse",
        level: float,
        strip: Strip,
        size: Integrand | None = None,
    ) -> Bounded:
        """Return (1/2πi)·∫ K(s)·φ'(s)·e^{-s·level}·g(s) ds, on a path that crosses the strip.

        `size` stands in for g in the choice of the path, if g is costly or changes sign.
        """
        size = size or cast(Integrand, g)
        position = self.position(-level)
        limit = self.clock.limit
        if not self.is_fixed:
            strip = strip[0], min(strip[1], float(self.exponent.root(limit)[0]))
        there = self.rungs(strip, position)
        there = select_points(there, there.slope.value > 0)
        heights = self.log_kernel(there, position) + np.log(np.abs(size(there).value))
        offsets = np.zeros(len(heights)) if callable(g) else g.offset(there.phi.value)
        line = _line_or_answer(there.s, heights + offsets)
        if not isinstance(line, Line):
            return line
        chosen = np.searchsorted(there.s, line.real)
        rate, offset = float(there.phi.value[chosen]), float(offsets[chosen])

        def weighted(of: Integrand) -> Integrand:
            """Multiply an integrand by the kernel and by φ'."""
            return lambda v: self.kernel(v, position, offset) * v.slope * of(v)

        terms = weighted(g if callable(g) else g.along(line.real, rate))
        if isinstance(self.clock, RandomClock):
            return _Hyperbola(self.exponent, self.clock, line, rate).integral(terms, weighted(size))
        return self._vertical(terms, line, math.inf if callable(g) else MOST_NESTED)


def _line_or_answer(rungs: Array, heights: Array) -> Line | Bounded:
    """Return the best line, or the answer itself if the heights show it to be out of range."""
    known = ~np.isnan(heights) & (heights < math.inf)
    rungs, heights = rungs[known], heights[known]
    if len(rungs) < 3 or heights.min() > 650:
        return UNKNOWN
    return (
        UNDERFLOWED if np.min(heights + np.log(np.abs(rungs))) < -690 else best_line(rungs, heights)
    )


class _Hyperbola:
    """The trapezoid rule on s(u) = vertex + size·(sin δ·(cosh u - 1) + i·cos δ·sinh u).

    The angle δ, `lean`, is how far the hyperbola's arms lean to the right of the vertical.
    """

    def __init__(self, exponent: Exponent, clock: RandomClock, line: Line, rate: float) -> None:
        widest = float(np.abs(np.angle(clock.poles - rate)).max())
        # Leaning further toward a pole of high order would make K huge.
        self.lean = min(math.pi / 5, math.sqrt(2 / clock.order), (math.pi / 2 - widest) / 2)
        room = ALIASING * line.step / (2 * math.pi)
        self.exponent = exponent
        self.vertex = line.real
        self.size = room / (2 * self.lean)

    def _terms(self, integrand: Integrand, u: Array) -> Bounded:
        """Return the integrand in the variable u, with the factor s'(u)/(πi)."""
        sin, cos = math.sin(self.lean), math.cos(self.lean)
        s = self.vertex + self.size * (2 * sin * np.sinh(u / 2) ** 2 + 1j * cos * np.sinh(u))
        pace = self.size * (cos * np.cosh(u) - 1j * sin * np.sinh(u)) / math.pi
        return integrand(self.exponent.at(s)) * pace

    def integral(self, terms: Integrand, guide: Integrand) -> Bounded:
        """Integrate `terms` as far as the cheaper `guide` matters, halving the step to settle."""
        coarse = np.arange(0, 100, 0.25)
        sizes = np.nan_to_num(np.abs(self._terms(guide, coarse).value), posinf=0)
        end = float(coarse[sizes >= 1e-19 * sizes.max()][-1]) + 0.25
        step = min(self.lean / 4, end / 16)
        found = self._terms(terms, np.arange(0, end + step, step))
        count = len(found)
        beyond = 50 * np.abs(found.value[-3:]).max()
        total = found.dot(np.append(0.5, np.ones(count - 1)) * step).real
        while True:
            middles = self._terms(terms, (np.arange(count) + 0.5) * step).dot(step).real
            change = abs(float(middles.value - total.value)) / 2
            total = (total + middles) * 0.5
            step /= 2
            count *= 2
            if change <= total.error + 1e-13 * abs(total.value) or not count < 20_000:
                return total + Bounded(0, 2 * change + beyond)
