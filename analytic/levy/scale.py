"""The scale functions W and Z of an input with no jumps up, and their convolutions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...models import InvalidInput, LevyProcess, arguments
from ...models.arguments import Array
from ...models.errors import brief
from ...models.levy.process import require_process
from ...models.piecewise import EPS
from ...models.random_variables import as_points
from ..numerics.bounded import Bounded, pointwise
from ..numerics.inversion import Stretch, invert, line_beside
from ..solution import Solution
from .exponent import Exponent, exponent_of


def scale_w(net_input: LevyProcess, x: ArrayLike, q: ArrayLike = 0) -> Solution:
    """Compute the scale function W^(q)(x) of a Lévy process that has no jumps up.

    W^(q) is 0 for x < 0, and its Laplace transform is 1/(Φ(β) - q), where Φ(β) = log E[e^{β·X_1}].

    Parameters
    ----------
    net_input : LevyProcess
        The process X. It must be able to rise, but have no jumps up.
    x : float or array_like
        The point at which to evaluate the function, or a flat list of up to 10,000 points.
    q : float or array_like, default 0
        The rate, which is 0 or more. A list of up to 200 rates gives the convolution of their scale
        functions.

    Returns
    -------
    Solution
        The values, in the shape of `x`, and their errors. They come from a Laplace inversion.

    Raises
    ------
    InvalidInput
        If the process jumps up or never rises, or if a value overflows.

    References
    ----------
    Starreveld, Bekker and Mandjes, *Transient analysis of one-sided Lévy-driven queues*.

    Kyprianou, *Introductory Lectures on Fluctuations of Lévy Processes with Applications*.

    Examples
    --------
    For Φ(β) = β², W^(1)(x) is sinh x.

    >>> from queuecheck import Brownian, scale_w
    >>> round(scale_w(Brownian(variance=2), 1, q=1).value, 9)
    1.175201194
    """
    return _solution(net_input, x, q, is_z=False)


def scale_z(net_input: LevyProcess, x: ArrayLike, q: ArrayLike = 0) -> Solution:
    """Compute the scale function Z^(q)(x) of a Lévy process that has no jumps up.

    Z^(q)(x) is 1 plus q times the integral from 0 to x of W^(q), which `scale_w` gives.

    Parameters
    ----------
    net_input : LevyProcess
        The process. It must be able to rise, but have no jumps up.
    x : float or array_like
        The point at which to evaluate the function, or a flat list of up to 10,000 points.
    q : float or array_like, default 0
        The rate, which is 0 or more. A list of up to 200 rates gives Z of the last one, convolved
        on [0, x] with W of each of the others.

    Returns
    -------
    Solution
        The values, in the shape of `x`, and their errors. They come from a Laplace inversion.

    Raises
    ------
    InvalidInput
        If the process jumps up or never rises, or if a value overflows.

    References
    ----------
    Starreveld, Bekker and Mandjes, *Transient analysis of one-sided Lévy-driven queues*.

    Kyprianou, *Introductory Lectures on Fluctuations of Lévy Processes with Applications*.

    Examples
    --------
    For Brownian motion with the variance 2, Z^(1)(x) is cosh x.

    >>> from queuecheck import Brownian, scale_z
    >>> round(scale_z(Brownian(variance=2), 1, q=1).value, 9)
    1.543080635
    """
    return _solution(net_input, x, q, is_z=True)


def without_jumps_up(net_input: Any) -> Exponent:
    """Check a user's input, and return its exponent Φ, which is φ of its mirror image."""
    exponent = exponent_of(-require_process("The net input", net_input))
    if net_input.ups or exponent.only_rises:
        cause = "jumps up" if net_input.ups else "never rises"
        raise InvalidInput(
            f"{brief(net_input, 120)} {cause}, so it has no scale functions. Give an input that "
            "rises without jumps, such as Drift(1) - CompoundPoisson(2, Exponential(rate=1))."
        )
    return exponent


def _solution(net_input: Any, x: Any, q: Any, is_z: bool) -> Solution:
    """Check the arguments of `scale_w` or `scale_z`, and compute it."""
    exponent = without_jumps_up(net_input)
    points = as_points("x", x)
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
    """Return the convolution of the W^(q) for these rates, with Z for the last if `is_z`."""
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

    return pointwise(at, points)
