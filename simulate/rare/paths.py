"""What the rare-event engines share: the questions they take, and batches of independent paths."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ...models import P, Queue
from ...models.arguments import Array
from ...models.jit import kernel
from ...models.quantities import Quantity
from ..queues import limits
from ..slow_modes.relaxation import relaxation
from ..statistics.source import Chunk, Extent, Scorer, Source, Unseen, View
from ..statistics.tally import Tally, bins_from_tails, no_controls
from ..streams import Streams

FEWEST_PATHS = 300  # to each threshold, for a sound interval
BEYOND_TABLES = "the tail is below 1e-100, where the tables end"
DEEPEST_LOG_TAIL = 230  # about -log(1e-100)


@kernel(inline=True)
def wants_another_path(batch: Array, size: int) -> bool:
    """Return whether a row of `Paths.follow`'s sums has taken fewer than `size` steps.

    If so, one more path to each threshold is counted, and one step for starting them.
    """
    if batch[-1] >= size:
        return False
    batch[-2] += 1
    batch[-1] += 1
    return True


def is_tail(quantity: P) -> bool:
    """Return whether this probability is a tail or a cdf, and not the mass at a point."""
    is_strict = quantity.relation in (">", "<=")
    is_loose = quantity.relation in (">=", "<") and quantity.points.min() > 0
    return bool(is_strict or is_loose)


def is_rare(queue: Queue, probability: float) -> bool:
    """Return whether plain simulation, which assumes less, would be slow to settle this to 1%."""
    return probability < min(max(relaxation(queue) / 1000, 1e-3), 0.2)


class Paths(Source, View):
    """A tail probability as the mean score of independent paths. A sample is one step of a path.

    Each threshold has paths of its own. `edges` holds all the distinct thresholds, and `thresholds`
    those that are not negative, since the tail at the others is 1.
    """

    bias = 2e-4  # the relative error that comes from tabulating the distributions
    path_length = 1.0  # about the steps that one path to every threshold takes

    def __init__(self, queue: Queue, quantity: Quantity) -> None:
        self.support = limits.support(queue, quantity.observable)
        self.views = [self]
        self.edges = np.unique(quantity.points)
        self.thresholds = self.edges[self.edges >= 0]

    @abstractmethod
    def follow(self, rng: np.random.Generator, sums: Array, size: int) -> None:
        """Add paths to each batch until it has taken `size` steps.

        `sums` has a row for each batch. It has a column for each threshold's scores, then one for
        the number of paths to each threshold, and then one for the number of steps.
        """

    def run(self, streams: Streams, chunk: Chunk, scorers: Sequence[Scorer]) -> Tally:
        if self.path_length > chunk.size + chunk.spare:
            # Not even one path can be afforded, and a path that is cut short has no score.
            flaw = f"one path takes about {self.path_length:.0e} steps, which is beyond the budget"
            nothing = np.zeros((1, len(self.edges) + 1))
            return Tally(
                scores=nothing,
                weights=np.ones(1),
                controls=no_controls(1),
                sizes=np.ones(1),
                samples=1,
                flaw=flaw,
            )
        count = max(int(chunk.size // max(chunk.batch_size, self.path_length)), 1)
        sums = np.zeros((count, len(self.thresholds) + 2))
        self.follow(streams.generator(chunk.number, 0), sums, -(-chunk.size // count))
        paths, steps = sums[:, -2].copy(), sums[:, -1].copy()
        bins = bins_from_tails(sums[:, :-2], paths, len(self.edges))
        return Tally(
            scores=bins,
            weights=paths,
            controls=no_controls(count),
            sizes=steps,
            samples=int(steps.sum()),
        )

    def unseen(self, extent: Extent, alpha: float) -> Unseen:
        return Unseen(bias=self.bias)
