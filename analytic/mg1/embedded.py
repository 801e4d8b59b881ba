"""The chain of the numbers that departures leave behind in M/G/1, and its truncation.

Cut at k, with what would go higher put in the last column, it is the chain of M/G/1/(k+1). Its
stationary distribution is the full one conditioned on 0, ..., k. So the sum of the absolute
differences between the two is 2·P(left_behind > k), whatever the service time's tail.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...models import InvalidInput, P, Queue, arguments, gth, left_behind, structure
from ...models.arguments import Array
from ...models.queue import require_mg1
from ..budget import remembered
from ..numerics.bounded import Bounded
from ..solved_distribution import arrival_rate_of
from . import level_crossing
from .arrival_counts import arrival_counts

MOST_STATES = 5000


@remembered(4)
def exceedances(queue: Queue, size: int) -> tuple[float, Array]:
    """Return P(A = 0), and P(A > j) for j below `size`, without their errors."""
    counts = arrival_counts(queue.service, arrival_rate_of(queue), size)
    return float(counts.none.value), counts.more.value


def embedded_chain(queue: Queue, k: int) -> Array:
    """Build the transition matrix of the M/G/1 chain at departures, truncated at the state k.

    The state is the number of customers that a departure leaves behind. Transitions that would lead
    beyond k go to k, so this is also the chain of the queue with the capacity k + 1.

    Parameters
    ----------
    queue : Queue
        A queue with Poisson arrivals, one server and no capacity. It need not be stable.
    k : int
        The last state, from 1 to 5,000.

    Returns
    -------
    ndarray
        The paper's P_k, a stochastic matrix with k + 1 rows.

    References
    ----------
    Issaadi, Abbas and Aïssani, *A weak perturbation theory for approximations of invariant measures
    in M/G/1 model*.

    Examples
    --------
    In M/M/1 at load 1/4, a service sees j arrivals with probability 0.8·0.2^j.

    >>> from queuecheck import Exponential, Poisson, Queue, embedded_chain
    >>> embedded_chain(Queue(Poisson(0.25), Exponential(rate=1)), 2).round(9).tolist()
    [[0.8, 0.16, 0.04], [0.8, 0.16, 0.04], [0.0, 0.8, 0.2]]
    """
    k = arguments.whole("The cut k", k, 1, MOST_STATES)
    none, more = exceedances(require_mg1(queue), k + 1)
    exactly = np.append(none, np.maximum(-np.diff(more), 0))
    arrivals = np.arange(k + 1) - np.maximum(np.arange(k + 1) - 1, 0)[:, None]
    matrix = np.where(arrivals >= 0, exactly[np.maximum(arrivals, 0)], 0)
    matrix[:, -1] = more[arrivals[:, -1] - 1]
    return matrix


def stationary_vector(matrix: ArrayLike) -> Array:
    """Compute the stationary distribution of a finite, irreducible Markov chain.

    Parameters
    ----------
    matrix : array_like
        A transition matrix, whose rows sum to 1, or a generator, whose rows sum to 0. A negative
        entry on the diagonal marks it as a generator. It may have up to 5,001 states.

    Returns
    -------
    ndarray
        The stationary probability of each state.

    Raises
    ------
    InvalidInput
        If the matrix is of neither kind, or is reducible.

    Notes
    -----
    The elimination never subtracts, so even very small probabilities keep their relative accuracy.

    References
    ----------
    Grassmann, Taksar and Heyman, *Regenerative analysis and steady state distributions for Markov
    chains*.

    Examples
    --------
    >>> from queuecheck import stationary_vector
    >>> stationary_vector([[0.9, 0.1], [0.3, 0.7]]).round(9).tolist()
    [0.75, 0.25]
    >>> stationary_vector([[-1, 1], [4, -4]]).round(9).tolist()
    [0.8, 0.2]
    """
    table = arguments.array("The matrix", matrix, most=MOST_STATES + 1, ndim=2)
    if table.shape[0] != table.shape[1]:
        raise InvalidInput(
            f"The matrix is {table.shape[0]} by {table.shape[1]}. Give a square one."
        )
    is_generator = bool(np.diag(table).min() < 0)
    target = 0.0 if is_generator else 1.0
    valid = (table >= 0) | (np.eye(len(table), dtype=bool) & is_generator)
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
    """Return 2·P(left_behind > k) for each cut k, which is the exact error of that cut."""
    queue.admit(P(left_behind > 0))
    return 2 * level_crossing.distribution_of(queue, left_behind).tail(cuts)
