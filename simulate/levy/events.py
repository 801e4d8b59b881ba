"""Exact paths of an input with finitely many jumps.

Between two jumps the input is a line, or Brownian motion. Given where that ends, its extreme is
that of a Brownian bridge, which is drawn exactly.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...models import CompoundPoisson, LevyQueue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.source import Source
from .sources import source_with
from .stepper import Moves, Stepper


def source(queue: LevyQueue, quantity: Quantity) -> Source:
    return source_with(Events(queue.net_input), queue, quantity)


class Events(Stepper):
    def work(self, durations: Array, ends: Array) -> Array:
        net_input = self.net_input
        return (3 if net_input.diffusion else 2) * (1 + net_input.jump_rate * durations)

    @property
    def is_cheap_far_out(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        return not self.net_input.parts

    def _step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        net_input = self.net_input
        parts = [(sign, p) for sign, p in net_input.signed_parts if isinstance(p, CompoundPoisson)]
        rates = np.array([part.rate for _, part in parts])
        counts = rng.poisson(rates.sum() * durations)
        jumps = np.empty(counts.sum())
        kinds = rng.choice(len(parts), len(jumps), p=rates / rates.sum()) if parts[1:] else None
        for kind, (sign, part) in enumerate(parts):
            own = slice(None) if kinds is None else kinds == kind
            jumps[own] = sign * part.jumps.sample(rng, len(jumps[own]))
        changes, peaks = _walk(rng, durations, counts, jumps, net_input.drift, net_input.diffusion)
        return Moves(changes, peaks[None])


@kernel()
def _walk(
    rng: np.random.Generator,
    durations: Array,
    counts: NDArray[np.int64],
    jumps: Array,
    drift: float,
    diffusion: float,
) -> tuple[Array, Array]:
    changes, peaks = np.empty(len(durations)), np.empty(len(durations))
    spacings, used = np.ones(counts.max() + 1), 0
    for i, count in enumerate(counts):
        # Given their number, the jumps cut the time in the proportions of exponential draws.
        total = spacings[0] = rng.standard_exponential() if count else 1.0
        for k in range(count):
            spacings[k + 1] = rng.standard_exponential()
            total += spacings[k + 1]
        unit, level, noise = durations[i] / total, 0.0, 0.0
        for k in range(count + 1):
            gap = unit * spacings[k]
            move, least = drift * gap, 0.0
            if diffusion:
                wobble = math.sqrt(diffusion * gap) * rng.standard_normal()
                move, noise = move + wobble, noise + wobble
                # The end less the bridge's minimum, in a form that does not cancel.
                extra = 2 * diffusion * gap * rng.standard_exponential()
                root = math.sqrt(move * move + extra)
                least = (root + move) / 2 if move >= 0 else extra / (2 * (root - move))
            level = max(level + move, least)
            if k < count:
                level, noise = max(level + jumps[used], 0.0), noise + jumps[used]
                used += 1
        changes[i], peaks[i] = drift * durations[i] + noise, level
    return changes, peaks
