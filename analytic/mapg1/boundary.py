"""What BMAP/G/1's transform leaves open: the vector u of the chances of being idle in each phase.

u = (1 - ρ)·g, where g is stationary for the phase process seen only while the server idles. Its
generator is Q = Σ D_k·G^k, with G = E[exp(Q·S)]. So no root of a determinant is needed.

With single arrivals, uniformised at the rate θ, I + Q/θ is the G of an M/G/1-type chain, whose
blocks come from the number of events at that rate during a service. That is the quick way. With
batches, or rates that lie too far apart for it, the equation for G is solved as it stands.
"""

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ...models import Distribution, Queue, Unsupported
from ...models.arguments import Array
from ...models.gth import occupation
from ...models.piecewise import EPS
from ..budget import remembered
from ..chains.passage import automatic, descend, limit_row
from ..numerics.bounded import Bounded
from ..numerics.fixed_point import stochastic_fixed_point
from ..solved_distribution import moment_of
from .events import chances, events
from .exponential import SPLITS, expected_on_cells, given_error, workable_phases

MOST_EVENTS = 4096


class Boundary(NamedTuple):
    """`precision` is the relative error of the entries of G, and of Q off its diagonal."""

    silent: Array  # D0
    arriving: Array  # the sum of the other D_k
    phase_law: Bounded
    idle: Bounded
    idle_generator: Array  # Q
    passage: Array  # G
    spare: Bounded  # 1 - ρ
    precision: float

    @property
    def fastest(self) -> float:
        """The highest rate at which anything happens in a phase."""
        return float(-self.silent.diagonal().min())

    def renewals(self, heights: Array, beyond: Array | float = 0.0) -> Array:
        """(I - heights)^{-1} without a subtraction, given that π·(I - heights) = u + beyond."""
        law = self.phase_law.value
        return occupation(np.ascontiguousarray(heights.T) * law, self.idle.value + beyond).T * law


class _IdleMoves(NamedTuple):
    """Q, whose diagonal is not to be read; G; and the relative error of their entries."""

    matrix: Array
    passage: Array
    precision: float


@remembered(16)
def boundary_of(queue: Queue) -> Boundary:
    table = queue.arrivals.matrices
    assert table is not None
    size = len(table[0])
    rounding = EPS * (4 + 2 * size**0.5)
    found = _idle_moves(queue, table)
    precision = 4 * (found.precision + rounding)
    phase_law = Bounded(queue.arrivals.phase_law, 0, rounding)
    rates = np.arange(len(table)) @ table.sum(axis=2)
    spare = 1 - phase_law.dot(rates) * moment_of(queue.service, 1)
    moves = found.matrix - np.diag(found.matrix.diagonal())
    generator = moves - np.diag(moves.sum(axis=1))
    uniformised = np.eye(size) + generator / (2 * -table[0].diagonal().min())
    idle = Bounded(limit_row(uniformised), 0, precision * (size > 1)) * spare
    return Boundary(
        table[0], table[1:].sum(axis=0), phase_law, idle, generator, found.passage, spare, precision
    )


def _idle_moves(queue: Queue, table: Array) -> _IdleMoves:
    if len(table[0]) == 1:
        return _IdleMoves(np.zeros((1, 1)), np.ones((1, 1)), queue.service.precision)
    quick = None
    if len(table) == 2:
        with suppress(Unsupported):
            quick = _by_uniformisation(queue.service, table[0], table[1])
    if quick is None:
        return _by_fixed_point(queue, table)
    # With many phases the other way is too slow to be worth a digit or two.
    enough = 1e-12 if len(table[0]) <= 8 else 1e-9
    if quick.precision > enough + 4 * queue.service.precision:
        with suppress(Unsupported):
            return min(quick, _by_fixed_point(queue, table), key=lambda each: each.precision)
    return quick


def _by_uniformisation(service: Distribution, silent: Array, arriving: Array) -> _IdleMoves:
    size, theta, count = len(silent), 2 * float(-silent.diagonal().min()), 64
    if theta * service.mean > MOST_EVENTS / 8:
        raise Unsupported()
    while True:
        none, more, _ = counts = events(service, theta, count)
        down = np.eye(size) + (silent + none.value * arriving) / theta
        up = chances(counts)[1:, None, None] * arriving / theta
        found = automatic(down, up)
        # The longest services are lumped, which is harmless once G's powers have settled.
        power = np.linalg.matrix_power(found.matrix, count)
        lumping = more.value[-1] * np.max(np.ptp(power, axis=0) / (power.max(axis=0) + 1e-30))
        is_last = count >= MOST_EVENTS or 4 * count * size**2 > 10**7
        if lumping < 1e-15 * more.value[0] or is_last:
            given = (more.error[:-1].sum() + lumping * count) / more.value.sum() + none.error
            passage = descend(chances(counts)[:, None, None] * np.eye(size), found.matrix, 1)[0]
            passage /= passage.sum(axis=1, keepdims=True)
            return _IdleMoves(theta * found.matrix, passage, found.precision + float(given))
        count *= 4


def _by_fixed_point(queue: Queue, table: Array) -> _IdleMoves:
    service, law = queue.service, queue.arrivals.phase_law
    size, fastest = len(law), float(-table[0].diagonal().min())
    links = table.sum(axis=0)[~np.eye(size, dtype=bool)]
    floor = 1e-8 * np.minimum(law, links[links > 0].min() * min(service.mean, 1 / fastest))

    def idle_moves(passage: Array) -> Array:
        return descend(table, passage / passage.sum(axis=1, keepdims=True), 1)[0]

    def step(passage: Array, splits: int) -> Array:
        return expected_on_cells(service, idle_moves(passage), size, fastest, splits)[0]

    passage, error = np.tile(law, (size, 1)), math.inf
    for splits in SPLITS:
        found = stochastic_fixed_point(partial(step, splits=splits), passage, floor)
        passage, coarseness = found.matrix, 0.0
        if workable_phases(service, size) is None:
            change = step(passage, 4 * splits) - step(passage, splits)
            coarseness = float(np.max(np.abs(change) / (passage + floor)))
        error = found.magnification * (
            found.residual + coarseness + given_error(service, size, fastest)
        )
        if coarseness < 1e-13:
            break
    return _IdleMoves(
        idle_moves(passage), passage / passage.sum(axis=1, keepdims=True), error + EPS * len(table)
    )
