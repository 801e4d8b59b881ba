"""A Markov model's state at given times, or over a window, by its forward equations.

A path that leaves a cut stays where it left. The probability of that bounds the cut's error in
every probability, as in Munsky and Khammash, "The finite state projection algorithm for the
solution of the chemical master equation".
"""

from functools import partial
from typing import Any

from ...models.markov.process import MarkovProcess
from ...models.random_variables import Observable, Window
from ..solved_distribution import SolvedDistribution
from .cuts import Cuts, Reach, space_within
from .evolution import Evolution
from .values import OnACut, StateValue, on_a_cut


def distributions_of(model: MarkovProcess, observable: Observable) -> list[SolvedDistribution]:
    """Solve for the distribution of a rule's value at each of its times, which share their work."""

    def solve_on(reach: Reach) -> Evolution | None:
        space = space_within(model, None, reach)
        return None if space is None else Evolution(space)

    def on_cut(time: Window | float, cut: Evolution) -> OnACut:
        masses = cut.over(time.start, time.end) if isinstance(time, Window) else cut.at(time)
        return on_a_cut(model, observable, cut.space, masses)

    cuts = Cuts(model, None, solve_on)
    times: list[Any] = [each.time for each in observable.split()]
    return [StateValue(cuts, partial(on_cut, time)) for time in times]
