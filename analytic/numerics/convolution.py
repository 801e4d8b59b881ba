"""Convolutions of piecewise polynomials, exact but for rounding, with the error they inherit."""

import numpy as np

from ...models.arguments import Array
from ...models.jit import kernel
from ...models.piecewise import NODES, ORDER, WEIGHTS, Piecewise
from ..budget import charge, seconds_left
from .bounded import Bounded

# The fields of a `Piecewise`, in a form that kernels take: the panels' edges, their Legendre
# coefficients, and their absolute and relative errors.
Table = tuple[Array, Array, Array, Array]

# These are the coefficients of the three-term recurrence of the Legendre polynomials.
_RISE = np.array([(2 * m + 1) / (m + 1) for m in range(ORDER)])
_FALL = np.array([(m + 1) / (m + 2) for m in range(ORDER)])
_UNIT_NODES, _UNIT_WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def as_table(curve: Piecewise) -> Table:
    """Return the curve's fields as the tuple that the kernels take."""
    return curve.edges, curve.coefficients, curve.absolute, curve.relative


def evaluate(curve: Piecewise, x: Array) -> Bounded:
    """Return the curve's values at x, with their errors."""
    return shifted_sum(as_table(curve), np.zeros(1), np.ones(1), x)


def convolve(a: Table, b: Table, x: Array) -> Bounded:
    """Return ∫ a(t)·b(x - t) dt at each x, for tables that start at 0."""
    return _charged_integrals(a, b, x, -1)


def correlate(a: Table, b: Table, x: Array) -> Bounded:
    """Return ∫ a(t)·b(x + t) dt at each x, for tables that start at 0."""
    return _charged_integrals(a, b, x, 1)


def _charged_integrals(a: Table, b: Table, x: Array, sign: int) -> Bounded:
    """Return ∫ a(t)·b(x + sign·t) dt at each x, and charge the work that it took."""
    values, errors, seconds = _integrals(a, b, np.array(x), sign, seconds_left())
    charge(seconds)
    return Bounded(values, errors)


def shifted_sum(a: Table, shifts: Array, weights: Array, x: Array) -> Bounded:
    """Return Σ weights[i]·a(x - shifts[i]) over the shifts that are at most x."""
    charge(5e-8 * len(shifts) * len(x))
    return Bounded(*_shifted_sums(a, np.array(shifts), np.array(weights), np.array(x)))


@kernel(inline=True)
def _legendre_sum(coefficients: Array, panel: int, t: float) -> float:
    """Sum one panel's Legendre series at t in [-1, 1], by Clenshaw's recurrence."""
    last = later = 0.0
    for m in range(ORDER):
        n = ORDER - 1 - m
        later, last = last, coefficients[panel, n] + _RISE[n] * t * last - _FALL[n] * later
    return last


@kernel(reorder=True, inline=True)
def _panel_means(
    a: Array, i: int, a_start: float, a_step: float, b: Array, j: int, b_start: float, b_step: float
) -> tuple[float, float, float]:
    """Return the means of a·b, |a| and |b| along parts of panel i of a and panel j of b.

    Each part runs from `start` to `start + step` in its panel's own coordinate. The compiler
    vectorises the loop over the Gauss nodes.
    """
    both = a_size = b_size = 0.0
    for q in range(len(_UNIT_NODES)):
        first = _legendre_sum(a, i, a_start + a_step * _UNIT_NODES[q])
        second = _legendre_sum(b, j, b_start + b_step * _UNIT_NODES[q])
        both += _UNIT_WEIGHTS[q] * first * second
        a_size += _UNIT_WEIGHTS[q] * abs(first)
        b_size += _UNIT_WEIGHTS[q] * abs(second)
    return both, a_size, b_size


@kernel()
def _integrate_between(
    a: Table, b: Table, x: float, sign: int, t: float, stop: float
) -> tuple[float, float, float]:
    """Integrate a(t)·b(x + sign·t) from t to `stop`, in pieces on which both are polynomials.

    Return the integral, its error, and the work in seconds. A piece that is too small to change the
    sum is only added to the error.
    """
    a_edges, a_series, a_absolute, a_relative = a
    b_edges, b_series, b_absolute, b_relative = b
    value = error = seconds = 0.0
    i = int(np.searchsorted(a_edges, t, side="right")) - 1
    # Start one panel early, in case rounding x + sign·t has crossed an edge.
    j = min(max(int(np.searchsorted(b_edges, x + sign * t)) - 1 - sign, 0), len(b_series) - 1)
    while t < stop and i < len(a_series) and 0 <= j < len(b_series):
        a_ends, b_ends = a_edges[i + 1], (b_edges[j + 1] - x if sign > 0 else x - b_edges[j])
        length = min(a_ends, b_ends, stop) - t
        seconds += 1e-8
        if length > 0:
            bound = 64 * abs(a_series[i, 0] * b_series[j, 0]) * length
            if bound < 1e-22 * value:
                error += bound
            else:
                a_unit = 2 / (a_edges[i + 1] - a_edges[i])
                b_unit = 2 / (b_edges[j + 1] - b_edges[j])
                a_start = (t - a_edges[i]) * a_unit - 1
                b_start = (x - b_edges[j] + sign * t) * b_unit - 1
                both, a_size, b_size = _panel_means(
                    a_series,
                    i,
                    a_start,
                    length * a_unit,
                    b_series,
                    j,
                    b_start,
                    sign * length * b_unit,
                )
                seconds += 2e-7
                value += both * length
                error += (a_relative[i] + b_relative[j]) * abs(both) * length
                error += (a_absolute[i] * b_size + b_absolute[j] * a_size) * length
            t = min(a_ends, b_ends, stop)
        i += a_ends <= t
        j += sign * (b_ends <= t)
    return value, error, seconds


@kernel()
def _integrals(
    a: Table, b: Table, points: Array, sign: int, allowed: float
) -> tuple[Array, Array, float]:
    """Return the values and errors of `_charged_integrals`, and the work in seconds.

    The loop gives up once the work passes `allowed`. The caller's charge then exceeds the budget.
    """
    values, errors, seconds = np.zeros(len(points)), np.zeros(len(points)), 0.0
    if len(a[1]) == 0 or len(b[1]) == 0:
        return values, errors, seconds
    for n, x in enumerate(points):
        if seconds > allowed:
            break
        if sign > 0:
            values[n], errors[n], spent = _integrate_between(a, b, x, sign, 0.0, b[0][-1] - x)
            seconds += spent
        else:
            # Each half runs in the variable that is small there, or x - t would round it away.
            first = _integrate_between(a, b, x, sign, max(0.0, x - b[0][-1]), x / 2)
            second = _integrate_between(b, a, x, sign, max(0.0, x - a[0][-1]), x / 2)
            values[n], errors[n] = first[0] + second[0], first[1] + second[1]
            seconds += first[2] + second[2]
    return values, errors, seconds


@kernel(reorder=True)
def panel_weights(a: Table, width: float, offsets: Array) -> tuple[Array, Array]:
    """Convolve `a` with each Legendre polynomial of the panel [0, width], at offsets within it.

    Also return the error of the integral of `a` up to each offset.
    """
    weights, errors = np.zeros((len(offsets), ORDER)), np.zeros(len(offsets))
    current, previous = np.empty(ORDER), np.empty(ORDER)
    for n, x in enumerate(offsets):
        for i in range(np.searchsorted(a[0][:-1], x)):
            length = min(a[0][i + 1], x) - a[0][i]
            if abs(a[1][i, 0]) * length < 1e-24 * weights[n, 0]:
                continue
            share = 2 * length / (a[0][i + 1] - a[0][i])
            for q in range(ORDER):
                current[q] = (
                    _legendre_sum(a[1], i, share * _UNIT_NODES[q] - 1) * _UNIT_WEIGHTS[q] * length
                )
                previous[q] = 0.0
            errors[n] += a[2][i] * length + a[3][i] * abs(current.sum())
            start, step = 2 * (x - a[0][i]) / width - 1, -2 * length / width
            for m in range(ORDER):
                total, rise, fall = 0.0, _RISE[m], m / (m + 1)
                for q in range(ORDER):
                    total += current[q]
                    term = rise * (start + step * _UNIT_NODES[q]) * current[q] - fall * previous[q]
                    previous[q] = current[q]
                    current[q] = term
                weights[n, m] += total
    return weights, errors


@kernel()
def _shifted_sums(a: Table, shifts: Array, weights: Array, points: Array) -> tuple[Array, Array]:
    """Return the values and errors of `shifted_sum`."""
    values, errors = np.zeros(len(points)), np.zeros(len(points))
    for n, x in enumerate(points):
        i = 0
        for s in range(len(shifts)):
            y = x - shifts[s]
            if 0 <= y < a[0][-1]:
                if not a[0][i] <= y < a[0][i + 1]:
                    i = min(np.searchsorted(a[0], y, side="right"), len(a[1])) - 1
                last = _legendre_sum(a[1], i, 2 * (y - a[0][i]) / (a[0][i + 1] - a[0][i]) - 1)
                values[n] += weights[s] * last
                errors[n] += weights[s] * (a[2][i] + a[3][i] * abs(last))
    return values, errors
