"""The law of an M/G/1-type chain's level, and the matrices behind it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...models import InvalidInput, MG1TypeChain, Unsupported, arguments
from ...models.arguments import Array
from ...models.errors import brief, suggestion
from ...models.observables import Observable
from ...models.piecewise import EPS
from ..budget import remembered
from ..numerics.bounded import Bounded, each
from ..solved_distribution import SolvedDistribution
from .passage import METHODS, descend
from .ramaswami import Stationary, passage_of

stationary_law = remembered(4)(Stationary)


def distribution_of(chain: MG1TypeChain, observable: Observable) -> SolvedDistribution:
    return _Level(chain)


class _Level(SolvedDistribution):
    whole = True

    def __init__(self, chain: MG1TypeChain) -> None:
        self.chain = chain
        self.tail_index = min(chain.up.tail_index, chain.leave.tail_index) - 1

    def _up_to(self, x: Array) -> tuple[Stationary, Array]:
        """The law up to x, or to where it underflows; and the place of each x in it."""
        # Nearby points share a table, as those in the search for a quantile do.
        farthest = max(int(min(x.max(), 2**60)), 64)
        step = 2 ** (farthest.bit_length() - 3)
        top = math.ceil(farthest / step) * step
        found = stationary_law(self.chain, min(top, 4096))
        while found.last < top and found.tails(np.array([found.last])).value[0] >= found.floor:
            found = stationary_law(self.chain, min(top, 4 * found.last))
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
        orders = range(1, k + 1)
        ways = [float(special.stirling2(k, j, exact=True)) * math.factorial(j) for j in orders]
        return stationary_law(self.chain, 64).binomial_moments(k).dot(np.array(ways))

    def transform(self, s: Array) -> Bounded:
        def at(rate: float) -> Bounded:
            last = 64
            while True:
                found = stationary_law(self.chain, last)
                total = (found.masses * Bounded(-rate * np.arange(last + 1), 0, EPS).exp()).sum()
                rest = found.tails(np.array([last])).value[0] * math.exp(-rate * last)
                if rest <= 1e-14 * total.value:
                    return total + Bounded(0, rest)
                last *= 4

        return each(at, s)


@dataclass(frozen=True)
class GMatrix:
    """`error` bounds that of any entry. `residual` is the largest entry of Σ A_k·G^{k+1} - G."""

    value: Array
    error: float
    residual: float
    method: str
    iterations: int


@dataclass(frozen=True)
class Levels:
    """`boundary` is π_0, and vectors[k - 1] is π_k. `beyond` is the mass of all later levels.

    `error` bounds the relative error of each of these numbers.
    """

    boundary: Array
    vectors: Array
    beyond: float
    error: float


def require_chain(chain: Any) -> MG1TypeChain:
    if not isinstance(chain, MG1TypeChain):
        raise InvalidInput(f"The chain is {brief(chain)}. Give an MG1TypeChain.")
    chain.require_stable()
    return chain


def g_matrix(chain: MG1TypeChain, method: str | None = None) -> GMatrix:
    """By "natural", "shifted" or "newton"; by default the second, or the third if that is slow."""
    require_chain(chain)
    if method not in METHODS:
        names = [name for name in METHODS if name]
        raise InvalidInput(f"There is no method {brief(method)}. {suggestion(str(method), names)}")
    try:
        found, distance, lumping = passage_of(chain, method)
    except Unsupported as error:
        raise Unsupported(f"G is out of reach: {error}. Try another method.") from None
    passage = found.matrix
    local = descend(chain.up.lumped(chain.up.stop + 4 * distance), passage, 1)[0]
    residual = float(np.abs(chain.down + local @ passage - passage).max())
    error = float(min(found.precision + lumping, 1))
    return GMatrix(passage.copy(), error, residual, found.method, found.iterations)


def level_vectors(chain: MG1TypeChain, last: int) -> Levels:
    """The stationary probability of each phase of the levels 0 to `last`."""
    count = arguments.whole("The last level", last, 0, 10**9)
    try:
        found = Stationary(require_chain(chain), max(count, 1), None)
    except Unsupported as error:
        raise Unsupported(f"The levels are out of reach: {error}. Ask for fewer.") from None
    beyond = found.tails(np.array([count]))
    error = 2 * found.precision + count * found.step_precision
    return Levels(found.boundary, found.levels[:count], float(beyond.value[0]), error)
