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
from ..numerics.inversion import FIRST_NODES, Line, Stretch, converge, line_beside
from .exponent import Exponent, ExponentValues

MOST_NODES = FIRST_NODES * 2**6


class InverseSums:
    """Quadrature sums that invert a transform in `a`, for each of many s and q = φ(s) at once.

    Each method takes the values of a `factor` at the nodes a. Where φ(a) grows like drain·a, `rest`
    is what it has besides. Elsewhere `drain` is 0.
    """

    def __init__(
        self,
        inverse: "InnerInverse",
        outer: ExponentValues,
        inner: ExponentValues,
        weights: Bounded,
    ) -> None:
        self.s, self.q, self.slope, self.a = outer.s, outer.phi, outer.slope, inner.s
        self.level, self.rest = inverse.level, inner.rest
        self.drain = inverse.exponent.drain * inverse.exponent.process.has_bounded_variation
        self._phi, self._weights = inner.phi, weights

    def plain(self, factor: Any) -> Bounded:
        """Invert `factor` itself."""
        return self._weights.dot(factor)

    def over_gap(self, factor: Any) -> Bounded:
        """Invert factor/(q - φ(a))."""
        return self._cauchy(self.q, self._phi, factor)

    def free(self, factor: Any) -> Bounded:
        """Invert `factor` times the transform of Y's density, in time and on positive levels."""
        return self.over_gap(factor) - self.over_distance(factor) / self.slope

    def over_distance(self, factor: Any) -> Bounded:
        """Invert factor/(s - a)."""
        return self._cauchy(Bounded(self.s), Bounded(self.a), factor)

    def _cauchy(self, rows: Bounded, columns: Bounded, factor: Any) -> Bounded:
        """Invert factor/(row - column), where the columns belong to the nodes a."""
        charge(1.2e-9 * len(rows) * len(columns))
        w = self._weights * factor
        table = [columns.value.real, columns.value.imag, columns.error, w.value.real, w.value.imag]
        table += [np.abs(w.value), w.error + 2 * EPS * np.abs(w.value)]
        return Bounded(*_cauchy_sums(rows.value + 0j, rows.error, np.array(table)))


@kernel(reorder=True)
def _cauchy_sums(rows: Complex, row_errors: Array, table: Array) -> tuple[Complex, Array]:
    """Return Σ weight/(row - column) over the columns for each row, and its error.

    `table` holds the columns and weights as real numbers, so that the loop can be vectorised.
    """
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
class InnerInverse:
    """A transform in time, found by inverting formula(sums, parameter) in space at `level` > 0.

    The transform in space may also have a pole of `order` at `pole`. With `skips_pole`, the line
    passes to the left of that pole, which leaves out its residue.
    """

    exponent: Exponent
    formula: Callable[[InverseSums, Any], Bounded]
    parameter: float
    level: float
    pole: float = -math.inf
    order: int = 1
    skips_pole: bool = False

    def offset(self, rates: Array) -> Array:
        """Return the logarithm of the function's size, where the least Re q is `rates`."""
        edges, pole = -self.exponent.decay(rates) * self.level, self.pole * self.level
        if self.skips_pole:
            return np.where(pole - edges > 3 * self.order + 6, edges, np.inf)
        return np.maximum(edges, pole)

    def along(self, real: float, rate: float) -> Callable[[ExponentValues], Bounded]:
        """Return the function over e^offset, for a path with the vertex `real`, where φ = rate."""
        edge = float(self.offset(np.array(rate))) / self.level
        line = line_beside(edge, self.level, self.order)
        if abs(line.real - real) * self.level < 0.5:  # Keep clear of the removable singularity.
            line = line._replace(real=real + 0.5 / self.level)
        return lambda outer: _inverted(self, line, edge, outer.s.tobytes())


@remembered(128)
def _inverted(inverse: InnerInverse, line: Line, edge: float, points: bytes) -> Bounded:
    """Carry out the inner inversion at each of the outer path's points.

    The points come as bytes so that the result can be cached: nearby times use the same ones.
    """
    exponent = inverse.exponent
    outer = exponent.at(np.frombuffer(points, complex))
    # The lower half of the line is the mirror image of the upper half at the mirrored s.
    both = ExponentValues(
        np.append(outer.s, outer.s.conj()), *(Bounded.join([b, b.conj()]) for b in outer[1:])
    )

    def total(stretch: Stretch) -> Bounded:
        inner = exponent.on(stretch)
        growth = Bounded(
            (inner.s - edge) * inverse.level, EPS * abs(edge * inverse.level), EPS / 2
        ).exp()
        return inverse.formula(
            InverseSums(inverse, both, inner, growth * (stretch.weights / 2)), inverse.parameter
        )

    # Before each kink of the jump distribution, the function oscillates as fast as e^{s·level}.
    is_vertical = np.ptp(outer.s.real) == 0
    has_kinks = any(len(jumps.kinks) for jumps in exponent.jump_distributions)
    least = 4 * outer.s.imag.max() / line.step if is_vertical and has_kinks else 0.0
    most = min(MOST_NODES, exponent.most_nodes)
    poles = _poles(inverse, line, outer.phi.value)
    least = max(least, 4 * poles[poles < most / 4].max(initial=0))
    halves = converge(total, line, exponent.ripple, most, least)
    result = halves[: len(outer.s)] + halves[len(outer.s) :].conj()
    # The rounding error shows the size of the terms, and a missed residue may be that much larger.
    return result + Bounded(0, (poles >= most / 2) * poles * result.error / EPS)


def _poles(inverse: InnerInverse, line: Line, q: Complex) -> Array:
    """Return, for each q, how many nodes up the line φ(a) = q has a root that matters, or 0.

    Where the drift carries Y to the level, the function oscillates with that root's frequency. A
    window that stops short of it sees a smooth function, and converges to the wrong value.
    """
    there = inverse.exponent.at(line.real)
    slope = float(there.slope.value[0])
    if not slope < 0:
        return np.zeros(len(q))
    guess = line.real + 1j * np.imag(q) / slope
    miss = q - inverse.exponent.at(guess).phi.value
    is_root = np.abs(miss.imag) <= 0.2 * np.abs(np.imag(q))
    return np.abs(guess.imag) / line.step * (is_root & (miss.real * inverse.level < -45 * slope))


# `Integrals.nested` finds the formulas below by their names.


def density(sums: InverseSums, power: int) -> Bounded:
    """Return s^power times the transform in time of Y's density at the level."""
    return sums.free(1) * sums.s**power


def density_slope(sums: InverseSums, power: int) -> Bounded:
    """Return the derivative of `density` in the level.

    A constant in a transform adds nothing but rounding, so each s gets the form with the least.
    """
    near = sums.over_gap(sums.a)
    if sums.drain:
        near = (sums.over_gap(1) * sums.q - sums.over_gap(sums.rest)) / sums.drain
    near -= sums.over_distance(1) * sums.s / sums.slope
    is_near = np.abs(sums.s) * sums.level < 40
    return Bounded.where(is_near, near, sums.free(sums.a)) * sums.s**power


def tail(sums: InverseSums, power: int) -> Bounded:
    """Return s^power times the transform in time of P(Y_t > level)."""
    above_zero = 1 / sums.q - 1 / (sums.slope * sums.s)
    return (above_zero * sums.plain(1 / sums.a) - sums.free(1 / sums.a)) * sums.s**power


def reflected_moment(sums: InverseSums, k: int) -> Bounded:
    """Return the transform in time of E[Q_t^k]/k!, where Q is -Y reflected, from the level."""
    first = 1 / sums.a
    growing = sums.plain(first) / sums.q - sums.over_gap(first)
    return growing * sums.s**-k + sums.over_gap(sums.a ** -(k + 1))


def reflected_transform(sums: InverseSums, alpha: float) -> Bounded:
    """Return the transform in time of E[e^{-alpha·Q_t}] for that Q, as in Theorem 2.2."""
    late = alpha / (alpha + sums.a)
    gap = sums.over_gap(late) - sums.over_gap(late / sums.a) * sums.s
    return (sums.plain(1 / sums.a) * sums.s / sums.q + gap) / (sums.s + alpha)
