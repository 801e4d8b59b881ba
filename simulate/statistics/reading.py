"""The base of the readings, each of which turns a tally into intervals for one kind of quantity."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.quantities import Quantity
from .ratio import FEW_EVENTS, NO_SPREAD, Caveats, Ratio, ratio_interval
from .source import Scorer, Unseen, View
from .tally import Tally


class Interval(NamedTuple):
    """An estimate and a confidence interval at each point of a quantity.

    Where there is a caveat, `low` and `high` mean nothing.
    """

    value: Array
    low: Array
    high: Array
    caveats: Caveats

    @classmethod
    def around(cls, ratio: Ratio, allowance: Array | float) -> "Interval":
        """Return the ratio's interval, widened on both sides by the allowance."""
        margin = ratio.margin + allowance
        return cls(ratio.value, ratio.value - margin, ratio.value + margin, ratio.caveats)


class Reading(ABC):
    """How one kind of quantity is scored along a path, and then read from the tally.

    `scorer` says what the engine must add up. `bounds` is the range in which the answer lies at
    each point, whatever the simulation shows.
    """

    scorer: Scorer
    bounds: tuple[Array, Array]
    allows_for_no_events = True  # whether its allowance bounds the answer where nothing was scored

    def __init__(self, quantity: Quantity, view: View) -> None:
        self.quantity, self.view, self.points = quantity, view, quantity.points
        self.is_count = quantity.observable.is_count if view.is_count is None else view.is_count
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set `scorer` and `bounds`."""

    @abstractmethod
    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        """Return intervals that each miss with probability `alpha` at most."""

    def refocus(self, tally: Tally) -> bool:
        """Adapt the scorer to the data so far, if that helps, and return whether it changed.

        After a change, the tally must start again.
        """
        return False

    def ratio(self, tally: Tally, scores: Array, complements: Array | None, alpha: float) -> Ratio:
        """Return the `ratio_interval` of these scores, with the controls that the view allows."""
        view = self.view
        controls = tally.controls[:, view.usable_controls(tally, alpha)]
        ratio = ratio_interval(
            scores,
            complements,
            tally.weights,
            controls,
            alpha,
            uses_batch_means=view.uses_batch_means,
            random=view.random,
        )
        if view.allows_for_all_unseen:
            is_empty = ~scores.any(axis=0)
            if complements is not None:
                is_empty |= ~complements.any(axis=0)
            is_bounded = is_empty & (ratio.caveats == FEW_EVENTS) & self.allows_for_no_events
            ratio.caveats[is_bounded | (ratio.caveats == NO_SPREAD)] = ""
        return ratio


class Histogram:
    """Scores the weight between given edges, and adds up the bins afterwards.

    The methods take a tally's `scores` and points that are among the edges. They return a row for
    each batch and a column for each point. No result is a difference, so an empty range gives
    exactly 0.
    """

    def __init__(self, edges: Array) -> None:
        self.edges = np.append(np.unique(edges), np.inf)
        self.scorer = Scorer("add_histogram", self.edges)

    def up_to(self, scores: Array, x: Array) -> Array:
        """Return the weight at or below each x."""
        return np.cumsum(scores, axis=1)[:, np.searchsorted(self.edges, x)]

    def above(self, scores: Array, x: Array) -> Array:
        """Return the weight strictly above each x."""
        return np.cumsum(scores[:, ::-1], axis=1)[:, ::-1][:, np.searchsorted(self.edges, x) + 1]

    def between(self, scores: Array, lows: Array, highs: Array) -> Array:
        """Return the weight above each low edge and up to its high one."""
        firsts, lasts = np.searchsorted(self.edges, [lows, highs]) + 1
        sums = [scores[:, i:j].sum(axis=1) for i, j in zip(firsts, lasts, strict=True)]
        return np.column_stack(sums)
