"""The stationary distribution of an M/G/1-type chain's level, and the matrices behind it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models import InvalidInput, MG1TypeChain, Unsupported, arguments
from ...models.arguments import Array
from ...models.errors import brief
from ...models.random_variables import Observable
from ..budget import remembered
from ..counts import moment_from_binomial_moments, transform_by_summation
from ..numerics.bounded import Bounded, pointwise
from ..solved_distribution import SolvedDistribution
from .passage import METHODS, descend
from .ramaswami import StationaryLevels, passage_of

stationary_levels = remembered(4)(StationaryLevels)


def distribution_of(chain: MG1TypeChain, observable: Observable) -> SolvedDistribution:
    """Return the distribution of the level, which is a chain's only observable."""
    return _Level(chain)


class _Level(SolvedDistribution):
    """The stationary level, from as many steps of Ramaswami's recursion as a question needs."""

    is_integer_valued = True

    def __init__(self, chain: MG1TypeChain) -> None:
        self.chain = chain
        self.tail_index = min(chain.up.tail_index, chain.leave.tail_index) - 1

    def _up_to(self, x: Array) -> tuple[StationaryLevels, Array]:
        """Solve the levels up to x, or to where they underflow, and give the place of each x."""
        # Nearby points share a table, as those in the search for a quantile do.
        farthest = max(int(min(x.max(), 2**60)), 64)
        step = 2 ** (farthest.bit_length() - 3)
        top = math.ceil(farthest / step) * step
        found = stationary_levels(self.chain, min(top, 4096))
        while found.last < top and found.tails(np.array([found.last])).value[0] >= found.floor:
            found = stationary_levels(self.chain, min(top, 4 * found.last))
        return found, np.minimum(x, found.last).astype(int)

    def mass(self, x: Array) -> Bounded:
        found, places = self._up_to(x)
        return Bounded.where(x > found.last, Bounded(0, found.floor), found.masses[places])

    def cdf(self, x: Array) -> Bounded:
        found, places = self._up_to(x)
        return found.masses.cumsum()[places]

    def tail(self, x: Array) -> Bounded:
        found, places = self._up_to(x)
        return found.tails(places)

    def moment(self, k: int) -> Bounded:
        return moment_from_binomial_moments(stationary_levels(self.chain, 64).binomial_moments(k))

    def transform(self, s: Array) -> Bounded:
        def head(last: int) -> tuple[Bounded, float]:
            found = stationary_levels(self.chain, last)
            return found.masses, found.tails(np.array([last])).value[0]

        return pointwise(lambda a: transform_by_summation(a, head, 64, lambda n: 4 * n), s)


@dataclass(frozen=True)
class GMatrix:
    """The matrix G of an M/G/1-type chain with its accuracy, as `g_matrix` returns it.

    Attributes
    ----------
    value : ndarray
        G. Entry (i, j) is the probability that the chain, from phase i, first reaches the level
        below in phase j.
    error : float
        A bound on the error of any entry.
    residual : float
        The largest absolute entry of Σ A_k·G^{k+1} - G.
    method : str
        The method that was used: `"natural"`, `"shifted"` or `"newton"`.
    iterations : int
        The number of iterations that it took.

    Examples
    --------
    A stable chain surely gets one level down, so the rows of G sum to 1.

    >>> from queuecheck import GMatrix, MG1TypeChain, g_matrix
    >>> down, stay, up = [[0.4, 0.2], [0.1, 0.5]], [[0.1, 0], [0, 0.1]], [[0.2, 0.1], [0, 0.3]]
    >>> found = g_matrix(MG1TypeChain([down, stay, up], [[[0.5, 0.2], [0.1, 0.6]], up]))
    >>> isinstance(found, GMatrix), found.value.sum(axis=1).round(9).tolist()
    (True, [1.0, 1.0])
    """

    value: Array
    error: float
    residual: float
    method: str
    iterations: int


@dataclass(frozen=True)
class Levels:
    """The stationary probabilities of a chain's first levels, as `level_vectors` returns them.

    Attributes
    ----------
    boundary : ndarray
        π_0, the probability of each phase of level 0.
    vectors : ndarray
        The later levels, one in each row: `vectors[k - 1]` is π_k.
    beyond : float
        The total probability of all the levels after those.
    error : float
        A bound on the relative error of each of these numbers.

    Examples
    --------
    >>> from queuecheck import Levels, MG1TypeChain, level_vectors
    >>> found = level_vectors(MG1TypeChain([0.5, 0.25, 0.25], [0.75, 0.25]), 3)
    >>> isinstance(found, Levels), found.vectors.shape
    (True, (3, 1))
    >>> print(round(found.boundary.sum() + found.vectors.sum() + found.beyond, 9))
    1.0
    """

    boundary: Array
    vectors: Array
    beyond: float
    error: float


def require_chain(chain: Any) -> MG1TypeChain:
    """Return a user's model if it is a stable `MG1TypeChain`, and otherwise raise an error."""
    if not isinstance(chain, MG1TypeChain):
        raise InvalidInput(f"The chain is {brief(chain)}. Give an MG1TypeChain.")
    chain.require_stable()
    return chain


def g_matrix(chain: MG1TypeChain, method: str | None = None) -> GMatrix:
    """Compute the matrix G of an M/G/1-type chain, the least solution of G = Σ A_k·G^{k+1}.

    Entry (i, j) is the probability that the chain, from phase i, first reaches the level below in
    phase j.

    Parameters
    ----------
    chain : MG1TypeChain
        A stable chain.
    method : {"natural", "shifted", "newton"}, optional
        `"natural"` iterates the equation from 0, and slows down as the load nears 1. `"shifted"`
        iterates on stochastic matrices, and is as fast as the phases mix. `"newton"` is Newton's
        method, which depends on neither. By default `"shifted"` is tried first, and `"newton"`
        takes over if that is slow.

    Returns
    -------
    GMatrix
        The matrix, its error and how it was found.

    Raises
    ------
    Unsupported
        If the method does not converge.

    References
    ----------
    Neuts, *Structured Stochastic Matrices of M/G/1 Type and Their Applications*.

    Examples
    --------
    If every fall ends in the two phases in the ratio 3 to 1, so does the first passage.

    >>> from queuecheck import MG1TypeChain, g_matrix
    >>> down, stay, up = [[0.6, 0.2], [0.3, 0.1]], [[0, 0.1], [0.3, 0]], [[0.1, 0], [0, 0.3]]
    >>> chain = MG1TypeChain([down, stay, up], [[[0.6, 0.3], [0.6, 0.1]], up])
    >>> g_matrix(chain).value.round(9).tolist()
    [[0.75, 0.25], [0.75, 0.25]]
    """
    require_chain(chain)
    if method is not None:
        arguments.one_of("method", method, [name for name in METHODS if name])
    try:
        found, distance, lumping = passage_of(chain, method)
    except Unsupported as error:
        raise Unsupported(f"G is out of reach: {error}. Try another method.") from None
    passage = found.matrix
    local = descend(chain.up.lumped(chain.up.stop + 4 * distance), passage, 1)[0]
    residual = float(np.abs(chain.down + local @ passage - passage).max())
    error = float(min(found.precision + lumping, 1))
    return GMatrix(
        value=passage.copy(),
        error=error,
        residual=residual,
        method=found.method,
        iterations=found.iterations,
    )


def level_vectors(chain: MG1TypeChain, last: int) -> Levels:
    """Compute the stationary probability of each phase of an M/G/1-type chain's first levels.

    For the distribution of the level alone, give `solve` a quantity such as `P(level > 5)`.

    Parameters
    ----------
    chain : MG1TypeChain
        A stable chain.
    last : int
        The last level to list, which is 0 or more.

    Returns
    -------
    Levels
        The vectors of the levels 0 to `last`, and the probability of all later levels.

    Raises
    ------
    Unsupported
        If so many levels would take too much memory or work.

    Notes
    -----
    The levels come from Ramaswami's recursion, which never subtracts, so small probabilities keep
    their relative accuracy. The normalisation is exact, and does not depend on `last`.

    References
    ----------
    Ramaswami, *A stable recursion for the steady state vector in Markov chains of M/G/1 type*.

    Examples
    --------
    A walk that falls twice as often as it rises has a geometric level with the ratio 1/2.

    >>> from queuecheck import MG1TypeChain, level_vectors
    >>> found = level_vectors(MG1TypeChain([0.5, 0.25, 0.25], [0.75, 0.25]), 2)
    >>> found.vectors.round(9).tolist(), round(found.beyond, 9)
    ([[0.25], [0.125]], 0.125)
    """
    count = arguments.whole("The last level", last, 0, 10**9)
    try:
        found = StationaryLevels(require_chain(chain), max(count, 1), None)
    except Unsupported as error:
        raise Unsupported(f"The levels are out of reach: {error}. Ask for fewer.") from None
    beyond = found.tails(np.array([count]))
    error = 2 * found.precision + count * found.step_precision
    return Levels(found.boundary, found.levels[:count], float(beyond.value[0]), error)
