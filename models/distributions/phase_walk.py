"""The compiled sampler of phase-type laws."""

import numpy as np

from ..arguments import Array
from ..jit import kernel


@kernel()
def walk(rng: np.random.Generator, size: int, first: Array, onward: Array, holds: Array) -> Array:
    """Follow the chain until it leaves. `first` and the rows of `onward` are cumulative."""
    draws = np.zeros(size)
    for i in range(size):
        phase, pick = 0, rng.random()
        for bound in first:
            phase += pick >= bound
        while phase < len(holds):
            draws[i] += rng.standard_exponential() * holds[phase]
            if onward[phase, -1] == 0:
                break
            following, pick = 0, rng.random()
            for column in range(len(holds)):
                following += pick >= onward[phase, column]
            phase = following
    return draws
