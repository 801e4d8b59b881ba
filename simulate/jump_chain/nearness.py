"""Whether a value measures how near a rare event is, so that a path may be split by it.

The state must be one wide variable, which the value follows, and a phase: the other variables. The
phases must be few and all common. Splitting does nothing to reach a rare phase, and the event may
come almost only from there.
"""

from functools import lru_cache

import numpy as np

from ...models.arguments import Array
from ...models.markov import scouts
from ...models.markov.observables import State
from ...models.markov.operations import evaluate
from ...models.markov.process import MarkovProcess
from ...models.random_variables import Observable
from ..statistics.source import Chunk
from .cycles import NO_LEVELS, Cycles
from .home import home_of

MOST_PHASES = 64
SCANNED = 4096  # The value is looked at so far to each side of home, along the wide variable.
PHASE_STEPS, FEWEST_VISITS = 2**20, 1000  # A run of so many moves must be so often in each phase.


@lru_cache(maxsize=32)
def why_no_measure(model: MarkovProcess, observable: Observable) -> str:
    """Why the value does not measure how near the event is, or '' if it may."""
    survey = scouts.survey(model)
    states = np.vstack([survey.states, *(firing.state for firing in survey.firings)])
    ranges = 1 + np.ptp(states, axis=0)
    wide = int(np.argmax(ranges))
    if np.prod(np.delete(ranges, wide)) > MOST_PHASES:
        return "more than one variable has a wide range"
    if not _is_monotone(model, observable, states, wide):
        return f"the value both rises and falls as {model.variables[wide]} grows"
    if len(model.variables) > 1 and _has_rare_phase(model, states, wide):
        return f"the variables other than {model.variables[wide]} have values that are rare"
    return ""


def _is_monotone(model: MarkovProcess, observable: Observable, states: Array, wide: int) -> bool:
    """Whether, in the phase of each of these states, the value only rises or only falls."""
    places = home_of(model).state[wide] + np.arange(-SCANNED, SCANNED + 1)
    places = np.unique(places.clip(states[:, wide].min(), states[:, wide].max()))
    for phase in np.unique(np.delete(states, wide, axis=1), axis=0):
        line = np.insert(np.tile(phase, (len(places), 1)), wide, places, axis=1)
        values = np.broadcast_to(evaluate(model.rule_of(observable), line), len(places))
        changes = np.diff(values[np.isfinite(values)])
        if np.any(changes > 0) and np.any(changes < 0):
            return False
    return True


def _has_rare_phase(model: MarkovProcess, states: Array, wide: int) -> bool:
    """Whether a run is seldom in some phase: one that it meets, or that of one of these states."""
    ranges = 1 + np.ptp(states, axis=0)
    terms, unit = [], 1
    for place, name in enumerate(model.variables):
        if place != wide:
            terms.append(f"{unit} * {name}")
            unit *= int(ranges[place])
    phase_number = State(" + ".join(terms))
    chunk = Chunk(0, PHASE_STEPS, PHASE_STEPS, spare=PHASE_STEPS)
    cycles = Cycles(model, phase_number, home_of(model).state, NO_LEVELS, chunk, anywhere=True)
    seen, counts = cycles.visits(np.random.default_rng(0))
    are_all_seen = np.isin(model.values_of(phase_number, states), seen).all()
    return bool(counts.min() < FEWEST_VISITS or not are_all_seen)
