"""Stick-breaking, for any input whose increments can be drawn.

Break the time at a uniform point, break the rest again, and so on, and draw an independent
increment over each piece. Their sum and the sum of their positive parts have the joint distribution
of the input and its maximum, since they are the faces of its concave majorant. The pieces shrink
geometrically, and the last one is left whole once it changes the answer by about 1e-9 of its scale.

See González Cázares, Mijatović and Uribe Bravo, "Geometrically convergent simulation of the extrema
of Lévy processes".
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

# A depth is the logarithm of the factor by which the pieces must shrink. A question that needs more
# than the deepest is given up.
DEPTH = math.log(1e9)
DEEPEST = 500.0


def source(queue: LevyQueue, quantity: Quantity) -> Source:
    """Return the simulation of the workload by stick-breaking."""
    return source_with(Sticks(queue, quantity), queue, quantity)


class Sticks(Stepper):
    """The stepper that breaks sticks. By time reversal, the input's maximum serves as the peak."""

    def __init__(self, queue: LevyQueue, quantity: Quantity) -> None:
        net_input = queue.net_input
        super().__init__(net_input)
        self.finest = scales.finest_time(queue, quantity)
        self.depth = DEPTH * scales.slowness(net_input, quantity)
        self.rate = sum(p.intensity for p in net_input.parts if p.intensity < math.inf)
        self.is_cheap_far_out = not self.rate
        if self.depth > DEEPEST:
            self.depth = DEPTH
            self.obstacle = scales.ELUSIVE_ATOM

    def _shortest(self, durations: Array) -> Array:
        """Return the length below which the rest of each stick is not broken again."""
        return np.minimum(durations, self.finest) * math.exp(-self.depth)

    def work(self, durations: Array, ends: Array) -> Array:
        pieces = self.depth + np.log(np.maximum(durations / self.finest, 1))
        draws = 1 + 4 * len(self.net_input.parts) + bool(self.net_input.diffusion)
        return draws * pieces + self.rate * durations

    def _step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        """Break a piece off every stick in each round, until all are used up."""
        net_input = self.net_input
        noise, peaks = np.zeros(len(durations)), np.zeros(len(durations))
        alive = np.arange(len(durations))
        left = durations
        shortest = self._shortest(durations)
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
            # Dropping finished sticks costs a copy, so it waits until there are many.
            if np.count_nonzero(rest) <= 0.7 * len(rest):
                alive, left, shortest = alive[rest > 0], rest[rest > 0], shortest[rest > 0]
        return Moves(noise + net_input.drift * durations, peaks[None])
