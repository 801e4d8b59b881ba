"""Euler's scheme: exact increments, but reflected at the points of a grid only.

It misses the excursions between those points, so its workload is too low by an order of the step
that the input decides. Each path is reflected on three grids, with steps h, 4h and 16h. Their
extrapolation removes the leading term of the bias. What that still changes from the coarser pair of
grids to the finer measures the next term, which is removed too and also widens the interval.

The step shrinks like the fourth root of the number of samples, so that the terms beyond these two
stay a small part of the interval.
"""

import math

import numpy as np

from ...models import CompoundPoisson, Density, LevyQueue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..statistics.source import Source
from . import scales
from .sources import source_with
from .stepper import DrawnJumps, Moves, Stepper

# For up to 2^16 samples, so many steps fit in the time that the drift takes to cross the bulk of
# the workload's distribution.
STEPS = 128
COARSEST = 16  # the steps of the finest grid in one step of the coarsest


def source(queue: LevyQueue, quantity: Quantity) -> Source:
    """Return the simulation by Euler's scheme, with its bias removed and allowed for."""
    return source_with(Euler(queue, quantity), queue, quantity)


def plain_source(queue: LevyQueue, quantity: Quantity, step: float) -> Source:
    """Return the simulation by Euler's scheme with this step, and with its bias left in."""
    return source_with(PlainEuler(queue, step), queue, quantity)


class PlainEuler(Stepper):
    """Euler's scheme with steps no longer than a given one. Only the finest grid is scored."""

    mixes = np.eye(3)[:1]

    def __init__(self, queue: LevyQueue, step: float) -> None:
        super().__init__(queue.net_input)
        self.width = step
        self.assumes = f"the step is {step:g}, and its bias is left in"

    def _counts(self, durations: Array, ends: Array) -> Array:
        """Return the number of equal steps into which each stretch is divided."""
        return np.maximum(np.ceil(durations / self.width - 1e-9), 1)

    def work(self, durations: Array, ends: Array) -> Array:
        parts = self.net_input.parts
        rate = sum(part.intensity for part in parts if part.intensity < math.inf)
        each = 0.5 + 4 * sum(part.intensity == math.inf for part in parts)
        return self._counts(durations, ends) * each + 2 * rate * durations

    def _step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        """Draw the jumps that fall in each step of the grid, and reflect the input there."""
        net_input = self.net_input
        counts = self._counts(durations, ends).astype(np.int64)
        jumps = np.zeros(counts.sum() if net_input.parts else 0)
        for sign, part in net_input.signed_parts:
            if isinstance(part, CompoundPoisson):
                # Scattering the jumps gives each step a Poisson count, with far fewer draws.
                path = np.repeat(np.arange(len(counts)), rng.poisson(part.rate * durations))
                steps = np.cumsum(counts)[path] - 1 - rng.integers(counts[path])
                np.add.at(jumps, steps, sign * part.jumps.sample(rng, len(path)))
            else:
                jumps += sign * part.increments(rng, np.repeat(durations / counts, counts))
        drawn = DrawnJumps(durations, counts, jumps, net_input.drift, net_input.diffusion)
        return Moves(*_reflect(rng, drawn))


class Euler(PlainEuler):
    """Euler's scheme with a step chosen from the model, and extrapolation over three grids.

    The time `span`, or the time from the start if that is shorter, is divided into `steps` steps.
    """

    def __init__(self, queue: LevyQueue, quantity: Quantity) -> None:
        net_input = queue.net_input
        Stepper.__init__(self, net_input)
        width = scales.spread(net_input, scales.memory(queue, scales.time_of(quantity)))
        crossing = width / abs(net_input.drift) if net_input.drift and width else math.inf
        self.span = min(crossing, scales.finest_time(queue, quantity) * STEPS / COARSEST)
        self.steps = STEPS
        self.has_lattice = scales.has_lattice(net_input)
        # The bias is of this order in the step.
        order = 1 / scales.slowness(net_input, quantity)
        if order < 0.25:
            order = 1
            self.obstacle = scales.ELUSIVE_ATOM
        if isinstance(quantity, Density) and not quantity.points.all():
            self.obstacle = "Euler's grid makes an atom at 0, which hides the density there"
        # With infinitely many small jumps, the orders are less clear-cut.
        reach = 1 if net_input.jump_rate < math.inf and order < 1 else 2
        self.mixes = _bracketing_weights(order, reach)

    def prepare(self, samples: int) -> None:
        """Refine the grid by the fourth root of the run's size."""
        self.steps = STEPS * max(samples / 2**16, 1) ** 0.25

    def _counts(self, durations: Array, ends: Array) -> Array:
        """Return the steps in each stretch, rounded up so that the coarsest grid fits it."""
        widths = np.maximum(np.minimum(ends, self.span), 1e-300) / self.steps
        return COARSEST * np.maximum(np.ceil(durations / widths / COARSEST), 1)

    def _step(self, rng: np.random.Generator, durations: Array, ends: Array) -> Moves:
        if not self.has_lattice:
            return super()._step(rng, durations, ends)
        # On a fixed grid the bias would jump about as the grid beats with the lattice.
        first = durations * rng.random(len(durations))
        return super()._step(rng, first, ends).then(super()._step(rng, durations - first, ends))


def _bracketing_weights(order: float, reach: float) -> Array:
    """Return two rows of weights for the three grids, which remove too little bias and too much.

    Richardson's extrapolation removes the term of this `order`. The two rows then take the measured
    next term 1 - reach and 1 + reach times.
    """
    pair = np.array([4**order, -1]) / (4**order - 1)
    fine, coarse = np.append(pair, 0), np.append(0, pair)
    rest = (fine - coarse) / (4 ** min(2 * order, 1) - 1)
    return fine + np.outer([1 - reach, 1 + reach], rest)


@kernel()
def _reflect(rng: np.random.Generator, drawn: DrawnJumps) -> tuple[Array, Array]:
    """Return the changes and the peaks of `Moves`, with the input reflected on each of three grids.

    Each of the `jumps` is the sum of those in one step. There are none if the input never jumps.
    """
    durations, counts, jumps, drift, diffusion = drawn
    changes, peaks = np.empty(len(counts)), np.empty((3, len(counts)))
    used = 0
    for i, count in enumerate(counts):
        width = durations[i] / count
        spread = math.sqrt(diffusion * width)
        noise = 0.0
        end = fine = middle = coarse = 0.0  # the input, and its minimum on each grid
        for k in range(1, count + 1):
            if diffusion:
                noise += spread * rng.standard_normal()
            if len(jumps):
                noise += jumps[used]
                used += 1
            end = noise + drift * width * k
            fine = min(fine, end)
            if k % 4 == 0:
                middle = min(middle, end)
                coarse = min(coarse, end) if k % COARSEST == 0 else coarse
        changes[i] = noise + drift * durations[i]
        peaks[0, i], peaks[1, i], peaks[2, i] = end - fine, end - middle, end - coarse
    return changes, peaks
