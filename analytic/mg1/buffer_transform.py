"""The transform of the work in M/G/1/K, at real or complex points, in O(K) steps for each.

It is the transform in t of the equations in `residual_service`. One service's share of r_n has the
transform c_i after i arrivals, and (λ - s)·c_i = λ·c_{i-1} - P(A > i - 1), where A is the number of
arrivals during a service. That is run in the direction in which errors grow least.
"""

import numpy as np

from ...models.arguments import Array, Complex
from ...models.jit import kernel
from ...models.piecewise import EPS
from ..budget import charge
from ..numerics.bounded import Bounded

COUNTS_PER_PLACE = 8  # P(A > i) is needed up to this many times the capacity.

Pair = tuple[Complex, Array]  # Values and their errors, in a form that kernels take.


def busy_transform(
    s: Complex,
    of_tail: Bounded,
    served: Bounded,
    rate: Bounded,
    starts: Array,
    more: Bounded,
    with_full: bool,
) -> Bounded:
    """Return E[e^{-s·work}; work > 0], in the scale of `starts`.

    `of_tail` and `served` are the transforms of the service time's tail and of the time itself.
    `starts` holds the rates at which services start with 1, 2, ... present, and `more` P(A > i).
    `with_full` includes the work in a full buffer, which no admitted customer finds.
    """
    top = len(more) // COUNTS_PER_PLACE - 1
    charge(len(s) * (top + 1) * 8e-8)
    steps, firsts = _complex_pair(Bounded(s) / rate), _complex_pair(of_tail * rate)
    exceedances = np.array(more.value), np.array(more.error)
    return Bounded(
        *_transforms(
            steps, firsts, _complex_pair(served), np.array(starts), exceedances, top, with_full
        )
    )


def _complex_pair(numbers: Bounded) -> Pair:
    """Return the values as complex numbers, and their errors."""
    return numbers.value.astype(complex), numbers.error


@kernel(inline=True)
def _modulus(z: complex) -> float:
    """Return |z| more quickly than `abs` does, or infinity if its real part is huge."""
    return np.sqrt(z.real * z.real + z.imag * z.imag) if abs(z.real) < 1e150 else np.inf


@kernel()
def _shares(
    step: complex, step_error: float, first: complex, first_error: float, more: Pair, top: int
) -> Pair:
    """Return the residual service's transforms after 0 to top - 1 arrivals, from s/λ and λ·c_0."""
    c, errors = np.empty(top + 1, np.complex128), np.empty(top + 1)
    ratio = 1 - step
    slack = step_error + 3 * EPS * (1 + abs(step))
    size = abs(ratio)
    # Each step forward divides the error by `size`, which may cost a factor of 500 in all.
    if size > 0.002 ** (1 / (top + 1)):
        c[0], errors[0] = first, first_error
        inverse = 1 / ratio
        for i in range(top):
            c[i + 1] = (c[i] - more[0][i]) * inverse
            errors[i + 1] = (errors[i] + more[1][i] + slack * _modulus(c[i + 1])) / size
    else:
        value, error = 0j, more[0][-1] / (1 - size)
        for i in range(len(more[0]) - 1, -1, -1):
            error = size * error + more[1][i] + slack * _modulus(value)
            value = ratio * value + more[0][i]
            if i <= top:
                c[i], errors[i] = value, error
    shares, share_errors = np.empty(top, np.complex128), np.empty(top)
    for i in range(top):
        shares[i] = more[0][i] - step * c[i + 1]
        share_errors[i] = more[1][i] + abs(step) * errors[i + 1] + slack * _modulus(c[i + 1])
    return shares, share_errors


@kernel()
def _over_levels(
    shares: Pair, starts: Array, ahead: complex, ahead_error: float
) -> tuple[complex, float]:
    """Return Σ starts[j]·shares[i]·ahead^(i + j) over the levels i + j + 1 below the capacity."""
    top = len(shares[0])
    size = abs(ahead)
    slack = ahead_error + 3 * EPS * abs(ahead)
    power, power_error = 1 + 0j, 0.0
    inner, inner_error = 0j, 0.0  # This sums over i, as far as the present j allows.
    total, total_error = 0j, 0.0  # This follows Horner's scheme in j, from the highest down.
    for i in range(top):
        inner += shares[0][i] * power
        inner_error += shares[1][i] * _modulus(power) + _modulus(shares[0][i]) * power_error
        inner_error += EPS * _modulus(inner)
        power, power_error = power * ahead, power_error * size + slack * _modulus(power)
        if size < 1 and _modulus(power) < 1e-140:  # Denormals are slow.
            power, power_error = 0j, 1e-140
        j = top - 1 - i
        total_error = total_error * size + slack * _modulus(total)
        total_error += starts[j] * inner_error
        total = total * ahead + starts[j] * inner
    return total, total_error


@kernel()
def _transforms(
    steps: Pair, firsts: Pair, served: Pair, starts: Array, more: Pair, top: int, with_full: bool
) -> Pair:
    """Return the values and errors of `busy_transform`, point by point."""
    values, errors = np.empty(len(steps[0]), np.complex128), np.empty(len(steps[0]))
    for n, step in enumerate(steps[0]):
        shares = _shares(step, steps[1][n], firsts[0][n], firsts[1][n], more, top)
        ahead, ahead_error = served[0][n], served[1][n]
        values[n], errors[n] = _over_levels(shares, starts, ahead, ahead_error)
        if with_full:
            # What is left of all residual services belongs to a full buffer.
            below, below_error = _over_levels(shares, starts, 1 + 0j, 0.0)
            full = firsts[0][n] - below
            size = abs(ahead) ** top
            values[n] += full * size * np.exp(1j * top * np.angle(ahead))
            errors[n] += (firsts[1][n] + below_error + 4 * EPS * top * abs(full)) * size
            errors[n] += abs(full) * ((abs(ahead) + ahead_error) ** top - size)
    return values, errors
