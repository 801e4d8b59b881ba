"""One class's part of the servers, or of the customers beyond them, under processor sharing."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ...models import Unsupported, in_queue
from ...models.arguments import Array
from ...models.piecewise import EPS, TINY
from ...models.random_variables import Observable
from ...models.stations.observables import utilisation
from ..budget import charge
from ..counts import Counts
from ..numerics.bounded import Bounded, pointwise
from ..solved_distribution import SolvedDistribution

MOST_LEVELS = 2**22
NEGLIGIBLE = 1e-60  # A sum stops at the first level that is exceeded as seldom as this.


class ClassShare(SolvedDistribution):
    """The class's `busy`, `utilisation` or `in_queue`, as `observable` says.

    With n `present`, the class has a binomial number of them, by the first of `shares`. Each counts
    as min(1, servers/n) of a server, and with the rest of 1 as waiting.
    """

    def __init__(
        self, present: Counts, shares: tuple[Bounded, Bounded], servers: int, observable: Observable
    ) -> None:
        self.share, self.rest = shares
        size = present.last + 1
        while present.tail(np.array([size - 1.0])).value[0] > NEGLIGIBLE:
            size *= 2
            if size > MOST_LEVELS:
                raise Unsupported(f"it needs a sum over more than {MOST_LEVELS:,} levels")
        self.levels = np.arange(size, dtype=float)
        self.masses, self.beyond = present.mass(self.levels), present.tail(self.levels[-1:])[0]
        at_work = np.minimum(self.levels, servers)
        whole = self.levels - at_work if observable is in_queue else at_work
        self.each = whole / np.maximum(self.levels, 1)
        if observable is utilisation:
            self.each /= servers

    def _average(self, values: Bounded, largest: float = 1) -> Bounded:
        """Average the values at each level. Those beyond are taken to be `largest` at most."""
        return (self.masses * values).sum() + Bounded(0, largest * self.beyond.value + TINY)

    def moment(self, k: int) -> Bounded:
        total, falling = Bounded(0), Bounded(1)
        for j in range(1, k + 1):
            falling = falling * np.maximum(self.levels - j + 1, 0) * self.share
            total += float(special.stirling2(k, j, exact=True)) * falling
        weights = Bounded(self.each**k, relative=2 * k * EPS)
        return self._average(total * weights, largest=(2.0 * len(self.levels)) ** k)

    def transform(self, s: Array) -> Bounded:
        def at(point: float) -> Bounded:
            one = self.rest + self.share * Bounded(-point * self.each, relative=3 * EPS).exp()
            return self._average(one**self.levels)

        return pointwise(at, s)

    def _binomial(self, function: Callable[..., Array], x: Array, is_atom: bool) -> Bounded:
        """Average a function of the class's count, at the largest count that stays within x."""

        def at(point: float) -> Bounded:
            charge(1e-6 * len(self.levels))
            exact = np.minimum(point / self.each, len(self.levels))
            # A point within rounding of a possible value is taken to be that value.
            hits = np.abs(exact - np.round(exact)) <= 8 * EPS * exact
            count = np.where(hits, np.round(exact), np.floor(exact))
            values = np.where(hits | (not is_atom), function(count, self.levels, share), 0)
            if_nothing_counts = function(0, 0, share) if point == 0 or not is_atom else 0
            values = np.where(self.each > 0, values, if_nothing_counts)
            return self._average(Bounded(values, relative=1e-13 + self.levels * sensitivity))

        share = float(self.share.value)
        sensitivity = 2 * (self.share.error + EPS * share) / min(share, float(self.rest.value))
        return pointwise(at, x)

    def tail(self, x: Array) -> Bounded:
        from scipy.stats import binom

        return self._binomial(binom.sf, x, is_atom=False)

    def cdf(self, x: Array) -> Bounded:
        from scipy.stats import binom

        return self._binomial(binom.cdf, x, is_atom=False)

    def mass(self, x: Array) -> Bounded:
        from scipy.stats import binom

        return self._binomial(binom.pmf, x, is_atom=True)
