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


@kernel()
def scale_by_phase(draws: Array, picks: Array, bounds: Array, means: Array) -> None:
    """Multiply each draw by the mean of the phase that its uniform pick falls in."""
    for i in range(len(draws)):
        phase = 0
        for bound in bounds:
            phase += picks[i] >= bound
        draws[i] *= means[phase]
