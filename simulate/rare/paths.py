"""What the rare-event engines share: which questions they take, and rows of independent paths."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ...models import P, Queue, sojourn, wait, workload
from ...models.arguments import Array
from ...models.quantities import Quantity
from ..queues import limits
from ..slow_modes.relaxation import relaxation
from ..statistics.source import Chunk, Extent, Scorer, Source, Unseen, View
from ..statistics.tally import Tally, bins_of
from ..streams import Streams

FEWEST_PATHS = 300


def is_tail(queue: Queue, quantity: Quantity) -> bool:
    """Of a time with one server and no capacity."""
    if not isinstance(quantity, P) or quantity.observable not in (wait, workload, sojourn):
        return False
    is_strict = quantity.relation in (">", "<=")
    is_loose = quantity.relation in (">=", "<") and quantity.points.min() > 0
    return (queue.servers, queue.capacity) == (1, None) and bool(is_strict or is_loose)


def is_rare(queue: Queue, probability: float) -> bool:
    """Whether plain simulation, which assumes less, would be slow to settle it to 1%."""
    return probability < min(max(relaxation(queue) / 1000, 1e-3), 0.2)


class Paths(Source, View):
    """A sample is one step. Each threshold has paths of its own, which score its tail."""

    bias = 2e-4  # relative, from tabulating the laws
    path_length = 1.0  # about the steps that one path to every threshold takes

    def __init__(self, queue: Queue, quantity: Quantity) -> None:
        self.support = limits.support(queue, quantity.observable)
        self.edges, self.views = np.unique(quantity.points), [self]
        self.thresholds = self.edges[self.edges >= 0]

    @abstractmethod
    def follow(self, rng: np.random.Generator, sums: Array, size: int) -> None:
        """Add paths to each row until it has `size` steps.

        It has a column for each threshold, and then for the number of paths and of steps.
        """

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        if self.path_length > chunk.size + chunk.spare:
            # Not even one path can be afforded, and a path that is cut short has no score.
            flaw = f"one path takes about {self.path_length:.0e} steps, which is beyond the budget"
            nothing = np.zeros((1, len(self.edges) + 1))
            return Tally(nothing, np.ones(1), np.zeros((1, 0)), np.ones(1), 1, flaw)
        count = max(int(chunk.size // max(chunk.row_size, self.path_length)), 1)
        sums = np.zeros((count, len(self.thresholds) + 2))
        self.follow(streams.generator(chunk.number, 0), sums, -(-chunk.size // count))
        paths, steps = sums[:, -2].copy(), sums[:, -1].copy()
        bins = bins_of(sums[:, :-2], paths, len(self.edges))
        return Tally(bins, paths, np.zeros((count, 0)), steps, int(steps.sum()))

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        return Unseen(bias=self.bias)
