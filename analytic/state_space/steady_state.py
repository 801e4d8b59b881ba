"""The steady state of a Markov model, from all of its states or from growing cuts of them.

A move that would leave a cut is not made. Sending it back to the start instead would drain a
distant mode through the cut's edge, and so hide it. That is done only where the path would be
trapped.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...models import Unstable, Unsupported
from ...models.arguments import Array
from ...models.errors import brief
from ...models.markov.dynamics import Region
from ...models.markov.process import MarkovProcess
from ...models.random_variables import Observable
from ..budget import remembered
from ..numerics.bounded import Bounded
from ..solved_distribution import SolvedDistribution
from .beyond import drift_from, is_among, later_states, stray_beyond, stray_from
from .cuts import (
    FEW_STATES,
    LARGE_STATES,
    Cuts,
    Reach,
    past_the_limit,
    region_of,
    space_within,
    survey_of,
    time_away,
)
from .occupation import occupation
from .space import Mask, Space, leading_to
from .stationary import closed_classes, several_closed_classes, steady_state_of
from .values import StateValue, on_a_cut

MOST_CUT_OFF = 4  # states from which a trip is made


@dataclass(frozen=True)
class _Steady:
    """The steady state on one cut.

    `masses` holds the probabilities of the states inside, and an allowance for those outside.
    `is_cut_off` marks the states inside that do not lead to the likeliest one within the cut.
    """

    space: Space
    masses: Bounded
    is_cut_off: Mask

    @property
    def probabilities(self) -> Array:
        """The masses without the allowance."""
        return np.where(self.space.is_outside, 0, self.masses.value)


def distribution_of(model: MarkovProcess, observable: Observable) -> SolvedDistribution:
    """Solve for the steady-state distribution of a rule's value."""
    cuts = Cuts(model, None, partial(_steady_on, model), partial(_objection, model))
    return StateValue(cuts, lambda cut: on_a_cut(model, observable, cut.space, cut.masses))


def no_steady_state(model: MarkovProcess, cause: str) -> Unstable:
    """The error for a model that drifts away."""
    return Unstable(
        f"{brief(model, 120)} has no steady state: {cause}. If a move lacks its limit, give "
        'it one, as in when="n > 0". Otherwise lower the load, or ask about state(...).at(t).'
    )


@remembered(8)
def _steady_on(model: MarkovProcess, reach: Reach) -> _Steady | None:
    space = space_within(model, None, reach)
    if space is None:
        return None
    if not space.is_outside.any():
        masses = steady_state_of(model, space.states, space.rates)
        return _Steady(space, masses, is_cut_off=np.zeros(len(space), bool))

    is_inside = ~space.is_outside
    rates, leaks = space.among(is_inside)
    _require_one_class(model, space.states[is_inside], rates, reach)
    masses = Bounded(np.zeros(len(space)))
    masses[is_inside] = steady_state_of(model, space.states[is_inside], _closed(rates, leaks))
    is_likeliest = np.arange(len(space)) == np.argmax(masses.value)
    is_cut_off = is_inside & ~leading_to(space.rates, is_likeliest)
    masses[space.is_outside] = Bounded(_mass_outside(model, space, masses.value))
    return _Steady(space, masses, is_cut_off)


def _closed(rates: Any, leaks: Array) -> Any:
    """The rates inside a cut, with a way back to the start from the traps that cutting has made.

    Those are the states that do not lead to the largest set of states that all lead to each other.
    """
    labels = csgraph.connected_components(rates, connection="strong")[1]
    is_trapped = ~leading_to(rates, labels == np.argmax(np.bincount(labels)))
    sources = 1 + np.flatnonzero((is_trapped & (leaks > 0))[1:])
    return rates + sparse.csr_array((leaks[sources], (sources, 0 * sources)), shape=rates.shape)


def _require_one_class(model: MarkovProcess, states: Array, rates: Any, reach: Reach) -> None:
    """Raise an error if two parts of a cut that never meet within it do not seem to meet at all.

    States that lead only out of the cut are an effect of cutting. A path does not stay among those.
    """
    parts = closed_classes(rates, fewest=2, most=2)
    if len(parts) == 2 and reach and _is_past_thresholds(model, len(states), reach):
        first, second = (later_states(model, states[part[0]])[-1] for part in parts)
        for own, other, part in ((first, second, parts[0]), (second, first, parts[1])):
            stays = is_among(own[None], states[part])[0]
            if not (stays and stray_from(model, None, own[None], Region.of_one(other))[0]):
                return
        raise several_closed_classes(model, states[parts[0][0]], states[parts[1][0]])


def _is_past_thresholds(model: MarkovProcess, size: int, reach: tuple[float, ...]) -> bool:
    """Whether a larger cut is unlikely to join parts that this one leaves apart."""
    return min(reach) > 2 * model.largest_threshold or size > LARGE_STATES


def _mass_outside(model: MarkovProcess, space: Space, probabilities: Array) -> Array:
    """An allowance for the share of the time that each state outside the cut stands for."""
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
        return _why_leaky(model, cut) if len(space) > FEW_STATES else ""
    home = space.states[np.argmax(cut.probabilities)]
    # A state that is cut off may lead home by way of the outside. A short path usually shows that.
    leading_home = space.states[~space.is_outside & ~cut.is_cut_off]
    cut_off = space.states[cut.is_cut_off][:MOST_CUT_OFF]
    is_apart = [not is_among(later_states(model, each), leading_home).any() for each in cut_off]
    stray = stray_from(model, None, cut_off[np.array(is_apart, bool)], Region.of_one(home))[0]
    if stray and not stray.drift and _is_past_thresholds(model, len(space), reach):
        raise several_closed_classes(model, home, stray.state)
    stray = stray or stray_beyond(model, None, region_of(model, reach), space, cut.probabilities)
    if stray and stray.drift:
        raise no_steady_state(model, stray.drift)
    if stray:
        return (
            f"it can reach the state {model.describe(stray.state)}, and is very slow to come back"
        )
    return ""


def _why_leaky(model: MarkovProcess, cut: _Steady) -> str:
    """What a cut that loses much of its flow suggests. It raises an error if no cut will do."""
    space = cut.space
    edge = space.states[space.is_outside][np.argmax(cut.masses.value[space.is_outside])]
    if drift := drift_from(model, None, tuple(edge)):
        raise no_steady_state(model, drift)
    doubt = ""
    if survey_of(model, None).is_unbounded.any():
        doubt = "the probability does not thin out, so there may be no steady state"
    if not _usual_states_fit(model):
        raise Unsupported(", and ".join(filter(None, (doubt, past_the_limit(model)))))
    return doubt


@remembered(8)
def _usual_states_fit(model: MarkovProcess) -> bool:
    """Whether the solver can list a cut that holds half of the states on a short path."""
    distances = np.abs(later_states(model, model.initial) - model.initial)
    reach = distances.mean(axis=0) + 0.5
    reach *= max(np.median(np.sum(distances / reach, axis=1)), 1)
    return space_within(model, None, tuple(reach.tolist())) is not None
