"""The distribution of Q_t when the jumps take few values, as a finite sum of positive terms.

Write A for the sum of the jumps and c for the drift against them. By the ballot theorem:

- If they go up, the queue is empty at u with probability E[1 - A_u/(cu); A_u ≤ cu - x]. Q_t
  exceeds y if the free process does, or if it is empty at some u and then rises by exactly y.
- If they go down, the input first reaches y at u with probability y/(cu)·P(cu - A_u = y). Q_t
  exceeds y if the free process does, or if the input reaches y and then falls by x or more.

Both can happen at finitely many u only. Such a distribution has atoms and kinks, where
inversion is poor.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...models import CompoundPoisson, LevyQueue, Unsupported
from ...models.arguments import Array
from ...models.lattice import lattice_steps
from ...models.piecewise import EPS, TINY
from ...models.random_variables import Observable
from ..budget import charge
from ..numerics.bounded import Bounded, pointwise
from ..numerics.elementary import poisson_pmf
from ..solved_distribution import SolvedDistribution
from .exponent import one_sided

MOST_SUMS = 3000  # This limits both the number of jumps and the distinct values of their sum.
MOST_WORK = 3e7  # This limits the additions of a jump to a sum.


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    """Return the workload at a fixed time, if the input is a drift and discrete jumps."""
    net_input, time = queue.net_input, observable.time
    parts = [p for p in net_input.parts if isinstance(p, CompoundPoisson) and p.jumps.is_discrete]
    if net_input.diffusion or not 0 < len(parts) == len(net_input.parts):
        raise Unsupported()
    if not (isinstance(time, float) and time):
        raise Unsupported()
    return _Ballot(queue, parts, time)


class _Sums(NamedTuple):
    """The distributions of the sums of 0, 1, 2, ... jumps.

    probabilities[n, j] is the probability that n jumps add up to values[j]. The last value is
    infinite, and stands for all larger sums.
    """

    values: Array
    probabilities: Array


class _Ballot(SolvedDistribution):
    """The workload at the time t, where the jumps have the `sizes` in the proportions `shares`."""

    def __init__(self, queue: LevyQueue, parts: list[CompoundPoisson], t: float) -> None:
        self.sign, exponent = one_sided(queue.net_input)
        self.start = queue.start
        self.t = t
        self.drain = exponent.drain
        sizes = np.concatenate([part.jumps.atoms[0] for part in parts])
        rates = np.concatenate([part.rate * part.jumps.atoms[1] for part in parts])
        self.sizes = sizes[sizes > 0]
        self.rate = float(rates[sizes > 0].sum())
        self.shares = rates[sizes > 0] / self.rate
        # Whole ticks make equal sums equal, in whichever order the jumps come.
        self.tick = self.sizes.min() / (lattice_steps(self.sizes) or 2**46)
        self.typical = self.start + float(self.shares @ self.sizes)

    def _sums(self, top: float) -> _Sums:
        """Tabulate the sums of jumps up to `top`, or refuse if they are too many."""
        mean = self.rate * self.t
        count = int(min(top / self.sizes.min() + 2, mean + 40 * math.sqrt(mean) + 200))
        if top / self.tick > 2**62 or count > MOST_SUMS:
            raise Unsupported()
        ticks = np.rint(np.minimum(self.sizes, 2 * top + self.sizes.min()) / self.tick)
        ticks = ticks.astype(np.int64)
        last = int(top / self.tick) + 1
        work = 0
        by_count: list[tuple[Any, Any]] = [(np.zeros(1, np.int64), np.ones(1))]
        for _ in range(count):
            sums, probabilities = by_count[-1]
            work += len(sums) * len(ticks)
            if len(sums) > MOST_SUMS or work > MOST_WORK:
                raise Unsupported()
            charge(4e-5 + 6e-8 * len(sums) * len(ticks))
            found = np.minimum(np.add.outer(sums, ticks), last).ravel()
            distinct, which = np.unique(found, return_inverse=True)
            by_count.append(
                (distinct, np.bincount(which, np.outer(probabilities, self.shares).ravel()))
            )
        values = np.unique(np.concatenate([[last], *(sums for sums, _ in by_count)]))
        if len(values) > MOST_SUMS:
            raise Unsupported()
        table = np.zeros((count + 2, len(values)))
        for row, (sums, probabilities) in zip(table, by_count, strict=False):
            row[np.searchsorted(values, sums)] = probabilities
        table[-1, -1] = 1
        return _Sums(np.append(values[:-1] * self.tick, math.inf), table)

    def _jump_counts(self, times: Array, size: int) -> tuple[Array, Array]:
        """Return the probabilities of 0, 1, ... jumps by each time, and their time derivatives.

        The last of the `size` columns holds all the larger counts too.
        """
        means = self.rate * np.maximum(times, 0)[:, None]
        counts = poisson_pmf(np.arange(size), means)
        flows = self.rate * counts
        counts[:, -1:] = special.gammainc(size - 1, means)
        flows[:, -1] = 0
        return counts, -np.diff(flows, axis=1, prepend=0)

    def _slack(self, y: float) -> float:
        """Return the distance within which values near y differ only by rounding."""
        return 64 * EPS * (y + self.start + abs(self.drain) * self.t)

    def _tail_and_density(self, y: float, side: int = 1) -> tuple[Bounded, Bounded]:
        """Return the tail and the density just above y, or just below it if `side` is -1.

        Reflection adds one term a·b for each sum of jumps with which the input can rise by exactly
        y. The factor a is the probability of that rise, which takes the time `early`. The factor b
        is that of the module's other event, in the remaining time `late`. `da` and `db` are their
        derivatives in those times.
        """
        sign, c, t = self.sign, self.drain, self.t
        nudge = side * self._slack(y)
        level = c * t + sign * (y + nudge - self.start)  # A_t is compared with this.
        if level < 0:
            return Bounded(sign > 0), Bounded(0)
        values, probabilities = self._sums(level)
        size = len(probabilities)
        free = (self._jump_counts(np.array([t]), size)[0] @ probabilities)[0]
        tail = free[values > level].sum() if sign > 0 else free[values <= level].sum()
        first = (values - sign * (y + nudge)) / c if c > 0 else 0 * values
        turns = np.flatnonzero((first > 0) & (first <= t))
        early = np.maximum(values[turns] - sign * y, 0) / c
        late = np.maximum(t - early, 0)
        charge(3e-4 + (len(turns) + 1) * (size * 1e-7 + len(values) * (4e-8 + 1e-10 * size)))
        a, da = (
            np.sum(n * probabilities[:, turns].T, axis=1) for n in self._jump_counts(early, size)
        )
        b, db = (n @ probabilities for n in self._jump_counts(late, size))
        inside = values[turns, None] + values <= level
        if sign > 0:
            ratio = np.where(inside & (values > 0), values / (c * late[:, None]), 0)
            weight = inside * np.maximum(1 - ratio, 0)
            db = db * weight + b * ratio / np.maximum(late, TINY)[:, None]
            b = b * weight
        else:
            share = np.where(values[turns] > 0, y / (c * early), 1)
            da = da * share + a * (1 - share) / np.maximum(early, TINY)
            a, b, db = a * share, b * ~inside, db * ~inside
        b, db = b.sum(axis=1), db.sum(axis=1)
        precision = EPS * (64 + 8 * (size + self.rate * t) * math.log(2 + size))
        flow = sign * (da @ b - a @ db) / c if len(turns) else 0.0
        bound = (np.abs(da) + self.rate * a) @ b + a @ np.abs(db)
        density = Bounded(flow, precision * bound / (abs(c) or 1) + TINY)
        return Bounded(tail + a @ b, TINY + density.value * abs(nudge), precision), density

    def tail(self, x: Array) -> Bounded:
        return pointwise(lambda y: self._tail_and_density(y)[0], x)

    def density(self, x: Array) -> Bounded:
        return pointwise(lambda y: self._tail_and_density(y)[1], x)

    def _atom_near(self, y: float) -> float | None:
        """Return the atom of the free process that y equals but for rounding, if there is one."""
        unjumped = self.start - self.sign * self.drain * self.t
        level = self.sign * (y - unjumped)
        slack = 3 * self._slack(y)
        values = self._sums(max(level, 0) + slack).values
        nearest = values[np.argmin(np.abs(values - level))]
        return unjumped + self.sign * nearest if abs(nearest - level) <= slack else None

    def mass(self, x: Array) -> Bounded:
        """Return each atom as the jump of the tail there."""

        def at(y: float) -> Bounded:
            if y and self._atom_near(y) is None:
                return Bounded(0)
            return (self._tail_and_density(y, -1)[0] if y else 1) - self._tail_and_density(y)[0]

        return pointwise(at, x)

    def quantile(self, p: Array) -> Bounded:
        """Search for the quantiles, and move any that lies next to an atom onto it."""
        found = super().quantile(p)
        snapped = [(y and self._atom_near(y)) or y for y in found.value.tolist()]
        slack = np.array([4 * self._slack(y) * (y > 0) for y in snapped])
        return Bounded(snapped, found.error + slack)
