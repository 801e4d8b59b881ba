"""The compiled samplers of phase-type distributions."""

import numpy as np

from ..arguments import Array
from ..jit import kernel


@kernel()
def walk(rng: np.random.Generator, size: int, first: Array, onward: Array, holds: Array) -> Array:
    """Draw `size` times to absorption, by following the chain from phase to phase.

    `first` holds the cumulative probabilities of the first phase, without the final 1. Row i of
    `onward` holds those of the phase after i, and what it lacks of 1 is the probability of leaving.
    `holds` is the mean time of one visit to each phase.
    """
    draws = np.zeros(size)
    for i in range(size):
        # Counting the bounds that a uniform pick has passed chooses a phase without branching.
        phase = 0
        pick = rng.random()
        for bound in first:
            phase += pick >= bound
        while phase < len(holds):
            draws[i] += rng.standard_exponential() * holds[phase]
            if onward[phase, -1] == 0:
                break
            following = 0
            pick = rng.random()
            for column in range(len(holds)):
                following += pick >= onward[phase, column]
            phase = following
    return draws


@kernel()
def scale_by_phase(draws: Array, picks: Array, bounds: Array, means: Array) -> None:
    """Turn unit exponential draws into hyperexponential ones, in place.

    Each uniform pick chooses a phase by the cumulative probabilities `bounds`, and its draw is
    multiplied by that phase's mean.
    """
    for i in range(len(draws)):
        phase = 0
        for bound in bounds:
            phase += picks[i] >= bound
        draws[i] *= means[phase]
