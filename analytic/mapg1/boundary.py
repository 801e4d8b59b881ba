"""The unknown in BMAP/G/1's transform: the probabilities u of being idle in each phase.

u = (1 - ρ)·g, where g is stationary for the phase process seen only while the server idles. Its
generator is Q = Σ D_k·G^k, with G = E[exp(Q·S)]. So no root of a determinant is needed.

With single arrivals, uniformised at the rate θ, I + Q/θ is the G of an M/G/1-type chain, whose
blocks come from the number of events at that rate during a service. That is the quick way. With
batch arrivals, or rates that lie too far apart for it, the equation for G is solved as it stands.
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
from ..chains.passage import automatic_passage, descend, power_spread, stationary_row
from ..numerics.bounded import Bounded
from ..numerics.fixed_point import stochastic_fixed_point
from ..solved_distribution import moment_of
from .events import event_count_pmf, event_counts
from .exponential import SPLITS, expected_on_cells, given_error, workable_phases

MOST_EVENTS = 4096


class Boundary(NamedTuple):
    """The vector u of a BMAP/G/1 queue, with the matrices that the other modules need beside it.

    `precision` is the relative error of the entries of G, and of those of Q off its diagonal.
    """

    silent: Array  # D0
    arriving: Array  # D1 + D2 + ...
    phase_probabilities: Bounded  # π
    idle: Bounded  # u
    idle_generator: Array  # Q
    passage: Array  # G
    spare: Bounded  # 1 - ρ
    precision: float

    @property
    def fastest(self) -> float:
        """The highest rate at which anything happens in a phase."""
        return float(-self.silent.diagonal().min())

    def renewals(self, heights: Array, beyond: Array | float = 0.0) -> Array:
        """Return (I - heights)^{-1} without a subtraction, given π·(I - heights) = u + beyond."""
        pi = self.phase_probabilities.value
        return occupation(np.ascontiguousarray(heights.T) * pi, self.idle.value + beyond).T * pi


class _IdleMoves(NamedTuple):
    """The `matrix` Q, whose diagonal is not to be read, G, and their entries' relative error."""

    matrix: Array
    passage: Array
    precision: float


def arrival_matrices(queue: Queue) -> Array:
    """Return D0, D1, ... of a queue whose arrivals are known to be Markovian."""
    matrices = queue.arrivals.matrices
    assert matrices is not None
    return matrices


@remembered(16)
def boundary_of(queue: Queue) -> Boundary:
    """Solve for Q, G and u of a stable BMAP/G/1 queue."""
    table = arrival_matrices(queue)
    size = len(table[0])
    rounding = EPS * (4 + 2 * size**0.5)
    found = _idle_moves(queue, table)
    precision = 4 * (found.precision + rounding)
    phase_probabilities = Bounded(queue.arrivals.phase_law, 0, rounding)
    rates = np.arange(len(table)) @ table.sum(axis=2)
    spare = 1 - phase_probabilities.dot(rates) * moment_of(queue.service, 1)
    moves = found.matrix - np.diag(found.matrix.diagonal())
    generator = moves - np.diag(moves.sum(axis=1))
    uniformised = np.eye(size) + generator / (2 * -table[0].diagonal().min())
    idle = Bounded(stationary_row(uniformised), 0, precision if size > 1 else 0.0) * spare
    return Boundary(
        silent=table[0],
        arriving=table[1:].sum(axis=0),
        phase_probabilities=phase_probabilities,
        idle=idle,
        idle_generator=generator,
        passage=found.passage,
        spare=spare,
        precision=precision,
    )


def _idle_moves(queue: Queue, table: Array) -> _IdleMoves:
    """Find Q and G by uniformisation if that is precise enough, and else from G's equation."""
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
    """Find Q and G from the M/G/1-type chain of the events during a service."""
    size = len(silent)
    theta = 2 * float(-silent.diagonal().min())
    count = 64
    if theta * service.mean > MOST_EVENTS / 8:
        raise Unsupported()
    while True:
        none, more, _ = counts = event_counts(service, theta, count)
        down = np.eye(size) + (silent + none.value * arriving) / theta
        up = event_count_pmf(counts)[1:, None, None] * arriving / theta
        found = automatic_passage(down, up)
        # The longest services are lumped, which is harmless once G's powers have settled.
        lumping = more.value[-1] * power_spread(found.matrix, count, floor=1e-30)
        is_last = count >= MOST_EVENTS or 4 * count * size**2 > 10**7
        if lumping < 1e-15 * more.value[0] or is_last:
            given = (more.error[:-1].sum() + lumping * count) / more.value.sum() + none.error
            passage = descend(
                event_count_pmf(counts)[:, None, None] * np.eye(size), found.matrix, 1
            )[0]
            passage /= passage.sum(axis=1, keepdims=True)
            return _IdleMoves(theta * found.matrix, passage, found.precision + float(given))
        count *= 4


def _by_fixed_point(queue: Queue, table: Array) -> _IdleMoves:
    """Solve G = E[exp(Q·S)] directly, refining the rule for that mean until it settles."""
    service = queue.service
    pi = queue.arrivals.phase_law
    size = len(pi)
    fastest = float(-table[0].diagonal().min())
    links = table.sum(axis=0)[~np.eye(size, dtype=bool)]
    floor = 1e-8 * np.minimum(pi, links[links > 0].min() * min(service.mean, 1 / fastest))

    def idle_moves(passage: Array) -> Array:
        """Return Q = Σ D_k·G^k for a trial G, whose rows are first made to sum to 1."""
        return descend(table, passage / passage.sum(axis=1, keepdims=True), 1)[0]

    def step(passage: Array, splits: int) -> Array:
        """Return E[exp(Q·S)], with `splits` cells for each doubling of the time."""
        return expected_on_cells(service, idle_moves(passage), size, fastest, splits)[0]

    passage = np.tile(pi, (size, 1))
    error = math.inf
    for splits in SPLITS:
        found = stochastic_fixed_point(partial(step, splits=splits), passage, floor)
        passage = found.matrix
        coarseness = 0.0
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
