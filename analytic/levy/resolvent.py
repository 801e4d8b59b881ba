"""Functions of a level whose transform in that level has the factor 1/(q - φ(a)).

These are the scale functions and their relatives. Each grows like e^{ψ(q)·level}, and the answers
are differences of them in which the growth cancels. Here it is cancelled in the transform, whose
singularity at a = ψ(q) then vanishes, so the line of inversion need not lie beyond it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.arguments import Array, Complex
from ...models.jit import kernel
from ...models.piecewise import EPS
from ..budget import charge, remembered
from ..numerics.bounded import Bounded
from ..numerics.inversion import Line, Stretch, converge, line_beside
from .exponent import Exponent, Values

MOST_NODES = 160 * 2**6


class Sums:
    """Inverse transforms in `a`, for each of many s and q = φ(s).

    Where φ(a) grows like drain·a, `rest` is what it has besides. Elsewhere `drain` is 0.
    """

    def __init__(self, of: "Inner", outer: Values, inner: Values, weights: Bounded) -> None:
        self.s, self.q, self.slope, self.a = outer.s, outer.phi, outer.slope, inner.s
        self.level, self.rest = of.level, inner.rest
        self.drain = of.exponent.drain * of.exponent.process.has_bounded_variation
        self._phi, self._weights = inner.phi, weights

    def plain(self, factor: Any) -> Bounded:
        return self._weights.dot(factor)

    def over_gap(self, factor: Any) -> Bounded:
        """Of factor / (q - φ(a))."""
        return self._cauchy(self.q, self._phi, factor)

    def free(self, factor: Any) -> Bounded:
        """Of factor times the transform, in time and on the positive levels, of Y's density."""
        return self.over_gap(factor) - self.over_distance(factor) / self.slope

    def over_distance(self, factor: Any) -> Bounded:
        """Of factor / (s - a)."""
        return self._cauchy(Bounded(self.s), Bounded(self.a), factor)

    def _cauchy(self, rows: Bounded, columns: Bounded, factor: Any) -> Bounded:
        charge(1.2e-9 * len(rows) * len(columns))
        w = self._weights * factor
        table = [columns.value.real, columns.value.imag, columns.error, w.value.real, w.value.imag]
        table += [np.abs(w.value), w.error + 2 * EPS * np.abs(w.value)]
        return Bounded(*_cauchy_sums(rows.value + 0j, rows.error, np.array(table)))


@kernel(reorder=True)
def _cauchy_sums(rows: Complex, row_errors: Array, table: Array) -> tuple[Complex, Array]:
    """Σ weight / (row - column). The table's rows are plain numbers, so the loop is vectorised."""
    values, errors = np.empty(len(rows), np.complex128), np.empty(len(rows))
    for i in range(len(rows)):
        real = imaginary = error = 0.0
        for k in range(table.shape[1]):
            x, y = rows[i].real - table[0, k], rows[i].imag - table[1, k]
            inverse = 1 / (x * x + y * y)
            x, y = x * inverse, y * inverse
            real += table[3, k] * x + table[4, k] * y
            imaginary += table[4, k] * x - table[3, k] * y
            error += table[6, k] * (abs(x) + abs(y))
            error += table[5, k] * (row_errors[i] + table[2, k]) * inverse
        values[i], errors[i] = complex(real, imaginary), error
    return values, errors


@dataclass(frozen=True)
class Inner:
    """formula(sums, parameter) at `level` > 0.

    Its transform may also have a pole of `order` at `pole`. With `skips_pole`, the line passes to
    the left of that, which leaves out its residue.
    """

    exponent: Exponent
    formula: Callable[[Sums, Any], Bounded]
    parameter: float
    level: float
    pole: float = -math.inf
    order: int = 1
    skips_pole: bool = False

    def offset(self, rates: Array) -> Array:
        """The logarithm of the function's size, where the least real part of q is `rates`."""
        edges, pole = -self.exponent.decay(rates) * self.level, self.pole * self.level
        if self.skips_pole:
            return np.where(pole - edges > 3 * self.order + 6, edges, np.inf)
        return np.maximum(edges, pole)

    def along(self, real: float, rate: float) -> Callable[[Values], Bounded]:
        """The function over e^offset, on a path whose leftmost point is real, with φ = rate."""
        edge = float(self.offset(np.array(rate))) / self.level
        line = line_beside(edge, self.level, self.order)
        if abs(line.real - real) * self.level < 0.5:  # keep clear of the removable singularity
            line = line._replace(real=real + 0.5 / self.level)
        return lambda outer: _inverted(self, line, edge, outer.s.tobytes())


@remembered(128)
def _inverted(of: Inner, line: Line, edge: float, points: bytes) -> Bounded:
    """Nearby times use the same points, and so share this."""
    exponent, outer = of.exponent, of.exponent.at(np.frombuffer(points, complex))
    # The lower half of the line is the mirror image of the upper half at the mirrored s.
    both = Values(
        np.append(outer.s, outer.s.conj()), *(Bounded.join([b, b.conj()]) for b in outer[1:])
    )

    def total(stretch: Stretch) -> Bounded:
        inner = exponent.on(stretch)
        growth = Bounded((inner.s - edge) * of.level, EPS * abs(edge * of.level), EPS / 2).exp()
        return of.formula(Sums(of, both, inner, growth * (stretch.weights / 2)), of.parameter)

    # Before each kink of the jumps' law, the function oscillates as fast as e^{s·level} does.
    is_vertical = np.ptp(outer.s.real) == 0
    has_kinks = any(len(law.kinks) for law in exponent.laws)
    least = 4 * outer.s.imag.max() / line.step * (is_vertical and has_kinks)
    most, poles = min(MOST_NODES, exponent.most_nodes), _poles(of, line, outer.phi.value)
    least = max(least, 4 * poles[poles < most / 4].max(initial=0))
    halves = converge(total, line, exponent.ripple, most, least)
    result = halves[: len(outer.s)] + halves[len(outer.s) :].conj()
    # The rounding error shows the size of the terms, and a missed residue may be that much larger.
    return result + Bounded(0, (poles >= most / 2) * poles * result.error / EPS)


def _poles(of: Inner, line: Line, q: Complex) -> Array:
    """For each q, how many nodes up the line φ(a) = q has a root close enough to matter; or 0.

    Where the drift carries Y to the level, the function oscillates with that root's frequency. A
    window that stops short of it sees a smooth function, and converges to the wrong value.
    """
    there = of.exponent.at(line.real)
    slope = float(there.slope.value[0])
    if not slope < 0:
        return np.zeros(len(q))
    guess = line.real + 1j * np.imag(q) / slope
    miss = q - of.exponent.at(guess).phi.value
    is_root = np.abs(miss.imag) <= 0.2 * np.abs(np.imag(q))
    return np.abs(guess.imag) / line.step * (is_root & (miss.real * of.level < -45 * slope))


# Each formula gives a transform in time, some of them times s^power.


def density(sums: Sums, power: int) -> Bounded:
    """Of Y's density at the level."""
    return sums.free(1) * sums.s**power


def density_slope(sums: Sums, power: int) -> Bounded:
    """The derivative of `density` in the level.

    A constant in a transform adds nothing but rounding, so each s gets the form with the least.
    """
    near = sums.over_gap(sums.a)
    if sums.drain:
        near = (sums.over_gap(1) * sums.q - sums.over_gap(sums.rest)) / sums.drain
    near -= sums.over_distance(1) * sums.s / sums.slope
    is_near = np.abs(sums.s) * sums.level < 40
    return Bounded.where(is_near, near, sums.free(sums.a)) * sums.s**power


def tail(sums: Sums, power: int) -> Bounded:
    """Of P(Y > level)."""
    above_zero = 1 / sums.q - 1 / (sums.slope * sums.s)
    return (above_zero * sums.plain(1 / sums.a) - sums.free(1 / sums.a)) * sums.s**power


def reflected_moment(sums: Sums, k: int) -> Bounded:
    """Of E[Q^k] / k!, where Q is -Y reflected, from the level."""
    first = 1 / sums.a
    growing = sums.plain(first) / sums.q - sums.over_gap(first)
    return growing * sums.s**-k + sums.over_gap(sums.a ** -(k + 1))


def reflected_transform(sums: Sums, alpha: float) -> Bounded:
    """Of E[e^{-alpha·Q}] for that Q: the second half of Theorem 2.2."""
    late = alpha / (alpha + sums.a)
    gap = sums.over_gap(late) - sums.over_gap(late / sums.a) * sums.s
    return (sums.plain(1 / sums.a) * sums.s / sums.q + gap) / (sums.s + alpha)
