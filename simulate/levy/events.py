"""Exact paths of an input with finitely many jumps.

Between two jumps the input is a line, or Brownian motion. Given where that ends, its minimum is
that of a Brownian bridge, which is drawn exactly (Asmussen and Glynn, "Stochastic Simulation:
Algorithms and Analysis").
"""

import math

import numpy as np

from ...models import CompoundPoisson, LevyQueue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.source import Source
from .sources import source_with
from .stepper import DrawnJumps, Moves, Stepper


def source(queue: LevyQueue, quantity: Quantity) -> Source:
    """Return the simulation that follows the input from jump to jump, and so has no bias."""
    return source_with(Events(queue.net_input), queue, quantity)


class Events(Stepper):
    """The stepper for compound Poisson jumps, a drift and Brownian motion."""

    def work(self, durations: Array, ends: Array) -> Array:
        net_input = self.net_input
        return (3 if net_input.diffusion else 2) * (1 + net_input.jump_rate * durations)

    @property
    def is_cheap_far_out(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Without jumps, a stretch of any length takes the same few draws."""
        return not self.net_input.parts

    def _step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        """Draw the number and the sizes of each stretch's jumps, and follow the path between."""
        net_input = self.net_input
        parts = [(sign, p) for sign, p in net_input.signed_parts if isinstance(p, CompoundPoisson)]
        rates = np.array([part.rate for _, part in parts])
        counts = rng.poisson(rates.sum() * durations)
        jumps = np.empty(counts.sum())
        kinds = None
        if len(parts) > 1:
            kinds = rng.choice(len(parts), len(jumps), p=rates / rates.sum())
        for kind, (sign, part) in enumerate(parts):
            own = slice(None) if kinds is None else kinds == kind
            jumps[own] = sign * part.jumps.sample(rng, len(jumps[own]))
        drawn = DrawnJumps(durations, counts, jumps, net_input.drift, net_input.diffusion)
        changes, peaks = _walk(rng, drawn)
        return Moves(changes, peaks[None])


@kernel()
def _walk(rng: np.random.Generator, drawn: DrawnJumps) -> tuple[Array, Array]:
    """Return the input's change over each stretch, and the workload at its end from empty."""
    durations, counts, jumps, drift, diffusion = drawn
    changes, peaks = np.empty(len(durations)), np.empty(len(durations))
    spacings = np.ones(counts.max() + 1)
    used = 0
    for i, count in enumerate(counts):
        # Given their number, the jumps cut the time in the proportions of exponential draws.
        total = spacings[0] = rng.standard_exponential() if count else 1.0
        for k in range(count):
            spacings[k + 1] = rng.standard_exponential()
            total += spacings[k + 1]
        unit = durations[i] / total
        level = noise = 0.0
        for k in range(count + 1):
            gap = unit * spacings[k]
            move, least = drift * gap, 0.0
            if diffusion:
                wobble = math.sqrt(diffusion * gap) * rng.standard_normal()
                move += wobble
                noise += wobble
                # `least` is the end less the bridge's minimum, in a form that does not cancel.
                extra = 2 * diffusion * gap * rng.standard_exponential()
                root = math.sqrt(move * move + extra)
                least = (root + move) / 2 if move >= 0 else extra / (2 * (root - move))
            level = max(level + move, least)
            if k < count:
                level = max(level + jumps[used], 0.0)
                noise += jumps[used]
                used += 1
        changes[i], peaks[i] = drift * durations[i] + noise, level
    return changes, peaks
