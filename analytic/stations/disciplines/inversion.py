"""The solved distribution of a `Time`, and of a mixture of such distributions over the classes.

Atoms would make the tail jump, and an inversion converges badly near a jump. So atoms that lie on a
lattice are found from their own generating function, and only the continuous part is inverted on a
line. Atoms on no workable lattice are left in the tail, whose error then shows their effect.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ....models import Distribution, Unsupported
from ....models.arguments import Array, Complex
from ....models.lattice import lattice_steps
from ....models.piecewise import EPS
from ...costs import continued_seconds
from ...inverted import InvertedSojourn, InvertedWait, Transform
from ...numerics.bounded import Bounded
from ...numerics.inversion import FIRST_NODES, MOST_NODES, Line, Stretch, invert
from ...ripple import ripple_frequency
from ...solved_distribution import SolvedDistribution
from .lattice import Terms, best_decay
from .times import Time

# A lattice is too fine if its points up to x, times the atoms that span it, are more than this.
MOST_LATTICE_WORK = 100_000
SAME_POINT = 8 * EPS  # A point this close to an atom, in relative terms, is that atom.
SECONDS_ON_A_LINE = 1.0  # Near a kink, nodes are added until the inputs' transforms cost this much.
# The search for a quantile doubles its start. This factor keeps it off the kinks, which are costly.
OFF_THE_KINKS = 1.1547
# If the nodes run out, the last change may be small because the effects of several kinks cancel.
UNSETTLED_FACTOR = 16


class Inverted(InvertedWait):
    """A time whose tail is inverted on a line as a whole. It suits one with no positive atom.

    `reach` is the abscissa of any further time that is added to it before the inversion.
    """

    def __init__(self, time: Time, reach: float = math.inf) -> None:
        self.time, self.reach = time, reach
        self.services = list(dict.fromkeys(time.inputs))
        self.tail_index = time.tail_index
        self.typical = OFF_THE_KINKS * max(each.mean for each in self.services)
        self.empty = time.at_zero()
        seconds = time.evaluations * sum(continued_seconds(each, 1000) for each in self.services)
        affordable = 1000 * SECONDS_ON_A_LINE / seconds
        self.most_nodes = int(np.clip(affordable, 4 * FIRST_NODES, MOST_NODES // 2))

    def moment(self, k: int) -> Bounded:
        coefficient = self.time.series(k)[k]
        if coefficient.value < 1e-250:
            raise Unsupported("it is outside the range of a double; try another unit of time")
        return coefficient * Bounded(float(math.factorial(k)), 0, EPS)

    def transform(self, s: Array) -> Bounded:
        return self.time.transform(Bounded(s))

    def tail_transform(self, s: Complex) -> Bounded:
        return self.time.tail_transform(Bounded(s))

    def density_transform(self, s: Complex) -> Bounded:
        return (1 - self.empty) - self.tail_transform(s) * s

    def density_at_zero(self) -> Bounded:
        return self.time.density_at_zero()

    def decay(self, transform: Transform, y: float) -> float:
        return best_decay(transform, min(self.time.abscissa, self.reach), y, 3 / y)

    @cached_property
    def _ripples(self) -> list[float]:
        """The angular frequencies of the ripples that the inputs leave, alone and together.

        A busy period repeats the services of only some classes, so each input's own counts too.
        """
        found = {ripple_frequency([each]) for each in self.services} | {self._ripple}
        return sorted(found - {0.0}) or [0.0]

    def on_line(self, transform: Transform, line: Line, y: float, is_integrated: bool) -> Bounded:
        """Invert once for each ripple, from the same values, and allow for the worst."""
        ends = []

        def terms(stretch: Stretch) -> Bounded:
            ends.append(stretch.last)
            found = self._values_on(transform, stretch) * Bounded(stretch.points * y, 0, EPS).exp()
            return found / stretch.points if is_integrated else found

        found = Bounded.join(invert(terms, line, each, self.most_nodes) for each in self._ripples)
        value = found.value[np.argmax(found.error)]
        caution = UNSETTLED_FACTOR if max(ends) >= self.most_nodes else 1
        return Bounded(value, caution * np.max(found.error + np.abs(found.value - value)))


class InvertedSum(InvertedSojourn):
    """A time with no positive atom, plus a service time whose atoms and jumps are kept exact."""

    def __init__(self, delay: Time, service: Distribution) -> None:
        super().__init__(Inverted(delay, service.abscissa), service)
        self.typical = self.wait.typical


class _ContinuousPart(Inverted):
    """A time whose atoms have all been moved to 0."""

    def __init__(self, time: Time) -> None:
        super().__init__(time)
        self.empty = time.atomic_transform(Bounded([0.0]))[0]

    def tail_transform(self, s: Complex) -> Bounded:
        atoms = (self.empty - self.time.atomic_transform(Bounded(s))) / s
        return super().tail_transform(s) - atoms


class WithAtoms(SolvedDistribution):
    """A time that has positive atoms, or a count."""

    def __init__(self, time: Time, is_count: bool = False) -> None:
        self.time, self.is_integer_valued = time, is_count
        self.whole = Inverted(time)
        self.tail_index, self.typical = time.tail_index, 1.0 if is_count else self.whole.typical
        self.moment, self.transform = self.whole.moment, self.whole.transform
        divisions = lattice_steps(time.steps)
        self.step = float(time.steps.min()) / divisions if divisions else 0.0

    @cached_property
    def _continuous(self) -> _ContinuousPart:
        return _ContinuousPart(self.time)

    def _terms(self, transform: Callable[[Bounded], Bounded]) -> Terms:
        """Return the sequence on the lattice whose transform, in the model's units, is given."""
        return Terms(lambda s: transform(Bounded(s) / self.step), self.time.abscissa * self.step)

    @cached_property
    def _masses(self) -> Terms:
        return self._terms(self.time.atomic_transform)

    @cached_property
    def _masses_beyond(self) -> Terms:
        def transform(s: Bounded) -> Bounded:
            if self.time.is_discrete:
                lost = s * self.time.tail_transform(s)
            else:
                lost = self._continuous.empty - self.time.atomic_transform(s)
            return lost / -(-s * self.step).expm1()

        return self._terms(transform)

    def _is_workable(self, x: Array) -> np.ndarray:
        """Return whether the atoms up to each point lie on a lattice that is not too fine."""
        return (x * len(self.time.steps) < MOST_LATTICE_WORK * self.step) | self.is_integer_valued

    def _require_workable(self, x: Array) -> None:
        if not self._is_workable(x).all():
            raise Unsupported("its atoms are too many to list, or lie on no common lattice")

    def _index(self, x: Array) -> Array:
        """Return the place of the last lattice point up to each x."""
        return np.floor(x / self.step * (1 + SAME_POINT))

    def tail(self, x: Array) -> Bounded:
        found = Bounded(np.zeros_like(x)) + (1 - self.whole.empty)
        near = self._is_workable(x)
        if (far := ~near & (x > 0)).any():
            found[far] = self.whole.tail(x[far])
        if near.any():
            parts = self._masses_beyond.at(self._index(x[near]))
            if not self.time.is_discrete:
                parts += self._continuous.tail(x[near])
            found[near] = Bounded.where(x[near] == 0, parts.or_better(found[near]), parts)
        return found

    def cdf(self, x: Array) -> Bounded:
        found = 1 - self.tail(x)
        if not (self.time.is_discrete and self.step):
            return Bounded.where(x == 0, self.whole.empty, found)
        return Bounded.where(self._index(x) == 0, self.whole.empty, found)

    def mass(self, x: Array) -> Bounded:
        found = Bounded.where(x == 0, self.whole.empty, 0)
        if not x.any():
            return found
        self._require_workable(x)
        index = self._index(x)
        is_atom = (x > 0) & (x / self.step * (1 - SAME_POINT) <= index)
        if is_atom.any():
            found[is_atom] = self._masses.at(index[is_atom])
        return found

    def density(self, x: Array) -> Bounded:
        if self.time.is_discrete:
            return Bounded(np.zeros_like(x))
        self._require_workable(x)
        return self._continuous.density(x)

    def quantile(self, p: Array) -> Bounded:
        return _on_lattices(super().quantile(p), [self])


def _on_lattices(quantiles: Bounded, parts: list[SolvedDistribution]) -> Bounded:
    """Move each quantile that differs from a part's lattice point only by rounding onto it."""
    for part in parts:
        if isinstance(part, WithAtoms) and part.step:
            nearest = np.rint(quantiles.value / part.step) * part.step
            shift = np.abs(nearest - quantiles.value)
            moved = Bounded(nearest, quantiles.error + shift)
            quantiles = Bounded.where(shift <= 4 * SAME_POINT * nearest, moved, quantiles)
    return quantiles


def solved(time: Time) -> SolvedDistribution:
    """Return the distribution of a time."""
    return WithAtoms(time) if len(time.steps) else Inverted(time)


class Mixed(SolvedDistribution):
    """The distribution of a time over all customers, from each class's rate and distribution."""

    def __init__(self, rates: list[Bounded], parts: list[SolvedDistribution]) -> None:
        total = Bounded.join(rates).sum()
        self.shares, self.parts = [rate / total for rate in rates], parts
        self.tail_index = min(part.tail_index for part in parts)
        self.typical = max(part.typical for part in parts)
        self.atoms = np.unique(np.concatenate([part.atoms for part in parts]))

    def _average(self, of: Callable[[SolvedDistribution], Bounded]) -> Bounded:
        pairs = zip(self.shares, self.parts, strict=True)
        return Bounded.of(sum(share * of(part) for share, part in pairs))

    def moment(self, k: int) -> Bounded:
        return self._average(lambda part: part.moment(k))

    def transform(self, s: Array) -> Bounded:
        return self._average(lambda part: part.transform(s))

    def tail(self, x: Array) -> Bounded:
        return self._average(lambda part: part.tail(x))

    def cdf(self, x: Array) -> Bounded:
        return self._average(lambda part: part.cdf(x))

    def mass(self, x: Array) -> Bounded:
        return self._average(lambda part: part.mass(x))

    def density(self, x: Array) -> Bounded:
        found = self._average(lambda part: part.density(x))
        return Bounded.where(np.isinf(found.value), np.inf, found)

    def quantile(self, p: Array) -> Bounded:
        return _on_lattices(super().quantile(p), self.parts)
