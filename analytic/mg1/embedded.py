"""The chain of the numbers that departures leave behind in M/G/1, and its truncation.

Cut at k, with what would go higher put in the last column, it is the chain of M/G/1/(k+1). Its law
is the full one conditioned on 0, ..., k, so the sum of the absolute differences between the two is
2·P(left_behind > k), whatever the service law's tail.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...models import InvalidInput, P, Queue, arguments, gth, left_behind, structure
from ...models.arguments import Array
from ...models.errors import brief
from ..budget import remembered
from ..numerics.bounded import Bounded
from ..solved_distribution import moment_of
from . import level_crossing
from .arrival_counts import arrival_counts

MOST_STATES = 5000


def require_mg1(queue: Any) -> Queue:
    is_queue = isinstance(queue, Queue) and queue.arrivals.is_poisson
    if not (is_queue and queue.servers == 1 and queue.capacity is None):
        raise InvalidInput(
            f"{brief(queue, 120)} is not an M/G/1 queue. Give Queue(Poisson(rate), service), with "
            "one server and no capacity."
        )
    return queue


@remembered(4)
def exceedances(queue: Queue, size: int) -> tuple[float, Array]:
    """P(A = 0), and P(A > j) for j below `size`. A is the number of arrivals during a service."""
    counts = arrival_counts(queue.service, 1 / moment_of(queue.arrivals.gaps, 1), size)
    return float(counts.none.value), counts.more.value


def embedded_chain(queue: Queue, k: int) -> Array:
    """P_k, the transition matrix on 0, ..., k with the last column augmented."""
    k = arguments.whole("The cut k", k, 1, MOST_STATES)
    none, more = exceedances(require_mg1(queue), k + 1)
    exactly = np.append(none, np.maximum(-np.diff(more), 0))
    arrivals = np.arange(k + 1) - np.maximum(np.arange(k + 1) - 1, 0)[:, None]
    matrix = np.where(arrivals >= 0, exactly[np.maximum(arrivals, 0)], 0)
    matrix[:, -1] = more[arrivals[:, -1] - 1]
    return matrix


def stationary_vector(matrix: ArrayLike) -> Array:
    """Of an irreducible transition matrix or generator, by elimination that never subtracts."""
    table = arguments.array("The matrix", matrix, most=MOST_STATES + 1, ndim=2)
    if table.shape[0] != table.shape[1]:
        raise InvalidInput(
            f"The matrix is {table.shape[0]} by {table.shape[1]}. Give a square one."
        )
    target = float(np.diag(table).min() >= 0)
    valid = (table >= 0) | (np.eye(len(table), dtype=bool) & (not target))
    arguments.every("The matrix", table, valid, "is negative. Give probabilities or rates")
    sums = table.sum(axis=1)
    if np.any(off := np.abs(sums - target) > 1e-9 * np.abs(table).sum(axis=1)):
        row = int(np.argmax(off))
        raise InvalidInput(f"Row {row} sums to {sums[row]:.10g}, not to {target:g}. Correct it.")
    if pair := structure.unreachable(table > 0):
        raise InvalidInput(
            f"The matrix is reducible: state {pair[0]} never leads to state {pair[1]}. "
            "Give one communicating class."
        )
    return gth.stationary(np.array(table))


def exact_error(queue: Queue, cuts: Array) -> Bounded:
    queue.admit(P(left_behind > 0))
    return 2 * level_crossing.distribution_of(queue, left_behind).tail(cuts)
