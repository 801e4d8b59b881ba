"""The steady state of a Markov model, from all of its states or from growing cuts of them.

A path that leaves a cut starts again from the model's start. As the cut grows, that converges to
the steady state whenever there is one (Seneta, "Non-negative Matrices and Markov Chains").
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from ...models import Unstable
from ...models.arguments import Array
from ...models.errors import brief
from ...models.markov.dynamics import Region
from ...models.markov.process import MarkovProcess
from ...models.observables import Observable
from ..budget import remembered
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution
from .beyond import drift_from, stray_beyond, stray_from
from .cuts import LARGE_STATES, SMALL_STATES, Cuts, Reach, region_of, space_within, time_away
from .occupation import occupation
from .space import Space, leading_to
from .stationary import several_closed_classes, steady_state_of
from .values import OnACut, StateValue

MOST_CUT_OFF = 4  # states from which a trip is made


@dataclass(frozen=True)
class _Steady:
    """The steady state on one cut.

    `masses` holds the probabilities of the states inside, and an allowance for those outside.
    `cut_off` holds the first few states that do not lead to the likeliest one within the cut.
    """

    space: Space
    masses: Bounded
    cut_off: Array

    @property
    def likeliest(self) -> Array:
        return self.space.states[np.argmax(np.where(self.space.is_outside, 0, self.masses.value))]


def distribution_of(model: MarkovProcess, observable: Observable) -> SolvedDistribution:
    """Solve for the steady-state distribution of a rule's value."""
    cuts = Cuts(model, None, partial(_steady_on, model), partial(_objection, model))
    return StateValue(cuts, lambda cut: OnACut(model, observable, cut.space, cut.masses))


def no_steady_state(model: MarkovProcess, cause: str) -> Unstable:
    """The error for a model that drifts away."""
    return Unstable(
        f"{brief(model, 120)} has no steady state: {cause}. Lower the rates of the moves that lead "
        "that way, give them a limit with when=, or ask about state(...).at(t)."
    )


@remembered(8)
def _steady_on(model: MarkovProcess, reach: Reach) -> _Steady | None:
    space = space_within(model, None, reach)
    if space is None:
        return None
    if not space.is_outside.any():
        masses = steady_state_of(model, space.states, space.rates)
        return _Steady(space, masses, cut_off=space.states[:0])

    is_inside = ~space.is_outside
    rates, leaks = space.among(is_inside)
    sources = 1 + np.flatnonzero(leaks[1:])
    restarts = sparse.csr_array((leaks[sources], (sources, 0 * sources)), shape=rates.shape)
    masses = Bounded(np.zeros(len(space)))
    masses[is_inside] = steady_state_of(model, space.states[is_inside], rates + restarts)
    is_likeliest = np.arange(len(space)) == np.argmax(masses.value)
    is_cut_off = is_inside & ~leading_to(space.rates, is_likeliest)
    masses[space.is_outside] = Bounded(_mass_outside(model, space, masses.value))
    return _Steady(space, masses, space.states[is_cut_off][:MOST_CUT_OFF])


def _mass_outside(model: MarkovProcess, space: Space, probabilities: Array) -> Array:
    """An allowance for the long-run share of the time that each state outside the cut stands for."""
    may_leave = leading_to(space.rates, space.is_outside) & ~space.is_outside
    if probabilities[may_leave].any():
        return time_away(model, space, probabilities)
    # A closed class lies within the cut. A path that leaves first might never get there.
    start = Bounded(np.eye(1, may_leave.sum())[0])
    times = occupation(*space.among(may_leave)).times(start)
    return ((times.value + times.error) @ space.rates[may_leave])[space.is_outside]


def _objection(model: MarkovProcess, cut: _Steady, reach: tuple[float, ...], is_leaky: bool) -> str:
    """Why this cut may hide something, or ''. An error is raised if there is no steady state."""
    space = cut.space
    if is_leaky:
        if len(space) < SMALL_STATES / 10:
            return ""
        edge = space.states[space.is_outside][np.argmax(cut.masses.value[space.is_outside])]
        if drift := drift_from(model, None, tuple(edge)):
            raise no_steady_state(model, drift)
        return (
            f"the probability does not thin out, as far as the state {model.describe(edge)}. So "
            "there may be no steady state"
        )
    home = cut.likeliest
    stray = stray_from(model, None, cut.cut_off, Region.of_one(home))[0]
    is_past_thresholds = min(reach) > 2 * model.largest_threshold or len(space) > LARGE_STATES
    if stray and not stray.drift and is_past_thresholds:
        raise several_closed_classes(model, home, stray.state)
    inside = space.states[~space.is_outside]
    stray = stray or stray_beyond(model, None, region_of(model, reach), inside, home)
    if stray and stray.drift:
        raise no_steady_state(model, stray.drift)
    if stray:
        return (
            f"it can reach the state {model.describe(stray.state)}, and did not come back from it"
        )
    return ""
