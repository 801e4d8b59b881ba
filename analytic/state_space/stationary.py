"""The stationary distribution of a finite chain, given by a sparse matrix of its rates."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...models import InvalidInput
from ...models.arguments import Array, Whole
from ...models.markov.process import MarkovProcess
from ..budget import charge
from ..numerics.bounded import Bounded
from .band import stationary_in_band
from .elimination import Elimination, Pattern
from .iteration import Iteration
from .occupation import affordable_pattern

# Elimination lets the chain exit with this probability at each jump. Long before it does, it has
# forgotten its start. Holding one state fixed instead would overflow if that state were very rare.
EXIT_PROBABILITY = 1e-250
SMALLEST_PROBABILITY = 1e-200  # A smaller one is given as 0, with this error.


def closed_classes(rates: Any, fewest: int = 1, most: int | None = None) -> list[Whole]:
    """The sets of states that lead to each other and nowhere else, in the order of their states.

    Those with under `fewest` states are left out, and only the first `most` are returned.
    """
    charge(3e-4 + 3e-8 * rates.nnz)
    count, labels = csgraph.connected_components(rates, connection="strong")
    sources = np.repeat(labels, np.diff(rates.indptr))
    is_closed = np.ones(count, bool)
    is_closed[sources[sources != labels[rates.indices]]] = False
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    kept = np.sort(firsts[is_closed & (sizes >= fewest)])[:most]
    return [np.flatnonzero(labels == labels[first]) for first in kept]


def several_closed_classes(model: MarkovProcess, first: Array, second: Array) -> InvalidInput:
    """The error for a model in which these two states can be reached, but not from each other."""
    return InvalidInput(
        f"The model has several closed classes: from its start it can reach the states "
        f"{model.describe(first)} and {model.describe(second)}, and neither leads to the other. So "
        "it has no single steady state. Add the move that is missing, or ask about "
        "state(...).at(t). The probability of ever reaching some states is LST(time_to(...), 0)."
    )


def steady_state_of(model: MarkovProcess, states: Array, rates: Any) -> Bounded:
    """The long-run probability of each of these states of the model, which has one closed class."""
    classes = closed_classes(rates, most=2)
    if len(classes) > 1:
        raise several_closed_classes(model, states[classes[0][0]], states[classes[1][0]])
    (members,) = classes
    if len(members) == len(states):
        return stationary(rates)
    probabilities = Bounded(np.zeros(len(states)))
    probabilities[members] = stationary(rates[members][:, members])
    return probabilities


def stationary(rates: Any) -> Bounded:
    """The stationary distribution of a chain in which every state leads to every other."""
    if rates.shape[0] == 1:
        return Bounded(np.ones(1))
    leaving = rates.sum(axis=1)
    probabilities = rates.data / np.repeat(leaving, np.diff(rates.indptr))
    jumps = sparse.csr_array((probabilities, rates.indices, rates.indptr), rates.shape)
    if pattern := affordable_pattern(jumps):
        visits = _by_elimination(pattern) or stationary_in_band(jumps)
    else:
        visits = _by_iteration(jumps)
    times = visits / leaving
    return times / times.sum()


def _by_elimination(pattern: Pattern) -> Bounded | None:
    """Each state's share of the jumps, or None if two different starts give different shares.

    Then the chain has modes between which it passes more seldom than it exits.
    """
    size = len(pattern.blocks.order)
    chain = Elimination(pattern, np.full(size, EXIT_PROBABILITY))
    shares = chain.times(Bounded(np.eye(1, size)[0])) * EXIT_PROBABILITY
    everywhere = 1 + np.sin(np.arange(size)) / 2
    others = chain.solve(everywhere / everywhere.sum()) * EXIT_PROBABILITY
    if not np.all(np.abs(others - shares.value) <= 2 * shares.error + SMALLEST_PROBABILITY):
        return None
    is_lost = shares.value < SMALLEST_PROBABILITY
    return Bounded(np.where(is_lost, 0, shares.value), shares.error + SMALLEST_PROBABILITY)


def _by_iteration(jumps: Any) -> Bounded:
    """The visits to each state between two visits to a likely one."""
    size = jumps.shape[0]
    home = int(np.argmax(Iteration(jumps, np.full(size, 1e-3)).rough_times(np.ones(size))))
    return Iteration(jumps, np.zeros(size), home).times(Bounded(np.eye(1, size, home)[0]))
