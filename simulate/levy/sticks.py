"""Stick-breaking, for any input whose increments can be drawn.

Break the time at a uniform point, break the rest again, and so on, and draw an independent
increment over each piece. Their sum and the sum of their positive parts have the joint law of the
input and its maximum: they are the faces of its concave majorant. The pieces shrink geometrically,
and the last one is left whole once it changes the answer by about 1e-9 of its scale.
"""

import math

import numpy as np

from ...models import LevyQueue
from ...models.arguments import Array
from ...models.quantities import Quantity
from ..statistics.source import Source
from . import scales
from .sources import source_with
from .stepper import Moves, Stepper

DEPTH = math.log(1e9)
DEEPEST = 500.0


def source(queue: LevyQueue, quantity: Quantity) -> Source:
    return source_with(Sticks(queue, quantity), queue, quantity)


class Sticks(Stepper):
    def __init__(self, queue: LevyQueue, quantity: Quantity) -> None:
        super().__init__(net_input := queue.net_input)
        self.finest = scales.finest_time(queue, quantity)
        self.depth = DEPTH * scales.slowness(net_input, quantity)
        self.rate = sum(p.intensity for p in net_input.parts if p.intensity < math.inf)
        self.is_cheap_far_out = not self.rate
        if self.depth > DEEPEST:
            self.depth, self.obstacle = DEPTH, scales.ELUSIVE_ATOM

    def _shortest(self, durations: Array) -> Array:
        return np.minimum(durations, self.finest) * math.exp(-self.depth)

    def work(self, durations: Array, ends: Array) -> Array:
        pieces = self.depth + np.log(np.maximum(durations / self.finest, 1))
        draws = 1 + 4 * len(self.net_input.parts) + bool(self.net_input.diffusion)
        return draws * pieces + self.rate * durations

    def _step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        net_input = self.net_input
        noise, peaks = np.zeros(len(durations)), np.zeros(len(durations))
        alive, left, shortest = np.arange(len(durations)), durations, self._shortest(durations)
        while len(alive):
            rest = left * rng.random(len(left))
            rest *= rest > shortest
            pieces = left - rest
            moves = np.zeros(len(pieces))
            for sign, part in net_input.signed_parts:
                moves += sign * part.increments(rng, pieces)
            if net_input.diffusion:
                moves += np.sqrt(net_input.diffusion * pieces) * rng.standard_normal(len(pieces))
            own = alive if len(alive) < len(durations) else slice(None)
            noise[own] += moves
            peaks[own] += np.maximum(moves + net_input.drift * pieces, 0)
            left = rest
            if np.count_nonzero(rest) <= 0.7 * len(rest):
                alive, left, shortest = alive[rest > 0], rest[rest > 0], shortest[rest > 0]
        return Moves(noise + net_input.drift * durations, peaks[None])
