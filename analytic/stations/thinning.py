"""The count of one class, when each customer belongs to it independently of the others."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from ...models import Unsupported
from ...models.arguments import Array
from ...models.piecewise import EPS, TINY
from ..budget import charge
from ..counts import moment_from_binomial_moments
from ..numerics.bounded import Bounded
from ..solved_distribution import INFINITE, SolvedDistribution

MOST_TERMS = 2**22


def share_of(weights: Sequence[Bounded], place: int) -> tuple[Bounded, Bounded]:
    """Return the share of one of the weights, and that of all the others."""
    own = weights[place]
    rest = Bounded.join([0, *weights[:place], *weights[place + 1 :]]).sum()
    return own / (own + rest), rest / (own + rest)


def binomial_moments(count: SolvedDistribution, k: int) -> Bounded | None:
    """Return E[C(N, j)] for j = 1, ..., k, or None if the last of them is infinite."""
    if k >= count.tail_index:
        return None
    powers = Bounded.join(count.moment(j) for j in range(1, k + 1))
    if np.isinf(powers.value).any():
        return None
    falling = (np.polynomial.polynomial.polyfromroots(np.arange(j))[1:] for j in range(1, k + 1))
    return Bounded.join(
        powers[: len(each)].dot(each) / float(special.factorial(len(each), exact=True))
        for each in falling
    )


def binomial_pmf(j: Array | float, n: Array, share: Bounded, rest: Bounded) -> Bounded:
    """Return the probability of j successes in n trials. `rest` is 1 - `share`."""
    from scipy.stats import binom

    if share.value > rest.value:
        j, share = n - j, rest
    charge(1e-4 + 3e-7 * np.size(n))
    value = binom.pmf(j, n, float(share.value))
    depth = -np.log(np.maximum(value, TINY))
    sensitivity = 2 * np.abs(j - n * share.value)
    return Bounded(value, TINY, sensitivity * (share.relative + 2 * EPS) + 8 * EPS * (4 + depth))


class Thinned(SolvedDistribution):
    """The number among `count` customers who are marked, each with the probability `share`.

    `rest` is 1 - share. If the count's moments may be infinite, so may these.
    """

    is_integer_valued = True

    def __init__(self, count: SolvedDistribution, share: Bounded, rest: Bounded) -> None:
        self.count, self.share, self.rest = count, share, rest
        self.tail_index = count.tail_index

    def moment(self, k: int) -> Bounded:
        whole = binomial_moments(self.count, k)
        if whole is None:
            return INFINITE
        return moment_from_binomial_moments(whole * self.share ** np.arange(1, k + 1))

    def variance(self) -> Bounded:
        spread = self.count.variance()
        if np.isinf(spread.value):
            return INFINITE
        return self.share * (self.share * spread + self.rest * self.count.moment(1))

    def transform(self, s: Array) -> Bounded:
        lost = self.share.value * -np.expm1(-s)
        kept = self.rest.value + self.share.value * np.exp(-s)
        result = self.count.transform(np.where(lost < 0.5, -np.log1p(-lost), -np.log(kept)))
        depth = -np.log(np.maximum(result.value, TINY))
        precision = 2 * (self.share.relative + self.rest.relative) + 8 * EPS
        return Bounded(result.value, result.error, depth * precision)

    def _sum(self, function: Callable[[Array], Bounded], x: Array, is_limit_one: bool) -> Bounded:
        """Return Σ_n function(n)·P(x of n are marked), with terms until the rest is negligible.

        Times `share`, the second factor is the probability that customer n + 1 is the first marked
        one beyond x. `function(n)` is within P(count > m) of its limit, 0 or 1, for all n > m.
        """
        from scipy.stats import binom

        size = 64
        while size <= MOST_TERMS:
            n = np.arange(size, dtype=float)
            values = function(n)
            sums = Bounded.join(
                (values * binomial_pmf(j, n, self.share, self.rest)).sum() for j in x
            )
            later = Bounded(binom.cdf(x, size, self.share.value), TINY, 1e-13) / self.share
            if is_limit_one:
                sums += later
            beyond = self.count.tail(n[-1:])
            left_out = (beyond.value + beyond.error) * later.value
            is_done = left_out <= np.maximum(1e-15 * sums.value, sums.error + TINY)
            if is_done.all() or beyond.value[0] <= beyond.error[0]:
                return sums + Bounded(0, left_out)
            size *= 2
        raise Unsupported(f"it needs a sum over more than {MOST_TERMS:,} levels")

    def tail(self, x: Array) -> Bounded:
        return self.share * self._sum(self.count.tail, x, is_limit_one=False)

    def cdf(self, x: Array) -> Bounded:
        return self.share * self._sum(self.count.cdf, x, is_limit_one=True)

    def mass(self, x: Array) -> Bounded:
        return self._sum(self.count.mass, x, is_limit_one=False)
