"""The distribution of a finite chain's state at a time, and its average over a window.

In continuous time the usual route is uniformisation: the chain makes steps at the events of a
Poisson process, whose rate is the highest rate of leaving any state. No term is negative, and what
is left out of the Poisson sum bounds the error (Fox and Glynn, "Computing Poisson probabilities").
Where that would take too many steps, `stiff` takes over. In discrete time, very many steps are made
by squaring the matrix.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array, Whole
from ...models.jit import kernel
from ...models.piecewise import EPS, TINY
from ..budget import charge
from ..costs import product_seconds
from ..numerics.bounded import Bounded
from . import stiff
from .elimination import Pattern
from .occupation import affordable_pattern
from .space import Space

QUICK_SECONDS = 0.1  # A route that takes less is not compared with the others.
FEW_STEPS = 10**5  # Rounding grows with the steps, and after so many it shows in the tenth digit.
MOST_STEPS = 10**8
MOST_SQUARED = 3000  # states
MOST_KEPT = 10**7  # numbers in the distributions that are kept to go on from


class _Known(NamedTuple):
    """A distribution at a time, whose probabilities have these relative and absolute errors."""

    probabilities: Array
    relative: float
    absolute: float

    def bounded(self) -> Bounded:
        return Bounded(self.probabilities, self.absolute, self.relative)


class Evolution:
    """A chain on a finite space, which keeps some results to go on from.

    It starts in the first state, or else with the probabilities `start`.
    """

    def __init__(self, space: Space, start: Array | None = None) -> None:
        self.space = space
        self.rate = 1.0 if space.stays is not None else float(space.leaving.max()) or 1.0
        self._stays = 1 - space.leaving / self.rate if space.stays is None else space.stays
        charge(2e-4 + 1e-8 * space.rates.nnz)
        arrivals = space.rates.T.tocsr()
        self._arrivals = arrivals.indptr.astype(np.uint64), arrivals.indices.astype(np.uint32)
        self._shares = arrivals.data / self.rate
        self._step_seconds = 2e-8 + 1e-9 * (arrivals.nnz + 2 * len(space))
        self._step_rounding = EPS * (3 + math.sqrt(np.diff(arrivals.indptr).max()))
        first: Array = np.eye(1, len(space))[0] if start is None else start
        self._known = {0.0: _Known(first, 0.0, 0.0)}

    def at(self, time: float) -> Bounded:
        """The probability of each state at this time."""
        return self.over(time, time)

    def over(self, start: float, end: float) -> Bounded:
        """The mean share of a window that is spent in each state, or `at` if it has no length."""
        earlier = max(time for time in self._known if time <= start)
        known, lead, length = self._known[earlier], start - earlier, end - start
        steps = self.rate * (end - earlier)
        seconds = steps * self._step_seconds
        if steps > FEW_STEPS or seconds > QUICK_SECONDS:
            # Many steps cost accuracy too, so then the other route may take a little longer.
            patience = math.inf if steps > MOST_STEPS else seconds + (2 if steps > FEW_STEPS else 0)
            shortcut = self._by_shortcut(known.probabilities, lead, length, patience)
            if shortcut is not None:
                inherited = known.absolute * len(self.space)
                return Bounded(shortcut.value, shortcut.error + inherited, known.relative)
        charge(seconds)
        if lead:
            known = self._known[start] = self._advance(known, lead, is_average=False)
            if len(self._known) > 2 + MOST_KEPT // len(self.space):
                del self._known[list(self._known)[1]]
        return (self._advance(known, length, is_average=True) if length else known).bounded()

    @cached_property
    def _pattern(self) -> Pattern | None:
        return affordable_pattern(self.space.rates)

    def _by_shortcut(
        self, start: Array, lead: float, length: float, patience: float
    ) -> Bounded | None:
        """The answer without stepping through the time, or None if it takes over `patience`."""
        if self.space.stays is None:
            return self._pattern and stiff.evolve(self._pattern, start, lead, length, patience)
        size = len(self.space)
        seconds = 2 * math.log2(2 + lead + length) * product_seconds(size, size, size)
        if size > MOST_SQUARED or seconds > patience:
            return None
        charge(seconds)
        matrix = self.space.rates.toarray() + np.diag(self._stays)
        return _by_squaring(matrix, start, int(lead), int(length))

    def _advance(self, known: _Known, time: float, is_average: bool) -> _Known:
        """Step through the time. The caller has charged for the mean number of steps."""
        absolute = known.absolute + TINY
        if self.space.stays is None:
            # The far tail of the Poisson sum serves tiny probabilities, and is kept if it is cheap.
            remainder = TINY if self._step_seconds < 2e-5 else 1e-25
            weights = _poisson_weights(self.rate * time, remainder, is_average)
            absolute += 2 * remainder
            charge((len(weights) - self.rate * time) * self._step_seconds)
        elif is_average:
            weights = np.full(int(time), 1 / time)
        else:
            weights = np.eye(1, int(time) + 1, int(time))[0]
        found = _weighted_steps(
            *self._arrivals, self._shares, self._stays, known.probabilities, weights
        )
        relative = known.relative + (len(weights) + 8) * self._step_rounding
        if self.space.stays is not None:
            # A probability of staying put is what the moves leave over, to within their rounding.
            relative += len(weights) * EPS / max(self._stays[self._stays > 0].min(initial=1), 1e-3)
            if np.any((self._stays > 0) & (self._stays < 1e-3)):
                absolute += len(weights) * self._step_rounding
        return _Known(found, relative, absolute)


def _poisson_weights(mean: float, remainder: float, is_average: bool) -> Array:
    """The weight of each number of steps, leaving out less than `remainder` at the far end.

    They are Poisson probabilities, or for the average over a window their tails over the mean.
    """
    depth = -math.log(remainder)
    last = int(mean + math.sqrt(2 * depth * mean) + depth)  # This is from Bernstein's inequality.
    mode = int(mean)
    falling = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    rising = np.cumprod(mean / np.arange(mode + 1, last + 2))
    weights = np.concatenate([falling, [1], rising])
    if is_average:
        weights = np.cumsum(weights[:0:-1])[::-1]
    weights /= weights.sum()
    return weights[: 1 + np.flatnonzero(weights > remainder / len(weights))[-1]]


@kernel(fused=True)
def _weighted_steps(
    row_starts: Whole, sources: Whole, shares: Array, stays: Array, start: Array, weights: Array
) -> Array:
    """The sum over k of weights[k] times the distribution after k steps."""
    now, following, total = start.copy(), np.empty(len(start)), np.zeros(len(start))
    for weight in weights:
        for state in range(len(now)):
            total[state] += weight * now[state]
            found = stays[state] * now[state]
            for entry in range(row_starts[state], row_starts[state + 1]):
                found += shares[entry] * now[sources[entry]]
            following[state] = found if found > 1e-300 else 0.0  # Smaller doubles are very slow.
        now, following = following, now
    return total


def _by_squaring(matrix: Array, start: Array, lead: int, length: int) -> Bounded:
    """The distribution after `lead` steps, averaged over the `length` steps from then on.

    Every power is scaled so that its rows sum to 1. Otherwise rounding would double with each
    squaring.
    """
    now, total = start, np.zeros(len(start))
    power, average = matrix, np.eye(len(matrix))  # of 2^k steps, and over the first 2^k steps
    squarings = max(lead, length).bit_length()
    for k in range(squarings):
        if lead >> k & 1:
            now, total = now @ power, total @ power
        if length >> k & 1:
            total = total + 2.0**k / length * (now @ average)
            now = now @ power
        if length:
            average = (average + average @ power) / 2
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    found = total if length else now
    depth = 1 - np.log(np.maximum(found, TINY))
    return Bounded(found, TINY, EPS * (squarings + 1) * (16 + len(matrix)) * depth)
