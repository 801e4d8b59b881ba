"""The base of the readings, each of which turns a tally into intervals for one kind of quantity."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.quantities import Quantity
from .ratio import Caveats, Ratio, ratio_interval
from .source import Scorer, Unseen, View
from .tally import Tally


class Interval(NamedTuple):
    """One entry for each point. Where there is a caveat, `low` and `high` mean nothing."""

    value: Array
    low: Array
    high: Array
    caveats: Caveats

    @classmethod
    def around(cls, ratio: Ratio, allowance: Array | float) -> "Interval":
        margin = ratio.margin + allowance
        return cls(ratio.value, ratio.value - margin, ratio.value + margin, ratio.caveats)


class Reading(ABC):
    """`bounds` is the range that the answer lies in whatever the simulation shows."""

    scorer: Scorer
    bounds: tuple[Array, Array]

    def __init__(self, quantity: Quantity, view: View) -> None:
        self.quantity, self.view, self.points = quantity, view, quantity.points
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set `scorer` and `bounds`."""

    @abstractmethod
    def read(self, tally: Tally, unseen: Unseen, alpha: float) -> Interval:
        """Intervals that each miss with probability `alpha` at most."""

    def refocus(self, tally: Tally) -> bool:
        """Whether the scorer has been changed, so that the tally must start again."""
        return False

    def ratio(self, tally: Tally, scores: Array, rest: Array | None, alpha: float) -> Ratio:
        view = self.view
        controls = tally.controls[:, view.usable_controls(tally, alpha)]
        return ratio_interval(
            scores,
            rest,
            tally.weights,
            controls,
            alpha,
            batched=view.batched,
            random=view.random,
        )


class Histogram:
    """The weight between given edges. Every share is a sum of bins, so an empty one is 0."""

    def __init__(self, edges: Array) -> None:
        self.edges = np.append(np.unique(edges), np.inf)
        self.scorer = Scorer("add_histogram", self.edges)

    def up_to(self, scores: Array, x: Array) -> Array:
        return np.cumsum(scores, axis=1)[:, np.searchsorted(self.edges, x)]

    def above(self, scores: Array, x: Array) -> Array:
        return np.cumsum(scores[:, ::-1], axis=1)[:, ::-1][:, np.searchsorted(self.edges, x) + 1]

    def between(self, scores: Array, lows: Array, highs: Array) -> Array:
        """The weight above each low edge and up to its high one."""
        firsts, lasts = np.searchsorted(self.edges, [lows, highs]) + 1
        sums = [scores[:, i:j].sum(axis=1) for i, j in zip(firsts, lasts, strict=True)]
        return np.column_stack(sums)
