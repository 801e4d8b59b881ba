"""Q_T for a time T of any distribution: the answers at fixed times, averaged by quadrature."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from ...models import Distribution, LevyQueue, Mixture, Unsupported, workload
from ...models.arguments import Array
from ...models.distributions import tables
from ...models.piecewise import EPS
from ...models.random_variables import Observable
from ..numerics.bounded import Bounded, pointwise
from ..solved_distribution import SolvedDistribution
from . import ballot, brownian, inversion
from .exponent import one_sided

MOST_ATOMS = 1000

Question = Callable[[SolvedDistribution], Bounded]


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    """Return the workload at a random time, as an average over that time."""
    assert isinstance(observable.time, Distribution)
    return _Average(queue, observable.time)


class _Average(SolvedDistribution):
    """The workload at the random time `time`, which is independent of the input."""

    def __init__(self, queue: LevyQueue, time: Distribution) -> None:
        self.queue, self.time = queue, time
        self.sign, self.exponent = one_sided(queue.net_input)
        self.tail_index = queue.net_input.up_index
        self.typical = queue.start + 2.0 ** -(self.exponent.octave(time.typical) + 8)
        self._solved = lru_cache(maxsize=2048)(self._solve_at)

    def _solve_at(self, time: Any) -> list[SolvedDistribution]:
        """Return what the other methods give at this time, with the most general one last."""
        found, observable = [], workload.at(time)
        for module in (brownian, ballot, inversion):
            with suppress(Unsupported):
                found.append(module.distribution_of(self.queue, observable))
        return found

    def _ask(self, question: Question, time: Any) -> Bounded:
        """Answer the question at this time, by the first method that can."""
        *quick, general = self._solved(time)
        for solved in quick:
            with suppress(Unsupported):
                return Bounded.join([question(solved)])[0]
        return Bounded.join([question(general)])[0]

    def _mean(
        self, question: Question, time: Distribution, y: float | None, smooth: bool
    ) -> Bounded:
        """Average the answer to a question over `time`.

        `y` is the level asked about, if any. `smooth` is false if quadrature cannot give the
        answer.
        """
        if self._solved(time):
            return self._ask(question, time)
        if isinstance(time, Mixture):
            parts = (w * self._mean(question, part, y, smooth) for w, part in time.parts)
            return Bounded.join(parts).sum()
        points, masses = time.atoms
        if time.is_discrete and len(points) <= MOST_ATOMS:
            return Bounded.join(self._ask(question, t) for t in points.tolist()).dot(masses)
        if len(points) or not smooth:
            raise Unsupported("that needs a fixed, phase-type or gamma time, or a few fixed ones")
        return self._quadrature(question, time, y)

    def _quadrature(self, question: Question, time: Distribution, y: float | None) -> Bounded:
        """Average the answer over a continuous time, by adaptive quadrature in its logarithm."""
        from scipy.integrate import quad_vec

        ladder = np.clip(time.typical * 2.0 ** np.arange(-200, 1), 1e-30, None)
        first = max([ladder[0], *ladder[time.cdf(ladder) <= 1e-16]])
        last = min(tables.reach(time, 1e-19), 1e30)
        lows, highs = self._ask(question, first), self._ask(question, last)

        def integrand(log_t: float) -> Array:
            """Return the weighted value and error, and a scaled mass that checks the rule."""
            t = math.exp(log_t)
            weight = t * time.density(t)
            if not weight:
                return np.zeros(3)
            found = self._ask(question, t)
            return weight * np.array([found.value, found.error, 1e-6])

        # The drift takes the start to 0 or to y at these times, and the answer has kinks there.
        start, drain = self.queue.start, self.exponent.drain
        distances = [start, *([] if y is None else [abs(start - y), y])]
        kinks = [*time.kinks[:20], time.typical, *(d / abs(drain) for d in distances if drain)]
        edges = sorted({math.log(t) for t in kinks if first < t < last})
        options = {"epsabs": 1e-300, "epsrel": 1e-10, "limit": 40, "points": edges}
        (value, error, mass), miss, *_ = quad_vec(
            integrand, math.log(first), math.log(last), **options
        )
        ends = lows * time.cdf(first) + highs * time.tail(last)
        lost = abs(1e6 * mass + time.cdf(first) + time.tail(last) - 1) + time.precision + 8 * EPS
        outside = 10 * abs(float(highs.value)) * time.tail(last) + lost * abs(value)
        return ends + Bounded(value, error + miss + outside)

    def moment(self, k: int) -> Bounded:
        """Average the moment over the time, unless that average might be infinite."""
        settles = self.queue.net_input.mean < 0 and k + 1 < self.tail_index
        if not settles and self.time.tail_index <= k + 1:
            raise Unsupported("the time's tail is too heavy to tell whether that moment is finite")
        return self._mean(lambda at: at.moment(k), self.time, y=None, smooth=True)

    def _mean_at_points(
        self, name: str, x: Array, smooth: bool = True, is_level: bool = True
    ) -> Bounded:
        """Average the named function of the workload's distribution, at each of the points x."""

        def at(y: float) -> Bounded:
            def question(solved: SolvedDistribution) -> Bounded:
                return getattr(solved, name)(np.array([y]))

            return self._mean(question, self.time, y if is_level else None, smooth)

        return pointwise(at, x)

    def tail(self, x: Array) -> Bounded:
        return self._mean_at_points("tail", x)

    def cdf(self, x: Array) -> Bounded:
        return self._mean_at_points("cdf", x)

    def mass(self, x: Array) -> Bounded:
        return self._mean_at_points("mass", x)

    def density(self, x: Array) -> Bounded:
        # The drift smears an atom at each fixed time into a density.
        net_input = self.queue.net_input
        return self._mean_at_points("density", x, smooth=not net_input.has_bounded_variation)

    def transform(self, s: Array) -> Bounded:
        return self._mean_at_points("transform", s, is_level=False)

    def quantile(self, p: Array) -> Bounded:
        # This refuses a time that needs quadrature, with which the search would take minutes.
        self._mean(lambda _: Bounded(0), self.time, y=None, smooth=False)
        found = super().quantile(p)
        return Bounded(found.value, found.error, 256 * EPS)
