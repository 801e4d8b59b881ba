"""The scale functions W and Z of an input with no jumps up, and their convolutions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...models import InvalidInput, LevyProcess, arguments
from ...models.arguments import Array
from ...models.errors import brief
from ...models.levy.process import require_process
from ...models.observables import as_points
from ...models.piecewise import EPS
from ..numerics.bounded import Bounded, each
from ..numerics.inversion import Stretch, invert, line_beside
from ..solution import Solution
from .exponent import Exponent, exponent_of


def scale_w(net_input: LevyProcess, x: ArrayLike, q: ArrayLike = 0) -> Solution:
    """W^(q)(x), whose transform is 1/(Φ(β) - q), where Φ(β) = log E[e^{β·X_1}].

    With a list for q, the convolution of the W^(q_i).
    """
    return _solution(net_input, x, q, is_z=False)


def scale_z(net_input: LevyProcess, x: ArrayLike, q: ArrayLike = 0) -> Solution:
    """Z^(q)(x) = 1 + q·∫ W^(q) from 0 to x.

    With a list for q, Z of its last entry convolved on [0, x] with W of each of the others.
    """
    return _solution(net_input, x, q, is_z=True)


def without_jumps_up(net_input: Any) -> Exponent:
    """Φ, which is φ of the mirror image."""
    exponent = exponent_of(-require_process("The net input", net_input))
    if net_input.ups or exponent.only_rises:
        cause = "jumps up" if net_input.ups else "never rises"
        raise InvalidInput(
            f"{brief(net_input, 120)} {cause}, so it has no scale functions. Give an input that "
            "rises without jumps, such as Drift(1) - CompoundPoisson(2, Exponential(rate=1))."
        )
    return exponent


def _solution(net_input: Any, x: Any, q: Any, is_z: bool) -> Solution:
    exponent, points = without_jumps_up(net_input), as_points("x", x)
    rates = arguments.array("q", np.atleast_1d(q), most=200)
    for rate in rates[rates != 0]:
        arguments.positive("q", rate)
    with np.errstate(all="ignore"):
        found = convolution(exponent, rates, np.atleast_1d(points), is_z)
    if not np.isfinite(found.value + found.error).all():
        raise InvalidInput(f"The scale function overflows at x = {np.max(points):g}. Lower x or q.")
    value, error = (a if np.ndim(points) else float(a[0]) for a in (found.value, found.error))
    return Solution(value, error, "inversion")


def convolution(exponent: Exponent, rates: Array, points: Array, is_z: bool) -> Bounded:
    edge = float(exponent.root(rates.max())[0]) if rates.any() else exponent.zero
    repeats = int(np.count_nonzero(rates == rates.max()))
    is_single = len(rates) == 1

    def transform(stretch: Stretch, x: float) -> Bounded:
        s, _, phi, _ = exponent.on(stretch)
        result = Bounded(s * x, 0, EPS).exp()
        for rate in rates:
            result = result / (phi - rate)
        return result * phi / s if is_z else result

    def at(x: float) -> Bounded:
        if x > 0:
            # Near 0 it grows like a power, of up to twice as many orders as there are factors.
            lines = (line_beside(edge, x, order) for order in (repeats, 2 * len(rates)))
            most = exponent.most_nodes
            first, second = (
                invert(lambda part: transform(part, x), line, exponent.ripple, most)
                for line in lines
            )
            return first.or_better(second)
        if is_z or not is_single:
            return Bounded(is_single)
        jumps = x == 0 and exponent.process.has_bounded_variation
        return 1 / Bounded(exponent.drain) if jumps else Bounded(0)

    return each(at, points)
