"""Uniform and exponential draws in bulk, from copies of SFC64 that run side by side.

SFC64 is Doty-Humphrey's small fast chaotic generator. One copy must finish each number before it
starts the next, so a processor's vector units stand idle; many copies keep them busy. Each call
seeds its copies afresh from the caller's generator, whose stream therefore fixes the draws.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..arguments import Array
from ..jit import kernel

LANES = 64  # This many copies of the generator run side by side.

# These are the bits of the doubles 1, √½ and 2^52.
_ONE = np.uint64(0x3FF0000000000000)
_ROOT_HALF = np.uint64(0x3FE6A09E667F3BCD)
_TWO_TO_52 = np.uint64(0x4330000000000000)

Words = NDArray[np.uint64]


def uniforms(rng: np.random.Generator, size: int) -> Array:
    """Uniform draws on (0, 1], in steps of 2^-52."""
    draws = np.empty(-(-size // LANES) * LANES)
    # The raw words of some bit generators, such as MT19937, have only 32 bits. These have 64.
    fill(rng.integers(2**64, size=3 * LANES, dtype=np.uint64), draws)
    return draws[:size]


def exponentials(rng: np.random.Generator, size: int, mean: float = 1.0) -> Array:
    """Exponential draws with this mean, made as logarithms of uniform draws."""
    draws = uniforms(rng, size)
    scaled_logarithms(draws, -mean)
    return draws


def _cast(source: Any, target: Any) -> Any:
    """A compiled function that reads the bits of a `source` value as the type `target`."""

    def typed(context: Any, value: Any) -> Any:
        def lowered(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), lowered

    return intrinsic(typed)


_as_double = _cast(types.uint64, types.float64)
_as_bits = _cast(types.float64, types.uint64)


@kernel()
def fill(seeds: Words, out: Array) -> None:
    """Fill `out` with uniform draws on (0, 1]. Its length must be a multiple of `LANES`.

    Copy j of the generator starts with the state seeds[j::LANES] and a counter of 1, and fills
    out[j::LANES].
    """
    state = seeds.copy()
    u = np.uint64
    for row in range(len(out) // LANES):
        part = out[row * LANES : (row + 1) * LANES]
        counter = u(row + 1)
        for j in range(LANES):
            a, b, c = state[j], state[LANES + j], state[2 * LANES + j]
            word = a + b + counter
            state[j], state[LANES + j] = b ^ (b >> u(11)), c + (c << u(3))
            state[2 * LANES + j] = ((c << u(24)) | (c >> u(40))) + word
            part[j] = 2.0 - _as_double((word >> u(12)) | _ONE)


@kernel(fused=True)
def scaled_logarithms(values: Array, factor: float) -> None:
    """Replace each value x by factor·log x, with a relative error below 1e-15.

    The values must be positive and not subnormal. The loop has no branch, so that it is vectorised.
    With x = 2^k·f and f within a factor √2 of 1, log f is twice the series of atanh((f - 1)/(f +
    1)).
    """
    u = np.uint64
    for i in range(len(values)):
        bits = _as_bits(values[i]) + (_ONE - _ROOT_HALF)
        k = _as_double((bits >> u(52)) | _TWO_TO_52) - (2.0**52 + 1023)
        f = _as_double((bits & u(2**52 - 1)) + _ROOT_HALF)
        s = (f - 1) / (f + 1)
        z = s * s
        w = z * z
        even = 2 + w * (2 / 5 + w * (2 / 9 + w * (2 / 13 + w * (2 / 17))))
        odd = 2 / 3 + w * (2 / 7 + w * (2 / 11 + w * (2 / 15 + w * (2 / 19))))
        values[i] = factor * (k * 0.6931471805599453 + s * (even + z * odd))
