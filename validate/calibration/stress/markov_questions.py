"""Hypothesis strategies for questions about Markov models, given by rules or by a matrix.

Every question has an answer, though that of a first passage may be infinite. A model is overloaded
without a capacity, or has several closed classes, only if the question is not about a steady state.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from .... import models as m
from ....models.markov.observables import State
from ....models.markov.process import MarkovProcess
from ....models.quantities import Quantity
from ....models.random_variables import Event, Observable
from ...properties.markov_strategies import rule_models
from ...properties.numbers import tidy, to_digits

STEADY, AT_A_TIME, WINDOW, PASSAGE = "steady state", "at a time", "over a window", "first passage"

_SETTINGS = st.sampled_from([STEADY, AT_A_TIME, PASSAGE, STEADY, WINDOW])
_UNITS = st.sampled_from([1.0, 1e-6, 1e-3, 10.0, 1e5])
_STABLE_LOADS = [0.5, 0.8, 0.9, 0.3, 0.7, 0.95, 0.1, 0.99]
_OVERLOADS = [1.0, 1.5, 4.0]
_RELATIONS = {
    ">": np.greater,
    ">=": np.greater_equal,
    "<=": np.less_equal,
    "==": np.equal,
    "<": np.less,
}


class _Reading(NamedTuple):
    """A rule to observe, and values to compare it with, of which most are values that it takes."""

    rule: str
    thresholds: list[float]
    is_bounded_below: bool = True


def _readings_of(name: str) -> list[_Reading]:
    """Return rules in one variable that is never negative: whole, fractional and signed ones."""
    return [
        _Reading(name, [2, 0, 1, 4, 9, 25]),
        _Reading(f"{name} - 3", [0, -2, -3, 2]),
        _Reading(f"0.1 * {name}", [0.3, 0.1, 0.7, 0.25]),
        _Reading(f"1.5 - {name} / 3", [0.5, -0.5, 1, 1.5], is_bounded_below=False),
        _Reading(f"max({name} - 2, 0)", [0, 1, 5]),
        _Reading(f"{name} % 2", [0, 1]),
        _Reading(f"{name} ** 2", [4, 1, 30]),
        _Reading(f"1 / (1 + {name})", [0.25, 0.5, 0.2]),
        _Reading(f"{name} == 0", [0, 1]),
    ]


def _readings(model: MarkovProcess) -> st.SearchStrategy[_Reading]:
    """Draw a rule in the model's first variable, or one that brings in another variable."""
    first, *others = model.variables
    plain, *functions = _readings_of(first)
    joint = [
        reading
        for other in others
        for reading in (
            _Reading(other, [1, 0, 2]),
            _Reading(f"{first} + {other}", [2, 0, 5, 12]),
            _Reading(f"{first} - {other}", [0, -1, 3], is_bounded_below=False),
            _Reading(f"{first} * {other}", [0, 2, 6]),
            _Reading(f"{first} > 1 and {other} > 0", [0, 1]),
        )
    ]
    return st.just(plain) | st.sampled_from(functions) | st.sampled_from(joint or [plain])


def _events(observable: Observable, thresholds: list[float]) -> list[Event]:
    """Return every comparison of the observable with one of the thresholds."""
    return [Event(observable, relation, x) for x in thresholds for relation in _RELATIONS]


def _open_events(model: MarkovProcess, observable: State, thresholds: list[float]) -> list[Event]:
    """Return the comparisons that hold in some likely states and not in others, if there are any.

    A sure event tests little. Some remain, since not all of those states can be reached.
    """
    top = model.matrix.shape[0] if isinstance(model, m.MarkovChain) else 30
    likely = np.array(list(product(range(top), *[range(3)] * (len(model.variables) - 1))), float)
    values = model.values_of(observable, likely)
    events = _events(observable, thresholds)
    holding = [_RELATIONS[event.relation](values, event.threshold).mean() for event in events]
    return [event for event, share in zip(events, holding, strict=True) if 0 < share < 1] or events


@st.composite
def _quantities(
    draw: DrawFn, observable: Observable, events: list[Event], extras: list[Quantity]
) -> Quantity:
    """Draw a moment, a probability or a quantile of the observable, or one of the `extras`."""
    probability = m.P(draw(st.sampled_from(events)))
    quantile = m.Quantile(observable, draw(st.sampled_from([0.9, 0.55, 0.99, 0.03])))
    moments = [m.Var(observable), m.E(observable ** draw(st.sampled_from([2, 3])))]
    common = [m.E(observable), probability]
    return draw(st.sampled_from([*common, quantile, *moments, *extras, *common]))


def _times(model: MarkovProcess, unit: float) -> list[float]:
    """Return times from well before the model's first move is likely until long after it."""
    if model.is_discrete:
        return [5, 1, 2, 20, 101, 400]
    return [tidy(time * unit) for time in (2, 0.5, 0.02, 10, 60)]


@st.composite
def _about_passage(draw: DrawFn, model: MarkovProcess, unit: float) -> Quantity:
    """Draw a quantity of the time until an event that does not hold at the start."""
    reading = draw(_readings(model))
    events = _open_events(model, m.state(reading.rule), reading.thresholds)
    passage = m.time_to(draw(st.sampled_from(events)))
    if model.values_of(passage, model.initial[None])[0]:
        passage = m.time_to(m.state(model.variables[0]) > model.initial[0] + 1)
    times = _times(model, unit)
    time = draw(st.sampled_from(times))
    extras: list[Quantity] = [m.LST(passage, to_digits(1 / time, 2))]
    events = _events(passage, times)
    if not model.is_discrete:
        extras.append(m.Density(passage, time))
        events = [event for event in events if event.relation != "=="]
    return draw(_quantities(passage, events, extras))


@st.composite
def _asked_of(draw: DrawFn, model: MarkovProcess, setting: str, unit: float) -> Quantity:
    """Draw a quantity of the model in one of the four settings."""
    if setting == PASSAGE:
        return draw(_about_passage(model, unit))
    reading = draw(_readings(model))
    observable: State = m.state(reading.rule)
    time = draw(st.sampled_from(_times(model, unit)))
    if setting == AT_A_TIME:
        observable = observable.at(time)
    elif setting == WINDOW:
        observable = observable.between(*draw(st.sampled_from([(0, time), (time, 2 * time)])))
    extras: list[Quantity] = [m.LST(observable, 0.5)] if reading.is_bounded_below else []
    events = _open_events(model, observable, reading.thresholds)
    return draw(_quantities(observable, events, extras))


@st.composite
def about_rules(draw: DrawFn) -> tuple[MarkovProcess, Quantity]:
    """Draw a `MarkovModel` of one to three variables, and a quantity of it."""
    setting, unit = draw(_SETTINGS), draw(_UNITS)
    discrete, finite = (draw(st.sampled_from([False, False, True])) for _ in range(2))
    must_be_stable = setting in (STEADY, PASSAGE) and not finite
    loads = st.sampled_from(_STABLE_LOADS if must_be_stable else _STABLE_LOADS + _OVERLOADS)
    model = draw(rule_models(loads.map(lambda load: (0.99 * load, load)), unit, discrete, finite))
    return model, draw(_asked_of(model, setting, unit))


@st.composite
def _weights(draw: DrawFn) -> np.ndarray:
    """Draw the weights of the moves of a chain in which every state leads to every other.

    The states form a ring, to which the moves of a drawn shape are added. The weights may span six
    powers of ten, and the moves between the two halves of the states may be rarer still.
    """
    size = draw(st.sampled_from([4, 2, 3, 6, 12, 30]))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    rows, columns = np.indices((size, size))
    shapes = {
        "sparse": rng.random((size, size)) < 2 / size,
        "dense": rows >= 0,
        "birth and death": abs(rows - columns) == 1,
        "resets": columns == 0,
        "odd steps": (rows - columns) % 2 == 1,
        "ring": rows < 0,
    }
    is_move = shapes[draw(st.sampled_from(list(shapes)))] | (columns == (rows + 1) % size)
    spread = draw(st.sampled_from([0, 0, 1, 3]))
    weights = rng.integers(1, 10, is_move.shape) / 5
    weights *= 10.0 ** rng.integers(-spread, spread + 1, is_move.shape)
    is_crossing = (rows < size // 2) != (columns < size // 2)
    weights[is_crossing] *= draw(st.sampled_from([1, 1, 1, 1e-2, 1e-5]))
    return np.where(is_move & (rows != columns), weights, 0)


@st.composite
def about_matrices(draw: DrawFn) -> tuple[MarkovProcess, Quantity]:
    """Draw a `MarkovChain`, which may be stiff, periodic or absorbing, and a quantity of it."""
    setting, unit, weights = draw(_SETTINGS), draw(_UNITS), draw(_weights())
    size = len(weights)
    endings = [[], [], [size - 1]]
    if setting != STEADY and size > 3:
        endings.append([size // 2, size - 1])
    weights[draw(st.sampled_from(endings))] = 0
    start = draw(st.sampled_from([0, 0, 1]))
    if draw(st.booleans()):
        # With no weight on the diagonal, a ring or a chain of odd steps can be periodic.
        staying = np.where(weights.any(axis=1), draw(st.sampled_from([0, 1, 0, 50])), 1)
        weights += np.diag(staying)
        model = m.MarkovChain(transitions=weights / weights.sum(axis=1)[:, None], start=start)
    else:
        rates = tidy(weights / unit)
        model = m.MarkovChain(generator=tidy(rates - np.diag(rates.sum(axis=1))), start=start)
    return model, draw(_asked_of(model, setting, unit))
