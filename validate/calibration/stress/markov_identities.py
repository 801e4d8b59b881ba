"""Other ways to write a question about a Markov model, each of which keeps its answer.

`identities` makes twins of them. The functions here return a model and an observable.
"""

import ast
import re
from collections.abc import Callable

import numpy as np

from .... import models as m
from ....models.markov.observables import State, TimeTo
from ....models.markov.process import MarkovProcess
from ....models.random_variables import Event, Observable, Window

MOST_LISTED = 200  # states of a model that is written as a matrix

Rewritten = tuple[MarkovProcess, Observable]


def _with_state(observable: Observable, change: Callable[[State], State]) -> Observable:
    """Return the observable with a change to its `state`, which in `time_to` is in the event."""
    if isinstance(observable, State):
        return change(observable)
    assert isinstance(observable, TimeTo)
    event = observable.event
    assert isinstance(event.observable, State)
    return m.time_to(Event(change(event.observable), event.relation, event.threshold))


def _chain_of(rates: np.ndarray, start: int, is_discrete: bool) -> m.MarkovChain:
    """Return the chain with these rates or probabilities between different states."""
    leaving = rates.sum(axis=1)
    if is_discrete:
        return m.MarkovChain(transitions=rates + np.diag(np.maximum(1 - leaving, 0)), start=start)
    return m.MarkovChain(generator=rates - np.diag(leaving), start=start)


def as_matrix(model: m.MarkovModel, observable: Observable) -> Rewritten | None:
    """Write a small finite model as a `MarkovChain`. The result is None if it has too many states.

    The states are found by `moves_from`, which uses neither machine code nor the solver's search.
    """
    states = [tuple(model.initial)]
    places = {states[0]: 0}
    rates = np.zeros((MOST_LISTED, MOST_LISTED))
    for source, state in enumerate(states):  # The list grows as states are found.
        for _, weight, after in model.moves_from(np.array(state)):
            target = places.setdefault(tuple(after), len(states))
            if target == MOST_LISTED:
                return None
            if target == len(states):
                states.append(tuple(after))
            if target != source:
                rates[source, target] += weight

    def listed(own: State) -> State:
        values = model.values_of(own, np.array(states))
        return State("values[i]", own.time, {"values": tuple(values.tolist())})

    chain = _chain_of(rates[: len(states), : len(states)], 0, model.is_discrete)
    return chain, _with_state(observable, listed)


def mirrored(model: m.MarkovModel, observable: Observable) -> Rewritten:
    """Give every variable the opposite sign, so that a queue grows toward minus infinity."""
    variable = re.compile(rf"\b({'|'.join(model.variables)})\b")

    def mirror(rule: object) -> str:
        text = ast.unparse(rule) if isinstance(rule, ast.expr) else str(rule)
        return variable.sub(r"(-\1)", text)

    moves = [
        m.Move(
            "; ".join(f"{name} = -({mirror(rule)})" for name, rule in move.assignments.items()),
            when=move.when and mirror(move.when),
            **{move.kind: mirror(move.weight)},
        )
        for move in model.moves
    ]
    other = m.MarkovModel(_start_of(model, -model.initial), moves, model.params)
    return other, _with_state(observable, lambda own: State(mirror(own.rule), own.time, own.params))


def _start_of(model: MarkovProcess, state: np.ndarray) -> dict[str, int]:
    return dict(zip(model.variables, map(int, state), strict=True))


def slowed(model: MarkovProcess, observable: Observable, stretch: float) -> Rewritten:
    """Divide each rate by `stretch`, and multiply the observable's times by it.

    The result is in continuous time. The probabilities of a model in discrete time become rates.
    """
    if isinstance(observable, State) and (time := observable.time) is not None:
        steady = State(observable.rule, params=observable.params)
        if isinstance(time, Window):
            observable = steady.between(stretch * time.start, stretch * time.end)
        else:
            observable = steady.at(np.multiply(stretch, time))
    if isinstance(model, m.MarkovChain):
        rates = model.matrix.toarray() / stretch
        return _chain_of(rates, int(model.initial[0]), is_discrete=False), observable
    assert isinstance(model, m.MarkovModel)
    moves = [m.Move(each.action, f"({each.weight}) / {stretch}", each.when) for each in model.moves]
    return m.MarkovModel(_start_of(model, model.initial), moves, model.params), observable
