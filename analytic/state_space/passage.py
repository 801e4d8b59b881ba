"""The time until an event first holds in a Markov model.

The model is stopped where the event holds. Moments and transforms then come from the mean times in
the other states, and probabilities from the forward equations.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...models import Unsupported
from ...models.arguments import Array
from ...models.markov.operations import Node, evaluate
from ...models.markov.process import MarkovProcess
from ...models.markov.scouts import largest_threshold
from ...models.random_variables import Observable
from ..counts import ways_onto
from ..numerics.bounded import Bounded
from ..solved_distribution import INFINITE, AlwaysZero, SolvedDistribution
from .beyond import drift_from, stray_beyond
from .cuts import (
    FEW_STATES,
    LARGE_STATES,
    Cuts,
    Reach,
    Reading,
    region_of,
    space_within,
    survey_of,
    time_away,
)
from .elimination import Elimination
from .evolution import Evolution
from .iteration import Iteration
from .occupation import occupation
from .space import Space, leading_to

LEAST_FOR_A_DRIFT = 1e-9  # A smaller probability of leaving a cut is simply allowed for.


class _Stopped:
    """The stopped model on one cut.

    Attributes
    ----------
    is_live
        The states inside the cut from which the event may still come.
    is_hopeless
        The states from which it surely never does.
    hits
        Each state's rate of moving to one where the event holds.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        is_end = space.is_stopped | space.is_outside
        self.is_hopeless = ~leading_to(space.rates, is_end)
        self.is_live = ~is_end & ~self.is_hopeless
        self.hits = space.rates @ space.is_stopped.astype(float)
        self._integrals: list[Bounded] = []

    @cached_property
    def evolution(self) -> Evolution:
        return Evolution(self.space)

    @cached_property
    def _chain(self) -> Elimination | Iteration:
        """The live states, in which a move out of the cut is not made if the event can do without.

        To end the path there would drain a distant mode through the cut's edge, and so hide it.
        """
        rates, exits = self.space.among(self.is_live)
        is_held = leading_to(self.space.rates, self.space.is_stopped)
        return occupation(rates, np.where(is_held[self.is_live], self.hits[self.is_live], exits))

    def _spread(self, times: Bounded) -> Bounded:
        """Values for the live states, with 0 for all the others."""
        result = Bounded(np.zeros(len(self.space)))
        result[self.is_live] = times
        return result

    @property
    def _start(self) -> Bounded:
        return Bounded(np.eye(1, self.is_live.sum())[0])

    def integral(self, k: int) -> Bounded:
        """The start times the k-th power of the matrix of mean times. For k = 1 it is the times."""
        while len(self._integrals) < k:
            last = self._integrals[-1] if self._integrals else self._start
            self._integrals.append(self._chain.times(last))
        return self._spread(self._integrals[k - 1])

    def discounted_times(self, rate: float) -> Bounded:
        """The mean time in each state, before the event and before an exponential time."""
        rates, exits = self.space.among(self.is_live)
        return self._spread(occupation(rates, exits + rate).times(self._start))

    def leaks(self, times: Bounded) -> Array:
        """The probability of leaving the cut by each state outside it, given the times inside."""
        return (times.value @ self.space.rates)[self.space.is_outside]

    def guide(self, times: Bounded, outside: Array) -> Array:
        """The states' masses: their shares of the `times`, and those given for the `outside`."""
        masses = times.value / times.value.sum()
        masses[self.space.is_outside] = outside
        return masses


def distribution_of(model: MarkovProcess, observable: Observable) -> SolvedDistribution:
    """Solve for the distribution of a `time_to`."""
    event = model.rule_of(observable)
    if model.values_of(observable, model.initial[None])[0]:
        return AlwaysZero()
    return _Passage(model, event)


class _Passage(SolvedDistribution):
    """The time to an event that does not hold at the start."""

    def __init__(self, model: MarkovProcess, event: Node) -> None:
        self.model, self.event = model, event
        self.is_integer_valued = model.is_discrete
        self.typical = model.first_holding
        self._known: dict[Reach, _Stopped | None] = {}

    def _stopped_on(self, reach: Reach) -> _Stopped | None:
        if reach not in self._known:
            space = space_within(self.model, self.event, reach)
            self._known[reach] = None if space is None else _Stopped(space)
        return self._known[reach]

    @cached_property
    def _cuts(self) -> Cuts[_Stopped]:
        """The cuts for probabilities, whose error the flow out of the cut bounds."""
        return Cuts(self.model, self.event, self._stopped_on)

    @cached_property
    def _cuts_for_moments(self) -> Cuts[_Stopped]:
        """The cuts for moments, to which a path that leaves may add any amount."""
        return Cuts(self.model, self.event, self._stopped_on, self._objection)

    def _objection(self, cut: _Stopped, reach: tuple[float, ...], is_leaky: bool) -> str:
        """Why this cut may hide something, or ''. It refuses if the model drifts away."""
        model, space = self.model, cut.space
        if is_leaky and len(space) <= FEW_STATES:
            return ""
        if is_leaky:
            edge = space.states[space.is_outside][np.argmax(cut.leaks(cut.integral(1)))]
            drift = drift_from(model, self.event, tuple(edge))
            words = "paths go far out before the event, so the mean may be infinite"
            if not (drift or space.is_stopped.any()) and len(space) > LARGE_STATES:
                self._require_event_found(len(space))
        else:
            times = cut.integral(1).value
            stray = stray_beyond(model, self.event, region_of(model, reach), space, times)
            if not stray:
                return ""
            drift = stray.drift
            words = f"it can reach {model.describe(stray.state)}, and is very slow to come back"
        if drift:
            raise Unsupported(
                f"the event may never happen, since {drift}. The probability that it ever does "
                "is LST(time_to(...), 0)"
            )
        return words

    def _require_event_found(self, size: int) -> None:
        """Refuse unless a blind walk has met the event, which a cut of this size has not."""
        if not evaluate(self.event, survey_of(self.model, self.event).states).any():
            raise Unsupported(
                f"the event may never happen, since it holds in none of the {size:,} states "
                "nearest the start, and no walk further out met it"
            )

    def moment(self, k: int) -> Bounded:
        return self._cuts_for_moments.settle(partial(self._read_moment, k))

    def _read_moment(self, k: int, cut: _Stopped) -> Reading:
        if cut.is_hopeless.any():
            return Reading(INFINITE, 0.0, np.zeros(0))
        found = cut.integral(k).sum() * float(math.factorial(k))
        if self.model.is_discrete:
            # There these are the rising moments, of T·(T + 1)·…, which Stirling numbers convert.
            for j in range(1, k):
                found += cut.integral(j).sum() * ((-1) ** (k - j) * ways_onto(k, j))
        times = cut.integral(1)
        leaks, away = cut.leaks(times), time_away(self.model, cut.space, times.value)
        # A path that leaves is taken to come back, and then to need as long as all do.
        stays = np.divide(away, leaks, out=np.zeros(len(away)), where=leaks > 0)
        allowance = leaks @ (stays + 2 * np.abs(found.value) ** (1 / k)) ** k
        return Reading(found, allowance, cut.guide(times, leaks + away / times.value.sum()))

    def variance(self) -> Bounded:
        mean = self.moment(1)
        return INFINITE if np.isinf(mean.value) else self.moment(2) - mean * mean

    def transform(self, s: Array) -> Bounded:
        rates = np.expm1(np.minimum(s, 600)) if self.model.is_discrete else s
        return Bounded.join(self._cuts.settle(partial(_read_transform, rate)) for rate in rates)

    def transform_at_zero(self) -> Bounded:
        return self._cuts.settle(self._read_ever)

    def _read_ever(self, cut: _Stopped) -> Reading:
        """The probability that the event ever happens.

        Where the model drifts away, the paths that leave a cut do not become fewer as it grows.
        They only become less likely to return, which the change from cut to cut shows.
        """
        found, lost, masses = _read_transform(0.0, cut)
        space, model = cut.space, self.model
        if not np.any(lost > LEAST_FOR_A_DRIFT):
            return Reading(found, lost, masses)
        edge = space.states[space.is_outside][np.argmax(masses[space.is_outside])]
        threshold = largest_threshold(model, self.event)
        place = int(np.argmax(np.abs(edge - model.initial)))
        distance = edge[place] - model.initial[place]
        if abs(distance) > 2 * threshold and drift_from(model, self.event, tuple(edge)):
            # Paths that leave by another way may still be heading for the event.
            is_that_way = (space.states[:, place] - model.initial[place]) / distance >= 0.25
            masses = np.where(space.is_outside & is_that_way, 0, masses)
        return Reading(found, masses[space.is_outside].sum(), masses)

    def _at_times(self, x: Array, weights_of: Callable[[_Stopped], Array]) -> Bounded:
        """At each time, the sum of the states' probabilities times these weights."""

        def read(time: float, cut: _Stopped) -> Reading:
            masses, weights = cut.evolution.at(time), weights_of(cut)
            lost = float(masses.value[cut.space.is_outside].sum())
            most = float(weights.max()) or cut.evolution.rate
            return Reading((masses * weights).sum(), lost * most, masses.value)

        # Each time goes on from the one before.
        times, places = np.unique(x, return_inverse=True)
        return Bounded.join(self._cuts.settle(partial(read, time)) for time in times)[places]

    def tail(self, x: Array) -> Bounded:
        return self._at_times(x, lambda cut: (cut.is_live | cut.is_hopeless).astype(float))

    def cdf(self, x: Array) -> Bounded:
        return self._at_times(x, lambda cut: cut.space.is_stopped.astype(float))

    def density(self, x: Array) -> Bounded:
        return self._at_times(x, lambda cut: cut.hits)

    def mass(self, x: Array) -> Bounded:
        if not self.model.is_discrete:
            return Bounded(0 * x)
        return Bounded.where(x > 0, self.density(np.maximum(x - 1, 0)), 0)

    def quantile(self, p: Array) -> Bounded:
        """The quantile is infinite if the event happens with a smaller probability than p."""
        result, is_finite = Bounded(np.full(len(p), math.inf)), np.ones(len(p), bool)
        cut = self._cuts.largest
        if cut.is_hopeless.any():
            ever, allowance, _ = _read_transform(0.0, cut)
            is_finite = p <= ever.value + ever.error + allowance
        if is_finite.any():
            result[is_finite] = super().quantile(p[is_finite])
        return result


def _read_transform(rate: float, cut: _Stopped) -> Reading:
    """The probability that the event comes before an exponential time of this rate."""
    if not cut.is_live[0]:
        return Reading(Bounded(0), 0.0, np.zeros(0))
    times = cut.discounted_times(rate)
    leaks = cut.leaks(times)
    found = (times * cut.hits).sum()
    return Reading(found, float(leaks.sum()), cut.guide(times, leaks))
