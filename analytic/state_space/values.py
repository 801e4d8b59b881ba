"""The distribution of a rule's value, given the probabilities of the states."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.markov.operations import evaluate
from ...models.markov.process import FUZZ, MarkovProcess
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..budget import charge
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution
from .cuts import Reading, Settling, survey_of
from .space import Space

# Far out, a function may be so many times as large as in a cut before the allowance grows with it.
# The falling probabilities outweigh the growth of a low power.
FAR_GROWTH = 1e6


class Atoms:
    """Distinct `values` in rising order, and their `masses`, which need not add up to 1."""

    def __init__(self, values: Array, masses: Bounded) -> None:
        charge(2e-4 + 1.5e-7 * len(values))
        # The value of a state with no mass is ignored. Its error counts, for every probability.
        is_kept = masses.value > 0
        self.unplaced = float(masses.error[~is_kept].sum())
        values = values[is_kept]
        self.values, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        kept = masses[is_kept]
        value, error = (np.bincount(places, each, len(counts)) for each in (kept.value, kept.error))
        self.masses = Bounded(value, error, EPS * np.sqrt(counts))

    def mean_of(self, function: Callable[[Array], Bounded]) -> Bounded:
        """The sum of a function of the value, weighted by the masses."""
        terms = function(self.values)
        largest = np.abs(terms.value).max(initial=1)
        return (self.masses * terms).sum() + Bounded(0, self.unplaced * largest)

    @cached_property
    def _below(self) -> Bounded:
        return Bounded.join([0, self.masses.cumsum()])

    @cached_property
    def _from(self) -> Bounded:
        return Bounded.join([self.masses.sums_from(), 0])

    def parts(self, x: Array) -> dict[str, Bounded]:
        """The mass below, at and above each threshold, under the signs of those comparisons."""
        first = np.searchsorted(self.values, x - FUZZ * np.abs(x), side="left")
        last = np.searchsorted(self.values, x + FUZZ * np.abs(x), side="right")
        # Rounding may have split one value into a few neighbours.
        padded, equal = Bounded.join([self.masses, 0]), Bounded(np.zeros(len(x)), self.unplaced)
        for offset in range(int(np.max(last - first))):
            equal += padded[np.where(first + offset < last, first + offset, -1)]
        unplaced = Bounded(0, self.unplaced)
        return {"<": self._below[first] + unplaced, "=": equal, ">": self._from[last] + unplaced}

    def quantile_range(self, p: Array, slack: float) -> tuple[Array, Array]:
        """The least values whose cdf may reach p, and surely does, if it is off by `slack` more."""
        cdf, tail = self._below[1:], self._from[1:]
        slack += self.unplaced

        def first_to_reach(sign: int) -> Array:
            rising = np.maximum.accumulate(cdf.value + sign * (cdf.error + slack))
            falling = np.minimum.accumulate(tail.value - sign * (tail.error + slack))
            places = np.where(p > 0.5, np.searchsorted(-falling, p - 1), np.searchsorted(rising, p))
            return self.values[np.minimum(places, len(self.values) - 1)]

        return first_to_reach(1), first_to_reach(-1)


def probability_from(parts: dict[str, Bounded], relation: str) -> Bounded:
    """Add up the parts that a relation names: "<=" is "<" and "=", and "!=" is "<" and ">"."""
    first, *others = (parts[sign] for sign in sorted(set(relation.replace("!=", "<>"))))
    return sum(others, first)


class OnACut(NamedTuple):
    """The atoms inside a cut and those just outside it, whose masses are an allowance.

    `lost` is the whole of that allowance, `guide` is the mass of each state, and `far_values` are
    the values in the states that the blind walks found.
    """

    inside: Atoms
    outside: Atoms
    lost: float
    guide: Array
    far_values: Array


def atoms_of(model: MarkovProcess, observable: Observable, states: Array, masses: Bounded) -> Atoms:
    """The atoms of a rule's value in these states. A state with no mass needs no value."""
    values, has_mass = np.zeros(len(states)), masses.value > 0
    values[has_mass] = model.values_of(observable, states[has_mass])
    return Atoms(values, masses)


def on_a_cut(model: MarkovProcess, observable: Observable, space: Space, masses: Bounded) -> OnACut:
    """The atoms of a rule's value on a cut whose states have these masses."""
    states, is_outside = space.states, space.is_outside
    beyond = masses.value[is_outside]
    lost = float(beyond.sum())
    far_states = survey_of(model, None).states if lost else states[:0]
    return OnACut(
        inside=atoms_of(model, observable, states[~is_outside], masses[~is_outside]),
        outside=atoms_of(model, observable, states[is_outside], Bounded(beyond)),
        lost=lost,
        guide=masses.value,
        far_values=evaluate(model.rule_of(observable), far_states),
    )


class StateValue(SolvedDistribution):
    """The distribution of a rule's value. `on_cut` gives its atoms, from one of the `cuts`."""

    is_signed = True

    def __init__(self, cuts: Settling[Any], on_cut: Callable[[Any], OnACut]) -> None:
        self.cuts, self._on_cut = cuts, on_cut
        self._known: dict[int, OnACut] = {}

    def _settle(self, read: Callable[[OnACut], tuple[Bounded, Array | float]]) -> Bounded:
        def reading(cut: Any) -> Reading:
            if id(cut) not in self._known:
                self._known[id(cut)] = self._on_cut(cut)
            atoms = self._known[id(cut)]
            return Reading(*read(atoms), atoms.guide)

        return self.cuts.settle(reading)

    def _mean_of(self, function: Callable[[Array], Bounded]) -> Bounded:
        def size(values: Array) -> Bounded:
            return Bounded(np.abs(function(values).value))

        def read(atoms: OnACut) -> tuple[Bounded, float]:
            found = atoms.inside.mean_of(function)
            if not atoms.lost:
                # The true masses add up to 1, so their errors move only the spread about the mean.
                centre = float(found.value)
                spread = atoms.inside.mean_of(lambda values: function(values) - centre)
                return found.or_better(centre + spread), 0.0
            # The function may be small just outside the cut, and large again further out.
            largest = size(atoms.inside.values).value.max(initial=1)
            far = np.nanmax(size(atoms.far_values).value, initial=0)
            largest = max(largest, min(far / FAR_GROWTH, 1e300))
            return found, float(atoms.outside.mean_of(size).value) + atoms.lost * largest

        return self._settle(read)

    def moment(self, k: int) -> Bounded:
        return self._mean_of(lambda values: Bounded(values**k, relative=2 * k * EPS))

    def variance(self) -> Bounded:
        """Sum the squares about the mean, which avoids subtracting two large moments."""
        mean = self.moment(1)

        def square(values: Array) -> Bounded:
            deviation = Bounded(values, relative=EPS) - float(mean.value)
            return deviation * deviation

        return self._mean_of(square) + Bounded(0, mean.error**2)

    def transform(self, s: Array) -> Bounded:
        return Bounded.join(
            self._mean_of(lambda values, rate=rate: Bounded(-rate * values, 0, 2 * EPS).exp())
            for rate in s
        )

    def probability(self, relation: str, x: Array) -> Bounded:
        return self._settle(lambda on: (probability_from(on.inside.parts(x), relation), on.lost))

    def tail(self, x: Array) -> Bounded:
        return self.probability(">", x)

    def cdf(self, x: Array) -> Bounded:
        return self.probability("<=", x)

    def quantile(self, p: Array) -> Bounded:
        """A cdf that equals p to within its rounding counts as reaching it."""

        def read(atoms: OnACut) -> tuple[Bounded, Array | float]:
            if not len(atoms.inside.values):
                return Bounded(np.zeros(len(p))), np.inf
            low, high = atoms.inside.quantile_range(p, 0.0)
            lowest, highest = atoms.inside.quantile_range(p, atoms.lost)
            is_clear = atoms.lost < np.minimum(p, 1 - p) / 2
            allowance = np.where(is_clear, np.maximum(low - lowest, highest - high), np.inf)
            return Bounded(low, high - low), allowance

        return self._settle(read)
